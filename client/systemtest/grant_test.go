package systemtest

import (
	"fmt"
	"net/http"
	"slices"
	"testing"

	"github.com/taskcluster/taskcluster/v44/clients/client-go/tcauth"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/grant"
)

func (u user) applyGrant(w *world, diff grant.Diff) *grant.Operation {
	w.Helper()
	plan, err := u.PlanGrant(w.Context(), diff, grant.Deployed)
	w.check(err)
	op, err := u.Grant(w.Context(), plan, "a test", "")
	w.check(err)
	return op
}

func (w *world) parseGrant(format string, args ...any) grant.Diff {
	w.Helper()
	diff, err := grant.Parse("a test", fmt.Appendf(nil, format, args...))
	w.check(err)
	return diff
}

// scratchRoleID names a role for this case, and deletes the role when the case ends.
func (w *world) scratchRoleID() string {
	id := schedulerID + ":" + w.name
	w.Cleanup(func() { w.check(w.auth().DeleteRole(id)) })
	return id
}

func TestGrantAllowsAndRevertDenies(t *testing.T) {
	contract(t, func(w *world) {
		role, others := w.scratchRoleID(), []string{"queue:get-artifact:" + w.name + "/a", "queue:get-artifact:" + w.name + "/b"}
		w.checkCall(w.auth().CreateRole(role, &tcauth.CreateRoleRequest{Description: "kept", Scopes: others}))
		rerun := "queue:rerun-task-in-project:" + w.name + "/test"
		id, credentials := w.task(spec{state: model.Failed}), w.client("assume:"+role)
		developer := w.open(credentials)
		becomes := func(want model.Access, scopes ...string) {
			w.Helper()
			w.eventually("the rerun is "+string(want), func() bool { return developer.preview(model.Rerun, developer.tasks(id)).Steps[0].Access == want })
			got, err := w.auth().Role(role)
			w.check(err)
			equal(w, "role", append(slices.Sorted(slices.Values(got.Scopes)), got.Description), slices.Concat(others, scopes, []string{"kept"}))
		}
		becomes(model.AccessDenied)

		diff := w.parseGrant("roles: [{roleId: %q, add: [%q, %q]}]", role, rerun, others[0])
		manage := []string{"auth:list-roles", "auth:get-role:" + role, "auth:update-role:" + role}
		lacking := w.open(w.client(manage...))
		equal(w, "without the scope", lacking.applyGrant(w, diff).Steps[0].Outcome, action.Denied)
		equal(w, "denied writes", lacking.matching("POST /api/auth/v1/roles"), nil)

		admin := w.open(w.client(append(manage, rerun)...))
		op := admin.applyGrant(w, diff)
		equal(w, "grant", op.Steps[0].Outcome, action.Done)
		becomes(model.AccessAllowed, rerun)
		equal(w, "the queue's yes", w.rawAct(credentials, model.Rerun, id), http.StatusOK)
		w.advanceRun(id, 1, model.Failed)

		equal(w, "revert", lacking.applyGrant(w, op.Inverse()).Steps[0].Outcome, action.Done)
		becomes(model.AccessDenied)
		equal(w, "the queue's no", w.rawAct(credentials, model.Rerun, id), http.StatusForbidden)
	})
}

func TestGrantCreatesARoleAndKeepsAClientsFields(t *testing.T) {
	contract(t, func(w *world) {
		role, client, added := w.scratchRoleID(), w.client().ClientID, "queue:get-artifact:"+w.name
		fields := func(more ...string) []string {
			c, err := w.auth().Client(client)
			w.check(err)
			return append(slices.Sorted(slices.Values(append(c.Scopes, more...))), fmt.Sprint(c.Description, c.Expires, c.DeleteOnExpiration, c.Disabled))
		}
		before, granted := fields(), fields(added)
		admin := w.open(w.client("auth:*", added))
		op := admin.applyGrant(w, w.parseGrant("{roles: [{roleId: %q, add: [%q]}], clients: [{clientId: %q, add: [%[2]q]}]}", role, added, client))
		equal(w, "grant", grant.Tally(op.Steps), map[action.Outcome]int{action.Done: 2})
		equal(w, "client", fields(), granted)
		equal(w, "new role", w.rawCall(w.admin, "auth", http.MethodGet, "/roles/"+role), http.StatusOK)

		equal(w, "revert", grant.Tally(admin.applyGrant(w, op.Inverse()).Steps), map[action.Outcome]int{action.Done: 2})
		equal(w, "client", fields(), before)
		equal(w, "deleted role", w.rawCall(w.admin, "auth", http.MethodGet, "/roles/"+role), http.StatusNotFound)
	})
}
