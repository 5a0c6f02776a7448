package patterns

import (
	"slices"
	"testing"

	"taskdeck/client/sim"
	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/session"
	"taskdeck/model/triage"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/screentest"
)

func TestAPatternOpensItsTasks(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		both := []*model.Task{h.Task("test-a"), h.Task("test-b")}
		found := []triage.Pattern{{Trait: triage.SameError, Value: "disk full", Tasks: both}, {Trait: triage.SameWorker, Value: "metal-07", Tasks: both}}
		h.Show(New(h.Base(), screen.Patterns{Patterns: found, Choice: session.Choice{Groups: []model.GroupID{screentest.Group}}})).Sees(`▌ +2 +1 +\d+\w ago +disk full`, "ran on the worker metal-07", "In 1 group: build", "later run are not counted")
		if listed := screentest.Opened[screen.Tasks](h.Press(keymap.Down).Reopen().Press(keymap.Open)); listed.Title != "metal-07" || len(listed.Only) != 2 || len(listed.Given) != 2 {
			t.Errorf("listed %+v", listed)
		}
		h.Refuses(keymap.FindSameError, "no error in common").Press(keymap.HandOff).WasAsked("(?s)^copy .*test-a broke")
		if groups := screentest.Opened[screen.Pools](h.Press(keymap.ShowPools)).Choice.Groups; len(groups) != 1 || groups[0] != screentest.Group {
			t.Errorf("it shows the pools of %v", groups)
		}
	})
}

func TestAPatternGoesOnceItsTasksAreRerun(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		both := []*model.Task{h.Task("test-a"), h.Task("test-b")}
		h.Show(New(h.Base(), screen.Patterns{Patterns: []triage.Pattern{{Trait: triage.SameError, Value: "disk full", Tasks: both}}}))
		for i, want := range []string{"▌ +1 +1 .*disk full", "All of these failures have been rerun"} {
			h.Must(h.Sim.Rerun(string(both[i].ID)))
			_, err := h.Session.Store.List(t.Context(), screentest.Group, feed.ListOptions{})
			h.Must(err)
			h.Wait().Sees(want)
		}
	})
}

func TestAPatternsOwnGroupsAreNotElsewhere(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		var alike []*model.Task
		for _, name := range []string{"second", "third"} {
			id := h.Sim.AddTask(sim.Task{Name: name, Runs: []sim.Run{{State: sim.Failed, Log: []byte("error: test-a broke\n")}}})
			group, err := h.Session.Store.List(t.Context(), model.GroupID(id), feed.ListOptions{})
			h.Must(err)
			alike = append(alike, group.Tasks...)
		}
		h.Must(h.Session.ReadErrors(t.Context(), alike))
		h.Show(New(h.Base(), screen.Patterns{Patterns: []triage.Pattern{{Trait: triage.SameError, Value: "broke", Tasks: alike}}}))
		h.Sees("▌ +2 +2 .*broke").Press(keymap.FindSameError).WasAsked("1 of the 2 tasks that ever failed in the newest 1 other group had")
	})
}

func TestTheHeadingWarnsOfUnreadLogs(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		failures := slices.Repeat([]*model.Task{h.Task("test-a")}, screen.MaxFailuresExamined+1)
		found := []triage.Pattern{{Trait: triage.SameError, Value: "disk full", Tasks: failures[:2]}}
		h.Show(New(h.Base(), screen.Patterns{Patterns: found, Failures: failures})).Sees("Only 300 of the 301 logs were read").SeesNo("of them alike")
	})
}
