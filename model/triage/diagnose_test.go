package triage_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"taskdeck/model"
	"taskdeck/model/triage"
)

var (
	now       = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
	anHourAgo = now.Add(-time.Hour)

	unscheduled = model.Run{}
	pending     = model.Run{State: model.Pending, Scheduled: anHourAgo}
	running     = model.Run{State: model.Running, Started: anHourAgo}
	passed      = model.Run{State: model.Completed, Started: anHourAgo, Resolved: anHourAgo}
	justPassed  = model.Run{State: model.Completed, Started: anHourAgo, Resolved: now.Add(-5 * time.Second)}
	failed      = model.Run{State: model.Failed, Started: anHourAgo, Resolved: anHourAgo.Add(time.Minute)}
	lost        = model.Run{State: model.Exception, ReasonResolved: "claim-expired", Started: anHourAgo, Resolved: anHourAgo}
	canceled    = model.Run{State: model.Exception, ReasonResolved: model.RunCanceled, Resolved: anHourAgo}
	expired     = model.Run{State: model.Exception, ReasonResolved: model.RunDeadlineExceeded, Resolved: now}
)

type tasks = []*model.Task

// task makes a task whose id is its name, and which depends on the tasks named in after.
func task(name string, run model.Run, after ...string) *model.Task {
	t := &model.Task{Status: model.Status{ID: model.TaskID(name), GroupID: "group", Pool: "ci", Deadline: now.Add(time.Hour)}, Name: name, Created: anHourAgo}
	if run.State != model.Unscheduled {
		t.Runs = []model.Run{run}
	}
	if run.ReasonResolved == model.RunDeadlineExceeded {
		t.Deadline = now.Add(-time.Minute)
	}
	for _, id := range after {
		t.Dependencies = append(t.Dependencies, model.TaskID(id))
	}
	return t
}

func allResolved(t *model.Task) *model.Task {
	t.Requires = model.AllResolved
	return t
}

func inGroup(group string, t *model.Task) *model.Task {
	t.GroupID = model.GroupID(group)
	return t
}

func copyOf(name string, n int, runs ...model.Run) *model.Task {
	t := task(name+"#"+strconv.Itoa(n), unscheduled)
	t.Name, t.Runs, t.Created = name, runs, anHourAgo.Add(time.Minute)
	return t
}

func diagnose(targets tasks, others ...*model.Task) *triage.Report {
	graph := model.NewGraph(len(targets))
	graph.Add(slices.Concat(targets, others)...)
	return triage.Diagnose(graph, targets, now)
}

