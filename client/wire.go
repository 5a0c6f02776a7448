package client

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"time"
	"unique"

	"taskdeck/model"
)

// The structs here keep only what taskdeck uses: for 100,000 tasks they take a
// ninth of the memory of the Taskcluster client's own.

// wireReply is a decoded reply that can tell whether it is the one asked for.
// Any JSON object decodes without error, also one from a server that is not Taskcluster.
type wireReply interface{ check() error }

// list is a JSON array that must be there, even if it is empty.
type list[T any] []T

func (l list[T]) present(name string) error {
	if l == nil {
		return invalidf("no %s", name)
	}
	return nil
}

func checkAll[T wireReply](name string, items list[T]) error {
	for _, item := range items {
		if err := item.check(); err != nil {
			return err
		}
	}
	return items.present(name)
}

// intern shares the strings that most tasks of a group have in common.
func intern[S ~string](s S) S { return S(unique.Make(string(s)).Value()) }

type wireRun struct {
	State          string          `json:"state"`
	ReasonCreated  model.RunReason `json:"reasonCreated"`
	ReasonResolved model.RunReason `json:"reasonResolved"`
	WorkerGroup    string          `json:"workerGroup"`
	WorkerID       string          `json:"workerId"`
	Scheduled      time.Time       `json:"scheduled"`
	Started        time.Time       `json:"started"`
	Resolved       time.Time       `json:"resolved"`
	TakenUntil     time.Time       `json:"takenUntil"`
}

// wirePlace is what a status and a definition both say of a task.
type wirePlace struct {
	TaskGroupID   model.GroupID   `json:"taskGroupId"`
	SchedulerID   string          `json:"schedulerId"`
	ProjectID     model.ProjectID `json:"projectId"`
	TaskQueueID   string          `json:"taskQueueId"`
	ProvisionerID string          `json:"provisionerId"`
	WorkerType    string          `json:"workerType"`
	Deadline      time.Time       `json:"deadline"`
	Expires       time.Time       `json:"expires"`
}

func checkID[S ~string](id S) error {
	if !model.IsID(string(id)) {
		return invalidf("the invalid id %q", string(id))
	}
	return nil
}

func (w wirePlace) status(id model.TaskID) model.Status {
	if w.TaskQueueID == "" {
		w.TaskQueueID = w.ProvisionerID + "/" + w.WorkerType
	}
	return model.Status{
		ID: id, GroupID: intern(w.TaskGroupID), SchedulerID: intern(cmp.Or(w.SchedulerID, "-")),
		ProjectID: intern(cmp.Or(w.ProjectID, model.NoProject)), Pool: intern(w.TaskQueueID),
		Deadline: w.Deadline, Expires: w.Expires,
	}
}

type wireStatus struct {
	wirePlace
	TaskID   model.TaskID   `json:"taskId"`
	Priority model.Priority `json:"priority"`
	Runs     []wireRun      `json:"runs"`
}

func (w wireStatus) check() error {
	for _, run := range w.Runs {
		if _, ok := model.ParseState(run.State); !ok {
			return invalidf("the unknown state %q", run.State)
		}
	}
	return cmp.Or(checkID(w.TaskID), checkID(w.TaskGroupID))
}

func (w wireStatus) status() model.Status {
	status := w.wirePlace.status(w.TaskID)
	status.Priority = intern(w.Priority)
	status.Runs = make([]model.Run, len(w.Runs))
	for i, run := range w.Runs {
		state, _ := model.ParseState(run.State)
		status.Runs[i] = model.Run{
			State: state, ReasonCreated: intern(run.ReasonCreated), ReasonResolved: intern(run.ReasonResolved),
			WorkerGroup: intern(run.WorkerGroup), WorkerID: run.WorkerID,
			Scheduled: run.Scheduled, Started: run.Started, Resolved: run.Resolved, TakenUntil: run.TakenUntil,
		}
	}
	return status
}

type wireDefinition struct {
	wirePlace
	Created      time.Time         `json:"created"`
	Dependencies []model.TaskID    `json:"dependencies"`
	Requires     string            `json:"requires"`
	Tags         map[string]string `json:"tags"`
	Metadata     struct {
		Name   string `json:"name"`
		Owner  string `json:"owner"`
		Source string `json:"source"`
	} `json:"metadata"`
	Routes  []string        `json:"routes"`
	Payload json.RawMessage `json:"payload"`
}

