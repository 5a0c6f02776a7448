package demo

import "taskdeck/client/sim"

// The pools that have a backlog at the start. Neither can grow, each for its own reason.
const (
	poolWithoutHosts = "proj-exciting-app/macos"
	poolAtItsMaximum = "toolbox-t/linux-test"
)

// limitPools keeps the pools that have a backlog to the workers that they start with.
func (d *Demo) limitPools() {
	running := countRunningByPool(d.Deployment.Active())
	d.slots = map[string]int{poolWithoutHosts: running[poolWithoutHosts], poolAtItsMaximum: running[poolAtItsMaximum]}
	d.Deployment.SetMaxCapacity(poolAtItsMaximum, d.slots[poolAtItsMaximum])
	const wantedHosts = 40
	d.Deployment.SetMaxCapacity(poolWithoutHosts, wantedHosts)
	d.Deployment.ReportPoolError(poolWithoutHosts, "Instance Creation Error", "The provider has no more hosts of this type in any allowed zone.")
}

func countRunningByPool(tasks []sim.Task) map[string]int {
	running := map[string]int{}
	for _, task := range tasks {
		if task.State() == sim.Running {
			running[task.Pool]++
		}
	}
	return running
}

// isKeptWaiting reports whether a pending task must wait for a busy worker. Only planted runs do, so that an action always shows its effect.
func (d *Demo) isKeptWaiting(task sim.Task, running map[string]int) bool {
	run, _ := lastRun(task)
	slots, isLimited := d.slots[task.Pool]
	return isLimited && run.Scheduled.Before(d.start) && running[task.Pool] >= slots
}
