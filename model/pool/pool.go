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
	// Capacity is nil too for a pool that the worker manager does not manage.
	Capacity *Capacity
	// Errors are the worker manager's latest failures to start workers, the newest first.
	Errors []Error
	// Waiting are the pending tasks that could be seen, the longest waiting first.
	Waiting []*model.Task
	// Workers has the suspects first, and then those that failed most.
	Workers []Worker
	// HasMoreWorkers is true if the pool has workers whose latest runs were not read.
	HasMoreWorkers bool
	// Unread says what could not be read, and why.
	Unread []Gap
}

// LongestWait is how long the first of Waiting has been pending. exact is false if a task that was not seen may have waited longer.
func (p *Pool) LongestWait(now time.Time) (wait time.Duration, exact bool) {
	if len(p.Waiting) > 0 {
		wait = max(0, now.Sub(p.Waiting[0].LastRun().Scheduled))
	}
	return wait, p.Pending != nil && *p.Pending <= len(p.Waiting)
}

// Lacks reports whether a part could not be read.
func (p *Pool) Lacks(part Part) bool {
	return slices.ContainsFunc(p.Unread, func(gap Gap) bool { return gap.Part == part })
}

// Suspects are the workers that fail clearly more often than their peers.
func (p *Pool) Suspects() []Worker {
	return lists.Matching(p.Workers, func(w Worker) bool { return w.Suspect })
}

// Tasks are the Waiting tasks and those that the Workers took, each once.
func (p *Pool) Tasks() []*model.Task {
	claims := lists.FlatMap(p.Workers, func(w Worker) []Claim { return w.Claims })
	taken := lists.Map(claims, func(claim Claim) *model.Task { return claim.Task })
	return lists.DistinctBy(slices.Concat(p.Waiting, taken), func(task *model.Task) model.TaskID { return task.ID })
}

// Capacity counts how many tasks a pool's workers can run at once.
type Capacity struct {
	// Current includes the workers that are still starting.
	Current int
	// Most is the limit in the pool's configuration. It is nil if there is none, as in a pool of fixed machines.
	Most *int
}

// Error is a failure to start a worker.
type Error struct {
	Reported           time.Time
	Title, Description string
}

// Part is a part of a pool that takes a request of its own. Its value names it for a person.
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
	// Scope is what reading it takes. It is empty if the reason is not a missing scope.
	Scope string
	Err   error
}

// Worker is a machine that takes a pool's tasks.
type Worker struct {
	Group, ID string
	// LastActive is when it last asked for work. The queue updates that only every half hour, and it is zero if the queue did not say.
	LastActive       time.Time
	QuarantinedUntil time.Time
	// Claims are its known runs, the oldest first.
	Claims []Claim
	// Passed and Failed count the Claims that have ended. They leave out a run that was cancelled, or whose payload is malformed.
	Passed, Failed int
	// PeersPassed and PeersFailed count the same for the pool's other workers.
	PeersPassed, PeersFailed int
	// Suspect is true if it fails clearly more often than its peers.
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

// activeFor is twice the time after which the queue notes again that a worker has asked for work.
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
