package why

import (
	"slices"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/filter"
	"taskdeck/model/session"
	"taskdeck/model/triage"
	"taskdeck/ui/internal/listing"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/text"
)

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
		if s.showAll {
			// The added rows are mostly below the visible ones.
			s.Host.Say(text.Plain("The list now also has the blocked and unfinished tasks: " + model.Count(len(s.unfiltered), "row") + " in all."))
		}
	case pressed == keymap.HandOff:
		s.OpenHandOff(s.choice)
	case pressed == keymap.RerunIntermittent:
		s.RerunIntermittent(s.choice)
		s.sayIntermittentLeftOut()
	case pressed == keymap.ChooseBase:
		s.AskForBase(s.choice.GroupsOf(), s.Refresh)
	case pressed == keymap.Filter:
		s.Host.Ask(listing.FilterPrompt(s.filter, filter.ParseForTasks, s.applyFilter))
	case pressed == keymap.Back && !s.filter.Empty():
		s.applyFilter(filter.Filter{})
	case pressed == keymap.ShowTasks && len(s.patterns) == 1:
		s.OpenPattern(s.patterns[0])
	case pressed == keymap.ShowTasks && len(s.patterns) > 1:
		s.Open(screen.Patterns{Patterns: s.patterns, Failures: s.triage.Failures(), Choice: s.choice})
	case pressed == keymap.ShowPools:
		s.Open(screen.Pools{Choice: session.Choice{Groups: s.choice.GroupsOf(), Projects: s.choice.Projects}})
	case pressed == keymap.ShowTimeline:
		s.Open(screen.Timeline{Choice: s.choice})
	case pressed == keymap.Revive && len(s.toRevive()) > 0:
		s.openPreview(change, s.toRevive()...)
	case isChange && len(s.chosen()) > 0:
		s.Open(screen.Preview{Change: change, Choice: session.Choice{Tasks: s.chosen(), Marked: true}, Confirmed: s.list.Unmark})
		listing.FactsOf(s.list, s.unfiltered, s.filter).WarnOfHiddenMarks(s.Host, "task")
	case !onRow:
		return s.list.Mark(pressed, 1)
	case pressed == keymap.SearchLogs:
		s.searchLogs()
	case pressed == keymap.FindSameError && s.WhyNot(pressed) == "":
		s.FindSameError(f.Root().Task)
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
		witness := judgment.Runs[0]
		s.Open(screen.LogOfRun(witness.Task, model.Push{Group: witness.Task.GroupID, Origin: model.Origin{Branch: witness.Branch, Revision: witness.Revision}}))
	case pressed == keymap.ShowLog:
		log := screen.LastLog(f.Task)
		log.Among = tasksOf(s.list.Rows())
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

// fix previews a finding's remedy, or says why it has none.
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
		s.Handle(keymap.Revive)
	default:
		s.openPreview(screen.Change{Verb: verb}, task)
	}
}

// toRevive lists the cancelled tasks in the group of the current row's Root. Revive reruns them together, so that they run in the order of
// their dependencies. The list is empty if rows are marked, since Revive then applies to the marked tasks.
func (s *whyScreen) toRevive() []*model.Task {
	f, onRow := s.list.Current()
	if !onRow || len(s.list.Marked(s.unfiltered)) > 0 {
		return nil
	}
	return lists.Matching(tasksOf(s.triage.Findings), func(task *model.Task) bool { return task.Canceled() && task.GroupID == f.Root().Task.GroupID })
}

// sayIntermittentLeftOut tells the user which intermittent failures RerunIntermittent leaves out because they are in other groups.
func (s *whyScreen) sayIntermittentLeftOut() {
	leftOut := lists.Matching(s.failures, func(task *model.Task) bool {
		judgment, _ := s.triage.VerdictOf(task)
		return judgment.Verdict.MayPassAgain() && !slices.Contains(s.choice.GroupsOf(), task.GroupID)
	})
	if len(leftOut) > 0 {
		s.Host.Say(text.Plain("Left out, as it is in another group: " + present.TaskNames(leftOut, 2) + ". Rerun that from its own row."))
	}
}

func (s *whyScreen) WhyNot(pressed keymap.Action) string {
	finding, onRow := s.list.Current()
	change, isChange := screen.ChangeOf(pressed)
	needsReport := []keymap.Action{keymap.HandOff, keymap.RerunIntermittent, keymap.ChooseBase, keymap.Filter, keymap.ShowTasks, keymap.ShowPools, keymap.ShowTimeline}
	switch {
	case s.triage.Report == nil && slices.Contains(needsReport, pressed):
		return screen.NotRead(s.err)
	case pressed == keymap.Revive && len(s.toRevive()) > 0:
		return s.WhyNotOnTasks(change.Verb, s.toRevive()...)
	case isChange:
		return s.WhyNotOnTasks(change.Verb, s.chosen()...)
	case pressed == keymap.RerunIntermittent && len(s.failures) == 0:
		return "no task has failed"
	case pressed == keymap.RerunIntermittent:
		return s.WhyNotOnTasks(model.Rerun, s.failures...)
	case pressed == keymap.ShowTasks:
		return screen.Unless(len(s.patterns) > 0, screen.NoPatterns)
	case pressed == keymap.Unmark:
		return screen.Unless(len(s.list.Marked(s.unfiltered)) > 0, screen.NoMarks)
	case onRow:
		return s.whyNotOnRow(finding, pressed)
	}
	return screen.NeedsRow(onRow, pressed, keymap.SearchLogs, keymap.ShowActions, keymap.Edit, keymap.Shell, keymap.Fix, keymap.Sample, keymap.ShowHistory,
		keymap.FindSameError, keymap.ShowEvidence, keymap.ShowLog, keymap.Open, keymap.Browse, keymap.Mark, keymap.MarkRange, keymap.MarkAll)
}

func (s *whyScreen) whyNotOnRow(finding *triage.Finding, pressed keymap.Action) string {
	switch pressed {
	case keymap.Fix:
		verb, task := s.triage.Remedy(finding)
		if len(s.list.Marked(s.unfiltered)) > 0 {
			return "it is for one task, and rows are marked"
		}
		if verb == "" {
			return "no action is known to help this task"
		}
		return s.WhyNotOnTasks(verb, task)
	case keymap.Sample:
		_, isMass := s.massFailureOf(finding)
		return screen.Unless(isMass, "a sample is only for ten or more tasks with one error")
	case keymap.ShowEvidence:
		judgment, _ := s.triage.VerdictOf(finding.Root().Task)
		return screen.Unless(len(judgment.Runs) > 0, "no other run was compared with it")
	case keymap.FindSameError:
		return s.WhyNotFindSameError(finding.Root().Task)
	case keymap.ShowLog:
		return screen.WhyNoLog(finding.Task)
	default:
		return ""
	}
}
