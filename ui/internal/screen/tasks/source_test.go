package tasks

import (
	"fmt"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/screentest"
)

func TestSeveralGroupsAreOneList(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		other := h.Sim.AddTask(sim.Task{Name: "nightly", ProjectID: "shop", Runs: []sim.Run{{State: sim.Completed}}})
		h.Sim.AddTask(sim.Task{GroupID: other, Name: "test-a", ProjectID: "shop", Runs: []sim.Run{{State: sim.Failed}}})
		expired := model.GroupID(sim.ID("expired"))
		h.Show(New(h.Base(), screen.Tasks{Groups: []model.GroupID{screentest.Group, expired, model.GroupID(other)}})).
			Sees("^ +6 tasks", "GROUP", "test-a .* build ", "test-a .* nightly ")
		h.Press(keymap.Filter).Type("test-a").Press(keymap.MarkAll)
		if tasks := screentest.Opened[screen.Preview](h.Press(keymap.Rerun)).Choice.Tasks; len(tasks) != 2 || tasks[0].GroupID == tasks[1].GroupID {
			t.Errorf("previewed %v", tasks)
		}
		if groups := screentest.Opened[screen.Why](h.Press(keymap.Why)).Choice.Groups; len(groups) != 2 {
			t.Errorf("asked why of %v", groups)
		}
	})
}

func TestSingleTasksAreFollowedAndNeverStandForTheirGroup(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		failed := h.Task("test-b")
		h.Show(New(h.Base(), screen.Tasks{Only: []*model.Task{failed, h.Task("lint")}})).Sees("^ +2 tasks", "1 failed")
		h.Must(h.Sim.Rerun(string(failed.ID)))
		h.Wait().Wait().Wait().Wait().Sees("2 pending")
		if choice := screentest.Opened[screen.Preview](h.Press(keymap.RerunIntermittent)).Choice; len(choice.Groups) > 0 || len(choice.Tasks) != 2 {
			t.Errorf("previewed %+v", choice)
		}
	})
}

func TestSomeCopiesAreNotCountedAsAllOfThem(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		time.Sleep(time.Minute)
		for i, state := range []sim.State{sim.Failed, sim.Completed} {
			h.Sim.AddTask(sim.Task{ID: sim.ID(fmt.Sprint("copy ", i)), GroupID: string(screentest.Group), Name: "test-a", ProjectID: "shop", Runs: []sim.Run{{State: state}}})
		}
		h.NewSession()
		failures := lists.Matching(h.Session.Store.Group(screentest.Group).Tasks, (*model.Task).WentWrong)
		h.Show(New(h.Base(), screen.Tasks{Only: failures})).Sees("✗ 2 failed .*▸ test-a").SeesNo("2 of 2")
	})
}

func TestRevivingWithNothingMarkedOffersTheWholeGroup(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		h.Must(h.Sim.Cancel(string(h.Task("lint").ID)))
		other := model.GroupID(h.Sim.AddTask(sim.Task{Name: "nightly", Runs: []sim.Run{{State: sim.Completed}}}))
		h.Show(New(h.Base(), screen.Tasks{Groups: []model.GroupID{other, screentest.Group}})).Wait().Wait().Sees("⊘ cancelled")
		if choice := screentest.Opened[screen.Preview](h.Press(keymap.Revive)).Choice; len(choice.Groups) != 1 || choice.Groups[0] != screentest.Group {
			t.Errorf("previewed %+v", choice)
		}
		if choice := screentest.Opened[screen.Preview](h.Press(keymap.Mark, keymap.Revive)).Choice; len(choice.Groups) > 0 || len(choice.Tasks) != 1 {
			t.Errorf("with a mark, previewed %+v", choice)
		}
	})
}

func TestAFilterOnErrorsCountsTheLogsThatItLacks(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		h.Sim.AddTask(sim.Task{GroupID: string(screentest.Group), Name: "test-lost", ProjectID: "shop", Runs: []sim.Run{{State: sim.Failed}}})
		h.NewSession("queue:*")
		h.Show(New(h.Base(), screen.Tasks{Groups: []model.GroupID{screentest.Group}})).Press(keymap.Filter).Type("broke").Sees("error:WORD")
		h.Press(keymap.Back, keymap.Filter).Type("error:broke").Wait().Sees("1 log unread", "2 of 5 tasks")
	})
}
