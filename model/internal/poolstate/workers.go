package poolstate

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"taskdeck/model"
	"taskdeck/model/internal/blame"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
	"taskdeck/model/pool"
)

const (
	// maxWorkers bounds the workers of a pool whose latest claims are read, as each takes a request.
	maxWorkers        = 50
	workersReadAtOnce = 16
)

// nameOf identifies a worker. The Pool field is left empty, since only workers of one pool are compared.
func nameOf(w pool.Worker) blame.Worker { return blame.Worker{Group: w.Group, ID: w.ID} }

// readWorkers lists the pool's workers, and reads the latest claims of up to maxWorkers of them. It prefers workers that are already known
// to have failed a task, and then the most recently active.
func (r *poolReading) readWorkers(ctx context.Context) []pool.Worker {
	listed, more, err := r.Manager.Workers(ctx, r.ID)
	r.noteIfFailed(err, pool.WorkersPart, "queue:list-workers:"+r.ID)
	withFailures := lists.Matching(compareWorkers(nil, r.known), func(w pool.Worker) bool { return w.Failed > 0 })
	slices.SortStableFunc(listed, func(a, b pool.Worker) int { return b.LastActive.Compare(a.LastActive) })
	names := lists.Distinct(lists.Map(slices.Concat(withFailures, listed), nameOf))
	r.HasMoreWorkers = more || len(names) > maxWorkers
	details, err := fan.Map(ctx, workersReadAtOnce, lists.First(names, maxWorkers), func(ctx context.Context, name blame.Worker) (pool.Worker, error) {
		worker, err := r.Manager.Worker(ctx, r.ID, name.Group, name.ID)
		if model.IsFault(err, model.NotFound) {
			// The queue forgets a worker a day after it was last seen.
			return worker, nil
		}
		return worker, err
	})
	r.noteIfFailed(err, pool.ClaimsPart, "queue:get-worker:"+r.ID+"/*")
	detailed := lists.Matching(slices.Collect(maps.Values(details)), func(w pool.Worker) bool { return w.ID != "" })
	workers := lists.DistinctBy(slices.Concat(detailed, listed), nameOf)
	ids := lists.FlatMap(workers, func(w pool.Worker) []model.TaskID {
		return lists.Map(w.Claims, func(claim pool.Claim) model.TaskID { return claim.Task.ID })
	})
	tasks, err := r.Queue.Tasks(ctx, lists.Distinct(ids))
	r.noteIfFailed(err, pool.ClaimsPart, "")
	byID := lists.Index(tasks, func(task *model.Task) model.TaskID { return task.ID })
	for i, worker := range workers {
		workers[i].Claims = nil
		for _, claim := range worker.Claims {
			// A claim is dropped if its task has expired, or lacks the claimed run.
			if task := byID[claim.Task.ID]; task != nil && claim.RunID >= 0 && claim.RunID < len(task.Runs) {
				workers[i].Claims = append(workers[i].Claims, pool.Claim{Task: task, RunID: claim.RunID})
			}
		}
	}
	return workers
}

// compareWorkers counts each worker's passes and failures, and marks the suspects. known, the tasks read earlier, supplies further runs.
func compareWorkers(listed []pool.Worker, known []*model.Task) []pool.Worker {
	byName := lists.Index(listed, nameOf)
	for _, task := range known {
		for runID, run := range task.Runs {
			if name := (blame.Worker{Group: run.WorkerGroup, ID: run.WorkerID}); name.ID != "" {
				worker := byName[name]
				worker.Group, worker.ID = name.Group, name.ID
				worker.Claims = append(worker.Claims, pool.Claim{Task: task, RunID: runID})
				byName[name] = worker
			}
		}
	}
	type runName struct {
		task model.TaskID
		run  int
	}
	tallies := map[blame.Worker]blame.Tally{}
	var workers []pool.Worker
	for name, worker := range byName {
		// A run may now be listed twice. The first entry is kept, since it came with the worker and was read more recently.
		worker.Claims = lists.DistinctBy(worker.Claims, func(claim pool.Claim) runName { return runName{claim.Task.ID, claim.RunID} })
		slices.SortStableFunc(worker.Claims, func(a, b pool.Claim) int { return a.Run().Started.Compare(b.Run().Started) })
		for _, claim := range worker.Claims {
			tallies[name] = tallies[name].With(claim.Run())
		}
		workers = append(workers, worker)
	}
	comparisons := blame.Compare(tallies)
	for i := range workers {
		w, compared := &workers[i], comparisons[nameOf(workers[i])]
		w.Passed, w.Failed, w.Suspect = compared.Own.Passed, compared.Own.Failed, compared.Suspect
		w.PeersPassed, w.PeersFailed = compared.Peers.Passed, compared.Peers.Failed
	}
	slices.SortFunc(workers, func(a, b pool.Worker) int {
		return cmp.Or(b.Failed-a.Failed, model.CompareNames(a.ID, b.ID), cmp.Compare(a.Group, b.Group))
	})
	lists.MoveToFront(workers, func(w pool.Worker) bool { return w.Suspect })
	return workers
}
