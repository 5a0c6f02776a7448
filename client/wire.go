package client

import (
	"cmp"
	"slices"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"taskdeck/model"
)

// The structs here keep only what taskdeck uses: for 100,000 tasks they take a
// ninth of the memory of the Taskcluster client's own.

// words has one copy of each string that tasks may have in common.
type words map[string]string

// share returns the copy in w, if there is a w.
func share[S ~string](w *words, s S) S {
	if w == nil {
		return s
	}
	if known, ok := (*w)[string(s)]; ok {
		return S(known)
	}
	if *w == nil {
		*w = words{}
	}
	(*w)[string(s)] = string(s)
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

func (w wirePlace) status(id model.TaskID, shared *words) model.Status {
	if w.TaskQueueID == "" {
		w.TaskQueueID = w.ProvisionerID + "/" + w.WorkerType
	}
	return model.Status{
		ID: id, GroupID: share(shared, w.TaskGroupID), SchedulerID: share(shared, cmp.Or(w.SchedulerID, "-")),
		ProjectID: share(shared, cmp.Or(w.ProjectID, model.NoProject)), Pool: share(shared, w.TaskQueueID),
		Deadline: w.Deadline, Expires: w.Expires,
	}
}

type wireStatus struct {
	wirePlace
	TaskID   model.TaskID   `json:"taskId"`
	Priority model.Priority `json:"priority"`
	Runs     list[wireRun]  `json:"runs"`
}

func (w wireStatus) check() error {
	for _, run := range w.Runs {
		if _, ok := model.ParseState(run.State); !ok {
			return invalidf("the unknown state %q", run.State)
		}
	}
	return cmp.Or(checkID(w.TaskID), checkID(w.TaskGroupID))
}

func (w wireStatus) status() model.Status { return w.sharing(nil) }

func (w wireStatus) sharing(shared *words) model.Status {
	status := w.wirePlace.status(w.TaskID, shared)
	status.Priority = share(shared, w.Priority)
	status.Runs = make([]model.Run, len(w.Runs))
	for i, run := range w.Runs {
		state, _ := model.ParseState(run.State)
		status.Runs[i] = model.Run{
			State: state, ReasonCreated: share(shared, run.ReasonCreated), ReasonResolved: share(shared, run.ReasonResolved),
			WorkerGroup: share(shared, run.WorkerGroup), WorkerID: run.WorkerID,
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
	Routes  []string       `json:"routes"`
	Payload jsontext.Value `json:"payload"`
	Extra   struct {
		Action jsontext.Value `json:"action"`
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

// converter makes the tasks of one reply, which share what they have in common.
type converter struct {
	words   words
	origins model.Origins
	begun   bool
}

func (c *converter) origin(w *wireDefinition, status *model.Status) *model.Origin {
	clues := model.Clues{Tags: w.Tags, Routes: w.Routes, Source: w.Metadata.Source, Pool: status.Pool, SchedulerID: status.SchedulerID}
	// Payloads are most of a reply, so only a decision task's and the first are decoded.
	if !c.begun || status.ID == status.GroupID.AsTask() {
		c.begun, clues.Env = true, environment(w.Payload)
	}
	return c.origins.Of(clues)
}

// task keeps no part of w but its strings, so w can be used again.
func (c *converter) task(w *wireDefinition, status model.Status) *model.Task {
	task := &model.Task{
		Status: status, Name: w.Metadata.Name, Owner: share(&c.words, w.Metadata.Owner), Created: w.Created, Action: w.action(),
		Own: c.origin(w, &status), Dependencies: make([]model.TaskID, len(w.Dependencies)), Tags: make([]model.Tag, 0, len(w.Tags)),
	}
	if w.Requires == model.AllResolved.String() {
		task.Requires = model.AllResolved
	}
	for i, id := range w.Dependencies {
		task.Dependencies[i] = share(&c.words, id)
	}
	for key, value := range w.Tags {
		// Taskgraph repeats each task's name as its label.
		if value == task.Name {
			value = task.Name
		} else {
			value = share(&c.words, value)
		}
		task.Tags = append(task.Tags, model.Tag{Key: share(&c.words, key), Value: value})
	}
	slices.SortFunc(task.Tags, func(a, b model.Tag) int { return cmp.Compare(a.Key, b.Key) })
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

// emptied keeps the room that the next entry can use again.
func (w *wireTask) emptied() wireTask {
	clear(w.Task.Tags)
	return wireTask{
		Status: wireStatus{Runs: w.Status.Runs[:0]},
		Task:   wireDefinition{Dependencies: w.Task.Dependencies[:0], Tags: w.Task.Tags, Routes: w.Task.Routes[:0], Payload: w.Task.Payload[:0]},
	}
}

// taskStream is a list of wireTask, each made a task as it arrives.
type taskStream list[*model.Task]

func (s *taskStream) UnmarshalJSONFrom(in *jsontext.Decoder) error {
	var c converter
	var entry wireTask
	return decodeList(in, (*list[*model.Task])(s), func(task **model.Task) error {
		entry = entry.emptied()
		if err := json.UnmarshalDecode(in, &entry); err != nil {
			return err
		}
		*task = c.task(&entry.Task, entry.Status.sharing(&c.words))
		return entry.check()
	})
}

// wireTaskPage is a page of a group or of a task's dependents.
type wireTaskPage struct {
	Tasks             taskStream `json:"tasks"`
	ContinuationToken string     `json:"continuationToken"`
	// These two come from v48 on, with a group's page.
	SchedulerID string `json:"schedulerId"`
	Sealed      string `json:"sealed"`
}

func (w wireTaskPage) check() error { return list[*model.Task](w.Tasks).present("tasks") }

func (w wireTaskPage) page() model.Page {
	page := model.Page{Tasks: w.Tasks, Next: w.ContinuationToken}
	if w.Sealed != "" {
		page.Seal = model.Sealed
	} else if w.SchedulerID != "" {
		page.Seal = model.Unsealed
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
