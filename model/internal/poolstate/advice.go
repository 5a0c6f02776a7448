package poolstate

import (
	"context"
	"fmt"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/internal/blame"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
	"taskdeck/model/pool"
)

const (
	// A preview names at most maxSuspects workers, and waits no longer than suspectTimeout to learn whether they still take tasks.
	maxSuspects    = 3
	suspectTimeout = 2 * time.Second
	// maxPools bounds the pools that Troubles asks about.
	maxPools = 30
)

// SuspectNotes warns that a rerun of the failures may land on the same suspect worker again. Workers are compared by their runs of the
// related tasks. A machine that serves several pools gets one warning.
func (r *Reader) SuspectNotes(ctx context.Context, failures, related []*model.Task) (notes []action.Note) {
	comparisons := blame.Suspects(related)
	workers := lists.Distinct(lists.Map(failures, func(task *model.Task) blame.Worker { return blame.WorkerOf(task, task.LastRun()) }))
	suspects := lists.Matching(workers, func(w blame.Worker) bool { return comparisons[w].Suspect })
	machines := lists.Distinct(lists.Map(suspects, withoutPool))
	ctx, cancel := context.WithTimeout(ctx, suspectTimeout)
	defer cancel()
	for _, machine := range lists.First(machines, maxSuspects) {
		activity := r.describeActivity(ctx, lists.Matching(suspects, func(w blame.Worker) bool { return withoutPool(w) == machine }))
		if activity == "" {
			continue
		}
		var failed, runs int
		for worker, comparison := range comparisons {
			if withoutPool(worker) == machine {
				failed += comparison.Own.Failed
				runs += comparison.Own.Runs()
			}
		}
		notes = append(notes, action.Note{Warning: true, Words: fmt.Sprintf(
			"Worker %s failed %d of %d runs, far more than its peers. %s, so a rerun may land on it again, unless it is first quarantined in the web UI",
			model.Abridge(machine.ID), failed, runs, activity)})
	}
	if more := len(machines) - maxSuspects; more > 0 {
		notes = append(notes, action.Note{Warning: true, Words: "Some of these tasks failed on " + model.Count(more, "more worker") + " with far more failures than usual"})
	}
	return notes
}

// withoutPool identifies a machine, which is a separate worker in each pool that it serves.
func withoutPool(w blame.Worker) blame.Worker { return blame.Worker{Group: w.Group, ID: w.ID} }

// describeActivity returns a sentence on whether a machine still takes tasks in any of its pools, or "" if it is known to take none.
func (r *Reader) describeActivity(ctx context.Context, inEachPool []blame.Worker) (sentence string) {
	const unknown = "It may still take tasks"
	if r.Manager == nil {
		return unknown
	}
	for _, suspect := range inEachPool {
		worker, err := r.Manager.Worker(ctx, suspect.Pool, suspect.Group, suspect.ID)
		if err == nil && worker.TakesTasks(r.Queue.Now()) {
			return "It still takes tasks"
		}
		if err != nil && !model.IsFault(err, model.NotFound) {
			sentence = unknown
		}
	}
	return sentence
}

// Troubles finds out why tasks may be waiting in each of the pools.
func (r *Reader) Troubles(ctx context.Context, ids []string) map[string]pool.Trouble {
	if r.Manager == nil {
		return nil
	}
	// Map fails only if ctx ends, and the pools that were read by then are still returned.
	troubles, _ := fan.Map(ctx, workersReadAtOnce, lists.First(lists.Distinct(ids), maxPools), func(ctx context.Context, id string) (pool.Trouble, error) {
		// If the provisioning errors or the capacity cannot be read, they are not shown here. The pool's own screen says why.
		reported, _ := r.Manager.ProvisioningErrors(ctx, id)
		capacity, _ := r.Manager.Capacity(ctx, id)
		return pool.Trouble{HasNoWorker: r.isWorkerless(ctx, id), IsAtMaximum: capacity.IsAtMaximum(), Errors: reported}, nil
	})
	return troubles
}

// isWorkerless reports whether a pool is known to have no worker that takes tasks.
func (r *Reader) isWorkerless(ctx context.Context, id string) bool {
	now := r.Queue.Now()
	workers, more, err := r.Manager.Workers(ctx, id)
	workers = lists.Without(workers, func(w pool.Worker) bool { return w.Quarantined(now) })
	switch {
	case err != nil || more || slices.ContainsFunc(workers, func(w pool.Worker) bool { return w.TakesTasks(now) }):
		return false
	case len(workers) == 0:
		return true
	}
	// No worker has asked for work lately, but a worker does not ask while it runs a long task. So the running tasks decide.
	running, err := r.runningCount(ctx, id)
	return err == nil && running == 0
}