func (w wireDefinition) check() error {
	for _, id := range w.Dependencies {
		if err := checkID(id); err != nil {
			return err
		}
	}
	return checkID(w.TaskGroupID)
}

// originCache lets the tasks of one reply share their origin, which most have in common.
type originCache map[model.Origin]*model.Origin

func (c *originCache) of(w wireDefinition, status model.Status) *model.Origin {
	clues := model.Clues{Tags: w.Tags, Routes: w.Routes, Source: w.Metadata.Source, Pool: status.Pool, SchedulerID: status.SchedulerID}
	// Payloads are most of a reply, so only a decision task's and the first are decoded.
	if *c == nil || status.ID == status.GroupID.AsTask() {
		var payload struct {
			Env map[string]string `json:"env"`
		}
		// A payload may have any form; what can be read of it is used.
		_ = json.Unmarshal(w.Payload, &payload)
		clues.Env = payload.Env
	}
	origin := clues.Origin()
	if *c == nil {
		*c = originCache{}
	}
	if (*c)[origin] == nil {
		(*c)[origin] = &origin
	}
	return (*c)[origin]
}

func (w wireDefinition) task(status model.Status, origins *originCache) *model.Task {
	task := &model.Task{
		Status: status, Name: w.Metadata.Name, Owner: intern(w.Metadata.Owner),
		Own: origins.of(w, status), Created: w.Created, Dependencies: w.Dependencies, Tags: make([]model.Tag, 0, len(w.Tags)),
	}
	if w.Requires == model.AllResolved.String() {
		task.Requires = model.AllResolved
	}
	for _, key := range slices.Sorted(maps.Keys(w.Tags)) {
		task.Tags = append(task.Tags, model.Tag{Key: intern(key), Value: intern(w.Tags[key])})
	}
	return task
}

// wireStatusReply is the reply to status and to each action, and an entry of a batch.
type wireStatusReply struct {
	Status wireStatus `json:"status"`
}

func (w wireStatusReply) check() error { return w.Status.check() }

type wireTask struct {
	Status wireStatus     `json:"status"`
	Task   wireDefinition `json:"task"`
}

func (w wireTask) check() error { return cmp.Or(w.Status.check(), w.Task.check()) }

// wireTaskPage is a page of a group or of a task's dependents.
type wireTaskPage struct {
	Tasks             list[wireTask] `json:"tasks"`
	ContinuationToken string         `json:"continuationToken"`
	// These two come from v48 on, with a group's page.
	SchedulerID string `json:"schedulerId"`
	Sealed      string `json:"sealed"`
}

func (w wireTaskPage) check() error { return checkAll("tasks", w.Tasks) }

func (w wireTaskPage) page() model.Page {
	page := model.Page{Tasks: make([]*model.Task, len(w.Tasks)), Next: w.ContinuationToken}
	if w.Sealed != "" {
		page.Seal = model.Sealed
	} else if w.SchedulerID != "" {
		page.Seal = model.Unsealed
	}
	var origins originCache
	for i, entry := range w.Tasks {
		page.Tasks[i] = entry.Task.task(entry.Status.status(), &origins)
	}
	return page
}

type wireNamedDefinition struct {
	TaskID model.TaskID   `json:"taskId"`
	Task   wireDefinition `json:"task"`
}

func (w wireNamedDefinition) check() error { return cmp.Or(checkID(w.TaskID), w.Task.check()) }

// wireDefinitions is a batch of definitions, or a pool's pending or claimed list.
type wireDefinitions struct {
	Tasks             list[wireNamedDefinition] `json:"tasks"`
	ContinuationToken string                    `json:"continuationToken"`
}

func (w wireDefinitions) check() error { return checkAll("tasks", w.Tasks) }

type wireStatuses struct {
	Statuses          list[wireStatusReply] `json:"statuses"`
	ContinuationToken string                `json:"continuationToken"`
}

func (w wireStatuses) check() error { return checkAll("statuses", w.Statuses) }
