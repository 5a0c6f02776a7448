package systemtest

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/feed"
)

func TestEachVerbInEachState(t *testing.T) {
	for _, c := range []struct {
		verb  model.Verb
		state model.State
		// plan is the outcome in the default preview. runs is the task's runs once the call is forced past every guard.
		plan, runs string
	}{
		{model.Cancel, model.Unscheduled, "planned", "exception:canceled"},
		{model.Cancel, model.Pending, "planned", "scheduled:canceled"},
		{model.Cancel, model.Running, "planned", "scheduled:canceled"},
		{model.Cancel, model.Completed, "skipped already-resolved", "scheduled:completed"},
		{model.Cancel, model.Failed, "skipped already-resolved", "scheduled:failed"},
		{model.Cancel, model.Exception, "skipped already-resolved", "scheduled:internal-error"},
		{model.Rerun, model.Unscheduled, "skipped unscheduled", "rerun:pending"},
		{model.Rerun, model.Pending, "skipped already-active", "scheduled:pending"},
		{model.Rerun, model.Running, "skipped already-active", "scheduled:running"},
		{model.Rerun, model.Completed, "skipped succeeded", "scheduled:completed rerun:pending"},
		{model.Rerun, model.Failed, "planned", "scheduled:failed rerun:pending"},
		{model.Rerun, model.Exception, "planned", "scheduled:internal-error rerun:pending"},
		{model.Schedule, model.Unscheduled, "planned", "scheduled:pending"},
		{model.Schedule, model.Pending, "skipped already-scheduled", "scheduled:pending"},
		{model.Schedule, model.Running, "skipped already-scheduled", "scheduled:running"},
		{model.Schedule, model.Completed, "skipped already-scheduled", "scheduled:completed"},
		{model.Schedule, model.Failed, "skipped already-scheduled", "scheduled:failed"},
		{model.Schedule, model.Exception, "skipped already-scheduled", "scheduled:internal-error"},
	} {
		t.Run(string(c.verb)+" "+c.state.String(), func(t *testing.T) {
			contract(t, func(w *world) {
				id, u := w.task(spec{state: c.state}), w.developer()
				preview := u.preview(c.verb, u.tasks(id))
				equal(w, "plan", outcome(preview.Steps[0]), c.plan)
				equal(w, "sent by the preview", u.changedTasks(), nil)

				want, sent := "done", []model.TaskID{id}
				if strings.Contains(c.plan, "already") {
					want, sent = c.plan, nil
				}
				report := u.confirm(preview.Lifting(action.GuardsOf(c.verb)))
				equal(w, "outcome", outcome(report.Steps[0]), want)
				equal(w, "sent", u.changedTasks(), sent)
				equal(w, "runs", w.runs(id), c.runs)

				// Whether taskdeck sent the call or skipped it, the queue accepts the same call now and changes nothing.
				equal(w, "status of a raw call", w.rawAct(w.admin, c.verb, id), http.StatusOK)
				equal(w, "runs after a raw call", w.runs(id), c.runs)
			})
		})
	}
}

func TestPastTheDeadline(t *testing.T) {
	contract(t, func(w *world) {
		const life = 5 * time.Second
		u := w.developer()
		for _, state := range model.States() {
			w.task(spec{name: state.String(), state: state, deadline: life})
		}
		early := u.preview(model.Rerun, w.wholeGroup())
		equal(w, "calls planned in time", early.Calls(), 2)
		time.Sleep(life + time.Second)

		late := outcomes(u.confirm(early).Steps)
		equal(w, "confirmed too late", late["failed"]+", "+late["exception"], "skipped past-deadline, skipped past-deadline")
		for _, verb := range model.Verbs() {
			for _, step := range u.preview(verb, w.wholeGroup()).Steps {
				what := string(verb) + " " + step.Task.Name
				equal(w, what, step.Outcome, action.Skipped)
				equal(w, what+" is too late", step.Reason == action.PastDeadline,
					verb.Fits(step.Task.State()) || verb == model.Rerun && step.Task.State() == model.Unscheduled)
				equal(w, what+", raw", w.rawAct(w.admin, verb, step.Task.ID), http.StatusConflict)
			}
		}
		equal(w, "sent", u.changedTasks(), nil)
	})
}

func TestDeadlinePassesWhileTheCallIsInFlight(t *testing.T) {
	for verb, state := range stateToActOn {
		t.Run(string(verb), func(t *testing.T) {
			contract(t, func(w *world) {
				const life = 3 * time.Second
				u := w.developer()
				preview := u.preview(verb, u.tasks(w.task(spec{state: state, deadline: life})))
				u.beforeChange(func() { time.Sleep(life + time.Second/2) })
				equal(w, "outcome", outcome(u.confirm(preview).Steps[0]), "skipped past-deadline")
				equal(w, "calls", len(u.changedTasks()), 1)
			})
		})
	}
}

