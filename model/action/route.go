package action

import (
	"errors"
	"fmt"
	"slices"

	"taskdeck/model"
	"taskdeck/model/intree"
)

// Route is the way by which an action reaches a task.
type Route string

// The routes.
const (
	// ByQueue is a call of the task's own.
	ByQueue Route = "queue"
	// ByGroup is one call that cancels a sealed group.
	ByGroup Route = "group"
	// ByHook triggers one of the group's in-tree actions, whose task does the work.
	ByHook Route = "hook"
)

// Hookable reports whether an in-tree action can do the verb.
func Hookable(verb model.Verb) bool {
	return verb == model.Rerun || verb == model.Cancel || verb == model.Retrigger
}

var (
	errLate      = errors.New("it arrived after the preview, and a hook is triggered only as previewed")
	errOtherHook = errors.New("its group's actions have changed since the preview")
	errSealed    = errors.New("its group is sealed, so it takes no action task")
	errNotFailed = errors.New("a rerun action takes only a task that has failed")
)

// HookGroups lists the groups whose actions a plan needs in Offers.
func (sel *Selection) HookGroups() (groups []model.GroupID) {
	if !Hookable(sel.Verb) {
		return nil
	}
	wanted, verdicts := map[model.GroupID]bool{}, sel.verdicts()
	for _, target := range sel.Targets {
		id := target.Task.GroupID
		switch earlier := target.Earlier; {
		case wanted[id]:
			continue
		case earlier != nil:
			wanted[id] = earlier.Route == ByHook && earlier.Open() && !earlier.Handed()
		case !sel.Late:
			step := verdicts.like(target.Task)
			if step == nil {
				step = &Step{Task: target.Task}
				verdicts.judge(step)
			}
			if sel.wantsHook(step) {
				wanted[id] = true
			}
		}
		if wanted[id] {
			groups = append(groups, id)
		}
	}
	return groups
}

// wantsHook reports whether the step would go through a hook, if its group had one.
func (sel *Selection) wantsHook(step *Step) bool {
	return Hookable(sel.Verb) && sel.Prefer != ByQueue && step.Route != ByGroup &&
		(sel.Prefer == ByHook || sel.Verb == model.Retrigger || step.Access == model.AccessDenied)
}

// chooseHooks gives the hook route to the steps that take it. Each has been judged for the queue.
func (p *planner) chooseHooks() {
	if len(p.Offers) == 0 && (p.Prefer != ByHook || !Hookable(p.Verb)) {
		return
	}
	together := p.groupHooks()
	for i, step := range p.Steps {
		task := step.Task
		offer := p.Offers[task.GroupID]
		switch earlier, all := p.Targets[i].Earlier, together[task.GroupID]; {
		case earlier != nil && earlier.Route == ByHook:
			p.keepHook(step, earlier, offer)
		case earlier != nil || step.Route == ByGroup:
		case all != nil:
			p.takeHook(step, all)
		case p.wantsHook(step):
			p.tryHook(step, offer)
		}
	}
}

func (p *planner) takeHook(step *Step, action *intree.Action) {
	step.Route, step.Offered, step.Needs = ByHook, action, new(action.Hook.Required())
	step.judgeAccess(p.Verb, p.Holdings)
}

// tryHook falls back on the queue's verdict, unless the hook was asked for. A
// retrigger does not fall back from a hook that exists: a raw copy breaks Chain of Trust.
func (p *planner) tryHook(step *Step, offer *intree.Offer) {
	step.Offered = offer.ForTask(p.Verb, step.Task.Tags)
	insists := p.Prefer == ByHook || p.Verb == model.Retrigger && step.Offered != nil
	switch step.NoHook = p.obstacle(step, offer); {
	case step.Offered == nil && step.NoHook == nil && insists:
		step.NoHook, step.stranded = fmt.Errorf("its group offers no %s hook for it", p.Verb), true
	case step.Offered == nil || step.NoHook != nil:
		step.stranded = insists
	case insists || p.mayTrigger(step.Offered):
		p.takeHook(step, step.Offered)
	}
}

func (p *planner) obstacle(step *Step, offer *intree.Offer) error {
	switch action := step.Offered; {
	case offer != nil && offer.Problem != nil:
		return offer.Problem
	case p.Late:
		return errLate
	case action == nil:
		return nil
	case action.Refusal != nil:
		return action.Refusal
	case p.Groups[step.Task.GroupID].Seal == model.Sealed:
		return errSealed
	case p.Verb == model.Rerun && !model.Rerun.Fits(step.Task.State()):
		return errNotFailed
	default:
		return action.Takes(p.Times)
	}
}

func (p *planner) mayTrigger(action *intree.Action) bool {
	access, _ := p.Holdings.Check(action.Hook.Required())
	return access != model.AccessDenied
}

// keepHook holds a resumed step to the hook that was confirmed.
func (p *planner) keepHook(step, earlier *Step, offer *intree.Offer) {
	action := offer.ForTask(p.Verb, step.Task.Tags)
	if earlier.Offered.OnGroup() {
		action = offer.CancelAll()
	}
	if action == nil || action.Hook != earlier.Offered.Hook || action.Refusal != nil || action.Takes(p.Times) != nil {
		action, step.NoHook, step.stranded = earlier.Offered, errOtherHook, true
	}
	p.takeHook(step, action)
}

// groupHooks picks the whole groups that one trigger of cancel-all is to stop.
func (p *planner) groupHooks() map[model.GroupID]*intree.Action {
	if p.Verb != model.Cancel || p.joining != nil {
		return p.joining
	}
	chosen, entangled := map[model.GroupID]*intree.Action{}, p.entangled()
	for i, step := range p.Steps {
		id := step.Task.GroupID
		action, group := p.Offers[id].CancelAll(), p.Groups[id]
		switch earlier := p.Targets[i].Earlier; {
		case action == nil || action.Refusal != nil:
		case earlier != nil && earlier.Open() && earlier.together() && !earlier.Handed() && earlier.Offered != nil && earlier.Offered.Hook == action.Hook:
			chosen[id] = action
		case p.Late || !group.Whole || group.Seal == model.Sealed || entangled[id]:
		case p.wantsHook(step) && p.unfit(&step.Task.Status, p.Now) == "" && p.mayTrigger(action):
			chosen[id] = action
		}
	}
	return chosen
}

// together reports whether one call covers the step and the rest of its group.
func (s *Step) together() bool { return s.Route == ByGroup || s.Route == ByHook && s.Offered.OnGroup() }

// Handed reports whether the step's hook has been triggered, or may have been. It is then never triggered again.
func (s *Step) Handed() bool {
	return s.Route == ByHook && (s.ActionTask != "" || !s.Unsettled.IsZero())
}

// Triggers is how many action tasks the plan will start.
func (p *Plan) Triggers() (n int) {
	groups := map[model.GroupID]bool{}
	for _, step := range p.Steps {
		if step.Route == ByHook && step.Open() && !step.Handed() && !groups[step.Task.GroupID] {
			n, groups[step.Task.GroupID] = n+1, step.together()
		}
	}
	return n
}

// Payload is what a step's trigger sends.
func (p *Plan) Payload(step *Step) ([]byte, error) {
	force := p.lifts(RetriggerDisabled) && slices.Contains(step.Guards, RetriggerDisabled)
	return step.Offered.Payload(step.Task.GroupID, step.Task.ID, intree.Input{Times: p.Times, Force: force})
}
