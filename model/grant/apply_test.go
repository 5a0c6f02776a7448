package grant_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/google/go-cmp/cmp"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/grant"
	"taskdeck/model/scope"
)

// fakeAuth is an auth service and a journal in memory. It fails the test if a role is written before the journal has the intent.
type fakeAuth struct {
	grant.Store
	t      *testing.T
	roles  map[string]grant.Holder
	held   []string
	rules  grant.Rules
	writes int
	saved  []grant.Step
	// savesLeft is how many more saves succeed.
	savesLeft int
	// reply is what each write returns. If dropped is set, the write has no effect.
	reply   error
	dropped bool
}

func newFakeAuth(t *testing.T, roles map[string]string) *fakeAuth {
	a := &fakeAuth{t: t, roles: map[string]grant.Holder{}, held: []string{"*"}, rules: grant.Deployed, savesLeft: 99}
	for id, scopes := range roles {
		a.set(id, scopes)
	}
	return a
}

func (a *fakeAuth) set(id, scopes string) {
	a.roles[id] = grant.Holder{Exists: true, Scopes: strings.Fields(scopes), Description: a.roles[id].Description}
}

func (a *fakeAuth) Holder(_ context.Context, target grant.Target) (grant.Holder, error) {
	holder := a.roles[target.ID]
	holder.Target = target
	return holder, nil
}

func (a *fakeAuth) WriteHolder(_ context.Context, _ grant.Write, holder grant.Holder) error {
	if !slices.ContainsFunc(a.saved, func(s grant.Step) bool { return s.Target == holder.Target && s.Outcome == action.Unknown }) {
		a.t.Errorf("%s was written before its intent", holder)
	}
	if a.writes++; !a.dropped {
		a.roles[holder.ID] = holder
	}
	return a.reply
}

func (a *fakeAuth) SaveGrant(op *grant.Operation) error {
	if a.savesLeft--; a.savesLeft < 0 {
		return errors.New("no space")
	}
	a.saved = slices.Clone(op.Steps)
	return nil
}

func (a *fakeAuth) facts(context.Context) (grant.Facts, error) {
	var all []scope.Role
	for id, role := range a.roles {
		all = append(all, scope.Role{ID: id, Scopes: role.Scopes})
	}
	roles, err := scope.NewRoles(all)
	return grant.Facts{Rules: a.rules, Roles: roles, Holdings: model.Holdings{Known: true, Scopes: scope.NewSet(a.held...)}}, err
}

func (a *fakeAuth) planDiff(diff grant.Diff) *grant.Plan {
	a.t.Helper()
	facts, _ := a.facts(a.t.Context())
	plan, err := grant.NewPlan(a.t.Context(), a, diff, facts)
	if err != nil {
		a.t.Fatal(err)
	}
	return plan
}

func (a *fakeAuth) plan(entries string) *grant.Plan {
	a.t.Helper()
	diff, err := grant.Parse("f", []byte("roles: ["+entries+"]"))
	if err != nil {
		a.t.Fatal(err)
	}
	return a.planDiff(diff)
}

func (a *fakeAuth) apply(plan *grant.Plan, want ...action.Outcome) *grant.Operation {
	a.t.Helper()
	op := &grant.Operation{ID: "op", Steps: plan.Steps()}
	err := grant.Executor{Reader: a, Writer: a, Store: a, Facts: a.facts}.Apply(a.t.Context(), op)
	equal(a.t, err != nil, a.savesLeft < 0)
	var got []action.Outcome
	for _, step := range op.Steps {
		got = append(got, step.Outcome)
	}
	equal(a.t, got, want)
	return op
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestRevertUndoesOnlyWhatChanged(t *testing.T) {
	a := newFakeAuth(t, map[string]string{"r": "had old"})
	plan := a.plan("{roleId: r, add: [had, new, raced], remove: [old, absent]}, {roleId: made, add: [x]}, {roleId: used, add: [x]}")
	a.set("r", "had old raced meanwhile")
	op := a.apply(plan, action.Done, action.Done, action.Done)
	equal(t, a.roles["r"].Scopes, []string{"had", "raced", "meanwhile", "new"})
	a.set("used", "x later")
	undo := a.apply(a.planDiff(op.Inverse()), action.Done, action.Done, action.Done)
	equal(t, a.roles["r"].Scopes, []string{"had", "raced", "meanwhile", "old"})
	equal(t, a.roles["used"].Scopes, []string{"later"})
	equal(t, a.roles["made"].Exists, false)
	a.apply(a.planDiff(undo.Inverse()), action.Done, action.Done, action.Done)
	equal(t, a.roles["made"].Scopes, []string{"x"})
}

func TestAWriteIsSentAtMostOnce(t *testing.T) {
	lost := model.Faultf(model.Unavailable, "lost")
	for name, c := range map[string]struct {
		meddle func(*fakeAuth)
		want   action.Outcome
		writes int
	}{
		"lost reply":   {func(a *fakeAuth) { a.reply = lost }, action.Done, 1},
		"lost request": {func(a *fakeAuth) { a.reply, a.dropped = lost, true }, action.Unknown, 1},
		"overwritten":  {func(a *fakeAuth) { a.dropped = true }, action.Unknown, 1},
		"refused":      {func(a *fakeAuth) { a.reply = &model.Fault{Kind: model.MissingScopes, Delivery: model.Refused} }, action.Denied, 1},
		"scopes lost":  {func(a *fakeAuth) { a.held = nil }, action.Denied, 0},
		"role deleted": {func(a *fakeAuth) { delete(a.roles, "r") }, action.Failed, 0},
		"done already": {func(a *fakeAuth) { a.set("r", "x") }, action.Skipped, 0},
		"disk full":    {func(a *fakeAuth) { a.savesLeft = 0 }, action.Failed, 0},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				a := newFakeAuth(t, map[string]string{"r": ""})
				plan := a.plan("{roleId: r, add: [x]}")
				c.meddle(a)
				a.apply(plan, c.want)
				equal(t, a.writes, c.writes)
			})
		})
	}
}

