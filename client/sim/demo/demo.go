// Package demo fills a simulated deployment with lifelike projects, identities
// and workers.
//
// Nothing in it is random: ids and starting states are the same on every
// start, and times are relative to the start.
//
// A task or a run is planted if it is part of the starting state, and was not made while the demo runs.
package demo

import (
	"context"
	"hash/crc32"
	"slices"
	"strconv"
	"time"

	"taskdeck/client/sim"
)

// MixedGroup is the id of the newest group, a pull request with tasks in two projects:
// exciting-app/repo-a/test and exciting-app/repo-a/deploy.
const MixedGroup = "bjMxYcAPRaSzzMh1uizz-A"

// TriageGroup is the id of a pull request whose tasks have not completed for
// every different reason: failed, blocked, cancelled, waiting for approval, stuck and so on.
const TriageGroup = "XxICIVnPR0iFhaLYbaMuCA"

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
	// live has the runs in progress, by task id. Only Demo.Run uses it.
	live map[string]*liveRun

	// slots has, for each pool that cannot grow, how many tasks it runs at once.
	slots map[string]int

	graphs []*graph // one for each planted group
}

// New returns the demo in its starting state. No task starts or ends until Run is called.
func New(opts Options) *Demo {
	if opts.Now == nil {
		opts.Now = time.Now
	}
	d := &Demo{now: opts.Now, start: opts.Now(), jobs: map[jobKey]job{}, live: map[string]*liveRun{}}
	d.Deployment = sim.New(sim.Options{Now: opts.Now, DependencyDelay: dependencyDelay, Version: opts.Version, Events: true, Content: d.content})
	plantGroups(d)
	grantAccess(d)
	d.limitPools()
	d.Deployment.SetFaults(opts.Faults)
	return d
}

// Run starts and finishes tasks, and writes their logs, until ctx ends.
func (d *Demo) Run(ctx context.Context) {
	ticker := time.NewTicker(pollInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			active := d.Deployment.Active()
			running := countRunningByPool(active)
			for _, task := range active {
				d.work(task, running)
			}
		}
	}
}

// work starts or finishes a task if its time has come, and writes its log while it runs. If someone has cancelled the task meanwhile, the
// queue refuses, and work ignores the refusal as a worker would. running counts each pool's running tasks, and work adds to it.
func (d *Demo) work(task sim.Task, running map[string]int) {
	if task.State() != sim.Running {
		delete(d.live, task.ID)
		if task.State() != sim.Pending || d.now().Before(d.startTime(task)) || d.isKeptWaiting(task, running) {
			return
		}
		if err := d.Deployment.Start(task.ID); err == nil {
			running[task.Pool]++
			task, _ = d.Deployment.Task(task.ID)
			d.work(task, running)
		}
		return
	}
	now := d.now()
	run := d.writeLog(task, now)
	if !now.Before(run.Resolved) {
		_ = d.Deployment.Finish(task.ID, run.State, d.job(task).outputs(run.State)...)
	}
}

// liveRun is a run in progress. Its Run already has the state and the time with which it will end.
type liveRun struct {
	sim.Run
	runID int
	log   *transcript
}

// writeLog brings the log of a running task up to now.
func (d *Demo) writeLog(task sim.Task, now time.Time) *liveRun {
	runID := len(task.Runs) - 1
	run := d.live[task.ID]
	if run == nil || run.runID != runID {
		run = &liveRun{Run: task.Runs[runID], runID: runID}
		run.State, run.Resolved = d.result(task), d.endTime(task)
		run.log = d.job(task).transcribe(task, runID, run.Run)
		if len(run.Log) > 0 {
			run.log.linesRead = run.log.openingLines // the opening lines were planted with the task
		}
		d.live[task.ID] = run
	}
	// generic-worker's closing lines are only in the log that it uploads, so the live log is stopped before they are appended.
	if run.log.genericWorker && !now.Before(run.Resolved) {
		_ = d.Deployment.StopLiveLog(task.ID)
	}
	if text := run.log.readUpTo(now); len(text) > 0 {
		_ = d.Deployment.AppendLog(task.ID, text)
	}
	return run
}

// job returns the job that was planted for a task, or for the task that it is a copy of. Any other task runs a script and passes.
func (d *Demo) job(task sim.Task) job {
	for _, key := range []jobKey{{task.GroupID, task.Name}, {task.Source, task.Name}} {
		if j, planted := d.jobs[key]; planted {
			return j
		}
	}
	return job{tool: (*transcript).script}
}

// result returns the state in which a task's running run will end.
func (d *Demo) result(task sim.Task) sim.State {
	j := d.job(task)
	firstTry := task.ID == j.original && len(task.Runs) == 1
	if j.behaviour == alwaysFails || j.behaviour == failsOnce && firstTry ||
		j.behaviour == needsDependencies && slices.ContainsFunc(task.Dependencies, d.incomplete) {
		return sim.Failed
	}
	return sim.Completed
}

func (d *Demo) incomplete(id string) bool {
	task, _ := d.Deployment.Task(id)
	return task.State() != sim.Completed
}

// startTime returns when a task's pending run starts. Planted runs wait long, so that the first screen does not change
// while it is read. Later runs start soon, so that an action shows its effect.
func (d *Demo) startTime(task sim.Task) time.Time {
	run, seed := lastRun(task)
	if run.Scheduled.Before(d.start) {
		return d.start.Add(seededDuration(45*time.Second, 3*time.Minute, seed+"wait"))
	}
	return run.Scheduled.Add(seededDuration(time.Second, 2*time.Second-pollInterval, seed+"wait"))
}

// endTime returns when a task's running run ends. As in startTime, planted runs are slow and later runs are quick.
func (d *Demo) endTime(task sim.Task) time.Time {
	run, seed := lastRun(task)
	switch {
	case run.Started.Before(d.start):
		return d.start.Add(seededDuration(2*time.Minute, 7*time.Minute, seed+"run"))
	case run.Scheduled.Before(d.start):
		return run.Started.Add(seededDuration(time.Minute, 3*time.Minute, seed+"run"))
	}
	return run.Started.Add(seededDuration(4*time.Second, 10*time.Second-pollInterval, seed+"run"))
}

// lastRun returns a task's last run, and a seed for seededDuration that is unique to the run.
func lastRun(task sim.Task) (run sim.Run, seed string) {
	return task.Runs[len(task.Runs)-1], task.ID + strconv.Itoa(len(task.Runs))
}

// seededDuration returns a duration from low up to high. It looks random, but depends only on seed.
func seededDuration(low, high time.Duration, seed string) time.Duration {
	const steps = 1000
	return low + (high-low)/steps*time.Duration(crc32.ChecksumIEEE([]byte(seed))%steps)
}
