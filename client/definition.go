package client

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
)

// maxDeadlineAhead is the furthest ahead that every queue lets a deadline be, less some room for the two clocks to
// differ.
const maxDeadlineAhead = 5*24*time.Hour - time.Minute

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

// object is a JSON object whose values stay as they came, big numbers included.
type object map[string]json.RawMessage

func set[T any](o object, key string, value T) (err error) {
	o[key], err = json.Marshal(value)
	return err
}

// timestamp is the form of time that the queue's schemas take.
func timestamp(t time.Time) string { return t.UTC().Format("2006-01-02T15:04:05.000Z") }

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
	// The queue refuses a dependency that has expired. If the task depends on itself, so must its copy.
	dependencies := slices.DeleteFunc(append([]model.TaskID{}, old.Dependencies...), func(id model.TaskID) bool {
		return slices.Contains(call.Expired, id)
	})
	if i := slices.Index(dependencies, call.Task); i >= 0 {
		dependencies[i] = call.Copy
	}
	shift := now.Sub(old.Created)
	deadline := now.Add(min(maxDeadlineAhead, old.Deadline.Sub(old.Created)))
	if call.Latest.After(now) && call.Latest.Before(deadline) {
		deadline = call.Latest
	}
	err := errors.Join(
		set(copied, "created", timestamp(cmp.Or(call.Created, now))),
		set(copied, "deadline", timestamp(deadline)),
		set(copied, "expires", timestamp(old.Expires.Add(shift))),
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
			return set(artifact, "expires", timestamp(expires.Add(shift)))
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
