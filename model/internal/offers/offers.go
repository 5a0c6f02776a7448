// Package offers reads the in-tree actions that groups offer through hooks. A group's offer is the actions in its actions.json.
package offers

import (
	"context"
	"fmt"
	"io"
	"maps"
	"sync"
	"sync/atomic"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/feed"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
	"taskdeck/model/internal/roles"
	"taskdeck/model/internal/runlog"
	"taskdeck/model/intree"
	"taskdeck/model/scope"
)

const groupsReadAtOnce = 4

// Deployment is the part of Taskcluster that a Reader uses.
type Deployment interface {
	runlog.Queue
	ExpandScopes(ctx context.Context, scopes []string) ([]string, error)
}

// hookScopes has, for each group, the scope that triggers each verb's hook. It has only hooks that are offered for a task without tags.
type hookScopes = map[model.GroupID]map[model.Verb]string

// Reader reads offers, and remembers the scopes of their hooks. It is safe for concurrent use.
type Reader struct {
	deployment Deployment
	store      *feed.Store
	roles      *roles.Cache
	changed    func()
	lastGraph  atomic.Pointer[groupGraph]

	mu sync.Mutex
	// scopes is replaced whole, so that HookScopes can share it.
	scopes hookScopes
	// unfinished has the decision task's status for each offer that was read before the task completed. A decision task uploads actions.json
	// as it ends, so the offer must then be read again.
	unfinished map[model.GroupID]model.Status
}

// New makes a Reader that calls changed whenever it has read an offer.
func New(deployment Deployment, store *feed.Store, roles *roles.Cache, changed func()) *Reader {
	return &Reader{deployment: deployment, store: store, roles: roles, changed: changed, scopes: hookScopes{}, unfinished: map[model.GroupID]model.Status{}}
}

// HookScopes returns the scope that triggers each verb's hook, for the groups whose offers have been read. An offer is forgotten
// as out of date if its decision task ended after the read. The caller must not change the result.
func (r *Reader) HookScopes() map[model.GroupID]map[model.Verb]string {
	r.mu.Lock()
	defer r.mu.Unlock()
	for id, asRead := range r.unfinished {
		decision := r.store.Group(id).Task(id.AsTask())
		if decision != nil && decision.State().Resolved() && decision.After(&asRead) {
			r.scopes = maps.Clone(r.scopes)
			delete(r.scopes, id)
			delete(r.unfinished, id)
		}
	}
	return r.scopes
}

// remember stores the scopes of a group's hooks. decision is nil if the group has no decision task.
func (r *Reader) remember(id model.GroupID, offer *intree.Offer, decision *model.Status) {
	scopes := map[model.Verb]string{}
	for _, verb := range model.Verbs() {
		if hook := offer.ForTask(verb, nil); hook != nil && hook.Refusal == nil {
			scopes[verb] = hook.Hook.Required().Scope
		}
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.scopes = maps.Clone(r.scopes)
	r.scopes[id] = scopes
	delete(r.unfinished, id)
	if decision != nil && decision.State() != model.Completed {
		r.unfinished[id] = *decision
	}
}

// Read reads the offer of each group. A group without actions has a nil entry, and one whose actions cannot be read has an offer with a
// Problem. The only error that it returns is the context's.
func (r *Reader) Read(ctx context.Context, groups []model.GroupID) (map[model.GroupID]*intree.Offer, error) {
	return fan.Map(ctx, groupsReadAtOnce, lists.SortedSet(groups), func(ctx context.Context, id model.GroupID) (*intree.Offer, error) {
		var offer *intree.Offer
		decision, err := r.readDecision(ctx, id)
		if err == nil {
			offer, err = r.readOffer(ctx, decision)
		}
		if err != nil {
			offer = &intree.Offer{Problem: fmt.Errorf("its group's actions cannot be read: %w", err)}
		}
		if ctx.Err() == nil && !model.IsOutage(err) {
			r.remember(id, offer, decision)
			r.changed()
		}
		return offer, ctx.Err()
	})
}

// readDecision reads the status of the decision task, which has the group's id. It returns nil if there is no such task.
func (r *Reader) readDecision(ctx context.Context, id model.GroupID) (*model.Status, error) {
	statuses, err := r.deployment.Statuses(ctx, []model.TaskID{id.AsTask()})
	if err != nil || len(statuses) == 0 {
		return nil, err
	}
	return &statuses[0], nil
}

// readOffer reads actions.json from the last run of a decision task.
func (r *Reader) readOffer(ctx context.Context, decision *model.Status) (*intree.Offer, error) {
	if decision == nil || len(decision.Runs) == 0 {
		return nil, nil
	}
	content, err := r.deployment.OpenArtifact(ctx, decision.ID, len(decision.Runs)-1, intree.Artifact)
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
	decisionScopes, err := r.scopesOf(ctx, decision.ID)
	if err != nil {
		return nil, err
	}
	return intree.Parse(data, decisionScopes)
}

// scopesOf expands a task's scopes. If the user may not call the auth service for that, the scopes are expanded locally from the roles.
func (r *Reader) scopesOf(ctx context.Context, id model.TaskID) (scope.Set, error) {
	definitions, err := r.deployment.Definitions(ctx, []model.TaskID{id})
	if err != nil {
		return scope.Set{}, err
	}
	unexpanded := definitions[id].Scopes
	expanded, err := r.deployment.ExpandScopes(ctx, unexpanded)
	if model.IsFault(err, model.MissingScopes) {
		if roles, err := r.roles.Get(ctx); err == nil {
			return roles.Expand(unexpanded...), nil
		}
	}
	return scope.NewSet(expanded...), err
}

// AddTo sets a selection's Offers, for the groups in which a task may be changed through a hook. It then checks the task names in an
// action's input, and adds what the plan needs from the group's task graph.
func (r *Reader) AddTo(ctx context.Context, selection *action.Selection) (err error) {
	if selection.Offers, err = r.Read(ctx, selection.HookGroups()); err != nil {
		return err
	}
	// If the plan depends on a hook, an outage is an error. The plan would otherwise treat the group as having no hooks.
	needsHook := action.TraitsOf(selection.Verb).Hooks != action.HookIfDenied || selection.Prefer == action.ByHook || selection.Late
	for _, offer := range selection.Offers {
		if offer != nil && needsHook && model.IsOutage(offer.Problem) {
			return offer.Problem
		}
	}
	if err := r.checkTaskNames(ctx, selection); err != nil {
		return err
	}
	return r.addGraphFacts(ctx, selection)
}
