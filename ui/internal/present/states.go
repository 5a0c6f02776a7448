package present

import (
	"slices"
	"strconv"
	"strings"

	"taskdeck/model"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// badge is the glyph and colour that stand for a state.
type badge struct {
	glyph string
	style theme.Style
}

func (b badge) alone() text.Line { return text.Styled(b.style, b.glyph) }

func (b badge) with(words string) text.Line { return text.Styled(b.style, b.glyph+" "+words) }

// withCount is the glyph and a number with no space between them, for narrow columns.
func (b badge) withCount(n int) text.Line { return text.Styled(b.style, b.glyph+strconv.Itoa(n)) }

var stateBadges = map[model.State]badge{
	model.Failed: {"✗", theme.Bad}, model.Exception: {"!", theme.Warning}, model.Running: {"●", theme.Active},
	model.Pending: {"○", theme.Queued}, model.Unscheduled: {"·", theme.Faint}, model.Completed: {"✓", theme.Good},
}

// StateWidth is the width of the longest State.
const StateWidth = 13

// State is a state's glyph and name.
func State(state model.State) text.Line { return stateBadges[state].with(state.String()) }

// StateGlyph is State without its word.
func StateGlyph(state model.State) text.Line {
	return text.Styled(stateBadges[state].style, stateBadges[state].glyph)
}

// RunState is State, but tells a cancelled run from other exceptions.
func RunState(run model.Run) text.Line {
	if run.ReasonResolved == model.RunCanceled {
		return stateBadges[run.State].with("canceled")
	}
	return State(run.State)
}

var replacedBadge = badge{"↻", theme.Good}

// TaskState is RunState of a task's last run, or "replaced" if a copy of the task has passed since.
func TaskState(task *model.Task) text.Line {
	if task.Replaced {
		return replacedBadge.with("replaced")
	}
	return RunState(task.LastRun())
}

// Results count tasks by state, except that a task whose copy has passed counts as replaced.
type Results struct {
	model.Counts
	Replaced int
}

// NewResults takes the counts of all tasks by state, and the counts of the replaced tasks among them.
func NewResults(all, replaced model.Counts) Results {
	for state, n := range replaced {
		all[state] -= n
	}
	return Results{all, replaced.Total()}
}

// TaskResults counts the results of tasks.
func TaskResults(tasks []*model.Task) Results {
	var replaced model.Counts
	for _, task := range tasks {
		if task.Replaced {
			replaced[task.State()]++
		}
	}
	return NewResults(model.CountStates(tasks), replaced)
}

// GroupResults counts the results of a group's tasks.
func GroupResults(group model.Summary) Results {
	var replaced model.Counts
	for _, project := range group.Projects {
		for state, n := range project.Replaced {
			replaced[state] += n
		}
	}
	return NewResults(group.Counts(), replaced)
}

// ForBar returns the counts for a StateBar, in which replaced tasks count as completed.
func (r Results) ForBar() model.Counts {
	r.Counts[model.Completed] += r.Replaced
	return r.Counts
}

// resultCount is how many tasks have one result.
type resultCount struct {
	badge
	name  string
	count int
}

// occurring lists the results that some task has. Those that most need attention come first.
func (r Results) occurring() []resultCount {
	all := lists.Map(model.States(), func(state model.State) resultCount {
		return resultCount{stateBadges[state], state.String(), r.Counts[state]}
	})
	all = append(all, resultCount{replacedBadge, "replaced", r.Replaced})
	return slices.DeleteFunc(all, func(c resultCount) bool { return c.count == 0 })
}

// Totals gives the count of each result that occurs. If the line is too wide, names are dropped from the right and
// their glyphs stay, so failures keep their name the longest.
func Totals(results Results, width int) text.Line {
	counts := results.occurring()
	parts := lists.Map(counts, func(c resultCount) text.Line { return c.with(strconv.Itoa(c.count) + " " + c.name) })
	forms := []text.Line{text.Join("  ", parts...)}
	for i, c := range slices.Backward(counts) {
		parts[i] = c.with(strconv.Itoa(c.count))
		forms = append(forms, text.Join("  ", parts...))
	}
	return text.Fitting(width, forms...)
}

// StateBar is a stacked bar of the states.
func StateBar(counts model.Counts, width int) text.Line {
	order := []model.State{model.Completed, model.Failed, model.Exception, model.Running, model.Pending, model.Unscheduled}
	return stackedBar(width, lists.Map(order, func(state model.State) barSegment {
		return barSegment{count: counts[state], style: stateBadges[state].style, hollow: !state.Resolved()}
	}))
}

// barSegment is one part of a stacked bar. A hollow one stands for work that has not ended.
type barSegment struct {
	count  int
	style  theme.Style
	hollow bool
}

// stackedBar draws segments in proportion to their counts. Each that is not empty gets at least one cell, so that one
// failure in a thousand shows.
func stackedBar(width int, segments []barSegment) text.Line {
	segments = slices.DeleteFunc(segments, func(s barSegment) bool { return s.count == 0 })
	total := 0
	for _, s := range segments {
		total += s.count
	}
	var line text.Line
	spare := max(0, width-len(segments))
	var counted, used int
	for _, s := range segments {
		// The running total is what is rounded, so that the segments add up to the width.
		counted += s.count
		extra := (spare*counted+total/2)/total - used
		used += extra
		glyph := "■"
		if s.hollow {
			glyph = "□"
		}
		line = line.Add(s.style, strings.Repeat(glyph, 1+extra))
	}
	return line.Cut(width).Pad(width)
}

var accessBadges = map[model.Access]badge{
	model.AccessAllowed: {"✓", theme.Good}, model.AccessDenied: {"✗", theme.Bad}, model.AccessUnknown: {"?", theme.Warning},
}

// Access is an access's glyph and name.
func Access(access model.Access) text.Line { return accessBadges[access].with(string(access)) }

// AccessGlyph is an access's glyph. It is faint unless the action fits the task's state.
func AccessGlyph(access model.Access, fits bool) text.Line {
	if !fits {
		return text.Faint(accessBadges[access].glyph)
	}
	return accessBadges[access].alone()
}

var reachBadges = map[model.Reach]badge{
	model.ReachAll: {"✓", theme.Good}, model.ReachSome: {"◐", theme.Warning}, model.ReachNone: {"✗", theme.Faint}, model.ReachUnknown: {"?", theme.Faint},
}

// Reach is a glyph for how much of a group an action is allowed on.
func Reach(reach model.Reach) text.Line { return reachBadges[reach].alone() }

// StateName is a state with no glyph, so that it is one field for awk and cut.
func StateName(state model.State) text.Line {
	return text.Styled(stateBadges[state].style, state.String())
}
