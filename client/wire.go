package client

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"taskdeck/model"
)

// A type whose name begins with wire is JSON as a service sends it, with only the fields that taskdeck uses.
// For 100,000 tasks these types take a ninth of the memory of the Taskcluster client's own.

// internTable has one copy of each string that tasks may have in common.
type internTable map[string]string

// intern returns the table's copy of s, and adds s if the table has none.
func intern[S ~string](table internTable, s S) S {
	if known, ok := table[string(s)]; ok {
		return S(known)
	}
	table[string(s)] = string(s)
	return s
}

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

// wireTaskBase has the fields that a status and a definition share.
type wireTaskBase struct {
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
		return invalidReply(fmt.Sprintf("the invalid id %q", id))
	}
	return nil
}

func (w wireTaskBase) status(id model.TaskID, table internTable) model.Status {
	if w.TaskQueueID == "" {
		w.TaskQueueID = w.ProvisionerID + "/" + w.WorkerType
	}
	return model.Status{
		ID: id, GroupID: intern(table, w.TaskGroupID), SchedulerID: intern(table, cmp.Or(w.SchedulerID, "-")),
		ProjectID: intern(table, cmp.Or(w.ProjectID, model.NoProject)), Pool: intern(table, w.TaskQueueID),
		Deadline: w.Deadline, Expires: w.Expires,
	}
}

type wireStatus struct {
	wireTaskBase
	TaskID   model.TaskID   `json:"taskId"`
	Priority model.Priority `json:"priority"`
	Runs     list[wireRun]  `json:"runs"`
}

func (w wireStatus) check() error {
	for _, run := range w.Runs {
		if _, ok := model.ParseState(run.State); !ok {
			return invalidReply(fmt.Sprintf("the unknown state %q", run.State))
		}
	}
	return cmp.Or(checkID(w.TaskID), checkID(w.TaskGroupID))
}

func (w wireStatus) status(table internTable) model.Status {
	status := w.wireTaskBase.status(w.TaskID, table)
	status.Priority = intern(table, w.Priority)
	status.Runs = make([]model.Run, len(w.Runs))
	for i, run := range w.Runs {
		state, _ := model.ParseState(run.State)
		status.Runs[i] = model.Run{
			State: state, ReasonCreated: intern(table, run.ReasonCreated), ReasonResolved: intern(table, run.ReasonResolved),
			WorkerGroup: intern(table, run.WorkerGroup), WorkerID: run.WorkerID,
			Scheduled: run.Scheduled, Started: run.Started, Resolved: run.Resolved, TakenUntil: run.TakenUntil,
		}
	}
	return status
}

type wireDefinition struct {
	wireTaskBase
	Created      time.Time         `json:"created"`
	Dependencies []model.TaskID    `json:"dependencies"`
	Requires     string            `json:"requires"`
	Tags         map[string]string `json:"tags"`
	Metadata     struct {
		Name   string `json:"name"`
		Owner  string `json:"owner"`
		Source string `json:"source"`
	} `json:"metadata"`
	Routes  []string       `json:"routes"`
	Payload jsontext.Value `json:"payload"`
	Extra   struct {
		Action      jsontext.Value `json:"action"`
		GitHubEvent jsontext.Value `json:"github_event"`
	} `json:"extra"`
}

func (w wireDefinition) check() error {
	for _, id := range w.Dependencies {
		if err := checkID(id); err != nil {
			return err
		}
	}
	return checkID(w.TaskGroupID)
}

// converter makes the tasks of one reply. To save memory, they share equal strings and origins.
type converter struct {
	table               internTable
	origins             model.Origins // an origin is the project, repository and revision that a task belongs to
	firstPayloadDecoded bool
}

func newConverter() *converter { return &converter{table: internTable{}} }

// origin infers where a task comes from.
func (c *converter) origin(w *wireDefinition, status *model.Status) *model.Origin {
	clues := model.Clues{Tags: w.Tags, Routes: w.Routes, Source: w.Metadata.Source, Pool: status.Pool, SchedulerID: status.SchedulerID}
	// Payloads make up most of a reply, so they are decoded only for the first task, and for decision and action tasks.
	if !c.firstPayloadDecoded || status.ID == status.GroupID.AsTask() || len(w.Extra.Action) > 0 {
		c.firstPayloadDecoded = true
		clues.Env = payloadEnv(w.Payload)
		maps.Copy(clues.Env, eventVariables(w.Extra.GitHubEvent))
	}
	return c.origins.Of(clues)
}

