package systemtest

import (
	"slices"
	"strings"
	"time"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/action"
)

// evidence is what the simulator recorded during a trial, and its judge methods check taskdeck against that. They use no code from taskdeck's planner or
// executor, so that a bug there cannot hide itself. A failure starts with the kind of rule that was broken, such as "order" or "truth".
type evidence struct {
	*trial
	taskByID map[string]sim.Task
	// originalIDs maps each name to the id of the scenario's task. A task of that name with another id is a retriggered copy.
	originalIDs map[string]string
	// ourCalls are taskdeck's changing calls. othersCalls are the calls of the simulated other people.
	ourCalls, othersCalls []sim.Call
}

// judge checks every rule once the trial is over.
func (tr *trial) judge() {
	e := evidence{trial: tr, taskByID: map[string]sim.Task{}, originalIDs: map[string]string{}}
	for _, task := range tr.tc.Tasks() {
		e.taskByID[task.ID] = task
	}
	for _, task := range tr.tasks {
		e.originalIDs[task.Name] = task.ID
	}
	for _, a := range tr.arrivals {
		e.originalIDs[a.task.Name] = a.task.ID
	}
	for _, call := range tr.tc.Calls() {
		if call.ClientID == sim.OtherClientID {
			e.othersCalls = append(e.othersCalls, call)
		} else if call.Changing {
			e.ourCalls = append(e.ourCalls, call)
		}
	}
	for _, call := range e.ourCalls {
		e.judgeCall(call)
	}
	for _, id := range e.originalIDs {
		e.judgeOnce(e.taskByID[id])
	}
	for _, report := range tr.reports {
		e.judgeReport(report)
	}
	e.judgeJournal()
}

// departureOf finds the moment at which a call that the deployment received left taskdeck.
func (e evidence) departureOf(call sim.Call) departure {
	for _, d := range slices.Backward(e.departures) {
		if strings.Contains(d.request, call.ID) && !d.at.After(call.Time) {
			return d
		}
	}
	e.Fatalf("%+v never left", call)
	return departure{}
}

// subject returns the task that a call is about, or the original if the call creates a
// copy. It reports false for a call on a group or on no known task.
func (e evidence) subject(call sim.Call) (sim.Task, bool) {
	task, exists := e.taskByID[call.ID]
	return e.taskByID[e.originalIDs[task.Name]], exists && !strings.HasSuffix(call.Method, "Group")
}

// judgeCall checks that one changing call was allowed, was asked for, and was not sent too early or on stale information.
func (e evidence) judgeCall(call sim.Call) {
	d := e.departureOf(call)
	if call.Status == 403 && d.knewScopes {
		e.Errorf("denied: %s %s was sent without the scopes", call.Method, call.ID)
	}
	if strings.HasSuffix(call.Method, "Group") && (!e.settings.Seal || !slices.Contains(e.groups, call.ID) || len(e.groupScopes) < 2) {
		e.Errorf("selection: %s %s was not asked for, or not both of its calls are allowed", call.Method, call.ID)
	}
	for task, run := range e.canceledWithGroup(call) {
		victim := e.taskByID[task]
		// Someone reran the task too late for taskdeck to know.
		raced := victim.Runs[run].ReasonCreated == sim.CreatedRerun && victim.Runs[run].Scheduled.After(d.at.Add(-2*e.raceWindow()))
		if !raced && (!e.selected(victim) || rerunBefore(victim, d.knownRuns[task], d.at.Add(-2*e.raceWindow()))) {
			e.Errorf("selection: the group's call cancelled %s", victim.Name)
		}
		e.judgeStartedByCancel(victim, call, d)
	}
	task, ok := e.subject(call)
	if !ok {
		return
	}
	if !e.selected(task) {
		e.Errorf("selection: %s was sent for %s", call.Method, task.Name)
	}
	if rerunBefore(task, d.knownRuns[task.ID], d.at.Add(-e.raceWindow())) {
		e.Errorf("changed: %s was sent for %s, which had been rerun since the preview", call.Method, task.Name)
	}
	// When a chain is retriggered, a copy depends on the other copies. The originals that they replace need not have passed.
	if step := e.confirmed[task.ID]; step != nil {
		task.Dependencies = slices.DeleteFunc(slices.Clone(task.Dependencies), func(id string) bool {
			return slices.Contains(step.CopiedDependencies, model.TaskID(id)) && !slices.Contains(e.taskByID[call.ID].Dependencies, id)
		})
	}
	// Naming a single task to schedule is the user's way to start it despite its dependencies.
	namedAlone := len(e.groups) == 0 && len(e.confirmed) == 1
	switch {
	case e.verb == model.Cancel && call.Changed:
		e.judgeStartedByCancel(task, call, d)
	case e.verb == model.Rerun, !e.overrides(action.DependencyUnmet) && (e.verb == model.Retrigger || e.verb == model.Schedule && !namedAlone):
		e.judgeDependencies(task, d)
	case e.verb == model.Retrigger || e.verb == model.Schedule:
		e.judgeDependencyWarnings(task, d)
	}
}

