package cli_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/client/sim/demo"
)

// addTask adds an hour-old task to group, in the project app/test, with these dependencies and runs.
func (s *shell) addTask(name string, dependencies []string, runs ...sim.Run) string {
	return s.AddTask(sim.Task{Name: name, GroupID: group, ProjectID: "app/test", Dependencies: dependencies, Runs: runs, Created: time.Now().Add(-time.Hour)})
}

func failedWithErrorLine(line string) sim.Run {
	return sim.Run{State: sim.Failed, Log: []byte("starting\n" + line + "\n")}
}

func TestWhyTellsWaitingBlockedAndStuckApart(t *testing.T) {
	s := newShell(t)
	build := s.addTask("build", nil, failedWithErrorLine("main.c:3:1: error: expected ';'"))
	image := s.AddTask(sim.Task{Name: "image", Runs: runs(sim.Completed), Created: time.Now().Add(-time.Hour)})
	lint := s.addTask("lint", nil, sim.Run{State: sim.Pending})
	blocked, waiting, stuck := s.addTask("test", []string{build}), s.addTask("report", []string{lint}), s.addTask("docs", []string{image})
	s.run(0, "why", group, "--json").hasJSON(fmt.Sprintf(`{"green": false,
		"causes": [{"taskId": %[1]q, "name": "build", "blocks": 1, "error": "main.c:3:1: error: expected ';'"}],
		"tasks": [
			{"taskId": %[1]q, "diagnosis": "cause", "action": "rerun"},
			{"taskId": %[2]q, "diagnosis": "stuck", "action": "schedule"},
			{"taskId": %[3]q, "diagnosis": "blocked", "leadsTo": %[1]q},
			{"taskId": %[4]q, "diagnosis": "waiting", "leadsTo": %[5]q},
			{"taskId": %[5]q, "diagnosis": "active", "backlog": 1}]}`, build, stuck, blocked, waiting, lint))
	s.run(0, "why", group).prints("1 failed", "1 pending", "build blocks 1 task", "expected ';'", "unknown · Not compared with earlier pushes: its group does not name the commit that it builds on\n", "taskdeck schedule --task "+stuck)
	s.run(0, "why", "--task", "--", build).prints("build blocks 1 task")
	s.checkSent()

	// A higher priority is no help in a pool whose last worker left an hour ago.
	equal(t, strings.Contains(s.run(0, "why", "--task", "--", lint).prints("has no worker that takes tasks").stdout, "taskdeck priority"), false)
	s.AddTask(sim.Task{Name: "long", Runs: runs(sim.Running), Created: time.Now().Add(-2 * time.Hour)})

	// The commands that it offers work as printed.
	for _, id := range []string{build, stuck, lint} {
		_, command, _ := strings.Cut(s.run(0, "why", "--task", "--", id).stdout, "taskdeck ")
		s.SetClient(sim.Client{ID: "tester", AccessToken: token, Scopes: []string{"*"}})
		s.run(0, slices.Insert(strings.Fields(command), 1, "--yes")...)
	}
	s.checkSent("rerunTask build", "scheduleTask docs", "changeTaskPriority lint")
}

func TestWhyOfAGreenGroup(t *testing.T) {
	s := newShell(t)
	s.add("build", "app/test", sim.Completed)
	s.run(0, "why", group, "--json").hasJSON(`{"green": true, "causes": [], "tasks": [], "patterns": []}`)
	s.run(0, "why", group).prints("Green: 1 task completed")
	s.run(2, "why", group, "--logs=-1").complains("--logs")
}

func TestWhyLeadsFromASummaryToTheFailure(t *testing.T) {
	s := newShell(t)
	unit := s.addTask("unit", nil, failedWithErrorLine("--- FAIL: TestLogin (0.01s)"))
	s.addTask("unrelated", nil, failedWithErrorLine("error: something else"))
	summary := s.AddTask(sim.Task{
		Name: "summary", GroupID: group, Requires: sim.AllResolved, Runs: runs(sim.Failed),
		Dependencies: []string{s.add("lint", "app/test", sim.Completed), unit},
	})
	link := s.url + "/tasks/" + summary
	s.run(0, "why", link).prints("✗ failed summary\n└─ ✗ failed unit", "TestLogin", "taskdeck rerun --task "+unit)
	equal(t, s.run(0, "why", link, "--json").column("causes", "name"), []string{"unit"})
}

