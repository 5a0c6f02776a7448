package client

import (
	"bytes"
	"encoding/json"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/draft"
)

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
	return required(bytes.HasPrefix(w.Document, []byte("{")), "definition")
}

// copyOf returns the definition of the copy that a retrigger's call creates.
func copyOf(call action.Call, now time.Time) ([]byte, error) {
	return draft.Draft(call.Definition.Document).WithMove(draft.Move{
		Now: now, Created: call.Created, LatestDeadline: call.Latest, DroppedDependencies: call.Expired, Task: call.Task, Copy: call.Copy, NewIDs: call.DependencyCopies,
	})
}
