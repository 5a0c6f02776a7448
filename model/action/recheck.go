package action

import (
	"slices"
	"time"

	"taskdeck/model"
)

const noLongerExists = "the task no longer exists"

// tookEffect reports whether a task shows the verb's effect, compared with the
// preview. A retrigger leaves no mark on the task itself.
func (sel *Selection) tookEffect(before, after *model.Status) bool {
	switch sel.Verb {
	case model.Rerun:
		return rerunSince(before, after)
	case model.Cancel:
		return slices.ContainsFunc(after.Runs[min(len(after.Runs), max(0, len(before.Runs)-1)):], func(r model.Run) bool {
			return r.ReasonResolved == model.RunCanceled
		})
	case model.Schedule:
		return len(after.Runs) > 0 && after.Runs[0].ReasonCreated == model.RunScheduled
	case model.Prioritize:
		return after.Priority == sel.Priority
	default:
		return false
	}
}

// rerunSince ignores the runs that the queue adds by itself when a worker is lost.
func rerunSince(before, after *model.Status) bool {
	return slices.ContainsFunc(after.Runs[min(len(before.Runs), len(after.Runs)):], func(r model.Run) bool {
		return r.ReasonCreated == model.RunRerun
	})
}

// misfit says why a task is no longer the one that was confirmed, if it is not.
func (sel *Selection) misfit(before, after *model.Status, now time.Time) Reason {
	switch reason := sel.unfit(after, now); {
	case rerunSince(before, after):
		return Changed
	case reason == PastDeadline || reason == Sealed:
		return reason
	case reason != "" || sel.Verb == model.Rerun && len(after.Runs) != len(before.Runs):
		return Changed
	}
	return ""
}

// lookUp returns a task's latest record, or nil if it no longer exists.
func (e *executor) lookUp(id model.TaskID) *model.Task {
	if e.gone[id] {
		return nil
	}
	return e.graph.Task(id)
}

func (e *executor) stepOf(id model.TaskID) *Step {
	if j := e.byID[id]; j != nil {
		return j.Step
	}
	return nil
}

// context lists the other tasks whose statuses decide whether j still fits.
func (e *executor) context(j *job) (ids []model.TaskID) {
	switch {
	case e.plan.Verb == model.Prioritize:
		return nil
	case e.plan.Verb != model.Cancel:
		return j.Task.Dependencies
	}
	for _, dependent := range e.unannounced(j) {
		ids = append(append(ids, dependent.ID), e.holdersOf(dependent)...)
	}
	if e.plan.lifts(WouldStart) {
		return ids
	}
	for _, dependent := range e.exposed(j) {
		ids = append(ids, dependent.Task.ID)
		// Of what may be thousands of dependencies, only those that hold it back matter.
		for _, id := range dependent.Task.Dependencies {
			if holdsBack(e.graph.Task(id), e.cancelling) {
				ids = append(ids, id)
			}
		}
	}
	return ids
}

// fits judges a job on fresh statuses. If it must not be sent now, it is ended or made to wait.
func (e *executor) fits(j *job) bool {
	before, task := &j.Task.Status, e.graph.Task(j.Task.ID)
	switch reason, warning := e.plan.misfit(before, &task.Status, e.Queue.Now()), e.newWarning(j); {
	case e.gone[task.ID]:
		e.end(j, Failed, NotFound, noLongerExists)
	case j.lost > 0 && e.plan.tookEffect(before, &task.Status):
		e.end(j, Done, "", "")
	case j.overtaken:
		e.end(j, Skipped, Changed, "")
	case reason != "":
		e.end(j, Skipped, reason, "")
	case j.Access == model.AccessDenied:
		e.end(j, Denied, MissingScopes, "")
	case e.plan.Verb == model.Cancel && !j.together() && !e.plan.lifts(WouldStart) && e.wouldStartAny(j):
		e.end(j, Skipped, WouldStart, "")
	case e.dependenciesRegressed(j):
		e.end(j, Skipped, DependencyUnmet, "a dependency changed after the preview")
	case warning != "":
		e.end(j, Skipped, Changed, warning)
	case e.plan.Verb == model.Rerun:
		return e.passGate(j)
	default:
		return true
	}
	return false
}

// dependenciesRegressed applies the guard of a schedule or retrigger again.
func (e *executor) dependenciesRegressed(j *job) bool {
	guarded := e.plan.Verb == model.Retrigger || e.plan.Verb == model.Schedule && !e.plan.Named
	if !guarded || e.plan.lifts(DependencyUnmet) {
		return false
	}
	unmet, awaited := dependencies(e.graph, j.Task, func(model.TaskID) bool { return false })
	return len(unmet)+len(awaited) > 0
}

func (e *executor) wouldStartAny(j *job) bool {
	return slices.ContainsFunc(e.exposed(j), func(dependent *job) bool { return wouldStart(e.graph, dependent.Task, e.cancelling) })
}

// cancelling reports whether a task is on its way to being resolved, or may be.
func (e *executor) cancelling(task *model.Task) bool {
	j := e.byID[task.ID]
	return e.gone[task.ID] || j != nil && (j.phase != ended || j.Outcome == Unknown)
}
