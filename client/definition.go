package client

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
)

// maxLead is the furthest ahead that every queue lets a deadline be, less some
// room for the two clocks to differ.
const maxLead = 5*24*time.Hour - time.Minute

// wireDocument is a task definition kept whole, in its own order.
type wireDocument struct{ model.Definition }

func (w *wireDocument) UnmarshalJSON(data []byte) error {
	var parts struct {
		Scopes   []string       `json:"scopes"`
		Routes   []string       `json:"routes"`
		Priority model.Priority `json:"priority"`
	}
	err := json.Unmarshal(data, &parts)
	w.Definition = model.Definition{Scopes: parts.Scopes, Routes: parts.Routes, Priority: parts.Priority, Document: bytes.Clone(data)}
	return err
}

func (w wireDocument) check() error {
	if !bytes.HasPrefix(w.Document, []byte("{")) {
		return invalidReply("no definition")
	}
	return nil
}

type wireNamedDocument struct {
	TaskID model.TaskID `json:"taskId"`
	Task   wireDocument `json:"task"`
}

func (w wireNamedDocument) check() error { return w.Task.check() }

type wireDocuments struct {
	Tasks             list[wireNamedDocument] `json:"tasks"`
	ContinuationToken string                  `json:"continuationToken"`
}

func (w wireDocuments) check() error { return checkAll("tasks", w.Tasks) }

// Definitions reads the whole definitions of those tasks that exist.
func (d *deployment) Definitions(ctx context.Context, ids []model.TaskID) (map[model.TaskID]model.Definition, error) {
	documents, err := readMany(ctx, d, ids, "/tasks", "read task definitions",
		func(reply wireDocuments) ([]wireNamedDocument, bool) {
			return reply.Tasks, reply.ContinuationToken != ""
		},
		func(ctx context.Context, id model.TaskID) (wireNamedDocument, error) {
			document, err := read[wireDocument](ctx, d, taskRequest(id, http.MethodGet, "", "read"))
			return wireNamedDocument{id, document}, err
		})
	definitions := make(map[model.TaskID]model.Definition, len(documents))
	for _, document := range documents {
		definitions[document.TaskID] = document.Task.Definition
	}
	return definitions, err
}

// object is a JSON object whose values stay as they came, big numbers included.
type object map[string]json.RawMessage

func set[T any](o object, key string, value T) (err error) {
	o[key], err = json.Marshal(value)
	return err
}

// stamp is the form of time that the queue's schemas take.
func stamp(t time.Time) string { return t.UTC().Format("2006-01-02T15:04:05.000Z") }

// copyOf is a task's definition with its times moved to now, and all else kept.
func copyOf(call action.Call, now time.Time) ([]byte, error) {
	var copied object
	var old struct {
		Created, Deadline, Expires time.Time
		Dependencies               []model.TaskID
	}
	if err := errors.Join(json.Unmarshal(call.Definition.Document, &copied), json.Unmarshal(call.Definition.Document, &old)); err != nil {
		return nil, err
	}
	// The queue refuses a dependency that has expired. A gate's copy waits on itself, not on the old gate.
	dependencies := slices.DeleteFunc(append([]model.TaskID{}, old.Dependencies...), func(id model.TaskID) bool {
		return slices.Contains(call.Expired, id)
	})
	if i := slices.Index(dependencies, call.Task); i >= 0 {
		dependencies[i] = call.Copy
	}
	shift, deadline := now.Sub(old.Created), now.Add(min(maxLead, old.Deadline.Sub(old.Created)))
	if call.Latest.After(now) && call.Latest.Before(deadline) {
		deadline = call.Latest
	}
	err := errors.Join(
		set(copied, "created", stamp(now)),
		set(copied, "deadline", stamp(deadline)),
		set(copied, "expires", stamp(old.Expires.Add(shift))),
		set(copied, "dependencies", dependencies),
		shiftArtifacts(copied, shift),
	)
	if err != nil {
		return nil, err
	}
	return json.Marshal(copied)
}

// shiftArtifacts moves the expiry of the payload's artifacts too, since a worker
// refuses one before the deadline. Workers list them as an array or by name.
func shiftArtifacts(definition object, shift time.Duration) error {
	var payload object
	var listed []object
	var named map[string]object
	move := func(artifact object) error {
		var expires time.Time
		if json.Unmarshal(artifact["expires"], &expires) == nil && !expires.IsZero() {
			return set(artifact, "expires", stamp(expires.Add(shift)))
		}
		return nil
	}
	var errs []error
	switch {
	case json.Unmarshal(definition["payload"], &payload) == nil && json.Unmarshal(payload["artifacts"], &listed) == nil:
		for _, artifact := range listed {
			errs = append(errs, move(artifact))
		}
		errs = append(errs, set(payload, "artifacts", listed), set(definition, "payload", payload))
	case json.Unmarshal(payload["artifacts"], &named) == nil:
		for _, artifact := range named {
			errs = append(errs, move(artifact))
		}
		errs = append(errs, set(payload, "artifacts", named), set(definition, "payload", payload))
	}
	return errors.Join(errs...)
}
