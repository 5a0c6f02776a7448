package session

import (
	"cmp"
	"context"
	"slices"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
	"taskdeck/model/pool"
	"taskdeck/model/triage"
)

// poolReaders is how many pools are read side by side.
const poolReaders = 4

// ReadPools reads some pools, and returns them in the order of ids. The known tasks show how the pools' workers have fared. With
// everyWorker, each worker's latest tasks are read from the queue too.
func (s *Session) ReadPools(ctx context.Context, ids []string, known []*model.Task, everyWorker bool) ([]*pool.Pool, error) {
	read, err := fan.Map(ctx, poolReaders, ids, func(ctx context.Context, id string) (*pool.Pool, error) {
		return s.pools.Read(ctx, id, known, everyWorker)
	})
	if err != nil {
		return nil, err
	}
	return lists.Map(ids, func(id string) *pool.Pool { return read[id] }), nil
}

// Pools lists the pools of the consumed tasks. Those with most unfinished and failed tasks come first.
func (c *Consumption) Pools() []string {
	troubled := map[string]int{}
	for _, task := range c.Tasks {
		if task.State().Active() || task.WentWrong() {
			troubled[task.Pool]++
		}
	}
	ids := lists.Distinct(lists.Map(c.Tasks, func(task *model.Task) string { return task.Pool }))
	slices.SortFunc(ids, func(a, b string) int { return cmp.Or(troubled[b]-troubled[a], cmp.Compare(a, b)) })
	return ids
}

// PoolTroubles says what is known to be wrong with each pool in which one of a report's tasks is pending.
func (s *Session) PoolTroubles(ctx context.Context, report *triage.Report) map[string]pool.Trouble {
	pending := lists.Matching(report.Findings, func(f *triage.Finding) bool { return f.Task.State() == model.Pending })
	return s.pools.Troubles(ctx, lists.Map(pending, func(f *triage.Finding) string { return f.Task.Pool }))
}

// suspectWorkerNotes warn of the workers to blame for some failures. The workers are compared on all the tasks that this session has in memory.
func (s *Session) suspectWorkerNotes(ctx context.Context, tasks []*model.Task) []action.Note {
	failures := lists.Matching(tasks, func(task *model.Task) bool { return task.WentWrong() && task.HasStarted() })
	if len(failures) == 0 {
		return nil
	}
	return s.pools.SuspectNotes(ctx, failures, s.Store.Tasks())
}
