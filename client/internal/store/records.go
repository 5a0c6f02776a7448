package store

import (
	"cmp"
	"encoding/json"
	"time"

	"taskdeck/client/internal/lists"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/intree"
	"taskdeck/model/journal"
	"taskdeck/model/scope"
)

// storedRecord is one line of a journal. docs/files.md explains each field of the types in this file.
type storedRecord struct {
	Version   int              `json:"version,omitempty"`
	Kind      journal.Kind     `json:"record"`
	Time      time.Time        `json:"time"`
	ClientID  string           `json:"clientId,omitempty"`
	Operation *storedOperation `json:"operation,omitempty"`
	Call      *storedCall      `json:"call,omitempty"`
	Tasks     []storedStep     `json:"tasks,omitempty"`
	Sweep     *storedSweep     `json:"sweep,omitempty"`
	Detail    string           `json:"detail,omitempty"`
}

type storedOperation struct {
	ID          journal.ID        `json:"operationId"`
	Verb        model.Verb        `json:"action"`
	RootURL     model.RootURL     `json:"rootUrl"`
	Subject     string            `json:"subject,omitempty"`
	Note        string            `json:"note,omitempty"`
	Named       bool              `json:"named,omitempty"`
	Lifted      []action.Reason   `json:"force,omitempty"`
	Parameters  action.Parameters `json:"parameters,omitempty"`
	Times       int               `json:"times,omitempty"`
	Priority    model.Priority    `json:"priority,omitempty"`
	Rule        *storedRule       `json:"rule,omitempty"`
	Route       action.Route      `json:"route,omitempty"`
	Concurrency int               `json:"concurrency,omitempty"`
}

// storedRule says which tasks a cancel of whole groups covers, so that tasks that join the groups later are cancelled too.
type storedRule struct {
	Groups   []model.GroupID     `json:"groups"`
	Projects model.ProjectFilter `json:"projects,omitempty"`
	Filter   string              `json:"filter,omitempty"`
	Seal     bool                `json:"seal,omitempty"`
	Outside  []model.TaskID      `json:"outside,omitempty"`
}

type storedCall struct {
	Verb     model.Verb      `json:"action"`
	Task     model.TaskID    `json:"taskId,omitempty"`
	Group    model.GroupID   `json:"taskGroupId"`
	Runs     *int            `json:"runs,omitempty"`
	Priority model.Priority  `json:"priority,omitempty"`
	Copy     model.TaskID    `json:"newTaskId,omitempty"`
	Hook     *storedHook     `json:"hook,omitempty"`
	Payload  json.RawMessage `json:"payload,omitempty"`
	Tasks    []model.TaskID  `json:"taskIds,omitempty"`
}

type storedHook struct {
	Group string `json:"hookGroupId"`
	ID    string `json:"hookId"`
}

// storedSweep is what was still unresolved when cancelled groups were last listed.
type storedSweep struct {
	Survivors []model.TaskID `json:"survivors,omitempty"`
	MayGrow   bool           `json:"mayGrow"`
}

// storedStep is what the operation does to one task. It has a StoredTask only in the record where its task first appears.
type storedStep struct {
	ID model.TaskID `json:"taskId"`
	*StoredTask
	Route       action.Route   `json:"route"`
	Access      model.Access   `json:"access"`
	SatisfiedBy []string       `json:"satisfiedBy,omitempty"`
	Missing     []string       `json:"missing,omitempty"`
	Outcome     action.Outcome `json:"outcome"`
	Reason      action.Reason  `json:"reason,omitempty"`
	Detail      string         `json:"detail,omitempty"`
	Made        int            `json:"made,omitempty"`
	Copies      []model.TaskID `json:"newTaskIds,omitempty"`
	ActionTask  model.TaskID   `json:"actionTaskId,omitempty"`
	NewGroup    model.GroupID  `json:"newTaskGroupId,omitempty"`
}

// StoredTask is the part of a step that is recorded once, when the task joins the operation. State and Runs are never updated.
// The type is exported only because encoding/json cannot fill an embedded pointer otherwise.
type StoredTask struct {
	GroupID            model.GroupID   `json:"taskGroupId"`
	Name               string          `json:"name"`
	ProjectID          model.ProjectID `json:"projectId"`
	SchedulerID        string          `json:"schedulerId"`
	Pool               string          `json:"taskQueueId"`
	State              string          `json:"state"`
	Runs               int             `json:"runs"`
	ByID               bool            `json:"byId,omitempty"`
	Needs              *scope.Expr     `json:"required,omitempty"`
	Guards             []action.Reason `json:"guards,omitempty"`
	Awaits             []model.TaskID  `json:"awaits,omitempty"`
	Passes             []model.TaskID  `json:"passes,omitempty"`
	Hook               *storedHook     `json:"hook,omitempty"`
	HookAction         string          `json:"hookAction,omitempty"`
	CopiedDependencies []model.TaskID  `json:"follows,omitempty"`
}

func toStoredRecord(r journal.Record) storedRecord {
	stored := storedRecord{Kind: r.Kind, Time: r.Time.UTC(), ClientID: r.ClientID, Detail: r.Detail, Sweep: (*storedSweep)(r.Sweep)}
	if r.Kind == journal.Begun {
		stored.Version = journalVersion
		stored.Operation = new(toStoredOperation(r.Header))
	}
	if c := r.Call; c.Verb != "" {
		stored.Call = &storedCall{Verb: c.Verb, Task: c.Task, Group: c.Group, Priority: c.Priority, Copy: c.Copy, Tasks: c.Tasks}
		if c.Task != "" {
			stored.Call.Runs = &c.Runs
		}
		if r.Kind == journal.Intended {
			stored.Call.Payload = c.Payload
		}
		if r.Kind == journal.Intended && c.Hook != (intree.Hook{}) {
			stored.Call.Hook = new(storedHook(c.Hook))
		}
	}
	stored.Tasks = lists.Map(r.Steps, func(s *action.Step) storedStep { return toStoredStep(s, r.Kind) })
	return stored
}

