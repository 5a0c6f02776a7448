// Package demo fills a simulated deployment with lifelike projects, identities
// and workers.
//
// Nothing in it is random: ids and starting states are the same on every
// start, and times are relative to the start.
package demo

import (
	"context"
	"hash/crc32"
	"strconv"
	"time"

	"taskdeck/client/sim"
)

// MixedGroup is the id of the newest group, a pull request that mixes
// exciting-app/repo-a/test and exciting-app/repo-a/deploy.
const MixedGroup = "bjMxYcAPRaSzzMh1uizz-A"

const (
	pollInterval    = 250 * time.Millisecond
	dependencyDelay = time.Second
)

// Options configures a Demo. The zero value is ready to use.
type Options struct {
	// Now is the clock of the deployment and its workers, time.Now by default.
	Now func() time.Time
	// Version selects the API to serve.
	Version sim.Version
	// Faults makes the deployment unreliable.
	Faults sim.Faults
}

// Demo is a populated deployment and the workers that serve it.
type Demo struct {
	Deployment *sim.Deployment

	now   func() time.Time
	start time.Time
	jobs  map[jobKey]job // read-only once New returns

	graphs     []*graph
	coreGroups []string // those of exciting-app, as schedulerId/taskGroupId
}

// New returns the demo in its starting state. No task starts or ends until Run is called.
func New(opts Options) *Demo {
	if opts.Now == nil {
		opts.Now = time.Now
	}
	d := &Demo{
		Deployment: sim.New(sim.Options{Now: opts.Now, DependencyDelay: dependencyDelay, Version: opts.Version}),
		now:        opts.Now,
		start:      opts.Now(),
		jobs:       map[jobKey]job{},
	}
	d.plantGroups()
	d.grantAccess()
	d.Deployment.SetFaults(opts.Faults)
	return d
}

// Run starts and finishes tasks until ctx ends.
func (d *Demo) Run(ctx context.Context) {
	ticker := time.NewTicker(pollInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			for _, task := range d.Deployment.Tasks() {
				d.work(task)
			}
		}
	}
}

// work moves a task on if its time has come. The queue refuses when someone
// has cancelled the task meanwhile, and like any worker this one then lets go.
func (d *Demo) work(task sim.Task) {
	switch state := task.State(); {
	case state == sim.Pending && !d.now().Before(d.startTime(task)):
		_ = d.Deployment.Start(task.ID)
	case state == sim.Running && !d.now().Before(d.endTime(task)):
		job := d.jobs[jobKey{task.GroupID, task.Name}]
		end := job.result(task)
		_ = d.Deployment.Finish(task.ID, end, job.artifacts(end)...)
	}
}

// Planted runs are slow, so that the first screen holds still while it is
// read. Later runs are quick, so that an action shows its effect.

func (d *Demo) startTime(task sim.Task) time.Time {
	run, seed := lastRun(task)
	if run.Scheduled.Before(d.start) {
		return d.start.Add(between(45*time.Second, 3*time.Minute, seed+"wait"))
	}
	return run.Scheduled.Add(between(time.Second, 2*time.Second-pollInterval, seed+"wait"))
}

func (d *Demo) endTime(task sim.Task) time.Time {
	run, seed := lastRun(task)
	switch {
	case run.Started.Before(d.start):
		return d.start.Add(between(2*time.Minute, 7*time.Minute, seed+"run"))
	case run.Scheduled.Before(d.start):
		return run.Started.Add(between(time.Minute, 3*time.Minute, seed+"run"))
	}
	return run.Started.Add(between(4*time.Second, 10*time.Second-pollInterval, seed+"run"))
}

func lastRun(task sim.Task) (run sim.Run, seed string) {
	return task.Runs[len(task.Runs)-1], task.ID + strconv.Itoa(len(task.Runs))
}

// between returns a duration from low up to high that depends only on seed.
func between(low, high time.Duration, seed string) time.Duration {
	const steps = 1000
	return low + (high-low)/steps*time.Duration(crc32.ChecksumIEEE([]byte(seed))%steps)
}
