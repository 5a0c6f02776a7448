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

func TestTheOldPlanCannotBeConfirmedWhileANewOneIsMade(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		choice := session.Choice{Tasks: []*model.Task{h.Task("test-a")}}
		h.Show(New(h.Base(), screen.Preview{Change: screen.Change{Verb: model.Retrigger}, Choice: choice})).Sees("Press y to create 1 copy")
		// No background work is applied between these keys.
		for _, pressed := range []keymap.Action{keymap.More, keymap.More, keymap.More, keymap.Less, keymap.Confirm} {
			h.Screen.Handle(pressed)
		}
		h.Sees("Updating the preview").SeesNo("Press y").WasAsked("Nothing was sent")
		h.Wait().Sees("Press y to create 3 copies")
		for _, call := range h.Sim.Calls() {
			if call.Changing {
				t.Errorf("it sent %+v", call)
			}
		}
	})
}

func TestAnAllowedPreviewHasOneLineOfScopes(t *testing.T) {
	const project, rerunIn = "exciting-app/repo-a/test", "queue:rerun-task-in-project:"
	for _, c := range []struct {
		verb        model.Verb
		held        string
		width       int
		brief, full string
	}{
		{model.Rerun, rerunIn + project, 80, "Needs " + rerunIn + project + " · you hold it", `repo-a/test \(held\)`},
		{model.Rerun, "queue:*", 100, "Needs " + rerunIn + project + ` · you hold queue:\*`, `You hold +queue:\*`},
		{model.Rerun, rerunIn + "exciting-app/repo-a/*", 80, "Needs " + rerunIn + `…/repo-a/test · you hold …/repo-a/\*`, "You hold +" + rerunIn + `exciting-app/repo-a/\*`},
		{model.Rerun, rerunIn + "exciting-app/repo-a/*", 130, project + " · you hold ", "or +queue:rerun-task:"},
		{model.Rerun, "queue:rerun-task:*", 124, `Needs queue:rerun-task:\S+ · you hold queue:rerun-task:\*`, `You hold +queue:rerun-task:\*`},
		{model.Retrigger, "queue:*", 80, "Needs 3 scopes · you hold them all", `queue:scheduler-id:\S+ \(held\)`},
	} {
		screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
			h.Sim.AddTask(sim.Task{GroupID: string(screentest.Group), Name: "unit", ProjectID: project, Runs: []sim.Run{{State: sim.Failed}}})
			h.NewSession(c.held)
			h.Room = screen.Size{Width: c.width, Height: 20}
			h.Show(New(h.Base(), screen.Preview{Change: screen.Change{Verb: c.verb}, Choice: session.Choice{Tasks: []*model.Task{h.Task("unit")}}}))
			h.Sees(c.brief).SeesNo("Requires", "↓").Press(keymap.NextPane).Sees("Requires", c.full)
		})
	}
}

func TestADenialComesFirstAndIsSpelledOut(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		h.Sim.AddTask(sim.Task{GroupID: string(screentest.Group), Name: "deploy", ProjectID: "warehouse", Runs: []sim.Run{{State: sim.Failed}}})
		h.NewSession("queue:rerun-task-in-project:shop")
		h.Show(New(h.Base(), screen.Preview{Change: rerun, Choice: wholeGroup}))
		h.Sees(`Requires +queue:rerun-task-in-project:warehouse \(missing\)`, `1 already passed \(press U to include it\)`, "1 already pending or running")
		if all := strings.Join(h.Lines(), "\n"); strings.Index(all, "Denied") > strings.Index(all, "Allowed") {
			t.Errorf("the screen is:\n%s", all)
		}
		h.SeesNo("already-active", "succeeded", "taskdeck [a-z]+ -", " --[a-z]")
	})
}

func TestMarkedTasksAreCountedByPool(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		for i, pool := range []string{"ci/linux", "ci/macos", "ci/macos", "ci/macos"} {
			h.Sim.AddTask(sim.Task{GroupID: string(screentest.Group), Name: fmt.Sprint("mac-", i), Pool: pool, Runs: []sim.Run{{State: sim.Pending}}})
		}
		h.NewSession("queue:*")
		marked := session.Choice{Tasks: []*model.Task{h.Task("mac-0"), h.Task("mac-1"), h.Task("mac-2"), h.Task("mac-3")}, Marked: true}
		h.Show(New(h.Base(), screen.Preview{Change: screen.Change{Verb: model.Cancel}, Choice: marked})).Sees("in 2 pools: 3 in macos, mac-0 in linux")
	})
}

func TestARerunNamesTheSummaryThatWillStayFailed(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		dependencies := []string{string(h.Task("test-a").ID)}
		h.Sim.AddTask(sim.Task{GroupID: string(screentest.Group), Name: "summary", Requires: sim.AllResolved, Dependencies: dependencies, Runs: []sim.Run{{State: sim.Failed}}})
		h.NewSession("queue:*")
		h.Show(New(h.Base(), screen.Preview{Change: rerun, Choice: session.Choice{Tasks: []*model.Task{h.Task("test-a")}}})).Sees("summary depends on this and has failed too")
		h.Show(New(h.Base(), screen.Preview{Change: rerun, Choice: wholeGroup})).Sees("will be rerun").SeesNo("has failed too")
	})
}
