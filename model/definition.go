package model

import (
	"slices"
	"strings"

	"taskdeck/model/internal/lists"
	"taskdeck/model/scope"
)

// Priority decides which pending task of a pool a worker gets first.
type Priority string

// The priorities that taskdeck's code refers to. Priorities lists them all.
const (
	High   Priority = "high"
	Lowest Priority = "lowest"
)

// Priorities lists every priority, the highest first.
func Priorities() []Priority {
	return []Priority{"highest", "very-high", High, "medium", "low", "very-low", Lowest}
}

// ParsePriority reads a priority that a user typed.
func ParsePriority(text string) (Priority, error) {
	if priority := Priority(strings.ToLower(text)); slices.Contains(Priorities(), priority) {
		return priority, nil
	}
	return "", Faultf(BadUsage, "%q is not a priority", Abridge(text)).Advise("Give one of %s, before the tasks.", Join(Priorities(), ", "))
}

// Definition is what a task was created with.
type Definition struct {
	Scopes   []string
	Routes   []string
	Priority Priority
	// Document is the whole definition, as the queue's JSON.
	Document []byte
}

const createTaskPrefix = "queue:create-task:"

// Required returns the scopes that the queue requires for creating the task, or a copy of it.
func (d Definition) Required(s *Status) scope.Expr {
	routes := lists.Map(d.Routes, func(route string) scope.Expr { return scope.One("queue:route:" + route) })
	all := append(lists.Map(d.Scopes, scope.One), routes...)
	var priorities []scope.Expr
	// The scope of the task's priority or of any higher one is accepted. The old priority "normal" is not listed, so it acts as the lowest.
	for _, priority := range Priorities() {
		priorities = append(priorities, scope.One(createTaskPrefix+string(priority)+":"+s.Pool))
		if priority == d.Priority {
			break
		}
	}
	return scope.AllOf(append(all,
		scope.One(createTaskPrefix+"project:"+string(s.ProjectID)), scope.One("queue:scheduler-id:"+s.SchedulerID), scope.AnyOf(priorities...))...)
}