func TestRunLimit(t *testing.T) {
	contract(t, func(w *world) {
		id, u := w.task(spec{state: model.Failed}), w.developer()
		addRun := func() {
			w.rawAct(w.admin, model.Rerun, id)
			w.rawAct(w.admin, model.Cancel, id)
		}
		for range model.MaxRuns - 2 {
			addRun()
		}
		preview := u.preview(model.Rerun, u.tasks(id))
		equal(w, "plan with a run left", outcome(preview.Steps[0]), "planned")
		u.beforeChange(addRun)
		equal(w, "outcome when another took it", outcome(u.confirm(preview).Steps[0]), "skipped run-limit")
		equal(w, "plan with none left", outcome(u.preview(model.Rerun, u.tasks(id)).Steps[0]), "skipped run-limit")
	})
}

func TestTaskChangedAfterThePreview(t *testing.T) {
	for verb, meddle := range map[model.Verb]func(*world, model.TaskID){
		model.Cancel:   func(w *world, id model.TaskID) { w.advanceRun(id, 0, model.Completed) },
		model.Schedule: func(w *world, id model.TaskID) { w.rawAct(w.admin, model.Cancel, id) },
		model.Rerun: func(w *world, id model.TaskID) {
			w.rawAct(w.admin, model.Rerun, id)
			w.advanceRun(id, 1, model.Failed)
		},
	} {
		t.Run(string(verb), func(t *testing.T) {
			contract(t, func(w *world) {
				id, u := w.task(spec{state: stateToActOn[verb]}), w.developer()
				preview := u.preview(verb, u.tasks(id))
				meddle(w, id)
				equal(w, "outcome", outcome(u.confirm(preview).Steps[0]), "skipped changed")
				equal(w, "sent", u.changedTasks(), nil)
			})
		})
	}
}

func TestCancelTakesDependentsFirst(t *testing.T) {
	contract(t, func(w *world) {
		build := w.task(spec{name: "build", state: model.Running})
		report := w.task(spec{name: "report", needs: []model.TaskID{build}, requires: model.AllResolved})
		notify := w.task(spec{name: "notify", needs: []model.TaskID{report}, requires: model.AllResolved})
		u := w.developer()
		result := u.confirm(u.preview(model.Cancel, w.wholeGroup()))
		equal(w, "outcomes", outcomes(result.Steps), byName{"build": "done", "report": "done", "notify": "done"})
		equal(w, "order", u.changedTasks(), []model.TaskID{notify, report, build})
		equal(w, "runs of the dependents", []string{w.runs(report), w.runs(notify)}, []string{"exception:canceled", "exception:canceled"})
	})
}

func TestCancelThatWouldStartADependent(t *testing.T) {
	contract(t, func(w *world) {
		build := w.task(spec{name: "build", state: model.Pending})
		deploy := w.task(spec{name: "deploy", project: "deploy", needs: []model.TaskID{build}, requires: model.AllResolved})
		u := w.open(w.client(w.scopesToAct("test")...))
		preview := u.preview(model.Cancel, w.wholeGroup())
		equal(w, "outcomes", outcomes(u.confirm(preview).Steps), byName{"build": "skipped would-start", "deploy": "denied missing-scopes"})
		equal(w, "sent", u.changedTasks(), nil)

		forced := u.confirm(preview.Lifting([]action.Reason{action.WouldStart}))
		equal(w, "forced", outcomes(forced.Steps)["build"], "done")
		w.eventually("the dependent starts, as foretold", func() bool { return w.runs(deploy) == "scheduled:pending" })
	})
}

func TestGroupCancelIncludesATaskCreatedAfterThePreview(t *testing.T) {
	contract(t, func(w *world) {
		w.task(spec{name: "early", state: model.Pending})
		u, choice := w.developer(), w.wholeGroup()
		choice.Projects = model.ProjectFilter{model.ProjectPattern(w.name + "/test")}
		preview := u.preview(model.Cancel, choice)
		late := w.task(spec{name: "late", state: model.Pending})
		other := w.task(spec{name: "other", project: "deploy", state: model.Pending})

		report := u.confirm(preview)
		equal(w, "outcomes", outcomes(report.Steps), byName{"early": "done", "late": "done"})
		equal(w, "sweep", report.Sweep, &action.Sweep{})
		equal(w, "runs", []string{w.runs(late), w.runs(other)}, []string{"scheduled:canceled", "scheduled:pending"})
	})
}

func TestRerunReleasesDependents(t *testing.T) {
	contract(t, func(w *world) {
		build := w.task(spec{name: "build", state: model.Failed})
		test := w.task(spec{name: "test", needs: []model.TaskID{build}})
		u := w.developer()
		report := u.confirm(u.preview(model.Rerun, w.wholeGroup()))
		equal(w, "outcomes", outcomes(report.Steps), byName{"build": "done", "test": "skipped unscheduled"})
		equal(w, "runs of the dependent", w.runs(test), "")

		w.advanceRun(build, 1, model.Completed)
		w.eventually("a refresh shows the dependent pending", func() bool {
			w.check(u.Store.Refresh(w.Context(), w.group, feed.ListOptions{}))
			return u.Store.Group(w.group).Task(test).State() == model.Pending
		})
	})
}
