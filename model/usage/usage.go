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

// Range is a period of time. A zero Since or Until sets no limit on that side.
type Range struct{ Since, Until time.Time }

// Overlaps reports whether any of a group's tasks can have run in the range. Only a group that was listed completely has a known deadline.
func (r Range) Overlaps(group model.Summary) bool {
	return (r.Until.IsZero() || group.Created.Before(r.Until)) && (!group.Complete || !group.Deadline.Before(r.Since))
}

// clip reports whether any of a run lies in the range, and if so, how much.
func (r Range) clip(run model.Run, now time.Time) (took time.Duration, inRange bool) {
	from := run.Started
	to := from.Add(run.Duration(now))
	// A run that ends at the very moment of Since is outside the range.
	if endedBefore := from.Before(r.Since) && !to.After(r.Since); from.IsZero() || endedBefore {
		return 0, false
	}
	if from.Before(r.Since) {
		from = r.Since
	}
	if !r.Until.IsZero() && to.After(r.Until) {
		to = r.Until
	}
	return to.Sub(from), r.Until.IsZero() || from.Before(r.Until)
}

// Totals is what some tasks consumed.
type Totals struct {
	// Runs counts only the runs that a worker took.
	Tasks, Runs int
	// Time includes RerunTime, the time of the runs that were made by a rerun.
	Time, RerunTime time.Duration
	// Cost leaves out Unpriced, which is the time in pools for which the settings give no hourly rate.
	Cost     float64
	Unpriced time.Duration
	// Running counts the tasks that are running now.
	Running int
}

func (t *Totals) add(more Totals) {
	t.Tasks += more.Tasks
	t.Runs += more.Runs
	t.Time += more.Time
	t.RerunTime += more.RerunTime
	t.Cost += more.Cost
	t.Unpriced += more.Unpriced
	t.Running += more.Running
}

// Row is what a project, a pool, a project in a pool, or an owner consumed. The fields that do not apply are empty.
type Row struct {
	Project model.Project
	Pool    string
	Totals
	Owner string
}

// Report has one row for each project in each pool.
type Report struct {
	Range
	Rows []Row
	// Priced is true if the settings give an hourly rate for any pool in Rows.
	Priced bool
	// Owners has a row for each person that tasks were made for, with the most time first.
	Owners []Row
}

// Measure adds up the usage of the tasks. A task that is listed twice counts once. If period has a limit, only tasks that ran in it count.
func Measure(tasks []*model.Task, period Range, settings model.Settings, now time.Time) Report {
	byProjectAndPool, byOwner := rowSums{}, rowSums{}
	priced := false
	hasLimit := !period.Since.IsZero() || !period.Until.IsZero()
	seen := make(map[model.TaskID]bool, len(tasks))
	for _, task := range tasks {
		used := Totals{Tasks: 1}
		for _, run := range task.Runs {
			if took, ok := period.clip(run, now); ok {
				used.Runs++
				used.Time += took
				if run.ReasonCreated == model.RunRerun {
					used.RerunTime += took
				}
			}
		}
		if seen[task.ID] || hasLimit && used.Runs == 0 {
			continue
		}
		seen[task.ID] = true
		if task.State() == model.Running {
			used.Running = 1
		}
		if rate, ok := settings.Rate(task.Pool); ok {
			used.Cost = rate * used.Time.Hours()
			priced = true
		} else {
			used.Unpriced = used.Time
		}
		byProjectAndPool.add(Row{Project: task.Project(), Pool: task.Pool}, used)
		byOwner.add(Row{Owner: task.Author()}, used)
	}
	return Report{Range: period, Rows: byProjectAndPool.rows(), Priced: priced, Owners: byOwner.largestFirst()}
}

// rowSums has the totals of rows while they are added up. A key is a Row without its totals.
type rowSums map[Row]Totals

func (s rowSums) add(key Row, more Totals) {
	sum := s[key]
	sum.add(more)
	s[key] = sum
}

// rows returns the rows with their totals, sorted by name.
func (s rowSums) rows() []Row {
	rows := slices.SortedFunc(maps.Keys(s), byName)
	for i := range rows {
		rows[i].Totals = s[rows[i]]
	}
	return rows
}

func byName(a, b Row) int {
	return cmp.Or(slices.Compare(strings.Split(a.Project.String(), "/"), strings.Split(b.Project.String(), "/")), cmp.Compare(a.Pool, b.Pool), cmp.Compare(a.Owner, b.Owner))
}

// largestFirstBy adds up the rows that have the same key, and returns the sums with the most time first.
func (r Report) largestFirstBy(keyOf func(Row) Row) []Row {
	sums := rowSums{}
	for _, row := range r.Rows {
		sums.add(keyOf(row), row.Totals)
	}
	return sums.largestFirst()
}

func (s rowSums) largestFirst() []Row {
	rows := s.rows()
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

// Projects has a row for each project, with the most time first. The row for a/b leaves out a/b/c, so the rows add up to the total.
func (r Report) Projects() []Row {
	return r.largestFirstBy(func(row Row) Row { return Row{Project: row.Project} })
}

// Pools has a row for each pool, with the most time first.
func (r Report) Pools() []Row {
	return r.largestFirstBy(func(row Row) Row { return Row{Pool: row.Pool} })
}

// Tree has a row for each level of the project hierarchy, parents first. The row for a/b includes a/b/c.
func (r Report) Tree() []Row {
	sums := rowSums{}
	for _, row := range r.Rows {
		for _, level := range row.Project.Levels() {
			sums.add(Row{Project: level}, row.Totals)
		}
	}
	return sums.rows()
}
