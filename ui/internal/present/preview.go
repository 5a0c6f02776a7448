package present

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/session"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// TypedAbove is the most calls that one key confirms. More take their number typed.
const TypedAbove = 25

// maxBlocks bounds a preview in which each task has a scope of its own.
const maxBlocks = 40

// Title names the verb, the count, the deployment and the identity.
func Title(verb model.Verb, steps []*action.Step, identity model.Identity) (what, where string) {
	what = Capital(string(verb)) + " " + model.Count(len(steps), "task")
	return what, Deployment(identity) + " · as " + Who(identity)
}

// block is tasks that have the same answer.
type block struct {
	blockKey
	tasks []*model.Task
}

type blockKey struct {
	access    model.Access
	project   model.ProjectID
	scheduler string
	// held says which of the required scopes are held, and with what.
	held string
}

// Preview is a plan, sorted for reading.
type Preview struct {
	*session.Preview
	blocks []*block
	skips  map[action.Reason][]*action.Step
	// forced are the calls that are made only because a guard is lifted.
	forced map[action.Reason][]*action.Step
}

// NewPreview sorts a plan's tasks by their answers.
func NewPreview(p *session.Preview) *Preview {
	v := &Preview{Preview: p, skips: map[action.Reason][]*action.Step{}, forced: map[action.Reason][]*action.Step{}}
	byKey := map[blockKey]*block{}
	for _, step := range p.Steps {
		if step.Outcome == action.Skipped {
			v.skips[step.Reason] = append(v.skips[step.Reason], step)
		}
		if step.Outcome == action.Planned {
			v.noteForced(step)
		}
		if step.Outcome == action.Skipped && len(p.Steps) > 1 {
			continue
		}
		key := blockKey{access: step.Access, project: step.Task.ProjectID, scheduler: step.Task.SchedulerID}
		for _, required := range p.Verb.Required(&step.Task.Status).Scopes() {
			holder, _ := p.Holdings.Scopes.Holder(required)
			key.held += holder + "\n"
		}
		if byKey[key] == nil {
			byKey[key] = &block{blockKey: key}
			v.blocks = append(v.blocks, byKey[key])
		}
		byKey[key].tasks = append(byKey[key].tasks, step.Task)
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
	// A named task has no such guard, but should still be told what it steps past.
	if v.Verb == model.Schedule && len(step.Blockers) > 0 && !slices.Contains(step.Guards, action.DependencyUnmet) {
		v.forced[action.DependencyUnmet] = append(v.forced[action.DependencyUnmet], step)
	}
}

// Denied reports whether a task would be acted on but for the scopes.
func (v *Preview) Denied() bool {
	return slices.ContainsFunc(v.blocks, func(b *block) bool { return b.access == model.AccessDenied })
}

// Missing lists one scope that would allow each denied task, without repeats.
func (v *Preview) Missing() (scopes []string) {
	for _, b := range v.blocks {
		for _, task := range b.tasks {
			if b.access == model.AccessDenied {
				scopes = append(scopes, v.Verb.Suggested(&task.Status))
			}
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(scopes)))
}

// Body is the preview below its tally. lift words how a guard is lifted here.
func (v *Preview) Body(width int, lift func(action.Reason) string) []text.Line {
	sections := [][]text.Line{AccessNote(v.Identity(), v.Holdings, v.Denied(), width), v.warnings(width)}
	if len(v.Steps) == 1 {
		sections = append(sections, v.effect(v.Steps[0], width, lift))
	}
	for _, b := range v.blocks[:min(len(v.blocks), maxBlocks)] {
		sections = append(sections, v.block(b, width))
	}
	if rest := len(v.blocks) - maxBlocks; rest > 0 {
		sections = append(sections, []text.Line{text.Faint(fmt.Sprintf("… and %d more answers, in the list of tasks", rest))})
	}
	if len(v.Steps) > 1 {
		sections = append(sections, v.skipped(width, lift))
	}
	return Sections(append(sections, v.bounds(width))...)
}

// Sections puts a blank line between those sections that are not empty.
func Sections(sections ...[]text.Line) (lines []text.Line) {
	for _, section := range sections {
		if len(lines) > 0 && len(section) > 0 {
			lines = append(lines, text.Line{})
		}
		lines = append(lines, section...)
	}
	return lines
}

func (v *Preview) block(b *block, width int) []text.Line {
	l := accessLooks[b.access]
	head := l.with(Capital(string(b.access))).With(theme.Bold).
		Add(theme.Plain, fmt.Sprintf(" · %s in %s", model.Count(len(b.tasks), "task"), projectWords(b.project)))
	lines := head.Wrap(width, 2)
	if len(v.Steps) > 1 {
		lines = append(lines, labelled("  Tasks", namesWithin(b.tasks, width-labelWidth), width, 0)...)
	}
	return append(lines, Scopes(v.Verb, v.Holdings, &b.tasks[0].Status, len(v.Steps) > 1, width)...)
}

func projectWords(project model.ProjectID) string {
	if project == model.NoProject {
		return "project none"
	}
	return string(project)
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

// effect says what the call will do to the only task.
func (v *Preview) effect(step *action.Step, width int, lift func(action.Reason) string) []text.Line {
	lines := text.Concat(RunState(step.Task.LastRun()), text.Space(2), text.Styled(theme.Bold, step.Task.Name)).Wrap(width, 2)
	words := Effect(v.Verb, step)
	if step.Guarded() {
		words += " (" + lift(step.Reason) + ")"
	}
	return append(lines, text.Plain("  "+words).Wrap(width, 2)...)
}

// Effect says in a sentence what a plan will do to one task.
func Effect(verb model.Verb, step *action.Step) string {
	switch state := step.Task.State(); {
	case step.Outcome == action.Skipped:
		return "Skipped as " + string(step.Reason) + ": " + Why(verb, step)
	case step.Outcome == action.Denied:
		return "Nothing will be sent, as you lack the scopes."
	case verb == model.Rerun:
		return fmt.Sprintf("Adds run %d under the same id, pending at once.", len(step.Task.Runs))
	case verb == model.Schedule:
		return "Makes it pending at once."
	case state == model.Running:
		return "Ends its run as canceled; the worker stops when it notices."
	default:
		return "Ends it as canceled; only a rerun brings it back."
	}
}

func (v *Preview) warnings(width int) (lines []text.Line) {
	for _, guard := range action.GuardsOf(v.Verb) {
		steps := v.forced[guard]
		if len(steps) == 0 {
			continue
		}
		var others []*model.Task
		seen := map[model.TaskID]bool{}
		for _, step := range steps {
			for _, task := range step.Blockers {
				if !seen[task.ID] {
					seen[task.ID], others = true, append(others, task)
				}
			}
		}
		words := fmt.Sprintf("%s forced past %s: %s", model.Count(len(steps), "task"), guard, Meaning(guard))
		switch guard {
		case action.DependencyUnmet:
			words = fmt.Sprintf("%s will start without waiting for %s", model.Count(len(steps), "task"), Names(others, 6))
		case action.WouldStart:
			words = "This cancel will start " + Names(others, 6)
		default:
		}
		lines = append(lines, text.Styled(theme.Warning, "! "+words).Wrap(width, 2)...)
	}
	return lines
}

func (v *Preview) skipped(width int, lift func(action.Reason) string) (lines []text.Line) {
	reasons := make([]action.Reason, 0, len(v.skips))
	for reason := range v.skips {
		reasons = append(reasons, reason)
	}
	slices.SortFunc(reasons, func(a, b action.Reason) int {
		return cmp.Or(cmp.Compare(len(v.skips[b]), len(v.skips[a])), cmp.Compare(a, b))
	})
	label := text.Styled(theme.Bold, "– Skipped")
	for _, reason := range reasons {
		steps := v.skips[reason]
		style := theme.Plain
		if steps[0].Wanting() {
			style = theme.Warning
		}
		line := text.Styled(style, fmt.Sprintf("%d %s", len(steps), reason)).Add(theme.Faint, ": "+Meaning(reason))
		if slices.ContainsFunc(steps, (*action.Step).Guarded) {
			line = line.Add(theme.Faint, " ("+lift(reason)+")")
		}
		lines = append(lines, text.Concat(label.Pad(labelWidth), line).Wrap(width, labelWidth+2)...)
		label = text.Line{}
	}
	return lines
}

// bounds says what lies just outside the selection.
func (v *Preview) bounds(width int) (lines []text.Line) {
	var notes []string
	if v.Hidden > 0 {
		notes = append(notes, fmt.Sprintf("%s outside project %s will be left alone.", model.Count(v.Hidden, "task"), v.Choice.Projects))
	}
	if v.Unmatched > 0 {
		notes = append(notes, fmt.Sprintf("%s not matching %s will be left alone.", model.Count(v.Unmatched, "task"), v.Choice.Filter))
	}
	if v.IsRule() && v.Calls() > 0 {
		notes = append(notes, "Matching tasks that arrive meanwhile are cancelled too. Dependents in other groups are not looked for.")
	}
	if len(notes) == 0 {
		return nil
	}
	return text.Faint(strings.Join(notes, " ")).Wrap(width, 0)
}
