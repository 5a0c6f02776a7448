// Package roster keeps a group's tasks sorted, filtered and marked while they load and change. An update sorts and filters only the tasks
// that changed. A task is listed if it is in the chosen projects and matches the filter. A mark selects a task for an action.
// Copies of a task, such as its retriggers, are folded into one row until the user opens them.
package roster

import (
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/filter"
	"taskdeck/ui/internal/present"
)

// Row is a task's entry in the roster. A task keeps the same *Row as it changes, so the pointer can serve as its id.
type Row struct {
	*model.Task
	// Copies is nil unless another task does the same work.
	Copies *Copies
	// key is what the current Order sorts by. Rows with the same key are sorted by name.
	key int64
	// These are copied from the task, so that counting reads only the rows.
	state              model.State
	replaced, canceled bool
	// inOrder is false while the row is new or its key has changed, until sortMoved puts it where it belongs.
	inOrder bool
	// tested is true if the current filter has been applied to the current task, and matches is the result.
	tested, matches bool
	inProjects      bool
	mark            mark
}

// Roster has a row for each task of one list. Its zero value is empty, and sorts by FailuresFirst.
type Roster struct {
	projects model.ProjectFilter
	filter   filter.Filter
	order    Order

	// tasks is the list that Update was last given, and rows[i] is the row of tasks[i].
	tasks []*model.Task
	rows  []*Row
	// byName has every row sorted by name, and sorted has every row in the current order.
	byName, sorted []*Row
	// firstUntested is the index in rows from which Advance goes on.
	firstUntested int
	// Advance works out the next four fields once it has filtered every row. Until then, stale is true.
	shown             []*Row
	counts            model.ProjectCounts
	outside, matching int
	stale             bool
	// opened has the sets of copies that the user has unfolded, each by the id of its original task.
	opened map[model.TaskID]bool
	// rowsAtLastCopySearch is how many rows there were when FindCopies last ran.
	rowsAtLastCopySearch int
	hasCopies            bool
	// awaitedMarks are the marks of tasks that have not arrived.
	awaitedMarks map[model.TaskID]mark
}

// Update replaces the tasks, and sorts them. Advance then filters them. Update is quickest if new tasks are only appended to the
// previous list, and if unchanged tasks keep their pointers.
func (r *Roster) Update(tasks []*model.Task, now time.Time) {
	if !r.extendsLastUpdate(tasks) {
		r.resetRows(tasks)
	}
	moved := false
	fresh := make([]Row, len(tasks)-len(r.rows))
	for i := range fresh {
		r.rows = append(r.rows, &fresh[i])
	}
	for i, task := range tasks {
		row := r.rows[i]
		if row.Task != task {
			if row.Task == nil {
				row.mark = r.awaitedMarks[task.ID]
				delete(r.awaitedMarks, task.ID)
			}
			row.Task, row.state = task, task.State()
			row.replaced, row.canceled = task.Replaced, task.Canceled()
			row.inProjects = r.projects.Has(task)
			row.tested = false
			r.firstUntested = min(r.firstUntested, i)
			r.stale = true
		} else if row.inOrder && row.state != model.Running {
			// An unchanged task keeps its key. A running task does not, since its duration grows.
			continue
		}
		if key := orders[r.order].key(task, now); key != row.key || !row.inOrder {
			row.key, row.inOrder = key, false
			moved = true
		}
	}
	r.tasks = tasks
	if len(r.byName) < len(r.rows) {
		r.byName = merge(r.byName, sortedByName(r.rows[len(r.byName):]), compareNames)
	}
	if moved {
		r.sortMoved()
	}
}

func (r *Roster) extendsLastUpdate(tasks []*model.Task) bool {
	return len(tasks) >= len(r.tasks) && slices.EqualFunc(r.tasks, tasks[:len(r.tasks)], func(a, b *model.Task) bool {
		return a == b || a.ID == b.ID && a.Name == b.Name && a.ProjectID == b.ProjectID
	})
}

