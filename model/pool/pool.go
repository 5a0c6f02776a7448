// Package pool holds what is known of a worker pool and of its workers.
package pool

import (
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
)

// Pool is a worker pool at one moment. A pointer is nil if its value could not be read.
type Pool struct {
	ID string
	// Pending and Running count the tasks of all projects.
	Pending, Running *int
	// Capacity is also nil for a pool that the worker manager does not manage.
	Capacity *Capacity
	// Errors are the worker manager's latest failures to start workers, the newest first.
	Errors []Error
	// PendingTasks lists the pending tasks that could be read, starting with the one that has waited longest.
	PendingTasks []*model.Task
	// Workers lists the suspect workers first, and then the workers with the most failures.
	Workers []Worker
	// HasMoreWorkers is true if the pool has workers whose latest runs were not read.
	HasMoreWorkers bool
	// Gaps says what could not be read, and why.
	Gaps []Gap
}

// LongestWait returns how long the first task in PendingTasks has been pending. exact is false if a task that was not read may have waited
// longer.
func (p *Pool) LongestWait(now time.Time) (wait time.Duration, exact bool) {
	if len(p.PendingTasks) > 0 {
		wait = max(0, now.Sub(p.PendingTasks[0].LastRun().Scheduled))
	}
	return wait, p.Pending != nil && *p.Pending <= len(p.PendingTasks)
}

// Lacks reports whether a part could not be read.
func (p *Pool) Lacks(part Part) bool {
	return slices.ContainsFunc(p.Gaps, func(gap Gap) bool { return gap.Part == part })
}

// Suspects are the workers that fail clearly more often than their peers.
func (p *Pool) Suspects() []Worker {
	return lists.Matching(p.Workers, func(w Worker) bool { return w.Suspect })
}

// Tasks returns the pending tasks and the tasks that the workers claimed, each once.
func (p *Pool) Tasks() []*model.Task {
	claims := lists.FlatMap(p.Workers, func(w Worker) []Claim { return w.Claims })
	taken := lists.Map(claims, func(claim Claim) *model.Task { return claim.Task })
	return lists.DistinctBy(slices.Concat(p.PendingTasks, taken), func(task *model.Task) model.TaskID { return task.ID })
}

// Capacity counts how many tasks a pool's workers can run at once.
type Capacity struct {
	// Current includes the workers that are starting or stopping, and Ready leaves them out.
	Current, Ready int
	// Max is the limit in the pool's configuration. It is nil if there is none, as in a pool of fixed machines.
	Max *int
}

// IsAtMaximum reports whether the pool has all the capacity that its configuration allows. It is false for a nil Capacity.
func (c *Capacity) IsAtMaximum() bool { return c != nil && c.Max != nil && c.Current >= *c.Max }

// Error is a failure to start a worker.
type Error struct {
	Reported           time.Time
	Title, Description string
}

// Trouble has the likely reasons why a pool's tasks stay pending.
type Trouble struct {
	// HasNoWorker is true if the pool is known to have no worker that takes tasks.
	HasNoWorker bool
	// IsAtMaximum is true if the pool is known to have all the capacity that its configuration allows.
	IsAtMaximum bool
	// Errors are the worker manager's latest failures to start workers, the newest first.
	Errors []Error
}

// ErrorSince returns the latest failure to start a worker. found is true only if it was reported after since.
func (t Trouble) ErrorSince(since time.Time) (latest Error, found bool) {
	if len(t.Errors) == 0 {
		return Error{}, false
	}
	return t.Errors[0], t.Errors[0].Reported.After(since)
}

// Part is a fact about a pool that is read with a separate request. Its value is the wording that the user sees.
type Part string

// The parts.
const (
	PendingCountPart Part = "the number of pending tasks"
	PendingListPart  Part = "the list of pending tasks"
	RunningPart      Part = "the number of running tasks"
	CapacityPart     Part = "the capacity"
	ErrorsPart       Part = "the provisioning errors"
	WorkersPart      Part = "the list of workers"
	ClaimsPart       Part = "the workers' latest tasks"
)

// Gap is a part of a pool that could not be read.
type Gap struct {
	Part Part
	// Scope is the missing scope, if that is why the part could not be read.
	Scope string
	Err   error
}

// Worker is a machine that takes a pool's tasks.
type Worker struct {
	Group, ID string
	// LastActive is when the worker last asked for work, or zero if the queue did not say. The queue updates it only every half hour.
	LastActive       time.Time
	QuarantinedUntil time.Time
	// Claims are the worker's runs among the tasks that were read, the oldest first.
	Claims []Claim
	// Passed and Failed count the Claims that have ended. Failed leaves out a run that was cancelled, never started, or had a malformed payload.
	Passed, Failed int
	// PeersPassed and PeersFailed count the same for the pool's other workers.
	PeersPassed, PeersFailed int
	// Suspect is true if the worker fails clearly more often than the pool's other workers.
	Suspect bool
}

// Name is GROUP/ID, which is unique within the pool.
func (w Worker) Name() string { return w.Group + "/" + w.ID }

// Failures are the tasks whose last run went wrong on this worker.
func (w Worker) Failures() (tasks []*model.Task) {
	for _, claim := range w.Claims {
		if claim.RunID == len(claim.Task.Runs)-1 && claim.Task.WentWrong() {
			tasks = append(tasks, claim.Task)
		}
	}
	return tasks
}

// A worker counts as active for activeFor after its LastActive. That is twice the interval at which the queue updates LastActive.
const activeFor = time.Hour

// Quarantined reports whether the queue gives the worker no tasks.
func (w Worker) Quarantined(now time.Time) bool { return w.QuarantinedUntil.After(now) }

// TakesTasks reports whether the worker has lately asked for work, and may be given some.
func (w Worker) TakesTasks(now time.Time) bool {
	return now.Sub(w.LastActive) < activeFor && !w.Quarantined(now)
}

// Claim is a run that a worker took.
type Claim struct {
	Task  *model.Task
	RunID int
}

// Run is the claimed run, which need not be the task's last.
func (c Claim) Run() model.Run { return c.Task.Runs[c.RunID] }
