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
	// mostWorkers bounds the workers of a pool whose latest claims are read, as each takes a request.
	mostWorkers   = 50
	workerReaders = 16
)

type workerName struct{ group, id string }

func nameOf(w pool.Worker) workerName { return workerName{w.Group, w.ID} }

// workers reads the pool's workers with their latest claims. Those that failed a known task are read first.
func (r *reading) workers(ctx context.Context) []pool.Worker {
	listed, more, err := r.Manager.Workers(ctx, r.ID)
	r.failed(err, pool.WorkersPart, "queue:list-workers:"+r.ID)
	failing := lists.Matching(judge(nil, r.known), func(w pool.Worker) bool { return w.Failed > 0 })
	slices.SortStableFunc(listed, func(a, b pool.Worker) int { return b.LastActive.Compare(a.LastActive) })
	names := lists.Distinct(lists.Map(slices.Concat(failing, listed), nameOf))
	r.HasMoreWorkers = more || len(names) > mostWorkers
	details, err := fan.Map(ctx, workerReaders, lists.First(names, mostWorkers), func(ctx context.Context, name workerName) (pool.Worker, error) {
		worker, err := r.Manager.Worker(ctx, r.ID, name.group, name.id)
		if model.IsFault(err, model.NotFound) {
			// The queue forgets a worker a day after it was last seen.
			return worker, nil
		}
		return worker, err
	})
	r.failed(err, pool.ClaimsPart, "queue:get-worker:"+r.ID+"/*")
	detailed := lists.Matching(slices.Collect(maps.Values(details)), func(w pool.Worker) bool { return w.ID != "" })
	workers := lists.DistinctBy(slices.Concat(detailed, listed), nameOf)
	ids := lists.FlatMap(workers, func(w pool.Worker) []model.TaskID {
		return lists.Map(w.Claims, func(claim pool.Claim) model.TaskID { return claim.Task.ID })
	})
	tasks, err := r.Queue.Tasks(ctx, lists.Distinct(ids))
	r.failed(err, pool.ClaimsPart, "")
	byID := lists.Index(tasks, func(task *model.Task) model.TaskID { return task.ID })
	for i, worker := range workers {
		workers[i].Claims = nil
		for _, claim := range worker.Claims {
			if task := byID[claim.Task.ID]; task != nil && claim.RunID >= 0 && claim.RunID < len(task.Runs) {
				workers[i].Claims = append(workers[i].Claims, pool.Claim{Task: task, RunID: claim.RunID})
			}
		}
	}
	return workers
}

// judge adds the runs of the known tasks to the workers' own claims, and compares the workers with each other.
func judge(listed []pool.Worker, known []*model.Task) []pool.Worker {
	byName := lists.Index(listed, nameOf)
	for _, task := range known {
		for runID, run := range task.Runs {
			if name := (workerName{run.WorkerGroup, run.WorkerID}); name.id != "" {
				worker := byName[name]
				worker.Group, worker.ID = name.group, name.id
				worker.Claims = append(worker.Claims, pool.Claim{Task: task, RunID: runID})
				byName[name] = worker
			}
		}
	}
	type runName struct {
		task model.TaskID
		run  int
	}
	tallies := map[workerName]blame.Tally{}
	var workers []pool.Worker
	for name, worker := range byName {
		// Of two readings of a run the worker's own comes first, and is the later one.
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
