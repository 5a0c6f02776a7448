// Package progress is the screen that gives each task's outcome in an operation, such as a confirmed rerun. An operation has a step
// for each task. A step that goes through a hook first creates an action task, which then does the work.
package progress

import (
	"cmp"
	"context"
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

// savedState is the part of the screen that is kept when the user signs in again, which reopens the screen on a new session.
type savedState struct {
	// live is an operation that this process started. recorded is an operation from the journal, shown if live is nil.
	live     *screen.Operation
	recorded *journal.Operation
	steps    *table.List[model.TaskID, *action.Step]
}

type progressScreen struct {
	screen.Base
	savedState
	report   action.Report
	stopping bool
	head     []text.Line
	// retriable are the tasks whose call failed or was refused, although the user's scopes may allow it.
	retriable []*model.Task
	// groupTitles has the title of each group that has a step.
	groupTitles map[model.GroupID]string
	// following is true once followStartedTasks has begun to poll, or has found nothing to poll.
	following bool
}

// New opens the screen.
func New(base screen.Base, request screen.Progress) screen.Screen {
	steps := table.NewList(func(step *action.Step) model.TaskID { return step.Task.ID })
	return savedState{live: request.Live, recorded: request.Recorded, steps: steps}.open(base)
}

func (state savedState) open(base screen.Base) screen.Screen {
	// A live operation is shown in the session that confirmed it, even after the user has signed in as someone else.
	if state.live != nil {
		base.Session = state.live.Session
	}
	return &progressScreen{Base: base, savedState: state}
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
		label := "open the new " + strings.TrimPrefix(model.Count(step.Made, "task"), "1 ")
		return screen.Keys().Labelled(keymap.Open, label).And(keymap.Watch, keymap.ShowLog, keymap.Back)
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
		title = present.OperationFacts(s.recorded.Summary(), present.Deployment(s.Session.Identity()), s.Session.Now(), width)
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
	// The titles are made only once, since steps that are added later bring no new group.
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

// pageSize leaves 4 rows for the column titles, and for the explanation of the current step below the list.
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
		s.Open(requestForNewTasks(s.newTasks(step)))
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

// newTasks are the tasks that a step has made. A retrigger's copies do not count, since its row stands for the original task.
func (s *progressScreen) newTasks(step *action.Step) []model.TaskID {
	if s.report.Verb == model.Retrigger {
		return nil
	}
	return step.Copies[:step.Made]
}

// subjectOf is the task that a step's row stands for: the step's only new task, or else the task that was acted on.
func (s *progressScreen) subjectOf(step *action.Step) model.TaskID {
	if made := s.newTasks(step); len(made) == 1 {
		return made[0]
	}
	return step.Task.ID
}

// taskToShow is the task that Open and ShowLog lead to. It prefers the action task when that task's log best explains what happened.
func (s *progressScreen) taskToShow(step *action.Step) model.TaskID {
	onlyLogTells := s.report.Verb == model.RunAction && step.Made != 1
	if step.ActionTask != "" && (step.Outcome != action.Done || onlyLogTells) {
		return step.ActionTask
	}
	return s.subjectOf(step)
}

// requestForNewTasks asks for the task list of the new tasks' group. The new tasks are marked, unless there are too many to look up.
func requestForNewTasks(ids []model.TaskID) screen.Lookup {
	const mostMarked = 200
	if len(ids) > mostMarked {
		ids = ids[:1]
	}
	refs := lists.Map(ids, func(id model.TaskID) model.Ref { return model.Ref{Kind: model.RefTask, ID: string(id)} })
	return screen.Lookup{Refs: refs, Then: func(found []feed.Found) []screen.Request {
		tasks := lists.Map(found, func(one feed.Found) *model.Task { return one.Task })
		return []screen.Request{screen.Tasks{Groups: []model.GroupID{tasks[0].GroupID}, Given: tasks}}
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
	if s.hasNowColumn() {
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

func (s *progressScreen) WhyNot(pressed keymap.Action) string {
	_, onRow := s.steps.Current()
	switch {
	case pressed == keymap.Stop:
		return screen.Unless(s.Busy(), "the action is not running here")
	case pressed == keymap.Retry && s.resumable():
		return ""
	case pressed == keymap.Retry && s.report.Running:
		return "the action is still running"
	case pressed == keymap.Retry:
		return screen.Unless(len(s.retriable) > 0, "there is nothing to retry")
	}
	return screen.NeedsRow(onRow, pressed, keymap.Open, keymap.ShowLog, keymap.Copy, keymap.Browse)
}

// With more than mostFollowed steps, the screen does not poll the started tasks. The task list of their group does that more cheaply.
const mostFollowed = 1000

// hasNowColumn reports whether the table shows the current state of the tasks that the operation started.
func (s *progressScreen) hasNowColumn() bool {
	traits := action.TraitsOf(s.report.Verb)
	return s.live != nil && (traits.AddsRuns || traits.MakesNewTasks) && len(s.report.Steps) <= mostFollowed
}

// startedBy returns the tasks that a step has started. It leaves out any that the session has not read yet.
func (s *progressScreen) startedBy(step *action.Step) (tasks []*model.Task) {
	ids := step.Copies[:step.Made]
	if step.Outcome == action.Done && !action.TraitsOf(s.report.Verb).MakesNewTasks {
		ids = []model.TaskID{step.Task.ID}
	}
	group := s.Session.Store.Group(cmp.Or(step.NewGroup, step.Task.GroupID))
	for _, id := range ids {
		if task := group.Task(id); task != nil {
			tasks = append(tasks, task)
		}
	}
	return tasks
}

// followStartedTasks polls the tasks that the operation started. Polling begins once the operation has ended and can start no more.
func (s *progressScreen) followStartedTasks() {
	if s.following || s.report.Running || !s.hasNowColumn() {
		return
	}
	s.following = true
	if tasks := lists.FlatMap(s.report.Steps, s.startedBy); len(tasks) > 0 {
		// After a failure to read, the last states stay on screen.
		s.Go(func(ctx context.Context) { s.Session.Store.FollowTasks(ctx, tasks, func(error) {}) })
	}
}