func toStoredOperation(h journal.Header) storedOperation {
	return storedOperation{h.ID, h.Verb, h.RootURL, h.Subject, h.Note, h.Named, h.Lifted, h.Parameters, h.Times, h.Priority, (*storedRule)(h.Rule), h.Route, h.Concurrency}
}

func (o storedOperation) header() journal.Header {
	return journal.Header{
		ID: o.ID, Verb: o.Verb, RootURL: o.RootURL, Subject: o.Subject, Note: o.Note, Named: o.Named,
		Lifted: o.Lifted, Parameters: o.Parameters, Times: o.Times, Priority: o.Priority,
		Rule: (*journal.Rule)(o.Rule), Route: o.Route, Concurrency: o.Concurrency,
	}
}

func toStoredStep(s *action.Step, kind journal.Kind) storedStep {
	firstAppearance := kind != journal.Noted
	t := s.Task
	step := storedStep{
		ID: t.ID, Route: s.Route, Access: s.Access, SatisfiedBy: s.SatisfiedBy, Missing: s.Missing,
		Outcome: s.Outcome, Reason: s.Reason, Detail: s.Detail, Made: s.Made, ActionTask: s.ActionTask, NewGroup: s.NewGroup,
	}
	// The ids of copies made by a hook are not known at first, so later records must carry them too.
	if firstAppearance || s.Route == action.ByHook {
		step.Copies = s.Copies
	}
	if !firstAppearance {
		return step
	}
	step.StoredTask = &StoredTask{
		GroupID: t.GroupID, Name: t.Name, ProjectID: t.ProjectID, SchedulerID: t.SchedulerID, Pool: t.Pool, State: t.State().String(), Runs: len(t.Runs),
		ByID: s.ByID, Needs: s.Needs, Guards: s.Guards, Awaits: s.Awaits, Passes: s.Passes, CopiedDependencies: s.CopiedDependencies,
	}
	if s.Route == action.ByHook {
		step.Hook, step.HookAction = new(storedHook(s.Offered.Hook)), s.Offered.Name
	}
	return step
}

// record converts the line, and reports whether it has every field that its kind needs.
func (s storedRecord) record() (journal.Record, bool) {
	r := journal.Record{Kind: s.Kind, Time: s.Time, ClientID: s.ClientID, Detail: s.Detail, Sweep: (*action.Sweep)(s.Sweep)}
	if s.Operation != nil {
		r.Header = s.Operation.header()
	}
	if c := s.Call; c != nil {
		r.Call = action.Call{Verb: c.Verb, Task: c.Task, Group: c.Group, Runs: *cmp.Or(c.Runs, new(0)), Priority: c.Priority, Copy: c.Copy, Tasks: c.Tasks}
		r.Call.Hook, r.Call.Payload = intree.Hook(*cmp.Or(c.Hook, &storedHook{})), c.Payload
	}
	for _, stored := range s.Tasks {
		step, ok := stored.step()
		if !ok || (stored.StoredTask == nil) != (s.Kind == journal.Noted) {
			return r, false
		}
		r.Steps = append(r.Steps, step)
	}
	switch s.Kind {
	case journal.Begun:
		return r, s.Version == journalVersion && s.Operation != nil
	case journal.Intended, journal.Withdrawn, journal.GroupSealed:
		return r, s.Call != nil
	case journal.Resumed, journal.Arrived, journal.Noted, journal.Paused, journal.Finished, journal.Abandoned:
		return r, true
	default:
		return r, false
	}
}

// step converts the entry, and reports whether it is valid.
func (s storedStep) step() (*action.Step, bool) {
	step := &action.Step{
		Task: &model.Task{Status: model.Status{ID: s.ID}}, Route: s.Route, Access: s.Access, SatisfiedBy: s.SatisfiedBy,
		Missing: s.Missing, Outcome: s.Outcome, Reason: s.Reason, Detail: s.Detail, Made: s.Made, Copies: s.Copies, ActionTask: s.ActionTask,
		NewGroup: s.NewGroup,
	}
	if s.ActionTask != "" && !model.IsID(string(s.ActionTask)) {
		return nil, false
	}
	t := s.StoredTask
	if t == nil {
		return step, s.Made >= 0
	}
	state, ok := model.ParseState(t.State)
	countsPossible := t.Runs >= 0 && t.Runs <= 2*model.MaxRuns && s.Made >= 0 && s.Made <= len(s.Copies)
	hookFitsRoute := (s.Route == action.ByHook) == (t.Hook != nil)
	if !ok || !model.IsID(string(s.ID)) || !countsPossible || !hookFitsRoute {
		return nil, false
	}
	step.ByID = t.ByID
	step.Needs = t.Needs
	step.Guards = t.Guards
	step.Awaits, step.Passes, step.CopiedDependencies = t.Awaits, t.Passes, t.CopiedDependencies
	if t.Hook != nil {
		step.Offered = &intree.Action{Name: t.HookAction, Hook: intree.Hook(*t.Hook)}
	}
	step.Task.Name = t.Name
	step.Task.Status = model.Status{
		ID: s.ID, GroupID: t.GroupID, ProjectID: t.ProjectID, SchedulerID: t.SchedulerID, Pool: t.Pool, Runs: make([]model.Run, t.Runs),
	}
	if t.Runs > 0 {
		step.Task.Runs[t.Runs-1].State = state
	}
	return step, true
}
