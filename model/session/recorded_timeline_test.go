package session_test

import (
	"net/http"
	"slices"
	"testing"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/simtest"
	"taskdeck/model/session"
)

// recordedTask is read straight from a recorded reply, so that it shares no code with the timeline.
type recordedTask struct {
	Status struct {
		TaskID model.TaskID
		Runs   []struct{ Started, Resolved time.Time }
	}
	Task struct {
		Created      time.Time
		Dependencies []model.TaskID
	}
}

// chainThatEndedLast works forwards, where the timeline works backwards. It takes the runs in the order of their ends, and gives each
// the chain of the latest run before it among its task's dependencies.
func chainThatEndedLast(tasks []recordedTask) (chain []model.TaskID, end time.Time) {
	type endedRun struct {
		task              recordedTask
		started, resolved time.Time
		chain             []model.TaskID
	}
	var runs []endedRun
	for _, task := range tasks {
		for _, run := range task.Status.Runs {
			if !run.Started.IsZero() {
				runs = append(runs, endedRun{task: task, started: run.Started, resolved: run.Resolved})
			}
		}
	}
	slices.SortFunc(runs, func(a, b endedRun) int { return a.resolved.Compare(b.resolved) })
	for i, run := range runs {
		chain = nil
		for _, earlier := range runs[:i] {
			if slices.Contains(run.task.Task.Dependencies, earlier.task.Status.TaskID) && earlier.resolved.Before(run.started) {
				chain = earlier.chain
			}
		}
		chain = append(slices.Clone(chain), run.task.Status.TaskID)
		runs[i].chain, end = chain, run.resolved
	}
	return chain, end
}

func TestTheCriticalPathsOfRecordedGroups(t *testing.T) {
	for _, names := range [][]string{{"try-2018-build-failed"}, {"try-2018-small"}, {"central-2018-page1", "central-2018-page2"}} {
		var id model.GroupID
		var tasks []recordedTask
		pages, token := map[string]string{}, ""
		for _, name := range names {
			var page struct {
				TaskGroupID       model.GroupID
				ContinuationToken string
				Tasks             []recordedTask
			}
			pages[token] = recorded(t, name, &page)
			id, token, tasks = page.TaskGroupID, page.ContinuationToken, append(tasks, page.Tasks...)
		}
		want, end := chainThatEndedLast(tasks)
		start := slices.MinFunc(tasks, func(a, b recordedTask) int { return a.Task.Created.Compare(b.Task.Created) }).Task.Created
		simulate(t, func(t *testing.T, w *simtest.World) {
			w.Intercept(func(r simtest.Request) simtest.Reply {
				if !r.Has("/task-group/" + string(id) + "/list") {
					return r.Deliver()
				}
				return simtest.Reply{Status: http.StatusOK, Header: http.Header{"Content-Type": {"application/json"}}, Body: pages[r.URL.Query().Get("continuationToken")]}
			})
			made, err := w.Open().Timeline(t.Context(), session.Choice{Groups: []model.GroupID{id}})
			must(t, err)
			var got []model.TaskID
			var sum time.Duration
			for _, step := range made.CriticalPath {
				got, sum = append(got, step.Task.ID), sum+step.Wait()+step.Run
				t.Logf("%s: waited %v, of which %v pending, and ran %v", step.Task.Name, step.Wait(), step.Pending, step.Run)
			}
			if !slices.Equal(got, want) || sum != end.Sub(start) {
				t.Errorf("%s: got %v in %v, want %v in %v", names, got, sum, want, end.Sub(start))
			}
		})
	}
}
