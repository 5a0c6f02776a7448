package present

import (
	"fmt"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/session"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// hookEffect says what a step will do by triggering the group's hook.
func hookEffect(plan *action.Plan, step *action.Step) string {
	work := string(plan.Verb) + " it"
	switch {
	case plan.Verb == model.RunAction:
		return plan.Effect(step)
	case step.Offered.IsCancelAll():
		work = "cancel its whole group"
	case action.TraitsOf(plan.Verb).MakesNewTasks:
		work = "create " + model.Count(plan.CallsEach(), "copy")
	}
	words := "Triggers the group's " + step.Offered.Name + " hook, whose task will " + work + "."
	if len(step.WaitsOn) > 0 {
		words += " First it " + waitsFor(step) + "."
	}
	return words
}

// hookKey identifies a step's hook, or why it has none. The preview keeps steps with different keys in separate blocks.
func hookKey(step *action.Step) string {
	switch {
	case step.NoHook != nil:
		return step.NoHook.Error()
	case step.Offered != nil:
		return step.Offered.Name + " " + step.Offered.Hook.String()
	default:
		return ""
	}
}

// Hook is the preview's note on the group's hook: that the step will use the hook, or why the hook cannot help a denied step.
func Hook(verb model.Verb, step *action.Step, holdings model.Holdings, width int) []text.Line {
	switch {
	case verb == model.RunAction:
		// The preview shows the required scope, which already names the hook.
		return nil
	case step.Route == action.ByHook:
		line := text.Plain("the group's " + step.Offered.Name + " action")
		if direct, _ := holdings.Check(step.RequiredDirectly(verb)); direct == model.AccessDenied && action.TraitsOf(verb).Hooks == action.HookIfDenied {
			line = line.Add(theme.Faint, fmt.Sprintf(", as you may not %s directly", verb))
		}
		return labelled("  Route", line, width, 2)
	case step.Access != model.AccessDenied:
		return nil
	case step.NoHook != nil:
		return labelled("  No hook", text.Faint(step.NoHook.Error()), width, 2)
	case step.Offered != nil:
		return labelled("  By hook", termLine(step.Offered.Hook.Required(), holdings, model.AccessDenied, nil), width, 2)
	default:
		return nil
	}
}

// StepName names what a step acts on. For an in-tree action on a whole group, step.Task is the decision task, which stands for the group.
func StepName(verb model.Verb, step *action.Step) string {
	isDecisionTask := step.Task.ID.AsGroup() == step.Task.GroupID
	if verb == model.RunAction && isDecisionTask && step.Offered != nil && step.Offered.ForGroup() {
		return "the group of " + step.Task.Name
	}
	return step.Task.Name
}

// madeByAction says which tasks an in-tree action has made.
func madeByAction(step *action.Step) string {
	const mostListed = 3
	made := "made " + model.Count(step.Made, "task")
	if step.NewGroup != "" {
		return made + " in group " + string(step.NewGroup)
	}
	made += ": " + model.Join(step.Copies[:min(step.Made, mostListed)], " ")
	if step.Made > mostListed {
		made += " …"
	}
	return made
}

// ActionContext says whether an in-tree action acts on a "group" or on a "task".
func ActionContext(o session.Offered) string {
	if o.ForGroup() {
		return "group"
	}
	return "task"
}
