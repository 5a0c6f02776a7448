// Package diagnosis reads from a deployment what package triage needs to say why tasks have not completed.
package diagnosis

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/internal/choice"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
	"taskdeck/model/triage"
	"taskdeck/model/watch"
)

const (
	// Dependencies in other groups are followed through at most maxHops levels.
	maxHops = 30
	// History reads at most historyGroups other groups, with at most historyTasks tasks in all.
	historyGroups = 20
	historyTasks  = 20_000
)

// Queue is what a diagnosis is read from.
type Queue interface {
	feed.Queue
	PendingCount(ctx context.Context, pool string) (int, error)
}

// Reader reads the tasks, history and backlogs that a diagnosis needs, from one deployment.
type Reader struct {
	Queue   Queue
	Store   *feed.Store
	Chooser *choice.Chooser
}

// Diagnoser returns a function that makes a fresh diagnosis of the chosen tasks. With listAgain, the function reads the whole groups again,
// not just what may have changed. A task that has once matched the choice's filter stays in the diagnosis, even if its state changes.
func (r *Reader) Diagnoser(c choice.Choice) watch.Look {
	everMatched := map[model.TaskID]bool{}
	ids := c.GroupsOf()
	final := finalDependencies{}
	var keepingGroups sync.Once
	return func(ctx context.Context, listAgain bool) (*triage.Report, error) {
		defer r.Store.Hold(ids...)()
		// This second Hold lasts until the first call's ctx ends. Without it, the groups might be evicted between calls, and listed again.
		keepingGroups.Do(func() { context.AfterFunc(ctx, r.Store.Hold(ids...)) })
		if err := r.Chooser.Prepare(ctx, c); err != nil {
			return nil, err
		}
		err := fan.Each(ctx, choice.GroupReaders, ids, func(ctx context.Context, id model.GroupID) (err error) {
			if listAgain {
				_, err = r.Store.List(ctx, id, feed.ListOptions{MaxAge: choice.JustListed})
				return err
			}
			return r.Store.Refresh(ctx, id, feed.ListOptions{})
		})
		if err != nil {
			return nil, err
		}
		groups := map[model.GroupID]*feed.Group{}
		graph := model.NewGraph(0)
		for _, id := range ids {
			groups[id] = r.Store.Group(id)
			graph.Add(groups[id].Tasks...)
			graph.Add(groups[id].CopiesElsewhere...)
		}
		if err := r.Chooser.ReadForFilter(ctx, c, groups); err != nil {
			return nil, err
		}
		for _, target := range r.Chooser.Pick(c, groups).Targets {
			everMatched[target.Task.ID] = true
			graph.Add(target.Task)
		}
		var targets []*model.Task
		for id := range everMatched {
			if task := graph.Task(id); task != nil {
				targets = append(targets, task)
			}
		}
		slices.SortFunc(targets, choice.ByAttention)
		if listAgain {
			clear(final)
		}
		if err := r.addUpstream(ctx, graph, final); err != nil {
			return nil, err
		}
		return triage.Diagnose(graph, targets, r.Queue.Now()), nil
	}
}

// finalDependencies caches the dependencies in other groups that have completed or no longer exist, so that an idle watch does not read
// them again. A task that no longer exists is nil.
type finalDependencies map[model.TaskID]*model.Task

// read returns the tasks from the cache or the queue, and updates the cache. It leaves out tasks that do not exist.
func (final finalDependencies) read(ctx context.Context, queue Queue, ids []model.TaskID) ([]*model.Task, error) {
	var known []*model.Task
	var toRead []model.TaskID
	for _, id := range ids {
		if task, isFinal := final[id]; !isFinal {
			toRead = append(toRead, id)
		} else if task != nil {
			known = append(known, task)
		}
	}
	tasks, err := queue.Tasks(ctx, toRead)
	if err != nil {
		return nil, err
	}
	found := lists.Index(tasks, func(task *model.Task) model.TaskID { return task.ID })
	for _, id := range toRead {
		if task := found[id]; task == nil || task.State() == model.Completed {
			final[id] = task
		}
	}
	return append(known, tasks...), nil
}

