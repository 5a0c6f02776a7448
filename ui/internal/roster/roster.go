// Package roster keeps a group's tasks sorted, filtered and marked while they
// load and change. An update compares and judges only the tasks that changed.
package roster

import (
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/filter"
)

// Row is a task's place in the roster. It stays the same as the task changes.
type Row struct {
	*model.Task
	// key is the row's place in the order. Rows with the same key go by name.
	key int64
	// state and replaced are the task's, kept here so that counting need not visit it.
	state    model.State
	replaced bool
	// placed is true while the row is in Roster.sorted under its key.
	placed bool
	// judged is true while matches is the verdict of the current filter on the current task.
	judged, matches bool
	inProjects      bool
	mark            mark
}

// Roster is the rows of one group. Its zero value is empty, and has the first Order.
type Roster struct {
	projects model.ProjectFilter
	filter   filter.Filter
	order    Order

	// tasks is the last update, and rows has the row of each.
	tasks []*model.Task
	rows  []*Row
	// byName and sorted have every row.
	byName, sorted []*Row
	// The rows before unjudged are judged.
	unjudged int
	// shown, counts and outside are worked out again once changed is true and every row is judged.
	shown            []*Row
	counts, replaced model.Counts
	outside          int
	changed          bool
	// awaited are the marks of tasks that have not arrived.
	awaited map[model.TaskID]mark
}

// Update takes the group's tasks. It is quickest when those of the last update
// keep their places, and their pointers unless they changed.
func (r *Roster) Update(tasks []*model.Task, now time.Time) {
	if !r.aligned(tasks) {
		r.realign(tasks)
	}
	known, moved := len(r.rows), false
	fresh := make([]Row, len(tasks)-known)
	for i := range fresh {
		r.rows = append(r.rows, &fresh[i])
	}
	for i, task := range tasks {
		row := r.rows[i]
		if row.Task != task {
			if row.Task == nil {
				r.arrive(row, task.ID)
			}
			row.Task, row.state, row.inProjects, row.judged = task, task.State(), r.projects.Has(task), false
			row.replaced = task.Replaced
			r.unjudged, r.changed = min(r.unjudged, i), true
		} else if row.placed && row.state != model.Running {
			continue
		}
		if key := orders[r.order].key(task, now); key != row.key || !row.placed {
			row.key, row.placed, moved = key, false, true
		}
	}
	r.tasks = tasks
	if len(r.byName) < len(r.rows) {
		r.byName = merge(r.byName, sortedByName(r.rows[len(r.byName):]), compareNames)
	}
	if moved {
		r.place()
	}
}

func (r *Roster) aligned(tasks []*model.Task) bool {
	return len(tasks) >= len(r.tasks) && slices.EqualFunc(r.tasks, tasks[:len(r.tasks)], func(a, b *model.Task) bool {
		return a == b || a.ID == b.ID && a.Name == b.Name && a.ProjectID == b.ProjectID
	})
}

// realign starts over, keeping each task's row, and so its mark and the cursor.
func (r *Roster) realign(tasks []*model.Task) {
	old := make(map[model.TaskID]*Row, len(r.rows))
	for _, row := range r.rows {
		if old[row.ID] = row; row.mark != unmarked {
			r.await(row.ID, row.mark)
		}
	}
	r.rows, r.byName, r.sorted, r.unjudged, r.changed = make([]*Row, len(tasks)), nil, nil, 0, true
	for i, task := range tasks {
		if r.rows[i] = old[task.ID]; r.rows[i] == nil {
			r.rows[i] = &Row{}
		}
		*r.rows[i] = Row{}
	}
}

// SetProjects hides the tasks of other projects.
func (r *Roster) SetProjects(projects model.ProjectFilter) {
	r.projects, r.changed = projects, true
	for _, row := range r.rows {
		row.inProjects = projects.Has(row.Task)
	}
}

// SetFilter has every row judged again, even if the filter is the same.
func (r *Roster) SetFilter(f filter.Filter) {
	r.filter, r.unjudged, r.changed = f, 0, true
	for _, row := range r.rows {
		row.judged = false
	}
}

// Settled reports whether Shown and Counts are up to date.
func (r *Roster) Settled() bool { return !r.changed }

// judgeAtOnce is few enough rows for the slowest filter to take a few milliseconds.
const judgeAtOnce = 64

// Advance works towards Settled for as long as further agrees.
func (r *Roster) Advance(env filter.Env, further func() bool) {
	for judged := 0; r.unjudged < len(r.rows); r.unjudged++ {
		row := r.rows[r.unjudged]
		if row.judged {
			continue
		}
		if judged++; judged%judgeAtOnce == 0 && !further() {
			return
		}
		row.judged, row.matches = true, r.filter.Matches(row.Task, env)
	}
	if !r.changed {
		return
	}
	r.counts, r.replaced, r.changed = model.Counts{}, model.Counts{}, false
	matching := 0
	for _, row := range r.rows {
		if row.inProjects {
			r.counts[row.state]++
		}
		if row.inProjects && row.replaced {
			r.replaced[row.state]++
		}
		if row.visible() {
			matching++
		}
	}
	r.shown, r.outside = make([]*Row, 0, matching), len(r.rows)-r.counts.Total()
	for _, row := range r.sorted {
		if row.visible() {
			r.shown = append(r.shown, row)
		}
	}
}

func (row *Row) visible() bool { return row.inProjects && row.matches }

// Shown are the rows that the projects and the filter let through, in order.
func (r *Roster) Shown() []*Row { return r.shown }

// Counts are of the tasks in the projects, whatever the filter.
func (r *Roster) Counts() model.Counts { return r.counts }

// Replaced are those of Counts whose work has passed under another id.
func (r *Roster) Replaced() model.Counts { return r.replaced }

// Outside counts the tasks of other projects.
func (r *Roster) Outside() int { return r.outside }

// Find returns a task's row, or nil.
func (r *Roster) Find(id model.TaskID) *Row {
	if i := slices.IndexFunc(r.tasks, func(t *model.Task) bool { return t.ID == id }); i >= 0 {
		return r.rows[i]
	}
	return nil
}
