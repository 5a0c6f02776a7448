package systemtest

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/taskcluster/taskcluster/v44/clients/client-go/tcqueue"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/session"
)

// addScopesAndRoute gives a task a scope, a route and a priority, so that creating a copy needs a scope for each.
func addScopesAndRoute(d *tcqueue.TaskDefinitionRequest) {
	d.Scopes, d.Routes, d.Priority = []string{"secrets:get:taskdeck/key"}, []string{"taskdeck.contract"}, "medium"
}

func (w *world) definition(id model.TaskID) *tcqueue.TaskDefinitionResponse {
	w.Helper()
	definition, err := w.queue().Task(string(id))
	w.check(err)
	return definition
}

func TestRetriggerKeepsTheDefinition(t *testing.T) {
	contract(t, func(w *world) {
		build := w.task(spec{state: model.Completed})
		id := w.task(spec{state: model.Failed, needs: []model.TaskID{build}, edit: addScopesAndRoute})
		u := w.open(w.admin)
		u.loseReplies.Store(true)
		step := u.confirm(u.preview(model.Retrigger, u.tasks(id)).With(session.Settings{Times: 2})).Steps[0]
		equal(w, "outcome", outcome(step), "done")
		equal(w, "calls", len(u.matching("PUT ")), 2)
		equal(w, "runs of the original", w.runs(id), "scheduled:failed")
		for _, made := range step.Copies {
			got, want := w.definition(made), w.definition(id)
			equal(w, "time allowed", time.Time(got.Deadline).Sub(time.Time(got.Created)).Round(time.Second), lifetime/2)
			want.Created, want.Deadline, want.Expires = got.Created, got.Deadline, got.Expires
			equal(w, "definition", w.json(got), w.json(want))
			equal(w, "runs of a copy", w.runs(made), "scheduled:pending")
		}
	})
}

func TestRetriggerOfASelfDependentTaskPastItsDeadline(t *testing.T) {
	contract(t, func(w *world) {
		const life = 3 * time.Second
		id, u := w.task(spec{deadline: life}), w.open(w.admin)
		time.Sleep(life + time.Second/2)
		step := u.confirm(u.preview(model.Retrigger, u.tasks(id))).Steps[0]
		equal(w, "outcome", outcome(step), "done")
		equal(w, "dependencies", w.definition(step.Copies[0]).Dependencies, []string{string(step.Copies[0])})
		equal(w, "runs", w.runs(step.Copies[0]), "")
	})
}

func TestRetriggerScopes(t *testing.T) {
	const all = "secrets:get:taskdeck/key queue:route:taskdeck.contract queue:create-task:project:TOP/test " +
		"queue:scheduler-id:SCHEDULER queue:create-task:medium:POOL"
	for _, c := range []struct {
		name, old, with string
		allowed         bool
	}{
		{"all", "", "", true},
		{"a higher priority", "medium", "highest", true},
		{"a project star", "TOP/test", "TOP/*", true},
		{"a lower priority", "medium", "low", false},
		{"no priority", "medium:", "", false},
		{"another pool", "POOL", "POOL2", false},
		{"the parent project", "TOP/test", "TOP", false},
		{"another scheduler", "SCHEDULER", "-", false},
		{"a shorter route", "taskdeck.contract", "taskdeck", false},
		{"another secret", "/key", "/keys", false},
	} {
		t.Run(c.name, func(t *testing.T) {
			contract(t, func(w *world) {
				id := w.task(spec{state: model.Failed, edit: addScopesAndRoute})
				fill := strings.NewReplacer("TOP", w.name, "SCHEDULER", schedulerID, "POOL", w.pool())
				as := w.client(strings.Fields(fill.Replace(strings.Replace(all, c.old, c.with, 1)))...)
				u := w.open(as)
				step := u.confirm(u.preview(model.Retrigger, u.tasks(id))).Steps[0]
				status := w.rawSend(as, http.MethodPut, "/task/"+string(newID()), w.definition(id))
				if c.allowed {
					equal(w, "verdicts", []any{step.Access, outcome(step), status}, []any{model.AccessAllowed, "done", http.StatusOK})
				} else {
					equal(w, "verdicts", []any{step.Outcome, len(u.matching("PUT ")), status}, []any{action.Denied, 0, http.StatusForbidden})
				}
			})
		})
	}
}

