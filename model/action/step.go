// Package action plans what an action will do to each task, and carries a
// confirmed plan out. The UI and the commands share its one planner and one executor.
package action

import (
	"slices"

	"taskdeck/model"
)

// Outcome is what became of one task.
type Outcome string

// The outcomes.
const (
	// Planned is a call that a plan will make.
	Planned Outcome = "planned"
	// Waiting is a call that has not been made yet.
	Waiting Outcome = "waiting"
	Done    Outcome = "done"
	Skipped Outcome = "skipped"
	Denied  Outcome = "denied"
	Failed  Outcome = "failed"
	// Unknown is a call that was sent, and whose effect could not be settled.
	Unknown Outcome = "unknown"
)

// Outcomes lists every outcome, those that most need attention first.
func Outcomes() []Outcome {
	return []Outcome{Unknown, Failed, Denied, Waiting, Planned, Done, Skipped}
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
	// Changed is a task that no longer fitted when its turn came.
	Changed Reason = "changed"
	// StillGrowing is a task that arrived after a group cancel's last pass.
	StillGrowing Reason = "still-growing"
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
	// Stopped is a call that was not made because the operation ended first.
	Stopped Reason = "stopped"
)

// GuardsOf lists the guards that a verb can meet.
func GuardsOf(verb model.Verb) []Reason {
	switch verb {
	case model.Rerun:
		return []Reason{Succeeded, Unscheduled, Canceled, Held, PassedElsewhere, CreatesTasks, DependencyUnmet}
	case model.Schedule:
		return []Reason{Held, DependencyUnmet}
	default:
		return []Reason{WouldStart}
	}
}

// Step is one task's part in a plan, and later its result.
type Step struct {
	// Task is the task as the preview showed it.
	Task *model.Task
	// ByID is true if the user gave this task's id, or marked nothing else.
	ByID        bool
	Access      model.Access
	SatisfiedBy []string
	Outcome     Outcome
	Reason      Reason
	// Detail is the deployment's own account of a refusal or failure.
	Detail string
	// Guards are all that apply to the task, lifted or not.
	Guards []Reason
	// Blockers are the dependencies that are not met or, for a cancel, the
	// dependents that it would start.
	Blockers []*model.Task
}

// Guarded reports whether the task is skipped only because of guards.
func (s *Step) Guarded() bool { return s.Outcome == Skipped && slices.Contains(s.Guards, s.Reason) }

// Wanting reports whether the task needed the action and did not get it. Most
// skips are no loss: a green task needs no rerun.
func (s *Step) Wanting() bool {
	switch s.Outcome {
	case Planned, Done:
		return false
	case Skipped:
		return slices.Contains([]Reason{PastDeadline, RunLimit, DependencyUnmet, WouldStart, StillGrowing}, s.Reason) ||
			s.ByID && s.Guarded()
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
