package ui

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/ui/internal/listing"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// A smaller window than this shows only a request to enlarge it.
const minWidth, minHeight = 40, 10

// frameHeight counts the rows of the header, the breadcrumbs, the status line and the footer.
const frameHeight = 4

func (a *app) View() string {
	if a.window.Width == 0 {
		return ""
	}
	rendered := lists.Map(a.frame(), func(line text.Line) string { return line.Cut(a.window.Width).RenderRow(a.palette) })
	return strings.Join(rendered, "\n")
}

// frame draws the whole window, a line for each row.
func (a *app) frame() []text.Line {
	if a.tooSmall() {
		return screen.Fill(a.smallView(), a.window.Height)
	}
	lines := append([]text.Line{a.header(), a.breadcrumbs()}, a.banner()...)
	// The status line has one row below the body. A longer message covers the body's last rows, so that a list does not jump.
	lines = append(lines, screen.Fill(a.stack.top().View(a.Body()), a.Body().Height+1)...)
	status := lists.First(a.status.view(a.window.Width), a.Body().Height)
	copy(lines[len(lines)-len(status):], status)
	return append(lines, a.footer())
}

// tooSmall is false until the size is known, so that keys typed before the first frame still work.
func (a *app) tooSmall() bool {
	return a.window.Width > 0 && (a.window.Width < minWidth || a.window.Height < minHeight)
}

// smallView asks for a larger window, unless a question is waiting for its answer.
func (a *app) smallView() []text.Line {
	if a.status.question != nil {
		return append(a.status.view(a.window.Width), a.footer())
	}
	return text.Plain(fmt.Sprintf("taskdeck needs %dx%d", minWidth, minHeight)).Wrap(a.window.Width, 0)
}

func (a *app) Body() screen.Size {
	return screen.Size{Width: a.window.Width, Height: max(1, a.window.Height-frameHeight-len(a.banner()))}
}

func (a *app) header() text.Line {
	left := text.Styled(theme.Accent|theme.Reverse|theme.Bold, " taskdeck ")
	if a.sessions.current == nil {
		return left
	}
	identity := a.sessions.current.Identity()
	who := present.Who(identity)
	if model.IsFault(a.sessions.current.Holdings().Problem, model.BadCredentials) && identity.As == "" {
		who = "anonymous"
	}
	left = left.Add(theme.Bold, " "+present.Deployment(identity)).Add(theme.Faint, " · as ").Add(theme.Plain, who)
	// In a narrow window the badges lose their words before the identity is cut.
	words := badgeWords{credentials: "credentials ", unfinished: " unfinished", running: " running", watched: " watched", onHold: " awaiting approval", updates: " updates"}
	right := text.Fitting(max(14, a.window.Width-left.Width()-1), a.badges(words), a.badges(badgeWords{}))
	return text.Spread(left, right, a.window.Width)
}

// badgeWords are the labels of the badges, which are the notices at the right of the header. The zero value leaves only glyphs and numbers.
type badgeWords struct{ credentials, unfinished, running, watched, onHold, updates string }

// badges warns of expiring credentials, counts the operations and watches, and says how updates arrive and whether the session is read-only.
func (a *app) badges(words badgeWords) (line text.Line) {
	warn := func(warning string, remedy keymap.Action) {
		line = line.Add(theme.Warning|theme.Bold, "! "+warning).Add(theme.Warning, " ("+a.Key(keymap.GroupsMode, remedy)+") ")
	}
	if current := a.sessions.current; current.ExpiresSoon() {
		expiry := "expired"
		if left := current.Identity().Expires.Sub(current.Now()); left > 0 {
			expiry = "expire in " + present.RoughDuration(left)
		}
		warn(words.credentials+expiry, keymap.Switch)
	}
	if n := a.operations.unfinished; n > 0 {
		warn(fmt.Sprintf("%d%s", n, words.unfinished), keymap.ShowJournal)
	}
	if n := len(a.operations.running()); n > 0 {
		line = line.Add(theme.Active, fmt.Sprintf("● %d%s ", n, words.running))
	}
	if n := len(a.watches.active) - len(a.watches.onHold); n > 0 {
		line = line.Add(theme.Accent, fmt.Sprintf("%s %d%s ", listing.WatchGlyph, n, words.watched))
	}
	if n := len(a.watches.onHold); n > 0 {
		line = line.Add(theme.Marked, fmt.Sprintf("‖ %d%s ", n, words.onHold))
	}
	// Updates count as live only if the deployment sends events for every open and watched group.
	if groups, live := a.sessions.current.Store.CountFollowedGroups(); live < groups {
		line = line.Add(theme.Faint, "polling ")
	} else if groups > 0 {
		line = line.Add(theme.Faint, "live"+words.updates+" ")
	}
	if a.sessions.current.ReadOnly() {
		line = line.Add(theme.Warning|theme.Reverse, " read-only ")
	}
	return line
}

