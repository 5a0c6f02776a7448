package present

import (
	"slices"
	"strconv"
	"strings"

	"taskdeck/model"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// badge is the glyph and colour that stand for a state.
type badge struct {
	glyph string
	style theme.Style
}

func (l badge) with(words string) text.Line { return text.Styled(l.style, l.glyph+" "+words) }

var stateBadges = map[model.State]badge{
	model.Failed: {"✗", theme.Bad}, model.Exception: {"!", theme.Warning}, model.Running: {"●", theme.Active},
	model.Pending: {"○", theme.Queued}, model.Unscheduled: {"·", theme.Faint}, model.Completed: {"✓", theme.Good},
}

// StateWidth is the width of the longest State.
const StateWidth = 13

// State is a state's glyph and name.
func State(state model.State) text.Line { return stateBadges[state].with(state.String()) }

// RunState is State, but tells a cancelled run from other exceptions.
func RunState(run model.Run) text.Line {
	if run.ReasonResolved == model.RunCanceled {
		return stateBadges[run.State].with("canceled")
	}
	return State(run.State)
}

var replacedBadge = badge{"↻", theme.Good}

// TaskState is RunState of a task's last run, unless the same work has passed since.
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

// NewResults takes the queue's counts, and those of them that are replaced.
func NewResults(all, replaced model.Counts) Results {
	for state, n := range replaced {
		all[state] -= n
	}
	return Results{all, replaced.Total()}
}

// TaskResults counts tasks.
func TaskResults(tasks []*model.Task) Results {
	var replaced model.Counts
	for _, task := range tasks {
		if task.Replaced {
			replaced[task.State()]++
		}
	}
	return NewResults(model.CountStates(tasks), replaced)
}

// GroupResults counts a group's tasks.
func GroupResults(group model.Summary) Results {
	var replaced model.Counts
	for _, project := range group.Projects {
		for state, n := range project.Replaced {
			replaced[state] += n
		}
	}
	return NewResults(group.Counts(), replaced)
}

// ForBar counts the replaced tasks as completed.
func (r Results) ForBar() model.Counts {
	r.Counts[model.Completed] += r.Replaced
	return r.Counts
}

// total is how many tasks have one result.
type total struct {
	badge
	name  string
	count int
}

// totals lists the results that occur, those that most need attention first.
func (r Results) totals() []total {
	var all []total
	for _, state := range model.States() {
		all = append(all, total{stateBadges[state], state.String(), r.Counts[state]})
	}
	all = append(all, total{replacedBadge, "replaced", r.Replaced})
	return slices.DeleteFunc(all, func(t total) bool { return t.count == 0 })
}

// Totals gives the count of each result that occurs. Names give way to glyphs
// alone as the width shrinks, those of failures last.
func Totals(results Results, width int) text.Line {
	totals := results.totals()
	var forms []text.Line
	for named := len(totals); named >= 0; named-- {
		forms = append(forms, totalsLine(totals, named))
	}
	if width <= 0 {
		return forms[0]
	}
	return text.Fitting(width, forms...)
}

// briefTotals is Totals with glyphs alone.
func briefTotals(results Results) text.Line {
	var parts []text.Line
	for _, t := range results.totals() {
		parts = append(parts, text.Styled(t.style, t.glyph+strconv.Itoa(t.count)))
	}
	return text.Join(" ", parts...)
}

func totalsLine(totals []total, named int) text.Line {
	parts := make([]text.Line, len(totals))
	for i, t := range totals {
		words := strconv.Itoa(t.count)
		if i < named {
			words += " " + t.name
		}
		parts[i] = t.with(words)
	}
	return text.Join("  ", parts...)
}

// StateBar is a stacked bar of the states.
func StateBar(counts model.Counts, width int) text.Line {
	var shares []share
	for _, state := range []model.State{model.Completed, model.Failed, model.Exception, model.Running, model.Pending, model.Unscheduled} {
		shares = append(shares, share{counts[state], stateBadges[state].style, !state.Resolved()})
	}
	return bar(shares, width)
}

type share struct {
	count int
	style theme.Style
	open  bool
}

// bar gives each share that occurs at least one cell, so that one failure in a thousand shows.
func bar(shares []share, width int) text.Line {
	shares = slices.DeleteFunc(shares, func(s share) bool { return s.count == 0 })
	total := 0
	for _, s := range shares {
		total += s.count
	}
	var line text.Line
	spare := max(0, width-len(shares))
	var counted, used int
	for _, s := range shares {
		counted += s.count
		cells := (spare*counted+total/2)/total - used
		used += cells
		glyph := "■"
		if s.open {
			glyph = "□"
		}
		line = line.Add(s.style, strings.Repeat(glyph, cells+1))
	}
	return line.Cut(width).Pad(width)
}

var accessBadges = map[model.Access]badge{
	model.AccessAllowed: {"✓", theme.Good}, model.AccessDenied: {"✗", theme.Bad}, model.AccessUnknown: {"?", theme.Warning},
}

// Access is an access's glyph and name.
func Access(access model.Access) text.Line { return accessBadges[access].with(string(access)) }

// AccessGlyph is faint where the action would not fit the task anyway.
func AccessGlyph(access model.Access, fits bool) text.Line {
	if !fits {
		return text.Faint(accessBadges[access].glyph)
	}
	return text.Styled(accessBadges[access].style, accessBadges[access].glyph)
}

// Reach is a glyph for how much of a group an action is allowed on.
func Reach(reach model.Reach) text.Line {
	switch reach {
	case model.ReachAll:
		return text.Styled(theme.Good, "✓")
	case model.ReachSome:
		return text.Styled(theme.Warning, "◐")
	case model.ReachNone:
		return text.Faint("✗")
	default:
		return text.Faint("?")
	}
}

// StateName is a state with no glyph, so that it is one field for awk and cut.
func StateName(state model.State) text.Line {
	return text.Styled(stateBadges[state].style, state.String())
}