func TestWhyOffersASampleOfAMassFailure(t *testing.T) {
	s := newShell(t)
	s.simulate(sim.Options{})
	start := time.Now().Add(-time.Hour)
	for i := range 300 {
		run := failedWithErrorLine(fmt.Sprintf("[task 2026-03-01T10:%02d:%02d.000Z] error: cannot open /home/task_%d/cache.db after %d ms", i/60, i%60, 1700000000+i, i))
		run.WorkerGroup, run.WorkerID, run.Started, run.Resolved = "lab", "metal-07", start, start.Add(time.Minute)
		s.addTask(fmt.Sprint("test-", i), nil, run)
	}
	out := s.run(0, "why", group).prints("all 300 tasks, one error", "took 5h", "285 more")
	equal(t, strings.Contains(out.stdout, "on one worker"), false)
	_, offer, _ := strings.Cut(out.stdout, "Try a few first:\n  taskdeck rerun --task ")
	sample, _, _ := strings.Cut(offer, "\n")
	equal(t, len(strings.Fields(sample)), 3)
	contains(t, s.run(0, "why", group, "--logs=2").stderr, "2 of 300")
}

func TestWhyAsMarkdown(t *testing.T) {
	s := newShell(t)
	build, lint := s.addTask("build", nil, failedWithErrorLine("error: no space left")), s.add("lint", "app/test", sim.Failed)
	s.addTask("test", []string{build})
	s.run(0, "why", group, "--markdown").prints("journal has no action")
	s.run(0, "rerun", "--yes", "--note", "a *flake*", "--task", "--", lint)
	s.run(0, "cancel", "--yes", "--task", "--", lint)
	out := s.run(0, "why", group, "--markdown").prints(
		"- [build]("+s.url+"/tasks/groups/"+group+")\n  - ", " in all", "\n  - Now: ⊘ 1 cancelled",
		"- [build]("+s.url+"/tasks/"+build+"), which blocks 1 task: ` error: no space left `",
	)
	_, whatWasDone, _ := strings.Cut(out.stdout, "### What was done\n\n")
	newest, older, _ := strings.Cut(whatWasDone, "\n- ")
	contains(t, newest, "by tester", "1 cancelled", "\n  - [lint](")
	contains(t, older, "by tester", "1 rerun", `Note: a \*flake\*`, "\n  - [lint](")
	s.run(2, "why", group, "--markdown", "--json")
}

func TestAWorkerThatFailsInSeveralPoolsIsNamedOnce(t *testing.T) {
	s := newShell(t)
	for _, pool := range []string{"proj/linux", "proj/mac"} {
		for i := range 3 {
			lost := failedWithErrorLine("error: no space left")
			lost.State, lost.ReasonResolved, lost.WorkerGroup, lost.WorkerID = sim.Exception, sim.ResolvedResourceUnavailable, "lab", "metal-07"
			s.AddTask(sim.Task{Name: fmt.Sprint(pool, "-lost-", i), GroupID: group, ProjectID: "app/test", Pool: pool, Runs: []sim.Run{lost}})
		}
		for i := range 10 {
			s.AddTask(sim.Task{Name: fmt.Sprint(pool, i), GroupID: group, Pool: pool, Runs: []sim.Run{{State: sim.Completed, WorkerGroup: "lab", WorkerID: "sound"}}})
		}
	}
	s.AddTask(sim.Task{Name: "late", GroupID: group, Pool: "proj/mac", Runs: runs(sim.Pending), Created: time.Now().Add(-40 * time.Minute)})
	s.ReportPoolError("proj/mac", "Quota exceeded", "no host is left")
	rerun := s.run(0, "rerun", group, "--dry-run").prints("Worker metal-07 failed 6 of 6 runs").stdout
	equal(t, strings.Count(rerun, "Worker metal-07"), 1)
	report := s.run(0, "why", group).prints("! 6 tasks, all on metal-07: error: no space left").stdout
	equal(t, strings.Count(report, "\n! ")-strings.Count(report, "\n! exception "), 1)
	equal(t, s.run(0, "why", group, "--json").column("patterns", "by"), []string{"error", "reason", "worker", "worker"})
	handOff := s.run(0, "why", group, "--markdown").prints(
		"- 6 tasks, all on ` metal-07 `: ` error: no space left", "\n  - [proj/mac-lost-2](",
		"- ` metal-07 ` fails more than its peers", "/mac/workers/lab/metal-07): it failed 3 of its 3 runs", ") had 1 pending",
		"the oldest for 40m", "Quota exceeded: no host is left", "for example with the error ` error: no space left",
	).stdout
	for _, once := range []string{"**infrastructure**", "fails more than its peers"} {
		equal(t, strings.Count(handOff, once), 1)
	}
	equal(t, strings.Contains(handOff, "several ways"), false)
	shutDown := sim.Run{State: sim.Exception, ReasonResolved: sim.ResolvedWorkerShutdown, WorkerGroup: "lab", WorkerID: "metal-07"}
	s.AddTask(sim.Task{Name: "interrupted", GroupID: group, Pool: "proj/mac", Runs: []sim.Run{shutDown}})
	s.run(0, "why", group, "--markdown").prints("It failed in several ways (6 ` resource-unavailable `, 1 ` worker-shutdown `)")
}

