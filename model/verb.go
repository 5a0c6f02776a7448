package model

import "taskdeck/model/scope"

// Verb is something that can be done to a task.
type Verb string

// The verbs. Each value is the verb's name in commands. The first three are also the NAME in the queue's scopes queue:NAME-task.
const (
	Rerun    Verb = "rerun"
	Cancel   Verb = "cancel"
	Schedule Verb = "schedule"
	// Retrigger creates a copy of the task under a new id.
	Retrigger  Verb = "retrigger"
	Prioritize Verb = "priority"
	// RunAction triggers any in-tree action.
	RunAction Verb = "action"
	// Edit creates a changed copy of the task, and Create a task from a definition alone.
	Edit   Verb = "edit"
	Create Verb = "create"
	// Shell connects to a running interactive task.
	Shell Verb = "shell"
)

// These two calls together cancel a whole group at once, so Required gives the scopes of both for either.
const (
	SealGroup   Verb = "seal"
	CancelGroup Verb = "cancel-group"
)

// UserScheduler is the schedulerId of a task that a person made by hand. The web UI uses it too, so people's roles allow it.
const UserScheduler = "taskcluster-ui"

// ShellArtifact is the artifact that holds the address of an interactive task's shell.
const ShellArtifact = "private/generic-worker/shell.html"

// Verbs lists rerun, cancel and schedule, which are the verbs that a scope such as queue:rerun-task-in-project:NAME can allow.
func Verbs() []Verb { return []Verb{Rerun, Cancel, Schedule} }

// Fits reports whether the verb is meant for a task in that state, as a rerun is for a task that failed.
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

// Required returns the scopes that the verb needs on a task, as far as the task's status can tell. A status lacks the task's scopes and
// routes, so use Definition.Required for a verb that creates a task.
func (v Verb) Required(s *Status) scope.Expr {
	group := s.SchedulerID + "/" + string(s.GroupID)
	switch v {
	case Retrigger, Edit, Create:
		return Definition{Priority: Lowest}.Required(s)
	case RunAction:
		return scope.One(TriggerStem + "<the action's hook>") // a placeholder, as a status names no hook
	case Shell:
		return scope.One("queue:get-artifact:" + ShellArtifact)
	case Prioritize:
		return scope.AnyOf(scope.One("queue:change-task-priority:"+string(s.ID)), scope.One("queue:change-task-priority-in-queue:"+s.Pool))
	case SealGroup, CancelGroup:
		return scope.AllOf(scope.One("queue:seal-task-group:"+group), scope.One("queue:cancel-task-group:"+group))
	default:
		return scope.AnyOf(
			scope.One(v.scopePrefix()+":"+group+"/"+string(s.ID)),
			scope.One(v.scopePrefix()+"-in-project:"+string(s.ProjectID)),
			scope.AllOf(scope.One(v.scopePrefix()), scope.One("assume:scheduler-id:"+group)),
		)
	}
}

// scopePrefix is the prefix of the queue's scopes for the verb.
func (v Verb) scopePrefix() string { return "queue:" + string(v) + "-task" }
