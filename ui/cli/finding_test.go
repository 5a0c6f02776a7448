package cli_test

import (
	"encoding/csv"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"taskdeck/client/sim"
)

func (s *shell) writeSettings(content string) {
	s.t.Helper()
	path := filepath.Join(s.env["HOME"], ".config", "taskdeck", "config.toml")
	s.check(os.MkdirAll(filepath.Dir(path), 0o700))
	s.check(os.WriteFile(path, []byte(content), 0o600))
}

// addBuild adds a running group of the repository org/tool, with no projectId, and its GitHub build. number is the pull request's, or 0 for a push.
func (s *shell) addBuild(name string, number int, age time.Duration) (id string) {
	id, created := sim.ID(name), time.Now().Add(-age)
	revision := fmt.Sprintf("%-40x", name)[:40]
	revision = strings.ReplaceAll(revision, " ", "0")
	s.AddTask(sim.Task{
		ID: id, GroupID: id, Name: "Decision Task", Owner: name + "@example.com", Pool: "shared/ci", Created: created,
		Source: "https://github.com/org/tool/raw/" + revision + "/.taskcluster.yml", Runs: runs(sim.Completed),
	})
	s.AddTask(sim.Task{Name: name, GroupID: id, Pool: "shared/ci", Created: created, Runs: runs(sim.Running)})
	build := sim.Build{Organization: "org", Repository: "tool", SHA: revision, GroupID: id, EventType: "push", Created: created, Updated: created}
	if number > 0 {
		build.EventType, build.PullRequest = "pull_request.synchronize", number
	}
	s.AddBuild(build)
	return id
}

// addPullRequest adds three builds of pull request 7, oldest first, and one of a push. It lets the client cancel them.
func (s *shell) addPullRequest() (first, second, newest, push string) {
	s.setScopes("queue:cancel-task:-/*")
	return s.addBuild("first", 7, 3*time.Hour), s.addBuild("second", 7, 2*time.Hour), s.addBuild("newest", 7, time.Minute), s.addBuild("push", 0, 4*time.Hour)
}

func TestSupersededGroupsAreMarkedAndCancelledInOneStep(t *testing.T) {
	for name, args := range map[string][]string{
		"by project": {"--project", "org/tool"}, "by link": {"https://github.com/org/tool/pull/7"}, "by group": {sim.ID("newest")},
	} {
		t.Run(name, func(t *testing.T) {
			s := newShell(t)
			s.addPullRequest()
			s.run(0, append([]string{"cancel", "--superseded", "--yes"}, args...)...).prints("2 cancelled")
			s.checkSent("cancelTask first", "cancelTask second")
		})
	}
}

func TestGroupsGivesOriginsAndNarrowsToMine(t *testing.T) {
	s := newShell(t)
	first, second, newest, _ := s.addPullRequest()
	s.run(0, "groups", "--project", "org/tool", "--json").hasJSON(`{"groups": [
		{"name": "tool PR #7 6e65776", "repository": "github.com/org/tool", "pullRequest": 7, "superseded": false,
		 "projects": [{"name": "tool", "inferred": true, "tasks": 2}]},
		{"superseded": true}, {"superseded": true}, {"name": "tool 7075736", "superseded": false}]}`)
	equal(t, s.run(0, "groups", "--superseded", "--json").column("groups", "taskGroupId"), []string{second, first})
	s.run(2, "cancel", "--superseded", "--yes").complains("--project")

	s.run(2, "groups", "--mine").complains("addresses", "config.toml")
	s.writeSettings(`me = "Newest@example.com"`)
	equal(t, s.run(0, "groups", "--mine", "--live", "--json").column("groups", "taskGroupId"), []string{newest})
	s.run(0, "groups", "--mine", "--failed", "--json").hasJSON(`{"groups": []}`)
}

func TestAnInferredProjectFiltersButGivesNoAccess(t *testing.T) {
	s := newShell(t)
	id := s.addBuild("lint", 0, time.Hour)
	s.run(0, "tasks", id, "--project", "tool", "--json").hasJSON(`{"tasks": [{"projectId": "none", "project": "tool", "inferred": true}, {"project": "tool"}]}`)
	s.run(0, "tasks", id, "--filter", "projectId:tool", "--json").hasJSON(`{"tasks": []}`)
	s.setScopes("queue:cancel-task-in-project:tool")
	s.run(4, "cancel", id, "--project", "tool", "--yes").prints("with no projectId", "~tool is only taskdeck's guess")
	s.checkSent()
}

func TestPinnedGroupsComeFirstAndForgottenOnesStayOut(t *testing.T) {
	s := newShell(t)
	first, second, newest, push := s.addPullRequest()
	listed := func(args ...string) []string {
		return s.run(0, append([]string{"groups", "--project", "org/tool", "--json"}, args...)...).column("groups", "taskGroupId")
	}
	s.run(0, "pin", push)
	s.run(0, "forget", second)
	equal(t, listed(), []string{push, newest, first})
	equal(t, listed(second), []string{push, newest, second, first})
	s.run(0, "unpin", push)
	equal(t, listed(), []string{newest, second, first, push})
}

