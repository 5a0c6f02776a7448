package session

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/feed"
	"taskdeck/model/internal/fan"
	"taskdeck/model/journal"
	"taskdeck/model/triage"
	"taskdeck/model/watch"
)

const (
	// Dependencies in other groups are followed for maxHops steps.
	maxHops = 30
	// The history of a name comes from historyGroups other groups, of historyTasks tasks in all.
	historyGroups = 20
	historyTasks  = 20_000
)

// GroupsOf lists the chosen groups, and those of the chosen tasks.
func (c Choice) GroupsOf() []model.GroupID {
	ids := slices.Clone(c.Groups)
	for _, task := range c.Tasks {
		if !slices.Contains(ids, task.GroupID) {
			ids = append(ids, task.GroupID)
		}
	}
	return ids
}

// Title names a choice for a person.
func (s *Session) Title(c Choice) string {
	ids := c.GroupsOf()
	if len(c.Groups) == 0 && len(c.Tasks) == 1 {
		return c.Tasks[0].Name
	} else if len(ids) != 1 {
		return model.Count(len(ids), "group")
	}
	summary, _ := s.Store.Summary(ids[0])
	return cmp.Or(summary.Name, string(ids[0]))
}

// Look returns a function that diagnoses a choice again and again. A task that
// has matched once stays in, so that a filter on states does not lose it.
func (s *Session) Look(c Choice) watch.Look {
	kept, ids := map[model.TaskID]bool{}, c.GroupsOf()
	var holding sync.Once
	return func(ctx context.Context, fresh bool) (*triage.Report, error) {
		defer s.Store.Hold(ids...)()
		// The groups stay between looks too, or each look would have to list some of them again.
		holding.Do(func() { context.AfterFunc(ctx, s.Store.Hold(ids...)) })
		if err := s.prepare(ctx, c); err != nil {
			return nil, err
		}
		err := fan.Each(ctx, groupReaders, ids, func(ctx context.Context, id model.GroupID) (err error) {
			if fresh {
				_, err = s.Store.List(ctx, id, feed.ListOptions{MaxAge: justListed})
				return err
			}
			return s.Store.Refresh(ctx, id, feed.ListOptions{})
		})
		if err != nil {
			return nil, err
		}
		groups, graph := map[model.GroupID]*feed.Group{}, model.NewGraph(0)
		for _, id := range ids {
			groups[id] = s.Store.Group(id)
			graph.Add(groups[id].Tasks...)
			graph.Add(groups[id].CopiesElsewhere...)
		}
		for _, target := range s.pick(c, groups).Targets {
			kept[target.Task.ID] = true
			graph.Add(target.Task)
		}
		var targets []*model.Task
		for id := range kept {
			if task := graph.Task(id); task != nil {
				targets = append(targets, task)
			}
		}
		slices.SortFunc(targets, ByAttention)
		if err := s.addUpstream(ctx, graph); err != nil {
			return nil, err
		}
		return triage.Diagnose(graph, targets, s.Now()), nil
	}
}

// Watch makes a watcher of a choice, which all news of its groups quickens.
func (s *Session) Watch(c Choice, emit func(watch.Event)) *watch.Watcher {
	return watch.NewScheduled(s.scheduler, c.GroupsOf(), s.Look(c), emit)
}

// addUpstream reads the dependencies in other groups that could explain a task, and theirs in turn.
func (s *Session) addUpstream(ctx context.Context, graph *model.Graph) error {
	open, asked := slices.Collect(graph.All), map[model.TaskID]bool{}
	for range maxHops {
		var unknown []model.TaskID
		for _, task := range open {
			if task.State() == model.Completed || task.State().Active() || task.HasStarted() && task.Requires != model.AllResolved {
				continue
			}
			for _, id := range task.Dependencies {
				if graph.Task(id) == nil && !asked[id] {
					asked[id], unknown = true, append(unknown, id)
				}
			}
		}
		var err error
		if open, err = s.o.Deployment.Tasks(ctx, unknown); err != nil || len(open) == 0 {
			return err
		}
		graph.Add(open...)
	}
	return nil
}

// History gathers how some tasks' names have fared in their own groups, and in
// the newest other known groups of the same projects.
func (s *Session) History(ctx context.Context, report *triage.Report) triage.History {
	// Without the catalogue, the groups read in this run still serve.
	_ = s.Store.Recall()
	history, names, projects := triage.History{}, map[string]bool{}, map[model.Project]bool{}
	for _, task := range report.Failures() {
		names[task.Name], projects[task.Project()] = true, true
	}
	history.Add(slices.Collect(report.Graph.All), names)
	own := map[model.GroupID]bool{}
	for _, task := range report.Targets {
		own[task.GroupID] = true
	}
	var others []model.GroupID
	budget := historyTasks
	for _, group := range s.Store.Summaries() {
		related := slices.ContainsFunc(group.Projects, func(p model.ProjectCounts) bool { return projects[group.Project(p)] })
		if size := group.Counts().Total(); related && !own[group.ID] && group.Complete && size <= budget && len(others) < historyGroups {
			others, budget = append(others, group.ID), budget-size
		}
	}
	defer s.Store.Hold(others...)()
	_ = fan.Each(ctx, groupReaders, others, func(ctx context.Context, id model.GroupID) error {
		// A group that cannot be read is only evidence that is missing.
		_, _ = s.Store.List(ctx, id, feed.ListOptions{MaxAge: time.Hour})
		return nil
	})
	for _, id := range others {
		history.Add(slices.DeleteFunc(slices.Clone(s.Store.Group(id).Tasks), func(t *model.Task) bool { return !projects[t.Project()] }), names)
	}
	return history
}

// Backlogs reads how many tasks are pending in the pools of the pending findings. A pool that will not say is left out.
func (s *Session) Backlogs(ctx context.Context, report *triage.Report) map[string]int {
	const maxPools = 30
	counts := map[string]*int{}
	for _, f := range report.Findings {
		if f.Task.State() == model.Pending && len(counts) < maxPools {
			counts[f.Task.Pool] = new(-1)
		}
	}
	_ = fan.Each(ctx, dependentReaders, slices.Collect(maps.Keys(counts)), func(ctx context.Context, pool string) error {
		if n, err := s.Backlog(ctx, pool); err == nil {
			*counts[pool] = n
		}
		return nil
	})
	backlogs := map[string]int{}
	for pool, n := range counts {
		if *n >= 0 {
			backlogs[pool] = *n
		}
	}
	return backlogs
}

// Deeds are the operations in the journal that reached any of a report's tasks, oldest first.
func (s *Session) Deeds(report *triage.Report) []*journal.Operation {
	const recent = 200
	// A journal that cannot be read is for the journal's own commands to report.
	operations, _ := journal.List(s.Journal(), journal.Query{RootURL: s.Identity().RootURL, Limit: recent}, s.Now())
	slices.Reverse(operations)
	return slices.DeleteFunc(operations, func(op *journal.Operation) bool {
		return !slices.ContainsFunc(op.Steps, func(step *action.Step) bool { return report.Graph.Task(step.Task.ID) != nil })
	})
}
