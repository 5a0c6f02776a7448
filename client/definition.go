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

// wireDocument is a task definition kept whole, with its keys in the order that they came in.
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

// set stores a value made of strings and of decoded JSON, which always encodes.
func (o object) set(key string, value any) { o[key], _ = json.Marshal(value) }

// timestamp is the form of time that the queue's schemas take.
func timestamp(t time.Time) string { return t.UTC().Format("2006-01-02T15:04:05.000Z") }

// copyOf returns a task's definition with its times moved to now, and all else kept.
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
	copied.set("created", timestamp(cmp.Or(call.Created, now)))
	copied.set("deadline", timestamp(deadline))
	copied.set("expires", timestamp(old.Expires.Add(shift)))
	copied.set("dependencies", dependencies)
	shiftArtifacts(copied, shift)
	return json.Marshal(copied)
}

// shiftArtifacts moves the expiry of the payload's artifacts, since a worker refuses an artifact that expires before the
// deadline. A payload lists its artifacts in an array or by name. A payload of any other form is left as it is.
func shiftArtifacts(definition object, shift time.Duration) {
	var payload object
	if json.Unmarshal(definition["payload"], &payload) != nil {
		return
	}
	move := func(artifact object) {
		var expires time.Time
		if json.Unmarshal(artifact["expires"], &expires) == nil && !expires.IsZero() {
			artifact.set("expires", timestamp(expires.Add(shift)))
		}
	}
	var listed []object
	var named map[string]object
	switch {
	case json.Unmarshal(payload["artifacts"], &listed) == nil:
		for _, artifact := range listed {
			move(artifact)
		}
		payload.set("artifacts", listed)
	case json.Unmarshal(payload["artifacts"], &named) == nil:
		for _, artifact := range named {
			move(artifact)
		}
		payload.set("artifacts", named)
	default:
		return
	}
	definition.set("payload", payload)
}
