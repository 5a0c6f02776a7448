package cli_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"taskdeck/client/sim"
)

// plantIncident adds five groups and puts them in the catalogue. In each group, the worker "broken" failed one task and the worker
// "busy" ran eight. Only one of busy's 40 tasks failed. It returns the names of the tasks that broken failed.
func (s *shell) plantIncident() (victims []string) {
	for push := range 5 {
		id := sim.ID(fmt.Sprint("push ", push))
		for i := range 9 {
			task := sim.Task{GroupID: id, Name: fmt.Sprintf("test-%d-%d", push, i), ProjectID: "app/test"}
			run := sim.Run{State: sim.Completed, WorkerGroup: "lab", WorkerID: "busy", Log: []byte("starting\nall is well\n")}
			switch {
			case i == 0:
				task.ID = id
			case i == 1:
				run.State, run.WorkerID, run.Log = sim.Failed, "broken", []byte("starting\nerror: ConnectionRefused\n")
				victims = append(victims, task.Name)
			case i == 2 && push == 0:
				run.State, run.Log = sim.Failed, nil
			}
			task.Runs = []sim.Run{run}
			s.AddTask(task)
		}
		s.run(0, "groups", "--", id)
	}
	return victims
}

func TestPoolsBlamesTheBrokenWorkerAndNotTheBusyOne(t *testing.T) {
	s := newShell(t)
	s.plantIncident()
	s.AddTask(sim.Task{Name: "waiting", ProjectID: "other", Runs: runs(sim.Pending), Created: time.Now().Add(-40 * time.Minute)})
	s.ReportPoolError("proj-sim/ci", "Instance Creation Error", "no capacity\nin this zone")
	s.run(0, "pools", "--project", "app", "--json").hasJSON(`{"pools": [{"pool": "proj-sim/ci", "pending": 1, "running": 0, "capacity": 2, "unread": [], "workers": [
		{"workerId": "broken", "passed": 0, "failed": 5, "suspect": true}, {"workerId": "busy", "passed": 39, "failed": 1, "suspect": false}]}]}`)
	// By itself the queue remembers only a worker's last 20 tasks.
	s.run(0, "pools", s.url+"/provisioners/proj-sim/worker-types/ci").
		prints("1 pending · the oldest for 40m", "✗✗✗✗✗", "5 of 5", "of 20", "fails more than its peers", "other", "Instance Creation Error: no capacity in this zone")
	s.run(0, "pools", "proj-sim/typo", "--json").hasJSON(`{"pools": [{"errors": [], "unread": []}]}`)
	s.run(0, "pools", "proj-sim/typo").prints("may be misspelt")
	s.run(2, "pools", "ci").complains(`"ci" is not a pool`)
}

func TestPoolsShowsWhatTheScopesAllowAndNamesTheRest(t *testing.T) {
	s := newShell(t)
	s.plantIncident()
	s.SetRole("anonymous", "auth:current-scopes", "queue:get-task:*", "queue:status:*", "queue:list-task-group:*", "index:*")
	s.run(0, "pools", "--project", "app").prints("broken", "fails more than its peers",
		"The number of pending tasks: needs queue:pending-count:proj-sim/ci", "needs queue:list-workers:proj-sim/ci", "needs worker-manager:get-worker-pool:proj-sim/ci")
	equal(t, strings.Contains(s.run(0, "pools", "proj-sim/ci", "--json").stdout, `"pending":`), false)
}

func TestAllGroupsRerunsAWorkersTasksAndWarnsOfIt(t *testing.T) {
	s := newShell(t)
	victims := s.plantIncident()
	everywhere := []string{"--project", "app", "--all-groups"}
	run := func(code int, args ...string) result { return s.run(code, append(args, everywhere...)...) }
	run(0, "tasks", "--filter", "worker:broken", "--json").listsTasks(victims...)
	run(0, "why").prints("5 tasks in 5 groups on one worker, broken")
	run(2, "rerun", "--yes").complains("needs --filter")
	run(2, "cancel", "--seal", "--filter", "test", "--yes").complains("--seal")
	run(2, "tasks", group).complains("instead of a REF")
	s.run(2, "tasks", "--all-groups").complains("needs --project")
	s.run(1, "rerun", "--all-groups", "--project", "nothing", "--filter", "test", "--yes")
	s.checkSent()

	run(0, "rerun", "--filter", "worker:broken", "--dry-run").prints("Worker broken failed 5 of 5 runs", "still takes tasks", "quarantine")
	equal(t, strings.Contains(run(0, "rerun", "--filter", "worker:busy", "--dry-run").stdout, "Worker busy"), false)
	run(0, "rerun", "--filter", "worker:broken", "--yes")
	var want []string
	for _, name := range victims {
		want = append(want, "rerunTask "+name)
	}
	s.checkSent(want...)
}

