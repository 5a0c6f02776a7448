package session_test

import (
	"slices"
	"testing"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/internal/simtest"
	"taskdeck/model/session"
)

func TestARoleStandsInForTheClient(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.SetRole("anonymous", "auth:list-roles")
		w.SetRole("team", "assume:admin:app")
		w.SetRole("admin:*", "cancel:<..>")
		for role, gained := range map[string][]string{
			"team":         {"assume:admin:app", "assume:team", "cancel:app"},
			"assume:team":  {"assume:admin:app", "assume:team", "cancel:app"},
			"admin:other":  {"assume:admin:other", "cancel:other"},
			"te*":          {"assume:admin:app", "assume:te*", "cancel:app"},
			"anonymous":    {},
			"Team":         nil,
			"assume:":      nil,
			"admin":        nil,
			"assume:nope*": nil,
		} {
			s := w.OpenTarget(session.Target{As: role}, "mine")
			_, err := s.ReadHoldings(t.Context())
			var want []string
			if gained != nil {
				want = slices.Sorted(slices.Values(append(gained, "assume:anonymous", "auth:list-roles")))
			}
			if got := s.Holdings(); !slices.Equal(got.Scopes.List(), want) || got.Known != (gained != nil) || model.IsFault(err, model.BadUsage) == got.Known {
				t.Errorf("as %s: holds %v (%v), want %v", role, got.Scopes.List(), err, want)
			}
		}
	})
}

func TestAPreviewAsARoleCannotStart(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.SetRole("team", "queue:*")
		w.Add(sim.Task{Name: "test", Runs: []sim.Run{{State: sim.Failed}}})
		p := simtest.Preview(t, w.OpenTarget(session.Target{As: "team"}, "queue:*"), model.Rerun, wholeGroup)
		if _, err := p.Start(t.Context(), session.StartOptions{}); err == nil || p.Steps[0].Access != model.AccessAllowed {
			t.Errorf("access is %s, and starting gave %v", p.Steps[0].Access, err)
		}
		if i := slices.IndexFunc(w.Calls(), func(c sim.Call) bool { return c.Changing }); i >= 0 {
			t.Errorf("sent %+v", w.Calls()[i])
		}
	})
}
