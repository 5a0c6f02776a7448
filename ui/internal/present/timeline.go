package present

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"taskdeck/model"
	"taskdeck/model/timeline"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// TimelineSummary says in a sentence how long some tasks took, and names up to two of the largest parts of their critical path.
// It leaves the provisioner out of a pool's name, as the pools of one group seldom differ only in that.
func TimelineSummary(t *timeline.Timeline) string {
	return summarizeTimeline(t, func(pool string) string {
		_, workerType, _ := strings.Cut(pool, "/")
		return cmp.Or(workerType, pool)
	})
}

func summarizeTimeline(t *timeline.Timeline, nameOfPool func(id string) string) string {
	if len(t.CriticalPath) == 0 {
		return "No task has been scheduled yet."
	}
	parts := map[string]time.Duration{}
	hasPendingTask := map[string]bool{}
	for _, task := range t.Tasks {
		hasPendingTask[task.Pool] = hasPendingTask[task.Pool] || task.State() == model.Pending
	}
	for _, step := range t.CriticalPath {
		parts["in "+step.Task.Name] += step.Run
		waiting := "waiting for " + nameOfPool(step.Task.Pool) + " workers"
		if t.Live && !hasPendingTask[step.Task.Pool] {
			waiting += " (that wait is over)"
		}
		parts[waiting] += step.Pending
		parts["before "+step.Task.Name+" was "+scheduledOrRerun(step.Task)] += step.Wait() - step.Pending
	}
	largest := slices.SortedFunc(maps.Keys(parts), func(a, b string) int { return cmp.Or(cmp.Compare(parts[b], parts[a]), cmp.Compare(a, b)) })
	// A part of under a second, or under a hundredth of the whole, is not worth a mention.
	least := max(time.Second, t.End.Sub(t.Start)/100)
	largest = lists.Matching(largest[:2], func(part string) bool { return parts[part] >= least })
	words := Duration(t.End.Sub(t.Start)) + " in all"
	if t.Live {
		words = Duration(t.End.Sub(t.Start)) + " so far"
	}
	if len(largest) == 0 {
		return words
	}
	return words + ": " + strings.Join(lists.Map(largest, func(part string) string { return Duration(parts[part]) + " " + part }), ", ")
}

func scheduledOrRerun(task *model.Task) string {
	if task.LastRun().ReasonCreated == model.RunRerun {
		return "rerun"
	}
	return "scheduled"
}

// TimelineRow is one task, or all the tasks of a kind.
type TimelineRow struct {
	Name  string
	Tasks []*model.Task
	// Wait and Run are how long the task waited and ran. A kind has the longest of each among its tasks.
	Wait, Run time.Duration
	// Until, if set, ends the row's bar early, to leave out later runs that are not on the critical path.
	Until time.Time
}

// PathRows has a row for each task on the critical path.
func PathRows(t *timeline.Timeline) []TimelineRow {
	return lists.Map(t.CriticalPath, func(step timeline.Step) TimelineRow {
		return TimelineRow{step.Task.Name, []*model.Task{step.Task}, step.Wait(), step.Run, step.To}
	})
}

// TaskRows has a row for each task.
func TaskRows(t *timeline.Timeline) []TimelineRow {
	return lists.Map(t.Tasks, func(task *model.Task) TimelineRow {
		row := TimelineRow{Name: task.Name, Tasks: []*model.Task{task}}
		for _, run := range task.Runs {
			scheduled, started, ended := timeline.Spans(run, t.End)
			row.Wait += started.Sub(scheduled)
			row.Run += ended.Sub(started)
		}
		return row
	})
}

// kindOf is the kind that taskgraph gave a task, or else the first word of its name.
func kindOf(task *model.Task) string {
	words := strings.FieldsFunc(task.Name, func(r rune) bool { return strings.ContainsRune("-_/: ", r) })
	return cmp.Or(task.Tag("kind"), cmp.Or(words...), "unnamed")
}

// KindRows has a row for each kind of task, such as build or test, in the order in which the kinds began.
func KindRows(t *timeline.Timeline) (rows []TimelineRow) {
	positions := map[string]int{}
	for _, one := range TaskRows(t) {
		kind := kindOf(one.Tasks[0])
		if _, seen := positions[kind]; !seen {
			positions[kind] = len(rows)
			rows = append(rows, TimelineRow{Name: kind})
		}
		row := &rows[positions[kind]]
		row.Tasks = append(row.Tasks, one.Tasks[0])
		row.Wait, row.Run = max(row.Wait, one.Wait), max(row.Run, one.Run)
	}
	for i, row := range rows {
		rows[i].Name = fmt.Sprintf("%s (%d)", row.Name, len(row.Tasks))
	}
	return rows
}

