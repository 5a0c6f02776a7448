package action_test

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"strconv"
	"testing"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/scope"
)

var noon = time.Date(2026, 1, 1, 12, 0, 0, 0, time.UTC)

// task makes a task whose id is its name, with one run in that state.
func task(id model.TaskID, state model.State, edits ...func(*model.Task)) *model.Task {
	t := &model.Task{
		Status: model.Status{ID: id, GroupID: "group", SchedulerID: "ci", ProjectID: "app", Deadline: noon.Add(time.Hour)},
		Name:   string(id), Created: noon,
	}
	if state != model.Unscheduled {
		t.Runs = []model.Run{{State: state}}
	}
	if state > model.Pending {
		t.Runs[0].Started = noon
	}
	for _, edit := range edits {
		edit(t)
	}
	return t
}

// after and the functions below it are edits for task.
func after(ids ...model.TaskID) func(*model.Task) {
	return func(t *model.Task) { t.Dependencies = ids }
}
func pastDeadline(t *model.Task)   { t.Deadline = noon.Add(-time.Second) }
func outOfRuns(t *model.Task)      { t.Runs = slices.Repeat(t.Runs, model.MaxRuns) }
func canceled(t *model.Task)       { t.Runs[0].ReasonResolved = model.RunCanceled }
func unstarted(t *model.Task)      { t.Runs[0].Started = time.Time{} }
func allResolved(t *model.Task)    { t.Requires = model.AllResolved }
func inOtherProject(t *model.Task) { t.ProjectID = "other" }
func cron(t *model.Task)           { t.Tags = []model.Tag{{Key: "kind", Value: "cron-task"}} }
func laterCopy(t *model.Task)      { t.Name, t.Created = "t", noon.Add(time.Minute) }

func holding(scopes ...string) model.Holdings {
	return model.Holdings{Known: true, Scopes: scope.NewSet(scopes...)}
}

// selection selects all the tasks, for a user who may apply the verb only in the project "app".
func selection(verb model.Verb, tasks ...*model.Task) action.Selection {
	s := action.Selection{
		Verb: verb, Graph: model.NewGraph(len(tasks)), Now: noon,
		Holdings: holding("queue:" + string(verb) + "-task-in-project:app"),
	}
	s.Graph.Add(tasks...)
	for _, t := range tasks {
		s.Targets = append(s.Targets, action.Target{Task: t})
	}
	return s
}

// results maps a task's name to its step's reason, or to its outcome if it has no reason. A planned step that waits for others is "waits".
type results map[string]string

func expect(t *testing.T, steps []*action.Step, want results) {
	t.Helper()
	got := results{}
	for _, step := range steps {
		got[step.Task.Name] = cmp.Or(string(step.Reason), string(step.Outcome))
		if step.Outcome == action.Planned && len(step.WaitsOn) > 0 {
			got[step.Task.Name] = "waits"
		}
	}
	if !maps.Equal(got, want) {
		t.Errorf("got %v\nwant %v", got, want)
	}
}

