// Package draft makes the definitions of new tasks: copies, edited copies, and tasks from a file. It sends nothing.
//
// A parameter named top holds the top-level fields of a definition, such as scopes and payload.
package draft

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strings"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/document"
)

// MaxSize is the size of the largest definition, in bytes.
const MaxSize = document.MaxSize

// Draft is the definition of a task that has yet to be created, in the JSON that the queue takes.
type Draft []byte

// YAML is the definition for a person to read or edit.
func (d Draft) YAML() (string, error) { return document.YAML(d, nil) }

// Parse reads a definition in YAML or JSON. Every error begins with name, which says where the text came from.
func Parse(name, text string) (Draft, error) {
	data, err := document.Parse(name, text, kindAt)
	if err != nil {
		return nil, err
	}
	if _, err := Draft(data).Facts(); err != nil {
		fault := model.AsFault(err)
		return nil, model.Faultf(model.BadUsage, "%s: %s", name, fault.Cause).Advise("%s", fault.Advice)
	}
	return data, nil
}

// Set returns the definition with a new value at a path such as payload.env.DEBUG. input is the value as the user wrote it.
func (d Draft) Set(path, input string) (Draft, error) { return document.Set(d, path, input, kindAt) }

// topKinds has every top-level field that a definition may have, with the type of its value.
var topKinds = map[string]document.Kind{
	"taskQueueId": document.Text, "provisionerId": document.Text, "workerType": document.Text, "schedulerId": document.Text,
	"projectId": document.Text, "taskGroupId": document.Text, "dependencies": document.List, "requires": document.Text,
	"routes": document.List, "priority": document.Text, "retries": document.Number, "created": document.Text, "deadline": document.Text,
	"expires": document.Text, "scopes": document.List, "payload": document.Object, "metadata": document.Object,
	"tags": document.Object, "extra": document.Object,
}

// innerKinds has the fields below the top that the queue and the usual workers know. A star stands for any key or position.
var innerKinds = map[string]document.Kind{
	"dependencies.*": document.Text, "routes.*": document.Text, "scopes.*": document.Text, "tags.*": document.Text,
	"metadata.name": document.Text, "metadata.description": document.Text, "metadata.owner": document.Text, "metadata.source": document.Text,
	"payload.env": document.Object, "payload.env.*": document.Text, "payload.features": document.Object, "payload.features.*": document.Boolean,
	"payload.maxRunTime": document.Number,
}

// kindAt returns the type of value that a path takes, or document.Unknown.
func kindAt(path []string) document.Kind {
	switch {
	case len(path) == 0:
		return document.Object
	case len(path) == 1:
		return topKinds[path[0]]
	case len(path) > 2 && path[0] == "payload" && path[1] == "command":
		// A command is a list of texts, or of lists of texts.
		return document.Text
	}
	return cmp.Or(innerKinds[strings.Join(path, ".")], innerKinds[strings.Join(path[:len(path)-1], ".")+".*"])
}

// Facts are the parts of a definition that are needed to preview the task's creation.
type Facts struct {
	// Task has no id. Its GroupID is empty if the task is to have a group of its own.
	Task       model.Task
	Definition model.Definition
	// Caches names the caches that the task may write to.
	Caches []string
}

// checkedFields are the parts of a definition that Facts decodes, apart from its times. What is in the payload is for the worker to check.
type checkedFields struct {
	TaskQueueID   string            `json:"taskQueueId"`
	ProvisionerID string            `json:"provisionerId"`
	WorkerType    string            `json:"workerType"`
	SchedulerID   string            `json:"schedulerId"`
	ProjectID     model.ProjectID   `json:"projectId"`
	TaskGroupID   model.GroupID     `json:"taskGroupId"`
	Dependencies  []model.TaskID    `json:"dependencies"`
	Requires      string            `json:"requires"`
	Routes        []string          `json:"routes"`
	Scopes        []string          `json:"scopes"`
	Priority      model.Priority    `json:"priority"`
	Retries       int               `json:"retries"`
	Payload       object            `json:"payload"`
	Metadata      map[string]string `json:"metadata"`
	Tags          map[string]string `json:"tags"`
}