// task makes a task from a definition and a status. It keeps no slice or map of w, so the caller may reuse w.
func (c *converter) task(w *wireDefinition, status model.Status) *model.Task {
	task := &model.Task{
		Status: status, Name: w.Metadata.Name, Owner: intern(c.table, w.Metadata.Owner), Created: w.Created, Action: w.action(),
		Own: c.origin(w, &status), Dependencies: make([]model.TaskID, len(w.Dependencies)), Tags: make([]model.Tag, 0, len(w.Tags)),
	}
	if w.Requires == model.AllResolved.String() {
		task.Requires = model.AllResolved
	}
	for i, id := range w.Dependencies {
		task.Dependencies[i] = intern(c.table, id)
	}
	for key, value := range w.Tags {
		// Taskgraph repeats each task's name in its label tag. Assigning the equal string shares the name's memory, without growing the table.
		if value == task.Name {
			value = task.Name
		} else {
			value = intern(c.table, value)
		}
		task.Tags = append(task.Tags, model.Tag{Key: intern(c.table, key), Value: value})
	}
	slices.SortFunc(task.Tags, func(a, b model.Tag) int { return cmp.Compare(a.Key, b.Key) })
	return task
}

// wireStatusReply is the reply to the status call and to each call that changes a task. It is also an entry of a batch.
type wireStatusReply struct {
	Status wireStatus `json:"status"`
}

func (w wireStatusReply) check() error { return w.Status.check() }

type wireTask struct {
	Status wireStatus     `json:"status"`
	Task   wireDefinition `json:"task"`
}

func (w wireTask) check() error { return cmp.Or(w.Status.check(), w.Task.check()) }

// recycle returns an empty entry that reuses the slices and the map of w.
func (w *wireTask) recycle() wireTask {
	clear(w.Task.Tags)
	empty := wireTask{
		Status: wireStatus{Runs: w.Status.Runs[:0]},
		Task:   wireDefinition{Dependencies: w.Task.Dependencies[:0], Tags: w.Task.Tags, Routes: w.Task.Routes[:0], Payload: w.Task.Payload[:0]},
	}
	empty.Task.Extra.GitHubEvent = w.Task.Extra.GitHubEvent[:0]
	return empty
}

// taskStream decodes a JSON list of wireTask. It converts each entry as it arrives, so that only one wireTask is ever in memory.
type taskStream list[*model.Task]

func (s *taskStream) UnmarshalJSONFrom(in *jsontext.Decoder) error {
	c := newConverter()
	var entry wireTask
	return decodeList(in, (*list[*model.Task])(s), func(task **model.Task) error {
		entry = entry.recycle()
		if err := json.UnmarshalDecode(in, &entry); err != nil {
			return err
		}
		*task = c.task(&entry.Task, entry.Status.status(c.table))
		return entry.check()
	})
}

// wireTaskPage is a page of a group or of a task's dependents.
type wireTaskPage struct {
	Tasks             taskStream `json:"tasks"`
	ContinuationToken string     `json:"continuationToken"`
	// SchedulerID and Sealed come with a group's page, from v48 on.
	SchedulerID string `json:"schedulerId"`
	Sealed      string `json:"sealed"`
}

func (w wireTaskPage) check() error { return required(w.Tasks != nil, "tasks") }

func (w wireTaskPage) page() model.Page {
	page := model.Page{Tasks: w.Tasks, Next: w.ContinuationToken}
	if w.Sealed != "" {
		page.Seal = model.Sealed
	} else if w.SchedulerID != "" {
		// Only a queue that can seal groups sends the scheduler's id with a page.
		page.Seal = model.Unsealed
	}
	return page
}

// wireNamedDefinition is an entry of a batch of definitions, or of a pool's pending or claimed list.
type wireNamedDefinition[D wireReply] struct {
	TaskID model.TaskID `json:"taskId"`
	Task   D            `json:"task"`
}

func (w wireNamedDefinition[D]) check() error { return cmp.Or(checkID(w.TaskID), w.Task.check()) }
