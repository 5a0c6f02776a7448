package groups

import (
	"reflect"
	"slices"
	"testing"

	"taskdeck/client/sim"
	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/screentest"
)

func TestSeveralGivenGroupsAreListedAndKeepTheirMarks(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		other := model.GroupID(h.Sim.AddTask(sim.Task{Name: "nightly", Runs: []sim.Run{{State: sim.Completed}}}))
		s := New(h.Base(), screen.Groups{})
		next := s.(screen.Home).ShowFound(screen.References{}, []feed.Found{{Group: screentest.Group}, {Group: other}})
		h.Show(s).Sees("2 groups given").Press(keymap.Filter).Type("is:failed").Press(keymap.Mark)
		if place := s.Save(); next != nil || !slices.Contains(place.Groups, screentest.Group) {
			t.Errorf("it opens %v, and its place needs %v", next, place.Groups)
		}
		h.Reopen().Sees("1 marked · 1 of 2 groups match is:failed")
		if got := screentest.Opened[screen.Tasks](h.Press(keymap.Open)); got.Groups[0] != screentest.Group {
			t.Errorf("it opens %s", got.Groups[0])
		}
	})
}

func TestALinkToALogOpensItAboveItsGroup(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		task := h.Task("test-a")
		link := model.Ref{Kind: model.RefTask, ID: string(task.ID), Run: model.LinkedRun{Given: true, Log: true}}
		next := New(h.Base(), screen.Groups{}).(screen.Home).ShowFound(screen.References{Refs: []model.Ref{link}}, []feed.Found{{Ref: link, Task: task}})
		if len(next) != 2 || next[0].(screen.Tasks).Given[0] != task || !reflect.DeepEqual(next[1], screen.Log{Task: task, Run: 0}) {
			t.Errorf("it opens %+v", next)
		}
	})
}

func TestAnEmptyListOffersTheProjectPickerOnce(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		h.Show(New(h.Base(), screen.Groups{})).Press(keymap.Forget, keymap.Confirm).WasAsked("Forgot 1 group")
		h.Show(New(h.Base(), screen.Groups{})).Sees("No groups").WasAsked("^open screen.Projects$")
		h.Did = nil
		h.Press(keymap.Refresh)
		if len(h.Did) > 0 {
			t.Errorf("it then asks for %q", h.Did)
		}
	})
}

func TestSharedErrorsAreLookedForInTheMarkedGroupsOrElseInAll(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		other := model.GroupID(h.Sim.AddTask(sim.Task{Name: "nightly", Runs: []sim.Run{{State: sim.Failed, Log: []byte("error: test-a broke\n")}}}))
		s := New(h.Base(), screen.Groups{})
		s.(screen.Home).ShowFound(screen.References{}, []feed.Found{{Group: screentest.Group}, {Group: other}})
		if got := screentest.Opened[screen.Patterns](h.Show(s).Press(keymap.SharedErrors)); len(got.Patterns) != 1 || len(got.Choice.Groups) != 2 ||
			present.CountFailures(got.Failures).Heading(got.Patterns) != "3 tasks in 2 groups failed by themselves, and 2 of them alike" {
			t.Errorf("it lists %+v", got)
		}
		h.Press(keymap.Mark, keymap.SharedErrors).WasAsked("No failures are known to be alike")
	})
}