func TestAPoolAtItsMaximumExplainsAWait(t *testing.T) {
	s := newShell(t)
	s.AddTask(sim.Task{Name: "busy", GroupID: group, Pool: "proj/mac", Runs: runs(sim.Running)})
	waiting := s.AddTask(sim.Task{Name: "waiting", GroupID: group, Pool: "proj/mac", Runs: runs(sim.Pending)})
	s.SetMaxCapacity("proj/mac", 2)
	equal(t, strings.Contains(s.run(0, "why", group, "--markdown").stdout, "maximum"), false)
	s.SetMaxCapacity("proj/mac", 1)
	s.run(0, "why", group, "--markdown").prints("had 1 pending, of all projects, and was at its maximum capacity")
	s.run(0, "why", "--", waiting).prints("the pool is at its maximum capacity")
}

func TestAHandOffExplainsAWaitThatHasEnded(t *testing.T) {
	s := newShell(t)
	created := time.Now().Add(-40 * time.Minute)
	waited := sim.Run{State: sim.Running, Scheduled: created, Started: time.Now()}
	s.AddTask(sim.Task{Name: "late", GroupID: group, Pool: "proj/mac", Runs: []sim.Run{waited}, Created: created})
	s.ReportPoolError("proj/mac", "Quota exceeded", "no host is left")
	s.run(0, "why", group, "--markdown").prints("waiting for proj/mac workers", "Provisioning error in proj/mac: ", "no host is left ` (", " UTC)")
}

func TestWhyKeepsOddTextAsText(t *testing.T) {
	s := newShell(t)
	for _, name := range []string{"a](x) <b> `c` www.example.com", "b\n# title\x1b[2J"} {
		s.addTask(name, nil, failedWithErrorLine("error: \x1b]0;title\a``` **bold** <img> [a](b)"))
	}
	markdown := s.run(0, "why", group, "--markdown").prints(
		"[a\\](x) \\<b\\> \\`c\\` www\\.example.com](", `[b\\n\# title\\x1b\[2J](`,
		"- 2 tasks with the same error and verdict: ```` error: ``` **bold** <img> [a](b) ````\n",
	)
	for _, out := range []string{markdown.stdout, s.run(0, "why", group).stdout, s.run(0, "why", group, "--json").stdout} {
		if strings.ContainsAny(out, "\x1b\a") || strings.Contains(out, "\n# title") {
			t.Errorf("got %q", out)
		}
	}
}

func TestDemoHasEveryDiagnosis(t *testing.T) {
	s := newShell(t)
	clear(s.env)
	s.env["HOME"] = t.TempDir()
	out := s.run(0, "why", "--demo", demo.TriageGroup, "--json")
	equal(t, slices.Compact(slices.Sorted(slices.Values(out.column("tasks", "diagnosis")))),
		[]string{"active", "blocked", "canceled", "cause", "held", "passed-elsewhere", "stuck", "waiting"})
	out.hasJSON(`{"causes": [{"name": "build-macos", "blocks": 4}, {"name": "nightly-prune-previews"}, {"name": "test-integration-db", "blocks": 1}]}`)
}

func TestWhySaysWhenItLeavesOutPathsOrPatterns(t *testing.T) {
	s := newShell(t)
	var passed, blocked []string
	for i := range 17 {
		var failed string
		for j := range 3 {
			failed = s.addTask(fmt.Sprint("build-", i, "-", j), nil, failedWithErrorLine("error: no module "+strings.Repeat(string(rune('g'+i)), 3)))
		}
		passed = append(passed, s.addTask(fmt.Sprint("lint-", i), nil, sim.Run{State: sim.Completed}))
		blocked = append(blocked, s.addTask(fmt.Sprint("test-", i), []string{failed}))
	}
	s.run(0, "why", group).prints("2 more patterns are listed by --json")
	s.run(0, slices.Concat([]string{"why", "--task", "--"}, passed, blocked)...).prints("2 more dependency paths are listed by --json")
}
