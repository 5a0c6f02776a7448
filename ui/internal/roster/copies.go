package roster

import (
	"slices"

	"taskdeck/model"
	"taskdeck/ui/internal/lists"
)

// Copies are the rows of one piece of work: a task, and the tasks that repeat it. They are listed together, and as one row until they are opened.
type Copies struct {
	// All are oldest first, so the original leads. shown are those that the projects and the filter let through.
	All, shown []*Row
	open       bool
	// worst is the most urgent of the shown rows.
	worst *Row
	// These count the rows of All that went wrong, that completed, and that have not ended.
	Failed, Passed, Left int
}

// FindCopies gathers the tasks that do the same work. It takes a pass over all names, so it is called only once the group has loaded.
func (r *Roster) FindCopies() {
	if r.searchedForCopies == len(r.rows) {
		return
	}
	r.searchedForCopies, r.hasCopies = len(r.rows), false
	var namesakes [][]*Row
	for rest := r.byName; len(rest) > 0; {
		count := 1
		for count < len(rest) && rest[count].Name == rest[0].Name {
			count++
		}
		// Action tasks share their names whatever they were asked to do.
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

// gatherCopiesOfFirst joins the first row with those that do its work, and returns the others.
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

// count brings the copies up to date with their rows.
func (c *Copies) count() {
	c.shown = lists.Matching(c.All, (*Row).visible)
	c.worst = slices.MinFunc(c.shown, func(a, b *Row) int { return urgency(a.Task) - urgency(b.Task) })
	c.Failed = len(lists.Matching(c.All, (*Row).WentWrong))
	c.Passed = len(lists.Matching(c.All, func(row *Row) bool { return row.state == model.Completed }))
	c.Left = len(lists.Matching(c.All, func(row *Row) bool { return !row.state.Resolved() }))
}

// listed are the rows that the list shows of the copies.
func (c *Copies) listed() []*Row {
	if c.open {
		return c.shown
	}
	return c.shown[:1]
}

// Folded reports whether the row stands for several copies.
func (row *Row) Folded() bool {
	return row.Copies != nil && !row.Copies.open && len(row.Copies.shown) > 1
}

// Unfolded reports whether the row is one of several copies that are all listed.
func (row *Row) Unfolded() bool {
	return row.Copies != nil && row.Copies.open && len(row.Copies.shown) > 1
}

// Members are the rows that a listed row stands for: the copies that are folded into it, or else itself.
func (row *Row) Members() []*Row {
	if row.Folded() {
		return row.Copies.shown
	}
	return []*Row{row}
}

// Listed returns the row that the list shows for this one: itself, or the row that it is folded into.
func (row *Row) Listed() *Row { return row.Members()[0] }

// Subject is the task whose state and log a listed row shows. Of folded copies it is the most urgent.
func (row *Row) Subject() *model.Task {
	if row.Folded() {
		return row.Copies.worst.Task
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
