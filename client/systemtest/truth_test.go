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
	if e.isRule() && report.Err == nil {
		e.judgeSurvivors(report)
	}
	if report.Finished() {
		equal(e, "truth: the journal beside the last report", outcomes(e.final.Steps), outcomes(report.Steps))
		equal(e, "truth: the journal's sweep", e.final.Sweep, report.Sweep)
		equal(e, "truth: the journal's seals", slices.Sorted(slices.Values(e.final.Sealed)), slices.Sorted(slices.Values(report.Sealed)))
	}
}

// judgeRecord checks the journal of the finished operation.
func (e evidence) judgeRecord() {
	recorded := map[string]bool{}
	for _, step := range e.final.Steps {
		recorded[string(step.Task.ID)] = true
		if e.judgeOutcome(step, time.Now()); step.Open() {
			e.Errorf("ends: the operation is finished, and %s is %s", step.Task.Name, outcome(step))
		}
	}
	for id, step := range e.confirmed {
		if !recorded[id] {
			e.Errorf("on record: %s is missing", step.Task.Name)
		}
	}
	for _, group := range groups {
		if said := slices.Contains(e.final.Sealed, model.GroupID(group)); said != e.sealed(group) {
			e.Errorf("truth: the journal says that sealing %s is %v", group, said)
		}
	}
}

func (e evidence) judgeOutcome(step *action.Step, at time.Time) {
	task := e.task[string(step.Task.ID)]
	// An open step may be taken further by a later process. A closed one never is.
	effects := e.effects(task, time.Now())
	if step.Open() {
		effects = e.effects(task, at)
	}
	var holds bool
	switch {
	case step.Outcome == action.Unknown:
		holds = effects <= step.Made+1
	case step.Outcome == action.Done && e.verb == model.Retrigger:
		holds = effects == e.settings.Times && step.Made == effects
	case step.Outcome == action.Done:
		holds = e.selected(task) && e.showsEffect(task, len(step.Task.Runs))
	case effects != step.Made:
	case step.Outcome == action.Denied:
		holds = !slices.Contains(e.allowed, task.ProjectID)
	case step.Outcome == action.Failed:
		holds = step.Reason == action.Unavailable && e.faults.Changes[sim.Throttled] > 0
	case step.Reason == action.PastDeadline:
		holds = at.Add(e.faults.MaxSkew).After(task.Deadline)
	case step.Reason == action.RunLimit:
		holds = len(task.Runs) >= model.MaxRuns
	case step.Reason == action.Changed:
		before := e.confirmed[task.ID]
		holds = before == nil || len(task.Runs) != len(before.Task.Runs) || string(task.State()) != before.Task.State().String() || e.gainedWarning(task, at)
	case step.Reason == action.DependencyUnmet:
		holds = e.hadUnmetDependency(task)
	case step.Reason == action.WouldStart:
		holds = e.hadStubbornDependent(task)
	default:
		holds = true
	}
	if !holds {
		e.Errorf("truth: %s is reported as %s with %d copies, after %d calls that took effect", task.Name, outcome(step), step.Made, effects)
	}
}

func (e evidence) showsEffect(task sim.Task, known int) bool {
	if step := e.confirmed[task.ID]; step != nil {
		known = len(step.Task.Runs)
	}
	switch e.verb {
	case model.Rerun:
		return rerunBefore(task, known, time.Now())
	case model.Cancel:
		return slices.ContainsFunc(task.Runs, func(r sim.Run) bool { return r.ReasonResolved == sim.ResolvedCanceled })
	case model.Schedule:
		return len(task.Runs) > 0 && task.Runs[0].ReasonCreated == sim.CreatedScheduled
	default:
		return task.Priority == sim.High
	}
}

