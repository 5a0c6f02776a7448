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
	// A preview warns of at most mostSuspects workers, and waits no longer than suspectTime to hear whether they still take tasks.
	mostSuspects = 3
	suspectTime  = 2 * time.Second
	// mostPools bounds the pools that Workerless asks about.
	mostPools = 30
)

// SuspectNotes warn of the workers that failed some tasks, that fail clearly more than their peers, and that could take those
// tasks again. The workers are compared on the runs of the related tasks.
func (r *Reader) SuspectNotes(ctx context.Context, failures, related []*model.Task) []action.Note {
	comparisons := blame.Workers(slices.Values(related))
	workers := lists.Distinct(lists.Map(failures, func(task *model.Task) blame.Worker { return blame.WorkerOf(task, task.LastRun()) }))
	suspects := lists.Matching(workers, func(w blame.Worker) bool { return comparisons[w].Suspect })
	ctx, cancel := context.WithTimeout(ctx, suspectTime)
	defer cancel()
	var notes []action.Note
	for _, suspect := range lists.First(suspects, mostSuspects) {
		if activity := r.describeActivity(ctx, suspect); activity != "" {
			own, peers := comparisons[suspect].Own, comparisons[suspect].Peers
			notes = append(notes, action.Note{Warning: true, Words: fmt.Sprintf(
				"Worker %s of %s failed %d of its %d runs in the groups that were read, and its peers %d of %d. %s, so a rerun may land on it again",
				model.Abridge(suspect.ID), model.Abridge(suspect.Pool), own.Failed, own.Runs(), peers.Failed, peers.Runs(), activity)})
		}
	}
	if more := len(suspects) - mostSuspects; more > 0 {
		notes = append(notes, action.Note{Warning: true, Words: "Some of these tasks failed on " + model.Count(more, "more worker") + " with far more failures than usual"})
	}
	return notes
}

// describeActivity says that a worker takes tasks, or that it may. It is empty if the worker is known not to.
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

// Workerless says which of some pools are known to have no worker that takes tasks.
func (r *Reader) Workerless(ctx context.Context, ids []string) map[string]bool {
	if r.Manager == nil {
		return nil
	}
	// The reading fails only if it is cancelled, and then fewer pools are known.
	workerless, _ := fan.Map(ctx, workerReaders, lists.First(lists.Distinct(ids), mostPools), func(ctx context.Context, id string) (bool, error) {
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
