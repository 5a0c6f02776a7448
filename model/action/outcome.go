package action

// Outcome is what became of one task.
type Outcome string

// The outcomes.
const (
	// Planned is a call that a plan will make.
	Planned Outcome = "planned"
	// Waiting is a call that has not been made yet.
	Waiting Outcome = "waiting"
	// Requested means that the hook has been triggered, but the task does not show the effect yet.
	Requested Outcome = "requested"
	Done      Outcome = "done"
	Skipped   Outcome = "skipped"
	Denied    Outcome = "denied"
	Failed    Outcome = "failed"
	// Unknown is a call that was sent, and whose effect could not be found out.
	Unknown Outcome = "unknown"
)

// Outcomes lists every outcome, in order of how much attention it needs.
func Outcomes() []Outcome {
	return []Outcome{Unknown, Failed, Denied, Requested, Waiting, Planned, Done, Skipped}
}

// Reason says why a task has its outcome.
type Reason string

// The reasons for a skip that the user cannot override.
const (
	AlreadyResolved  Reason = "already-resolved"
	AlreadyScheduled Reason = "already-scheduled"
	AlreadyActive    Reason = "already-active" // for a retrigger it is a guard, which the user can lift
	RunLimit         Reason = "run-limit"
	PastDeadline     Reason = "past-deadline"
	// Sealed is a task whose group is sealed, so that no copy or new task can be added.
	Sealed Reason = "sealed"
	// SamePriority is a task that has the priority asked for.
	SamePriority Reason = "same-priority"
	// Abandoned is a task that was still waiting when its operation was given up.
	Abandoned Reason = "abandoned"
	// Changed means that the task, or a related task, changed after the preview, so the call was not made or did nothing.
	Changed Reason = "changed"
	// StillGrowing is a new task that a cancel of whole groups left alone, because tasks kept arriving and it had to stop somewhere.
	StillGrowing Reason = "still-growing"
	// WouldRepeat is a failure that no rerun can mend, such as a malformed payload.
	WouldRepeat Reason = "would-repeat"
	// NoHook is a task that must go through a hook, and cannot.
	NoHook Reason = "no-hook"
)

// The guards: reasons for a skip that the user can override, which is called lifting the guard.
const (
	Succeeded       Reason = "succeeded"
	Unscheduled     Reason = "unscheduled"
	DependencyUnmet Reason = "dependency-unmet"
	Canceled        Reason = "canceled"
	// PassedElsewhere is a failed task of which a later copy has passed.
	PassedElsewhere Reason = "passed-elsewhere"
	// Held is a task that waits for a person to schedule it, such as an approval gate.
	Held Reason = "held"
	// CreatesTasks is a decision, action or cron task that would create its tasks a second time.
	CreatesTasks Reason = "creates-tasks"
	// WouldStart means that cancelling the task would start another selected task, which depends on it with "requires: all-resolved".
	WouldStart Reason = "would-start"
	// RetriggerDisabled is a task that taskgraph does not allow to be retriggered.
	RetriggerDisabled Reason = "retrigger-disabled"
	// Sensitive is a task to edit or create that looks like a decision, action, signing or release task.
	Sensitive Reason = "sensitive"
	// AlreadyRequested is a task that an earlier, unfinished operation may still change in the same way.
	AlreadyRequested Reason = "already-requested"
)

// The reasons for the other outcomes.
const (
	MissingScopes Reason = "missing-scopes"
	// NotFound is a task that the queue no longer has.
	NotFound Reason = "not-found"
	// Refused is a call that the deployment refused for a reason that has no name of its own here.
	Refused Reason = "refused"
	// Unavailable is a call that the deployment would not take, however often it was tried.
	Unavailable Reason = "unavailable"
	// NoReply is a call whose reply was lost.
	NoReply Reason = "no-reply"
	// Dependency is a call that waits for another task's call, or for a dependency's run to end.
	Dependency Reason = "dependency"
	// Stopped is a call that was not made because the operation ended first.
	Stopped Reason = "stopped"
	// HookScopes is a hook that itself lacked scopes. HookFailed is a hook whose action task failed for another reason.
	HookScopes Reason = "hook-scopes"
	HookFailed Reason = "hook-failed"
	// NoEffect is a hook that succeeded without doing the work.
	NoEffect Reason = "no-effect"
)
