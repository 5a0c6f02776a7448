package triage

import (
	"cmp"

	"taskdeck/model"
)

// Evidence helps to decide whether a failure is intermittent.
type Evidence struct {
	// Infrastructure is true if a worker or the queue ended the last run, unless that has happened three times in a row.
	Infrastructure bool
	// MustFailAgain is true if the task's definition is at fault, so that the task will fail again however other runs ended.
	MustFailAgain bool
	// Runs counts the task's runs that completed or failed, and Passes the runs that completed.
	Runs, Passes int
	// Copies counts the other ended tasks with the same name in the same group, of which CopiesPassed completed.
	Copies, CopiesPassed int
	// Groups counts the other groups in which a task of the same name ran. Failed counts the groups in which it failed,
	// and Recovered the groups in which it failed but also passed, on a rerun or in a copy.
	Groups, Failed, Recovered int
}

// runCounts counts the runs that completed or failed, and among them the runs that completed.
type runCounts struct{ ended, passed int }

func runCountsOf(task *model.Task) (v runCounts) {
	for _, run := range task.Runs {
		if run.State == model.Completed || run.State == model.Failed {
			v.ended++
		}
		if run.State == model.Completed {
			v.passed++
		}
	}
	return v
}

// groupRecord has the results of the tasks with one name in one group. It keeps totals, since thousands of tasks may share a name.
type groupRecord struct {
	byTask map[model.TaskID]runCounts
	// runs adds up byTask. tasks does too, but counts each task at most once.
	runs, tasks runCounts
}

// History has the results of tasks, by task name and then by group.
type History map[string]map[model.GroupID]*groupRecord

// historyKey keeps apart action tasks that share a name, and were asked to do different things.
func historyKey(task *model.Task) string {
	if task.Action == nil {
		return task.Name
	}
	return task.Name + "\x00" + cmp.Or(task.Action.Digest, string(task.ID))
}

// Add records the tasks, of any group, that have one of the names. A task that is added twice counts once.
func (h History) Add(tasks []*model.Task, names map[string]bool) {
	for _, task := range tasks {
		if !names[task.Name] {
			continue
		}
		key := historyKey(task)
		if h[key] == nil {
			h[key] = map[model.GroupID]*groupRecord{}
		}
		r := h[key][task.GroupID]
		if r == nil {
			r = &groupRecord{byTask: map[model.TaskID]runCounts{}}
			h[key][task.GroupID] = r
		}
		if _, known := r.byTask[task.ID]; !known {
			v := runCountsOf(task)
			r.byTask[task.ID] = v
			r.runs = runCounts{r.runs.ended + v.ended, r.runs.passed + v.passed}
			r.tasks = runCounts{r.tasks.ended + min(1, v.ended), r.tasks.passed + min(1, v.passed)}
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
	for group, r := range h[historyKey(task)] {
		if group == task.GroupID {
			itself := r.byTask[task.ID]
			e.Copies, e.CopiesPassed = r.tasks.ended-min(1, itself.ended), r.tasks.passed-min(1, itself.passed)
			continue
		}
		e.Groups += min(1, r.runs.ended)
		e.Failed += min(1, r.runs.ended-r.runs.passed)
		if r.runs.ended > r.runs.passed && r.runs.passed > 0 {
			e.Recovered++
		}
	}
	return e
}

// Intermittent reports whether the same work has both failed and passed, or whether the infrastructure caused the failure.
func (e Evidence) Intermittent() bool {
	return !e.MustFailAgain && (e.Infrastructure || e.Passes > 0 || e.CopiesPassed > 0 || e.Recovered > 0)
}