func TestRequiredScopes(t *testing.T) {
	for _, c := range []struct {
		rules        grant.Rules
		change, held string
		want         model.Access
	}{
		{grant.Deployed, "add: [x]", "auth:update-role:r x", model.AccessAllowed},
		{grant.Deployed, "add: [x]", "auth:update-role:r", model.AccessDenied},
		{grant.Deployed, "add: [inherited]", "auth:update-role:r", model.AccessAllowed},
		{grant.Deployed, "remove: [old]", "auth:update-role:r", model.AccessAllowed},
		{grant.RFC99, "add: [x]", "auth:update-role:r x", model.AccessDenied},
		{grant.RFC99, "add: [x]", "auth:manage-role:r", model.AccessDenied},
		{grant.RFC99, "add: [x]", "auth:manage-role:r x", model.AccessAllowed},
		{grant.RFC99, "add: [x]", "auth:manage-scope:x", model.AccessAllowed},
		{grant.RFC99, "remove: [old]", "auth:manage-role:r", model.AccessAllowed},
		{grant.RFC99, "remove: [old]", "auth:manage-scope:old", model.AccessAllowed},
		{grant.RFC99, "remove: [old]", "old", model.AccessDenied},
	} {
		a := newFakeAuth(t, map[string]string{"r": "old assume:base", "base": "inherited"})
		a.rules, a.held = c.rules, strings.Fields(c.held)
		if got := a.plan("{roleId: r, " + c.change + "}").Entries[0].Access; got != c.want {
			t.Errorf("%v: got %s", c, got)
		}
	}
}

func TestEffectsFollowRoles(t *testing.T) {
	const rerun = "queue:rerun-task-in-project:"
	a := newFakeAuth(t, map[string]string{
		"team": rerun + "old", "leads": "assume:team", "root": "assume:team queue:*", "p:*": "", "p:one": rerun + "shared",
	})
	var got []string
	for _, entry := range a.plan("{roleId: team, add: ['" + rerun + "app/*'], remove: ['" + rerun + "old']}, {roleId: 'p:*', add: ['" + rerun + "shared']}").Entries {
		for _, effect := range entry.Effects {
			got = append(got, fmt.Sprint(effect.Who, effect.Gained, effect.Ability))
		}
	}
	equal(t, got, []string{
		"[role team role leads] true {rerun project app/*}", "[role team role leads] false {rerun project old}", "[role p:*] true {rerun project shared}",
	})
}

func TestWarnings(t *testing.T) {
	a := newFakeAuth(t, nil)
	a.roles["r"] = grant.Holder{Exists: true, Scopes: []string{"a:*"}, Description: "*DO NOT EDIT*"}
	equal(t, a.plan("{roleId: r, add: ['b:app*', 'b:app/*'], remove: ['a:b']}").Entries[0].Warnings, []string{
		"the role has no scope a:b to remove; the nearest that it has is a:*",
		"a:b stays held through a:*", "the star in b:app* follows no delimiter, so it also covers every longer name",
		"a configuration repository manages this role, and its next run will undo the change",
	})
	equal(t, a.plan("{roleId: R., add: [x]}").Entries[0].Warnings, []string{"this makes a new role; did you mean r?"})
}