// Facts reads the definition. It returns an error for common mistakes that the queue would refuse. The queue's own checks go further.
func (d Draft) Facts() (Facts, error) {
	var top object
	var f checkedFields
	if err := cmp.Or(json.Unmarshal(d, &top), json.Unmarshal(d, &f)); err != nil {
		if mistyped, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && mistyped.Field != "" {
			return Facts{}, model.Faultf(model.BadUsage, "%s has the wrong type of value", model.Abridge(mistyped.Field))
		}
		return Facts{}, model.Faultf(model.BadUsage, "the definition is not a JSON object")
	}
	times, timesErr := timesOf(top)
	if err := cmp.Or(checkKeys(top), f.check(), timesErr); err != nil {
		return Facts{}, err
	}
	task := model.Task{
		Name: f.Metadata["name"], Owner: f.Metadata["owner"], Created: times.created, Dependencies: f.Dependencies,
		Status: model.Status{
			GroupID: f.TaskGroupID, SchedulerID: cmp.Or(f.SchedulerID, "-"), ProjectID: cmp.Or(f.ProjectID, model.NoProject),
			Pool: f.pool(), Deadline: times.deadline, Expires: times.expires,
		},
	}
	for key, value := range f.Tags {
		task.Tags = append(task.Tags, model.Tag{Key: key, Value: value})
	}
	slices.SortFunc(task.Tags, func(a, b model.Tag) int { return cmp.Compare(a.Key, b.Key) })
	if f.Requires == model.AllResolved.String() {
		task.Requires = model.AllResolved
	}
	definition := model.Definition{Scopes: f.Scopes, Routes: f.Routes, Priority: cmp.Or(f.Priority, model.Lowest), Document: d}
	return Facts{task, definition, cachesOf(f.Payload)}, nil
}

func (f checkedFields) pool() string { return cmp.Or(f.TaskQueueID, f.ProvisionerID+"/"+f.WorkerType) }

func checkKeys(top object) error {
	for _, key := range slices.Sorted(maps.Keys(top)) {
		if topKinds[key] == document.Unknown {
			return model.Faultf(model.BadUsage, "a task has no field %q", model.Abridge(key)).
				Advise("Did you mean %s?", model.Closest(key, slices.Sorted(maps.Keys(topKinds))))
		}
	}
	return nil
}

func (f checkedFields) check() error {
	refuse := func(format string, args ...any) error { return model.Faultf(model.BadUsage, format, args...) }
	provisioner, workerType, _ := strings.Cut(f.pool(), "/")
	namesTwoPools := f.ProvisionerID != "" && f.ProvisionerID != provisioner || f.WorkerType != "" && f.WorkerType != workerType
	switch {
	case provisioner == "" || workerType == "":
		return refuse("taskQueueId must name a pool, as in proj-example/ci")
	case namesTwoPools:
		return refuse("provisionerId and workerType name another pool than taskQueueId; leave them out")
	case f.Payload == nil:
		return refuse("payload is missing")
	case f.TaskGroupID != "" && !model.IsID(string(f.TaskGroupID)):
		return refuse("taskGroupId is not an id")
	// The queue still accepts "normal", its old name for the lowest priority.
	case f.Priority != "" && f.Priority != "normal" && !slices.Contains(model.Priorities(), f.Priority):
		return refuse("priority must be one of %s", model.Join(model.Priorities(), ", "))
	case !slices.Contains([]string{"", model.AllCompleted.String(), model.AllResolved.String()}, f.Requires):
		return refuse("requires must be %s or %s", model.AllCompleted, model.AllResolved)
	}
	for _, id := range f.Dependencies {
		if !model.IsID(string(id)) {
			return refuse("the dependency %q is not a task id", model.Abridge(string(id)))
		}
	}
	for _, key := range []string{"name", "description", "owner", "source"} {
		if _, given := f.Metadata[key]; !given {
			return refuse("metadata.%s is missing", key)
		}
	}
	return nil
}

// lifetime has the times of a definition. A missing time is zero.
type lifetime struct{ created, deadline, expires time.Time }

func timesOf(top object) (l lifetime, err error) {
	read := func(key string, into *time.Time) {
		if raw := top[key]; raw != nil && json.Unmarshal(raw, into) != nil {
			err = cmp.Or(err, error(model.Faultf(model.BadUsage, "%s must be a time, as in 2026-01-31T12:00:00.000Z", key)))
		}
	}
	read("created", &l.created)
	read("deadline", &l.deadline)
	read("expires", &l.expires)
	switch {
	case err != nil:
	case !l.deadline.IsZero() && l.deadline.Before(l.created):
		err = model.Faultf(model.BadUsage, "deadline is before created")
	case !l.expires.IsZero() && l.expires.Before(l.deadline):
		err = model.Faultf(model.BadUsage, "expires is before deadline")
	}
	return l, err
}

// object is a JSON object whose values are not decoded, so that big numbers keep every digit.
type object map[string]json.RawMessage

// set encodes a value under a key. It ignores errors, so the value must be one that can always be encoded as JSON.
func (o object) set(key string, value any) { o[key], _ = encode(value) }

// encode is json.Marshal without the escapes for HTML, which would make a script several times as long.
func encode(value any) ([]byte, error) {
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(value)
	return bytes.TrimSpace(out.Bytes()), err
}

// child returns the object under a key. It returns an empty object if the key is missing, or holds another type of value.
func (o object) child(key string) object {
	var child object
	if json.Unmarshal(o[key], &child) != nil || child == nil {
		return object{}
	}
	return child
}
