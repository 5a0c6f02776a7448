package roster

import (
	"taskdeck/model"
	"taskdeck/model/filter"
)

type mark uint8

const (
	unmarked mark = iota
	marked
	// A provisional mark comes from a rule, which may take it back when the task is read anew.
	provisional
)

// HasMark reports whether a row is marked.
func (*Roster) HasMark(row *Row) bool { return row.mark != unmarked }

// SetMark marks or unmarks a row.
func (*Roster) SetMark(row *Row, on bool) {
	row.mark = unmarked
	if on {
		row.mark = marked
	}
}

// ClearMarks unmarks every task, also those still to come.
func (r *Roster) ClearMarks() {
	r.awaited = nil
	for _, row := range r.rows {
		row.mark = unmarked
	}
}

// MarkTasks marks tasks now or when they arrive.
func (r *Roster) MarkTasks(tasks []*model.Task) {
	for _, task := range tasks {
		r.await(task.ID, marked)
	}
	for _, row := range r.rows {
		r.takeAwaitedMark(row, row.ID)
	}
}

func (r *Roster) await(id model.TaskID, m mark) {
	if r.awaited == nil {
		r.awaited = map[model.TaskID]mark{}
	}
	r.awaited[id] = m
}

func (r *Roster) takeAwaitedMark(row *Row, id model.TaskID) {
	if m, ok := r.awaited[id]; ok {
		row.mark = m
		delete(r.awaited, id)
	}
}

// MarkSoFar provisionally marks the projects' tasks that match a rule. It skips the first tasks, which an earlier call has seen.
func (r *Roster) MarkSoFar(rule filter.Filter, env filter.Env, skip int) {
	r.markBy(rule, env, r.rows[min(skip, len(r.rows)):], provisional)
}

// MarkFinally applies a rule to all the projects' tasks, and takes back what MarkSoFar should not have marked.
func (r *Roster) MarkFinally(rule filter.Filter, env filter.Env) { r.markBy(rule, env, r.rows, marked) }

func (r *Roster) markBy(rule filter.Filter, env filter.Env, rows []*Row, m mark) {
	for _, row := range rows {
		switch {
		case row.mark == marked:
		case row.inProjects && rule.Matches(row.Task, env):
			row.mark = m
		default:
			row.mark = unmarked
		}
	}
}

// CountMarks counts the marks in the projects, and those of them that the filter lets through.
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

// Marked lists the projects' marked tasks in order, with those that the filter hides.
func (r *Roster) Marked() []*model.Task {
	count, _ := r.CountMarks()
	tasks := make([]*model.Task, 0, count)
	for _, row := range r.sorted {
		if row.mark != unmarked && row.inProjects {
			tasks = append(tasks, row.Task)
		}
	}
	return tasks
}