// judgeDependencyWarnings checks a call that was allowed to ignore dependencies: the preview must have warned of each unmet one.
func (e evidence) judgeDependencyWarnings(task sim.Task, d departure) {
	for _, id := range task.Dependencies {
		dependency, exists := e.taskByID[id]
		warned := slices.ContainsFunc(e.confirmed[task.ID].Blockers, func(t *model.Task) bool { return string(t.ID) == id })
		if exists && id != task.ID && !warned && !wasResolvedDuring(dependency, 0, d.at.Add(-e.raceWindow()), d.at, task.Requires == sim.AllCompleted) {
			e.Errorf("order: %s was sent past %s, of which the preview did not warn", task.Name, dependency.Name)
		}
	}
}

// selected reports whether the user agreed to act on the task: it was planned in the preview, or it arrived later in a group being cancelled.
func (e evidence) selected(task sim.Task) bool {
	if step := e.confirmed[task.ID]; step != nil {
		return e.covers(task) && step.Outcome == action.Planned
	}
	return e.covers(task) && e.cancelsGroups() && slices.ContainsFunc(e.arrivals, func(a arrival) bool { return a.task.ID == task.ID })
}

// rerunBefore reports whether the task got a rerun before limit, not counting its first knownRuns runs.
func rerunBefore(task sim.Task, knownRuns int, limit time.Time) bool {
	return slices.ContainsFunc(task.Runs[knownRuns:], func(r sim.Run) bool { return r.ReasonCreated == sim.CreatedRerun && r.Scheduled.Before(limit) })
}

// canceledWithGroup maps the id of each task that a cancelTaskGroup call cancelled to the index of the cancelled run.
func (e evidence) canceledWithGroup(call sim.Call) map[string]int {
	runs := map[string]int{}
	if call.Method != "cancelTaskGroup" || !call.Changed {
		return runs
	}
	for id, task := range e.taskByID {
		for i, run := range task.Runs {
			if task.GroupID == call.ID && run.ReasonResolved == sim.ResolvedCanceled && run.Resolved.Equal(call.Applied) && !e.otherActed(id, call.Applied) {
				runs[id] = i
			}
		}
	}
	return runs
}

// otherActed reports whether someone else changed the task at that very time.
func (e evidence) otherActed(id string, at time.Time) bool {
	return slices.ContainsFunc(e.othersCalls, func(c sim.Call) bool { return c.ID == id && c.Changed && c.Applied.Equal(at) })
}

// anyResult, passed as mustComplete, accepts a run however it ended.
const anyResult = false

// wasResolvedDuring reports whether, at some moment between from and to, the task's latest run was a resolved one. Runs
// before firstRun do not count. With from and to swapped, it reports whether that held for the whole span.
func wasResolvedDuring(task sim.Task, firstRun int, from, to time.Time, mustComplete bool) bool {
	for i, run := range task.Runs {
		if i >= firstRun && !run.Resolved.IsZero() && !run.Resolved.After(to) && (!mustComplete || run.State == sim.Completed) &&
			(i == len(task.Runs)-1 || !task.Runs[i+1].Scheduled.Before(from)) {
			return true
		}
	}
	return false
}

