package progress

import (
	"cmp"
	"context"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/ui/internal/lists"
)

// With more than mostFollowed steps, the screen does not poll the started tasks. The task list of their group does that more cheaply.
const mostFollowed = 1000

// showsRuns reports whether the screen has the NOW column, with the current state of the tasks that the operation started.
func (s *progressScreen) showsRuns() bool {
	traits := action.TraitsOf(s.report.Verb)
	return s.live != nil && (traits.AddsRuns || traits.MakesNewTasks) && len(s.report.Steps) <= mostFollowed
}

// startedBy returns the tasks that a step has started, as far as the session knows them.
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

// followStartedTasks polls the tasks that the operation started. It waits until the operation has ended, as all of them are known then.
func (s *progressScreen) followStartedTasks() {
	if s.following || s.report.Running || !s.showsRuns() {
		return
	}
	s.following = true
	if tasks := lists.FlatMap(s.report.Steps, s.startedBy); len(tasks) > 0 {
		// After a failure to read, the last states stay on screen.
		s.Go(func(ctx context.Context) { s.Session.Store.FollowTasks(ctx, tasks, func(error) {}) })
	}
}
