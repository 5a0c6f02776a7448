package screen_test

import (
	"testing"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/ui/internal/screentest"
)

func TestAGroupThatWasOnlyCancelledIsNotSearched(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		add := func(group string, state sim.State) string {
			return h.Sim.AddTask(sim.Task{GroupID: sim.ID(group), Name: "test", Runs: []sim.Run{{State: state}}})
		}
		h.Must(h.Sim.Cancel(add("cancelled", sim.Pending)))
		add("broken", sim.Exception)
		h.Must(h.Session.ReadErrors(t.Context(), []*model.Task{h.Task("test-a")}))
		for _, group := range []string{"cancelled", "broken"} {
			_, err := h.Session.Store.List(t.Context(), model.GroupID(sim.ID(group)), feed.ListOptions{})
			h.Must(err)
			if reason := h.Base().WhyNotFindSameError(h.Task("test-a")); (reason == "") != (group == "broken") {
				t.Errorf("once the %s group is known, the reason is %q", group, reason)
			}
		}
	})
}
