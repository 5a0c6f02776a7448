package ui

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	tea "github.com/charmbracelet/bubbletea"
	"github.com/charmbracelet/lipgloss"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/session"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// maxBoxWidth keeps lines readable on a wide terminal.
const maxBoxWidth = 124

// previewScreen shows what an action will do, and is the only way to start one.
type previewScreen struct {
	base
	session   *session.Session
	verb      model.Verb
	choice    session.Choice
	confirmed func()

	// preview is nil until the plan is made, and no key confirms before then.
	preview *present.Preview
	err     error
	tally   text.Line
	calls   int
	guarded bool
	// count is what has been typed of the number of calls.
	count string

	details bool
	summary document
	// wrappedTo is the width that the summary was written for.
	wrappedTo int
	steps     *table.List[model.TaskID, *action.Step]
}

func newPreview(h host, current *session.Session, verb model.Verb, choice session.Choice, confirmed func(), lifted ...action.Reason) *previewScreen {
	s := &previewScreen{base: newBase(h), session: current, verb: verb, choice: choice, confirmed: confirmed, steps: newStepList()}
	h.background(s.ctx, func(ctx context.Context) func() {
		preview, err := current.Preview(ctx, verb, choice)
		if err != nil {
			return func() { s.err = err }
		}
		if len(lifted) > 0 {
			preview = preview.Lifting(lifted)
		}
		sorted := present.NewPreview(preview)
		return func() { s.take(sorted) }
	})
	return s
}

func newStepList() *table.List[model.TaskID, *action.Step] {
	return table.NewList(func(step *action.Step) model.TaskID { return step.Task.ID })
}

func (s *previewScreen) take(preview *present.Preview) {
	s.preview, s.count, s.wrappedTo = preview, "", 0
	s.tally, s.calls, s.guarded = present.Tally(s.verb, preview.Steps), preview.Calls(), len(preview.Guards()) > 0
	s.steps.SetRows(present.ByOutcome(preview.Steps))
	s.refresh()
}

func (s *previewScreen) refresh() {
	if width := s.inner().width; s.preview != nil && width != s.wrappedTo {
		lift := s.host.key(keymap.Preview, keymap.Guards) + " lifts"
		s.wrappedTo, s.summary.lines = width, s.preview.Body(width, func(action.Reason) string { return lift })
	}
}

func (s *previewScreen) crumb() string { return "Preview" }
func (s *previewScreen) busy() bool    { return s.preview == nil && s.err == nil }

func (s *previewScreen) kind() keymap.Screen {
	if s.preview == nil {
		return keymap.Dialog
	}
	return keymap.Preview
}

func (s *previewScreen) canConfirm() bool { return s.calls > 0 && !s.preview.ReadOnly() }
func (s *previewScreen) needsCount() bool { return s.calls > present.TypedAbove }

func (s *previewScreen) hints() (all []hint) {
	if s.preview == nil {
		return hints(keymap.Back)
	}
	if s.canConfirm() {
		all = append(all, hint{keymap.Confirm, fmt.Sprintf("%s %d", s.verb, s.calls)})
	}
	all = append(all, hint{action: keymap.Back})
	if s.details {
		all = append(all, hint{keymap.NextPane, "summary"})
	} else {
		all = append(all, hint{keymap.NextPane, "details"})
	}
	if s.guarded {
		all = append(all, hint{action: keymap.Guards})
	}
	if s.preview.Denied() {
		all = append(all, hint{keymap.Copy, "copy missing scopes"})
	}
	return all
}

func (s *previewScreen) typed(msg tea.KeyMsg) {
	switch {
	case s.preview == nil || !s.needsCount():
	case msg.Type == tea.KeyBackspace && s.count != "":
		s.count = s.count[:len(s.count)-1]
	case msg.Type == tea.KeyRunes && strings.Trim(msg.String(), "0123456789") == "" && len(s.count) < 8:
		s.count += msg.String()
	}
}

func (s *previewScreen) act(pressed keymap.Action) bool {
	switch {
	case s.preview == nil:
		return false
	case pressed == keymap.Confirm:
		s.confirm()
	case pressed == keymap.NextPane || pressed == keymap.PreviousPane:
		s.details = !s.details
	case pressed == keymap.Guards && s.guarded:
		s.host.push(newGuards(s.host, s.preview.Preview, func(next *session.Preview) { s.take(present.NewPreview(next)) }))
	case pressed == keymap.Guards:
		s.host.say(text.Plain("No guard applies to these tasks."))
	case pressed == keymap.Copy && s.preview.Denied():
		missing := s.preview.Missing()
		s.host.copy(model.Count(len(missing), "missing scope"), text.Clean(strings.Join(missing, " ")))
	case s.details:
		return s.steps.Move(pressed, s.inner().height/2)
	default:
		return s.summary.move(pressed, s.inner().height)
	}
	return true
}

func (s *previewScreen) confirm() {
	switch {
	case s.calls == 0:
		s.host.say(text.Styled(theme.Warning, "There is nothing to "+string(s.verb)+", so nothing was sent."))
	case s.canConfirm() && s.needsCount() && s.count != strconv.Itoa(s.calls):
		s.count = ""
		s.host.say(text.Styled(theme.Warning, fmt.Sprintf("Nothing was sent. Type %d first.", s.calls)))
	default:
		started, err := s.host.begin(s.session, s.preview.Preview)
		if err != nil {
			s.host.complain(err)
			return
		}
		s.confirmed()
		s.host.replace(newProgress(s.host, started))
	}
}

