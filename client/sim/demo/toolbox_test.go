package demo_test

import (
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/client/sim/demo"
)

type listing struct {
	TaskID    string
	LastFires []struct{ TaskID string }
	Builds    []struct{ TaskGroupID, SHA, State, EventType string }
}

func read(t *testing.T, d *demo.Demo, path string) (l listing) {
	t.Helper()
	w := send(t, d, "anonymous", http.MethodGet, path)
	if err := json.Unmarshal(w.Body.Bytes(), &l); err != nil || w.Code != http.StatusOK {
		t.Fatalf("%s: status %d, %v", path, w.Code, err)
	}
	return l
}

func TestEveryGroupHasABuildOrAFire(t *testing.T) {
	d := demo.New(demo.Options{})
	found := map[string]string{}
	for _, b := range read(t, d, "github/v1/builds").Builds {
		found[b.TaskGroupID] = b.State
	}
	for _, project := range []string{"toolbox", "exciting-app"} {
		task, _ := d.Deployment.Task(read(t, d, "hooks/v1/hooks/project-"+project+"/nightly/last-fires").LastFires[0].TaskID)
		found[task.GroupID] = "fired"
	}
	for _, task := range d.Deployment.Tasks() {
		if state := found[task.GroupID]; state == "" || state == "success" && task.State() != sim.Completed {
			t.Errorf("%s is %s, and its group's build is %q", task.Name, task.State(), state)
		}
	}
}

func TestToolboxPushesAreIndexedAndPullRequestsAreNot(t *testing.T) {
	const builds, index = "github/v1/builds?organization=excitement&repository=toolbox", "index/v1/task/toolbox.v2.toolbox."
	d := demo.New(demo.Options{})
	pulls := read(t, d, builds+"&pullRequest=58").Builds
	if len(pulls) != 3 {
		t.Errorf("%d builds of the pull request", len(pulls))
	}
	for _, b := range pulls {
		task, _ := d.Deployment.Task(b.TaskGroupID)
		if b.State != "pending" || !slices.Equal(task.Routes, []string{"checks"}) || task.Tags["project"] != "" ||
			!strings.Contains(string(task.Payload), `"TOOLBOX_PULL_REQUEST_NUMBER":"58"`) {
			t.Errorf("%+v has the decision task %+v", b, task)
		}
	}
	var newest string
	for _, b := range read(t, d, builds).Builds {
		if b.EventType != "push" {
			continue
		}
		task, _ := d.Deployment.Task(b.TaskGroupID)
		for _, path := range []string{"revision." + b.SHA, "pushdate." + task.Created.UTC().Format("2006.01.02.20060102150405")} {
			if got := read(t, d, index+path+".taskgraph.decision").TaskID; got != task.ID {
				t.Errorf("%s is %s, want %s", path, got, task.ID)
			}
		}
		newest = task.ID
	}
	if got := read(t, d, index+"latest.taskgraph.decision").TaskID; got != newest {
		t.Errorf("latest is %s, want %s", got, newest)
	}
}

func TestOfTheTeamsOnlyCoreActsOnToolboxAndOnlyAtLevel1(t *testing.T) {
	d := demo.New(demo.Options{})
	for _, task := range d.Deployment.Tasks() {
		if task.Name != "Decision Task" || task.Deadline.Before(time.Now()) {
			continue
		}
		for _, who := range demo.Identities() {
			for _, verb := range []string{"cancel", "rerun", "schedule"} {
				want := who.Name == "admin" || who.Name == "core" && verb != "schedule" && task.SchedulerID == "toolbox-level-1"
				if got := act(t, d, who.Name, verb, task.ID); (got == http.StatusOK) != want {
					t.Errorf("%s, %s under %s: status %d", who.Name, verb, task.SchedulerID, got)
				}
			}
		}
	}
}