func TestSkipsAndGuards(t *testing.T) {
	type tasks = []*model.Task
	const (
		cancel, rerun, schedule       = model.Cancel, model.Rerun, model.Schedule
		unscheduled, pending, running = model.Unscheduled, model.Pending, model.Running
		completed, failed, exception  = model.Completed, model.Failed, model.Exception
		acts, unmet                   = action.Reason(""), action.DependencyUnmet
	)
	// The first task is the target. Each row gives the reason to skip it when it is named by id, when it is selected
	// with others, and when it is selected with every guard overridden.
	for i, c := range []struct {
		verb                    model.Verb
		tasks                   tasks
		named, selected, forced action.Reason
	}{
		{cancel, tasks{task("t", unscheduled)}, acts, acts, acts},
		{cancel, tasks{task("t", pending)}, acts, acts, acts},
		{cancel, tasks{task("t", running)}, acts, acts, acts},
		{cancel, tasks{task("t", completed)}, "already-resolved", "already-resolved", "already-resolved"},
		{cancel, tasks{task("t", failed, pastDeadline)}, "already-resolved", "already-resolved", "already-resolved"},
		{cancel, tasks{task("t", exception)}, "already-resolved", "already-resolved", "already-resolved"},
		{cancel, tasks{task("t", pending, pastDeadline)}, "past-deadline", "past-deadline", "past-deadline"},
		{cancel, tasks{task("t", running), task("outside", unscheduled, after("t"), allResolved)}, acts, acts, acts},

		{rerun, tasks{task("t", failed)}, acts, acts, acts},
		{rerun, tasks{task("t", exception)}, acts, acts, acts},
		{rerun, tasks{task("t", pending)}, "already-active", "already-active", "already-active"},
		{rerun, tasks{task("t", running)}, "already-active", "already-active", "already-active"},
		{rerun, tasks{task("t", failed, outOfRuns)}, "run-limit", "run-limit", "run-limit"},
		{rerun, tasks{task("t", failed, pastDeadline)}, "past-deadline", "past-deadline", "past-deadline"},
		{rerun, tasks{task("t", completed)}, "succeeded", "succeeded", acts},
		{rerun, tasks{task("t", completed, pastDeadline)}, "past-deadline", "succeeded", "past-deadline"},
		{rerun, tasks{task("t", unscheduled)}, "unscheduled", "unscheduled", acts},
		{rerun, tasks{task("t", failed, after("d")), task("d", completed)}, acts, acts, acts},
		{rerun, tasks{task("t", failed, after("d")), task("d", failed)}, unmet, unmet, acts},
		{rerun, tasks{task("t", failed, after("d"), allResolved), task("d", failed)}, acts, acts, acts},
		{rerun, tasks{task("t", failed, after("d")), task("d", running)}, acts, acts, acts},
		{rerun, tasks{task("t", failed, after("expired"))}, acts, acts, acts},
		{rerun, tasks{task("t", exception, unstarted, after("expired"))}, unmet, unmet, acts},
		{rerun, tasks{task("t", exception, canceled)}, acts, "canceled", acts},
		{rerun, tasks{task("t", exception, unstarted, after("t"))}, acts, "held", acts},
		{rerun, tasks{task("t", failed, after("t"))}, acts, acts, acts},
		{rerun, tasks{task("t", failed), task("copy", completed, laterCopy)}, acts, "passed-elsewhere", acts},
		{rerun, tasks{task("t", failed), task("copy", failed, laterCopy)}, acts, acts, acts},
		{rerun, tasks{task("first", failed, laterCopy), task("t", completed)}, acts, acts, acts},
		{rerun, tasks{task("t", failed), task("copy", completed, laterCopy), task("d", unscheduled, after("t"))}, acts, acts, acts},
		{rerun, tasks{task("group", failed), task("d", unscheduled, after("group"))}, acts, "creates-tasks", acts},
		{rerun, tasks{task("t", failed, cron), task("d", unscheduled, after("t"))}, acts, "creates-tasks", acts},
		{rerun, tasks{task("group", failed)}, acts, acts, acts},

		{schedule, tasks{task("t", unscheduled)}, acts, acts, acts},
		{schedule, tasks{task("t", pending)}, "already-scheduled", "already-scheduled", "already-scheduled"},
		{schedule, tasks{task("t", failed)}, "already-scheduled", "already-scheduled", "already-scheduled"},
		{schedule, tasks{task("t", unscheduled, pastDeadline)}, "past-deadline", "past-deadline", "past-deadline"},
		{schedule, tasks{task("t", unscheduled, after("d")), task("d", failed)}, acts, unmet, acts},
		{schedule, tasks{task("t", unscheduled, after("d")), task("d", running)}, acts, unmet, acts},
		{schedule, tasks{task("t", unscheduled, after("t"))}, acts, "held", acts},
	} {
		s := selection(c.verb, c.tasks...)
		s.Targets = s.Targets[:1]
		selected, forced := action.NewPlan(s, nil).Steps[0], action.NewPlan(s, action.GuardsOf(c.verb)).Steps[0]
		s.Named, s.Targets[0].ByID = true, true
		named := action.NewPlan(s, nil).Steps[0]
		if named.Reason != c.named || selected.Reason != c.selected || forced.Reason != c.forced {
			t.Errorf("row %d, %s: got %q, %q, %q; want %q, %q, %q", i, c.verb,
				named.Reason, selected.Reason, forced.Reason, c.named, c.selected, c.forced)
		}
		if (named.Outcome == action.Planned) != (c.named == acts) {
			t.Errorf("row %d: the outcome is %s", i, named.Outcome)
		}
	}
}

