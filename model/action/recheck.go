package action

import (
	"slices"

	"taskdeck/model"
)

// tookEffect reports whether a task shows the verb's effect, compared with the preview.
func tookEffect(verb model.Verb, before, after *model.Status) bool {
	switch verb {
	case model.Rerun:
		return rerunSince(before, after)
	case model.Cancel:
		return slices.ContainsFunc(after.Runs[min(len(after.Runs), max(0, len(before.Runs)-1)):], func(r model.Run) bool {
			return r.ReasonResolved == model.RunCanceled
		})
	default:
		return len(after.Runs) > 0 && after.Runs[0].ReasonCreated == model.RunScheduled
	}
}

// rerunSince ignores the runs that the queue adds by itself when a worker is lost.
func rerunSince(before, after *model.Status) bool {
	return slices.ContainsFunc(after.Runs[min(len(before.Runs), len(after.Runs)):], func(r model.Run) bool {
		return r.ReasonCreated == model.RunRerun
	})
}

// context lists the other tasks whose statuses decide whether j still fits.
func (e *executor) context(j *job) (ids []model.TaskID) {
	if e.plan.Verb != model.Cancel {
		return j.Task.Dependencies
	}
	if e.plan.lifts(WouldStart) {
		return nil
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

// fits judges a job on fresh statuses, and ends it if it must not be sent.
func (e *executor) fits(j *job) bool {
	verb, before, task := e.plan.Verb, &j.Task.Status, e.graph.Task(j.Task.ID)
	reason := unfit(verb, &task.Status, e.Queue.Now())
	switch {
	case e.gone[task.ID]:
		e.end(j, Failed, NotFound, "the task no longer exists")
	case j.lost > 0 && tookEffect(verb, before, &task.Status):
		e.end(j, Done, "", "")
	case reason == PastDeadline:
		e.end(j, Skipped, PastDeadline, "")
	case reason != "" || rerunSince(before, &task.Status) || verb == model.Rerun && len(task.Runs) != len(before.Runs):
		e.end(j, Skipped, Changed, "")
	case verb != model.Cancel && !e.dependenciesAllow(j):
		e.end(j, Skipped, DependencyUnmet, "a dependency changed after the preview")
	case verb == model.Cancel && !e.plan.lifts(WouldStart) && e.wouldStartAny(j):
		e.end(j, Skipped, WouldStart, "")
	default:
		return true
	}
	return false
}

func (e *executor) dependenciesAllow(j *job) bool {
	unmet, awaited := dependencies(e.graph, j.Task, func(model.TaskID) bool { return false })
	forced := e.plan.lifts(DependencyUnmet)
	if e.plan.Verb == model.Schedule {
		return e.plan.Named || forced || len(unmet)+len(awaited) == 0
	}
	return len(awaited) == 0 && (len(unmet) == 0 || forced)
}

func (e *executor) wouldStartAny(j *job) bool {
	return slices.ContainsFunc(e.exposed(j), func(dependent *job) bool { return wouldStart(e.graph, dependent.Task, e.cancelling) })
}

// cancelling reports whether a task is on its way to being resolved, or may be.
func (e *executor) cancelling(task *model.Task) bool {
	j := e.byID[task.ID]
	return e.gone[task.ID] || j != nil && (j.phase != ended || j.Outcome == Unknown)
}
