package session

import (
	"cmp"
	"context"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/draft"
	"taskdeck/model/internal/choice"
	"taskdeck/model/internal/lists"
)

// DraftOf reads a task's definition, and returns it prepared for the user to edit and run as a copy. Expired dependencies are dropped.
func (s *Session) DraftOf(ctx context.Context, task *model.Task) (draft.Draft, error) {
	return s.draftWithDependencies(ctx, task, func(model.State) bool { return true })
}

// draftWithDependencies is like DraftOf, but also drops each dependency whose state is not wanted.
func (s *Session) draftWithDependencies(ctx context.Context, task *model.Task, wanted func(model.State) bool) (draft.Draft, error) {
	definition, err := s.Definition(ctx, task.ID)
	if err != nil {
		return nil, err
	}
	existing, err := s.options.Deployment.Statuses(ctx, task.Dependencies)
	if err != nil {
		return nil, err
	}
	byID := lists.Index(existing, func(status model.Status) model.TaskID { return status.ID })
	dropped := lists.Matching(task.Dependencies, func(id model.TaskID) bool {
		status, exists := byID[id]
		return !exists || !wanted(status.State())
	})
	return draft.Draft(definition).ForEditing(task.ID, dropped, s.Now())
}

// RequestToCreate checks a definition, and returns the request that creates the task. If original is not nil, d is an edited copy of that task.
func RequestToCreate(d draft.Draft, original *model.Task) (Request, error) {
	facts, err := d.Facts()
	if err != nil {
		return Request{}, err
	}
	settings := Settings{Parameters: action.ForDraft(d)}
	if original == nil {
		return Request{Verb: model.Create, Settings: settings}, nil
	}
	if facts.Task.GroupID != "" {
		return Request{}, model.Faultf(model.BadUsage, "an edited copy gets a group of its own, so that it cannot pass for the task itself").Advise("Leave taskGroupId out.")
	}
	return Request{model.Edit, Choice{Tasks: []*model.Task{original}}, settings}, nil
}

// previewNewTask plans a verb whose only target is the task that it creates. That task gets its id here.
func (s *Session) previewNewTask(ctx context.Context, verb model.Verb, settings Settings) (*Preview, error) {
	facts, err := settings.Parameters.Draft().Facts()
	if err != nil {
		return nil, err
	}
	holdings, err := s.ReadHoldings(ctx)
	if err != nil {
		return nil, err
	}
	task := &facts.Task
	task.ID = model.TaskID(s.options.NewID())
	task.GroupID = cmp.Or(task.GroupID, task.ID.AsGroup())
	selection := action.Selection{Verb: verb, Targets: []action.Target{{Task: task, ByID: true}}, Named: true, Holdings: holdings, Parameters: settings.Parameters}
	if _, err := s.planInput.AddRelatedTasks(ctx, &selection, choice.Choice{}, nil); err != nil {
		return nil, err
	}
	p := &Preview{session: s}
	return p, p.makePlan(ctx, selection, settings.Lifted)
}