func expect[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

func TestDiagnoses(t *testing.T) {
	// The first task is diagnosed. want lists each task from it to the root cause with its diagnosis, and then the suggested action.
	for name, c := range map[string]struct {
		tasks tasks
		want  string
	}{
		"failed":                {tasks{task("a", failed)}, "a cause: rerun a"},
		"exception":             {tasks{task("a", lost)}, "a cause: rerun a"},
		"expired by itself":     {tasks{task("a", expired, "b"), task("b", passed)}, "a cause: retrigger a"},
		"forced, then failed":   {tasks{task("a", failed, "b"), task("b", failed)}, "a cause: rerun a"},
		"blocked":               {tasks{task("a", unscheduled, "b"), task("b", unscheduled, "c"), task("c", failed)}, "a blocked, b blocked, c cause: rerun c"},
		"blocked and waiting":   {tasks{task("a", unscheduled, "b", "c"), task("b", running), task("c", failed)}, "a blocked, c cause: rerun c"},
		"by another group":      {tasks{task("a", unscheduled, "b"), inGroup("other", task("b", failed))}, "a blocked, b cause: rerun b"},
		"by a cancelled task":   {tasks{task("a", unscheduled, "b"), task("b", canceled)}, "a blocked, b canceled: rerun b"},
		"by an expired task":    {tasks{task("a", unscheduled, "b"), task("b", expired)}, "a blocked, b cause: retrigger b"},
		"expired behind one":    {tasks{task("a", expired, "b"), task("b", failed)}, "a blocked, b cause: rerun b"},
		"a copy frees nothing":  {tasks{task("a", expired, "b"), task("b", failed), copyOf("b", 1, passed)}, "a blocked, b cause: rerun b"},
		"expired, any end":      {tasks{allResolved(task("a", expired, "b")), task("b", failed)}, "a cause: retrigger a"},
		"summary":               {tasks{allResolved(task("a", failed, "b", "c")), task("b", passed), task("c", failed)}, "a blocked, c cause: rerun c"},
		"summary left behind":   {tasks{allResolved(task("a", failed, "b")), task("b", failed), copyOf("b", 1, passed)}, "a cause: rerun a"},
		"cancelled":             {tasks{task("a", canceled)}, "a canceled: rerun a"},
		"passed elsewhere":      {tasks{task("a", failed), copyOf("a", 1, passed)}, "a passed-elsewhere"},
		"waiting":               {tasks{task("a", unscheduled, "b"), task("b", running)}, "a waiting, b active"},
		"waiting for any end":   {tasks{allResolved(task("a", unscheduled, "b", "c")), task("b", failed), task("c", running)}, "a waiting, c active"},
		"waiting for a gate":    {tasks{task("a", unscheduled, "b", "c"), task("b", running), task("c", unscheduled, "c")}, "a waiting, c held: schedule c"},
		"about to be released":  {tasks{task("a", unscheduled, "b"), task("b", justPassed)}, "a waiting"},
		"held":                  {tasks{task("a", unscheduled, "a", "b"), task("b", passed)}, "a held: schedule a"},
		"gate behind a failure": {tasks{task("a", unscheduled, "a", "b"), task("b", failed)}, "a blocked, b cause: rerun b"},
		"stuck":                 {tasks{task("a", unscheduled, "b"), inGroup("other", task("b", passed))}, "a stuck: schedule a"},
		"stuck after any end":   {tasks{allResolved(task("a", unscheduled, "b")), task("b", failed)}, "a stuck: schedule a"},
		"missing dependency":    {tasks{task("a", unscheduled, "gone")}, "a stuck (missing): schedule a"},
		"cycle":                 {tasks{task("a", unscheduled, "b"), task("b", unscheduled, "a")}, "a waiting, b stuck (cyclic): schedule b"},
		"cycle of summaries":    {tasks{allResolved(task("a", failed, "b")), allResolved(task("b", failed, "a"))}, "a blocked, b cause: rerun b"},
		"pending":               {tasks{task("a", pending)}, "a active: " + string(model.Prioritize) + " a"},
		"running":               {tasks{task("a", running)}, "a active"},
	} {
		f := diagnose(c.tasks[:1], c.tasks[1:]...).Of("a")
		var steps []string
		for _, step := range f.Path() {
			steps = append(steps, step.Task.Name+" "+string(step.Diagnosis))
		}
		got := strings.Join(steps, ", ") + strings.Repeat(" (missing)", f.Root().Missing)
		if f.Root().Cyclic {
			got += " (cyclic)"
		}
		if verb, on := f.Remedy(now); verb != "" {
			got += fmt.Sprintf(": %s %s", verb, on.Name)
		}
		expect(t, name, got, c.want)
	}
}

func TestGreenAndAlive(t *testing.T) {
	for name, c := range map[string]struct {
		tasks        tasks
		green, alive bool
	}{
		"completed":        {tasks{task("a", passed)}, true, false},
		"passed elsewhere": {tasks{task("a", failed), copyOf("a", 1, passed)}, true, false},
		"blocked":          {tasks{task("a", failed), task("b", unscheduled, "a")}, false, false},
		"stuck":            {tasks{task("a", unscheduled)}, false, false},
		"held":             {tasks{task("a", unscheduled, "a")}, false, true},
		"being released":   {tasks{task("a", justPassed), task("b", unscheduled, "a")}, false, true},
		"running":          {tasks{task("a", failed), task("b", running)}, false, true},
	} {
		report := diagnose(c.tasks)
		expect(t, name, [2]bool{report.Green(), report.Alive()}, [2]bool{c.green, c.alive})
	}
}

func TestExpiredDependentsHaveOneCause(t *testing.T) {
	all := tasks{task("build", failed)}
	for i := range 200 {
		all = append(all, task("test-"+strconv.Itoa(i), expired, "build"))
	}
	report := diagnose(all)
	expect(t, "counts", fmt.Sprint(report.Counts()), "map[blocked:200 cause:1]")
	expect(t, "blocks", report.Causes[0].Blocks, 200)

	alone := diagnose(all[:1], all[1:]...)
	expect(t, "counts of the build alone", fmt.Sprint(alone.Counts()), "map[cause:1]")
	expect(t, "what the build alone blocks", alone.Causes[0].Blocks, 200)
	expect(t, "a task not asked about", alone.Of("test-0"), nil)
}

func TestBlocksAgreesWithAPlainWalk(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 5))
	for range 200 {
		var all tasks
		for i := range 30 {
			next := task(fmt.Sprintf("t%02d", i), failed)
			if i >= 8 {
				next = task(next.Name, unscheduled, all[random.IntN(i)].Name, all[random.IntN(i)].Name)
			}
			all = append(all, next)
		}
		report := diagnose(all)
		expect(t, "causes", len(report.Causes), 8)
		expect(t, "ranked", slices.IsSortedFunc(report.Causes, func(a, b *triage.Finding) int { return b.Blocks - a.Blocks }), true)
		for _, f := range report.Causes {
			expect(t, f.Task.Name, f.Blocks, len(below(report.Graph, f.Task, map[model.TaskID]bool{})))
		}
	}
}

