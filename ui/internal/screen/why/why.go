// Package why is the screen that explains failed groups. It tells the tasks that caused a failure from those that it blocked.
package why

import (
	"context"
	"slices"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/feed"
	"taskdeck/model/filter"
	"taskdeck/model/session"
	"taskdeck/model/triage"
	"taskdeck/model/watch"
	"taskdeck/ui/internal/listing"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
)

// maxLogs is how many failures' logs the screen reads for its patterns.
const maxLogs = 300

// place is what survives a change of identity.
type place struct {
	choice session.Choice
	// focus is the task that the user asked about, if any.
	focus model.TaskID
	// showAll lists consequences and active tasks too.
	showAll bool
	filter  filter.Filter
	list    *table.List[model.TaskID, *triage.Finding]
}

type whyScreen struct {
	screen.Base
	place
	diagnose watch.Look

	// triage has no report until the first diagnosis is in.
	triage     present.Triage
	err        error
	diagnosing bool
	// diagnosed are the groups as they were when the latest diagnosis began.
	diagnosed []*feed.Group
	repeats   present.Repeats
	patterns  []triage.Pattern
	// unfiltered are the rows before the filter narrows them.
	unfiltered []*triage.Finding
	groupNames screen.GroupNames
	verdicts   screen.VerdictReader
	// failures are those of the latest diagnosis on this session.
	failures []*model.Task
}

// New opens the screen.
func New(base screen.Base, request screen.Why) screen.Screen {
	list := table.NewList(func(f *triage.Finding) model.TaskID { return f.Task.ID })
	return place{choice: request.Choice, focus: request.Focus, list: list}.open(base, nil)
}

// open makes the screen. It shows the earlier report, if there is one, until its first diagnosis is in.
func (p place) open(base screen.Base, earlier *triage.Report) screen.Screen {
	current := base.Session
	for _, id := range p.choice.GroupsOf() {
		base.Go(func(ctx context.Context) { current.Store.Follow(ctx, id) })
	}
	return &whyScreen{
		Base: base, place: p, diagnose: current.Look(p.choice),
		triage: present.Triage{Report: earlier, ErrorOf: current.ErrorOf, LogProblem: current.LogProblem, VerdictOf: current.VerdictOf},
	}
}

func (s *whyScreen) Save() screen.Place {
	return screen.Place{Restore: func(base screen.Base) screen.Screen { return s.open(base, s.triage.Report) }}
}

// Crumb names the groups, unless the screen was opened on a task. Then an earlier crumb has named them.
func (s *whyScreen) Crumb() string {
	if s.focus != "" {
		return "Why"
	}
	return "Why: " + s.Session.Title(s.choice)
}

func (s *whyScreen) Mode() keymap.Mode { return keymap.WhyMode }
func (s *whyScreen) Busy() bool        { return s.triage.Report == nil && s.err == nil || s.verdicts.Busy() }

func (s *whyScreen) Refresh() {
	if s.triage.Report != nil {
		s.patterns = s.triage.DistinctPatterns()
		// An error line that has arrived may tell a copy from its original.
		s.fillList()
	}
	s.verdicts.Read(s.Base, s.failures, maxLogs, s.Refresh)
	groups, changed := s.GroupsSince(s.diagnosed, s.choice)
	if s.diagnosing || !changed {
		return
	}
	s.diagnosing = true
	s.diagnosed = groups
	s.Background(func(ctx context.Context) func() {
		// The groups are not listed afresh, since the screen follows them.
		report, err := s.diagnose(ctx, false)
		return func() {
			s.diagnosing = false
			s.err = err
			if err == nil {
				s.setReport(report)
			}
		}
	})
}

func (s *whyScreen) setReport(report *triage.Report) {
	first := s.triage.Report == nil
	s.triage.Report = report
	if s.groupNames == nil {
		s.groupNames = s.NamesOfGroups(s.choice.GroupsOf())
	}
	s.fillList()
	if f := report.Of(s.focus); first && f != nil {
		s.goTo(f.Root().Task.ID)
	}
	s.list.Follow = true
	failures := report.Failures()
	// The session keeps the error lines and has the screen redrawn. The read fails only when it is cancelled.
	s.Go(func(ctx context.Context) { _ = s.Session.ReadErrors(ctx, failures[:min(len(failures), maxLogs)]) })
	s.failures = failures
	if s.triage.Backlogs == nil {
		s.triage.Backlogs = map[string]int{}
		s.Background(func(ctx context.Context) func() {
			backlogs := s.Session.Backlogs(ctx, report)
			troubles := s.Session.PoolTroubles(ctx, report)
			return func() { s.triage.Backlogs, s.triage.Troubles = backlogs, troubles }
		})
	}
	s.Refresh()
}

