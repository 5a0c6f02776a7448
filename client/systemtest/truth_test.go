package systemtest

import (
	"slices"
	"strings"
	"time"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/action"
)

// judgeReport checks what a process told its user when it ended.
func (e evidence) judgeReport(report timedReport) {
	if err := report.Err; err != nil && strings.Contains(err.Error(), "internal error") {
		e.Errorf("ends: %v", err)
	}
	for _, step := range report.Steps {
		e.judgeOutcome(step, report.at)
	}
	if e.cancelsGroups() && report.Err == nil {
		e.judgeSurvivors(report)
	}
	if report.Finished() {
		equal(e, "truth: the journal beside the last report", outcomes(e.recorded.Steps), outcomes(report.Steps))
		equal(e, "truth: the journal's sweep", e.recorded.Sweep, report.Sweep)
		equal(e, "truth: the journal's seals", slices.Sorted(slices.Values(e.recorded.Sealed)), slices.Sorted(slices.Values(report.Sealed)))
	}
}

// judgeJournal checks the journal of the finished operation.
func (e evidence) judgeJournal() {
	inJournal := map[string]bool{}
	for _, step := range e.recorded.Steps {
		inJournal[string(step.Task.ID)] = true
		if e.judgeOutcome(step, time.Now()); step.Open() {
			e.Errorf("ends: the operation is finished, and %s is %s", step.Task.Name, outcome(step))
		}
	}
	for id, step := range e.confirmed {
		if !inJournal[id] {
			e.Errorf("on record: %s is missing", step.Task.Name)
		}
	}
	for _, group := range scenarioGroups {
		if said := slices.Contains(e.recorded.Sealed, model.GroupID(group)); said != e.sealed(group) {
			e.Errorf("truth: the journal says that sealing %s is %v", group, said)
		}
	}
}

// judgeOutcome checks that a step's outcome and reason, as reported at some time, agree with what happened to its task.
func (e evidence) judgeOutcome(step *action.Step, at time.Time) {
	task := e.taskByID[string(step.Task.ID)]
	// A later process may still act on an open step, so only the calls up to the report count for it.
	effects := e.effects(task, time.Now())
	if step.Open() {
		effects = e.effects(task, at)
	}
	var truthful bool
	switch {
	case step.Outcome == action.Unknown:
		truthful = effects <= step.Made+1
	case step.Outcome == action.Done && e.verb == model.Retrigger:
		truthful = effects == e.settings.Times && step.Made == effects
	case step.Outcome == action.Done:
		truthful = e.selected(task) && e.showsEffect(task, len(step.Task.Runs))
	case effects != step.Made:
		truthful = false
	case step.Outcome == action.Denied:
		truthful = !slices.Contains(e.allowedProjects, task.ProjectID)
	case step.Outcome == action.Failed:
		truthful = step.Reason == action.Unavailable && e.faults.Changes[sim.Throttled] > 0
	case step.Reason == action.PastDeadline:
		truthful = at.Add(e.faults.MaxSkew).After(task.Deadline)
	case step.Reason == action.RunLimit:
		truthful = len(task.Runs) >= model.MaxRuns
	case step.Reason == action.Changed:
		before := e.confirmed[task.ID]
		truthful = before == nil || len(task.Runs) != len(before.Task.Runs) || string(task.State()) != before.Task.State().String() || e.mayHaveGainedWarning(task, at)
	case step.Reason == action.DependencyUnmet:
		truthful = e.hadUnmetDependency(task)
	case step.Reason == action.WouldStart:
		truthful = e.hadUncancellableDependent(task)
	default:
		truthful = true
	}
	if !truthful {
		e.Errorf("truth: %s is reported as %s with %d copies, after %d calls that took effect", task.Name, outcome(step), step.Made, effects)
	}
}

// showsEffect reports whether the task looks as it should after the verb. knownRuns is its
// number of runs beforehand, for a task that was not in the preview.
func (e evidence) showsEffect(task sim.Task, knownRuns int) bool {
	if step := e.confirmed[task.ID]; step != nil {
		knownRuns = len(step.Task.Runs)
	}
	switch e.verb {
	case model.Rerun:
		return rerunBefore(task, knownRuns, time.Now())
	case model.Cancel:
		return slices.ContainsFunc(task.Runs, func(r sim.Run) bool { return r.ReasonResolved == sim.ResolvedCanceled })
	case model.Schedule:
		return len(task.Runs) > 0 && task.Runs[0].ReasonCreated == sim.CreatedScheduled
	default:
		return task.Priority == sim.High
	}
}

