package session

import (
	"context"
	"maps"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/feed"
	"taskdeck/model/internal/fan"
	"taskdeck/model/journal"
)

const (
	// A listing this recent is taken as the present, so that a preview asked for
	// while a group loads does not list it twice.
	justListed = time.Second
	// The rest of a marked task's group only informs guards, and may be older.
	recentlyListed = 5 * time.Minute
)

// Preview is a plan with the session that made it, which alone can carry it out.
type Preview struct {
	*action.Plan
	Choice Choice
	// Hidden and Unmatched count what the projects and the filter left out.
	Hidden, Unmatched int
	// Nearsighted is true if dependents were not looked for everywhere, so the
	// consequences may be more.
	Nearsighted bool
	// Titles name, for a person, the groups that the plan will touch. If it touches none, they are those of its tasks.
	Titles []string
	// Rivals are the reruns that still wait to start tasks which this cancel is meant to stop.
	Rivals []Rival
	// Resumes is the operation that this plan goes on with, if any.
	Resumes *journal.Operation

	session *Session
	// outside are the tasks that the filter of a group cancel left out.
	outside []model.TaskID
	// titles has the title of every chosen group.
	titles map[model.GroupID]string
	// endedActions are the action tasks of other operations that had ended by the preview.
	endedActions map[model.TaskID]bool
	done         *workDone
}

// Identity says where the plan would run, and as whom.
func (p *Preview) Identity() model.Identity { return p.session.Identity() }

// ReadOnly reports whether the plan can only be looked at.
func (p *Preview) ReadOnly() bool { return p.session.ReadOnly() }

// IsRule reports whether confirming also covers matching tasks that arrive later.
func (p *Preview) IsRule() bool { return action.TraitsOf(p.Verb).Stops && len(p.Choice.Groups) > 0 }

// Settings are the parts of a plan that can change without reading anything again.
type Settings struct {
	// Lifted are the guards to lift.
	Lifted []action.Reason
	// Parameters are the verb's. One that is left out has its default.
	Parameters action.Parameters
	// Seal, Times and Priority show and set the parameters of those names.
	Seal     bool
	Times    int
	Priority model.Priority

	shown releasedFields
}

// Settings returns those that the plan was made with.
func (p *Preview) Settings() Settings {
	return Settings{p.Lifted, p.Parameters, p.Seal, p.Times, p.Priority, releasedFields{p.Seal, p.Times, p.Priority}}
}

// With returns the preview planned anew with other settings. It reads nothing.
// A resumed operation keeps those on record.
func (p *Preview) With(settings Settings) *Preview {
	if p.Resumes != nil {
		return p
	}
	next, selection := *p, p.Selection
	selection.Parameters = settings.withReleasedFields(p.Priority)
	next.Plan = action.NewPlan(selection, settings.Lifted)
	next.Titles = next.touchedTitles()
	return &next
}

// Lifting returns the preview with exactly these guards lifted.
func (p *Preview) Lifting(guards []action.Reason) *Preview {
	settings := p.Settings()
	settings.Lifted = guards
	return p.With(settings)
}

// Preview reads the held scopes and the chosen tasks afresh, and plans. It
// sends no change.
func (s *Session) Preview(ctx context.Context, verb model.Verb, c Choice) (*Preview, error) {
	return s.PreviewWith(ctx, verb, c, Settings{})
}

// PreviewWith is Preview and With in one, and plans only once.
func (s *Session) PreviewWith(ctx context.Context, verb model.Verb, c Choice, settings Settings) (*Preview, error) {
	if c.Route == action.ByHook && !action.Hookable(verb) {
		return nil, model.Faultf(model.BadUsage, "no in-tree action can %s", verb)
	}
	defer s.Store.Hold(c.GroupsOf()...)()
	if err := s.prepare(ctx, c); err != nil {
		return nil, err
	}
	var groups map[model.GroupID]*feed.Group
	var holdings model.Holdings
	err := fan.Each(ctx, 2, []func(context.Context) error{
		func(ctx context.Context) (err error) { holdings, err = s.ReadHoldings(ctx); return err },
		func(ctx context.Context) (err error) { groups, err = s.readChoice(ctx, c); return err },
	}, func(ctx context.Context, read func(context.Context) error) error { return read(ctx) })
	if err != nil {
		return nil, err
	}
	// As listed, tasks lie side by side in memory, so they are planned in that order and sorted meanwhile.
	chosen, sorted := s.pickUnsorted(c, groups), make(chan []int32, 1)
	go func() { sorted <- attentionOrder(chosen.Targets) }()
	p := &Preview{Choice: c, Hidden: chosen.Hidden, Unmatched: len(chosen.Unmatched), outside: chosen.Unmatched, session: s}
	selection := action.Selection{Verb: verb, Targets: chosen.Targets, Named: c.Named(), Holdings: holdings, Prefer: c.Route}
	if err := s.addOffers(ctx, &selection); err != nil {
		return nil, err
	}
	if p.Nearsighted, err = s.surround(ctx, &selection, c, groups); err != nil {
		return nil, err
	}
	if err := p.addClaims(ctx, &selection); err != nil {
		return nil, err
	}
	selection.Parameters = settings.withReleasedFields("")
	p.Plan = action.NewPlan(selection, settings.Lifted)
	p.describe()
	order := <-sorted
	p.Targets, p.Steps = arranged(p.Targets, order), arranged(p.Steps, order)
	return p, nil
}

// relist makes a group cancel's selection anew, with the scopes that were previewed.
func (p *Preview) relist(ctx context.Context) (action.Selection, error) {
	groups, err := p.session.list(ctx, p.Choice.Groups, 0)
	if err != nil {
		return action.Selection{}, err
	}
	selection := p.Selection
	selection.Targets = p.session.pick(p.Choice.keeping(p.Steps), groups).Targets
	_, err = p.session.surround(ctx, &selection, p.Choice, groups)
	return selection, err
}

// readChoice reads the chosen groups and tasks. Guards look at the rest of a
// task's group, so for a selection it is listed too.
func (s *Session) readChoice(ctx context.Context, c Choice) (map[model.GroupID]*feed.Group, error) {
	groups, err := s.list(ctx, c.Groups, justListed)
	if err != nil {
		return nil, err
	}
	s.Store.Add(s.latest(c.Tasks)...)
	single := map[model.GroupID][]model.TaskID{}
	for _, task := range c.Tasks {
		if groups[task.GroupID] == nil {
			single[task.GroupID] = append(single[task.GroupID], task.ID)
		}
	}
	ids := slices.Sorted(maps.Keys(single))
	var maxAge time.Duration
	if !c.Named() {
		maxAge = justListed
		if _, err := s.list(ctx, ids, recentlyListed); err != nil {
			return nil, err
		}
	}
	err = fan.Each(ctx, groupReaders, ids, func(ctx context.Context, id model.GroupID) error {
		return s.Store.Reread(ctx, id, single[id], maxAge)
	})
	for _, id := range ids {
		groups[id] = s.Store.Group(id)
	}
	return groups, err
}