func TestLinksThatStandForSeveralGroupsOrNone(t *testing.T) {
	s := newShell(t)
	s.addPullRequest()
	s.run(0, "tasks", "<https://github.com/org/tool/pull/7/checks?check_run_id=1>.", "--json").listsTasks("newest", "Decision Task")
	s.run(1, "tasks", "https://github.com/org/tool/pull/8").complains("no build of org/tool#8")
	pool := s.url + "/provisioners/shared/worker-types/ci"
	s.run(2, "cancel", pool, "--yes").complains("names no task", "taskdeck groups")
	equal(t, len(s.run(0, "groups", pool, "--json").column("groups", "name")), 4)
	s.checkSent()
}

func TestAFilteredPagesLinkNarrowsAListAndAnAction(t *testing.T) {
	s := newShell(t)
	s.add("Linux build", "app/test", sim.Pending)
	s.add("mac build", "app/test", sim.Pending)
	link := s.url + "/tasks/groups/" + group + "#linux%20b"
	equal(t, s.run(0, "tasks", link, "--json").column("tasks", "name"), []string{"Linux build"})
	s.run(0, "cancel", link, "--yes")
	s.checkSent("cancelTask Linux build")
}

func TestAnotherDeploymentsLinkGetsNoCredentials(t *testing.T) {
	s := newShell(t)
	other := sim.New(sim.Options{})
	id := other.AddTask(sim.Task{Name: "theirs", Runs: runs(sim.Failed)})
	var signed atomic.Bool
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		signed.CompareAndSwap(false, r.Header.Get("Authorization") != "")
		other.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	contains(t, s.run(4, "rerun", server.URL+"/tasks/"+id, "--yes").prints("theirs").stderr, "anonymously")
	equal(t, signed.Load(), false)
}

// addTaskThatRan adds a task whose runs took these minutes, one after the other, from noon UTC two days ago.
func (s *shell) addTaskThatRan(name, project, pool string, minutes ...int) {
	at := time.Now().UTC().Truncate(24 * time.Hour).Add(-36 * time.Hour)
	task := sim.Task{Name: name, GroupID: group, ProjectID: project, Pool: pool, Created: at}
	for _, took := range minutes {
		end := at.Add(time.Duration(took) * time.Minute)
		task.Runs, at = append(task.Runs, sim.Run{State: sim.Failed, Started: at, Resolved: end}), end
	}
	s.AddTask(task)
}

func TestUsageByProjectPoolAndTime(t *testing.T) {
	s := newShell(t)
	s.addTaskThatRan("a", "app/test", "shared/big", 60, 30)
	s.addTaskThatRan("b", "app/deploy", "shared/small", 10)
	s.addTaskThatRan("never ran", "other", "shared/big")
	s.writeSettings("currency = \"€\"\n[rates]\n\"shared/big\" = 2\n")
	s.run(0, "usage", group, group, "--json").hasJSON(`{
		"projects": [
			{"name": "app/test", "inferred": false, "tasks": 1, "runs": 2, "seconds": 5400, "rerunSeconds": 1800, "cost": 3},
			{"name": "app/deploy", "seconds": 600, "unpricedSeconds": 600}, {"name": "other", "tasks": 1, "runs": 0, "seconds": 0}],
		"pools": [{"name": "shared/big", "seconds": 5400}, {"name": "shared/small", "seconds": 600}],
		"total": {"seconds": 6000}, "groups": [{"taskGroupId": "` + group + `"}]}`)
	table := s.run(0, "usage", group).prints("30% on reruns", "€3.00+")
	contains(t, strings.Join(strings.Fields(table.stdout), " "), "app 2 3 1h40m 30%")
	contains(t, table.stderr, "Covers only 1 group", "Idle worker time is not included")

	noon := time.Now().UTC().Truncate(24 * time.Hour).Add(-36 * time.Hour)
	s.run(0, "usage", "--project", "app", "--since", noon.Add(45*time.Minute).Format(time.RFC3339), "--until", noon.Add(70*time.Minute).Format(time.RFC3339), "--json").
		hasJSON(`{"projects": [{"name": "app/test", "runs": 2, "seconds": 1500, "rerunSeconds": 600}]}`)
	s.run(2, "usage", group, "--since", "yesterday").complains("not a time")
}

func TestTheCSVHoldsNoFormula(t *testing.T) {
	s := newShell(t)
	s.addTaskThatRan("a", "-1/2", `=HYPERLINK("x")/a,b`, 1)
	rows, err := csv.NewReader(strings.NewReader(s.run(0, "usage", group, "--csv").stdout)).ReadAll()
	s.check(err)
	equal(t, rows, [][]string{
		{"project", "inferred", "pool", "tasks", "runs", "seconds", "rerunSeconds", "cost"},
		{"'-1/2", "false", `'=HYPERLINK("x")/a,b`, "1", "1", "60", "0", ""},
	})
}