// mayHaveGainedWarning reports whether anything happened since the preview that could give the task a new
// warning, such as a change to a dependency or a dependent, or its deadline coming near.
func (e evidence) mayHaveGainedWarning(task sim.Task, at time.Time) bool {
	moved := func(id string) bool {
		other, exists := e.taskByID[id]
		return id != task.ID && exists && (other.Created.After(e.previewedAt) || slices.ContainsFunc(other.Runs, func(r sim.Run) bool {
			return !r.Scheduled.Before(e.previewedAt) || !r.Resolved.Before(e.previewedAt)
		}))
	}
	for _, other := range e.taskByID {
		if e.verb == model.Retrigger && task.ID == task.GroupID && len(task.Runs) > 0 && other.Created.After(e.previewedAt) && slices.Contains(other.Dependencies, task.ID) {
			return true
		}
	}
	if e.verb != model.Cancel {
		return slices.ContainsFunc(task.Dependencies, moved) || task.Deadline.Before(at.Add(15*time.Minute))
	}
	for _, dependent := range e.taskByID {
		startsOnCancel := dependent.Requires == sim.AllResolved && slices.Contains(dependent.Dependencies, task.ID)
		if startsOnCancel && (moved(dependent.ID) || slices.ContainsFunc(dependent.Dependencies, moved)) {
			return true
		}
	}
	return false
}

// hadUnmetDependency reports whether any dependency could justify skipping the task.
func (e evidence) hadUnmetDependency(task sim.Task) bool {
	if first := e.confirmed[task.ID]; first.Outcome != action.Planned || e.verb != model.Rerun {
		return len(task.Dependencies) > 0
	}
	known := len(e.confirmed[task.ID].Task.Runs)
	wasCanceled := known > 0 && task.Runs[known-1].ReasonResolved == sim.ResolvedCanceled
	return slices.ContainsFunc(task.Dependencies, func(id string) bool {
		runs, step := e.taskByID[id].Runs, e.confirmed[id]
		if step != nil && step.Outcome == action.Planned {
			runs = runs[len(step.Task.Runs):]
			if !slices.ContainsFunc(e.recorded.Steps, func(s *action.Step) bool { return s.Task.ID == step.Task.ID && s.Outcome == action.Done }) {
				return true
			}
		}
		// A cancelled task is not rerun if its dependency was cancelled again, even if it requires only all-resolved.
		if wasCanceled && slices.ContainsFunc(runs, func(r sim.Run) bool { return r.ReasonResolved == sim.ResolvedCanceled }) {
			return true
		}
		return len(runs) == 0 || task.Requires == sim.AllCompleted && slices.ContainsFunc(runs, func(r sim.Run) bool { return r.State != sim.Completed })
	})
}

// hadUncancellableDependent reports whether an all-resolved dependent could not be cancelled ahead of the task, which
// justifies leaving the task alone. Its cancel was not done, or met three faults, or the two tasks form a cycle.
func (e evidence) hadUncancellableDependent(task sim.Task) bool {
	return slices.ContainsFunc(e.recorded.Steps, func(step *action.Step) bool {
		dependent := e.taskByID[string(step.Task.ID)]
		faultedCalls := slices.DeleteFunc(slices.Clone(e.ourCalls), func(c sim.Call) bool { return c.ID != dependent.ID || c.Fault == "" })
		return dependent.Requires == sim.AllResolved && slices.Contains(dependent.Dependencies, task.ID) &&
			(step.Outcome != action.Done || len(faultedCalls) >= 3 || e.dependsOn(task.ID, dependent.ID, map[string]bool{}))
	})
}

// judgeSurvivors checks that a group cancel's report lists every chosen task, and names as survivors exactly those that are still unresolved.
func (e evidence) judgeSurvivors(report timedReport) {
	// The operation's last listing of the group takes several requests, so it may be twice as stale as one read.
	from := report.at.Add(-2 * e.raceWindow())
	for _, id := range e.originalIDs {
		task, exists := e.taskByID[id]
		listed := slices.ContainsFunc(report.Steps, func(s *action.Step) bool { return string(s.Task.ID) == id })
		survives := slices.Contains(report.Sweep.Survivors, model.TaskID(id))
		switch {
		case !exists:
		case !listed:
			if survives || e.covers(task) && !strings.Contains(e.filter, "state") && task.Created.Before(from) {
				e.Errorf("truth: %s is missing from the report", task.Name)
			}
		case survives && wasResolvedDuring(task, 0, report.at, from, anyResult):
			e.Errorf("truth: %s is said to survive, and had ended", task.Name)
		case !survives && !wasResolvedDuring(task, 0, from, report.at, anyResult):
			e.Errorf("truth: %s survives, and is not said to", task.Name)
		}
	}
}
