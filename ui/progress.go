package ui

import (
	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/session"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// progressScreen follows an action, and gives each task's outcome.
type progressScreen struct {
	base
	operation *operation
	running   bool
	stopping  bool
	head      []text.Line
	// undone are the tasks that another try might reach.
	undone []*model.Task
	steps  *table.List[model.TaskID, *action.Step]
}

func newProgress(h host, op *operation) *progressScreen {
	return &progressScreen{base: newBase(h), operation: op, steps: newStepList()}
}

func (s *progressScreen) crumb() string       { return "Progress" }
func (s *progressScreen) kind() keymap.Screen { return keymap.Progress }
func (s *progressScreen) busy() bool          { return s.running }

func (s *progressScreen) status() text.Line {
	switch {
	case s.running && s.stopping:
		return text.Faint("stopping")
	case s.running:
		return text.Faint("running")
	default:
		return text.Styled(theme.Bold, "finished")
	}
}

func (s *progressScreen) hints() []hint {
	switch {
	case s.running:
		return []hint{{action: keymap.Stop}, {keymap.Back, "to the background"}, {action: keymap.Open}}
	case len(s.undone) > 0:
		return []hint{{action: keymap.Back}, {keymap.Retry, "retry " + model.Count(len(s.undone), "task")}, {action: keymap.Open}}
	default:
		return hints(keymap.Back, keymap.Open, keymap.Copy)
	}
}

func (s *progressScreen) refresh() {
	report, width := s.operation.Report(), min(s.host.body().inside(), maxBoxWidth)
	s.running, s.undone = report.Running, nil
	s.steps.SetRows(present.ByOutcome(report.Steps))
	for _, step := range report.Steps {
		if step.Wanting() && step.Outcome != action.Skipped && step.Access != model.AccessDenied {
			s.undone = append(s.undone, step.Task)
		}
	}
	what, where := present.Title(report.Verb, report.Steps, s.operation.session.Identity())
	s.head = []text.Line{
		{}, text.Styled(theme.Bold, what).Add(theme.Faint, " · "+where),
		present.ProgressBar(report.Steps, width), present.Tally(report.Verb, report.Steps),
	}
	s.head = indent(append(append(s.head, present.Aftermath(report, width)...), text.Line{})...)
}

func (s *progressScreen) page(room size) int { return max(1, room.height-len(s.head)-4) }

func (s *progressScreen) act(pressed keymap.Action) bool {
	step, onRow := s.steps.Current()
	current, preview := s.operation.session, s.operation.preview
	switch {
	case pressed == keymap.Stop:
		s.stopping = true
		s.operation.Stop()
	case pressed == keymap.Retry && (s.running || len(s.undone) == 0):
		s.host.say(text.Plain("There is nothing to retry."))
	case pressed == keymap.Retry:
		s.host.replace(newPreview(s.host, current, preview.Verb, session.Choice{Tasks: s.undone, Marked: true}, func() {}, preview.Lifted...))
	case pressed == keymap.Open && onRow:
		s.host.push(newTask(s.host, current, step.Task))
	case pressed == keymap.Copy && onRow:
		copyIDs(s.host, "task id", []model.TaskID{step.Task.ID})
	case pressed == keymap.Browse && onRow:
		s.host.browse(current.Identity().RootURL.TaskLink(step.Task.ID))
	default:
		return s.steps.Move(pressed, s.page(s.host.body()))
	}
	return true
}

func (s *progressScreen) view(room size) []text.Line {
	type column = table.Column[*action.Step]
	verb, width := s.operation.preview.Verb, min(room.width, 180)-table.Gutter-1
	layout := table.Fit(width,
		column{Title: "OUTCOME", Width: present.OutcomeWidth + 1, Cell: present.Outcome},
		column{Title: "TASK", Width: 10, Flex: 1, Max: 60, Cell: func(step *action.Step) text.Line { return text.Plain(step.Task.Name) }},
		column{Title: "REASON", Width: 17, Cell: func(step *action.Step) text.Line { return text.Plain(string(step.Reason)) }},
		column{Width: 20, Flex: 2, From: 110, Cell: func(step *action.Step) text.Line { return text.Faint(present.Why(verb, step)) }},
	)
	lines := append(fill(s.head, len(s.head)), indent(layout.Header())...)
	lines = append(lines, s.steps.View(s.page(room), func(step *action.Step) []text.Line { return []text.Line{layout.Row(step)} })...)
	if step, ok := s.steps.Current(); ok && present.Why(verb, step) != "" {
		why := text.Styled(theme.Bold, step.Task.Name).Add(theme.Plain, ": "+present.Why(verb, step)).Wrap(width, 2)
		return present.Sections(lines, indent(why...))
	}
	return lines
}
