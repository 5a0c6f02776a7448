package tasks

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/filter"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/screentest"
)

func TestMarksFilterAndCursorAreKept(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		h.Show(New(h.Base(), screen.Tasks{Groups: []model.GroupID{screentest.Group}})).Sees("4 tasks", "▌.*test-a +error: test-a broke")
		h.Press(keymap.Filter).Type("test").Press(keymap.Mark)
		h.Reopen().Sees("1 marked · 2 of 4 tasks match test", "◆.*test-a", "▌.*test-b")
		preview := screentest.Opened[screen.Preview](h.Press(keymap.Cancel))
		if tasks := preview.Choice.Tasks; preview.Change.Verb != model.Cancel || len(tasks) != 1 || tasks[0].Name != "test-a" {
			t.Errorf("it previews %+v", preview)
		}
		preview.Confirmed()
		h.Press(keymap.Copy).WasAsked("^copy " + string(h.Task("test-b").ID) + "$")
	})
}

func TestGivenTasksAreMarkedEvenOutsideTheProjects(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		given := []*model.Task{h.Task("lint"), h.Task("build")}
		shop, err := model.ParseProjectPattern("shop")
		h.Must(err)
		h.Show(New(h.Base(), screen.Tasks{Groups: []model.GroupID{screentest.Group}, Projects: model.ProjectFilter{shop}, Given: given}))
		h.Sees("2 marked · 4 tasks", "▌◆.*lint")
	})
}

func TestCopiesAreOneRowUntilOpened(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		time.Sleep(time.Minute)
		for i := range 10 {
			run := sim.Run{State: map[bool]sim.State{true: sim.Failed, false: sim.Completed}[i < 2]}
			h.Sim.AddTask(sim.Task{ID: sim.ID(fmt.Sprint("copy ", i)), GroupID: string(screentest.Group), Name: "test-a", ProjectID: "shop", Runs: []sim.Run{run}})
		}
		original := h.Task("test-a").ID
		h.NewSession("queue:*")
		h.Show(New(h.Base(), screen.Tasks{Groups: []model.GroupID{screentest.Group}})).Sees("14 tasks in 4 rows.*1/4", "▌.*3 of 11 failed .*▸ test-a")
		chosen := func(action keymap.Action) []*model.Task {
			return screentest.Opened[screen.Preview](h.Press(action)).Choice.Tasks
		}
		if tasks := chosen(keymap.Retrigger); len(tasks) != 1 || tasks[0].ID != original {
			t.Errorf("a retrigger takes %v", tasks)
		}
		if tasks := chosen(keymap.Rerun); len(tasks) != 11 {
			t.Errorf("a rerun takes %d tasks", len(tasks))
		}
		h.Press(keymap.Mark).Sees("11 marked")
		if tasks := chosen(keymap.Retrigger); len(tasks) != 1 {
			t.Errorf("a retrigger of the marked row takes %d tasks", len(tasks))
		}
		h.Press(keymap.Unmark, keymap.Top, keymap.Open).Sees("1/14", "▌.*test-a · original", "test-a · copy 10")
		h.Press(keymap.Down, keymap.Down).Reopen().Sees("▌.*test-a · copy 2")
		h.Press(keymap.Back).Sees("▌.*3 of 11 failed")
		h.Press(keymap.Filter).Type("state:failed test-a").Press(keymap.Open).Sees("3 of 14 tasks match.*1/3")
	})
}

func TestAFilterOnVerdictsReadsTheFailuresThatItHides(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		h.Sim.AddTask(sim.Task{GroupID: string(screentest.Group), Name: "lost", Runs: []sim.Run{{State: sim.Exception, ReasonResolved: sim.ResolvedClaimExpired}}})
		h.NewSession("queue:*")
		for typed, want := range map[string]string{"verdict:infrastructure": "infrastructure +lost", "error:test-b": "test-b"} {
			only, err := filter.Parse(typed)
			h.Must(err)
			h.Show(New(h.Base(), screen.Tasks{Groups: []model.GroupID{screentest.Group}, Filter: only})).Sees("1 of 5 tasks match", "▌.*"+want)
		}
	})
}

func TestAnActionOnOneRowOfAFilteredListSaysHowToTakeAll(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		h.Show(New(h.Base(), screen.Tasks{Groups: []model.GroupID{screentest.Group}})).Press(keymap.Rerun)
		if len(h.Did) != 1 {
			t.Errorf("without a filter, it did %q", h.Did)
		}
		h.Press(keymap.Filter).Type("test").Press(keymap.Rerun).WasAsked(`To take all 2, press esc and then ctrl\+a`)
	})
}

func TestAPreviewSaysThatItTakesHiddenMarks(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		h.Show(New(h.Base(), screen.Tasks{Groups: []model.GroupID{screentest.Group}})).Press(keymap.Mark, keymap.Mark, keymap.Filter).Type("test-b")
		if !slices.ContainsFunc(h.Screen.Hints(), func(hint screen.Hint) bool { return hint.Action == keymap.Unmark }) {
			t.Error("the footer does not say how to clear the marks")
		}
		h.Press(keymap.Rerun).WasAsked("This also takes 1 marked task that the list now hides")
	})
}
