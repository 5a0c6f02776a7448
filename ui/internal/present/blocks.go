package present

import (
	"slices"
	"strings"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/scope"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// maxBlocks is the most blocks that a preview shows. There can be a block for every task, if each has its own scope.
const maxBlocks = 40

// block is the tasks that a preview shows under one heading, with one list of scopes.
type block struct {
	blockKey
	first *action.Step
	tasks []*model.Task
	// copyTerms has the scopes that the queue requires to copy all the block's tasks, as in a retrigger. seenTerms keeps out repeats.
	copyTerms []scope.Expr
	seenTerms map[string]bool
}

// blockKey is what the tasks of one block have in common.
type blockKey struct {
	access  model.Access
	project model.ProjectID
	// scopes and hook come from scopesKey and hookKey.
	scopes, hook string
}

func (b *block) add(verb model.Verb, step *action.Step) {
	b.tasks = append(b.tasks, step.Task)
	if !isDirectCopy(verb, step) {
		return
	}
	for _, term := range step.Required(verb).Terms {
		if name := strings.Join(term.Scopes(), " "); !b.seenTerms[name] {
			b.seenTerms[name] = true
			b.copyTerms = append(b.copyTerms, term)
		}
	}
}

// isDirectCopy reports whether a step copies its task by calling the queue, and not through a hook.
func isDirectCopy(verb model.Verb, step *action.Step) bool {
	return action.TraitsOf(verb).MakesNewTasks && step.Route == action.ByQueue
}

type groupProject struct {
	group   model.GroupID
	project model.ProjectID
}

// scopesKey is the same for steps whose scopes would be shown in the same way.
func (v *Preview) scopesKey(step *action.Step) string {
	// Each copy requires different scopes, for its routes and so on. Copies therefore share a block if they lack the same scopes.
	if isDirectCopy(v.Verb, step) {
		return strings.Join(step.Missing, "\n")
	}
	if step.Needs != nil || step.Route != action.ByQueue {
		return v.requiredAndHeld(step)
	}
	// The tasks of one group and project usually share a key, so it is cached. "" in the cache means that each task needs its own key.
	where := groupProject{step.Task.GroupID, step.Task.ProjectID}
	key, known := v.sharedKeys[where]
	if !known && v.Holdings.SameForGroupAndProject(v.Verb, &step.Task.Status) {
		key = v.requiredAndHeld(step)
	}
	v.sharedKeys[where] = key
	if key == "" {
		return v.requiredAndHeld(step)
	}
	return key
}

// requiredAndHeld lists each scope that a step requires, without the task's ids, and the held scope that satisfies it.
func (v *Preview) requiredAndHeld(step *action.Step) string {
	var list strings.Builder
	for _, required := range step.Required(v.Verb).Scopes() {
		held, _ := v.Holdings.Scopes.Holder(required)
		list.WriteString(withPlaceholders(required, step.Task) + "\n" + held + "\n")
	}
	return list.String()
}

func (v *Preview) heading(b *block) text.Line {
	heading := text.Styled(accessStyles[b.access]|theme.Bold, Capitalize(string(b.access)))
	switch tasks := model.Count(len(b.tasks), "task"); {
	case v.Input() != "" || len(v.Parameters.Draft()) > 0:
		// No project is named: an in-tree action's scope is the same for any project, and a definition that the user wrote shows its projectId.
		return heading
	case b.project == model.NoProject:
		return heading.Add(theme.Plain, " · "+tasks+" with no projectId")
	default:
		return heading.Add(theme.Plain, " · "+tasks+" in "+string(b.project))
	}
}

// exampleTask is the task whose scopes are shown for the whole block, with placeholders for its ids. It is nil if the plan has only one task.
func (v *Preview) exampleTask(b *block) *model.Task {
	if len(v.Steps) == 1 {
		return nil
	}
	return b.first.Task
}

// blockLines show a block in full: its tasks, the required and the held scopes, and any hook.
func (v *Preview) blockLines(b *block, width int, detail Detail) []text.Line {
	lines := v.heading(b).Wrap(width, 2)
	if len(v.Steps) > 1 {
		lines = append(lines, labelled("  Tasks", namesWithin(b.tasks, width-labelWidth), width, 0)...)
	}
	required := v.required(b)
	lines = slices.Concat(lines, Scopes(required, v.Holdings, ScopeView{StandsFor: v.exampleTask(b), Folded: detail.Folded}, width), v.Chains(required, width),
		Hook(v.Verb, b.first, v.Holdings, width))
	if !detail.BriefIfAllowed {
		lines = append(lines, GuessedProject(b.first.Task, width)...)
	}
	return lines
}

// briefBlockLines show an allowed block in about two lines: one for its tasks, and one for its scopes.
func (v *Preview) briefBlockLines(b *block, width int) []text.Line {
	lines := v.heading(b).Wrap(width, 2)
	if len(v.Steps) > 1 {
		names := namesWithin(b.tasks, width-2)
		if joined := text.Concat(v.heading(b), text.Plain(": "), names); joined.Width() <= width {
			lines = []text.Line{joined}
		} else {
			lines = append(lines, text.Concat(text.Space(2), names))
		}
	}
	return slices.Concat(lines, briefScopes(v.required(b), v.Holdings, v.exampleTask(b), width), Hook(v.Verb, b.first, v.Holdings, width))
}

// GuessedProject is a note for a task whose project taskdeck only guessed. It explains why the required scopes do not name that project.
func GuessedProject(task *model.Task, width int) []text.Line {
	project := task.Project()
	if !project.Inferred {
		return nil
	}
	return labelled("  Project", text.Faint(project.String()+" is only taskdeck's guess. The queue goes by the projectId, which is none."), width, 0)
}

func (v *Preview) required(b *block) scope.Expr {
	if isDirectCopy(v.Verb, b.first) {
		return scope.AllOf(b.copyTerms...)
	}
	return b.first.Required(v.Verb)
}

// namesWithin names as many tasks as fit one line.
func namesWithin(tasks []*model.Task, width int) text.Line {
	const mostNames = 8
	var forms []text.Line
	for limit := min(len(tasks), mostNames); limit > 0; limit-- {
		forms = append(forms, text.Plain(TaskNames(tasks, limit)))
	}
	return text.Fitting(width, append(forms, forms[len(forms)-1].CutMiddle(width))...)
}