func TestPriority(t *testing.T) {
	contract(t, func(w *world) {
		ids := map[string]model.TaskID{}
		for _, state := range []model.State{model.Unscheduled, model.Pending, model.Running, model.Failed} {
			ids[state.String()] = w.task(spec{name: state.String(), state: state})
		}
		as := w.client("queue:change-task-priority-in-queue:" + w.pool())
		u := w.open(as)
		if !w.isAfterV44() {
			_, err := u.Preview(w.Context(), model.Prioritize, w.wholeGroup())
			equal(w, "unsupported", model.IsFault(err, model.Unsupported), true)
			return
		}
		raw := func(id model.TaskID, priority model.Priority) int {
			return w.rawSend(as, http.MethodPost, "/task/"+string(id)+"/priority", map[string]any{"newPriority": priority})
		}
		const ended, same = "skipped already-resolved", "skipped same-priority"
		equal(w, "outcomes", outcomes(u.confirm(u.preview(model.Prioritize, w.wholeGroup())).Steps),
			byName{"unscheduled": "done", "pending": "done", "running": "done", "failed": ended})
		equal(w, "again", outcomes(u.preview(model.Prioritize, w.wholeGroup()).Steps),
			byName{"unscheduled": same, "pending": same, "running": same, "failed": ended})
		equal(w, "the queue's answer to the same priority", raw(ids["pending"], model.High), http.StatusConflict)

		lower := u.preview(model.Prioritize, u.tasks(ids["pending"])).With(session.Settings{Priority: model.Lowest})
		u.beforeChange(func() { raw(ids["pending"], model.Lowest) })
		equal(w, "overtaken", outcome(u.confirm(lower).Steps[0]), "skipped changed")

		other := w.open(w.client("queue:change-task-priority:" + string(ids["pending"])))
		equal(w, "with the scope of one task", outcomes(other.confirm(other.preview(model.Prioritize, w.wholeGroup()).With(session.Settings{Priority: "low"})).Steps),
			byName{"unscheduled": "denied missing-scopes", "pending": "done", "running": "denied missing-scopes", "failed": ended})
	})
}

func TestRetriggerWhenADependencyExpiresBeforeTheCopysDeadline(t *testing.T) {
	contract(t, func(w *world) {
		expires := fromNow(lifetime / 2)
		build := w.task(spec{state: model.Completed, deadline: time.Minute, edit: func(d *tcqueue.TaskDefinitionRequest) { d.Expires = expires }})
		id := w.task(spec{state: model.Failed, needs: []model.TaskID{build}, edit: func(d *tcqueue.TaskDefinitionRequest) { d.Deadline = expires }})
		u := w.open(w.admin)
		time.Sleep(time.Second)
		step := u.confirm(u.preview(model.Retrigger, u.tasks(id))).Steps[0]
		equal(w, "outcome", outcome(step)+step.Detail, "done")
		equal(w, "deadline", w.definition(step.Copies[0]).Deadline.String(), expires.String())
	})
}

func TestAChainIsCopiedTogether(t *testing.T) {
	contract(t, func(w *world) {
		const life = 5 * time.Second
		build := w.task(spec{state: model.Failed})
		test := w.task(spec{needs: []model.TaskID{build}, deadline: life, edit: func(d *tcqueue.TaskDefinitionRequest) {
			d.Payload = json.RawMessage(`{"fetch":"` + build + `"}`)
		}})
		time.Sleep(life + time.Second/2)
		u := w.open(w.admin)
		copies := map[model.TaskID]model.TaskID{}
		for _, step := range u.confirm(u.preview(model.Retrigger, u.tasks(build, test))).Steps {
			equal(w, "outcome", outcome(step)+step.Detail, "done")
			copies[step.Task.ID] = step.Copies[0]
		}
		copied := w.definition(copies[test])
		equal(w, "dependencies", copied.Dependencies, []string{string(copies[build])})
		equal(w, "the payload names the new build", strings.Contains(string(copied.Payload), string(copies[build])), true)
	})
}

func TestAnEditedCopyNeedsJustThePreviewedScopes(t *testing.T) {
	contract(t, func(w *world) {
		id := w.task(spec{state: model.Failed, edit: addScopesAndRoute})
		u := w.open(w.client("secrets:get:taskdeck/key", "queue:create-task:project:"+w.name+"/test", "queue:scheduler-id:taskcluster-ui", "queue:create-task:lowest:"+w.pool()))
		original := u.tasks(id).Tasks[0]
		d, err := u.DraftOf(w.Context(), original)
		w.check(err)
		request, err := session.RequestToCreate(d, original)
		w.check(err)
		u.loseReplies.Store(true)
		preview, err := u.PreviewWith(w.Context(), request.Verb, request.Choice, request.Settings)
		w.check(err)
		step := u.confirm(preview).Steps[0]
		equal(w, "verdicts", []any{len(step.SatisfiedBy), outcome(step), len(u.matching("PUT "))}, []any{4, "done", 1})
		equal(w, "group", []string{w.definition(step.Copies[0]).TaskGroupID, string(step.NewGroup)}, []string{string(step.Copies[0]), string(step.Copies[0])})
	})
}
