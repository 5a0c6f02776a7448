package roster

import (
	"slices"

	"taskdeck/model"
	"taskdeck/model/filter"
)

type mark uint8

const (
	unmarked mark = iota
	marked
	// provisional is for "mark all" while the group is still loading. Once the group has loaded, MarkFinally confirms or removes the mark.
	provisional
)

// HasMark reports whether a row, or any copy that is folded into it, is marked.
func (*Roster) HasMark(row *Row) bool {
	return slices.ContainsFunc(row.Members(), func(member *Row) bool { return member.mark != unmarked })
}

// SetMark marks or unmarks a row, and the copies that are folded into it.
func (*Roster) SetMark(row *Row, on bool) {
	for _, member := range row.Members() {
		member.mark = unmarked
		if on {
			member.mark = marked
		}
	}
}

// ClearMarks unmarks every task, and forgets the marks of tasks that have not arrived.
func (r *Roster) ClearMarks() {
	r.awaitedMarks = nil
	for _, row := range r.rows {
		row.mark = unmarked
	}
}

// MarkOnArrival marks tasks that the roster does not have yet, when they arrive.
func (r *Roster) MarkOnArrival(tasks []*model.Task) {
	for _, task := range tasks {
		r.await(task.ID, marked)
	}
}

// await keeps a mark for a task until Update gives the task a row.
func (r *Roster) await(id model.TaskID, m mark) {
	if r.awaitedMarks == nil {
		r.awaitedMarks = map[model.TaskID]mark{}
	}
	r.awaitedMarks[id] = m
}

// MarkSoFar provisionally marks the tasks of the chosen projects that match a filter, while the group loads.
// skip is the number of tasks that earlier calls have already checked.
func (r *Roster) MarkSoFar(f filter.Filter, env filter.Env, skip int) {
	r.markBy(f, env, r.rows[min(skip, len(r.rows)):], provisional)
}

// MarkFinally marks the tasks of the chosen projects that match a filter, and removes the provisional marks of the others.
func (r *Roster) MarkFinally(f filter.Filter, env filter.Env) { r.markBy(f, env, r.rows, marked) }

func (r *Roster) markBy(f filter.Filter, env filter.Env, rows []*Row, m mark) {
	for _, row := range rows {
		switch {
		case row.mark == marked:
			// The user's own marks stay, whatever the filter says.
		case row.inProjects && f.Matches(row.Task, env):
			row.mark = m
		default:
			row.mark = unmarked
		}
	}
}

// CountMarks counts the marked tasks of the chosen projects, and how many of them match the roster's filter.
func (r *Roster) CountMarks() (all, shown int) {
	for _, row := range r.rows {
		if row.mark != unmarked && row.inProjects {
			all++
			if row.matches {
				shown++
			}
		}
	}
	return all, shown
}

// Marked lists the marked rows of the chosen projects in order, including those that the filter hides.
func (r *Roster) Marked() []*Row {
	// Growing the list step by step would double the time for a large group.
	count, _ := r.CountMarks()
	marked := make([]*Row, 0, count)
	for _, row := range r.sorted {
		if row.mark != unmarked && row.inProjects {
			marked = append(marked, row)
		}
	}
	return marked
}