func TestAllGroupsWarnsOfAnIncompleteSearch(t *testing.T) {
	s := newShell(t)
	s.plantIncident()
	s.SetRole("anonymous", "auth:current-scopes", "queue:get-task:*", "queue:status:*", "queue:list-task-group:*")
	contains(t, s.run(0, "tasks", "--project", "app", "--all-groups").stderr, "the search is incomplete", "5 groups")
}

func TestGrepListsFailuresFirstAndSaysWhatItCouldNotRead(t *testing.T) {
	s := newShell(t)
	passed := s.addTask("a-passed", nil, sim.Run{State: sim.Completed, Log: []byte("retrying after ConnectionRefused\n")})
	failed := s.addTask("b-failed", nil, failedWithErrorLine("error: ConnectionRefused (111)"))
	lost := s.addTask("c-lost", nil, sim.Run{State: sim.Failed})
	s.addTask("d-pending", nil, sim.Run{State: sim.Pending})
	s.run(0, "grep", "Connection.*d", group, "--json").hasJSON(fmt.Sprintf(`{"logs": 3, "unread": [%q], "matches": [
		{"taskId": %q, "name": "b-failed", "line": 2, "text": "error: ConnectionRefused (111)"}, {"taskId": %q, "line": 1}]}`, lost, failed, passed))
	contains(t, s.run(0, "grep", "-iF", "refused (1", group).prints("b-failed:2: error").stderr, "Found 1 line, in 1 of the 3 logs", "the log of c-lost was not read")
	s.run(1, "grep", "refused", group, "--json").hasJSON(`{"matches": []}`)
	s.run(2, "grep", "(", group).complains("the pattern cannot be read", "-F")
	s.run(2, "grep").complains("give a pattern")
}

func TestTimelineNamesTheLargestParts(t *testing.T) {
	s := newShell(t)
	start := time.Now().Add(-3 * time.Hour).Truncate(time.Second)
	ran := func(scheduled, started, resolved time.Duration) []sim.Run {
		return []sim.Run{{State: sim.Completed, Scheduled: start.Add(scheduled * time.Minute), Started: start.Add(started * time.Minute), Resolved: start.Add(resolved * time.Minute)}}
	}
	build := s.AddTask(sim.Task{GroupID: group, Name: "build-macos", Pool: "proj-app/macos", Created: start, Runs: ran(0, 30, 52)})
	s.AddTask(sim.Task{GroupID: group, Name: "test-macos", Pool: "proj-app/macos", Created: start, Dependencies: []string{build}, Runs: ran(52, 63, 72)})
	s.AddTask(sim.Task{GroupID: group, Name: "test-linux", Created: start, Dependencies: []string{build}, Runs: ran(52, 52, 70)})
	s.run(0, "timeline", group).prints("1h12m in all: 41m00s waiting for macos workers, 22m00s in build-macos", "test (2)", "at most 2")
	s.run(0, "timeline", group, "--json").hasJSON(`{"seconds": 4320, "criticalPath": [
		{"name": "build-macos", "waitSeconds": 1800, "runSeconds": 1320}, {"name": "test-macos", "waitSeconds": 660, "runSeconds": 540}]}`)
}

func TestWatchGivesUpAfterItsTimeout(t *testing.T) {
	s := newShell(t)
	s.add("slow", "app/test", sim.Running)
	contains(t, s.run(1, "watch", group, "--timeout", "200ms").stderr, "not seen to end within 200ms")
	s.run(2, "watch", group, "--timeout", "soon").complains("--timeout")
}

func TestGroupsStopsAtItsLimit(t *testing.T) {
	s := newShell(t)
	s.plantIncident()
	limited := s.run(0, "groups", "--project", "app", "--limit", "2", "--json")
	equal(t, len(limited.column("groups", "taskGroupId")), 2)
	contains(t, limited.stderr, "the first 2 of 5 groups")
}

func TestArtifactsTakesPatterns(t *testing.T) {
	s := newShell(t)
	id := s.addTask("build", nil, sim.Run{State: sim.Completed, Artifacts: []sim.Artifact{{Name: "public/build/app.zip"}, {Name: "public/build/app.zip.asc"}, {Name: "public/appxzip"}}})
	equal(t, s.run(0, "artifacts", "--json", "--", id, "*.zip").column("artifacts", "name"), []string{"public/build/app.zip"})
	s.run(1, "artifacts", "--", id, "*.tar").complains(`no artifact "*.tar"`)
}

func TestUsageSplitsByOwner(t *testing.T) {
	s := newShell(t)
	s.AddTask(sim.Task{GroupID: group, Name: "long", Owner: "lead@example.com", Runs: runs(sim.Running), Created: time.Now().Add(-time.Hour)})
	s.add("short", "app/test", sim.Completed)
	s.run(0, "usage", group, "--json").hasJSON(`{"total": {"running": 1}, "owners": [{"name": "lead@example.com", "running": 1}, {"name": "dev@example.com", "running": 0}]}`)
	contains(t, s.run(0, "usage", group).prints("1 running now", "lead@example.com").stderr, "[rates]")
}
