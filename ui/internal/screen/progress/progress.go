// Package progress is the screen that gives each task's outcome in an operation:
// one that was started here, or else one from the journal.
package progress

import (
	"cmp"
	"slices"
	"strings"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/feed"
	"taskdeck/model/journal"
	"taskdeck/model/session"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// place is what survives a change of identity. The screen shows live if that is set, and otherwise recorded.
type place struct {
	live     *screen.Operation
	recorded *journal.Operation
	steps    *table.List[model.TaskID, *action.Step]
}

type progressScreen struct {
	screen.Base
	place
	report   action.Report
	stopping bool
	head     []text.Line
	// retriable are the tasks whose call failed or was refused, although the held scopes may allow it.
	retriable []*model.Task
	// groupTitles has the title of each group that has a step.
	groupTitles map[model.GroupID]string
	// following is true once the tasks that the operation started are being kept current.
	following bool
}

// New opens the screen.
func New(base screen.Base, request screen.Progress) screen.Screen {
	steps := table.NewList(func(step *action.Step) model.TaskID { return step.Task.ID })
	return place{live: request.Live, recorded: request.Recorded, steps: steps}.open(base)
}

func (p place) open(base screen.Base) screen.Screen {
	// An operation stays with the identity that confirmed it.
	if p.live != nil {
		base.Session = p.live.Session
	}
	return &progressScreen{Base: base, place: p}
}

func (s *progressScreen) Save() screen.Place { return screen.Place{Restore: s.open} }

// Shows reports whether the screen shows op. If so, the root model does not announce the end of op.
func (s *progressScreen) Shows(op *screen.Operation) bool { return s.live == op }

func (s *progressScreen) Crumb() string {
	if s.live == nil {
		return string(s.recorded.ID)
	}
	return "Progress"
}

func (s *progressScreen) Mode() keymap.Mode { return keymap.ProgressMode }
func (s *progressScreen) Busy() bool        { return s.live != nil && s.report.Running }

func (s *progressScreen) resumable() bool {
	if s.live == nil {
		return s.recorded.State == journal.StateUnfinished
	}
	return !s.report.Running && !s.report.Finished()
}

func (s *progressScreen) Status() text.Line {
	switch {
	case s.live == nil:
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

func (s *progressScreen) Hints() screen.Hints {
	switch step, onRow := s.steps.Current(); {
	case s.Busy():
		return screen.Keys(keymap.Stop).Labelled(keymap.Back, "to the background").And(keymap.Open)
	case s.resumable():
		return screen.Keys(keymap.Back).Labelled(keymap.Retry, "resume").And(keymap.Open)
	case len(s.retriable) > 0:
		return screen.Keys(keymap.Back).Labelled(keymap.Retry, "retry "+model.Count(len(s.retriable), "task")).And(keymap.Open)
	case onRow && len(s.newTasks(step)) > 0:
		return screen.Keys().Labelled(keymap.Open, "open the new "+strings.TrimPrefix(model.Count(step.Made, "task"), "1 ")).And(keymap.Watch, keymap.ShowLog, keymap.Back)
	default:
		return screen.Keys(keymap.Back, keymap.Open, keymap.ShowLog, keymap.Watch, keymap.ShowJournal, keymap.Copy)
	}
}

func (s *progressScreen) Refresh() {
	width := min(s.Host.Body().Inside(), screen.ReadableWidth)
	var title []text.Line
	s.retriable = nil
	if s.live == nil {
		s.report = s.recorded.Report()
		title = present.OperationFacts(s.recorded.Summary(), s.Session.Now(), width)
	} else {
		s.report = s.live.Report()
		what := present.ActionTitle(s.report.Verb, s.report.Steps)
		title = []text.Line{{}, text.Styled(theme.Bold, what).Add(theme.Faint, " · "+present.Where(s.Session.Identity()))}
		for _, step := range s.report.Steps {
			if (step.Outcome == action.Failed || step.Outcome == action.Denied) && step.Access != model.AccessDenied {
				s.retriable = append(s.retriable, step.Task)
			}
		}
	}
	steps := s.report.Steps
	s.steps.SetRows(present.ByOutcome(steps))
	s.followStartedTasks()
	// The titles are made once, as a task that arrives later is in a group that has a step already.
	if s.groupTitles == nil {
		s.groupTitles = map[model.GroupID]string{}
		for _, step := range steps {
			if id := step.Task.GroupID; s.groupTitles[id] == "" {
				s.groupTitles[id] = s.Session.Title(session.Choice{Groups: []model.GroupID{id}})
			}
		}
	}
	s.head = screen.Indent(slices.Concat(title, []text.Line{present.ProgressBar(steps, width), present.Tally(s.report.Verb, steps)},
		present.ReportDetails(s.report, present.Problem, width), []text.Line{{}})...)
}

// pageSize leaves 4 rows for the column titles, and for the reason below the list.
func (s *progressScreen) pageSize(room screen.Size) int { return max(1, room.Height-len(s.head)-4) }

func (s *progressScreen) Handle(pressed keymap.Action) bool {
	step, onRow := s.steps.Current()
	switch {
	case pressed == keymap.Stop && s.Busy():
		s.stopping = true
		s.live.Stop()
	case pressed == keymap.Retry && s.resumable():
		s.Host.Replace(s.Session, screen.Preview{Change: screen.Change{Verb: s.report.Verb}, Resumes: journal.ID(s.report.ID)})
	case pressed == keymap.Retry && s.WhyNot(pressed) == "":
		s.Host.Replace(s.Session, screen.Preview{Change: s.live.Change, Choice: session.Choice{Tasks: s.retriable, Marked: true, Route: s.live.Route}})
	case pressed == keymap.Watch:
		groups := lists.Map(s.report.Steps, func(step *action.Step) model.GroupID { return cmp.Or(step.NewGroup, step.Task.GroupID) })
		s.Host.ToggleWatch(s.Session, session.Choice{Groups: slices.Compact(slices.Sorted(slices.Values(groups)))})
	case pressed == keymap.Open && onRow && len(s.newTasks(step)) > 1:
		s.Open(showAll(s.newTasks(step)))
	case (pressed == keymap.Open || pressed == keymap.ShowLog) && onRow:
		// The task is looked up, since the journal keeps too little of it to show.
		ref := model.Ref{Kind: model.RefTask, ID: string(s.taskToShow(step))}
		s.Open(screen.Lookup{Refs: []model.Ref{ref}, Then: func(found []feed.Found) []screen.Request {
			if pressed == keymap.ShowLog {
				return []screen.Request{screen.LastLog(found[0].Task)}
			}
			return []screen.Request{screen.Task{Task: found[0].Task}}
		}})
	case pressed == keymap.Copy && onRow:
		screen.CopyIDs(s.Host, "task id", s.subjectOf(step))
	case pressed == keymap.Browse && onRow:
		s.Host.Browse(s.Session.Identity().RootURL.TaskLink(s.subjectOf(step)))
	default:
		return s.steps.Move(pressed, s.pageSize(s.Host.Body()))
	}
	return true
}

// newTasks are the tasks that a step has made, if they are not mere copies of its own task.
func (s *progressScreen) newTasks(step *action.Step) []model.TaskID {
	if s.report.Verb == model.Retrigger {
		return nil
	}
	return step.Copies[:step.Made]
}

// subjectOf is the one task that a step has made, or else its own.
func (s *progressScreen) subjectOf(step *action.Step) model.TaskID {
	if made := s.newTasks(step); len(made) == 1 {
		return made[0]
	}
	return step.Task.ID
}

// taskToShow is the action task if that has more to tell: it has not done its work, or only its log shows what that was.
func (s *progressScreen) taskToShow(step *action.Step) model.TaskID {
	onlyLogTells := s.report.Verb == model.RunAction && step.Made != 1
	if step.ActionTask != "" && (step.Outcome != action.Done || onlyLogTells) {
		return step.ActionTask
	}
	return s.subjectOf(step)
}

// showAll opens the group of some new tasks. They are marked, unless they are too many to look up.
func showAll(ids []model.TaskID) screen.Lookup {
	const mostMarked = 200
	if len(ids) > mostMarked {
		ids = ids[:1]
	}
	refs := lists.Map(ids, func(id model.TaskID) model.Ref { return model.Ref{Kind: model.RefTask, ID: string(id)} })
	return screen.Lookup{Refs: refs, Then: func(found []feed.Found) []screen.Request {
		return []screen.Request{screen.Tasks{Groups: []model.GroupID{found[0].Task.GroupID}, Given: lists.Map(found, func(one feed.Found) *model.Task { return one.Task })}}
	}}
}

func (s *progressScreen) View(room screen.Size) []text.Line {
	type column = table.Column[*action.Step]
	verb := s.report.Verb
	width := min(room.Inside(), 180)
	columns := []column{
		{Title: "OUTCOME", Width: present.OutcomeWidth + 1, Cell: func(step *action.Step) text.Line { return present.OutcomeOf(verb, step) }},
		{Title: "TASK", Width: 10, Flex: 1, MaxWidth: 60, Cell: func(step *action.Step) text.Line { return text.Plain(present.StepName(verb, step)) }},
	}
	visible := s.steps.Visible(s.pageSize(room))
	if s.showsRuns() {
		const widestNow = 32
		now := column{Title: "NOW", MinTableWidth: 60, Cell: func(step *action.Step) text.Line { return present.StateNow(s.startedBy(step), widestNow) }}
		now.Width = max(present.StateWidth, now.Widest(visible))
		columns = append(columns, now)
	}
	if slices.ContainsFunc(visible, func(step *action.Step) bool { return step.Reason != "" }) {
		columns = append(columns, present.ReasonColumn("REASON", visible))
	}
	columns = append(columns, column{Width: 20, Flex: 2, MinTableWidth: 110, Cell: func(step *action.Step) text.Line { return text.Faint(present.Why(verb, step)) }})
	if len(s.groupTitles) > 1 {
		columns = slices.Insert(columns, 2, column{Title: "GROUP", Width: 12, Flex: 1, MaxWidth: 40, MinTableWidth: 70, Cell: func(step *action.Step) text.Line {
			return text.Faint(s.groupTitles[step.Task.GroupID])
		}})
	}
	layout := table.Fit(width, columns...)
	lines := slices.Concat(s.head, screen.Indent(layout.Header()), s.steps.View(s.pageSize(room), layout.Lines))
	if step, ok := s.steps.Current(); ok && present.Why(verb, step) != "" {
		why := text.Styled(theme.Bold, present.StepName(verb, step)).Add(theme.Plain, ": "+present.Why(verb, step)).Wrap(width, 2)
		return present.Sections(lines, screen.Indent(why...))
	}
	return lines
}
