package model

import (
	"taskdeck/model/scope"
)

// Verb is something that can be done to a task.
type Verb string

// The verbs, by their names in scopes, routes and commands.
const (
	Rerun    Verb = "rerun"
	Cancel   Verb = "cancel"
	Schedule Verb = "schedule"
	// Retrigger creates a copy of the task under a new id.
	Retrigger  Verb = "retrigger"
	Prioritize Verb = "priority"
)

// The calls with which a cancel takes a whole group at once.
const (
	SealGroup   Verb = "seal"
	CancelGroup Verb = "cancel-group"
)

// Verbs lists the verbs that a project's scope can allow, the most used first.
func Verbs() []Verb { return []Verb{Rerun, Cancel, Schedule} }

// AllVerbs lists the verbs of the first release. action.Verbs lists all.
func AllVerbs() []Verb { return append(Verbs(), Retrigger, Prioritize) }

// Fits reports whether the verb is meant for a task in that state.
func (v Verb) Fits(state State) bool {
	switch v {
	case Rerun:
		return state == Failed || state == Exception
	case Cancel, Prioritize:
		return !state.Resolved()
	case Schedule:
		return state == Unscheduled
	default:
		return true
	}
}

// Required is what the queue demands for the verb on that task: any one of the
// task's own scope, its project's, or the legacy pair. A retrigger needs more
// than a status can tell; Definition.Required has it all.
func (v Verb) Required(s *Status) scope.Expr {
	group := s.SchedulerID + "/" + string(s.GroupID)
	switch v {
	case Retrigger:
		return Definition{Priority: Lowest}.Required(s)
	case Prioritize:
		return scope.AnyOf(scope.One("queue:change-task-priority:"+string(s.ID)), scope.One("queue:change-task-priority-in-queue:"+s.Pool))
	case SealGroup, CancelGroup:
		return scope.AllOf(scope.One("queue:seal-task-group:"+group), scope.One("queue:cancel-task-group:"+group))
	default:
		return scope.AnyOf(
			scope.One(v.scopeStem()+":"+group+"/"+string(s.ID)),
			scope.One(v.scopeStem()+"-in-project:"+string(s.ProjectID)),
			scope.AllOf(scope.One(v.scopeStem()), scope.One("assume:scheduler-id:"+group)),
		)
	}
}

func (v Verb) scopeStem() string { return "queue:" + string(v) + "-task" }
