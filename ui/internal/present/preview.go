package present

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"taskdeck/model"
	"taskdeck/model/access"
	"taskdeck/model/action"
	"taskdeck/model/session"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// maxConfirmedByKey is the most calls that one key confirms. For more, the user types their number.
const maxConfirmedByKey = 25

// Title names the verb and the count, and then the deployment and the identity.
func Title(verb model.Verb, steps []*action.Step, identity model.Identity) (what, where string) {
	return Deed(verb, steps), Deployment(identity) + " · as " + Who(identity)
}

// Deed names a verb, and how many of the tasks it reaches.
func Deed(verb model.Verb, steps []*action.Step) string {
	counts := action.Tally(steps)
	tasks := model.Count(len(steps), "task")
	if left := counts[action.Skipped] + counts[action.Denied]; left > 0 && len(steps) > 1 {
		tasks = fmt.Sprintf("%d of %s", len(steps)-left, tasks)
	}
	return Capital(Imperative(verb)) + " " + tasks
}

// Hints say how to go on, where that differs between the UI and the commands.
type Hints struct {
	Lift func(action.Reason) string
	// Retrigger says how to make copies of the tasks that are past their deadline.
	Retrigger string
	// Waiting says what the waiting tasks depend on.
	Waiting string
	// Following says how far a hook's work is followed, and Route how to ask for a route.
	Following string
	// Resume says how to go on with an earlier operation.
	Resume func(operation string) string
	Route  func(action.Route) string
	// Folded, if set, hides all ways to be allowed but the first, and says where to see them.
	Folded string
}

// Preview is a plan, sorted for reading.
type Preview struct {
	*session.Preview
	// Budget says what follows the plan, if it is the first round of several.
	Budget string
	// Traced is set once the roles are read, and adds the chains.
	Traced *access.Origins
	blocks []*block
	// answers caches the answer of the tasks in each group and project. It is empty where a held scope tells those tasks
	// apart.
	answers map[groupProject]string
	skips   map[action.Reason][]*action.Step
	// forced are the calls that are made only because a guard is lifted.
	forced       map[action.Reason][]*action.Step
	consequences action.Consequences
}

// NewPreview sorts a plan's tasks by their answers.
func NewPreview(p *session.Preview) *Preview {
	v := &Preview{
		Preview: p, consequences: p.Consequences(), answers: map[groupProject]string{},
		skips: map[action.Reason][]*action.Step{}, forced: map[action.Reason][]*action.Step{},
	}
	byKey := map[blockKey]*block{}
	for _, step := range p.Steps {
		if step.Outcome == action.Skipped {
			v.skips[step.Reason] = append(v.skips[step.Reason], step)
		}
		if step.Handed() {
			continue
		}
		if step.Open() {
			v.noteForced(step)
		} else if step.Outcome != action.Denied && (len(p.Steps) > 1 || step.Outcome != action.Skipped) {
			continue
		}
		key := v.keyOf(step)
		if byKey[key] == nil {
			byKey[key] = &block{blockKey: key, first: step, inUnion: map[string]bool{}}
			v.blocks = append(v.blocks, byKey[key])
		}
		byKey[key].add(v.Verb, step)
	}
	slices.SortStableFunc(v.blocks, func(a, b *block) int {
		return cmp.Or(cmp.Compare(a.access, b.access), cmp.Compare(a.project, b.project))
	})
	return v
}

func (v *Preview) noteForced(step *action.Step) {
	for _, guard := range step.Guards {
		v.forced[guard] = append(v.forced[guard], step)
	}
	// A task that was named has no such guard, but the preview should still say which dependencies it will not wait for.
	if len(step.Passes) > 0 && len(step.Blockers) > 0 && !slices.Contains(step.Guards, action.DependencyUnmet) {
		v.forced[action.DependencyUnmet] = append(v.forced[action.DependencyUnmet], step)
	}
}

// NeedsCount reports whether confirming takes the number of calls typed.
func NeedsCount(plan *action.Plan) bool {
	return plan.Calls() > maxConfirmedByKey || plan.NewSeals() > 0
}

// Denied reports whether a task would be acted on but for the scopes.
func (v *Preview) Denied() bool {
	return slices.ContainsFunc(v.blocks, func(b *block) bool { return b.access == model.AccessDenied })
}

// Missing lists scopes that would allow the denied tasks, without repeats.
func (v *Preview) Missing() (scopes []string) {
	for _, step := range v.Steps {
		if step.Outcome == action.Denied || len(v.Steps) == 1 {
			scopes = append(scopes, step.Missing...)
		}
	}
	return sortedSet(scopes)
}

// PastDeadline lists the tasks for which a retrigger is offered in place of a rerun.
func (v *Preview) PastDeadline() (tasks []*model.Task) {
	for _, step := range slices.Concat(v.skips[action.PastDeadline], v.skips[action.RunLimit]) {
		if action.TraitsOf(v.Verb).Instead != "" && v.Resumes == nil {
			tasks = append(tasks, step.Task)
		}
	}
	return tasks
}