// addUpstream adds the dependencies in other groups that could explain why a task has not completed, and then their dependencies.
func (r *Reader) addUpstream(ctx context.Context, graph *model.Graph, final finalDependencies) error {
	unchecked := slices.Collect(graph.All)
	asked := map[model.TaskID]bool{}
	for range maxHops {
		var unknown []model.TaskID
		for _, task := range unchecked {
			dependenciesPassed := task.HasStarted() && task.Requires != model.AllResolved
			if task.State() == model.Completed || task.State().Active() || dependenciesPassed {
				continue
			}
			for _, id := range task.Dependencies {
				if graph.Task(id) == nil && !asked[id] {
					asked[id] = true
					unknown = append(unknown, id)
				}
			}
		}
		found, err := final.read(ctx, r.Queue, unknown)
		if err != nil || len(found) == 0 {
			return err
		}
		graph.Add(found...)
		unchecked = found
	}
	return nil
}

// History gathers the results of the tasks that have the same names as a report's failures. It looks
// in the report's own groups, and in the newest other known groups of the same projects.
func (r *Reader) History(ctx context.Context, report *triage.Report) triage.History {
	// Recall loads the groups that earlier runs of taskdeck found. If it fails, the history makes do with the groups already in memory.
	_ = r.Store.Recall()
	history := triage.History{}
	names := map[string]bool{}
	projects := map[model.Project]bool{}
	for _, task := range report.Failures() {
		names[task.Name] = true
		projects[task.Project()] = true
	}
	history.Add(slices.Collect(report.Graph.All), names)
	ownGroups := lists.Distinct(lists.Map(report.Targets, func(t *model.Task) model.GroupID { return t.GroupID }))
	var others []model.GroupID
	tasksLeft := historyTasks
	for _, group := range r.Store.Summaries() {
		sharesProject := slices.ContainsFunc(group.Projects, func(p model.ProjectCounts) bool { return projects[group.Project(p)] })
		size := group.Counts().Total()
		withinLimits := size <= tasksLeft && len(others) < historyGroups
		if sharesProject && !slices.Contains(ownGroups, group.ID) && group.Complete && withinLimits {
			others = append(others, group.ID)
			tasksLeft -= size
		}
	}
	defer r.Store.Hold(others...)()
	_ = fan.Each(ctx, choice.GroupReaders, others, func(ctx context.Context, id model.GroupID) error {
		// A group that cannot be read is left out of the history.
		_, _ = r.Store.List(ctx, id, feed.ListOptions{MaxAge: time.Hour})
		return nil
	})
	for _, id := range others {
		history.Add(lists.Matching(r.Store.Group(id).Tasks, func(t *model.Task) bool { return projects[t.Project()] }), names)
	}
	return history
}

// Backlogs counts the pending tasks of up to maxPools pools in which a task of the report is pending. It leaves out a count that cannot be read.
func (r *Reader) Backlogs(ctx context.Context, report *triage.Report) map[string]int {
	const maxPools, poolsReadAtOnce, unknown = 30, 16, -1
	pending := lists.Matching(report.Findings, func(f *triage.Finding) bool { return f.Task.State() == model.Pending })
	pools := lists.Distinct(lists.Map(pending, func(f *triage.Finding) string { return f.Task.Pool }))
	backlogs, _ := fan.Map(ctx, poolsReadAtOnce, lists.First(pools, maxPools), func(ctx context.Context, pool string) (int, error) {
		if n, err := r.Queue.PendingCount(ctx, pool); err == nil {
			return n, nil
		}
		return unknown, nil
	})
	maps.DeleteFunc(backlogs, func(_ string, n int) bool { return n == unknown })
	return backlogs
}
