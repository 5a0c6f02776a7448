//go:build unix

package e2e

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"path"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"taskdeck/client/sim"
)

// unfinishedOperationID returns the id of the only operation, which must not have ended.
func (u *user) unfinishedOperationID() string {
	u.t.Helper()
	var journal struct {
		Operations []struct {
			OperationID string
			State       string
		}
	}
	listed := u.run("", "journal", "--json")
	if err := json.Unmarshal([]byte(listed.stdout), &journal); err != nil || len(journal.Operations) != 1 || journal.Operations[0].State != "unfinished" {
		u.t.Fatalf("want one unfinished operation, got %+v", listed)
	}
	return journal.Operations[0].OperationID
}

// backdateJournal makes the only operation old, so that a resume need not wait for its calls to arrive.
func (u *user) backdateJournal() {
	u.t.Helper()
	file := u.storedFiles(".jsonl")[0]
	records, err := os.ReadFile(file)
	if err == nil {
		err = os.WriteFile(file, regexp.MustCompile(`"time":"\d{4}`).ReplaceAll(records, []byte(`"time":"2020`)), 0o600)
	}
	if err != nil {
		u.t.Fatal(err)
	}
}

func TestKilledMidwayAndResumedEachTaskHasOneNewRun(t *testing.T) {
	u := newUser(t)
	var reruns atomic.Int64
	simulated := sim.New(sim.Options{})
	simulated.SetClient(sim.Client{ID: "tester", AccessToken: "the-token-of-the-tester", Scopes: []string{"queue:*"}})
	d := &deployment{Deployment: simulated, t: t}
	want := d.addFailed(500)

	// From the 250th rerun until the kill, calls take effect and no reply comes back.
	midway, killed := make(chan struct{}), make(chan struct{})
	var serving sync.RWMutex
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		serving.RLock()
		defer serving.RUnlock()
		simulated.ServeHTTP(w, r)
		task, isRerun := strings.CutSuffix(r.URL.Path, "/rerun")
		if !isRerun {
			return
		}
		// The new run fails at once, so that a second call would add another.
		if err := simulated.Finish(path.Base(task), sim.Failed); err != nil {
			t.Error(err)
		}
		if n := reruns.Add(1); n >= 250 {
			if n == 250 {
				close(midway)
			}
			select {
			case <-killed:
			case <-t.Context().Done():
			}
		}
	}))
	t.Cleanup(server.Close)
	u.setenv("TASKCLUSTER_ROOT_URL="+server.URL, "TASKCLUSTER_CLIENT_ID=tester", "TASKCLUSTER_ACCESS_TOKEN=the-token-of-the-tester")

	s := u.start("rerun", group, "--yes")
	select {
	case <-midway:
	case <-s.ended:
		t.Fatal("it ended before the 250th rerun")
	}
	s.signal(syscall.SIGKILL)
	<-s.ended
	close(killed)
	id := u.unfinishedOperationID()
	serving.Lock()
	sent := reruns.Load()
	serving.Unlock()
	u.backdateJournal()

	if resumed := u.run("", "journal", "resume", id, "--yes"); resumed.code != 0 || !strings.Contains(resumed.stdout, "500 rerun") || sent >= 500 {
		t.Errorf("after %d reruns, resuming gave code %d: %s", sent, resumed.code, resumed.stderr)
	}
	d.checkSent(want...)
	for _, task := range d.Tasks() {
		if len(task.Runs) != 2 {
			t.Errorf("%s has %d runs, want 2", task.Name, len(task.Runs))
		}
	}
}

// cancelledChain adds two cancelled tasks: build, and sign, which depends on it.
func (d *deployment) cancelledChain() (build string) {
	runs := []sim.Run{{State: sim.Exception, ReasonResolved: sim.ResolvedCanceled}}
	build = d.AddTask(sim.Task{Name: "build", GroupID: group, Runs: runs})
	d.AddTask(sim.Task{Name: "sign", GroupID: group, Runs: runs, Dependencies: []string{build}})
	return build
}

func TestARerunOfCancelledTasksGoesOnInTheBackground(t *testing.T) {
	u, d := onEmpty(t)
	build := d.cancelledChain()
	s := u.start(group).see("2 tasks")
	s.press(ctrlA, "R").see("1 will be rerun", "1 after a dependency", "only while taskdeck stays open")
	s.press("n").see("Note").press("after the outage", enter).see("Note  after the outage")
	s.press("y").see("1 rerun", "1 waiting")
	s.press(esc).see("1 running").seeLine("pending", "build")
	d.checkSent("rerunTask build")
	s.check(d.Finish(build, sim.Completed))
	s.see("Rerun ended", "2 rerun").seeLine("pending", "sign")
	d.checkSent("rerunTask build", "rerunTask sign")
	s.press("J").see("finished", "after the outage", "tester")
	s.quit()
}

