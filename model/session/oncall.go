package session

import (
	"cmp"
	"context"
	"slices"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/feed"
	"taskdeck/model/internal/choice"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
	"taskdeck/model/internal/logsearch"
	"taskdeck/model/logs"
	"taskdeck/model/pool"
	"taskdeck/model/timeline"
	"taskdeck/model/triage"
)

type (
	// LogSearch is a search through the logs of many tasks.
	LogSearch = logsearch.Search
	// LogMatches are the lines that a LogSearch found in one log.
	LogMatches = logsearch.Result
)

// SearchLogs prepares a search through the logs of a choice's tasks, failures first. It keeps at most perLog lines of each, and signals Changes as it goes.
func (s *Session) SearchLogs(ctx context.Context, c Choice, pattern logs.Pattern, perLog int) (*LogSearch, error) {
	tasks, err := s.currentTasks(ctx, c)
	if err != nil {
		return nil, err
	}
	slices.SortFunc(tasks, choice.ByAttention)
	return logsearch.New(s.logs, tasks, pattern, perLog, s.changed), nil
}

// currentTasks picks a choice's tasks. It lists only the groups that have not been listed lately.
func (s *Session) currentTasks(ctx context.Context, c Choice) ([]*model.Task, error) {
	// One expired group must not hide the others.
	toleratingExpired := len(c.Groups) > 1
	consumed, err := s.Consume(ctx, c, toleratingExpired)
	if err != nil {
		return nil, err
	}
	return consumed.Tasks, nil
}

// Timeline says where the time of a choice's tasks went.
func (s *Session) Timeline(ctx context.Context, c Choice) (*timeline.Timeline, error) {
	defer s.Store.Hold(c.GroupsOf()...)()
	tasks, err := s.currentTasks(ctx, c)
	if err != nil {
		return nil, err
	}
	return timeline.Of(tasks, func(ids []model.TaskID) ([]*model.Task, error) {
		// A filter may have left out dependencies in the same group.
		return s.Dependencies(ctx, &model.Task{Status: tasks[0].Status, Dependencies: ids})
	}, s.Now())
}

// poolReaders is how many pools are read side by side.
const poolReaders = 4

// ReadPools reads some pools, in that order. The known tasks add to what the queue says of them. With
// everyWorker it also reads each worker's latest tasks; without, only the known tasks say how the workers fared.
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

// WorkerlessPools says which pools of a report's pending tasks are known to have no worker that takes tasks.
func (s *Session) WorkerlessPools(ctx context.Context, report *triage.Report) map[string]bool {
	pending := lists.Matching(report.Findings, func(f *triage.Finding) bool { return f.Task.State() == model.Pending })
	return s.pools.Workerless(ctx, lists.Map(pending, func(f *triage.Finding) string { return f.Task.Pool }))
}

// suspectNotes warn of the workers to blame for some failures. The workers are compared on all the tasks that this session has in memory.
func (s *Session) suspectNotes(ctx context.Context, tasks []*model.Task) []action.Note {
	failures := lists.Matching(tasks, func(task *model.Task) bool { return task.WentWrong() && task.HasStarted() })
	if len(failures) == 0 {
		return nil
	}
	return s.pools.SuspectNotes(ctx, failures, s.Store.Tasks())
}

// AllGroups returns the groups that a search finds and that still exist, and says how each source answered.
func (s *Session) AllGroups(ctx context.Context, q feed.Query) ([]model.GroupID, []feed.Source, error) {
	search := s.Finder.Search(q)
	if err := search.Run(ctx); err != nil {
		return nil, nil, err
	}
	ids := lists.Map(search.Groups(), func(group model.Summary) model.GroupID { return group.ID })
	const askers = 16
	gone, err := fan.Map(ctx, askers, ids, func(ctx context.Context, id model.GroupID) (bool, error) {
		_, err := s.o.Deployment.GroupPage(ctx, id, "", 1)
		if model.IsFault(err, model.NotFound) {
			return true, nil
		}
		return false, err
	})
	return lists.Without(ids, func(id model.GroupID) bool { return gone[id] }), search.Sources(), err
}
