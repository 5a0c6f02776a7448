package ui

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/ui/internal/desktop"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// Below this size nothing useful fits.
const minWidth, minHeight = 40, 10

// chromeHeight is the header, the breadcrumbs, the status line and the footer.
const chromeHeight = 4

func (a *app) View() string {
	width := a.window.width
	if width == 0 {
		return ""
	}
	var lines []text.Line
	if a.tooSmall() {
		lines = fill(a.smallView(), a.window.height)
	} else {
		lines = append([]text.Line{a.header(), a.crumbs()}, a.banner()...)
		lines = append(lines, fill(a.top().view(a.body()), a.body().height+1)...)
		// A long message covers the last rows, so that the list does not jump.
		status := a.statusLines()
		status = status[:min(len(status), a.body().height)]
		copy(lines[len(lines)-len(status):], status)
		lines = append(lines, a.footer())
	}
	rendered := make([]string, len(lines))
	for i, line := range lines {
		rendered[i] = line.Cut(width).RenderRow(a.palette)
	}
	return strings.Join(rendered, "\n")
}

// tooSmall is false until the size is known, so that keys can be typed ahead.
func (a *app) tooSmall() bool {
	return a.window.width > 0 && (a.window.width < minWidth || a.window.height < minHeight)
}

func (a *app) smallView() []text.Line {
	if a.question != nil {
		return append(a.statusLines(), a.footer())
	}
	return text.Plain(fmt.Sprintf("taskdeck needs %dx%d", minWidth, minHeight)).Wrap(a.window.width, 0)
}

func (a *app) body() size {
	return size{a.window.width, max(1, a.window.height-chromeHeight-len(a.banner()))}
}

func (a *app) header() text.Line {
	left := text.Styled(theme.Accent|theme.Reverse|theme.Bold, " taskdeck ")
	if a.session == nil {
		return left
	}
	identity := a.session.Identity()
	who := present.Who(identity)
	if model.IsFault(a.session.Holdings().Problem, model.BadCredentials) && identity.As == "" {
		who = "anonymous"
	}
	left = left.Add(theme.Bold, " "+present.Deployment(identity)).Add(theme.Faint, " · as ").Add(theme.Plain, who)
	// The badges shrink before the identity does.
	right := text.Fitting(max(14, a.window.width-left.Width()-1),
		text.Concat(a.expiry("credentials "), a.badges(" running", " unfinished", " watched")), text.Concat(a.expiry(""), a.badges("", "", "")))
	return text.Spread(left, right, a.window.width)
}

// expiry warns in time to sign in again.
func (a *app) expiry(subject string) text.Line {
	if !a.session.ExpiresSoon() {
		return text.Line{}
	}
	words := "expired"
	if left := a.session.Identity().Expires.Sub(a.session.Now()); left > 0 {
		words = "expire in " + present.Rough(left)
	}
	return text.Styled(theme.Warning|theme.Bold, "! "+subject+words).Add(theme.Warning, " ("+a.key(keymap.Groups, keymap.Switch)+") ")
}

func (a *app) badges(running, unfinished, watched string) (line text.Line) {
	if n := a.unfinished; n > 0 {
		line = text.Styled(theme.Warning|theme.Bold, fmt.Sprintf("! %d%s", n, unfinished)).Add(theme.Warning, " ("+a.key(keymap.Groups, keymap.ShowJournal)+") ")
	}
	if n := a.running(); n > 0 {
		line = line.Add(theme.Active, fmt.Sprintf("● %d%s ", n, running))
	}
	if n := len(a.watches); n > 0 {
		line = line.Add(theme.Accent, fmt.Sprintf("%s %d%s ", watchGlyph, n, watched))
	}
	if a.session.ReadOnly() {
		line = line.Add(theme.Warning|theme.Reverse, " read-only ")
	}
	return line
}

func (a *app) crumbs() text.Line {
	right := a.top().status()
	if a.top().busy() {
		right = text.Concat(text.Styled(theme.Accent, a.spinner.View()+" "), right)
	}
	right = right.Add(theme.Plain, " ")
	room := a.window.width - right.Width() - 2
	var trail text.Line
	for i := len(a.stack) - 1; i >= 0; i-- {
		crumb := text.Faint(a.stack[i].crumb()).Cut(max(12, room/3))
		if trail.Empty() {
			crumb = text.Styled(theme.Accent|theme.Bold, a.stack[i].crumb()).CutMiddle(room - 10)
		}
		// Room is kept for the ellipsis, unless this is the first crumb.
		if !trail.Empty() && trail.Width()+crumb.Width()+3+min(i, 1)*4 > room {
			trail = text.Join(" › ", text.Faint("…"), trail)
			break
		}
		trail = text.Join(" › ", crumb, trail)
	}
	return text.Spread(text.Concat(text.Space(1), trail), right, a.window.width)
}