// The glyphs of a bar. They differ in shape, so that a bar can be read without colour.
const (
	pendingGlyph = "┄"
	ranGlyph     = "■"
	failedGlyph  = "✗"
)

// TimelineLegend explains the bars.
func TimelineLegend() text.Line {
	item := func(style theme.Style, glyph, meaning string) text.Line {
		return text.Styled(style, glyph).Add(theme.Faint, " "+meaning)
	}
	return text.Join("  ", item(theme.Warning, pendingGlyph, "waiting for a worker"), item(theme.Accent, ranGlyph, "running"), item(theme.Bad, failedGlyph, "a run failed"))
}

// timelineBar draws when a row's tasks waited, ran or failed.
func timelineBar(t *timeline.Timeline, row TimelineRow, width int) (bar text.Line) {
	// pending and running hold differences: +1 in the cell where a span begins, and -1 after its end. A running sum then counts the spans in a cell.
	pending, running, failed := make([]int, width+1), make([]int, width+1), make([]bool, width)
	addSpan := func(cells []int, from, to time.Time) {
		cells[t.PartOf(from, width)]++
		cells[t.PartOf(to, width)+1]--
	}
	for _, task := range row.Tasks {
		for _, run := range task.Runs {
			scheduled, started, ended := timeline.Spans(run, t.End)
			outOfRange := ended.Before(t.Start) || !row.Until.IsZero() && ended.After(row.Until)
			tookNoTime := scheduled.Equal(ended) && run.Started.IsZero()
			if outOfRange || tookNoTime {
				continue
			}
			addSpan(pending, scheduled, started)
			if !run.Started.IsZero() {
				addSpan(running, started, ended)
			}
			if run.WentWrong() {
				failed[t.PartOf(ended, width)] = true
			}
		}
	}
	pendingNow, runningNow := 0, 0
	for cell := range width {
		pendingNow += pending[cell]
		runningNow += running[cell]
		switch {
		case failed[cell]:
			bar = bar.Add(theme.Bad, failedGlyph)
		case runningNow > 0:
			bar = bar.Add(theme.Accent, ranGlyph)
		case pendingNow > 0:
			bar = bar.Add(theme.Warning, pendingGlyph)
		default:
			bar = bar.Add(theme.Plain, " ")
		}
	}
	return bar
}

// TimelineTable lays rows out beside one axis of time.
type TimelineTable struct {
	table.Layout[TimelineRow]
	timeline        *timeline.Timeline
	width, barWidth int
}

// NewTimelineTable fits the columns to a width.
func NewTimelineTable(t *timeline.Timeline, nameTitle string, width int) TimelineTable {
	const figureWidth = 6
	barWidth := max(4, width-min(76, width/2+4))
	// The axis begins with "│start", and not with 0, which would be read as part of the title RUN to its left.
	axis := text.Spread(text.Plain("│start"), text.Plain(Duration(t.End.Sub(t.Start))), barWidth).String()
	type column = table.Column[TimelineRow]
	return TimelineTable{timeline: t, width: width, barWidth: barWidth, Layout: table.Fit(width,
		column{Title: nameTitle, Width: 8, Flex: 1, Cell: func(row TimelineRow) text.Line { return text.Plain(row.Name) }},
		column{Title: "WAIT", Width: figureWidth, AlignRight: true, Cell: func(row TimelineRow) text.Line { return text.Plain(Duration(row.Wait)) }},
		column{Title: "RUN", Width: figureWidth, AlignRight: true, Cell: func(row TimelineRow) text.Line { return text.Plain(Duration(row.Run)) }},
		column{Title: axis, Width: barWidth, Cell: func(row TimelineRow) text.Line { return timelineBar(t, row, barWidth) }},
	)}
}

// RunningAtOnce draws how many tasks ran at once, in line with the bars.
func (l TimelineTable) RunningAtOnce() text.Line {
	heights := []rune(" ▁▂▃▄▅▆▇█")
	counts := l.timeline.RunningAtOnce(l.barWidth)
	peak := slices.Max(counts)
	var chart strings.Builder
	for _, count := range counts {
		// Rounding up keeps a single task from looking like none.
		height := math.Ceil(float64(count*(len(heights)-1)) / float64(max(1, peak)))
		chart.WriteRune(heights[int(height)])
	}
	return text.Spread(text.Faint(fmt.Sprintf("Running at once, at most %d", peak)), text.Styled(theme.Active, chart.String()), l.width)
}