// gainedWarning is false for a task around which nothing has happened since the preview.
func (e evidence) gainedWarning(task sim.Task, at time.Time) bool {
	moved := func(id string) bool {
		other, exists := e.task[id]
		return id != task.ID && exists && (other.Created.After(e.previewedAt) || slices.ContainsFunc(other.Runs, func(r sim.Run) bool {
			return !r.Scheduled.Before(e.previewedAt) || !r.Resolved.Before(e.previewedAt)
		}))
	}
	for _, other := range e.task {
		if e.verb == model.Retrigger && task.ID == task.GroupID && len(task.Runs) > 0 && other.Created.After(e.previewedAt) && slices.Contains(other.Dependencies, task.ID) {
			return true
		}
	}
	if e.verb != model.Cancel {
		return slices.ContainsFunc(task.Dependencies, moved) || task.Deadline.Before(at.Add(15*time.Minute))
	}
	for _, dependent := range e.task {
		startsOnCancel := dependent.Requires == sim.AllResolved && slices.Contains(dependent.Dependencies, task.ID)
		if startsOnCancel && (moved(dependent.ID) || slices.ContainsFunc(dependent.Dependencies, moved)) {
			return true
		}
	}
	return false
}

// hadUnmetDependency is false for a task that was skipped although all that it waited for went well.
func (e evidence) hadUnmetDependency(task sim.Task) bool {
	if first := e.confirmed[task.ID]; first.Outcome != action.Planned || e.verb != model.Rerun {
		return len(task.Dependencies) > 0
	}
	known := len(e.confirmed[task.ID].Task.Runs)
	revived := known > 0 && task.Runs[known-1].ReasonResolved == sim.ResolvedCanceled
	return slices.ContainsFunc(task.Dependencies, func(id string) bool {
		runs, step := e.task[id].Runs, e.confirmed[id]
		if step != nil && step.Outcome == action.Planned {
			runs = runs[len(step.Task.Runs):]
			if !slices.ContainsFunc(e.final.Steps, func(s *action.Step) bool { return s.Task.ID == step.Task.ID && s.Outcome == action.Done }) {
				return true
			}
		}
		// A revive does not undo a second cancel, whatever the task requires.
		if revived && slices.ContainsFunc(runs, func(r sim.Run) bool { return r.ReasonResolved == sim.ResolvedCanceled }) {
			return true
		}
		return len(runs) == 0 || task.Requires == sim.AllCompleted && slices.ContainsFunc(runs, func(r sim.Run) bool { return r.State != sim.Completed })
	})
}

// hadStubbornDependent is false for a task that was spared although its dependents could all be cancelled first.
func (e evidence) hadStubbornDependent(task sim.Task) bool {
	return slices.ContainsFunc(e.final.Steps, func(step *action.Step) bool {
		dependent := e.task[string(step.Task.ID)]
		lost := slices.DeleteFunc(slices.Clone(e.ours), func(c sim.Call) bool { return c.ID != dependent.ID || c.Fault == "" })
		return dependent.Requires == sim.AllResolved && slices.Contains(dependent.Dependencies, task.ID) &&
			(step.Outcome != action.Done || len(lost) >= 3 || e.reaches(task.ID, dependent.ID, map[string]bool{}))
	})
}

func (e evidence) judgeSurvivors(report timedReport) {
	// The last listing takes several reads.
	from := report.at.Add(-2 * e.slack())
	for _, id := range e.planted {
		task, exists := e.task[id]
		listed := slices.ContainsFunc(report.Steps, func(s *action.Step) bool { return string(s.Task.ID) == id })
		survives := slices.Contains(report.Sweep.Survivors, model.TaskID(id))
		switch {
		case !exists:
		case !listed:
			if survives || e.covers(task) && !strings.Contains(e.filter, "state") && task.Created.Before(from) {
				e.Errorf("truth: %s is missing from the report", task.Name)
			}
		case survives && restedDuring(task, 0, report.at, from, false):
			e.Errorf("truth: %s is said to survive, and had ended", task.Name)
		case !survives && !restedDuring(task, 0, from, report.at, false):
			e.Errorf("truth: %s survives, and is not said to", task.Name)
		}
	}
}
