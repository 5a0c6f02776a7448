package why

import (
	"slices"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/triage"
	"taskdeck/ui/internal/screen"
)

func (s *whyScreen) WhyNot(pressed keymap.Action) string {
	finding, onRow := s.list.Current()
	change, isChange := screen.ChangeOf(pressed)
	needsReport := []keymap.Action{keymap.HandOff, keymap.RerunIntermittent, keymap.ChooseBase, keymap.Filter, keymap.ShowTasks, keymap.ShowPools, keymap.ShowTimeline}
	switch {
	case s.triage.Report == nil && slices.Contains(needsReport, pressed):
		return screen.NotRead(s.err)
	case isChange:
		return s.WhyNotOnTasks(change.Verb, s.chosen()...)
	case pressed == keymap.RerunIntermittent && len(s.failures) == 0:
		return "no task has failed"
	case pressed == keymap.RerunIntermittent:
		return s.WhyNotOnTasks(model.Rerun, s.failures...)
	case pressed == keymap.ShowTasks:
		return screen.Unless(len(s.patterns) > 0, "no failures are known to be alike")
	case pressed == keymap.Unmark:
		return screen.Unless(len(s.list.Marked(s.unfiltered)) > 0, screen.NoMarks)
	case onRow:
		return s.whyNotOn(finding, pressed)
	}
	return screen.NeedsRow(false, pressed, keymap.SearchLogs, keymap.ShowActions, keymap.Edit, keymap.Shell, keymap.Fix, keymap.Sample, keymap.ShowHistory,
		keymap.ShowEvidence, keymap.ShowLog, keymap.Open, keymap.Browse, keymap.Mark, keymap.MarkRange, keymap.MarkAll)
}

func (s *whyScreen) whyNotOn(finding *triage.Finding, pressed keymap.Action) string {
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
		return screen.Unless(isMass, "too few tasks fail in this way")
	case keymap.ShowEvidence:
		judgment, _ := s.triage.VerdictOf(finding.Root().Task)
		return screen.Unless(len(judgment.Runs) > 0, "no other run was compared with it")
	case keymap.ShowLog:
		return screen.WhyNoLog(finding.Task)
	default:
		return ""
	}
}
