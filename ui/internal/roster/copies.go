package roster

import (
	"slices"

	"taskdeck/model"
	"taskdeck/ui/internal/lists"
)

// Copies are the rows of a task and of the tasks that repeat it, such as its retriggers. They are listed as one row until the user opens them.
type Copies struct {
	// All has the original's row and then its copies, oldest first. shown has the rows that the projects and the filter let through, even if folded.
	All, shown []*Row
	open       bool
	// mostUrgent is the shown row that FailuresFirst would put first.
	mostUrgent *Row
	// Failed counts the rows of All that went wrong, Passed those that completed, and Left those that have not ended.
	Failed, Passed, Left int
}

// FindCopies gathers the tasks that do the same work. Any new row makes it compare all names again, which is too costly while a group loads.
func (r *Roster) FindCopies() {
	if r.rowsAtLastCopySearch == len(r.rows) {
		return
	}
	r.rowsAtLastCopySearch, r.hasCopies = len(r.rows), false
	var namesakes [][]*Row
	for rest := r.byName; len(rest) > 0; {
		count := 1
		for count < len(rest) && rest[count].Name == rest[0].Name {
			count++
		}
		// Action tasks with the same name may have been asked to do different things, so they are not copies.
		if count > 1 && rest[0].Action == nil {
			namesakes = append(namesakes, slices.Clone(rest[:count]))
		}
		rest = rest[count:]
	}
	if len(namesakes) == 0 {
		return
	}
	// The graph has the action tasks, which tell an unchanged copy from an edited one.
	graph := model.NewGraph(0)
	graph.Add(lists.Matching(r.tasks, func(task *model.Task) bool { return task.Action != nil })...)
	rule := model.NewCopies(graph)
	for _, rows := range namesakes {
		slices.SortStableFunc(rows, func(a, b *Row) int { return a.Created.Compare(b.Created) })
		for len(rows) > 0 {
			rows = r.gatherCopiesOfFirst(rows, rule)
		}
	}
	r.stale = true
}

// HasCopies reports whether FindCopies found any.
func (r *Roster) HasCopies() bool { return r.hasCopies }

// gatherCopiesOfFirst links rows[0] with its copies in the same task group, and returns the remaining rows.
func (r *Roster) gatherCopiesOfFirst(rows []*Row, rule *model.Copies) (others []*Row) {
	copies := &Copies{All: []*Row{rows[0]}, open: r.opened[rows[0].ID]}
	for _, row := range rows[1:] {
		if row.GroupID == rows[0].GroupID && rule.SameWork(rows[0].Task, row.Task) {
			copies.All = append(copies.All, row)
		} else {
			others = append(others, row)
		}
	}
	for _, row := range copies.All {
		row.Copies = nil
		if len(copies.All) > 1 {
			row.Copies, r.hasCopies = copies, true
		}
	}
	return others
}

func (c *Copies) recount() {
	c.shown = lists.Matching(c.All, (*Row).visible)
	c.mostUrgent = slices.MinFunc(c.shown, func(a, b *Row) int { return urgency(a.Task) - urgency(b.Task) })
	c.Failed = len(lists.Matching(c.All, (*Row).WentWrong))
	c.Passed = len(lists.Matching(c.All, func(row *Row) bool { return row.state == model.Completed }))
	c.Left = len(lists.Matching(c.All, func(row *Row) bool { return !row.state.Resolved() }))
}

// listed returns the rows that get a line in the list. The oldest shown row stands for folded copies.
func (c *Copies) listed() []*Row {
	if c.open {
		return c.shown
	}
	return c.shown[:1]
}

// Folded reports whether the row is one of several copies that are listed as a single row.
func (row *Row) Folded() bool {
	return row.Copies != nil && !row.Copies.open && len(row.Copies.shown) > 1
}

// Unfolded reports whether the row is one of several copies that are all listed.
func (row *Row) Unfolded() bool {
	return row.Copies != nil && row.Copies.open && len(row.Copies.shown) > 1
}

// Members are the rows that a listed row stands for: itself, and any copies that are folded into it.
func (row *Row) Members() []*Row {
	if row.Folded() {
		return row.Copies.shown
	}
	return []*Row{row}
}

// Listed returns the row that this row is folded into, or else the row itself.
func (row *Row) Listed() *Row { return row.Members()[0] }

// Subject is the task whose state and log a listed row shows. Folded copies show their most urgent task.
func (row *Row) Subject() *model.Task {
	if row.Folded() {
		return row.Copies.mostUrgent.Task
	}
	return row.Task
}

// SetOpen lists a row's copies one by one, or folds them again.
func (r *Roster) SetOpen(row *Row, open bool) {
	if row != nil && row.Copies != nil && row.Copies.open != open {
		row.Copies.open = open
		if r.opened == nil {
			r.opened = map[model.TaskID]bool{}
		}
		r.opened[row.Copies.All[0].ID] = open
		r.stale = true
	}
}
