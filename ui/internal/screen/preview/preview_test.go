package preview

import (
	"fmt"
	"strings"
	"testing"

	"taskdeck/client/sim"
	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/screentest"
	"taskdeck/ui/internal/text"
)

var (
	rerun      = screen.Change{Verb: model.Rerun}
	wholeGroup = session.Choice{Groups: []model.GroupID{screentest.Group}}
)

func runsOf(h *screentest.Host, name string) int {
	task, _ := h.Sim.Task(string(h.Task(name).ID))
	return len(task.Runs)
}

func TestNothingIsSentUntilItIsConfirmed(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		confirmed := false
		h.Show(New(h.Base(), screen.Preview{Change: rerun, Choice: wholeGroup, Confirmed: func() { confirmed = true }}))
		h.Sees("2 will be rerun", "Press y").Press(keymap.Note).Type("flaky").Sees("Note +flaky")
		h.Press(keymap.NextPane).Sees("▌.*test-a")
		if got := runsOf(h, "test-a"); got != 1 || confirmed || h.Screen.Save().Restore != nil {
			t.Fatalf("there are %d runs before the confirmation, or it saves a place", got)
		}
		progress := screentest.Opened[screen.Progress](h.Press(keymap.Confirm))
		if got := runsOf(h, "test-a"); got != 2 || !confirmed || !progress.Live.Report().Finished() {
			t.Errorf("there are %d runs after it", got)
		}
	})
}

func TestALargeChangeNeedsItsCountTyped(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		for i := range 98 {
			h.Sim.AddTask(sim.Task{GroupID: string(screentest.Group), Name: fmt.Sprint("chunk-", i), Runs: []sim.Run{{State: sim.Failed}}})
		}
		h.NewSession("queue:*")
		h.Show(New(h.Base(), screen.Preview{Change: rerun, Choice: wholeGroup})).Sees("type 100, then y")
		h.Type("10").Press(keymap.Confirm).WasAsked("Nothing was sent. Type 100 first")
		h.Type("100").Press(keymap.Confirm).WasAsked("^open screen.Progress$")
	})
}

func TestADeniedPreviewOffersWhatToAskFor(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		h.NewSession()
		h.Show(New(h.Base(), screen.Preview{Change: rerun, Choice: wholeGroup})).Sees("2 denied")
		h.Press(keymap.Confirm, keymap.Copy).WasAsked("nothing was sent", "^copy queue:rerun-task")
		page := screentest.Opened[screen.Page](h.Press(keymap.Ask))
		page.Load(t.Context())()
		if written := text.Join(" ", page.Write(100)...).String(); !strings.Contains(written, "Paste this to an administrator") {
			t.Errorf("the page is: %s", written)
		}
	})
}
