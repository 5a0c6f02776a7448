package systemtest

import (
	"slices"
	"strings"
	"time"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/action"
)

// evidence is the deployment's account of a trial. No rule here comes from the planner or the executor.
type evidence struct {
	*trial
	task map[string]sim.Task
	// planted has the id of each name. A task of that name with another id is a copy.
	planted map[string]string
	// ours are the changing calls of the sessions.
	ours, others []sim.Call
}

func (tr *trial) judge() {
	e := evidence{trial: tr, task: map[string]sim.Task{}, planted: map[string]string{}}
	for _, task := range tr.tc.Tasks() {
		e.task[task.ID] = task
	}
	for _, task := range tr.tasks {
		e.planted[task.Name] = task.ID
	}
	for _, a := range tr.arrivals {
		e.planted[a.task.Name] = a.task.ID
	}
	for _, call := range tr.tc.Calls() {
		if call.ClientID == sim.OtherClientID {
			e.others = append(e.others, call)
		} else if call.Changing {
			e.ours = append(e.ours, call)
		}
	}
	for _, call := range e.ours {
		e.judgeCall(call)
	}
	for _, id := range e.planted {
		e.judgeOnce(e.task[id])
	}
	for _, report := range tr.reports {
		e.judgeReport(report)
	}
	e.judgeRecord()
}

func (e evidence) departureOf(call sim.Call) departure {
	for _, d := range slices.Backward(e.departures) {
		if strings.Contains(d.request, call.ID) && !d.at.After(call.Time) {
			return d
		}
	}
	e.Fatalf("%+v never left", call)
	return departure{}
}

// subject is the task that a call is about, which for a copy is its original.
func (e evidence) subject(call sim.Call) (sim.Task, bool) {
	task, exists := e.task[call.ID]
	return e.task[e.planted[task.Name]], exists && !strings.HasSuffix(call.Method, "Group")
}

func (e evidence) judgeCall(call sim.Call) {
	d := e.departureOf(call)
	if call.Status == 403 && d.informed {
		e.Errorf("denied: %s %s was sent without the scopes", call.Method, call.ID)
	}
	if strings.HasSuffix(call.Method, "Group") && (!e.settings.Seal || !slices.Contains(e.groups, call.ID) || len(e.groupScopes) < 2) {
		e.Errorf("selection: %s %s was not asked for, or not both of its calls are allowed", call.Method, call.ID)
	}
	for task, run := range e.canceledWithGroup(call) {
		victim := e.task[task]
		raced := victim.Runs[run].ReasonCreated == sim.CreatedRerun && victim.Runs[run].Scheduled.After(d.at.Add(-2*e.slack()))
		if !raced && (!e.selected(victim) || rerunBefore(victim, d.runs[task], d.at.Add(-2*e.slack()))) {
			e.Errorf("selection: the group's call cancelled %s", victim.Name)
		}
		e.judgeStarts(victim, call, d)
	}
	task, ok := e.subject(call)
	if !ok {
		return
	}
	if !e.selected(task) {
		e.Errorf("selection: %s was sent for %s", call.Method, task.Name)
	}
	if rerunBefore(task, d.runs[task.ID], d.at.Add(-e.slack())) {
		e.Errorf("changed: %s was sent for %s, which had been rerun since the preview", call.Method, task.Name)
	}
	// A copy does not depend on the tasks whose copies it follows.
	if step := e.confirmed[task.ID]; step != nil {
		task.Dependencies = slices.DeleteFunc(slices.Clone(task.Dependencies), func(id string) bool {
			return slices.Contains(step.CopiedDependencies, model.TaskID(id)) && !slices.Contains(e.task[call.ID].Dependencies, id)
		})
	}
	switch named := len(e.groups) == 0 && len(e.confirmed) == 1; {
	case e.verb == model.Cancel && call.Changed:
		e.judgeStarts(task, call, d)
	case e.verb == model.Rerun, !e.lifts(action.DependencyUnmet) && (e.verb == model.Retrigger || e.verb == model.Schedule && !named):
		e.judgeDependencies(task, d)
	case e.verb == model.Retrigger || e.verb == model.Schedule:
		e.judgeStepsPast(task, d)
	}
}

// judgeStepsPast looks for an unmet dependency that the preview did not warn of.
func (e evidence) judgeStepsPast(task sim.Task, d departure) {
	for _, id := range task.Dependencies {
		dependency, exists := e.task[id]
		warned := slices.ContainsFunc(e.confirmed[task.ID].Blockers, func(t *model.Task) bool { return string(t.ID) == id })
		if exists && id != task.ID && !warned && !restedDuring(dependency, 0, d.at.Add(-e.slack()), d.at, task.Requires == sim.AllCompleted) {
			e.Errorf("order: %s was sent past %s, of which the preview did not warn", task.Name, dependency.Name)
		}
	}
}

// selected reports whether the user confirmed the task, or a rule that takes it.
func (e evidence) selected(task sim.Task) bool {
	if step := e.confirmed[task.ID]; step != nil {
		return e.covers(task) && step.Outcome == action.Planned
	}
	return e.covers(task) && e.isRule() && slices.ContainsFunc(e.arrivals, func(a arrival) bool { return a.task.ID == task.ID })
}

