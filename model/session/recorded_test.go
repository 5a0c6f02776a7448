package session_test

import (
	"encoding/json"
	"net/http"
	"testing"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/simtest"
	"taskdeck/model/session"
	"taskdeck/model/usage"
)

func recorded(t *testing.T, name string, into any) string {
	t.Helper()
	data := recordedFile(t, "groups/"+name+".json")
	must(t, json.Unmarshal(data, into))
	return string(data)
}

func TestRecordedGroups(t *testing.T) {
	for _, c := range []struct {
		pages          []string
		project, title string
	}{
		{[]string{"try-2018-build-failed"}, "~try", "try 7de4cbc450c3"},
		{[]string{"try-2018-small"}, "~try", "try f3776c9bb37a"},
		{[]string{"central-2018-page1", "central-2018-page2"}, "~mozilla-central", "mozilla-central b2a9a4bb5c94"},
	} {
		var id model.GroupID
		var want usage.Totals
		pages, token := map[string]string{}, ""
		for _, name := range c.pages {
			var raw struct {
				TaskGroupID       model.GroupID
				ContinuationToken string
				Tasks             []struct {
					Status struct {
						Runs []struct{ Started, Resolved time.Time }
					}
				}
			}
			pages[token] = recorded(t, name, &raw)
			id, token = raw.TaskGroupID, raw.ContinuationToken
			for _, task := range raw.Tasks {
				want.Tasks++
				for _, run := range task.Status.Runs {
					if !run.Started.IsZero() {
						want.Runs, want.Time = want.Runs+1, want.Time+run.Resolved.Sub(run.Started)
					}
				}
			}
		}
		want.Unpriced = want.Time
		simulate(t, func(t *testing.T, w *simtest.World) {
			w.Intercept(func(r simtest.Request) simtest.Reply {
				if !r.Has("/task-group/" + string(id) + "/list") {
					return r.Deliver()
				}
				return simtest.Reply{Status: http.StatusOK, Header: http.Header{"Content-Type": {"application/json"}}, Body: pages[r.URL.Query().Get("continuationToken")]}
			})
			consumed, err := w.Open().ReadConsumption(t.Context(), session.Choice{Groups: []model.GroupID{id}, Projects: model.ProjectFilter{model.ProjectPattern(c.project)}}, false)
			must(t, err)
			rows := consumed.Measure(usage.Range{}).Projects()
			if len(rows) != 1 || rows[0].Project.String() != c.project || rows[0].Totals != want {
				t.Errorf("%s: got %+v, want %s %+v", c.pages, rows, c.project, want)
			}
			if group := consumed.Groups[0]; group.Name != c.title || group.WorkerTime() != want.Time {
				t.Errorf("%s: got %q with %v, want %q", c.pages, group.Name, group.WorkerTime(), c.title)
			}
			t.Logf("%s: %d tasks, %d runs, %.3f s", c.title, want.Tasks, want.Runs, want.Time.Seconds())
		})
	}
}

func TestRecordedTaskGraph(t *testing.T) {
	var graph map[string]struct {
		Task struct {
			ProvisionerID, WorkerType string
			Routes                    []string
			Tags                      map[string]string
			Metadata                  struct{ Source string }
			Payload                   struct{ Env map[string]any }
		}
	}
	recorded(t, "translations-task-graph", &graph)
	ballot := model.NewBallot(simtest.Group)
	for _, entry := range graph {
		task, env := entry.Task, map[string]string{}
		for key, value := range task.Payload.Env {
			env[key], _ = value.(string)
		}
		clues := model.Clues{Tags: task.Tags, Routes: task.Routes, Source: task.Metadata.Source, Pool: task.ProvisionerID + "/" + task.WorkerType, Env: env}
		ballot.Add(&model.Task{Own: new(model.Origins).Of(clues)})
	}
	origin := ballot.Origin(model.Origin{})
	if origin.Project() != "firefox-translations-training" || origin.Title() != "firefox-translations-training main e48440f" {
		t.Errorf("got %q, %q", origin.Project(), origin.Title())
	}
	for _, name := range []model.ProjectPattern{"translations", "mozilla/firefox-translations-training"} {
		if !name.Selects(model.NoProject, &origin) {
			t.Errorf("it does not answer to %s", name)
		}
	}
}
