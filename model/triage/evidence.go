package triage

import (
	"cmp"

	"taskdeck/model"
)

// Evidence helps to decide whether a failure is intermittent.
type Evidence struct {
	// Infrastructure is true if the last run was lost to something like a worker's shutdown or the deadline.
	// Three such losses in a row are blamed on the task instead.
	Infrastructure bool
	// MustFailAgain is true if the task's definition is at fault, so that the task will fail again however other runs ended.
	MustFailAgain bool
	// Runs counts the task's runs that completed or failed, and Passes the runs that completed.
	Runs, Passes int
	// Copies counts the group's other tasks of the same name with a completed or failed run. CopiesPassed counts the copies that passed.
	Copies, CopiesPassed int
	// Groups counts the other groups in which a task of the same name completed or failed. Failed counts the groups in which it failed,
	// and Recovered the groups in which it failed but also passed, on a rerun or in a copy.
	Groups, Failed, Recovered int
}

// runCounts counts the runs that completed or failed, and among them the runs that completed.
type runCounts struct{ ended, passed int }

func runCountsOf(task *model.Task) (counts runCounts) {
	for _, run := range task.Runs {
		if run.State == model.Completed || run.State == model.Failed {
			counts.ended++
		}
		if run.State == model.Completed {
			counts.passed++
		}
	}
	return counts
}

// groupRecord has the results of the tasks with one name in one group. It keeps totals, since thousands of tasks may share a name.
type groupRecord struct {
	byTask map[model.TaskID]runCounts
	runs   runCounts // the sum of byTask
	tasks  runCounts // how many tasks have a completed or failed run, and how many a completed run
}

// History has the results of tasks, first by name (see historyKey) and then by group.
type History map[string]map[model.GroupID]*groupRecord

// historyKey is the task's name. Action tasks with one name may do different things, so their key adds a hash of their target and input.
func historyKey(task *model.Task) string {
	if task.Action == nil {
		return task.Name
	}
	return task.Name + "\x00" + cmp.Or(task.Action.Digest, string(task.ID))
}

// Add records the results of the tasks whose name is in names. The tasks may be from any group. A task that is added twice counts once.
func (h History) Add(tasks []*model.Task, names map[string]bool) {
	for _, task := range tasks {
		if !names[task.Name] {
			continue
		}
		key := historyKey(task)
		if h[key] == nil {
			h[key] = map[model.GroupID]*groupRecord{}
		}
		record := h[key][task.GroupID]
		if record == nil {
			record = &groupRecord{byTask: map[model.TaskID]runCounts{}}
			h[key][task.GroupID] = record
		}
		if _, known := record.byTask[task.ID]; !known {
			counts := runCountsOf(task)
			record.byTask[task.ID] = counts
			record.runs = runCounts{record.runs.ended + counts.ended, record.runs.passed + counts.passed}
			record.tasks = runCounts{record.tasks.ended + min(1, counts.ended), record.tasks.passed + min(1, counts.passed)}
		}
	}
}

// Weigh returns the evidence on whether one task's failure is intermittent.
func (h History) Weigh(task *model.Task) (e Evidence) {
	own := runCountsOf(task)
	lost := countLostRuns(task)
	e.Infrastructure = 0 < lost && lost < maxLostRuns
	e.MustFailAgain = task.MustFailAgain()
	e.Runs, e.Passes = own.ended, own.passed
	for group, record := range h[historyKey(task)] {
		if group == task.GroupID {
			itself := record.byTask[task.ID]
			e.Copies, e.CopiesPassed = record.tasks.ended-min(1, itself.ended), record.tasks.passed-min(1, itself.passed)
			continue
		}
		e.Groups += min(1, record.runs.ended)
		e.Failed += min(1, record.runs.ended-record.runs.passed)
		if record.runs.ended > record.runs.passed && record.runs.passed > 0 {
			e.Recovered++
		}
	}
	return e
}

// Intermittent reports whether the same work has both failed and passed, or whether the infrastructure caused the failure.
func (e Evidence) Intermittent() bool {
	return !e.MustFailAgain && (e.Infrastructure || e.Passes > 0 || e.CopiesPassed > 0 || e.Recovered > 0)
}
