package session_test

import (
	"net/http"
	"strconv"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/internal/simtest"
	"taskdeck/model/session"
	"taskdeck/model/triage"
)

func lookAt(t *testing.T, s *session.Session, id model.GroupID) *triage.Report {
	t.Helper()
	report, err := s.Look(session.Choice{Groups: []model.GroupID{id}})(t.Context(), true)
	must(t, err)
	return report
}

func TestCausesOfARecordedGroup(t *testing.T) {
	var raw struct{ TaskGroupID model.GroupID }
	page := recorded(t, "try-2018-build-failed", &raw)
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Intercept(func(r simtest.Request) simtest.Reply {
			if !r.Has("/task-group/" + string(raw.TaskGroupID) + "/list") {
				return r.Deliver()
			}
			return simtest.Reply{Status: http.StatusOK, Header: http.Header{"Content-Type": {"application/json"}}, Body: page}
		})
		report := lookAt(t, w.Open(), raw.TaskGroupID)
		if counts := report.Counts(); len(report.Causes) != 11 || counts[triage.Cause] != 11 || counts[triage.Blocked] != 186 {
			t.Fatalf("got %d causes, and %v", len(report.Causes), counts)
		}
		if first := report.Causes[0]; first.Task.Name != "build-linux64/opt" || first.Blocks != 77 {
			t.Errorf("the first cause is %s, with %d", first.Task.Name, first.Blocks)
		}
	})
}

func TestLookFollowsOtherGroups(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		for _, task := range []sim.Task{
			simtest.Task("image", sim.Failed), simtest.Task("toolchain", sim.Unscheduled, "image"),
			simtest.Task("fetch", sim.Running), simtest.Task("unrelated", sim.Failed),
		} {
			task.GroupID = sim.ID("group of " + task.Name)
			w.Add(task)
		}
		w.Add(simtest.Task("build", sim.Unscheduled, "toolchain"), simtest.Task("docs", sim.Unscheduled, "fetch"), simtest.Task("orphan", sim.Unscheduled, "gone"))
		time.Sleep(5 * time.Minute)
		report := lookAt(t, w.Open(), simtest.Group)
		for name, want := range map[string]string{"build": "blocked image", "docs": "waiting fetch", "orphan": "stuck orphan"} {
			if f := report.Of(simtest.ID(name)); string(f.Diagnosis)+" "+f.Root().Task.Name != want {
				t.Errorf("%s is %s and leads to %s, want %s", name, f.Diagnosis, f.Root().Task.Name, want)
			}
		}
		if len(report.Causes) != 1 || report.Causes[0].Blocks != 2 || report.Of(simtest.ID("orphan")).Missing != 1 {
			t.Errorf("got causes %+v, and %+v", report.Causes, report.Of(simtest.ID("orphan")))
		}
	})
}

func TestHistoryKeepsToTheProject(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(simtest.Task("test", sim.Failed))
		s := w.Open()
		for i, project := range []string{"app", "app", "other"} {
			id := sim.ID("push " + strconv.Itoa(i))
			w.Add(sim.Task{ID: id, GroupID: id, Name: "test", ProjectID: project, Runs: []sim.Run{{State: sim.Failed}, {State: sim.Completed}}})
			lookAt(t, s, model.GroupID(id))
		}
		report := lookAt(t, s, simtest.Group)
		want := triage.Evidence{Runs: 1, Groups: 2, Failed: 2, Recovered: 2}
		if got := s.History(t.Context(), report).Weigh(report.Causes[0].Task); got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
	})
}
