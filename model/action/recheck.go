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

// exposed lists the selected dependents that cancelling j's task could start.
func (e *executor) exposed(j *job) (dependents []*job) {
	if e.plan.Verb != model.Cancel {
		return nil
	}
	now := e.Queue.Now()
	for _, task := range e.graph.Dependents(j.Task.ID) {
		if dependent := e.byID[task.ID]; dependent != nil && startsOnCancel(task, now) {
			dependents = append(dependents, dependent)
		}
	}
	return dependents
}

// mustFollow returns a job that has to end before j is sent: the last such, so
// that j is woken once rather than by each.
func (e *executor) mustFollow(j *job) *job {
	for _, dependent := range slices.Backward(e.exposed(j)) {
		if dependent.phase != ended {
			return dependent
		}
	}
	return nil
}

// context lists the other tasks whose statuses decide whether j still fits.
func (e *executor) context(j *job) (ids []model.TaskID) {
	if e.plan.Verb == model.Rerun {
		return j.Task.Dependencies
	}
	for _, dependent := range e.exposed(j) {
		ids = append(append(ids, dependent.Task.ID), dependent.Task.Dependencies...)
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
	case verb == model.Rerun && !e.dependenciesAllow(j):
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
	return len(awaited) == 0 && (len(unmet) == 0 || e.plan.lifts(DependencyUnmet))
}

func (e *executor) wouldStartAny(j *job) bool {
	return slices.ContainsFunc(e.exposed(j), func(dependent *job) bool {
		return wouldStart(e.graph, dependent.Task, func(t *model.Task) bool {
			other := e.byID[t.ID]
			return e.gone[t.ID] || other != nil && (other.phase != ended || other.Outcome == Unknown)
		})
	})
}
