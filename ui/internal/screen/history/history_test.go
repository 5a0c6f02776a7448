package history

import (
	"testing"

	"taskdeck/client/sim"
	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/screentest"
)

func TestAChosenBaseIsComparedAndItsCellsOpen(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		earlier := sim.ID("earlier")
		h.Sim.AddTask(sim.Task{GroupID: earlier, Name: "test-a", Runs: []sim.Run{{State: sim.Completed}}})
		failed := h.Sim.AddTask(sim.Task{GroupID: earlier, Name: "test-b", Runs: []sim.Run{{State: sim.Failed, Log: []byte("error: long ago\n")}}})
		h.Show(New(h.Base(), screen.History{Choice: session.Choice{Groups: []model.GroupID{screentest.Group}}, Focus: "test-b"}))
		h.Sees("Only this push", "no earlier pushes", `▌.*test-b +\[✗\] +1/1 100%`, "error: test-b broke")

		h.Press(keymap.ChooseBase).Type(earlier).Sees("1 newly failing, 1 still failing, 0 fixed", "test-a +✗ ✓ +newly failing").SeesNo("Left out")
		h.Press(keymap.Right, keymap.Right).Sees(`▌.*test-b +✗\[✗\] +still failing`, "error: long ago")
		if got := screentest.Opened[screen.Lookup](h.Press(keymap.Open)); got.Refs[0].ID != failed {
			t.Errorf("it looks up %v", got.Refs)
		}
		if got := screentest.Opened[screen.Tasks](h.Press(keymap.OpenPush)); got.Groups[0] != model.GroupID(earlier) {
			t.Errorf("it lists %v", got.Groups[0])
		}
		h.Press(keymap.NextPane, keymap.Filter).Type("build").Sees("1/1$", `▌.*build +✓\[·\]`, "it did not run")
	})
}

func TestAComparisonSaysWhichFailuresAreKnownToBeIntermittent(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		earlier := h.Sim.AddTask(sim.Task{Name: "other", Runs: []sim.Run{{State: sim.Completed}}})
		flaked := []sim.Run{{State: sim.Failed, Log: []byte("error: test-a broke\n")}, {State: sim.Completed}}
		h.Sim.AddTask(sim.Task{GroupID: earlier, Name: "test-a", Runs: flaked})
		h.Show(New(h.Base(), screen.History{Choice: session.Choice{Groups: []model.GroupID{screentest.Group}}})).Press(keymap.ChooseBase).Type(earlier)
		h.Must(h.Session.ReadVerdicts(t.Context(), []*model.Task{h.Task("test-a")}, 1))
		h.Sees("test-a .*newly failing, but intermittent")
	})
}

func TestAComparisonCountsTheFailuresThatItCannotCompare(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		earlier := h.Sim.AddTask(sim.Task{Name: "other", Runs: []sim.Run{{State: sim.Completed}}})
		h.Sim.AddTask(sim.Task{GroupID: earlier, Name: "test-a", Runs: []sim.Run{{State: sim.Completed}}})
		h.Show(New(h.Base(), screen.History{Choice: session.Choice{Groups: []model.GroupID{screentest.Group}}}))
		h.Press(keymap.ChooseBase).Type(earlier).Sees("1 newly failing", "Left out: 1 task that failed here")
	})
}
