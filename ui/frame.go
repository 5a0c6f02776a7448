package ui

import (
	"cmp"
	"fmt"
	"strings"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/ui/internal/listing"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// Below this size nothing useful fits.
const minWidth, minHeight = 40, 10

// frameHeight is the header, the breadcrumbs, the status line and the footer.
const frameHeight = 4

func (a *app) View() string {
	width := a.window.Width
	if width == 0 {
		return ""
	}
	var lines []text.Line
	if a.tooSmall() {
		lines = screen.Fill(a.smallView(), a.window.Height)
	} else {
		lines = append([]text.Line{a.header(), a.crumbs()}, a.banner()...)
		lines = append(lines, screen.Fill(a.stack.top().View(a.Body()), a.Body().Height+1)...)
		// A long message covers the last rows, so that the list does not jump.
		status := a.status.view(a.window.Width)
		status = status[:min(len(status), a.Body().Height)]
		copy(lines[len(lines)-len(status):], status)
		lines = append(lines, a.footer())
	}
	rendered := make([]string, len(lines))
	for i, line := range lines {
		rendered[i] = line.Cut(width).RenderRow(a.palette)
	}
	return strings.Join(rendered, "\n")
}

// tooSmall is false until the size is known, so that keys typed before the first frame still work.
func (a *app) tooSmall() bool {
	return a.window.Width > 0 && (a.window.Width < minWidth || a.window.Height < minHeight)
}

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
	// The badges shrink before the identity does.
	right := text.Fitting(max(14, a.window.Width-left.Width()-1),
		text.Concat(a.expiry("credentials "), a.badges(" running", " unfinished", " watched")), text.Concat(a.expiry(""), a.badges("", "", "")))
	return text.Spread(left, right, a.window.Width)
}

// expiry warns that the credentials are about to expire.
func (a *app) expiry(subject string) text.Line {
	if !a.sessions.current.ExpiresSoon() {
		return text.Line{}
	}
	words := "expired"
	if left := a.sessions.current.Identity().Expires.Sub(a.sessions.current.Now()); left > 0 {
		words = "expire in " + present.Rough(left)
	}
	return text.Styled(theme.Warning|theme.Bold, "! "+subject+words).Add(theme.Warning, " ("+a.Key(keymap.GroupsMode, keymap.Switch)+") ")
}

// badges counts the background work. Each argument is the words after one count.
func (a *app) badges(running, unfinished, watched string) (line text.Line) {
	if n := a.operations.unfinished; n > 0 {
		line = text.Styled(theme.Warning|theme.Bold, fmt.Sprintf("! %d%s", n, unfinished)).Add(theme.Warning, " ("+a.Key(keymap.GroupsMode, keymap.ShowJournal)+") ")
	}
	if n := a.operations.countRunning(); n > 0 {
		line = line.Add(theme.Active, fmt.Sprintf("● %d%s ", n, running))
	}
	if n := len(a.watches.active); n > 0 {
		line = line.Add(theme.Accent, fmt.Sprintf("%s %d%s ", listing.WatchGlyph, n, watched))
	}
	if a.sessions.current.ReadOnly() {
		line = line.Add(theme.Warning|theme.Reverse, " read-only ")
	}
	return line
}

func (a *app) crumbs() text.Line {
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
		// Room is kept for the ellipsis, unless this is the first crumb.
		if !trail.Empty() && trail.Width()+crumb.Width()+3+min(i, 1)*4 > room {
			trail = text.Join(" › ", text.Faint("…"), trail)
			break
		}
		trail = text.Join(" › ", crumb, trail)
	}
	return text.Spread(text.Concat(text.Space(1), trail), right, a.window.Width)
}

// banner stays for as long as the credentials are refused, or the role to preview as cannot be read.
func (a *app) banner() []text.Line {
	if a.sessions.current == nil {
		return nil
	}
	holdings := a.sessions.current.Holdings()
	problem := holdings.Problem
	if problem != nil && !holdings.Known && a.sessions.current.Identity().As != "" {
		fault := model.AsFault(problem)
		return append(text.Styled(theme.Warning|theme.Bold, " ✗ "+fault.Cause).Wrap(a.window.Width, 3), text.Styled(theme.Warning, "   Access is unknown. "+fault.Advice))
	}
	if !model.IsFault(problem, model.BadCredentials) {
		return nil
	}
	fault := model.AsFault(problem)
	return []text.Line{
		text.Styled(theme.Warning|theme.Reverse, " "+present.Capital(fault.Cause)+".").Pad(a.window.Width),
		text.Styled(theme.Warning, " Reading anonymously. "+fault.Advice),
	}
}

// footer shows as many of the hints as fit, and always the last.
func (a *app) footer() text.Line {
	hints := a.stack.top().Hints().AndIf(a.Key(a.mode(), keymap.Help) != "", keymap.Help)
	switch {
	case a.status.question != nil:
		hints = screen.Keys().Labelled(keymap.Confirm, a.status.question.label).Labelled(keymap.Back, "no")
	case a.status.prompt != nil:
		hints = a.status.prompt.hints()
	}
	items := make([]text.Line, len(hints))
	for i, hint := range hints {
		key, label := a.options.Keys.HintIn(a.mode(), hint.Action)
		items[i] = text.Styled(theme.Accent|theme.Bold, key).Add(theme.Faint, " "+cmp.Or(hint.Label, label))
	}
	last := items[len(items)-1]
	var forms []text.Line
	for n := len(items) - 1; n >= 0; n-- {
		forms = append(forms, text.Concat(text.Space(1), text.Join("  ", text.Join("  ", items[:n]...), last)))
	}
	return text.Fitting(a.window.Width, forms...)
}
