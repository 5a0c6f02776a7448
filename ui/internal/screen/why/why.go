// Package why is the screen that explains failed groups. It separates the tasks that failed by themselves from those that they block.
//
// Each row is a finding: the diagnosis of one task. A finding's Root is the task at the start of the chain that blocks it.
// A pattern is something that several failures share, such as an error or a worker. A remedy is the verb, such as rerun, that would help.
// A failure's verdict says whether it is new, or also happens on the base, which is the branch that the change will land on.
package why

import (
	"context"
	"slices"
	"time"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/feed"
	"taskdeck/model/filter"
	"taskdeck/model/session"
	"taskdeck/model/triage"
	"taskdeck/model/watch"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/table"
)

// poolReadPause is the least time between reads of the pools, since a busy group is diagnosed again at every change.
const poolReadPause = time.Minute

// savedState is the part of the screen that is kept when the user signs in again, which reopens the screen on a new session.
type savedState struct {
	choice session.Choice
	// focus is the task that the user asked about, if any.
	focus model.TaskID
	// showAll is true if every finding has a row. Otherwise only those that need someone to act are listed, and repeats share a row.
	showAll bool
	filter  filter.Filter
	list    *table.List[model.TaskID, *triage.Finding]
}

type whyScreen struct {
	screen.Base
	savedState
	diagnose watch.Look

	// triage has no report until the first diagnosis is in.
	triage     present.Triage
	err        error
	diagnosing bool
	// diagnosed are the groups as they were when the latest diagnosis began.
	diagnosed []*feed.Group
	// causesElsewhere are the tasks in other groups that any diagnosis so far has found to block the chosen tasks.
	causesElsewhere []*model.Task
	// repeats are the copies of a task that failed in the same way, and so share its row.
	repeats  present.Repeats
	patterns []triage.Pattern
	// unfiltered are the rows before the filter narrows them.
	unfiltered []*triage.Finding
	groupNames screen.GroupNames
	verdicts   screen.VerdictReader
	// failures are the failed tasks of the latest diagnosis. After a new sign-in there are none until this screen has diagnosed again.
	failures []*model.Task
	// readingPools is true while a read by readPools is under way. poolsReadAt is when the latest read ended.
	readingPools bool
	poolsReadAt  time.Time
}

// New opens the screen.
func New(base screen.Base, request screen.Why) screen.Screen {
	list := table.NewList(func(f *triage.Finding) model.TaskID { return f.Task.ID })
	return savedState{choice: request.Choice, focus: request.Focus, list: list}.open(base, nil)
}

// open makes the screen. It shows the earlier report, if there is one, until its first diagnosis is in.
func (state savedState) open(base screen.Base, earlier *triage.Report) screen.Screen {
	current := base.Session
	base.FollowGroups(state.choice.GroupsOf())
	return &whyScreen{
		Base: base, savedState: state, diagnose: current.Look(state.choice),
		triage: present.NewTriage(current, earlier),
	}
}

func (s *whyScreen) Save() screen.Place {
	return screen.Place{Restore: func(base screen.Base) screen.Screen { return s.open(base, s.triage.Report) }}
}

