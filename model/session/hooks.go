package session

import (
	"context"
	"fmt"
	"io"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/feed"
	"taskdeck/model/internal/fan"
	"taskdeck/model/intree"
	"taskdeck/model/scope"
)

type hookScopes = map[model.GroupID]map[model.Verb]string

// offerCache has what is known of groups' in-tree actions. The zero value is empty.
type offerCache struct {
	mu sync.Mutex
	// scopes is replaced whole, so that Holdings can share it.
	scopes atomic.Pointer[hookScopes]
	// unfinished has the status of each decision task that had not completed when its
	// actions were read. It publishes them as it ends, so what is known lasts until it moves on.
	unfinished map[model.GroupID]model.Status
}

var noHookScopes = hookScopes{}

func (c *offerCache) hookScopes() hookScopes {
	if known := c.scopes.Load(); known != nil {
		return *known
	}
	return noHookScopes
}

// note takes a group's offer, and the status of its decision task if it has one.
func (c *offerCache) note(id model.GroupID, offer *intree.Offer, decision *model.Status) {
	scopes := map[model.Verb]string{}
	for _, verb := range model.Verbs() {
		if hook := offer.ForTask(verb, nil); hook != nil && hook.Refusal == nil {
			scopes[verb] = hook.Hook.Required().Scope
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	all := maps.Clone(c.hookScopes())
	all[id] = scopes
	c.scopes.Store(&all)
	delete(c.unfinished, id)
	if decision != nil && decision.State() != model.Completed {
		if c.unfinished == nil {
			c.unfinished = map[model.GroupID]model.Status{}
		}
		c.unfinished[id] = *decision
	}
}

// forgetOutdated drops the offers of the decision tasks that the store has since seen move on.
func (c *offerCache) forgetOutdated(store *feed.Store) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for id, then := range c.unfinished {
		decision := store.Group(id).Task(id.AsTask())
		if decision == nil || !decision.State().Resolved() || !decision.After(&then) {
			continue
		}
		all := maps.Clone(c.hookScopes())
		delete(all, id)
		c.scopes.Store(&all)
		delete(c.unfinished, id)
	}
}

// LearnHooks reads the groups' actions, where that could change what Holdings says
// of them. After a failure they stay unknown, and a preview will say why.
func (s *Session) LearnHooks(ctx context.Context, groups ...model.GroupID) {
	holdings := s.Holdings()
	if !holdings.MayTrigger() {
		return
	}
	_, _ = s.readOffers(ctx, slices.DeleteFunc(slices.Clone(groups), func(id model.GroupID) bool { return holdings.Hooks[id] != nil }))
}

// addOffers reads the actions of the groups in which a task may take the hook route.
func (s *Session) addOffers(ctx context.Context, selection *action.Selection) (err error) {
	if selection.Offers, err = s.readOffers(ctx, selection.HookGroups()); err != nil {
		return err
	}
	// Where only a hook will do, a failure that may pass must not decide the plan.
	for _, offer := range selection.Offers {
		insists := action.TraitsOf(selection.Verb).Hooks == action.HookFirst || selection.Prefer == action.ByHook || selection.Late
		if offer != nil && insists && model.IsOutage(offer.Problem) {
			return offer.Problem
		}
	}
	return s.addRetriggerable(ctx, selection)
}

// readOffers gives an entry for each group, which is nil if it has no actions.
func (s *Session) readOffers(ctx context.Context, groups []model.GroupID) (map[model.GroupID]*intree.Offer, error) {
	var mu sync.Mutex
	offers := map[model.GroupID]*intree.Offer{}
	err := fan.Each(ctx, groupReaders, slices.Compact(slices.Sorted(slices.Values(groups))), func(ctx context.Context, id model.GroupID) error {
		var offer *intree.Offer
		decision, err := s.readDecision(ctx, id)
		if err == nil {
			offer, err = s.readOffer(ctx, decision)
		}
		if err != nil {
			offer = &intree.Offer{Problem: fmt.Errorf("its group's actions cannot be read: %w", err)}
		}
		if ctx.Err() == nil && !model.IsOutage(err) {
			s.offers.note(id, offer, decision)
			s.changed()
		}
		mu.Lock()
		defer mu.Unlock()
		offers[id] = offer
		return ctx.Err()
	})
	return offers, err
}

// readDecision reads the status of the task that has the group's id, which is nil if there is none.
func (s *Session) readDecision(ctx context.Context, id model.GroupID) (*model.Status, error) {
	statuses, err := s.o.Deployment.Statuses(ctx, []model.TaskID{id.AsTask()})
	if err != nil || len(statuses) == 0 {
		return nil, err
	}
	return &statuses[0], nil
}

// readOffer takes the file from the last run of a decision task.
func (s *Session) readOffer(ctx context.Context, decision *model.Status) (*intree.Offer, error) {
	if decision == nil || len(decision.Runs) == 0 {
		return nil, nil
	}
	content, err := s.o.Deployment.OpenArtifact(ctx, decision.ID, len(decision.Runs)-1, intree.Artifact)
	if model.IsFault(err, model.NotFound) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer content.Close()
	data, err := io.ReadAll(io.LimitReader(content, intree.MaxFile+1))
	if err != nil {
		return nil, err
	}
	vouching, err := s.scopesOf(ctx, decision.ID)
	if err != nil {
		return nil, err
	}
	return intree.Parse(data, vouching)
}

// scopesOf expands a task's scopes, from the roles if the auth service will not.
func (s *Session) scopesOf(ctx context.Context, id model.TaskID) (scope.Set, error) {
	definitions, err := s.o.Deployment.Definitions(ctx, []model.TaskID{id})
	if err != nil {
		return scope.Set{}, err
	}
	own := definitions[id].Scopes
	expanded, err := s.o.Deployment.ExpandScopes(ctx, own)
	if model.IsFault(err, model.MissingScopes) {
		if roles, err := s.Roles(ctx); err == nil {
			return roles.Expand(own...), nil
		}
	}
	return scope.NewSet(expanded...), err
}
