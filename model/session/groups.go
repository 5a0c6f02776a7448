package session

import (
	"context"
	"slices"

	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/internal/fan"
	"taskdeck/model/usage"
)

// Settings returns the user's settings. The first call asks git, so keep it out of a screen's update.
func (s *Session) Settings() model.Settings { return s.settings() }

// Me returns the user's addresses, as far as the settings have been read.
func (s *Session) Me() model.Person {
	if me := s.me.Load(); me != nil {
		return *me
	}
	return nil
}

// Superseded returns the live groups of earlier commits: in the pull requests
// that were found or, with none, in all that a search for the projects finds.
func (s *Session) Superseded(ctx context.Context, found []feed.Found, q feed.Query) ([]model.GroupID, error) {
	if len(found) == 0 {
		search := s.Finder.Search(q)
		if err := search.Run(ctx); err != nil {
			return nil, err
		}
		return supersededAmong(search.Groups()), nil
	}
	related, err := s.Finder.PullRequests(ctx, found)
	return supersededAmong(slices.DeleteFunc(s.Store.Summaries(), func(g model.Summary) bool { return !slices.Contains(related, g.ID) })), err
}

// supersededAmong picks the superseded groups.
func supersededAmong(groups []model.Summary) (ids []model.GroupID) {
	for _, group := range groups {
		if group.Superseded {
			ids = append(ids, group.ID)
		}
	}
	return ids
}

// Consumption is what a usage report is made from.
type Consumption struct {
	Tasks []*model.Task
	// Groups are those that were read whole, and Gone counts those that the queue no longer has.
	Groups []model.Summary
	Gone   int

	settings model.Settings
	session  *Session
}

// Consume reads the choice's groups whole. With expiring, one that has gone is counted and no error.
func (s *Session) Consume(ctx context.Context, c Choice, expiring bool) (*Consumption, error) {
	consumed := &Consumption{settings: s.Settings(), session: s}
	defer s.Store.Hold(c.GroupsOf()...)()
	if err := s.prepare(ctx, c); err != nil {
		return nil, err
	}
	listed := make([]*feed.Group, len(c.Groups))
	err := fan.Each(ctx, groupReaders, c.Groups, func(ctx context.Context, id model.GroupID) (err error) {
		listed[slices.Index(c.Groups, id)], err = s.Store.List(ctx, id, feed.ListOptions{MaxAge: recentlyListed})
		if expiring && model.IsFault(err, model.NotFound) {
			return nil
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	groups := map[model.GroupID]*feed.Group{}
	c.Groups = nil
	for _, group := range listed {
		if group == nil {
			consumed.Gone++
			continue
		}
		summary, _ := s.Store.Summary(group.ID)
		groups[group.ID], c.Groups, consumed.Groups = group, append(c.Groups, group.ID), append(consumed.Groups, summary)
	}
	for _, target := range s.pick(c, groups).Targets {
		consumed.Tasks = append(consumed.Tasks, target.Task)
	}
	return consumed, nil
}

// Measure adds up what was consumed in a range of time.
func (c *Consumption) Measure(r usage.Range) usage.Report {
	return usage.Measure(c.Tasks, r, c.settings, c.session.Now())
}

// Currency is the unit of the settings' rates.
func (c *Consumption) Currency() string { return c.settings.Currency }

// Suggest lists projects that are worth searching for.
func (s *Session) Suggest(ctx context.Context) []feed.Suggestion {
	holdings := s.Holdings()
	if !holdings.Known {
		// Without the scopes, the deployment's own lists still serve.
		holdings, _ = s.ReadHoldings(ctx)
	}
	return s.Finder.Suggest(ctx, holdings.Scopes.List())
}

// Mark pins, forgets or unmarks the groups that references name or lie in.
func (s *Session) Mark(ctx context.Context, refs []model.Ref, mark model.Mark) ([]model.GroupID, error) {
	found, err := s.Finder.Resolve(ctx, refs)
	if err != nil {
		return nil, err
	}
	ids := feed.GroupIDs(found)
	if _, err := s.list(ctx, ids, recentlyListed); err != nil {
		return nil, err
	}
	return ids, s.Store.Mark(ids, mark)
}
