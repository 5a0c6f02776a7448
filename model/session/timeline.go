package session

import (
	"context"

	"taskdeck/model"
	"taskdeck/model/timeline"
)

// Timeline says where the time of a choice's tasks went.
func (s *Session) Timeline(ctx context.Context, c Choice) (*timeline.Timeline, error) {
	defer s.Store.Hold(c.GroupsOf()...)()
	tasks, err := s.currentTasks(ctx, c)
	if err != nil {
		return nil, err
	}
	return timeline.Of(tasks, func(ids []model.TaskID) ([]*model.Task, error) {
		// A filter may have left out dependencies in the same group.
		return s.Dependencies(ctx, &model.Task{Status: tasks[0].Status, Dependencies: ids})
	}, s.Now())
}
