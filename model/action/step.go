// Package action plans what a change will do to each task, and carries a confirmed plan out. The UI and the commands share its one
// planner and one executor.
//
//   - A verb is a kind of change, such as rerun or cancel. A call is one request that makes such a change.
//   - A plan has a step for each chosen task. A step is open until it has its final outcome. The user sees the plan in a preview.
//   - A guard is a reason to skip a task that the user can override. Overriding it is called lifting it.
//   - An operation is a confirmed plan being carried out. Its executor makes a job of each step, and records each call in a journal.
//   - A trigger is a call to the hook of an in-tree action. The hook makes an action task, which does the work.
//   - A cancel of whole groups also cancels the tasks that arrive in them after the preview. To find those, it lists the groups again.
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
	// ByID is true if the user gave this task's id, or marked only this task in a list.
	ByID  bool
	Route Route
	// Offered is the in-tree action that the route ByHook would trigger, if there is one. NoHook, if not nil, says why that route is closed.
	Offered *intree.Action
	NoHook  error
	// ActionTask is the task that the hook has made.
	ActionTask model.TaskID
	// Needs, if not nil, replaces the verb's usual scopes: for a call that triggers a hook, covers a whole group or sends a definition.
	Needs *scope.Expr
	// Access says whether the held scopes allow the call, and SatisfiedBy are the held scopes that do.
	Access      model.Access
	SatisfiedBy []string
	// Missing are scopes that would allow the call, if it is denied.
	Missing []string
	Outcome Outcome
	Reason  Reason
	// Detail explains the outcome to the user, in taskdeck's words or in those of the deployment's error.
	Detail string
	// Guards lists every guard that applies to the task, lifted or not.
	Guards []Reason
	// Blockers are the unmet dependencies. For a cancel, they are the chosen dependents that would start if this task were cancelled.
	Blockers []*model.Task
	// Awaits are the dependencies whose current or planned run must end before the call is sent.
	// Passes are the unmet dependencies that the user agrees to ignore by confirming the plan. Both are sorted.
	Awaits, Passes []model.TaskID
	// WaitsOn are the dependencies that the call was waiting for when they were last read.
	WaitsOn []*model.Task
	// CopiedDependencies are the dependencies that the plan copies too. The task's copy depends on their copies.
	CopiedDependencies []model.TaskID
	// Copies are the ids of the new tasks. Made counts how many of them, from the first, have been created.
	Copies []model.TaskID
	Made   int
	// NewGroup is the group of the new tasks, if that is not the task's own.
	NewGroup model.GroupID
	// Unsettled is zero unless the result of a call is unknown. It is then the latest time at which the call may have been sent.
	Unsettled time.Time

	// position numbers the steps of a plan from zero.
	position int32
	// decided is set when the planner begins to decide the step, before it has an outcome.
	decided bool
	// onlyAwaitsEarlierCall marks a resumed step that must not be sent again, and only waits to see whether its earlier call took effect.
	onlyAwaitsEarlierCall bool
	// gainedRun marks a resumed step whose task has more runs than it had when the plan was confirmed.
	gainedRun bool
	// lacksHook marks a step that must go through a hook, and has none that it can use.
	lacksHook bool
}

// Required is the scope expression of the step's call.
func (s *Step) Required(verb model.Verb) scope.Expr {
	if s.Needs != nil {
		return *s.Needs
	}
	return s.RequiredDirectly(verb)
}

// RequiredDirectly is the scope expression of the verb's call to the queue for this one task, even if the step takes another route.
func (s *Step) RequiredDirectly(verb model.Verb) scope.Expr { return verb.Required(&s.Task.Status) }

// Open reports whether the step is planned or under way, and so has no final outcome yet.
func (s *Step) Open() bool {
	// With AlreadyRequested, the unanswered call belongs to an earlier operation, so this step is closed.
	ownCallUnknown := s.Outcome == Unknown && s.Reason != AlreadyRequested
	return s.Outcome == Planned || s.Outcome == Waiting || s.Outcome == Requested || ownCallUnknown
}

func groupOfStep(s *Step) model.GroupID { return s.Task.GroupID }

func (s *Step) guardIf(guard Reason, applies bool) {
	if applies {
		s.Guards = append(s.Guards, guard)
	}
}

// LeaveToClaimant closes a step without a call, because another operation is making, or has made, the same change.
func (s *Step) LeaveToClaimant(claim Claim) {
	s.Outcome, s.Reason, s.Detail = Skipped, AlreadyRequested, "operation "+claim.Operation+" is already at work on it"
	if claim.Done {
		s.Detail = "operation " + claim.Operation + " has done it since the preview"
	} else if claim.Unanswered {
		s.Outcome, s.Detail = Unknown, "operation "+claim.Operation+" got no reply to the same call, which may yet take effect"
	}
}

// Guarded reports whether the step was closed by one of its guards. Lifting the guards may not be enough, as it may also lack scopes.
func (s *Step) Guarded() bool { return !s.Open() && slices.Contains(s.Guards, s.Reason) }

// MissedNeededChange reports whether the task needed the change and is not known to have got it. A step that is only planned does
// not count, nor do most skips: a completed task needs no rerun, for example.
func (s *Step) MissedNeededChange() bool {
	switch s.Outcome {
	case Planned, Done:
		return false
	case Skipped:
		obstacles := []Reason{PastDeadline, RunLimit, DependencyUnmet, WouldStart, StillGrowing, Sealed, Abandoned, NoHook, RetriggerDisabled, Sensitive}
		// Changed with a Detail means that a problem found since the preview stopped the call. With none, the task no longer needs the call.
		return slices.Contains(obstacles, s.Reason) || s.ByID && s.Guarded() || s.Reason == Changed && s.Detail != ""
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

// copyFrom restores the step from the operation that is being resumed, and marks it decided. Task keeps its current state.
func (s *Step) copyFrom(earlier *Step) {
	merged := *earlier
	merged.Task, merged.position, merged.gainedRun, merged.decided = s.Task, s.position, s.gainedRun, true
	*s = merged
}

// coveredByGroupCall reports whether one call covers the step and the rest of its group.
func (s *Step) coveredByGroupCall() bool {
	return s.Route == ByGroup || s.Route == ByHook && s.Offered.IsCancelAll()
}

// HandedToHook reports whether the step has been handed over to a hook, which was or may have been triggered. A trigger is never repeated.
func (s *Step) HandedToHook() bool {
	return s.Route == ByHook && (s.ActionTask != "" || !s.Unsettled.IsZero())
}

// awaitsTrigger reports whether the step's hook is yet to be triggered.
func (s *Step) awaitsTrigger() bool { return s.Route == ByHook && s.Open() && !s.HandedToHook() }
