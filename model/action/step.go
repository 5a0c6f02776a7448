// Package action plans what an action will do to each task, and carries a
// confirmed plan out. The UI and the commands share its one planner and one executor.
package action

import (
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/intree"
	"taskdeck/model/scope"
)

// Outcome is what became of one task.
type Outcome string

// The outcomes.
const (
	// Planned is a call that a plan will make.
	Planned Outcome = "planned"
	// Waiting is a call that has not been made yet.
	Waiting Outcome = "waiting"
	// Requested is a step that has been handed to a hook, and whose task does not show it yet.
	Requested Outcome = "requested"
	Done      Outcome = "done"
	Skipped   Outcome = "skipped"
	Denied    Outcome = "denied"
	Failed    Outcome = "failed"
	// Unknown is a call that was sent, and whose effect could not be settled.
	Unknown Outcome = "unknown"
)

// Outcomes lists every outcome, those that most need attention first.
func Outcomes() []Outcome {
	return []Outcome{Unknown, Failed, Denied, Requested, Waiting, Planned, Done, Skipped}
}

// Reason says why a task has its outcome.
type Reason string

// The reasons for a skip that nothing lifts.
const (
	AlreadyResolved  Reason = "already-resolved"
	AlreadyScheduled Reason = "already-scheduled"
	AlreadyActive    Reason = "already-active"
	RunLimit         Reason = "run-limit"
	PastDeadline     Reason = "past-deadline"
	// Sealed is a group that takes no copy.
	Sealed Reason = "sealed"
	// SamePriority is a task that has the priority asked for.
	SamePriority Reason = "same-priority"
	// Abandoned is a task that was still waiting when its operation was given up.
	Abandoned Reason = "abandoned"
	// Changed is a task that no longer fitted when its turn came.
	Changed Reason = "changed"
	// StillGrowing is a task that arrived after a group cancel's last pass.
	StillGrowing Reason = "still-growing"
	// WouldRepeat is a failure that no rerun can mend, such as a malformed payload.
	WouldRepeat Reason = "would-repeat"
	// NoHook is a task that must go through a hook, and cannot.
	NoHook Reason = "no-hook"
)

// The guards: reasons for a skip that the user can lift.
const (
	Succeeded       Reason = "succeeded"
	Unscheduled     Reason = "unscheduled"
	DependencyUnmet Reason = "dependency-unmet"
	Canceled        Reason = "canceled"
	PassedElsewhere Reason = "passed-elsewhere"
	Held            Reason = "held"
	CreatesTasks    Reason = "creates-tasks"
	WouldStart      Reason = "would-start"
	// RetriggerDisabled is a task that its graph marks against being retriggered.
	RetriggerDisabled Reason = "retrigger-disabled"
	// AlreadyRequested is a task to which an earlier operation may yet do the same.
	AlreadyRequested Reason = "already-requested"
)

// The reasons for the other outcomes.
const (
	MissingScopes Reason = "missing-scopes"
	// NotFound is a task that the queue no longer has.
	NotFound Reason = "not-found"
	// Refused is any other refusal by the queue.
	Refused Reason = "refused"
	// Unavailable is a call that the deployment would not take, however often it was tried.
	Unavailable Reason = "unavailable"
	// NoReply is a call whose reply was lost.
	NoReply Reason = "no-reply"
	// Dependency is a rerun that waits for a dependency's run to end.
	Dependency Reason = "dependency"
	// Stopped is a call that was not made because the operation ended first.
	Stopped Reason = "stopped"
	// HookScopes is a hook whose own scopes were short, and HookFailed one whose task failed otherwise.
	HookScopes Reason = "hook-scopes"
	HookFailed Reason = "hook-failed"
	// NoEffect is a hook that succeeded without doing the work.
	NoEffect Reason = "no-effect"
)

// Step is one task's part in a plan, and later its result.
type Step struct {
	// Task is the task as the preview showed it.
	Task *model.Task
	// ByID is true if the user gave this task's id, or marked nothing else.
	ByID  bool
	Route Route
	// Offered is the group's action for the step, which route ByHook takes, and NoHook says why that cannot be.
	Offered *intree.Action
	NoHook  error
	// ActionTask is the task that the hook has made.
	ActionTask model.TaskID
	// Needs is the scope expression, where it is not simply the verb's.
	Needs       *scope.Expr
	Access      model.Access
	SatisfiedBy []string
	// Missing are scopes that would allow the call, if it is denied.
	Missing []string
	Outcome Outcome
	Reason  Reason
	// Detail is the deployment's own account of a refusal or failure.
	Detail string
	// Guards are all that apply to the task, lifted or not.
	Guards []Reason
	// Blockers are the dependencies that are not met or, for a cancel, the
	// dependents that it would start.
	Blockers []*model.Task
	// Awaits are the dependencies that count only by a run that is yet to end,
	// and Passes the unmet ones that the call was confirmed to step past. Both are sorted.
	Awaits, Passes []model.TaskID
	// WaitsOn are the dependencies whose runs must end before the call goes, as last seen.
	WaitsOn []*model.Task
	// Copies are the ids that a retrigger has drawn or its hook has used, of which the first Made exist.
	Copies []model.TaskID
	Made   int
	// Unsettled is the latest time at which a call of unknown fate may have left.
	Unsettled time.Time

	// position numbers the steps of a plan from zero.
	position int32
	// decided is set as the planner takes the step up, before it has an outcome.
	decided bool
	// onlySettles is a resumed step that has changed since it was confirmed, and only waits for its call to settle.
	onlySettles bool
	// gainedRun is a resumed step whose Task has more runs than the one that was confirmed.
	gainedRun bool
	// lacksHook is a step that may take only a hook, and has none.
	lacksHook bool
}

// Required is the scope expression of the step's call.
func (s *Step) Required(verb model.Verb) scope.Expr {
	if s.Needs != nil {
		return *s.Needs
	}
	return s.RequiredDirectly(verb)
}

// RequiredDirectly is the scope expression of the verb's own call on the task, whichever route the step takes.
func (s *Step) RequiredDirectly(verb model.Verb) scope.Expr {
	return verbNamed(verb).required(&s.Task.Status)
}

// Open reports whether the step's outcome is yet to be decided.
func (s *Step) Open() bool {
	// An earlier operation's call is that operation's to settle.
	ownCallUnknown := s.Outcome == Unknown && s.Reason != AlreadyRequested
	return s.Outcome == Planned || s.Outcome == Waiting || s.Outcome == Requested || ownCallUnknown
}

func (s *Step) guardIf(guard Reason, applies bool) {
	if applies {
		s.Guards = append(s.Guards, guard)
	}
}

// Guarded reports whether the task is skipped only because of guards.
func (s *Step) Guarded() bool { return !s.Open() && slices.Contains(s.Guards, s.Reason) }

// Wanting reports whether the task needed the action and did not get it. Most
// skips are no loss: a green task needs no rerun.
func (s *Step) Wanting() bool {
	switch s.Outcome {
	case Planned, Done:
		return false
	case Skipped:
		return slices.Contains([]Reason{PastDeadline, RunLimit, DependencyUnmet, WouldStart, StillGrowing, Sealed, Abandoned, NoHook, RetriggerDisabled}, s.Reason) ||
			s.ByID && s.Guarded() || s.Reason == Changed && s.Detail != ""
	default:
		return true
	}
}

// Tally counts steps by outcome.
func Tally(steps []*Step) map[Outcome]int {
	counts := map[Outcome]int{}
	for _, step := range steps {
		counts[step.Outcome]++
	}
	return counts
}
