// Package usage adds up the time that workers spent on tasks, and what it cost.
// Time that workers spent idle is not on any task, and so not included.
package usage

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"taskdeck/model"
)

// Range is a stretch of time. A zero end is open.
type Range struct{ Since, Until time.Time }

// Overlaps reports whether any of a group's tasks can have run in the range.
func (r Range) Overlaps(group model.Summary) bool {
	return (r.Until.IsZero() || group.Created.Before(r.Until)) && (!group.Complete || !group.Deadline.Before(r.Since))
}

// clip is the part of a run that lies in the range, and whether there is any.
func (r Range) clip(run model.Run, now time.Time) (time.Duration, bool) {
	from := run.Started
	to := from.Add(run.Duration(now))
	// A run that ends as the range begins belongs to the range before.
	if from.IsZero() || from.Before(r.Since) && !to.After(r.Since) {
		return 0, false
	}
	if from.Before(r.Since) {
		from = r.Since
	}
	if !r.Until.IsZero() && !from.Before(r.Until) {
		return 0, false
	}
	if !r.Until.IsZero() && to.After(r.Until) {
		to = r.Until
	}
	return to.Sub(from), true
}

// Totals is what some tasks consumed.
type Totals struct {
	// Runs counts those that a worker took.
	Tasks, Runs int
	// Time includes RerunTime, which is that of the runs that a rerun made.
	Time, RerunTime time.Duration
	// Cost leaves out Unpriced, the time in pools that have no rate.
	Cost     float64
	Unpriced time.Duration
}

func (t *Totals) add(more Totals) {
	t.Tasks += more.Tasks
	t.Runs += more.Runs
	t.Time += more.Time
	t.RerunTime += more.RerunTime
	t.Cost += more.Cost
	t.Unpriced += more.Unpriced
}

// Row is what a project, a pool, or a project in a pool consumed.
type Row struct {
	Project model.Project
	Pool    string
	Totals
}

// Report has one row for each project in each pool.
type Report struct {
	Range
	Rows []Row
	// Priced is true if any time has a cost.
	Priced bool
}

// Measure adds up tasks, each once. With a range, only tasks that ran in it count.
func Measure(tasks []*model.Task, r Range, settings model.Settings, now time.Time) Report {
	type cell struct {
		project model.Project
		pool    string
	}
	cells := map[cell]Totals{}
	seen := make(map[model.TaskID]bool, len(tasks))
	for _, task := range tasks {
		used := Totals{Tasks: 1}
		for _, run := range task.Runs {
			if took, ok := r.clip(run, now); ok {
				used.Runs++
				used.Time += took
				if run.ReasonCreated == model.RunRerun {
					used.RerunTime += took
				}
			}
		}
		if seen[task.ID] || used.Runs == 0 && (!r.Since.IsZero() || !r.Until.IsZero()) {
			continue
		}
		key := cell{task.Project(), task.Pool}
		sum := cells[key]
		sum.add(used)
		seen[task.ID] = true
		cells[key] = sum
	}
	report := Report{Range: r}
	for key, sum := range cells {
		if rate, ok := settings.Rate(key.pool); ok {
			sum.Cost = rate * sum.Time.Hours()
			report.Priced = true
		} else {
			sum.Unpriced = sum.Time
		}
		report.Rows = append(report.Rows, Row{key.project, key.pool, sum})
	}
	slices.SortFunc(report.Rows, byName)
	return report
}

func byName(a, b Row) int {
	return cmp.Or(slices.Compare(strings.Split(a.Project.String(), "/"), strings.Split(b.Project.String(), "/")), cmp.Compare(a.Pool, b.Pool))
}

// sum adds each row to every row that keys gives for it.
func (r Report) sum(keys func(Row) []Row) []Row {
	sums := map[Row]Totals{}
	for _, row := range r.Rows {
		for _, key := range keys(row) {
			total := sums[key]
			total.add(row.Totals)
			sums[key] = total
		}
	}
	rows := slices.SortedFunc(maps.Keys(sums), byName)
	for i := range rows {
		rows[i].Totals = sums[rows[i]]
	}
	return rows
}

func largestFirst(rows []Row) []Row {
	slices.SortStableFunc(rows, func(a, b Row) int { return cmp.Compare(b.Time, a.Time) })
	return rows
}

// Total is all that was consumed.
func (r Report) Total() (total Totals) {
	for _, row := range r.Rows {
		total.add(row.Totals)
	}
	return total
}

// Projects has each project's own tasks alone, the largest first, so the rows add up to the total.
func (r Report) Projects() []Row {
	return largestFirst(r.sum(func(row Row) []Row { return []Row{{Project: row.Project}} }))
}

// Pools has a row for each pool, the largest first.
func (r Report) Pools() []Row {
	return largestFirst(r.sum(func(row Row) []Row { return []Row{{Pool: row.Pool}} }))
}

// Tree has a row for each level of the hierarchy with all that is below it, parents first.
func (r Report) Tree() []Row {
	return r.sum(func(row Row) (keys []Row) {
		for _, level := range row.Project.Levels() {
			keys = append(keys, Row{Project: level})
		}
		return keys
	})
}
