package model

import (
	"slices"
	"strings"
	"time"

	"taskdeck/model/internal/lists"
)

// Copies knows which failed tasks of a graph have been replaced by a task that did the same work and passed. Tasks do the same work if one
// is an unedited copy of the other, as a retrigger makes. Every screen, filter and command uses this one rule.
type Copies struct {
	graph  *Graph
	blocks blockFinder
	// passedAt has, for each workKey, the creation time of the latest batch that passed. A batch is tasks that were created together.
	passedAt map[workKey]time.Time
	replaced map[TaskID]bool // the results of PassedElsewhere
}

// workKey identifies what a task does. A task and its unchanged copies have the same key.
type workKey struct {
	group GroupID
	name  string
	// variant is empty for an ordinary task. For an action task it identifies the input, and for an edited copy, the action that edited it.
	variant string
}

// Tasks that are created less than batchGap apart count as requested together. No task is claimed, fails and is retriggered that fast.
const batchGap = time.Second

// NewCopies finds the copies in a graph. It does not follow later changes to the graph.
func NewCopies(graph *Graph) *Copies {
	c := &Copies{graph: graph, blocks: newBlockFinder(graph.Task), passedAt: map[workKey]time.Time{}, replaced: map[TaskID]bool{}}
	if !MayHaveCopies(graph.All) {
		return c
	}
	namesNotPassed := map[string]bool{}
	for task := range graph.All {
		if task.State() != Completed {
			namesNotPassed[task.Name] = true
		}
	}
	tasksOf := map[workKey][]*Task{}
	for task := range graph.All {
		if !namesNotPassed[task.Name] {
			continue
		}
		for _, key := range c.workKeysOf(task) {
			tasksOf[key] = append(tasksOf[key], task)
		}
	}
	for key, tasks := range tasksOf {
		c.notePasses(key, tasks)
	}
	return c
}

// MayHaveCopies reports whether a completed task has a failed task's name. If not, no task is replaced, and no graph need be built.
func MayHaveCopies(tasks func(yield func(*Task) bool)) bool {
	var failures []*Task
	anyPassed := false
	for task := range tasks {
		if Rerun.Fits(task.State()) {
			failures = append(failures, task)
		}
		anyPassed = anyPassed || task.State() == Completed
	}
	if len(failures) == 0 || !anyPassed {
		return false
	}
	failed := make(map[string]bool, len(failures))
	for _, task := range failures {
		failed[task.Name] = true
	}
	for task := range tasks {
		if task.State() == Completed && failed[task.Name] {
			return true
		}
	}
	return false
}

// notePasses splits the tasks of one workKey into batches, and fills passedAt. A batch has passed if one of its tasks completed,
// and none went wrong or is unresolved.
func (c *Copies) notePasses(key workKey, tasks []*Task) {
	slices.SortFunc(tasks, func(a, b *Task) int { return a.Created.Compare(b.Created) })
	original := tasks[0]
	for len(tasks) > 0 {
		size := 1
		for size < len(tasks) && c.createdTogether(tasks[size-1], tasks[size]) {
			size++
		}
		batch := tasks[:size]
		passed := slices.ContainsFunc(batch, func(t *Task) bool { return t.State() == Completed && !c.mayBeEditedByUnknownAction(t, original) })
		inDoubt := slices.ContainsFunc(batch, func(t *Task) bool { return t.WentWrong() || !t.State().Resolved() })
		if passed && !inDoubt {
			c.passedAt[key] = batch[0].Created
		}
		tasks = tasks[size:]
	}
}

// createdTogether reports whether two tasks were created within batchGap, or by the same action task. first is the older one.
func (c *Copies) createdTogether(first, second *Task) bool {
	if second.Created.Sub(first.Created) < batchGap {
		return true
	}
	// An action creates all its tasks before any of them is scheduled, because they depend on the action task.
	// If the older task was already scheduled when the newer one was created, the newer one is a copy that only inherited that dependency.
	madeLater := first.HasStarted() && second.Created.After(first.Runs[0].Scheduled)
	actionTask := c.actionTaskOf(first)
	return actionTask != nil && actionTask == c.actionTaskOf(second) && !madeLater
}

// mayBeEditedByUnknownAction reports whether a copy gained a dependency outside its own group and the original's. The graph need not have
// other groups' tasks, so such a dependency is assumed to be an action task that edited the copy.
func (c *Copies) mayBeEditedByUnknownAction(copied, original *Task) bool {
	return slices.ContainsFunc(copied.Dependencies, func(id TaskID) bool {
		dependency := c.graph.Task(id)
		isOutside := dependency == nil || dependency.GroupID != copied.GroupID && dependency.GroupID != original.GroupID
		return isOutside && !slices.Contains(original.Dependencies, id)
	})
}

// actionTaskOf returns the action task that added a task to a group, or nil. Taskgraph makes each added task depend on it.
func (c *Copies) actionTaskOf(task *Task) *Task {
	for _, id := range task.Dependencies {
		dependency := c.graph.Task(id)
		if dependency != nil && dependency.Action != nil && id != task.ID && id != task.GroupID.AsTask() {
			return dependency
		}
	}
	return nil
}

