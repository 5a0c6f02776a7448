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
	// A preview warns of at most maxSuspects workers, and waits no longer than suspectTimeout to learn whether they still take tasks.
	maxSuspects    = 3
	suspectTimeout = 2 * time.Second
	// maxPools bounds the pools that PoolsWithoutWorkers asks about.
	maxPools = 30
)

// SuspectNotes returns a warning about each worker on which one of the failures ran, if the worker fails clearly more often than its peers
// and could take the rerun. The workers are compared by the runs of the related tasks.
func (r *Reader) SuspectNotes(ctx context.Context, failures, related []*model.Task) []action.Note {
	comparisons := blame.Suspects(related)
	workers := lists.Distinct(lists.Map(failures, func(task *model.Task) blame.Worker { return blame.WorkerOf(task, task.LastRun()) }))
	suspects := lists.Matching(workers, func(w blame.Worker) bool { return comparisons[w].Suspect })
	ctx, cancel := context.WithTimeout(ctx, suspectTimeout)
	defer cancel()
	var notes []action.Note
	for _, suspect := range lists.First(suspects, maxSuspects) {
		if activity := r.describeActivity(ctx, suspect); activity != "" {
			own, peers := comparisons[suspect].Own, comparisons[suspect].Peers
			notes = append(notes, action.Note{Warning: true, Words: fmt.Sprintf(
				"Worker %s of %s failed %d of its %d runs in the groups that were read, and its peers %d of %d. %s, so a rerun may land on it again",
				model.Abridge(suspect.ID), model.Abridge(suspect.Pool), own.Failed, own.Runs(), peers.Failed, peers.Runs(), activity)})
		}
	}
	if more := len(suspects) - maxSuspects; more > 0 {
		notes = append(notes, action.Note{Warning: true, Words: "Some of these tasks failed on " + model.Count(more, "more worker") + " with far more failures than usual"})
	}
	return notes
}

// describeActivity returns a sentence saying that a worker takes tasks, or that it may. It returns "" if the worker is known to take none.
func (r *Reader) describeActivity(ctx context.Context, suspect blame.Worker) string {
	const unknown = "It may still take tasks"
	if r.Manager == nil {
		return unknown
	}
	switch worker, err := r.Manager.Worker(ctx, suspect.Pool, suspect.Group, suspect.ID); {
	case model.IsFault(err, model.NotFound):
		return ""
	case err != nil:
		return unknown
	case worker.TakesTasks(r.Queue.Now()):
		return "It still takes tasks"
	}
	return ""
}

// PoolsWithoutWorkers reports, for each of the pools, whether it is known to have no worker that takes tasks.
func (r *Reader) PoolsWithoutWorkers(ctx context.Context, ids []string) map[string]bool {
	if r.Manager == nil {
		return nil
	}
	// This fails only if it is cancelled, and the pools that were read by then are still returned.
	workerless, _ := fan.Map(ctx, workersReadAtOnce, lists.First(lists.Distinct(ids), maxPools), func(ctx context.Context, id string) (bool, error) {
		return r.isWorkerless(ctx, id), nil
	})
	return workerless
}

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
	// A worker does not ask for work while it runs a long task.
	running, err := r.runningCount(ctx, id)
	return err == nil && running == 0
}