func rerunBefore(task sim.Task, known int, limit time.Time) bool {
	return slices.ContainsFunc(task.Runs[known:], func(r sim.Run) bool { return r.ReasonCreated == sim.CreatedRerun && r.Scheduled.Before(limit) })
}

// canceledWithGroup gives the run of each task that a group's call cancelled.
func (e evidence) canceledWithGroup(call sim.Call) map[string]int {
	runs := map[string]int{}
	if call.Method != "cancelTaskGroup" || !call.Changed {
		return runs
	}
	for id, task := range e.task {
		for i, run := range task.Runs {
			if task.GroupID == call.ID && run.ReasonResolved == sim.ResolvedCanceled && run.Resolved.Equal(call.Applied) && !e.otherActed(id, call.Applied) {
				runs[id] = i
			}
		}
	}
	return runs
}

func (e evidence) otherActed(id string, at time.Time) bool {
	return slices.ContainsFunc(e.others, func(c sim.Call) bool { return c.ID == id && c.Changed && c.Applied.Equal(at) })
}

// restedDuring reports whether a run from first on had ended as wanted, with none after it, at some time in a span.
func restedDuring(task sim.Task, first int, from, to time.Time, completed bool) bool {
	for i, run := range task.Runs {
		if i >= first && !run.Resolved.IsZero() && !run.Resolved.After(to) && (!completed || run.State == sim.Completed) &&
			(i == len(task.Runs)-1 || !task.Runs[i+1].Scheduled.Before(from)) {
			return true
		}
	}
	return false
}

func (e evidence) judgeDependencies(task sim.Task, d departure) {
	for _, id := range task.Dependencies {
		dependency, exists := e.task[id]
		first, forced := 0, e.lifts(action.DependencyUnmet)
		if step := e.confirmed[id]; step != nil && e.verb == model.Rerun {
			switch {
			case step.Task.State().Active():
				ended := dependency.Runs[len(step.Task.Runs)-1].Resolved
				forced = forced && !ended.IsZero() && !ended.After(e.confirmedAt)
			case step.Outcome == action.Planned && !e.reaches(id, task.ID, map[string]bool{}):
				first, forced = len(step.Task.Runs), false
			}
		}
		switch {
		case id == task.ID:
		case !exists:
			if !forced && !slices.ContainsFunc(task.Runs, func(r sim.Run) bool { return !r.Started.IsZero() }) {
				e.Errorf("order: %s was sent, though it never ran and a dependency is gone", task.Name)
			}
		case forced && (len(dependency.Runs) == 0 || dependency.Runs[0].Scheduled.After(d.at.Add(-e.slack()))):
		case !restedDuring(dependency, first, d.at.Add(-e.slack()), d.at, !forced && task.Requires == sim.AllCompleted):
			e.Errorf("order: %s was sent at %s, before %s allowed it", task.Name, d.at.Format(time.TimeOnly), dependency.Name)
		}
	}
}

func (e evidence) reaches(from, to string, seen map[string]bool) bool {
	if from == to || seen[from] {
		return from == to
	}
	seen[from] = true
	return slices.ContainsFunc(e.task[from].Dependencies, func(id string) bool { return e.reaches(id, to, seen) })
}

// judgeStarts looks for a task that the queue scheduled because of a cancel: a selected one, or one that the preview did not name.
func (e evidence) judgeStarts(canceled sim.Task, call sim.Call, d departure) {
	released := call.Applied.Add(e.options.DependencyDelay)
	for id, task := range e.task {
		_, selected := d.runs[id]
		announced := slices.ContainsFunc(e.announced, func(t *model.Task) bool { return string(t.ID) == id })
		// A group cancel does not look into other groups, and no cancel knows of a task that came after its preview.
		unseen := !slices.Contains(e.groups, task.GroupID) || !task.Created.Before(e.previewedAt)
		if selected && e.lifts(action.WouldStart) || !selected && (announced || unseen) || !slices.Contains(task.Dependencies, canceled.ID) || len(task.Runs) == 0 ||
			task.Runs[0].ReasonCreated != sim.CreatedScheduled || !task.Runs[0].Scheduled.Equal(released) || e.otherActed(id, released) {
			continue
		}
		raced := slices.ContainsFunc(task.Dependencies, func(other string) bool {
			runs := e.task[other].Runs
			return other != canceled.ID && len(runs) > 0 && runs[0].Resolved.After(d.at.Add(-e.slack())) &&
				(runs[0].ReasonResolved != sim.ResolvedCanceled || e.otherActed(other, runs[0].Resolved))
		})
		// By a clock that is ahead, the task was past its deadline and could not start.
		misdated := task.Deadline.Before(d.at.Add(e.faults.MaxSkew))
		if !raced && !misdated {
			e.Errorf("order: cancelling %s started %s", canceled.Name, task.Name)
		}
	}
}

// effects counts our calls that had changed a task, or copied it, by some time.
func (e evidence) effects(task sim.Task, by time.Time) (n int) {
	for _, call := range e.ours {
		if subject, ok := e.subject(call); ok && subject.ID == task.ID && call.Changed && !call.Applied.After(by) {
			n++
		}
	}
	return n
}

func (e evidence) judgeOnce(task sim.Task) {
	limit := 1
	if e.verb == model.Retrigger {
		limit = e.settings.Times
	}
	if n := e.effects(task, time.Now()); n > limit {
		e.Errorf("once: %s took effect %d times on %s", e.verb, n, task.Name)
	}
}
