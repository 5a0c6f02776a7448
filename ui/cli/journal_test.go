package cli_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"taskdeck/client/sim"
)

// setScopes replaces the scopes of the shell's client.
func (s *shell) setScopes(scopes ...string) {
	s.SetClient(sim.Client{ID: "tester", AccessToken: token, Scopes: scopes})
}

// leaveWaiting reruns build and its dependent, sign, without --wait, which leaves sign waiting. It returns the ids of build and of the operation.
func (s *shell) leaveWaiting() (build, operation string) {
	s.t.Helper()
	build = s.add("build", "app/test", sim.Failed)
	s.AddTask(sim.Task{Name: "sign", GroupID: group, ProjectID: "app/test", Dependencies: []string{build}, Runs: runs(sim.Failed)})
	s.run(0, "rerun", group, "--dry-run", "--json").hasJSON(`{"operationId": null, "counts": {"planned": 2}, "tasks": [{}, {"waitsFor": ["` + build + `"]}]}`)
	result := s.run(3, "rerun", group, "--yes", "--json", "--note", "the outage").
		hasJSON(`{"finished": false, "note": "the outage", "tasks": [{"outcome": "done"}, {"outcome": "waiting", "reason": "dependency"}]}`)
	operation = decode[string](s.t, result.object()["operationId"])
	contains(s.t, result.stderr, "taskdeck journal resume "+operation)
	return build, operation
}

func (s *shell) journalFile(operation string) string {
	return filepath.Join(s.env["HOME"], ".local", "state", "taskdeck", "journal", operation+".jsonl")
}