func TestPlansOfSeveralTasks(t *testing.T) {
	type tasks = []*model.Task
	running := task("a", model.Running)
	locked := task("z", model.Unscheduled, after("a"), allResolved, inOtherProject)
	for name, c := range map[string]struct {
		verb   model.Verb
		tasks  tasks
		lifted []action.Reason
		want   results
	}{
		"a dependency is rerun too": {
			model.Rerun, tasks{task("b", model.Failed, after("a"), allResolved), task("a", model.Failed)}, action.GuardsOf(model.Rerun),
			results{"a": "planned", "b": "waits"},
		},
		"one guard lifted of two": {
			model.Rerun, tasks{task("a", model.Exception, canceled, unstarted, after("a"))}, []action.Reason{action.Canceled},
			results{"a": "held"},
		},
		"a cycle of reruns": {
			model.Rerun, tasks{task("a", model.Failed, after("b")), task("b", model.Failed, after("a"))}, nil,
			results{"a": "dependency-unmet", "b": "dependency-unmet"},
		},
		"a denied dependent would start": {model.Cancel, tasks{running, locked}, nil, results{"a": "would-start", "z": "missing-scopes"}},
		"would-start lifted": {
			model.Cancel, tasks{running, locked}, []action.Reason{action.WouldStart}, results{"a": "planned", "z": "missing-scopes"},
		},
		"would-start goes up a chain": {
			model.Cancel, tasks{task("top", model.Running), task("a", model.Unscheduled, after("top"), allResolved), locked}, nil,
			results{"top": "would-start", "a": "would-start", "z": "missing-scopes"},
		},
		"another dependency holds it back": {
			model.Cancel, tasks{running, task("b", model.Running, inOtherProject), task("z", model.Unscheduled, after("a", "b"), allResolved, inOtherProject)}, nil,
			results{"a": "planned", "b": "missing-scopes", "z": "missing-scopes"},
		},
		"a gate does not start": {
			model.Cancel, tasks{task("a", model.Running), task("z", model.Unscheduled, after("a", "z"), allResolved, inOtherProject)}, nil,
			results{"a": "planned", "z": "missing-scopes"},
		},
	} {
		t.Run(name, func(t *testing.T) { expect(t, action.NewPlan(selection(c.verb, c.tasks...), c.lifted).Steps, c.want) })
	}
}

func TestAccessIsReportedApartFromTheOutcome(t *testing.T) {
	s := selection(model.Rerun, task("green", model.Completed, inOtherProject), task("red", model.Failed, inOtherProject))
	if step := action.NewPlan(s, nil).Steps[0]; step.Outcome != action.Skipped || step.Access != model.AccessDenied {
		t.Errorf("a skip must win over a denial and still report it: %+v", step)
	}
	s.Holdings = model.Holdings{}
	if step := action.NewPlan(s, nil).Steps[1]; step.Outcome != action.Planned || step.Access != model.AccessUnknown {
		t.Errorf("with unknown access the call may be tried: %+v", step)
	}
}

