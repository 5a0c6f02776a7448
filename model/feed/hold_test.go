package feed_test

import (
	"strconv"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/internal/simtest"
	"taskdeck/model/session"
	"taskdeck/model/watch"
)

// overfillStore plants 22 groups of 8 tasks, each with one failure, for a store that keeps 20 tasks.
func overfillStore(w *simtest.World) (*session.Session, session.Choice) {
	var choice session.Choice
	for g := range 22 {
		group := sim.ID("group " + strconv.Itoa(g))
		choice.Groups = append(choice.Groups, model.GroupID(group))
		for i := range 8 {
			task := simtest.Task(strconv.Itoa(g)+"-"+strconv.Itoa(i), sim.Completed)
			task.GroupID = group
			if i == 0 {
				task.Runs[0].State = sim.Failed
			}
			w.Add(task)
		}
	}
	s := w.Open("*")
	s.Store.KeepTasks(20)
	return s, choice
}

func TestAWatchSeesMoreTasksThanTheStoreKeeps(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		s, choice := overfillStore(w)
		report, _, err := watch.New(s.Look(choice), func(watch.Event) {}).Run(t.Context(), nil)
		must(t, err)
		if len(report.Targets) != 22*8 || len(report.Causes) != 22 || w.Count("listTaskGroup") != 2*22 {
			t.Errorf("%d tasks and %d causes after %d listings", len(report.Targets), len(report.Causes), w.Count("listTaskGroup"))
		}
	})
}

func TestAPreviewsGuardsSeeMoreTasksThanTheStoreKeeps(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		s, groups := overfillStore(w)
		chosen, err := s.Choose(t.Context(), groups)
		must(t, err)
		var failures session.Choice
		for _, target := range chosen.Targets[:22] {
			failure := target.Task
			failures.Tasks = append(failures.Tasks, failure)
			w.Add(sim.Task{
				ID: sim.ID("copy of " + failure.Name), Name: failure.Name, GroupID: string(failure.GroupID),
				Created: failure.Created.Add(time.Minute), Runs: []sim.Run{{State: sim.Completed}},
			})
		}
		time.Sleep(time.Hour)
		if guards := simtest.Preview(t, s, model.Rerun, failures).Guards(); guards[action.PassedElsewhere] != 22 {
			t.Errorf("guards: %v", guards)
		}
	})
}
