package systemtest

import (
	"fmt"
	"net/http"
	"testing"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/journal"
	"taskdeck/model/session"
)

// includeCanceled overrides the guard that keeps a rerun from touching cancelled tasks.
var includeCanceled = []action.Reason{action.Canceled}

// cancelledRelease makes three tasks, each depending on the one before, and cancels them all while the first runs.
func (u user) cancelledRelease() (build, sign, publish model.TaskID) {
	w := u.w
	build = w.task(spec{name: "build", state: model.Running})
	sign = w.task(spec{name: "sign", needs: []model.TaskID{build}})
	publish = w.task(spec{name: "publish", needs: []model.TaskID{sign}})
	for _, id := range []model.TaskID{publish, sign, build} {
		equal(w, "cancel", w.rawAct(w.admin, model.Cancel, id), http.StatusOK)
	}
	return build, sign, publish
}

func TestCancelledReleaseIsRerunInOrder(t *testing.T) {
	for signing, want := range map[model.State][2]string{
		model.Completed: {"done", "exception:canceled rerun:pending"},
		model.Failed:    {"skipped dependency-unmet", "exception:canceled"},
	} {
		t.Run("sign "+signing.String(), func(t *testing.T) {
			contract(t, func(w *world) {
				u := w.developer()
				build, sign, publish := u.cancelledRelease()
				op := u.start(u.preview(model.Rerun, w.wholeGroup()).Lifting(includeCanceled), session.StartOptions{Wait: true})
				w.eventually("build is rerun", func() bool { return w.runs(build) == "scheduled:canceled rerun:pending" })
				equal(w, "sent before build ends", u.changedTasks(), []model.TaskID{build})
				w.advanceRun(build, 1, model.Completed)
				w.eventually("sign is rerun", func() bool { return w.runs(sign) == "exception:canceled rerun:pending" })
				equal(w, "sent before sign ends", u.changedTasks(), []model.TaskID{build, sign})
				w.advanceRun(sign, 1, signing)
				equal(w, "outcomes", outcomes(finish(op).Steps), byName{"build": "done", "sign": "done", "publish": want[0]})
				equal(w, "runs of publish", w.runs(publish), want[1])
			})
		})
	}
}

func (u user) resume(id string) *session.Preview {
	u.w.Helper()
	op, err := journal.Find(u.Journal(), id, u.Now())
	u.w.check(err)
	preview, err := u.Resume(u.w.Context(), op)
	u.w.check(err)
	return preview
}

func TestResumeSendsTheStepsThatWereWaiting(t *testing.T) {
	contract(t, func(w *world) {
		u := w.developer()
		build, sign, publish := u.cancelledRelease()
		u.loseReplies.Store(true)
		report := u.confirm(u.preview(model.Rerun, w.wholeGroup()).Lifting(includeCanceled))
		equal(w, "first", outcomes(report.Steps), byName{"build": "done", "sign": "waiting dependency", "publish": "waiting dependency"})

		w.advanceRun(build, 1, model.Completed)
		w.rawAct(w.admin, model.Rerun, sign)
		w.advanceRun(sign, 1, model.Completed)
		report = u.confirm(u.resume(report.ID))
		equal(w, "resumed", outcomes(report.Steps), byName{"build": "done", "sign": "skipped changed", "publish": "done"})
		equal(w, "sent", u.changedTasks(), []model.TaskID{build, publish})
		equal(w, "finished", report.Finished(), true)
	})
}

func TestSealAndCancelAGroup(t *testing.T) {
	contract(t, func(w *world) {
		build := w.task(spec{name: "build", state: model.Running})
		summary := w.task(spec{name: "summary", project: "deploy", needs: []model.TaskID{build}, requires: model.AllResolved})
		green := w.task(spec{name: "green", state: model.Completed})
		group := schedulerID + "/" + string(w.group)
		u := w.open(w.client(append(w.scopesToAct("*"), "queue:seal-task-group:"+group, "queue:cancel-task-group:"+group)...))
		admin := w.open(w.admin)
		early := admin.preview(model.Retrigger, admin.tasks(green))

		preview := u.preview(model.Cancel, w.wholeGroup()).With(session.Settings{Seal: true})
		report := u.confirm(preview)
		equal(w, "outcomes", outcomes(report.Steps), byName{"build": "done", "summary": "done", "green": "skipped already-resolved"})
		equal(w, "runs", []string{w.runs(build), w.runs(summary)}, []string{"scheduled:canceled", "exception:canceled"})
		equal(w, "sweep", report.Sweep, &action.Sweep{})
		if !w.isAfterV44() {
			equal(w, "obstacle", preview.Unsealed[w.group], action.OldQueue)
			equal(w, "sent", u.changedTasks(), []model.TaskID{summary, build})
			return
		}
		route := "POST /api/queue/v1/task-group/" + string(w.group)
		equal(w, "sent", u.matching("POST /api/queue/v1/task-group"), []string{route + "/seal", route + "/cancel"})
		equal(w, "sent task by task", u.changedTasks(), nil)
		equal(w, "sealed", report.Sealed, []model.GroupID{w.group})
		equal(w, "a copy planned before the seal", outcome(admin.confirm(early).Steps[0]), "skipped sealed")
		equal(w, "a copy planned after it", outcome(admin.preview(model.Retrigger, admin.tasks(green)).Steps[0]), "skipped sealed")
	})
}

func TestGroupWithMixedPermissionsEndsWithATrueTally(t *testing.T) {
	contract(t, func(w *world) {
		var denied []model.TaskID
		for i := range 40 {
			project := model.ProjectID([]string{"deploy", "test", "test", "test"}[i%4])
			if id := w.task(spec{name: fmt.Sprint(i), project: project, state: model.Pending}); project == "deploy" {
				denied = append(denied, id)
			}
		}
		u := w.open(w.client(w.scopesToAct("test")...))
		report := u.confirm(u.preview(model.Cancel, w.wholeGroup()))
		equal(w, "tally", action.Tally(report.Steps), map[action.Outcome]int{action.Done: 30, action.Denied: 10})
		equal(w, "survivors", report.Sweep.Survivors, denied)
		for _, step := range report.Steps {
			equal(w, "cancelled", w.runs(step.Task.ID) == "scheduled:canceled", step.Outcome == action.Done)
		}
	})
}