// banner stays for as long as the credentials are refused, or the role to preview as cannot be read.
func (a *app) banner() []text.Line {
	if a.session == nil {
		return nil
	}
	holdings := a.session.Holdings()
	problem := holdings.Problem
	if problem != nil && !holdings.Known && a.session.Identity().As != "" {
		fault := model.AsFault(problem)
		return append(text.Styled(theme.Warning|theme.Bold, " ✗ "+fault.Cause).Wrap(a.window.width, 3), text.Styled(theme.Warning, "   Access is unknown. "+fault.Advice))
	}
	if !model.IsFault(problem, model.BadCredentials) {
		return nil
	}
	fault := model.AsFault(problem)
	return []text.Line{
		text.Styled(theme.Warning|theme.Reverse, " "+present.Capital(fault.Cause)+".").Pad(a.window.width),
		text.Styled(theme.Warning, " Reading anonymously. "+fault.Advice),
	}
}

func (a *app) statusLines() (lines []text.Line) {
	message := a.message
	if a.question != nil {
		message = []text.Line{text.Styled(theme.Warning|theme.Bold, a.question.words)}
	}
	for _, line := range message {
		lines = append(lines, text.Concat(text.Space(1), line).Wrap(a.window.width, 3)...)
	}
	if a.prompt != nil && a.question == nil {
		lines = append(lines, a.prompt.view(a.window.width)...)
	}
	return lines
}

// footer shows as many of the hints as fit, and always the last.
func (a *app) footer() text.Line {
	var shown []hint
	switch {
	case a.question != nil:
		shown = []hint{{keymap.Confirm, a.question.label}, {keymap.Back, "no"}}
	case a.prompt != nil:
		shown = a.prompt.hints()
	case a.key(a.kind(), keymap.Help) == "":
		shown = a.top().hints()
	default:
		shown = append(a.top().hints(), hint{action: keymap.Help})
	}
	items := make([]text.Line, len(shown))
	for i, h := range shown {
		key, label := a.keymap.Hint(a.kind(), h.action)
		items[i] = text.Styled(theme.Accent|theme.Bold, key).Add(theme.Faint, " "+cmp.Or(h.label, label))
	}
	last := items[len(items)-1]
	var forms []text.Line
	for n := len(items) - 1; n >= 0; n-- {
		forms = append(forms, text.Concat(text.Space(1), text.Join("  ", text.Join("  ", items[:n]...), last)))
	}
	return text.Fitting(a.window.width, forms...)
}

func (a *app) lifetime() context.Context { return a.ctx }

func (a *app) key(kind keymap.Screen, action keymap.Action) string {
	key, _ := a.keymap.Hint(kind, action)
	return key
}

// say shows a message until the next key.
func (a *app) say(lines ...text.Line) { a.message = lines }

func (a *app) warn(words string) {
	a.message = append(a.message, text.Styled(theme.Warning, "! "+words))
}

func (a *app) complain(err error) { a.say(present.Problem(err, 0)...) }

func (a *app) copy(what, content string) {
	a.background(a.ctx, func(ctx context.Context) func() {
		copied, err := desktop.Copy(ctx, a.options.Output, content)
		if err != nil {
			return func() { a.complain(err) }
		}
		return func() { a.say(copyMessage(what, copied)) }
	})
}

func copyMessage(what string, copied desktop.Copied) text.Line {
	done := text.Styled(theme.Good, "✓ Copied ").Add(theme.Plain, what)
	switch {
	case copied.Clipboard:
		return done
	case copied.Tmux:
		return done.Add(theme.Plain, " to tmux's buffer").Add(theme.Faint, ". It reaches the clipboard only if the terminal allows that.")
	default:
		return text.Plain("Asked the terminal to copy "+what).Add(theme.Faint, ". Not every terminal does.")
	}
}

func (a *app) browse(link string) {
	if a.session.Identity().Demo != "" {
		a.say(text.Plain("The demo has no web pages. A real deployment would open"), text.Faint(link))
		return
	}
	a.background(a.ctx, func(context.Context) func() {
		if err := desktop.Browse(link); err != nil {
			return func() { a.say(append(present.Problem(err, 0), text.Plain(link))...) }
		}
		return func() { a.say(text.Styled(theme.Good, "✓ Opened ").Add(theme.Plain, link)) }
	})
}

func (a *app) page(content io.Reader) {
	a.background(a.ctx, func(context.Context) func() {
		pager := desktop.Pager(content)
		ended := func(err error) tea.Msg {
			if err == nil {
				return nil
			}
			return applyMsg{a.ctx, func() { a.complain(fmt.Errorf("%s failed (set PAGER): %w", pager.Args[0], err)) }}
		}
		return func() { a.commands = append(a.commands, tea.ExecProcess(pager, ended)) }
	})
}