// goTo puts the cursor on a task, and lists all tasks if it is not among the causes.
func (s *whyScreen) goTo(id model.TaskID) {
	for original, copies := range s.repeats {
		if slices.Contains(copies, id) {
			id = original
		}
	}
	found := s.list.Select(id)
	if !found {
		s.showAll = true
		s.fillList()
		s.list.Select(id)
	}
}

func (s *whyScreen) fillList() {
	rows := s.triage.Findings
	s.repeats = nil
	if !s.showAll {
		rows, s.repeats = s.triage.WithoutRepeats(lists.Matching(rows, (*triage.Finding).NeedsSomeone))
	}
	s.unfiltered = rows
	env := s.Session.FilterEnv()
	s.list.SetRows(lists.Matching(rows, func(f *triage.Finding) bool { return s.filter.Matches(f.Task, env) }))
}

func (s *whyScreen) applyFilter(f filter.Filter) {
	s.filter = f
	s.fillList()
}

// chosen is the tasks of the marked rows, or else that of the current row.
func (s *whyScreen) chosen() []*model.Task {
	return lists.Map(s.list.Chosen(s.unfiltered), func(f *triage.Finding) *model.Task { return f.Task })
}

// searchLogs searches those of the marked tasks, or else of all in the list.
func (s *whyScreen) searchLogs() {
	rows := s.list.Marked(s.unfiltered)
	if len(rows) == 0 {
		rows = s.list.Rows()
	}
	s.AskToSearchLogs(session.Choice{Tasks: lists.Map(rows, func(f *triage.Finding) *model.Task { return f.Task }), Marked: true})
}

// massFailureOf finds the pattern of many like failures that a finding's cause is part of.
func (s *whyScreen) massFailureOf(f *triage.Finding) (triage.Pattern, bool) {
	for _, p := range s.patterns {
		if p.Mass() && slices.Contains(p.Tasks, f.Root().Task) {
			return p, true
		}
	}
	return triage.Pattern{}, false
}

// remedyAction is the action whose key is offered for a finding's remedy. That is the verb's own, as on other screens, if it would do the same as Fix.
func (s *whyScreen) remedyAction(f *triage.Finding) keymap.Action {
	verb, task := s.triage.Remedy(f)
	if task == f.Task && !task.Canceled() && s.Host.Key(keymap.WhyMode, keymap.Action(verb)) != "" {
		return keymap.Action(verb)
	}
	return keymap.Fix
}

func (s *whyScreen) Hints() (hints screen.Hints) {
	if f, ok := s.list.Current(); ok {
		if verb, _ := s.triage.Remedy(f); verb != "" {
			hints = hints.Labelled(s.remedyAction(f), present.Imperative(verb))
		}
		_, mass := s.massFailureOf(f)
		judgment, known := s.triage.VerdictOf(f.Root().Task)
		hints = hints.AndIf(mass, keymap.Sample).And(keymap.ShowLog).AndIf(len(judgment.Runs) > 0, keymap.ShowEvidence).
			AndIf(judgment.LacksBase, keymap.ChooseBase).AndIf(known && !judgment.LacksBase, keymap.ShowHistory).
			AndIf(judgment.Verdict.MayPassAgain(), keymap.RerunIntermittent)
	}
	otherPane := "all tasks"
	if s.showAll {
		otherPane = "causes"
	}
	// Where there are patterns, a line above the list names their key already.
	return hints.And(keymap.HandOff).Labelled(keymap.NextPane, otherPane).AndIf(len(s.patterns) > 0, keymap.ShowTasks).
		And(keymap.Watch, keymap.Back, keymap.Open, keymap.Filter, keymap.Mark, keymap.SearchLogs, keymap.ShowPools, keymap.Browse)
}

func (s *whyScreen) openPreview(change screen.Change, tasks ...*model.Task) {
	s.Open(screen.Preview{Change: change, Choice: session.Choice{Tasks: tasks, Marked: true}})
}

