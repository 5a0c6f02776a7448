package preview

import (
	"context"
	"strings"

	"taskdeck/model/access"
	"taskdeck/model/session"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/text"
)

// askForAccess is a page that shows and copies a request for an administrator, to grant the scopes that a preview's denied tasks need.
func askForAccess(host screen.Host, preview *session.Preview) screen.Page {
	// The page calls write through a closure, so that load can replace it once the request is ready.
	write := func(int) []text.Line { return []text.Line{text.Faint("Reading the roles…")} }
	load := func(ctx context.Context) func() {
		asked := *preview
		asked.Plan = access.WithoutFallback(preview.Plan)
		request, err := asked.Request(ctx, "")
		if err != nil {
			return func() { write = func(width int) []text.Line { return present.Problem(err, width) } }
		}
		return func() {
			file := present.RequestFile(request)
			host.Copy("the request", strings.Join(lists.Map(file, text.Line.String), "\n")+"\n")
			advice := "To ask for another role, change the name after you paste it."
			if request.Account != "" {
				advice += " Once it is granted, sign in again from the preview, as a sign-in keeps the scopes that it began with."
			}
			write = func(width int) []text.Line {
				lines := lists.FlatMap(file, func(line text.Line) []text.Line { return line.Wrap(width, 2) })
				return present.Sections(text.Plain("Paste this to an administrator. Nothing has been sent.").Wrap(width, 0), lines, text.Faint(advice).Wrap(width, 0))
			}
		}
	}
	return screen.Page{Title: "Ask for access", Load: load, Write: func(width int) []text.Line { return write(width) }}
}
