package action

import (
	"time"

	"taskdeck/model"
)

// AlwaysSkipped says why any plan would skip a task, whatever its settings and lifted guards. It is empty if the status alone shows no such reason.
func AlwaysSkipped(verb model.Verb, task *model.Status, now time.Time) Reason {
	reason := verbNamed(verb).skip(&Selection{}, task, now)
	// Another setting would give another priority.
	if reason == SamePriority {
		return ""
	}
	return reason
}