// Crumb leaves out the groups' names when the screen was opened on a task, since an earlier crumb has them.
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
		// A newly read error line may show that a copy failed differently from its original, and needs a row of its own.
		s.fillList()
	}
	s.verdicts.Read(s.Base, s.failures, screen.MaxFailuresExamined, s.Refresh)
	groups, changed := s.GroupsSince(s.diagnosed, session.Choice{Groups: s.choice.GroupsOf(), Tasks: s.causesElsewhere})
	if s.diagnosing || !changed {
		return
	}
	s.diagnosing = true
	s.diagnosed = groups
	s.Background(func(ctx context.Context) func() {
		// The groups are not listed afresh, since FollowGroups keeps them up to date.
		const listAfresh = false
		report, err := s.diagnose(ctx, listAfresh)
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
	s.followCausesElsewhere(report)
	failures := report.Failures()
	// The session keeps the error lines and has the screen redrawn. The read fails only when it is cancelled.
	s.Go(func(ctx context.Context) {
		_ = s.Session.ReadErrors(ctx, lists.First(failures, screen.MaxFailuresExamined))
	})
	s.failures = failures
	s.readPools(report)
	s.Refresh()
}

// readPools finds out why tasks are pending: how many tasks wait in their worker pools, and what is wrong with those pools.
func (s *whyScreen) readPools(report *triage.Report) {
	if s.readingPools || time.Since(s.poolsReadAt) < poolReadPause {
		return
	}
	s.readingPools = true
	s.Background(func(ctx context.Context) func() {
		backlogs := s.Session.Backlogs(ctx, report)
		troubles := s.Session.PoolTroubles(ctx, report)
		return func() {
			s.triage.Backlogs, s.triage.Troubles = backlogs, troubles
			s.readingPools, s.poolsReadAt = false, time.Now()
		}
	})
}

// followCausesElsewhere keeps the blocking tasks in other groups up to date, so that rerunning such a task leads to a new diagnosis.
func (s *whyScreen) followCausesElsewhere(report *triage.Report) {
	chosenGroups := s.choice.GroupsOf()
	added := tasksOf(lists.Matching(report.Findings, func(f *triage.Finding) bool {
		isFollowed := func(task *model.Task) bool { return task.ID == f.Task.ID }
		return f.Root() == f && !slices.Contains(chosenGroups, f.Task.GroupID) && !slices.ContainsFunc(s.causesElsewhere, isFollowed)
	}))
	if len(added) > 0 {
		s.causesElsewhere = append(s.causesElsewhere, added...)
		// Errors are ignored: the screen goes on showing the latest diagnosis.
		s.Go(func(ctx context.Context) { s.Session.Store.FollowTasks(ctx, added, func(error) {}) })
	}
}

// goTo puts the cursor on the row that stands for a task, and turns on showAll if there is no such row.
func (s *whyScreen) goTo(id model.TaskID) {
	for original, copies := range s.repeats {
		if slices.Contains(copies, id) {
			id = original
		}
	}
	if found := s.list.Select(id); !found {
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

func tasksOf(findings []*triage.Finding) []*model.Task {
	return lists.Map(findings, func(f *triage.Finding) *model.Task { return f.Task })
}

// chosen is the tasks of the marked rows, or else that of the current row.
func (s *whyScreen) chosen() []*model.Task { return tasksOf(s.list.Chosen(s.unfiltered)) }

// searchLogs searches the logs of the marked tasks, or else of all in the list.
func (s *whyScreen) searchLogs() {
	rows := s.list.Marked(s.unfiltered)
	if len(rows) == 0 {
		rows = s.list.Rows()
	}
	s.AskToSearchLogs(session.Choice{Tasks: tasksOf(rows), Marked: true})
}

// massFailureOf finds the mass failure that includes f's Root: an error shared by so many tasks that only a few should be rerun at first.
func (s *whyScreen) massFailureOf(f *triage.Finding) (triage.Pattern, bool) {
	for _, p := range s.patterns {
		if p.Mass() && slices.Contains(p.Tasks, f.Root().Task) {
			return p, true
		}
	}
	return triage.Pattern{}, false
}

// remedyAction picks the key to offer for a finding's remedy. A key that users know from other screens, such as Rerun or Revive,
// is preferred to Fix, the key that carries out any remedy.
func (s *whyScreen) remedyAction(f *triage.Finding) keymap.Action {
	verb, task := s.triage.Remedy(f)
	if action.TraitsOf(verb).AddsRuns && task.Canceled() && s.Host.Key(keymap.WhyMode, keymap.Revive) != "" {
		return keymap.Revive
	}
	if task == f.Task && !task.Canceled() && s.Host.Key(keymap.WhyMode, keymap.Action(verb)) != "" {
		return keymap.Action(verb)
	}
	return keymap.Fix
}

func (s *whyScreen) Hints() (hints screen.Hints) {
	if f, ok := s.list.Current(); ok {
		// An action takes the marked rows, so the current row's remedy would mislead.
		if len(s.list.Marked(s.unfiltered)) > 0 {
			hints = hints.And(keymap.Rerun, keymap.Retrigger, keymap.Unmark)
		} else if verb, _ := s.triage.Remedy(f); verb != "" {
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
	// A narrow footer drops the later hints. ShowTasks, which opens the patterns, can be among them: a line above the list names its key too.
	return hints.And(keymap.HandOff).Labelled(keymap.NextPane, otherPane).AndIf(len(s.patterns) > 0, keymap.ShowTasks).
		And(keymap.Watch, keymap.Back, keymap.Open, keymap.Filter, keymap.Mark, keymap.SearchLogs, keymap.FindSameError, keymap.ShowPools, keymap.Browse)
}