// resetRows gives each task a blank row for Update to fill. A task that already had a row keeps its mark, and its *Row for the cursor.
func (r *Roster) resetRows(tasks []*model.Task) {
	old := make(map[model.TaskID]*Row, len(r.rows))
	for _, row := range r.rows {
		old[row.ID] = row
		if row.mark != unmarked {
			r.await(row.ID, row.mark)
		}
	}
	r.rows, r.byName, r.sorted = make([]*Row, len(tasks)), nil, nil
	r.firstUntested, r.rowsAtLastCopySearch = 0, 0
	r.stale = true
	for i, task := range tasks {
		r.rows[i] = old[task.ID]
		if r.rows[i] == nil {
			r.rows[i] = &Row{}
		}
		*r.rows[i] = Row{}
	}
}

// SetProjects hides the tasks of other projects.
func (r *Roster) SetProjects(projects model.ProjectFilter) {
	r.projects = projects
	r.stale = true
	for _, row := range r.rows {
		row.inProjects = projects.Has(row.Task)
	}
}

// SetFilter makes Advance test every row again, even if the filter is the same.
func (r *Roster) SetFilter(f filter.Filter) {
	r.filter = f
	r.firstUntested = 0
	r.stale = true
	for _, row := range r.rows {
		row.tested = false
	}
}

// Settled reports whether Shown and Counts are up to date.
func (r *Roster) Settled() bool { return !r.stale }

// rowsPerCheck is how many rows Advance tests between calls of mayGoOn. The slowest filter takes a few milliseconds for them.
const rowsPerCheck = 64

// Advance applies the filter to more rows, until the roster is Settled or mayGoOn returns false.
func (r *Roster) Advance(env filter.Env, mayGoOn func() bool) {
	for tested := 0; r.firstUntested < len(r.rows); r.firstUntested++ {
		row := r.rows[r.firstUntested]
		if row.tested {
			continue
		}
		tested++
		if tested%rowsPerCheck == 0 && !mayGoOn() {
			return
		}
		row.tested, row.matches = true, r.filter.Matches(row.Task, env)
	}
	if !r.stale {
		return
	}
	r.stale = false
	r.counts = model.ProjectCounts{}
	r.matching = 0
	for _, row := range r.rows {
		if row.inProjects {
			r.count(row)
		}
		if row.visible() {
			r.matching++
		}
	}
	r.outside = len(r.rows) - r.Counts().Total()
	r.listShown()
}

func (r *Roster) count(row *Row) {
	r.counts.Counts[row.state]++
	if row.replaced {
		r.counts.Replaced[row.state]++
	} else if row.canceled {
		r.counts.Canceled++
	}
}

// listShown lists the visible rows in order. Copies of one task are listed together, where the first of them sorts.
func (r *Roster) listShown() {
	r.shown = make([]*Row, 0, r.matching)
	listed := map[*Copies]bool{}
	for _, row := range r.sorted {
		switch {
		case !row.visible():
		case row.Copies == nil:
			r.shown = append(r.shown, row)
		case !listed[row.Copies]:
			listed[row.Copies] = true
			row.Copies.recount()
			r.shown = append(r.shown, row.Copies.listed()...)
		}
	}
}

func (row *Row) visible() bool { return row.inProjects && row.matches }

// Shown are the rows that the projects and the filter let through, in order. Folded copies share one row.
func (r *Roster) Shown() []*Row { return r.shown }

// Matching counts the tasks of the shown rows, including the copies that are folded into them.
func (r *Roster) Matching() int { return r.matching }

// Counts counts the tasks of the chosen projects by state, whatever the filter.
func (r *Roster) Counts() model.Counts { return r.counts.Counts }

// Results is like Counts, but counts the cancelled and the replaced tasks separately.
func (r *Roster) Results() (results present.Results) {
	results.Add(r.counts)
	return results
}

// Outside counts the tasks of other projects.
func (r *Roster) Outside() int { return r.outside }

// Find returns a task's row, or nil.
func (r *Roster) Find(id model.TaskID) *Row {
	if i := slices.IndexFunc(r.tasks, func(t *model.Task) bool { return t.ID == id }); i >= 0 {
		return r.rows[i]
	}
	return nil
}
