package ui

import (
	"context"
	"strings"

	"taskdeck/model/access"
	"taskdeck/model/session"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/text"
)

// newAsking shows and copies the grant that would allow a preview's denied tasks.
func newAsking(h host, preview *session.Preview) *pageScreen {
	page := newPage(h, "Ask for access", func(int) []text.Line { return []text.Line{text.Faint("Reading the roles…")} })
	h.background(page.ctx, func(ctx context.Context) func() {
		asked := *preview
		asked.Plan = access.WithoutFallback(preview.Plan)
		request, err := asked.Request(ctx, "")
		return func() {
			defer page.refresh()
			if err != nil {
				page.write = func(width int) []text.Line { return present.Problem(err, width) }
				return
			}
			file := present.RequestFile(request)
			var content strings.Builder
			for _, line := range file {
				content.WriteString(line.String() + "\n")
			}
			h.copy("the request", content.String())
			page.write = func(width int) []text.Line {
				var lines []text.Line
				for _, line := range file {
					lines = append(lines, line.Wrap(width, 2)...)
				}
				return present.Sections(present.RequestAdvice(request, width), text.Plain("Paste this to an administrator. Nothing has been sent.").Wrap(width, 0), lines,
					text.Faint("taskdeck scopes request --to ROLE aims it at another role.").Wrap(width, 0))
			}
		}
	})
	return page
}
