package timeline

import (
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/screentest"
)

func TestALiveTimelineGrowsAndItsKindsOpen(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		h.Show(New(h.Base(), screen.Timeline{Choice: session.Choice{Groups: []model.GroupID{screentest.Group}}})).Wait()
		h.Sees(`^ +[12]\ds so far: \d+s waiting for ci workers`, "RUN +│start", "▌ +lint .*┄┄┄")
		h.Wait().Wait().Wait().Sees(`^ +[45]\ds so far`).SeesNo("wait is over")
		h.Press(keymap.NextPane).Reopen().Sees(`\[Kinds\]`, `test \(2\).*✗`)
		if listed := screentest.Opened[screen.Tasks](h.Press(keymap.Bottom, keymap.Open)); len(listed.Only) != 2 {
			t.Errorf("listed %d tasks", len(listed.Only))
		}
	})
}

func TestALiveTimelineRecoversFromAFailedRead(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		// A dependency in another group is read for each timeline.
		image := h.Sim.AddTask(sim.Task{Name: "image", Runs: []sim.Run{{State: sim.Completed}}})
		group := sim.ID("live")
		h.Sim.AddTask(sim.Task{GroupID: group, Name: "build", Dependencies: []string{image}, Runs: []sim.Run{{State: sim.Pending}}})
		h.NewSession()
		h.Show(New(h.Base(), screen.Timeline{Choice: session.Choice{Groups: []model.GroupID{model.GroupID(group)}}})).SeesNo("not allowed")
		h.Sim.SetRole("anonymous")
		h.Wait().Sees("not allowed")
		h.Sim.SetRole("anonymous", "queue:*")
		h.Wait().SeesNo("not allowed").Sees(`^ +[23]\ds so far`)
	})
}

func TestAWaitThatHasEndedIsSaidToBeOver(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		id := h.Sim.AddTask(sim.Task{Name: "load", Created: time.Now().Add(-time.Hour), Runs: []sim.Run{{State: sim.Running, Started: time.Now().Add(-time.Minute)}}})
		h.Show(New(h.Base(), screen.Timeline{Choice: session.Choice{Groups: []model.GroupID{model.GroupID(id)}}})).Sees(`59m00s waiting for ci workers \(that wait is over\)`)
		h.Sim.AddTask(sim.Task{GroupID: id, Name: "behind it", Runs: []sim.Run{{State: sim.Pending}}})
		h.NewSession()
		h.Show(New(h.Base(), screen.Timeline{Choice: session.Choice{Groups: []model.GroupID{model.GroupID(id)}}})).Sees("so far").SeesNo("wait is over")
	})
}
