package draft

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"taskdeck/model"
)

const (
	// maxDeadlineAhead is the furthest ahead that every queue lets a deadline be, less some room for the two clocks to differ.
	maxDeadlineAhead = 5*24*time.Hour - time.Minute
	// usualTimeAllowed is the time from creation to deadline, as in the web UI, when the definition's own times do not say how long to allow.
	usualTimeAllowed = 3 * time.Hour
)

// Move says how to change a definition's times and dependencies, so that the queue accepts it now. Only Now is required.
type Move struct {
	Now time.Time
	// Created is the creation time, if it is not Now.
	Created time.Time
	// LatestDeadline, if set, is the latest deadline that the queue accepts, which is the earliest expiry of the dependencies.
	// It is ignored if it has passed.
	LatestDeadline time.Time
	// DroppedDependencies lists the dependencies to leave out. The queue refuses a dependency that has expired.
	DroppedDependencies []model.TaskID
	// Task and Copy are the ids of the original and its copy. If the original depends on itself, the copy will depend on itself.
	Task, Copy model.TaskID
	// NewIDs maps each dependency that is copied too to its copy. The ids are also replaced in the definition's payload and extra.
	NewIDs map[model.TaskID]model.TaskID
}

// timestamp is the form of time that the queue's schemas take.
func timestamp(t time.Time) string { return t.UTC().Format("2006-01-02T15:04:05.000Z") }

// WithMove returns the definition with its times and dependencies changed as m says. Every other field is kept.
func (d Draft) WithMove(m Move) (Draft, error) {
	var top object
	if err := json.Unmarshal(d, &top); err != nil {
		return nil, err
	}
	old, err := timesOf(top)
	if err != nil {
		return nil, err
	}
	if old.created.IsZero() {
		old.created = m.Now
		if !old.deadline.IsZero() && !old.deadline.After(m.Now) {
			old.created = old.deadline.Add(-usualTimeAllowed)
		}
	}
	if old.deadline.IsZero() {
		old.deadline = old.created.Add(usualTimeAllowed)
	}
	shift := m.Now.Sub(old.created)
	deadline := m.Now.Add(min(maxDeadlineAhead, old.deadline.Sub(old.created)))
	if m.LatestDeadline.After(m.Now) && m.LatestDeadline.Before(deadline) {
		deadline = m.LatestDeadline
	}
	top.set("created", timestamp(cmp.Or(m.Created, m.Now)))
	top.set("deadline", timestamp(deadline))
	if !old.expires.IsZero() {
		top.set("expires", timestamp(old.expires.Add(shift)))
	}
	m.replaceDependencies(top)
	shiftArtifacts(top, shift)
	return encode(top)
}

// replaceDependencies leaves out m.DroppedDependencies, and makes each dependency on a copied task point at the copy.
func (m Move) replaceDependencies(top object) {
	var dependencies []model.TaskID
	_ = json.Unmarshal(top["dependencies"], &dependencies)
	dependencies = slices.DeleteFunc(dependencies, func(id model.TaskID) bool { return slices.Contains(m.DroppedDependencies, id) })
	var oldAndNew []string
	for i, id := range dependencies {
		if renamed, ok := m.NewIDs[id]; ok {
			dependencies[i] = renamed
			oldAndNew = append(oldAndNew, string(id), string(renamed))
		} else if id == m.Task {
			dependencies[i] = m.Copy
		}
	}
	top.set("dependencies", append([]model.TaskID{}, dependencies...)) // the queue takes [], but not null
	// An id may be anywhere in a string, such as in a link. It has no character that JSON escapes, so it can be replaced in the encoded JSON.
	rename := strings.NewReplacer(oldAndNew...)
	for _, key := range []string{"payload", "extra"} {
		if value := top[key]; value != nil {
			top[key] = json.RawMessage(rename.Replace(string(value)))
		}
	}
}

// shiftArtifacts moves the expiry of the payload's artifacts, since a worker refuses an artifact that expires before the
// deadline. A payload lists its artifacts in an array or by name. A payload of any other form is left as it is.
func shiftArtifacts(top object, shift time.Duration) {
	payload := top.child("payload")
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
	top.set("payload", payload)
}
