package session

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/feed"
	"taskdeck/model/internal/fan"
)

const (
	// A listing this recent is taken as the present, so that a preview asked for
	// while a group loads does not list it twice.
	justListed = time.Second
	// The rest of a marked task's group only informs guards, and may be older.
	recentlyListed   = 5 * time.Minute
	dependentReaders = 8
)

// Preview is a plan with the session that made it, which alone can carry it out.
type Preview struct {
	*action.Plan
	Choice Choice
	// Hidden and Unmatched count what the projects and the filter left out.
	Hidden, Unmatched int

	session *Session
}

// Identity says where the plan would run, and as whom.
func (p *Preview) Identity() model.Identity { return p.session.Identity() }

// ReadOnly reports whether the plan can only be looked at.
func (p *Preview) ReadOnly() bool { return p.session.ReadOnly() }

// IsRule reports whether confirming also covers matching tasks that arrive later.
func (p *Preview) IsRule() bool { return p.Verb == model.Cancel && len(p.Choice.Groups) > 0 }

// Lifting returns the preview with exactly these guards lifted. It reads nothing.
func (p *Preview) Lifting(guards []action.Reason) *Preview {
	next := *p
	next.Plan = action.NewPlan(p.Selection, guards)
	return &next
}

// Preview reads the held scopes and the chosen tasks afresh, and plans. It
// sends no change.
func (s *Session) Preview(ctx context.Context, verb model.Verb, c Choice) (*Preview, error) {
	var groups map[model.GroupID]*feed.Group
	var holdings model.Holdings
	err := fan.Each(ctx, 2, []func(context.Context) error{
		func(ctx context.Context) (err error) { holdings, err = s.ReadHoldings(ctx); return err },
		func(ctx context.Context) (err error) { groups, err = s.readChoice(ctx, c); return err },
	}, func(ctx context.Context, read func(context.Context) error) error { return read(ctx) })
	if err != nil {
		return nil, err
	}
	chosen := s.pick(c, groups)
	selection := action.Selection{Verb: verb, Targets: chosen.Targets, Named: c.Named(), Holdings: holdings}
	if err := s.surround(ctx, &selection, c, groups); err != nil {
		return nil, err
	}
	return &Preview{
		Plan: action.NewPlan(selection, nil), Choice: c,
		Hidden: chosen.Hidden, Unmatched: chosen.Unmatched, session: s,
	}, nil
}

// relist makes a group cancel's selection anew, with the scopes that were previewed.
func (p *Preview) relist(ctx context.Context) (action.Selection, error) {
	groups, err := p.session.list(ctx, p.Choice.Groups, 0)
	if err != nil {
		return action.Selection{}, err
	}
	selection := p.Selection
	selection.Targets = p.session.pick(p.Choice, groups).Targets
	return selection, p.session.surround(ctx, &selection, p.Choice, groups)
}

// readChoice reads the chosen groups and tasks. Guards look at the rest of a
// task's group, so for a selection it is listed too.
func (s *Session) readChoice(ctx context.Context, c Choice) (map[model.GroupID]*feed.Group, error) {
	groups, err := s.list(ctx, c.Groups, justListed)
	if err != nil {
		return nil, err
	}
	s.Store.Add(c.Tasks...)
	single := map[model.GroupID][]model.TaskID{}
	for _, task := range c.Tasks {
		if groups[task.GroupID] == nil {
			single[task.GroupID] = append(single[task.GroupID], task.ID)
		}
	}
	ids := slices.Sorted(maps.Keys(single))
	if !c.Named() {
		if _, err := s.list(ctx, ids, recentlyListed); err != nil {
			return nil, err
		}
	}
	err = fan.Each(ctx, groupReaders, ids, func(ctx context.Context, id model.GroupID) error {
		return s.Store.Reread(ctx, id, single[id])
	})
	for _, id := range ids {
		groups[id] = s.Store.Group(id)
	}
	return groups, err
}

// surround gives a selection its graph: the groups, and what the targets depend
// on and are needed by elsewhere.
func (s *Session) surround(ctx context.Context, selection *action.Selection, c Choice, groups map[model.GroupID]*feed.Group) error {
	graph := model.NewGraph(len(selection.Targets))
	for _, id := range slices.Sorted(maps.Keys(groups)) {
		graph.Add(groups[id].Tasks...)
	}
	for _, target := range selection.Targets {
		graph.Add(target.Task)
	}
	selection.Graph, selection.Now = graph, s.Now()
	if err := s.addDependencies(ctx, selection, c); err != nil {
		return err
	}
	return s.addDependents(ctx, selection)
}

// addDependencies reads the dependencies that a fresh listing did not cover.
func (s *Session) addDependencies(ctx context.Context, selection *action.Selection, c Choice) error {
	var unknown, stale []model.TaskID
	seen := map[model.TaskID]bool{}
	for _, target := range selection.Targets {
		seen[target.Task.ID] = true
	}
	for _, target := range selection.Targets {
		task := target.Task
		if !action.Possible(selection.Verb, &task.Status, selection.Now) ||
			selection.Verb == model.Cancel && task.Requires != model.AllResolved {
			continue
		}
		for _, id := range task.Dependencies {
			switch known := selection.Graph.Task(id); {
			case seen[id]:
			case known == nil:
				unknown = append(unknown, id)
			case !slices.Contains(c.Groups, known.GroupID):
				stale = append(stale, id)
			}
			seen[id] = true
		}
	}
	tasks, err := s.o.Deployment.Tasks(ctx, unknown)
	if err != nil {
		return err
	}
	selection.Graph.Add(tasks...)
	statuses, err := s.o.Deployment.Statuses(ctx, stale)
	selection.Graph.Apply(statuses...)
	s.Store.Apply(statuses...)
	return err
}

// addDependents looks in other groups for the few tasks whose guards depend on that.
func (s *Session) addDependents(ctx context.Context, selection *action.Selection) error {
	if selection.Verb != model.Rerun || selection.Named {
		return nil
	}
	var ask []model.TaskID
	for _, step := range action.NewPlan(*selection, nil).Steps {
		task := step.Task
		lonelyMaker := task.MakesTasks() && task.HasStarted() && len(selection.Graph.Dependents(task.ID)) == 0
		if lonelyMaker && action.Possible(model.Rerun, &task.Status, selection.Now) || slices.Contains(step.Guards, action.PassedElsewhere) {
			ask = append(ask, task.ID)
		}
	}
	var mu sync.Mutex
	return fan.Each(ctx, dependentReaders, ask, func(ctx context.Context, id model.TaskID) error {
		dependents, err := s.o.Deployment.Dependents(ctx, id)
		if model.IsFault(err, model.MissingScopes) {
			// The group's own listing is then all that there is to go by.
			return nil
		}
		mu.Lock()
		defer mu.Unlock()
		selection.Graph.Add(dependents...)
		return err
	})
}
