package present

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// Summary is the text of a preview. Summarize does the slow work of reading every step, so that Lines is fast enough to call in Update.
type Summary struct {
	preview *Preview
	hints   Hints
	notes   []action.Note
	skipped []text.Line
}

// Detail says how much of the scopes a summary spells out. Its zero value spells out all.
type Detail struct {
	// BriefIfAllowed shortens the scopes to one line for tasks that the user may act on. It also leaves out the GuessedProject notes.
	BriefIfAllowed bool
	// Folded is a hint such as "press tab to see them". If it is set, long lists of scopes are cut short, and end with the hint.
	Folded string
}

// Summarize words the preview.
func (v *Preview) Summarize(hints Hints) *Summary {
	return &Summary{preview: v, hints: hints, notes: v.Notes(hints), skipped: v.skipped(hints)}
}

// Body is Summarize and Lines in one call, with all scopes spelled out.
func (v *Preview) Body(width int, hints Hints) []text.Line {
	return v.Summarize(hints).Lines(width, Detail{})
}

// Lines lays out all of the preview that follows its title and its count of outcomes.
func (s *Summary) Lines(width int, detail Detail) []text.Line {
	v := s.preview
	sections := [][]text.Line{v.AccessNote(width, s.hints)}
	var skipped []text.Line
	if len(v.Steps) == 1 {
		sections = append(sections, v.effectLines(v.Steps[0], width, s.hints), s.noteLines(width))
	} else {
		sections = append(sections, append(v.selectionLines(width), s.noteLines(width)...))
		skipped = labelledList("Skipped", "", s.skipped, width)
	}
	// Missing scopes come first, since a long task definition or action input would push them off the screen.
	if v.Denied() {
		return Sections(append(sections, v.ScopeLines(width, detail), v.documentLines(width), skipped)...)
	}
	return Sections(append(sections, v.documentLines(width), v.ScopeLines(width, detail), skipped)...)
}

// ScopeLines show the required and the held scopes, once for each block of tasks that need the same ones.
func (v *Preview) ScopeLines(width int, detail Detail) []text.Line {
	var sections [][]text.Line
	var brief, more []text.Line
	for _, b := range lists.First(v.blocks, maxBlocks) {
		if detail.BriefIfAllowed && b.access == model.AccessAllowed {
			brief = append(brief, v.briefBlockLines(b, width)...)
		} else {
			sections = append(sections, v.blockLines(b, width, detail))
		}
	}
	if rest := len(v.blocks) - maxBlocks; rest > 0 {
		more = text.Faint(fmt.Sprintf("… and %d more kinds of task, each with scopes of its own", rest)).Wrap(width, 2)
	}
	return Sections(append(sections, brief, more)...)
}

func (s *Summary) noteLines(width int) (lines []text.Line) {
	for _, note := range s.notes {
		line := text.Faint("• ").Add(theme.Plain, note.Words)
		if note.Warning {
			line = text.Styled(theme.Warning, "! "+note.Words)
		}
		lines = append(lines, line.Wrap(width, 2)...)
	}
	return lines
}

// effectLines say what the call will do to the only task.
func (v *Preview) effectLines(step *action.Step, width int, hints Hints) []text.Line {
	subject := text.Concat(RunState(step.Task.LastRun()), text.Space(2), text.Styled(theme.Bold, step.Task.Name))
	if v.Parameters.ForGroup() {
		subject = text.Faint("On the whole of ").Add(theme.Bold, strings.Join(v.Titles, ""))
	} else if action.TraitsOf(v.Verb).TargetsNewTask {
		subject = text.Styled(theme.Bold, step.Task.Name).Add(theme.Faint, " on "+step.Task.Pool)
	}
	lines := subject.Wrap(width, 2)
	return append(lines, text.Plain("  "+Effect(v.Plan, step)+v.remedyHint([]*action.Step{step}, hints)).Wrap(width, 2)...)
}

// remedyHint says what the user can do about steps that are all skipped for the same reason. It is empty if there is no remedy.
func (v *Preview) remedyHint(steps []*action.Step, hints Hints) string {
	switch reason := steps[0].Reason; {
	case v.Resumes != nil:
		return ""
	case len(steps) == 1 && steps[0].Guarded():
		return " (" + hints.Lift(reason) + " to include it)"
	case slices.ContainsFunc(steps, (*action.Step).Guarded):
		return " (" + hints.Lift(reason) + " to include them)"
	case reason == action.NoHook && action.Hookable(v.Verb):
		return " (" + hints.Route(action.ByQueue) + ")"
	case action.TraitsOf(v.Verb).FallbackVerb != "" && (reason == action.PastDeadline || reason == action.RunLimit):
		return " (" + hints.Retrigger + "; a copy does not unblock other tasks)"
	}
	return ""
}

// skipped counts the skipped tasks by reason, the most common reason first.
func (v *Preview) skipped(hints Hints) (lines []text.Line) {
	for _, reason := range slices.SortedFunc(maps.Keys(v.skips), func(a, b action.Reason) int {
		return cmp.Or(cmp.Compare(len(v.skips[b]), len(v.skips[a])), cmp.Compare(a, b))
	}) {
		steps := v.skips[reason]
		style := theme.Plain
		if steps[0].MissedNeededChange() {
			style = theme.Warning
		}
		var example string
		if i := slices.IndexFunc(steps, func(s *action.Step) bool { return s.Detail != "" }); i >= 0 {
			example = "; of " + steps[i].Task.Name + ", " + steps[i].Detail
		}
		lines = append(lines, text.Styled(style, fmt.Sprintf("%d %s", len(steps), Reason(reason))).Add(theme.Faint, example+v.remedyHint(steps, hints)))
	}
	return lines
}

// selectionLines name the groups of the chosen tasks, since a marked task may be off the screen. They also count the
// tasks that the project or the filter leaves out.
func (v *Preview) selectionLines(width int) (lines []text.Line) {
	const mostNamed = 5
	if titles := v.Titles; len(titles) > 0 {
		words := strings.Join(lists.First(titles, mostNamed), "; ")
		if len(titles) > mostNamed {
			words += fmt.Sprintf("; and %d more", len(titles)-mostNamed)
		}
		lines = text.Faint("In ").Add(theme.Plain, words).Wrap(width, 3)
	}
	var leftOut []string
	if v.Hidden > 0 {
		leftOut = append(leftOut, fmt.Sprintf("%s outside project %s", model.Count(v.Hidden, "task"), v.Choice.Projects))
	}
	if v.Unmatched > 0 {
		which := "not matching " + v.Choice.Filter.String()
		if v.Choice.Filter.String() == IntermittentFilter {
			which = "without an intermittent or infrastructure failure"
		}
		leftOut = append(leftOut, model.Count(v.Unmatched, "task")+" "+which)
	}
	if len(leftOut) > 0 {
		lines = append(lines, text.Faint("Left alone: "+strings.Join(leftOut, ", and ")).Wrap(width, 3)...)
	}
	return lines
}