// workKeysOf returns a task's keys. A copy that an action put in another group has two, one for each group. A decision task has none,
// nor has an action task without a Digest of its input, because nothing shows whether such a task repeats another.
func (c *Copies) workKeysOf(task *Task) []workKey {
	own := workKey{task.GroupID, task.Name, ""}
	switch actionTask := c.actionTaskOf(task); {
	case task.Action != nil && task.Action.Digest != "":
		own.variant = task.Action.Digest
	case task.Action != nil || task.LooksLikeDecision():
		return nil
	case actionTask != nil && editsCopies(actionTask.Action.Name):
		own.variant = string(actionTask.ID)
	case editsCopies(strings.TrimSuffix(task.Tag("action"), "-task")):
		own.variant = task.Tag("action")
	case actionTask != nil && actionTask.GroupID != task.GroupID:
		return []workKey{own, {actionTask.GroupID, task.Name, ""}}
	}
	return []workKey{own}
}

// copyingActions are the in-tree actions whose tasks are the same as the original tasks of the same name.
var copyingActions = []string{"retrigger", "retrigger-disabled", "retrigger-multiple", "add-new-jobs", "run-missing-tests", "run-all-talos", "rebuild-cached-tasks"}

// editsCopies reports whether the tasks of an in-tree action may differ from the original tasks of the same name.
func editsCopies(action string) bool { return action != "" && !slices.Contains(copyingActions, action) }

// LooksLikeDecision reports whether the task's tags or name mark it as a decision, action or cron task. Unlike
// MakesTasks, it is false for an ordinary task that only happens to have its group's id.
func (t *Task) LooksLikeDecision() bool {
	hasGroupID := t.ID.AsGroup() == t.GroupID
	return t.isTaggedAsDecision() || strings.HasPrefix(t.Name, "Action: ") || hasGroupID && strings.Contains(strings.ToLower(t.Name), "decision")
}

// CopiesAmong returns the candidates that are copies of the tasks. A copy is a later task that does the same work.
func (c *Copies) CopiesAmong(candidates, tasks []*Task) []*Task {
	names, firstCreated := map[string]bool{}, map[workKey]time.Time{}
	for _, task := range tasks {
		names[task.Name] = true
		for _, key := range c.workKeysOf(task) {
			if first, known := firstCreated[key]; !known || task.Created.Before(first) {
				firstCreated[key] = task.Created
			}
		}
	}
	return lists.Matching(candidates, func(task *Task) bool {
		return names[task.Name] && slices.ContainsFunc(c.workKeysOf(task), func(key workKey) bool {
			first, known := firstCreated[key]
			return known && task.Created.After(first)
		})
	})
}

// SameWork reports whether two different tasks do the same work, whichever was created first.
func (c *Copies) SameWork(a, b *Task) bool {
	keys := c.workKeysOf(a)
	return a.ID != b.ID && slices.ContainsFunc(c.workKeysOf(b), func(key workKey) bool { return slices.Contains(keys, key) })
}

// KeepsWork reports whether the action adds unedited copies of tasks. A backfill does, though its copies run on an earlier push.
func (a *ActionRequest) KeepsWork() bool { return a.Name == "backfill-task" || !editsCopies(a.Name) }

// PassedElsewhere reports whether a failed or blocked task has been replaced: a copy created after the failure has passed.
// The dependents that the task still blocks must all have been replaced too.
func (c *Copies) PassedElsewhere(task *Task) bool {
	if len(c.passedAt) == 0 {
		return false
	}
	replaced, known := c.replaced[task.ID]
	if known {
		return replaced
	}
	// This placeholder ends the recursion if the dependencies form a cycle.
	c.replaced[task.ID] = false
	replaced = c.passedLater(task) && !slices.ContainsFunc(c.graph.Dependents(task.ID), c.stillWaits)
	c.replaced[task.ID] = replaced
	return replaced
}

// passedLater reports whether a task failed or was blocked, and a copy that was created afterwards has passed.
func (c *Copies) passedLater(task *Task) bool {
	failedAt, blocked := c.blocks.blockedSince(task)
	if !blocked {
		if !Rerun.Fits(task.State()) {
			return false
		}
		failedAt = task.LastRun().Resolved
	}
	return slices.ContainsFunc(c.workKeysOf(task), func(key workKey) bool {
		return c.passedAt[key].After(task.Created) && !c.passedAt[key].Before(failedAt)
	})
}

// stillWaits reports whether a dependent needs its dependencies to complete, never ran, and is not replaced itself.
// A dependent that waited until its deadline counts too, so that the dependency's failure remains to explain why it never ran.
func (c *Copies) stillWaits(dependent *Task) bool {
	expired := dependent.LastRun().ReasonResolved == RunDeadlineExceeded && !dependent.HasStarted()
	waits := dependent.Requires == AllCompleted && (dependent.State() == Unscheduled || expired)
	return waits && !c.PassedElsewhere(dependent)
}
