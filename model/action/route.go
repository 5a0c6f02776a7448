package action

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
	"taskdeck/model/intree"
)

// Route is the way by which a change reaches a task.
type Route string

// The routes.
const (
	// ByQueue is one call to the queue for each task.
	ByQueue Route = "queue"
	// ByGroup is one call that cancels a sealed group.
	ByGroup Route = "group"
	// ByHook triggers one of the group's in-tree actions, whose task does the work.
	ByHook Route = "hook"
)

var (
	errArrivedAfterPreview = errors.New("it arrived after the preview, and a hook is triggered only as previewed")
	errActionsChanged      = errors.New("its group's actions have changed since the preview")
	errSealed              = errors.New("its group is sealed, so it takes no action task")
)

// Obstacle says why a group is cancelled task by task although sealing was asked for.
type Obstacle uint8

// The obstacles.
const (
	// PartOfGroup means that some of the group's tasks are not selected.
	PartOfGroup Obstacle = iota + 1
	// OldQueue is a deployment before v48, which cannot seal groups.
	OldQueue
	// NoGroupScopes means that the scopes to seal and to cancel the group are not both known to be held.
	NoGroupScopes
	// OrderMatters means that selected tasks in this group and another must be cancelled in a certain order.
	OrderMatters
)

// chooseSeals decides which groups are sealed and cancelled in one call, and gives their steps the route ByGroup.
func (p *planner) chooseSeals() {
	if !asksToSeal(p.Parameters) {
		return
	}
	p.Unsealed = map[model.GroupID]Obstacle{}
	members := lists.GroupBy(p.Steps, groupOfStep)
	needsOrder := p.groupsNeedingOrder()
	for _, id := range slices.Sorted(maps.Keys(members)) {
		needs := model.CancelGroup.Required(&members[id][0].Task.Status)
		switch access, _ := p.Holdings.Check(needs); {
		case !p.Groups[id].Whole:
			p.Unsealed[id] = PartOfGroup
		case p.Groups[id].Seal == model.Unsealable:
			p.Unsealed[id] = OldQueue
		case access != model.AccessAllowed:
			p.Unsealed[id] = NoGroupScopes
		case needsOrder[id]:
			p.Unsealed[id] = OrderMatters
		default:
			p.Seals = append(p.Seals, id)
			for _, step := range members[id] {
				step.Route, step.Needs = ByGroup, &needs
			}
		}
	}
}

// groupsNeedingOrder returns the groups that must be cancelled task by task. Cancelling a dependency can start an all-resolved task, so
// that task must be cancelled first. If the two are in different groups, cancelling whole groups cannot keep that order.
func (p *planner) groupsNeedingOrder() map[model.GroupID]bool {
	groups := map[model.GroupID]bool{}
	for _, step := range p.Steps {
		if !startsOnCancel(p.Graph, step.Task, p.Now) {
			continue
		}
		for _, id := range step.Task.Dependencies {
			if other := p.steps[id]; other != nil && other.Task.GroupID != step.Task.GroupID && !other.Task.State().Resolved() {
				groups[other.Task.GroupID], groups[step.Task.GroupID] = true, true
			}
		}
	}
	return groups
}

// HookGroups lists the groups whose in-tree actions must be read into Offers before planning.
func (sel *Selection) HookGroups() (groups []model.GroupID) {
	if sel.verb().Hooks == HookNever {
		return nil
	}
	wanted, access := map[model.GroupID]bool{}, newAccessCache(sel)
	for _, target := range sel.Targets {
		id := target.Task.GroupID
		if !wanted[id] && sel.needsOffer(target, access) {
			wanted[id] = true
			groups = append(groups, id)
		}
	}
	return groups
}

func (sel *Selection) needsOffer(target Target, access accessCache) bool {
	if earlier := target.Earlier; earlier != nil {
		return earlier.awaitsTrigger()
	}
	if sel.Late {
		return false
	}
	step := &Step{Task: target.Task}
	access.judge(step)
	return sel.wantsHook(step)
}

// wantsHook reports whether the step would go through a hook, if its group had one.
func (sel *Selection) wantsHook(step *Step) bool {
	use := sel.verb().Hooks
	mayUseHook := use != HookNever && sel.Prefer != ByQueue && step.Route != ByGroup
	return use == HookOnly || mayUseHook && (sel.Prefer == ByHook || use == HookFirst || step.Access == model.AccessDenied)
}

// actionFor returns the action that does the verb to a task, or nil. For an action on a group, the task is the decision task.
func (sel *Selection) actionFor(task *model.Task) *intree.Action {
	offer, name := sel.Offers[task.GroupID], sel.Parameters.ActionName()
	switch {
	case sel.verb().Hooks != HookOnly:
		return offer.ForTask(sel.Verb, task.Tags)
	case sel.Parameters.ForGroup():
		return offer.GroupAction(name)
	default:
		return offer.TaskAction(name, task.Tags)
	}
}

