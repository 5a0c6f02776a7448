package sim_test

import (
	"testing"
	"testing/synctest"
	"time"

	"taskdeck/client/sim"
)

func TestWorkersRunAGraphAsTimePasses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t, sim.Options{})
		build := f.AddTask(sim.Task{Name: "build", Runs: runs(sim.Pending)})
		test := f.AddTask(sim.Task{Name: "test", Dependencies: []string{build}})
		ship := f.AddTask(sim.Task{Name: "ship", Dependencies: []string{test}})
		f.SetWorkers(&sim.Workers{MaxWait: time.Second, MaxRun: time.Minute, Result: func(task sim.Task) sim.State {
			switch {
			case task.Name == "endless":
				return sim.Running
			case task.Name == "test" && len(task.Runs) == 1:
				return sim.Failed
			}
			return sim.Completed
		}})
		endless := f.AddTask(sim.Task{Name: "endless", Runs: runs(sim.Pending)})
		f.expectState(build, sim.Pending)
		time.Sleep(time.Hour)
		f.expectState(test, sim.Failed)
		f.expectState(ship, sim.Unscheduled)
		f.expectState(endless, sim.Running)
		run := f.task(test).Runs[0]
		if !run.Scheduled.Equal(f.task(build).Runs[0].Resolved) || run.Started.Sub(run.Scheduled) > time.Second || run.Resolved.Sub(run.Started) > time.Minute {
			t.Errorf("the run is %+v", run)
		}
		f.check(f.Rerun(test))
		time.Sleep(time.Hour)
		f.expectState(ship, sim.Completed)
	})
}

func TestWorkersLeaveCancelledAndOverdueTasksAndCanBeStopped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t, sim.Options{})
		f.SetWorkers(&sim.Workers{MaxWait: time.Second, MaxRun: time.Second})
		id := f.AddTask(sim.Task{Name: "task", Runs: runs(sim.Running)})
		late := f.AddTask(sim.Task{Name: "late", Runs: runs(sim.Pending), Deadline: time.Now().Add(-time.Second)})
		f.check(f.Cancel(id))
		time.Sleep(10 * time.Second)
		f.expectState(id, sim.Exception)
		f.expectState(late, sim.Pending)

		f.check(f.Rerun(id))
		f.SetWorkers(nil)
		time.Sleep(10 * time.Second)
		f.expectState(id, sim.Pending)
	})
}
