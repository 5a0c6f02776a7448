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

// maxBlocks bounds a preview in which each task has a scope of its own.
const maxBlocks = 40

// block is the tasks that a preview shows together, because they need the same scopes and are allowed or denied alike.
type block struct {
	blockKey
	first *action.Step
	// union is all that the tasks' copies require, each part once.
	union   []scope.Expr
	inUnion map[string]bool
	tasks   []*model.Task
}

type blockKey struct {
	access  model.Access
	project model.ProjectID
	// answer has each required scope, and what holds it.
	answer, hook string
}

func (b *block) add(verb model.Verb, step *action.Step) {
	b.tasks = append(b.tasks, step.Task)
	if !isRawCopy(verb, step) {
		return
	}
	for _, term := range step.Required(verb).Terms {
		if name := strings.Join(term.Scopes(), " "); !b.inUnion[name] {
			b.inUnion[name] = true
			b.union = append(b.union, term)
		}
	}
}

func isRawCopy(verb model.Verb, step *action.Step) bool {
	return action.TraitsOf(verb).Creates && step.Route == action.ByQueue
}

func (v *Preview) keyOf(step *action.Step) blockKey {
	// Each copy has routes and scopes of its own, so copies share a block by what they lack.
	if isRawCopy(v.Verb, step) {
		return blockKey{step.Access, step.Task.ProjectID, strings.Join(step.Missing, "\n"), hookKey(step)}
	}
	// Most tasks of one group and project have the same answer, so it is worked out once.
	task := step.Task
	key := groupProject{task.GroupID, task.ProjectID}
	shareable := step.Needs == nil && step.Route == action.ByQueue
	answer, known := v.answers[key]
	if !shareable || answer == "" {
		answer = v.answer(step)
	}
	if shareable && !known {
		v.answers[key] = ""
		if v.Holdings.JudgesAlike(v.Verb, &task.Status) {
			v.answers[key] = answer
		}
	}
	return blockKey{step.Access, task.ProjectID, answer, hookKey(step)}
}

type groupProject struct {
	group   model.GroupID
	project model.ProjectID
}

func (v *Preview) answer(step *action.Step) string {
	var answer strings.Builder
	for _, required := range step.Required(v.Verb).Scopes() {
		holder, _ := v.Holdings.Scopes.Holder(required)
		answer.WriteString(generalise(required, step.Task) + "\n" + holder + "\n")
	}
	return answer.String()
}

func (v *Preview) block(b *block, width int, hints Hints) []text.Line {
	project := string(b.project)
	if b.project == model.NoProject {
		project = "project none"
		if shown := b.first.Task.Project(); shown.Inferred {
			project += " (scopes ignore the inferred " + shown.String() + ")"
		}
	}
	lines := accessBadges[b.access].with(Capital(string(b.access))).With(theme.Bold).
		Add(theme.Plain, " · "+model.Count(len(b.tasks), "task")+" in "+project).Wrap(width, 2)
	var standsFor *model.Task
	if len(v.Steps) > 1 {
		standsFor = b.first.Task
		lines = append(lines, labelled("  Tasks", namesWithin(b.tasks, width-labelWidth), width, 0)...)
	}
	required := v.required(b)
	return slices.Concat(lines, Scopes(required, v.Holdings, ScopeView{StandsFor: standsFor, Folded: hints.Folded}, width), v.Chains(required, width),
		Hook(v.Verb, b.first, v.Holdings, width))
}

func (v *Preview) required(b *block) scope.Expr {
	if isRawCopy(v.Verb, b.first) {
		return scope.AllOf(b.union...)
	}
	return b.first.Required(v.Verb)
}

// namesWithin names as many tasks as fit one line.
func namesWithin(tasks []*model.Task, width int) text.Line {
	var forms []text.Line
	for limit := min(len(tasks), 8); limit > 0; limit-- {
		forms = append(forms, text.Plain(Names(tasks, limit)))
	}
	if width <= 0 {
		return forms[0]
	}
	return text.Fitting(width, append(forms, forms[len(forms)-1].CutMiddle(width))...)
}