// judgeDependencies checks that each of the task's dependencies allowed the call when it left.
func (e evidence) judgeDependencies(task sim.Task, d departure) {
	for _, id := range task.Dependencies {
		dependency, exists := e.taskByID[id]
		// A user who overrides the guard accepts a dependency that failed, is gone or has not been scheduled.
		firstRun, forced := 0, e.overrides(action.DependencyUnmet)
		if step := e.confirmed[id]; step != nil && e.verb == model.Rerun {
			switch {
			case step.Task.State().Active():
				// The override does not cover a run that was still going when the user confirmed.
				ended := dependency.Runs[len(step.Task.Runs)-1].Resolved
				forced = forced && !ended.IsZero() && !ended.After(e.confirmedAt)
			case step.Outcome == action.Planned && !e.dependsOn(id, task.ID, map[string]bool{}):
				// The operation reruns the dependency too, and the two form no cycle, so only its new run counts.
				firstRun, forced = len(step.Task.Runs), false
			}
		}
		switch {
		case id == task.ID:
		case !exists:
			if !forced && !slices.ContainsFunc(task.Runs, func(r sim.Run) bool { return !r.Started.IsZero() }) {
				e.Errorf("order: %s was sent, though it never ran and a dependency is gone", task.Name)
			}
		case forced && (len(dependency.Runs) == 0 || dependency.Runs[0].Scheduled.After(d.at.Add(-e.raceWindow()))):
		case !wasResolvedDuring(dependency, firstRun, d.at.Add(-e.raceWindow()), d.at, !forced && task.Requires == sim.AllCompleted):
			e.Errorf("order: %s was sent at %s, before %s allowed it", task.Name, d.at.Format(time.TimeOnly), dependency.Name)
		}
	}
}

// dependsOn reports whether from is to, or depends on it directly or through other tasks.
func (e evidence) dependsOn(from, to string, seen map[string]bool) bool {
	if from == to || seen[from] {
		return from == to
	}
	seen[from] = true
	return slices.ContainsFunc(e.taskByID[from].Dependencies, func(id string) bool { return e.dependsOn(id, to, seen) })
}

// judgeStartedByCancel checks the dependents that the queue scheduled because a cancel resolved their dependency. A selected task may
// start only if the user overrode that guard, and any other task only if the preview named it or could not see it.
func (e evidence) judgeStartedByCancel(canceled sim.Task, call sim.Call, d departure) {
	released := call.Applied.Add(e.options.DependencyDelay)
	for id, task := range e.taskByID {
		_, selected := d.knownRuns[id]
		announced := slices.ContainsFunc(e.announced, func(t *model.Task) bool { return string(t.ID) == id })
		// A group cancel does not look into other groups, and no cancel knows of a task that came after its preview.
		unseen := !slices.Contains(e.groups, task.GroupID) || !task.Created.Before(e.previewedAt)
		mayStart := selected && e.overrides(action.WouldStart) || !selected && (announced || unseen)
		startedByCancel := slices.Contains(task.Dependencies, canceled.ID) && len(task.Runs) > 0 &&
			task.Runs[0].ReasonCreated == sim.CreatedScheduled && task.Runs[0].Scheduled.Equal(released) && !e.otherActed(id, released)
		if mayStart || !startedByCancel {
			continue
		}
		// Another dependency resolved too late for taskdeck to know, and not by taskdeck's own cancel.
		raced := slices.ContainsFunc(task.Dependencies, func(other string) bool {
			runs := e.taskByID[other].Runs
			return other != canceled.ID && len(runs) > 0 && runs[0].Resolved.After(d.at.Add(-e.raceWindow())) &&
				(runs[0].ReasonResolved != sim.ResolvedCanceled || e.otherActed(other, runs[0].Resolved))
		})
		// If the server's Date header runs ahead, taskdeck may have believed the task past its deadline and unable to start.
		misdated := task.Deadline.Before(d.at.Add(e.faults.MaxSkew))
		if !raced && !misdated {
			e.Errorf("order: cancelling %s started %s", canceled.Name, task.Name)
		}
	}
}

// effects counts our calls that had changed a task, or copied it, by some time.
func (e evidence) effects(task sim.Task, by time.Time) (n int) {
	for _, call := range e.ourCalls {
		if subject, ok := e.subject(call); ok && subject.ID == task.ID && call.Changed && !call.Applied.After(by) {
			n++
		}
	}
	return n
}

// judgeOnce checks that the verb took effect on a task at most once, or for a retrigger at most as often as asked.
func (e evidence) judgeOnce(task sim.Task) {
	limit := 1
	if e.verb == model.Retrigger {
		limit = e.settings.Times
	}
	if n := e.effects(task, time.Now()); n > limit {
		e.Errorf("once: %s took effect %d times on %s", e.verb, n, task.Name)
	}
}