// breadcrumbs names the open screens, as many from the top of the stack as fit, with the top screen's status at the right.
func (a *app) breadcrumbs() text.Line {
	right := a.stack.top().Status()
	if a.stack.top().Busy() {
		right = text.Concat(text.Styled(theme.Accent, a.spinner.View()+" "), right)
	}
	right = right.Add(theme.Plain, " ")
	room := a.window.Width - right.Width() - 2
	var trail text.Line
	for i := len(a.stack.screens) - 1; i >= 0; i-- {
		crumb := text.Faint(a.stack.screens[i].Crumb()).Cut(max(12, room/3))
		if trail.Empty() {
			crumb = text.Styled(theme.Accent|theme.Bold, a.stack.screens[i].Crumb()).CutMiddle(room - 10)
		}
		// While more crumbs remain (i > 0), keep room for the "… › " that would stand for them.
		const separatorWidth, ellipsisWidth = 3, 4
		if !trail.Empty() && trail.Width()+crumb.Width()+separatorWidth+min(i, 1)*ellipsisWidth > room {
			trail = text.Join(" › ", text.Faint("…"), trail)
			break
		}
		trail = text.Join(" › ", crumb, trail)
	}
	return text.Spread(text.Concat(text.Space(1), trail), right, a.window.Width)
}

// banner is the warning above every screen that the credentials are refused, or that the scopes of the --as identity cannot be read.
func (a *app) banner() []text.Line {
	if a.sessions.current == nil {
		return nil
	}
	holdings := a.sessions.current.Holdings()
	if holdings.Problem != nil && !holdings.Known && a.sessions.current.Identity().As != "" {
		fault := model.AsFault(holdings.Problem)
		cause := text.Styled(theme.Warning|theme.Bold, " ✗ "+fault.Cause).Wrap(a.window.Width, 3)
		return append(cause, text.Styled(theme.Warning, "   Access is unknown. "+fault.ScreenAdvice()))
	}
	if !model.IsFault(holdings.Problem, model.BadCredentials) {
		return nil
	}
	fault := model.AsFault(holdings.Problem)
	return []text.Line{
		text.Styled(theme.Warning|theme.Reverse, " "+present.Capitalize(fault.Cause)+".").Pad(a.window.Width),
		text.Styled(theme.Warning, " Reading anonymously ("+a.Key(keymap.GroupsMode, keymap.Switch)+" signs in). "+fault.ScreenAdvice()),
	}
}

// footer shows as many hints as fit. The last hint, which is help or the way out, is always kept.
func (a *app) footer() text.Line {
	hints := a.stack.top().Hints().AndIf(a.Key(a.mode(), keymap.Help) != "", keymap.Help)
	switch {
	case a.status.question != nil:
		hints = screen.Keys().Labelled(keymap.Confirm, a.status.question.yesLabel).Labelled(keymap.Back, "no")
	case a.status.prompt != nil:
		hints = a.status.prompt.hints()
	}
	items := lists.Map(hints, func(hint screen.Hint) text.Line {
		key, label := a.options.Keys.HintIn(a.mode(), hint.Action)
		return text.Styled(theme.Accent|theme.Bold, key).Add(theme.Faint, " "+cmp.Or(hint.Label, label))
	})
	for len(items) > 1 && text.Join("  ", items...).Width() >= a.window.Width {
		items = slices.Delete(items, len(items)-2, len(items)-1)
	}
	return text.Concat(text.Space(1), text.Join("  ", items...))
}
