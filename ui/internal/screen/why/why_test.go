package why

import (
	"testing"

	"taskdeck/client/sim"
	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/screentest"
)

func TestCausesLeadToTheirFix(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		h.Show(New(h.Base(), screen.Why{Choice: session.Choice{Groups: []model.GroupID{screentest.Group}}, Focus: h.Task("test-b").ID})).Sees("2 causes", "▌.*test-b", "Error +error: test-b broke")
		if got := screentest.Opened[screen.Preview](h.Press(keymap.Fix)); got.Change.Verb != model.Rerun || got.Choice.Tasks[0].Name != "test-b" {
			t.Errorf("it previews %+v", got)
		}
		h.Press(keymap.NextPane, keymap.Up).Reopen().Sees("▌.*test-a", "lint")
		h.Press(keymap.HandOff).WasAsked("(?s)^copy .*test-a broke")
	})
}

func TestTheAdviceFollowsTheVerdict(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		earlier := sim.ID("earlier")
		failed := h.Sim.AddTask(sim.Task{GroupID: earlier, Name: "test-a", Runs: []sim.Run{{State: sim.Failed, Log: []byte("error: test-a broke\n")}}})
		h.Sim.AddTask(sim.Task{GroupID: earlier, Name: "test-b", Runs: []sim.Run{{State: sim.Completed}}})
		h.Show(New(h.Base(), screen.Why{Choice: session.Choice{Groups: []model.GroupID{screentest.Group}}})).Sees("▌.*unknown +test-a", "Press B")
		h.Press(keymap.ChooseBase).Type(earlier).Sees("▌.*existing +test-a", "new +test-b", "Next +This push did not cause it")
		if got := screentest.Opened[screen.Lookup](h.Press(keymap.Fix, keymap.ShowEvidence)); got.Refs[0].ID != failed {
			t.Errorf("it looks up %v", got.Refs)
		}
		if got := screentest.Opened[screen.Preview](h.Press(keymap.Down, keymap.Fix)); got.Change.Verb != model.Retrigger {
			t.Errorf("it previews %+v", got)
		}
	})
}

func TestTheListCanBeFilteredAndMarked(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		h.Show(New(h.Base(), screen.Why{Choice: session.Choice{Groups: []model.GroupID{screentest.Group}}})).Press(keymap.MarkAll).Sees("2 marked")
		if tasks := screentest.Opened[screen.Preview](h.Press(keymap.Rerun)).Choice.Tasks; len(tasks) != 2 {
			t.Errorf("previewed %v", tasks)
		}
		h.Press(keymap.Unmark, keymap.Filter).Type("test-b").Sees("1 of 2 tasks", "▌.*test-b")
	})
}
