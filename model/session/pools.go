package session

import (
	"cmp"
	"context"
	"slices"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
	"taskdeck/model/pool"
	"taskdeck/model/triage"
)

// ReadPools reads some pools, and returns them in the order of ids. known has tasks that the caller has read already. Their runs show
// how well each worker does. With everyWorker, each worker's latest tasks are read from the queue too.
func (s *Session) ReadPools(ctx context.Context, ids []string, known []*model.Task, everyWorker bool) ([]*pool.Pool, error) {
	const concurrentReads = 4
	read, err := fan.Map(ctx, concurrentReads, ids, func(ctx context.Context, id string) (*pool.Pool, error) {
		return s.pools.Read(ctx, id, known, everyWorker)
	})
	if err != nil {
		return nil, err
	}
	return lists.Map(ids, func(id string) *pool.Pool { return read[id] }), nil
}

// Pools lists the tasks' pools, ordered by how many of their tasks are pending, running or went wrong, most first.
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

// PoolTroubles says what is known to be wrong with the pools in which a report's tasks are pending, and with any other pools
// that are named. It reads a limited number of pools.
func (s *Session) PoolTroubles(ctx context.Context, report *triage.Report, otherPools ...string) map[string]pool.Trouble {
	pending := lists.Matching(report.Findings, func(f *triage.Finding) bool { return f.Task.State() == model.Pending })
	return s.pools.Troubles(ctx, append(lists.Map(pending, func(f *triage.Finding) string { return f.Task.Pool }), otherPools...))
}
