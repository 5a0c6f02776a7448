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
}

var noHookScopes = hookScopes{}

func (c *offerCache) hookScopes() hookScopes {
	if known := c.scopes.Load(); known != nil {
		return *known
	}
	return noHookScopes
}

func (c *offerCache) note(id model.GroupID, offer *intree.Offer) {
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
		insists := selection.Verb == model.Retrigger || selection.Prefer == action.ByHook || selection.Late
		if offer != nil && insists && model.IsOutage(offer.Problem) {
			return offer.Problem
		}
	}
	if slices.Contains(action.GuardsOf(selection.Verb), action.AlreadyRequested) && !selection.Late {
		selection.Requested, err = s.requested(ctx, selection.Verb)
	}
	return err
}

// readOffers gives an entry for each group, which is nil if it has no actions.
func (s *Session) readOffers(ctx context.Context, groups []model.GroupID) (map[model.GroupID]*intree.Offer, error) {
	var mu sync.Mutex
	offers := map[model.GroupID]*intree.Offer{}
	err := fan.Each(ctx, groupReaders, slices.Compact(slices.Sorted(slices.Values(groups))), func(ctx context.Context, id model.GroupID) error {
		offer, err := s.readOffer(ctx, id)
		if err != nil {
			offer = &intree.Offer{Problem: fmt.Errorf("its group's actions cannot be read: %w", err)}
		}
		if ctx.Err() == nil && !model.IsOutage(err) {
			s.offers.note(id, offer)
			s.changed()
		}
		mu.Lock()
		defer mu.Unlock()
		offers[id] = offer
		return ctx.Err()
	})
	return offers, err
}

// readOffer takes the file from the last run of the task that has the group's id.
func (s *Session) readOffer(ctx context.Context, id model.GroupID) (*intree.Offer, error) {
	decision := model.TaskID(id)
	statuses, err := s.o.Deployment.Statuses(ctx, []model.TaskID{decision})
	if err != nil || len(statuses) == 0 || len(statuses[0].Runs) == 0 {
		return nil, err
	}
	content, err := s.o.Deployment.OpenArtifact(ctx, decision, len(statuses[0].Runs)-1, intree.Artifact)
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
	vouching, err := s.scopesOf(ctx, decision)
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