// inner is the room in the box, below the tally.
func (s *previewScreen) inner() size {
	room := s.host.body()
	return size{min(room.width, maxBoxWidth) - 4, max(1, room.height-4)}
}

func (s *previewScreen) view(room size) []text.Line {
	inner := s.inner()
	var steps []*action.Step
	var content []text.Line
	var corner text.Line
	switch {
	case s.err != nil:
		content = present.Problem(s.err, inner.width)
	case s.preview == nil:
		content = []text.Line{text.Faint("Reading the tasks and your scopes…" + s.loaded())}
	case s.details:
		steps, content = s.preview.Steps, append([]text.Line{s.tally, {}}, s.detailsView(inner)...)
		corner = text.Faint(fmt.Sprintf("%d/%d", s.steps.Position(), len(steps)))
	default:
		steps, content = s.preview.Steps, append([]text.Line{s.tally, {}}, s.summary.view(inner.height)...)
		corner = s.summary.more(inner.height)
	}
	what, where := present.Title(s.verb, steps, s.session.Identity())
	if s.preview == nil {
		what = present.Capital(string(s.verb))
	}
	lines := box(text.Styled(theme.Bold, what).Add(theme.Plain, " · "+where), content, s.instruction(), corner, inner.width)
	for i, line := range lines {
		lines[i] = text.Concat(text.Space((room.width-inner.width-4)/2), line)
	}
	return lines
}

func (s *previewScreen) loaded() string {
	tasks := 0
	for _, id := range s.choice.Groups {
		tasks += len(s.session.Store.Group(id).Tasks)
	}
	if tasks == 0 {
		return ""
	}
	return fmt.Sprintf(" %d so far", tasks)
}

// instruction says how to confirm, or why one cannot.
func (s *previewScreen) instruction() text.Line {
	key := s.host.key(keymap.Preview, keymap.Confirm)
	switch {
	case s.preview == nil:
		return text.Line{}
	case s.calls == 0:
		return text.Styled(theme.Warning, "Nothing to "+string(s.verb))
	case s.preview.ReadOnly():
		return text.Styled(theme.Warning, "Read-only: nothing can be sent")
	case s.needsCount():
		return text.Styled(theme.Warning|theme.Bold, fmt.Sprintf("Type %d, then %s: ", s.calls, key)).Add(theme.Bold, s.count).Add(theme.Accent, "█")
	default:
		return text.Styled(theme.Accent|theme.Bold, fmt.Sprintf("%s %ss %s", key, s.verb, model.Count(s.calls, "task")))
	}
}

// detailsView lists every task, and spells out the current one's scopes below.
func (s *previewScreen) detailsView(inner size) []text.Line {
	step, ok := s.steps.Current()
	if !ok {
		return nil
	}
	below := text.Styled(theme.Bold, step.Task.Name).Add(theme.Faint, " · ").Add(theme.Plain, present.Effect(s.verb, step)).Wrap(inner.width, 2)
	below = append(below, present.Scopes(s.verb, s.preview.Holdings, &step.Task.Status, false, inner.width)...)
	type column = table.Column[*action.Step]
	layout := table.Fit(inner.width-table.Gutter,
		column{Width: present.OutcomeWidth + 1, Cell: present.Outcome},
		column{Width: 10, Flex: 1, Cell: func(step *action.Step) text.Line { return text.Plain(step.Task.Name) }},
		column{Width: 17, From: 60, Cell: func(step *action.Step) text.Line { return text.Faint(string(step.Reason)) }},
		column{Width: 9, Cell: func(step *action.Step) text.Line { return present.Access(step.Access) }},
	)
	rows := s.steps.View(max(1, inner.height-1-max(len(below), 8)), func(step *action.Step) []text.Line { return []text.Line{layout.Row(step)} })
	lines := present.Sections(rows, below)
	return lines[:min(len(lines), inner.height)]
}

// box frames content of a width, with words set into its top and bottom edges.
func box(title text.Line, content []text.Line, bottom, corner text.Line, width int) []text.Line {
	border := lipgloss.RoundedBorder()
	edge := func(left, right string, words, end text.Line) text.Line {
		spaced := func(l text.Line) text.Line {
			if l.Empty() {
				return l
			}
			return text.Concat(text.Space(1), l, text.Space(1))
		}
		end = spaced(end)
		words = spaced(words.Cut(width - 2 - end.Width()))
		rule := strings.Repeat(border.Top, max(0, width-words.Width()-end.Width()))
		return text.Concat(text.Faint(left+border.Top), words, text.Faint(rule), end, text.Faint(border.Top+right))
	}
	lines := []text.Line{edge(border.TopLeft, border.TopRight, title, text.Line{})}
	for _, line := range content {
		lines = append(lines, text.Concat(text.Faint(border.Left+" "), line.Cut(width).Pad(width), text.Faint(" "+border.Right)))
	}
	return append(lines, edge(border.BottomLeft, border.BottomRight, bottom, corner))
}