// chooseHooks decides which steps go through a hook. Each step's Access must already say whether a direct call to the queue is allowed.
func (p *planner) chooseHooks() {
	if len(p.Offers) == 0 && (p.Prefer != ByHook || !Hookable(p.Verb)) {
		return
	}
	cancelAlls := p.cancelAllActions()
	for i, step := range p.Steps {
		task := step.Task
		offer := p.Offers[task.GroupID]
		switch earlier, groupCancelAll := p.Targets[i].Earlier, cancelAlls[task.GroupID]; {
		case earlier != nil && earlier.Route == ByHook:
			p.keepHook(step, earlier, offer)
		case earlier != nil || step.Route == ByGroup:
		case groupCancelAll != nil:
			p.takeHook(step, groupCancelAll)
		case p.wantsHook(step):
			p.tryHook(step, offer)
		}
	}
}

func (p *planner) takeHook(step *Step, action *intree.Action) {
	step.Route, step.Offered, step.Needs = ByHook, action, new(action.Hook.Required())
	step.judgeAccess(p.Verb, p.Holdings)
}

// tryHook gives a step the hook route if it can, and marks the step lacksHook if a required hook cannot be used.
func (p *planner) tryHook(step *Step, offer *intree.Offer) {
	step.Offered = p.actionFor(step.Task)
	hookRequired := p.Prefer == ByHook || p.verb().Hooks == HookOnly || p.verb().Hooks == HookFirst && step.Offered != nil
	step.NoHook = p.whyNoHook(step, offer)
	if p.verb().Hooks == HookOnly {
		// The only scope that this verb needs is the hook's, so access is unknown until takeHook judges it.
		step.Access, step.Missing = model.AccessUnknown, nil
	}
	if step.Offered == nil && step.NoHook == nil && hookRequired {
		step.NoHook = fmt.Errorf("its group offers no %s hook for it", p.ChangeName())
	}
	if step.Offered == nil || step.NoHook != nil {
		step.lacksHook = hookRequired
	} else if hookRequired || p.mayTrigger(step.Offered) {
		p.takeHook(step, step.Offered)
	}
}

// whyNoHook says why the step cannot use a hook. Having no action for the task is not an error here.
func (p *planner) whyNoHook(step *Step, offer *intree.Offer) error {
	switch action := step.Offered; {
	case offer != nil && offer.Problem != nil:
		return offer.Problem
	case p.Late:
		return errArrivedAfterPreview
	case action == nil:
		return nil
	case action.Refusal != nil:
		return action.Refusal
	case p.Groups[step.Task.GroupID].Seal == model.Sealed:
		return errSealed
	case p.verb().AddsRuns && !p.Verb.Fits(step.Task.State()):
		return fmt.Errorf("a %s action takes only a task that has failed", p.Verb)
	case p.verb().Hooks == HookOnly:
		return p.checkInput(action)
	default:
		return action.Takes(p.CallsEach())
	}
}

// mayTrigger is true unless the scopes to trigger the action's hook are known to be missing.
func (p *planner) mayTrigger(action *intree.Action) bool {
	access, _ := p.Holdings.Check(action.Hook.Required())
	return access != model.AccessDenied
}

// keepHook gives a resumed step the hook that was confirmed. If the group no longer offers it on the same terms, the step is skipped.
func (p *planner) keepHook(step, earlier *Step, offer *intree.Offer) {
	action := p.actionFor(step.Task)
	if earlier.Offered.IsCancelAll() || p.sharesTrigger(earlier) {
		action = offer.GroupAction(earlier.Offered.Name)
	}
	stillOffered := action != nil && action.Hook == earlier.Offered.Hook && action.Refusal == nil
	if !stillOffered || !p.sharesTrigger(earlier) && action.Takes(p.CallsEach()) != nil {
		action = earlier.Offered
		step.NoHook, step.lacksHook = errActionsChanged, true
	}
	p.takeHook(step, action)
}

// cancelAllActions returns the cancel-all action of each group that is to be cancelled by one trigger.
func (p *planner) cancelAllActions() map[model.GroupID]*intree.Action {
	if !p.verb().EndsTasks || p.pendingCancelAlls != nil {
		return p.pendingCancelAlls
	}
	chosen, needsOrder := map[model.GroupID]*intree.Action{}, p.groupsNeedingOrder()
	for i, step := range p.Steps {
		id := step.Task.GroupID
		action, group := p.Offers[id].CancelAll(), p.Groups[id]
		earlier := p.Targets[i].Earlier
		awaitsGroupCall := earlier != nil && earlier.Open() && earlier.coveredByGroupCall() && !earlier.HandedToHook()
		switch {
		case action == nil || action.Refusal != nil:
		case awaitsGroupCall && earlier.Offered != nil && earlier.Offered.Hook == action.Hook:
			chosen[id] = action
		case p.Late || !group.Whole || group.Seal == model.Sealed || needsOrder[id]:
		case p.wantsHook(step) && p.Possible(&step.Task.Status) && p.mayTrigger(action):
			chosen[id] = action
		}
	}
	return chosen
}
