package session

import (
	"bytes"
	"context"
	"encoding/json"

	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/intree"
)

// Dependencies reads those of a task's dependencies that still exist.
func (s *Session) Dependencies(ctx context.Context, task *model.Task) ([]*model.Task, error) {
	group := s.Store.Group(task.GroupID)
	var known []*model.Task
	var others []model.TaskID
	for _, id := range task.Dependencies {
		if dependency := group.Task(id); dependency != nil {
			known = append(known, dependency)
		} else {
			others = append(others, id)
		}
	}
	read, err := s.o.Deployment.Tasks(ctx, others)
	return append(known, read...), err
}

// Dependents reads the tasks of any group that depend directly on a task.
func (s *Session) Dependents(ctx context.Context, id model.TaskID) ([]*model.Task, error) {
	return s.o.Deployment.Dependents(ctx, id)
}

// Definition reads a task's whole definition, as indented JSON.
func (s *Session) Definition(ctx context.Context, id model.TaskID) (string, error) {
	definitions, err := s.o.Deployment.Definitions(ctx, []model.TaskID{id})
	if err != nil {
		return "", err
	}
	if _, ok := definitions[id]; !ok {
		return "", model.Faultf(model.NotFound, "task %s no longer exists", id)
	}
	var indented bytes.Buffer
	err = json.Indent(&indented, definitions[id].Document, "", "  ")
	return indented.String(), err
}

// Artifacts lists the artifacts of one run.
func (s *Session) Artifacts(ctx context.Context, id model.TaskID, run int) ([]model.Artifact, error) {
	return s.o.Deployment.Artifacts(ctx, id, run)
}

func (s *Session) listAfresh(ctx context.Context, id model.GroupID) ([]*model.Task, error) {
	group, err := s.Store.List(ctx, id, feed.ListOptions{})
	if err != nil {
		return nil, err
	}
	return group.Tasks, nil
}

func (s *Session) diagnoseAction(ctx context.Context, status model.Status, hook intree.Hook) error {
	return s.errors.DiagnoseAction(ctx, status, hook)
}

// Backlog is the queue's count of the tasks that wait for a pool's workers.
func (s *Session) Backlog(ctx context.Context, pool string) (int, error) {
	return s.o.Deployment.PendingCount(ctx, pool)
}
