package action

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/document"
	"taskdeck/model/internal/lists"
	"taskdeck/model/intree"
)

// runAction is the verb that triggers any in-tree action which has no verb of its own.
// An action on a group has one step, for the group's decision task.
type runAction struct{}

var nameParameter, contextParameter, inputParameter = documentParameter("name"), documentParameter("context"), documentParameter("input")

// The values of contextParameter, which says whether the action applies to a task or to a group.
const (
	taskContext  = "task"
	groupContext = "group"
)

// ForAction returns the parameters with which RunAction triggers an action.
func ForAction(a *intree.Action, input intree.Values) Parameters {
	appliesTo := taskContext
	if a.ForGroup() {
		appliesTo = groupContext
	}
	return Parameters{nameParameter.Name: a.Name, contextParameter.Name: appliesTo, inputParameter.Name: string(input)}
}

// ActionName is the name of the in-tree action that the parameters are for. It is empty unless they are those of RunAction.
func (p Parameters) ActionName() string { return p[nameParameter.Name] }

// ForGroup reports whether the parameters are for an in-tree action on a group.
func (p Parameters) ForGroup() bool { return p[contextParameter.Name] == groupContext }

// Input is the input of the in-tree action that RunAction triggers.
func (sel *Selection) Input() intree.Values {
	return intree.Values(sel.Parameters[inputParameter.Name])
}

// ChangeName returns the name of the in-tree action, or else of the verb.
func (sel *Selection) ChangeName() string {
	return model.Abridge(cmp.Or(sel.Parameters.ActionName(), string(sel.Verb)))
}

// NameToType returns the name that the user must type to confirm the plan, if it triggers a privileged action. It is empty for a resumed
// plan, as the user typed the name when the operation began.
func (p *Plan) NameToType() string {
	if !p.Late && slices.ContainsFunc(p.Steps, func(step *Step) bool { return step.awaitsTrigger() && step.Offered.IsPrivileged() }) {
		return p.Parameters.ActionName()
	}
	return ""
}

// checkInput returns an error if an action has a verb of its own, or does not take the plan's input. Each group's action needs this check,
// since two groups may have different schemas for one action name.
func (p *planner) checkInput(action *intree.Action) error {
	if action.Verb() != "" {
		return fmt.Errorf("%s must go through %s, and its guards", action.Name, action.Verb())
	}
	if err := action.Form().Check(p.Input()); err != nil {
		return fmt.Errorf("its action refuses the input: %w", err)
	}
	_, err := action.Payload("", "", intree.Input{Values: p.Input()})
	return err
}

func (runAction) traits() Traits {
	return Traits{
		name: model.RunAction, Imperative: "trigger", Past: "triggered",
		Parameters: []Parameter{nameParameter, contextParameter, inputParameter},
		guards:     []Reason{AlreadyRequested},
		Hooks:      HookOnly, MakesNewTasks: true, unaffectedByRerun: true,
	}
}

func (runAction) reads(*planner, *model.Task) Reads { return Reads{} }

func (runAction) skip(sel *Selection, task *model.Status, now time.Time) Reason {
	return retrigger{}.skip(sel, task, now)
}

func (runAction) guard(p *planner, step *Step) {
	step.guardIf(AlreadyRequested, p.Requested[step.Task.ID])
}

func (runAction) guardAgain(*planner, *Step) Reason { return "" }

func (runAction) consequences(p *Plan, acting []*Step) (c Consequences) {
	first, found := lists.Find(acting, (*Step).awaitsTrigger)
	if !found {
		return c
	}
	action := first.Offered
	if p.NameToType() != "" {
		c.warn("%s is not an ordinary action: its hook may have scopes that others lack, such as those to ship a release", p.ChangeName())
	}
	if action.Name == intree.RetriggerMultiple {
		c.warn("It reruns, or skips in silence, each task that the graph marks against retriggering. A retrigger of marked tasks checks that first")
	}
	if action.TakesTaskNames() && len(p.Input().TaskNames()) == 0 {
		c.warn("The input names no task, so the action will have nothing to do")
	}
	if action.Form().ChecksOnlyPart() {
		c.warn("Part of the action's schema cannot be applied here, so the input is not fully checked")
	}
	return c
}

func (runAction) promise(p *Plan) string {
	if p.Calls() == 1 {
		return "trigger " + p.ChangeName()
	}
	return fmt.Sprintf("trigger %s %d times", p.ChangeName(), p.Calls())
}

func (runAction) effect(p *Plan, _ *Step) string {
	return "Triggers the hook of " + p.ChangeName() + ", once."
}

func (runAction) lastCheck(context.Context, *work) lastCheck { return noFurtherCheck{} }
func (runAction) completeCall(*work, *job, *Call)            {}

// tookEffect is always false, as only the action task shows what became of an action.
func (runAction) tookEffect(_ *Selection, _, _ *model.Status) bool { return false }

// matchesTrigger reports whether an action task has the same action, target and input as a job's trigger.
func (w *work) matchesTrigger(j *job, request *model.ActionRequest) bool {
	target := j.Task.ID
	if w.plan.Parameters.ForGroup() {
		target = ""
	}
	return request.Name == j.Offered.Name && request.Target == target && request.Values == document.Canonical([]byte(w.plan.Input()))
}
