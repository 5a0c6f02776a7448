package preview

import (
	"cmp"
	"fmt"
	"strings"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// innerSize is the room for a pane inside the box. The border takes 4 columns and 2 rows. The Tally line and a blank line take 2 more rows.
func (s *previewScreen) innerSize() screen.Size {
	room := s.Host.Body()
	return screen.Size{Width: min(room.Width, screen.ReadableWidth) - 4, Height: max(1, room.Height-4)}
}

func (s *previewScreen) View(room screen.Size) []text.Line {
	inner := s.innerSize()
	var content []text.Line
	var corner text.Line
	switch {
	case s.err != nil:
		content = present.Problem(s.err, inner.Width)
	case s.preview == nil:
		content = []text.Line{text.Faint("Reading the tasks and your scopes…" + s.loadProgress())}
	case s.pane == tasksPane:
		content = append([]text.Line{s.Tally(), {}}, s.tasksView(inner)...)
		corner = screen.Position(s.steps)
	default:
		content = append([]text.Line{s.Tally(), {}}, s.document().View(inner.Height)...)
		corner = s.document().OutOfView(inner.Height)
	}
	what := cmp.Or(s.title, present.Capitalize(present.Imperative(s.verb())))
	if s.preview != nil && s.preview.Resumes != nil {
		what = "Resume: " + what
	}
	title := text.Styled(theme.Bold, what).Add(theme.Plain, " · "+present.Where(s.Session.Identity()))
	lines := box(title, content, s.instruction(), corner, inner.Width)
	margin := text.Space((room.Width - inner.Width - 4) / 2)
	return lists.Map(lines, func(line text.Line) text.Line { return text.Concat(margin, line) })
}

func (s *previewScreen) loadProgress() string {
	tasks := 0
	for _, id := range s.request.Choice.Groups {
		tasks += len(s.Session.Store.Group(id).Tasks)
	}
	if tasks == 0 {
		return ""
	}
	return fmt.Sprintf(" %d so far", tasks)
}

// instruction says how to confirm, or why one cannot.
func (s *previewScreen) instruction() text.Line {
	key := s.Host.Key(keymap.PreviewMode, keymap.Confirm)
	switch {
	case s.preview == nil:
		return text.Line{}
	case s.pendingChange != nil:
		return planningAgain
	case !s.startable && s.preview.Denied():
		return text.Styled(theme.Warning, "You lack the scopes, so nothing can be sent")
	case !s.startable:
		return text.Styled(theme.Warning, "Nothing to "+present.Imperative(s.verb()))
	case s.preview.ReadOnly():
		return text.Styled(theme.Warning, "Read-only: nothing can be sent")
	case s.starting:
		return text.Faint("Writing the journal…")
	case s.needsCount:
		label := fmt.Sprintf("To %s, type %d, then %s: ", s.onConfirm, s.calls, key)
		return text.Styled(theme.Warning|theme.Bold, label).Add(theme.Bold, s.typedCount).Add(theme.Accent, "█")
	case s.nameToType != "":
		return text.Styled(theme.Warning|theme.Bold, "To "+s.onConfirm+", press "+key+" and type its name")
	default:
		return text.Styled(theme.Accent|theme.Bold, "Press "+key+" to "+s.onConfirm)
	}
}

// tasksView lists the plan's tasks. Below the list it says what will happen to the current task, and which scopes that needs.
func (s *previewScreen) tasksView(inner screen.Size) []text.Line {
	step, ok := s.steps.Current()
	if !ok {
		return nil
	}
	below := text.Styled(theme.Bold, step.Task.Name).Add(theme.Faint, " · ").Add(theme.Plain, present.Effect(s.preview.Plan, step)).Wrap(inner.Width, 2)
	below = append(below, present.Scopes(step.Required(s.verb()), s.preview.Holdings, present.ScopeView{}, inner.Width)...)
	below = append(below, s.preview.Chains(step.Required(s.verb()), inner.Width)...)
	below = append(below, present.Hook(s.verb(), step, s.preview.Holdings, inner.Width)...)
	below = append(below, present.GuessedProject(step.Task, inner.Width)...)
	// At least 8 rows are kept for the scopes, so that the list seldom changes its height as the cursor moves.
	page := max(1, inner.Height-1-max(len(below), 8))
	type column = table.Column[*action.Step]
	layout := table.Fit(inner.Width-table.Gutter,
		column{Width: present.OutcomeWidth + 1, Cell: present.Outcome},
		column{Width: 10, Flex: 1, Cell: func(step *action.Step) text.Line { return text.Plain(step.Task.Name) }},
		present.ReasonColumn("", s.steps.Visible(page)),
		column{Width: len(model.AccessUnknown), Cell: func(step *action.Step) text.Line { return present.Access(step.Access) }},
	)
	lines := present.Sections(s.steps.View(page, layout.Lines), below)
	if len(lines) > inner.Height {
		lines = append(lines[:inner.Height-1], text.Faint("  … press "+s.Host.Key(keymap.PreviewMode, keymap.NextPane)+" for all scopes"))
	}
	return lines
}

// box draws a border around content; width excludes the border. The top edge holds the title, and the bottom edge bottomLeft and bottomRight.
func box(title text.Line, content []text.Line, bottomLeft, bottomRight text.Line, width int) []text.Line {
	edge := func(left, right string, words, end text.Line) text.Line {
		end = spaced(end)
		words = spaced(words.Cut(width - 2 - end.Width()))
		rule := strings.Repeat("─", max(0, width-words.Width()-end.Width()))
		return text.Concat(text.Faint(left), words, text.Faint(rule), end, text.Faint(right))
	}
	lines := []text.Line{edge("╭─", "─╮", title, text.Line{})}
	for _, line := range content {
		lines = append(lines, text.Concat(text.Faint("│ "), line.Cut(width).Pad(width), text.Faint(" │")))
	}
	return append(lines, edge("╰─", "─╯", bottomLeft, bottomRight))
}

// spaced puts a blank on each side of a line that is not empty.
func spaced(line text.Line) text.Line {
	if line.Empty() {
		return line
	}
	return text.Concat(text.Space(1), line, text.Space(1))
}