// Body is the preview below its tally.
func (v *Preview) Body(width int, hints Hints) []text.Line {
	sections := [][]text.Line{AccessNote(v.Identity(), v.Holdings, v.Denied(), width)}
	if len(v.Steps) == 1 {
		sections = append(sections, v.effect(v.Steps[0], width, hints), v.notes(width, hints))
	} else {
		sections = append(sections, append(v.selectionLines(width), v.notes(width, hints)...))
	}
	for _, b := range v.blocks[:min(len(v.blocks), maxBlocks)] {
		sections = append(sections, v.block(b, width, hints))
	}
	if rest := len(v.blocks) - maxBlocks; rest > 0 {
		sections = append(sections, []text.Line{text.Faint(fmt.Sprintf("… and %d more answers, in the list of tasks", rest))})
	}
	if len(v.Steps) > 1 {
		sections = append(sections, v.skipped(width, hints))
	}
	return Sections(sections...)
}

func (v *Preview) notes(width int, hints Hints) (lines []text.Line) {
	for _, note := range v.Notes(hints) {
		line := text.Faint("• ").Add(theme.Plain, note.Words)
		if note.Warning {
			line = text.Styled(theme.Warning, "! "+note.Words)
		}
		lines = append(lines, line.Wrap(width, 2)...)
	}
	return lines
}

// effect says what the call will do to the only task.
func (v *Preview) effect(step *action.Step, width int, hints Hints) []text.Line {
	lines := text.Concat(RunState(step.Task.LastRun()), text.Space(2), text.Styled(theme.Bold, step.Task.Name)).Wrap(width, 2)
	return append(lines, text.Plain("  "+Effect(v.Plan, step)+v.overrideHint([]*action.Step{step}, hints)).Wrap(width, 2)...)
}

// overrideHint says what can be done about tasks that are skipped for one reason, if anything.
func (v *Preview) overrideHint(steps []*action.Step, hints Hints) string {
	switch reason := steps[0].Reason; {
	case v.Resumes != nil:
		return ""
	case slices.ContainsFunc(steps, (*action.Step).Guarded):
		return " (" + hints.Lift(reason) + ")"
	case reason == action.NoHook:
		return " (" + hints.Route(action.ByQueue) + ")"
	case action.TraitsOf(v.Verb).Instead != "" && (reason == action.PastDeadline || reason == action.RunLimit):
		return " (" + hints.Retrigger + "; a copy unblocks no dependent)"
	}
	return ""
}

// Effect says in a sentence what a plan will do to one task.
func Effect(plan *action.Plan, step *action.Step) string {
	switch verb := plan.Verb; {
	case step.Outcome == action.Denied:
		return "Nothing will be sent, as you lack the scopes."
	case step.Open() && step.Handed():
		return "Its hook is never triggered again, so this only looks for what came of it."
	case step.Outcome == action.Unknown && !step.Open():
		return "Nothing will be sent: " + step.Detail
	case step.Outcome == action.Unknown:
		return "A call may be on its way. It is sent again only if nothing has changed after 30 s."
	case step.Outcome == action.Done:
		return "It has been " + past(verb) + " already."
	case !step.Open():
		return Capital(string(step.Outcome)) + " as " + string(step.Reason) + ": " + Why(verb, step)
	case step.Route == action.ByHook:
		return hookEffect(plan, step)
	case len(step.WaitsOn) > 0:
		return strings.TrimSuffix(plan.Effect(step), ".") + ", but " + waitsFor(step) + "."
	default:
		return plan.Effect(step)
	}
}

func (v *Preview) skipped(width int, hints Hints) (lines []text.Line) {
	label := text.Styled(theme.Bold, "– Skipped")
	for _, reason := range slices.SortedFunc(maps.Keys(v.skips), func(a, b action.Reason) int {
		return cmp.Or(cmp.Compare(len(v.skips[b]), len(v.skips[a])), cmp.Compare(a, b))
	}) {
		steps := v.skips[reason]
		style := theme.Plain
		why := Meaning(reason)
		if steps[0].Wanting() {
			style = theme.Warning
		}
		if i := slices.IndexFunc(steps, func(s *action.Step) bool { return s.Detail != "" }); i >= 0 {
			why += "; of " + steps[i].Task.Name + ", " + steps[i].Detail
		}
		line := text.Styled(style, fmt.Sprintf("%d %s", len(steps), reason)).Add(theme.Faint, ": "+why+v.overrideHint(steps, hints))
		lines = append(lines, text.Concat(label.Pad(labelWidth), line).Wrap(width, labelWidth+2)...)
		label = text.Line{}
	}
	return lines
}

// selectionLines names the groups, since a marked task may be out of sight, and counts the tasks that are left out.
func (v *Preview) selectionLines(width int) (lines []text.Line) {
	const named = 5
	if titles := v.Titles; len(titles) > 0 {
		words := strings.Join(titles[:min(len(titles), named)], "; ")
		if len(titles) > named {
			words += fmt.Sprintf("; and %d more", len(titles)-named)
		}
		lines = text.Faint("In ").Add(theme.Plain, words).Wrap(width, 3)
	}
	var left []string
	if v.Hidden > 0 {
		left = append(left, fmt.Sprintf("%s outside project %s", model.Count(v.Hidden, "task"), v.Choice.Projects))
	}
	if v.Unmatched > 0 {
		left = append(left, fmt.Sprintf("%s not matching %s", model.Count(v.Unmatched, "task"), v.Choice.Filter))
	}
	if len(left) > 0 {
		lines = append(lines, text.Faint("Left alone: "+strings.Join(left, ", and ")).Wrap(width, 3)...)
	}
	return lines
}