func TestVerdict(t *testing.T) {
	type steps = []*action.Step
	done, denied := &action.Step{Outcome: action.Done}, &action.Step{Outcome: action.Denied}
	skip := func(reason action.Reason) *action.Step { return &action.Step{Outcome: action.Skipped, Reason: reason} }
	guarded := skip(action.Succeeded)
	guarded.ByID, guarded.Guards = true, []action.Reason{action.Succeeded}
	for want, reports := range map[action.Verdict][]action.Report{
		action.Fulfilled: {
			{}, {Steps: steps{{Outcome: action.Planned}}}, {Steps: steps{done, skip(action.Succeeded), skip(action.Changed)}},
			{Steps: steps{done}, Sweep: &action.Sweep{MayGrow: true}},
		},
		action.PartlyDone: {
			{Steps: steps{done, denied}}, {Steps: steps{done, guarded}}, {Steps: steps{{Outcome: action.Unknown}}},
			{Steps: steps{done, skip(action.RunLimit)}}, {Steps: steps{done, skip(action.WouldStart)}},
			{Steps: steps{done, {Outcome: action.Waiting}}}, {Steps: steps{done}, Sweep: &action.Sweep{Survivors: []model.TaskID{"t"}}},
		},
		action.NotAllowed: {{Steps: steps{denied, skip(action.Succeeded)}}, {Err: model.Faultf(model.BadCredentials, "expired")}},
		action.NotDone: {
			{Steps: steps{guarded}}, {Steps: steps{skip(action.PastDeadline)}}, {Steps: steps{skip(action.DependencyUnmet)}},
			{Steps: steps{{Outcome: action.Failed}}}, {Err: errors.New("a read failed")},
		},
	} {
		for i, report := range reports {
			if got := report.Verdict(); got != want {
				t.Errorf("case %d of verdict %d: got %d", i, want, got)
			}
		}
	}
}

func BenchmarkPlan(b *testing.B) {
	id := func(i int) model.TaskID { return model.TaskID(strconv.Itoa(i)) }
	shapes := map[string]func(i, n int) []model.TaskID{
		"chain":   func(i, n int) []model.TaskID { return []model.TaskID{id(min(i+1, n-1))} },
		"fan-out": func(int, int) []model.TaskID { return []model.TaskID{id(0)} },
		"fan-in": func(i, n int) (all []model.TaskID) {
			for other := 1; i == 0 && other < n; other++ {
				all = append(all, id(other))
			}
			return all
		},
	}
	for _, shape := range slices.Sorted(maps.Keys(shapes)) {
		for _, verb := range []model.Verb{model.Rerun, model.Cancel} {
			for _, n := range []int{10_000, 100_000} {
				b.Run(shape+"/"+string(verb)+"/"+strconv.Itoa(n), func(b *testing.B) {
					state := model.Failed
					if verb == model.Cancel {
						state = model.Unscheduled
					}
					tasks := make([]*model.Task, n)
					for i := range tasks {
						tasks[i] = task(id(i), state, allResolved, after(shapes[shape](i, n)...))
					}
					s := selection(verb, tasks...)
					for b.Loop() {
						action.NewPlan(s, nil)
					}
				})
			}
		}
	}
}

func TestNoPriorityCanBeGivenPastTheDeadline(t *testing.T) {
	for _, priority := range model.Priorities() {
		open, late := task("open", model.Pending), task("late", model.Pending, pastDeadline)
		open.Priority, late.Priority = priority, priority
		for task, want := range map[*model.Task]action.Reason{open: "", late: action.PastDeadline} {
			got, possible := action.AlwaysSkipped(model.Prioritize, &task.Status, noon), action.Possible(model.Prioritize, &task.Status, noon)
			if got != want || possible != (want == "") {
				t.Errorf("%s at priority %s: skipped as %q, possible %t", task.ID, priority, got, possible)
			}
		}
	}
}