// BenchmarkDiagnose does what a report of every task does. The time for each task should not grow with their number.
func BenchmarkDiagnose(b *testing.B) {
	name := func(prefix string, i int) string { return prefix + strconv.Itoa(i) }
	for shape, build := range map[string]func(n int) tasks{
		"chain": func(n int) (all tasks) {
			for i := n - 1; i > 0; i-- {
				all = append(all, task(name("t", i), unscheduled, name("t", i-1)))
			}
			return append(all, task("t0", failed))
		},
		"fan": func(n int) (all tasks) {
			var builds []string
			for i := range n / 2 {
				builds = append(builds, name("build", i))
				all = append(all, task(builds[i], failed), task(name("test", i), unscheduled, "sign", "pack"))
			}
			return append(all, task("sign", unscheduled, builds...), task("pack", unscheduled, builds...))
		},
		"comb": func(n int) (all tasks) {
			for i := range n / 2 {
				all = append(all, task(name("build", i), failed), task(name("t", i), unscheduled, name("build", i), name("t", i-1)))
			}
			return all
		},
		"one name": func(n int) (all tasks) {
			for i := range n {
				all = append(all, copyOf("test", i, failed))
			}
			return all
		},
	} {
		for _, n := range []int{10_000, 100_000} {
			b.Run(fmt.Sprintf("%s/%d", shape, n), func(b *testing.B) {
				all := build(n)
				for b.Loop() {
					history := triage.History{}
					history.Add(all, map[string]bool{"test": true})
					for _, f := range diagnose(all).Findings {
						f.Remedy(now)
						history.Weigh(f.Task)
					}
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*n), "ns/task")
			})
		}
	}
}

// below adds all that depends on a task, directly or not, to seen.
func below(graph *model.Graph, task *model.Task, seen map[model.TaskID]bool) map[model.TaskID]bool {
	for _, dependent := range graph.Dependents(task.ID) {
		if !seen[dependent.ID] {
			seen[dependent.ID] = true
			below(graph, dependent, seen)
		}
	}
	return seen
}