func TestWhatWasLeftAtQuittingShowsAtTheNextStart(t *testing.T) {
	for _, ending := range []string{"resumed", "abandoned"} {
		t.Run(ending, func(t *testing.T) {
			u, d := onEmpty(t)
			build := d.cancelledChain()
			s := u.start(group).see("2 tasks")
			s.press(ctrlA, "R").see("1 after a dependency").press("y").see("1 rerun", "1 waiting")
			s.press("q").see("still running").press("j").seeNo("still running")
			s.press("q").see("still running").press("y").exits(0)
			s.check(d.Finish(build, sim.Completed))

			s = u.start(group).see("1 unfinished", "2 tasks")
			s.press("J").see("r resume")
			if ending == "resumed" {
				s.press("r").see("Resume", "1 will be rerun").press("y").see("2 rerun", "finished")
				d.checkSent("rerunTask build", "rerunTask sign")
			} else {
				s.press("x").see("Give up").press("y").see("abandoned")
				d.checkSent("rerunTask build")
			}
			s.seeNo("1 unfinished").quit()
		})
	}
}

func TestASecondInstanceCannotResumeWhatRuns(t *testing.T) {
	u, d := onEmpty(t)
	d.cancelledChain()
	s := u.start("rerun", group, "--revive", "--yes").see("1 rerun", "1 waiting")
	id, _, _ := strings.Cut(strings.Split(u.run("", "journal").stdout, "\n")[1], " ")
	for _, command := range [][]string{{"journal", "resume", id, "--yes"}, {"journal", "abandon", id}} {
		if got := u.run("", command...); got.code != 1 || !strings.Contains(got.stderr, "running taskdeck") {
			t.Errorf("%v gave %+v", command, got)
		}
	}
	s.press(ctrlC).see("journal resume " + id).exits(130)
	if u.unfinishedOperationID() != id {
		t.Error("the interrupted operation is not the one left to resume")
	}
	d.checkSent("rerunTask build")
}

func TestPastTheDeadlineThePreviewOffersACopy(t *testing.T) {
	u, d := onEmpty(t)
	d.AddTask(sim.Task{
		Name: "late", GroupID: group, Routes: []string{"notify.email.dev@example.com.on-any"},
		Deadline: time.Now().Add(-time.Minute), Runs: []sim.Run{{State: sim.Failed}},
	})
	s := u.start(group).see("1 task")
	s.press("r").see("its deadline has passed", "press t to run a copy", "Nothing to rerun")
	s.press("t").see("Fires these routes again: notify.email", "unblocks no dependent")
	s.press(tab).see("queue:create-task:project:none")
	s.press("+").see("create 2 copies").press("y").see("1 retriggered")
	s.press(esc).see("3 tasks", "2 pending")
	d.checkSent("createTask late", "createTask late")
	s.quit()
}

func TestSealingIsOptInAndNeedsTheCountTyped(t *testing.T) {
	u, d := onEmpty(t)
	d.add("one", sim.Pending)
	d.add("two", sim.Running)
	s := u.start().see("1 group")
	s.press("c").see("2 will be cancelled").seeNo("for good")
	s.press("S").see("Seals 1 group for good", "Needs 2 scopes")
	s.press(tab).see("queue:seal-task-group:")
	s.press("y").see("Nothing was sent")
	d.checkSent()
	s.press("2", "y").see("2 cancelled", "Sealed 1 group", "the queue shows every chosen task as ended")
	d.checkSent("sealTaskGroup ", "cancelTaskGroup ")
	s.quit()
}

func TestPriorityIsChosenInThePreview(t *testing.T) {
	u, d := onEmpty(t)
	id := d.add("slow", sim.Pending)
	s := u.start(group).see("1 task")
	s.press("P").see("from lowest to high").press("+").see("to very-high").press("y").see("1 reprioritised")
	if task, _ := d.Task(id); task.Priority != sim.VeryHigh {
		t.Errorf("the priority is %s", task.Priority)
	}
	s.quit()
}

func TestWhatTheQueueRefusedCanBeRetried(t *testing.T) {
	u, d := onEmpty(t)
	d.add("flaky", sim.Failed)
	client := sim.Client{ID: "tester", AccessToken: "the-token-of-the-tester"}
	s := u.start(group).see("1 task").press("r").see("1 will be rerun")
	d.SetClient(client)
	s.press("y").see("1 denied", "the deployment refused it", "retry 1 task")
	client.Scopes = []string{"queue:*"}
	d.SetClient(client)
	s.press("r").see("1 will be rerun").press("y").see("1 rerun")
	d.checkSent("rerunTask flaky", "rerunTask flaky")
	s.quit()
}
