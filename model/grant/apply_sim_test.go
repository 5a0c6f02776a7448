package grant_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/grant"
	"taskdeck/model/internal/simtest"
	"taskdeck/model/session"
)

func planOn(t *testing.T, s *session.Session, file string) *grant.Plan {
	t.Helper()
	diff, err := grant.Parse("f", []byte(file))
	if err != nil {
		t.Fatal(err)
	}
	plan, err := s.PlanGrant(t.Context(), diff, grant.Deployed)
	if err != nil {
		t.Fatal(err)
	}
	return plan
}

func grantOn(t *testing.T, s *session.Session, plan *grant.Plan) *grant.Operation {
	t.Helper()
	op, err := s.Grant(t.Context(), plan, "f", "")
	if err != nil {
		t.Fatal(err)
	}
	return op
}

func outcomes(steps []grant.Step) (all []action.Outcome) {
	for _, step := range steps {
		all = append(all, step.Outcome)
	}
	return all
}

func TestUnderFaultsEachWriteIsSentOnceAndRecordedTruly(t *testing.T) {
	const file = "{roles: [{roleId: old, add: [x], remove: [y]}, {roleId: new, add: [x]}], clients: [{clientId: bot, add: [x]}]}"
	for fault, allowed := range map[sim.Fault][]action.Outcome{
		sim.LostReply: {action.Done}, sim.ErrorAfter: {action.Done}, sim.CutBody: {action.Done}, sim.SlowBody: {action.Done},
		sim.LostRequest: {action.Unknown}, sim.ErrorBefore: {action.Unknown}, sim.Throttled: {action.Failed},
		sim.LateRequest: {action.Done, action.Unknown},
	} {
		for seed := range uint64(4) {
			t.Run(fmt.Sprint(fault, "/", seed), func(t *testing.T) {
				simtest.Run(t, sim.Options{}, func(t *testing.T, w *simtest.World) {
					w.SetRole("old", "kept", "y")
					w.SetClient(sim.Client{ID: "bot", AccessToken: "unused", Scopes: []string{"kept"}})
					s := w.Open("*")
					plan := planOn(t, s, file)
					w.SetFaults(sim.Faults{Seed: seed, Changes: sim.Rates{fault: 1}, Reads: sim.Rates{sim.LostReply: 0.1}, MaxLate: 6 * time.Second})
					op := grantOn(t, s, plan)
					w.SetFaults(sim.Faults{})
					time.Sleep(time.Minute)
					equal(t, []int{w.Count("updateRole"), w.Count("createRole"), w.Count("updateClient")}, []int{1, 1, 1})
					entries, _ := s.Entries(0)
					equal(t, outcomes(entries[0].Grant.Steps), outcomes(op.Steps))

					arrived := fault == sim.LateRequest || allowed[0] == action.Done
					for i, again := range planOn(t, s, file).Steps() {
						if got := op.Steps[i]; !slices.Contains(allowed, got.Outcome) || arrived != (again.Outcome == action.Skipped) {
							t.Errorf("%s is %s (%s), and would now be %s", got.Target, got.Outcome, got.Detail, again.Outcome)
						}
					}

					undo, err := s.PlanGrant(t.Context(), op.Inverse(), grant.Deployed)
					if err != nil {
						t.Fatal(err)
					}
					grantOn(t, s, undo)
					equal(t, planOn(t, s, file).Steps(), plan.Steps())
				})
			})
		}
	}
}

func TestThePreviewKnowsWhenAnEarlierEntryRemovesANeededScope(t *testing.T) {
	const (
		later      = "{roleId: crew, add: [mine]}"
		fromRole   = "roles: [{roleId: team, remove: [mine]}, " + later + "]"
		fromClient = "clients: [{clientId: tester, remove: ['assume:team']}, {clientId: bot, add: [mine]}]"
	)
	for name, c := range map[string]struct {
		file string
		own  []string
		// hidden is a read that the deployment refuses.
		hidden string
		want   model.Access
		then   action.Outcome
	}{
		"from a role":         {file: fromRole, want: model.AccessDenied, then: action.Denied},
		"from a star role":    {file: "roles: [{roleId: 'p:*', remove: ['of:<..>']}, {roleId: crew, add: ['of:a']}]", own: []string{"assume:p:a"}, want: model.AccessDenied, then: action.Denied},
		"from the client":     {file: fromClient, want: model.AccessDenied, then: action.Denied},
		"held directly too":   {file: fromRole, own: []string{"mine"}, want: model.AccessAllowed, then: action.Done},
		"held by two roles":   {file: fromRole, own: []string{"assume:twin"}, want: model.AccessAllowed, then: action.Done},
		"another's role":      {file: "roles: [{roleId: twin, remove: [mine]}, " + later + "]", want: model.AccessAllowed, then: action.Done},
		"no client, lost":     {file: fromRole, hidden: "/clients/", want: model.AccessUnknown, then: action.Denied},
		"no client, kept":     {file: fromRole, hidden: "/clients/", own: []string{"mine"}, want: model.AccessUnknown, then: action.Done},
		"no client, star":     {file: "roles: [{roleId: 'p:*', remove: ['of:<..>']}, {roleId: crew, add: ['of:a']}]", hidden: "/clients/", own: []string{"assume:p:a"}, want: model.AccessUnknown, then: action.Denied},
		"no client, not mine": {file: "roles: [{roleId: team, remove: [spare]}, " + later + "]", hidden: "/clients/", want: model.AccessAllowed, then: action.Done},
		"no roles":            {file: fromRole, hidden: "/roles2/", want: model.AccessUnknown, then: action.Denied},
	} {
		t.Run(name, func(t *testing.T) {
			simtest.Run(t, sim.Options{}, func(t *testing.T, w *simtest.World) {
				w.SetRole("team", "mine", "spare")
				w.SetRole("twin", "mine")
				w.SetRole("p:*", "of:<..>")
				w.SetClient(sim.Client{ID: "bot", AccessToken: "unused"})
				w.Intercept(func(r simtest.Request) simtest.Reply {
					if c.hidden != "" && r.Has(c.hidden) {
						return simtest.Reply{Status: 403, Body: `{"code": "InsufficientScopes", "message": "no"}`}
					}
					return r.Deliver()
				})
				s := w.Open(append(c.own, "auth:*", "assume:team")...)
				plan := planOn(t, s, c.file)
				equal(t, plan.Entries[1].Access, c.want)
				equal(t, slices.ContainsFunc(plan.Entries[1].Warnings, func(words string) bool { return strings.HasPrefix(words, "an earlier entry") }), c.want != model.AccessAllowed)
				equal(t, outcomes(grantOn(t, s, plan).Steps), []action.Outcome{action.Done, c.then})
			})
		})
	}
}
