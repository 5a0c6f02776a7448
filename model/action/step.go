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

func (s *Step) judgeAccess(verb model.Verb, holdings model.Holdings) {
	required := s.Required(verb)
	s.Access, s.SatisfiedBy = holdings.Check(required)
	s.Missing = nil
	if s.Access == model.AccessDenied {
		s.Missing = holdings.Missing(required)
	}
}

// keep takes over all of an earlier step, but for the task as it is now.
func (s *Step) keep(earlier *Step) {
	kept := *earlier
	kept.Task, kept.position, kept.gainedRun, kept.decided = s.Task, s.position, s.gainedRun, true
	*s = kept
}

// takenWithGroup reports whether one call covers the step and the rest of its group.
func (s *Step) takenWithGroup() bool {
	return s.Route == ByGroup || s.Route == ByHook && s.Offered.OnGroup()
}

// Handed reports whether the step's hook has been triggered, or may have been. It is then never triggered again.
func (s *Step) Handed() bool {
	return s.Route == ByHook && (s.ActionTask != "" || !s.Unsettled.IsZero())
}
