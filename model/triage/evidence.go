package triage

import (
	"slices"

	"taskdeck/model"
)

// Evidence is what speaks for or against a failure being an intermittent.
type Evidence struct {
	// Infrastructure is true if the last run was ended by its worker or the queue, not by the task.
	Infrastructure bool
	// Runs counts the task's runs that ended by themselves, of which Passes completed.
	Runs, Passes int
	// Copies are the other tasks of its name in its group that have ended.
	Copies, CopiesPassed int
	// Groups counts the other groups in which the name ran. It failed in Failed
	// of those, and then passed on a rerun or in a copy in Recovered.
	Groups, Failed, Recovered int
}

var infrastructure = []model.RunReason{"claim-expired", "worker-shutdown", "resource-unavailable", "internal-error", "intermittent-task"}

func verdicts(tasks ...*model.Task) (ended, passed int) {
	for _, task := range tasks {
		for _, run := range task.Runs {
			if run.State == model.Completed || run.State == model.Failed {
				ended++
			}
			if run.State == model.Completed {
				passed++
			}
		}
	}
	return ended, passed
}

// History is how tasks of each name have fared, group by group.
type History map[string]map[model.GroupID][]*model.Task

// Add takes tasks of any group. A task that is added twice counts once.
func (h History) Add(tasks []*model.Task, names map[string]bool) {
	for _, task := range tasks {
		if !names[task.Name] {
			continue
		}
		if h[task.Name] == nil {
			h[task.Name] = map[model.GroupID][]*model.Task{}
		}
		if known := h[task.Name][task.GroupID]; !slices.ContainsFunc(known, func(t *model.Task) bool { return t.ID == task.ID }) {
			h[task.Name][task.GroupID] = append(known, task)
		}
	}
}

// Weigh gathers the evidence on one task.
func (h History) Weigh(task *model.Task) (e Evidence) {
	e.Infrastructure = slices.Contains(infrastructure, task.LastRun().ReasonResolved)
	e.Runs, e.Passes = verdicts(task)
	for group, alike := range h[task.Name] {
		if group == task.GroupID {
			for _, other := range alike {
				if ended, passed := verdicts(other); other.ID != task.ID && ended > 0 {
					e.Copies, e.CopiesPassed = e.Copies+1, e.CopiesPassed+min(1, passed)
				}
			}
			continue
		}
		ended, passed := verdicts(alike...)
		e.Groups, e.Failed = e.Groups+min(1, ended), e.Failed+min(1, ended-passed)
		if ended > passed && passed > 0 {
			e.Recovered++
		}
	}
	return e
}

// Intermittent reports whether the same work has both failed and passed, or failed for a reason outside it.
func (e Evidence) Intermittent() bool {
	return e.Infrastructure || e.Passes > 0 || e.CopiesPassed > 0 || e.Recovered > 0
}