func (s *shell) check(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

func TestWaitingTasksStayInTheJournalForResume(t *testing.T) {
	s := newShell(t)
	s.run(0, "journal", "--json").hasJSON(`{"operations": []}`)
	build, id := s.leaveWaiting()
	s.run(0, "journal", "list", "--json").
		hasJSON(`{"operations": [{"operationId": "` + id + `", "action": "rerun", "finished": false, "clientId": "tester", "counts": {"done": 1, "waiting": 1}}]}`)
	contains(t, s.run(0, "cancel", build, "--dry-run").stderr, "an earlier rerun is unfinished")

	s.run(2, "journal", "resume", id).complains("--yes")
	s.run(3, "journal", "resume", id, "--yes", "--json").hasJSON(`{"counts": {"done": 1, "waiting": 1}}`)
	s.check(s.Finish(build, sim.Completed))
	s.run(0, "journal", "resume", id, "--dry-run", "--json").hasJSON(`{"dryRun": true, "operationId": "` + id + `", "counts": {"done": 1, "planned": 1}}`)
	s.checkSent("rerunTask build")

	s.run(0, "journal", "resume", id[strings.LastIndex(id, "-")+1:], "--yes", "--json").hasJSON(`{"finished": true, "counts": {"done": 2}}`)
	s.run(0, "journal", "resume", id, "--yes")
	s.checkSent("rerunTask build", "rerunTask sign")
	s.run(0, "journal", "show", id, "--json").hasJSON(`{"action": "rerun", "finished": true, "note": "the outage", "tasks": [
		{"name": "build", "runs": 1, "access": "allowed", "route": "queue", "outcome": "done", "satisfiedBy": ["queue:rerun-task-in-project:app/test"]},
		{"name": "sign", "outcome": "done"}]}`)
	s.run(0, "journal", "show", id).prints("tester", "the outage", "2 rerun")
}

func TestResumingWithoutTheScopesLeavesTheOperationForLater(t *testing.T) {
	s := newShell(t)
	build, id := s.leaveWaiting()
	s.check(s.Finish(build, sim.Completed))
	s.setScopes()
	s.run(4, "journal", "resume", id, "--yes", "--json").hasJSON(`{"counts": {"done": 1, "denied": 1}}`)
	s.setScopes("queue:*")
	s.run(0, "journal", "resume", id, "--yes")
	s.checkSent("rerunTask build", "rerunTask sign")
}

func TestAnAbandonedOperationSendsNothingMore(t *testing.T) {
	s := newShell(t)
	build, id := s.leaveWaiting()
	s.check(s.Finish(build, sim.Completed))
	s.run(0, "journal", "abandon", id, "--json").hasJSON(`{"finished": true, "state": "abandoned", "tasks": [{"outcome": "done"}, {"reason": "abandoned"}]}`)
	s.run(1, "journal", "resume", id, "--yes").complains("abandoned")
	s.run(1, "journal", "show", "nothing").complains("no operation")
	s.checkSent("rerunTask build")
}

func TestAHalfWrittenLastLineIsIgnoredWithANotice(t *testing.T) {
	s := newShell(t)
	build, id := s.leaveWaiting()
	whole, err := os.ReadFile(s.journalFile(id))
	s.check(err)
	s.check(os.WriteFile(s.journalFile(id), append(whole, `{"record":"int`...), 0o600))
	contains(t, s.run(0, "journal", "--json").hasJSON(`{"operations": [{"counts": {"done": 1, "waiting": 1}}]}`).stderr, "cut off")
	s.check(s.Finish(build, sim.Completed))
	s.run(0, "journal", "resume", id, "--yes")
	equal(t, s.run(0, "journal", "show", id, "--json").hasJSON(`{"counts": {"done": 2}}`).stderr, "")
}

func TestANewerJournalIsRefusedByNameAndLeftAlone(t *testing.T) {
	s := newShell(t)
	_, id := s.leaveWaiting()
	const newer = "{\"version\":2,\"record\":{}}\n"
	s.check(os.WriteFile(s.journalFile(id), []byte(newer), 0o600))
	for _, args := range [][]string{{"journal"}, {"journal", "show", id}, {"journal", "abandon", id}, {"journal", "resume", id, "--yes"}} {
		s.run(1, args...).complains(s.journalFile(id), "version 2")
	}
	after, err := os.ReadFile(s.journalFile(id))
	s.check(err)
	equal(t, string(after), newer)
}

func TestNothingIsSentIfTheJournalCannotBeWritten(t *testing.T) {
	s := newShell(t)
	id := s.add("flaky", "app/test", sim.Failed)
	blocked := filepath.Dir(s.journalFile(""))
	s.check(os.MkdirAll(filepath.Dir(blocked), 0o700))
	s.check(os.WriteFile(blocked, nil, 0o600))
	s.run(1, "rerun", id, "--yes").complains("journal cannot be written")
	s.checkSent()
}

func TestRetriggerReportsItsCopiesAndTheWholeExpression(t *testing.T) {
	s := newShell(t)
	id := s.AddTask(sim.Task{
		Name: "late", GroupID: group, ProjectID: "app/test", Pool: "app/ci", Routes: []string{"checks"}, Priority: sim.VeryHigh,
		Deadline: time.Now().Add(-time.Minute), Runs: runs(sim.Failed),
	})
	s.run(1, "rerun", id, "--yes").prints("taskdeck retrigger")
	s.run(4, "retrigger", id, "--yes", "--json").hasJSON(`{"tasks": [{"outcome": "denied", "required": {"AllOf": [
		"queue:route:checks", "queue:create-task:project:app/test", "queue:scheduler-id:-",
		{"AnyOf": ["queue:create-task:highest:app/ci", "queue:create-task:very-high:app/ci"]}]}}]}`)
	s.run(2, "retrigger", id, "--yes", "--times", "0").complains("--times")
	s.checkSent()

	s.setScopes("queue:*")
	result := s.run(0, "retrigger", id, "--yes", "--times", "3", "--json").hasJSON(`{"counts": {"done": 1}}`)
	s.checkSent("createTask late", "createTask late", "createTask late")
	copies := decode[[]string](t, decode[[]object](t, result.object()["tasks"])[0]["newTaskIds"])
	equal(t, len(copies), 3)
	for _, made := range copies {
		task, _ := s.Task(made)
		equal(t, []string{task.ProjectID, task.GroupID, string(task.State())}, []string{"app/test", group, "pending"})
	}
}

func TestPriorityWorksOrSaysThatTheQueueIsTooOld(t *testing.T) {
	s := newShell(t)
	s.setScopes("queue:*")
	id := s.add("slow", "app/test", sim.Pending)
	s.run(2, "priority", id, "--yes").complains("not a priority")
	s.run(2, "priority", "high", "--yes").complains("task id")
	s.run(0, "priority", "high", id, "--yes", "--json").hasJSON(`{"action": "priority", "priority": "high", "counts": {"done": 1}}`)
	s.run(0, "priority", "high", id, "--yes", "--json").hasJSON(`{"tasks": [{"outcome": "skipped", "reason": "same-priority"}]}`)
	s.checkSent("changeTaskPriority slow")

	s.simulate(sim.Options{Version: sim.V44})
	s.run(1, "priority", "high", s.add("slow", "app/test", sim.Pending), "--yes").complains("cannot change a task's priority", "v95.1")
	s.checkSent()
}

func TestSealSaysWhenItFallsBackToCancellingEachTask(t *testing.T) {
	s := newShell(t)
	s.add("mine", "app/test", sim.Pending)
	theirs := s.add("theirs", "other", sim.Pending)
	result := s.run(3, "cancel", group, "--seal", "--yes", "--json").
		hasJSON(`{"sealed": [], "survivors": ["` + theirs + `"], "mayGrow": false, "tasks": [{"route": "queue"}, {"outcome": "denied"}]}`)
	contains(t, result.stderr, "not be sealed", "queue:seal-task-group:")
	s.setScopes("queue:seal-task-group:*", "queue:cancel-task-group:*")
	s.run(0, "cancel", group, "--seal", "--yes", "--json").
		hasJSON(`{"sealed": ["` + group + `"], "survivors": [], "tasks": [{"outcome": "skipped"}, {"route": "group", "outcome": "done"}]}`)
	s.checkSent("cancelTask mine", "sealTaskGroup ", "cancelTaskGroup ")
}

func TestTheJournalListSaysThatAGroupWasSealed(t *testing.T) {
	s := newShell(t)
	s.add("unit", "app/test", sim.Pending)
	s.setScopes("queue:seal-task-group:*", "queue:cancel-task-group:*")
	s.run(0, "cancel", group, "--seal", "--yes")
	s.run(0, "journal").prints("seal+cancel")
}
