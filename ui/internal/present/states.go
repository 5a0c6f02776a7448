package present

import (
	"cmp"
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

// StateWidth is the width of the longest RunState.
const StateWidth = 13

var (
	// The queue counts a cancel as an exception, but to a person it is not a fault.
	cancelledBadge = badge{"⊘", theme.Cancelled}
	replacedBadge  = badge{"↻", theme.Good}
)

func runBadge(run model.Run) badge {
	if run.ReasonResolved == model.RunCanceled {
		return cancelledBadge
	}
	return stateBadges[run.State]
}

// RunGlyph is RunState without its word.
func RunGlyph(run model.Run) text.Line { return runBadge(run).alone() }

// RunState is the glyph and name of a run's state. A cancelled run shows as "cancelled", and not as an exception.
func RunState(run model.Run) text.Line { return runBadge(run).with(runWord(run)) }

func runWord(run model.Run) string {
	if run.ReasonResolved == model.RunCanceled {
		return "cancelled"
	}
	return run.State.String()
}

// TaskState is RunState of a task's last run, or "replaced" if a copy of the task has passed since.
func TaskState(task *model.Task) text.Line {
	if task.Replaced {
		return replacedBadge.with("replaced")
	}
	return RunState(task.LastRun())
}

// ResultLegend has the glyph and the word of every result. The results are the queue's states, plus "cancelled" and "replaced".
func ResultLegend() []text.Line {
	return lists.Map(Results{}.all(), func(c resultCount) text.Line { return c.with(c.name) })
}

// Results count tasks by state. Cancelled tasks are counted apart, and so are replaced ones (a later copy of the task has passed).
type Results struct {
	states              model.Counts
	cancelled, replaced int
}

// Add adds one project's counts.
func (r *Results) Add(tasks model.ProjectCounts) {
	for state, n := range tasks.Counts {
		r.states[state] += n - tasks.Replaced[state]
	}
	r.states[model.Exception] -= tasks.Canceled
	r.cancelled += tasks.Canceled
	r.replaced += tasks.Replaced.Total()
}

// TaskResults counts the results of tasks.
func TaskResults(tasks []*model.Task) (r Results) {
	for _, task := range tasks {
		switch {
		case task.Replaced:
			r.replaced++
		case task.Canceled():
			r.cancelled++
		default:
			r.states[task.State()]++
		}
	}
	return r
}

// GroupResults counts the results of a group's tasks.
func GroupResults(group model.Summary) (r Results) {
	for _, project := range group.Projects {
		r.Add(project)
	}
	return r
}

// Total is the number of tasks.
func (r Results) Total() int { return r.states.Total() + r.cancelled + r.replaced }

// Failures counts the tasks that failed or ended in an exception.
func (r Results) Failures() int { return r.states[model.Failed] + r.states[model.Exception] }

// NotPassed counts the tasks that have not ended, or have ended badly.
func (r Results) NotPassed() int { return r.Total() - r.passed() }

// passed counts the completed tasks, and also the replaced ones, since their copies have passed.
func (r Results) passed() int { return r.states[model.Completed] + r.replaced }

type resultCount struct {
	badge
	name  string
	count int
}

// all lists every result. Those that most need attention come first.
func (r Results) all() (all []resultCount) {
	for _, state := range model.States() {
		all = append(all, resultCount{stateBadges[state], state.String(), r.states[state]})
		if state == model.Exception {
			all = append(all, resultCount{cancelledBadge, "cancelled", r.cancelled})
		}
	}
	return append(all, resultCount{replacedBadge, "replaced", r.replaced})
}

// occurring lists the results that some task has.
func (r Results) occurring() []resultCount {
	return slices.DeleteFunc(r.all(), func(c resultCount) bool { return c.count == 0 })
}

// Totals writes a line such as "✗ 2 failed  ✓ 9 completed". To fit the width, it falls back on the four sums of ResultColumns.
func Totals(results Results, width int) text.Line {
	each := lists.Map(results.occurring(), func(c resultCount) text.Line {
		if c.name == model.Exception.String() {
			return c.with(model.Count(c.count, c.name))
		}
		return c.with(strconv.Itoa(c.count) + " " + c.name)
	})
	var summed, wordless []text.Line
	for _, column := range ResultColumns() {
		if b, n := column.count(results); n > 0 {
			summed = append(summed, b.with(strconv.Itoa(n)+" "+strings.ToLower(column.Title)))
			wordless = append(wordless, b.withCount(n))
		}
	}
	return text.Fitting(width, text.Join("  ", each...), text.Join("  ", summed...), text.Join(" ", wordless...))
}

// ResultColumn is one of the few counts that a list of groups has room for.
type ResultColumn struct {
	Title string
	count func(Results) (badge, int)
}

// Count is how many of the tasks belong in the column.
func (c ResultColumn) Count(r Results) int {
	_, n := c.count(r)
	return n
}

// Cell is the count after its glyph. It is empty if the count is zero.
func (c ResultColumn) Cell(r Results) text.Line {
	if b, n := c.count(r); n > 0 {
		return b.withCount(n)
	}
	return text.Line{}
}

// ResultColumns divide all results among four columns. A column that sums several states shows the glyph of its most urgent task.
func ResultColumns() []ResultColumn {
	of := func(states ...model.State) func(Results) (badge, int) {
		return func(r Results) (mostUrgent badge, sum int) {
			for _, state := range states {
				if sum == 0 {
					mostUrgent = stateBadges[state]
				}
				sum += r.states[state]
			}
			return mostUrgent, sum
		}
	}
	return []ResultColumn{
		{"FAILED", of(model.Failed, model.Exception)},
		{"CANCELLED", func(r Results) (badge, int) { return cancelledBadge, r.cancelled }},
		{"LEFT", of(model.Running, model.Pending, model.Unscheduled)},
		{"PASSED", func(r Results) (badge, int) { return stateBadges[model.Completed], r.passed() }},
	}
}

// StateBar is a stacked bar of the results.
func StateBar(r Results, width int) text.Line {
	of := func(state model.State) barSegment {
		return barSegment{count: r.states[state], style: stateBadges[state].style, hollow: !state.Resolved()}
	}
	// Without colour, a glyph is all that tells these from the tasks that passed.
	marked := func(count int, b badge) barSegment { return barSegment{count: count, style: b.style, glyph: b.glyph} }
	return stackedBar(width, []barSegment{
		{count: r.passed(), style: theme.Good}, marked(r.states[model.Failed], stateBadges[model.Failed]),
		marked(r.states[model.Exception], stateBadges[model.Exception]), marked(r.cancelled, cancelledBadge),
		of(model.Running), of(model.Pending), of(model.Unscheduled),
	})
}

// barSegment is one part of a stacked bar. A hollow one stands for work that has not ended.
type barSegment struct {
	count  int
	style  theme.Style
	hollow bool
	// glyph, if set, is drawn in place of a square.
	glyph string
}

// stackedBar draws segments in proportion to their counts. Each that is not empty gets at least one cell, so that one failure in a thousand shows.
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
		glyph := cmp.Or(s.glyph, "■")
		if s.hollow {
			glyph = "□"
		}
		line = line.Add(s.style, strings.Repeat(glyph, 1+extra))
	}
	return line.Cut(width).Pad(width)
}

// StateName is the queue's name for a run's state. It has no glyph, so that awk and cut see it as one field.
func StateName(run model.Run) text.Line { return text.Styled(runBadge(run).style, run.State.String()) }