func (s *whyScreen) Handle(pressed keymap.Action) bool {
	f, onRow := s.list.Current()
	change, isChange := screen.ChangeOf(pressed)
	switch {
	case pressed == keymap.Watch:
		s.Host.ToggleWatch(s.Session, s.choice)
	case s.triage.Report == nil:
		return false
	case pressed == keymap.NextPane || pressed == keymap.PreviousPane:
		s.showAll = !s.showAll
		s.fillList()
	case pressed == keymap.HandOff:
		s.handOff()
	case pressed == keymap.RerunIntermittent:
		s.RerunIntermittent(s.choice)
	case pressed == keymap.ChooseBase:
		s.AskForBase(s.choice.GroupsOf(), s.Refresh)
	case pressed == keymap.Filter:
		s.Host.Ask(listing.FilterPrompt(s.filter, filter.ParseForTasks, s.applyFilter))
	case pressed == keymap.Back && !s.filter.Empty():
		s.applyFilter(filter.Filter{})
	case pressed == keymap.ShowTasks && len(s.patterns) == 1:
		s.OpenTasks(s.patterns[0].Value, s.patterns[0].Tasks, nil)
	case pressed == keymap.ShowTasks && len(s.patterns) > 1:
		s.Open(screen.Patterns{Patterns: s.patterns, Failures: len(s.failures)})
	case pressed == keymap.ShowPools:
		s.Open(screen.Pools{Choice: session.Choice{Groups: s.choice.GroupsOf(), Projects: s.choice.Projects}})
	case pressed == keymap.ShowTimeline:
		s.Open(screen.Timeline{Choice: s.choice})
	case isChange && len(s.chosen()) > 0:
		s.Open(screen.Preview{Change: change, Choice: session.Choice{Tasks: s.chosen(), Marked: true}, Confirmed: s.list.Unmark})
	case !onRow:
		return s.list.Mark(pressed, 1)
	case pressed == keymap.SearchLogs:
		s.searchLogs()
	case screen.ForTask(pressed, f.Task) != nil:
		s.Open(screen.ForTask(pressed, f.Task))
	case pressed == keymap.Fix && len(s.list.Marked(s.unfiltered)) > 0:
		s.Host.Say(text.Plain("That key is for one task. Press " + s.Host.Key(keymap.WhyMode, keymap.Rerun) + " to rerun the marked tasks, or " +
			s.Host.Key(keymap.WhyMode, keymap.Unmark) + " to clear the marks."))
	case pressed == keymap.Fix:
		s.fix(f)
	case pressed == keymap.Sample && s.WhyNot(pressed) == "":
		pattern, _ := s.massFailureOf(f)
		s.openPreview(screen.Change{Verb: model.Rerun}, pattern.Sample()...)
	case pressed == keymap.ShowHistory:
		cause := f.Root().Task
		s.Open(screen.History{Choice: session.Choice{Groups: []model.GroupID{cause.GroupID}, Projects: s.choice.Projects}, Focus: cause.Name})
	case pressed == keymap.ShowEvidence && s.WhyNot(pressed) == "":
		judgment, _ := s.triage.VerdictOf(f.Root().Task)
		s.Open(screen.LogOfRun(judgment.Runs[0].Task))
	case pressed == keymap.ShowLog:
		log := screen.LastLog(f.Task)
		log.Among = lists.Map(s.list.Rows(), func(row *triage.Finding) *model.Task { return row.Task })
		s.Open(log)
	case pressed == keymap.Open:
		s.Open(screen.Task{Task: f.Task})
	case pressed == keymap.Browse:
		s.Host.Browse(s.Session.Identity().RootURL.TaskLink(f.Task.ID))
	default:
		page := s.pageSize(s.Host.Body())
		return s.list.Move(pressed, page) || s.list.Mark(pressed, page)
	}
	return true
}

// fix previews the action that would help a task, or says why none would.
func (s *whyScreen) fix(f *triage.Finding) {
	verb, task := s.triage.Remedy(f)
	_, judged := s.triage.VerdictOf(f.Root().Task)
	switch {
	case verb == "" && f.Root().Task.MustFailAgain():
		s.Host.Say(text.Plain(present.Capitalize(present.Meaning(action.WouldRepeat)) + "."))
	case verb == "" && judged:
		s.Host.Say(text.Plain(s.triage.Advice(f.Root()) + "."))
	case verb == "" && s.verdicts.Busy():
		s.Host.Say(text.Plain("The verdict is not in yet. Press " + s.Host.Key(keymap.WhyMode, keymap.Rerun) + " to rerun it anyway."))
	case verb == "":
		s.Host.Say(text.Plain("No action would help this task."))
	case action.TraitsOf(verb).AddsRuns && task.Canceled():
		// All the group's cancelled tasks are previewed together, so that they run in the order of their dependencies.
		revive, _ := screen.ChangeOf(keymap.Revive)
		found := lists.Map(s.triage.Findings, func(other *triage.Finding) *model.Task { return other.Task })
		canceled := lists.Matching(found, func(other *model.Task) bool { return other.Canceled() && other.GroupID == task.GroupID })
		s.openPreview(revive, canceled...)
	default:
		s.openPreview(screen.Change{Verb: verb}, task)
	}
}

// handOff copies the causes and what was done about them, as Markdown for a colleague.
func (s *whyScreen) handOff() {
	// The background work gets a copy of the triage, as Update goes on changing the original.
	t := s.triage
	s.Background(func(context.Context) func() {
		words := t.HandOff(s.Session.Title(s.choice), s.Session.Identity().RootURL, s.choice.GroupsOf(), s.Session.OperationsOn(t.Report), s.Session.Journal())
		return func() { s.Host.Copy("a Markdown summary", words) }
	})
}
