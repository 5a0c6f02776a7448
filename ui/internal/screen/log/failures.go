package log

import (
	"cmp"
	"slices"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/ui/internal/lists"
)

// failureSequenceOf narrows some tasks to the failures that have a log, and the screen's own task. If tasks is nil, it uses the task's group.
func (s *logScreen) failureSequenceOf(tasks []*model.Task) []*model.Task {
	wanted := func(task *model.Task) bool {
		return task.ID == s.task.ID || task.WentWrong() && !task.LastRun().Started.IsZero() && !task.Replaced
	}
	if tasks != nil {
		return lists.Matching(tasks, wanted)
	}
	failures := lists.Matching(s.Session.Store.Group(s.task.GroupID).Tasks, wanted)
	slices.SortFunc(failures, func(a, b *model.Task) int { return cmp.Or(a.Urgency()-b.Urgency(), model.CompareNames(a.Name, b.Name)) })
	return failures
}

// otherFailure is the failed task that NextFailure or EarlierFailure leads to, or nil if there is none in that direction.
func (s *logScreen) otherFailure(pressed keymap.Action) *model.Task {
	here := slices.IndexFunc(s.failureSequence, func(task *model.Task) bool { return task.ID == s.task.ID })
	other := here + 1
	if pressed == keymap.EarlierFailure {
		other = here - 1
	}
	if other < 0 || other >= len(s.failureSequence) {
		return nil
	}
	return s.failureSequence[other]
}
