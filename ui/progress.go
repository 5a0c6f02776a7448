package ui

import (
	"maps"
	"slices"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/feed"
	"taskdeck/model/journal"
	"taskdeck/model/session"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// progressScreen gives each task's outcome in an action: one that was started
// here, or else one from the journal.
type progressScreen struct {
	base
	session  *session.Session
	live     *operation
	recorded *journal.Operation

	report   action.Report
	stopping bool
	head     []text.Line
	// undone are the tasks that another try might reach.
	undone []*model.Task
	steps  *table.List[model.TaskID, *action.Step]
	// titles name the steps' groups.
	titles map[model.GroupID]string
}

func newProgress(h host, op *operation) *progressScreen {
	return &progressScreen{base: newBase(h), session: op.session, live: op, steps: newStepList()}
}

func newRecord(h host, current *session.Session, op *journal.Operation) *progressScreen {
	return &progressScreen{base: newBase(h), session: current, recorded: op, steps: newStepList()}
}

func (s *progressScreen) crumb() string {
	if s.recorded != nil {
		return string(s.recorded.ID)
	}
	return "Progress"
}

func (s *progressScreen) kind() keymap.Screen { return keymap.Progress }
func (s *progressScreen) busy() bool          { return s.live != nil && s.report.Running }

func (s *progressScreen) subject() (*session.Session, session.Choice) {
	return s.session, session.Choice{Groups: slices.Sorted(maps.Keys(s.titles))}
}

func (s *progressScreen) resumable() bool {
	if s.recorded != nil {
		return s.recorded.State == journal.StateUnfinished
	}
	return !s.report.Running && !s.report.Finished()
}

func (s *progressScreen) status() text.Line {
	switch {
	case s.recorded != nil:
		return text.Line{}
	case s.report.Running && s.stopping:
		return text.Faint("stopping")
	case s.report.Running:
		return text.Faint("running")
	case s.resumable():
		return text.Styled(theme.Warning|theme.Bold, "unfinished")
	default:
		return text.Styled(theme.Bold, "finished")
	}
}

func (s *progressScreen) hints() []hint {
	switch {
	case s.busy():
		return []hint{{action: keymap.Stop}, {keymap.Back, "to the background"}, {action: keymap.Open}}
	case s.resumable():
		return []hint{{action: keymap.Back}, {keymap.Retry, "resume"}, {action: keymap.Open}}
	case len(s.undone) > 0:
		return []hint{{action: keymap.Back}, {keymap.Retry, "retry " + model.Count(len(s.undone), "task")}, {action: keymap.Open}}
	default:
		return hints(keymap.Back, keymap.Open, keymap.Copy)
	}
}

func (s *progressScreen) refresh() {
	width := min(s.host.body().inside(), maxBoxWidth)
	var title []text.Line
	if s.undone = nil; s.live == nil {
		s.report, title = s.recorded.Report(), present.OperationFacts(s.recorded, s.session.Now(), width)
	} else {
		s.report = s.live.Report()
		what, where := present.Title(s.report.Verb, s.report.Steps, s.session.Identity())
		title = []text.Line{{}, text.Styled(theme.Bold, what).Add(theme.Faint, " · "+where)}
		for _, step := range s.report.Steps {
			if (step.Outcome == action.Failed || step.Outcome == action.Denied) && step.Access != model.AccessDenied {
				s.undone = append(s.undone, step.Task)
			}
		}
	}
	steps := s.report.Steps
	s.steps.SetRows(present.ByOutcome(steps))
	// Late arrivals join groups that have steps already.
	if s.titles == nil {
		s.titles = map[model.GroupID]string{}
		for _, step := range steps {
			if id := step.Task.GroupID; s.titles[id] == "" {
				s.titles[id] = s.session.Title(session.Choice{Groups: []model.GroupID{id}})
			}
		}
	}
	s.head = indent(slices.Concat(title, []text.Line{present.ProgressBar(steps, width), present.Tally(s.report.Verb, steps)},
		present.Aftermath(s.report, width), []text.Line{{}})...)
}

func (s *progressScreen) page(room size) int { return max(1, room.height-len(s.head)-4) }

func (s *progressScreen) act(pressed keymap.Action) bool {
	step, onRow := s.steps.Current()
	switch {
	case pressed == keymap.Stop && s.busy():
		s.stopping = true
		s.live.Stop()
	case pressed == keymap.Retry && s.resumable():
		s.host.replace(newResumption(s.host, s.session, journal.ID(s.report.ID), s.report.Verb))
	case pressed == keymap.Retry && (s.report.Running || len(s.undone) == 0):
		s.host.say(text.Plain("There is nothing to retry."))
	case pressed == keymap.Retry:
		s.host.replace(newPreview(s.host, s.session, request{s.report.Verb, s.live.settings}, session.Choice{Tasks: s.undone, Marked: true, Route: s.live.route}, func() {}))
	case (pressed == keymap.Open || pressed == keymap.ShowLog) && onRow:
		// The journal keeps too little of a task to show it, so it is read.
		ref := model.Ref{Kind: model.RefTask, ID: string(step.Task.ID)}
		if step.ActionTask != "" && step.Outcome != action.Done {
			ref.ID = string(step.ActionTask)
		}
		s.host.push(newOpening(s.host, s.session, []model.Ref{ref}, func(found []feed.Found) {
			if pressed == keymap.ShowLog {
				s.host.replace(newLog(s.host, s.session, found[0].Task, session.LastRun))
			} else {
				s.host.replace(newTask(s.host, s.session, found[0].Task))
			}
		}))
	case pressed == keymap.Copy && onRow:
		copyIDs(s.host, "task id", []model.TaskID{step.Task.ID})
	case pressed == keymap.Browse && onRow:
		s.host.browse(s.session.Identity().RootURL.TaskLink(step.Task.ID))
	default:
		return s.steps.Move(pressed, s.page(s.host.body()))
	}
	return true
}

func (s *progressScreen) view(room size) []text.Line {
	type column = table.Column[*action.Step]
	verb, width := s.report.Verb, min(room.inside(), 180)
	columns := []column{
		{Title: "OUTCOME", Width: present.OutcomeWidth + 1, Cell: present.Outcome},
		{Title: "TASK", Width: 10, Flex: 1, Max: 60, Cell: func(step *action.Step) text.Line { return text.Plain(step.Task.Name) }},
		{Title: "REASON", Width: 17, From: 50, Cell: func(step *action.Step) text.Line { return text.Plain(string(step.Reason)) }},
		{Width: 20, Flex: 2, From: 110, Cell: func(step *action.Step) text.Line { return text.Faint(present.Why(verb, step)) }},
	}
	if len(s.titles) > 1 {
		columns = slices.Insert(columns, 2, column{Title: "GROUP", Width: 12, Flex: 1, Max: 40, From: 70, Cell: func(step *action.Step) text.Line {
			return text.Faint(s.titles[step.Task.GroupID])
		}})
	}
	layout := table.Fit(width, columns...)
	lines := slices.Concat(s.head, indent(layout.Header()),
		s.steps.View(s.page(room), func(step *action.Step) []text.Line { return []text.Line{layout.Row(step)} }))
	if step, ok := s.steps.Current(); ok && present.Why(verb, step) != "" {
		why := text.Styled(theme.Bold, step.Task.Name).Add(theme.Plain, ": "+present.Why(verb, step)).Wrap(width, 2)
		return present.Sections(lines, indent(why...))
	}
	return lines
}
