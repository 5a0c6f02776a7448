// Package claims keeps two operations from making the same change to one task. An operation
// has a claim on a task if its journal shows that it may still make the change, or has just made it.
package claims

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/internal/lists"
	"taskdeck/model/internal/poll"
	"taskdeck/model/journal"
)

// A call that got no reply may still take effect for this long. A hook's trigger may take longer, since its action task waits for a worker.
const (
	lostCallLife    = 2 * time.Minute
	lostTriggerLife = 15 * time.Minute
)

// onlyUnfinished is false, so that Store.IDs lists ended operations too.
const onlyUnfinished = false

// RepeatsDoHarm reports whether doing the verb twice is worse than doing it once.
func RepeatsDoHarm(verb model.Verb) bool {
	return slices.Contains(action.GuardsOf(verb), action.AlreadyRequested)
}

// Checker looks in the journal for other operations' claims on the tasks of one plan. It does so for the preview, and again when the plan
// starts.
type Checker struct {
	Journal    journal.Store
	RootURL    model.RootURL
	Now        func() time.Time
	Verb       model.Verb
	Parameters action.Parameters
	// Resumes is the operation that the plan resumes, if any.
	Resumes *journal.Operation

	// newTask is the plan's only task, if its verb is standalone.
	newTask model.TaskID
	// endedActions are the action tasks of other operations that had ended by the preview.
	endedActions map[model.TaskID]bool
	// endedAtPreview lists the operations that had ended by the preview. doneAtPreview has, for each unfinished operation, the tasks that
	// it had done by then. Both are nil unless the verb creates tasks and the journal could be listed.
	endedAtPreview []journal.ID
	doneAtPreview  map[journal.ID]map[model.TaskID]bool
}

// OpenOperations lists a deployment's unfinished operations, running or not.
func OpenOperations(store journal.Store, root model.RootURL, now time.Time) []*journal.Operation {
	// Unreadable journals are ignored here. The journal's own commands report them.
	open, _ := journal.List(store, journal.Query{RootURL: root, Unfinished: true, Running: true}, now)
	return open
}

// otherOperations lists the unfinished operations that have the same verb and parameters, except the operation that is being resumed.
func (c *Checker) otherOperations() []*journal.Operation {
	return slices.DeleteFunc(OpenOperations(c.Journal, c.RootURL, c.Now()), func(op *journal.Operation) bool {
		return !c.isSameRequest(op) || c.Resumes != nil && op.ID == c.Resumes.ID
	})
}

func (c *Checker) isSameRequest(op *journal.Operation) bool {
	return op.Verb == c.Verb && action.SameRequest(c.Verb, op.Parameters, c.Parameters)
}

// taskInThisPlan returns the id that the task of another operation's step has in this plan. The two differ only for a new task, to which
// each plan gives its own id.
func (c *Checker) taskInThisPlan(step *action.Step) model.TaskID {
	return cmp.Or(c.newTask, step.Task.ID)
}

// AddTo sets a selection's Claims and Requested, and remembers the state of the journal for LeaveClaimed.
func (c *Checker) AddTo(ctx context.Context, selection *action.Selection, readStatuses poll.ReadStatuses) error {
	if !RepeatsDoHarm(c.Verb) {
		return nil
	}
	if action.TraitsOf(c.Verb).Standalone && len(selection.Targets) > 0 {
		c.newTask = selection.Targets[0].Task.ID
	}
	others := c.otherOperations()
	c.noteWorkDone(others)
	c.endedActions = map[model.TaskID]bool{}
	var actions []model.TaskID
	for _, op := range others {
		for _, step := range op.Steps {
			if step.Open() && step.ActionTask != "" {
				actions = append(actions, step.ActionTask)
				c.endedActions[step.ActionTask] = true
			}
		}
	}
	statuses, err := readStatuses(ctx, actions)
	if err != nil {
		return err
	}
	for _, status := range statuses {
		c.endedActions[status.ID] = status.State().Resolved()
	}
	selection.Claims = c.claimsOf(others, selection.Graph)
	selection.Requested = make(map[model.TaskID]bool, len(selection.Claims))
	for id := range selection.Claims {
		selection.Requested[id] = true
	}
	return nil
}

func (c *Checker) claimsOf(operations []*journal.Operation, graph *model.Graph) map[model.TaskID]action.Claim {
	claims := map[model.TaskID]action.Claim{}
	now := c.Now()
	for _, op := range operations {
		addsRuns := action.TraitsOf(op.Verb).AddsRuns
		for _, step := range op.Steps {
			task := graph.Task(c.taskInThisPlan(step))
			life := lostCallLife
			if step.Route == action.ByHook {
				life = lostTriggerLife
			}
			switch {
			case task == nil || !step.Open() || c.endedActions[step.ActionTask]:
			case addsRuns && len(task.Runs) > len(step.Task.Runs):
				// The task already has the run that the operation was to add.
			case step.ActionTask != "" || op.State == journal.StateRunning:
				claims[task.ID] = action.Claim{Operation: string(op.ID)}
			case step.Outcome == action.Unknown && now.Sub(step.Unsettled) < life:
				claims[task.ID] = action.Claim{Operation: string(op.ID), Unanswered: true}
			}
		}
	}
	return claims
}

// noteWorkDone remembers what other operations had done by the preview, if the verb creates tasks. Other verbs do not need this: their
// effect shows in the task's status, which is read before each call.
func (c *Checker) noteWorkDone(open []*journal.Operation) {
	if !action.TraitsOf(c.Verb).Creates {
		return
	}
	all, err := c.Journal.IDs(onlyUnfinished)
	if err != nil {
		return
	}
	c.doneAtPreview = map[journal.ID]map[model.TaskID]bool{}
	for _, op := range open {
		c.doneAtPreview[op.ID] = map[model.TaskID]bool{}
		for _, step := range op.Steps {
			c.doneAtPreview[op.ID][step.Task.ID] = step.Outcome == action.Done
		}
	}
	c.endedAtPreview = slices.DeleteFunc(all, func(id journal.ID) bool { return c.doneAtPreview[id] != nil })
	slices.Sort(c.endedAtPreview)
}

// doneSincePreview returns a claim for each task that another operation has done since the preview.
func (c *Checker) doneSincePreview() map[model.TaskID]action.Claim {
	if c.doneAtPreview == nil {
		return nil
	}
	claims := map[model.TaskID]action.Claim{}
	// Unreadable journals are ignored here. The journal's own commands report them.
	ids, _ := c.Journal.IDs(onlyUnfinished)
	for _, id := range ids {
		if lists.InSorted(c.endedAtPreview, id) {
			continue
		}
		op, err := journal.Load(c.Journal, id, c.Now())
		if err != nil || !c.isSameRequest(op) || op.RootURL != c.RootURL {
			continue
		}
		for _, step := range op.Steps {
			if step.Outcome == action.Done && !c.doneAtPreview[id][step.Task.ID] {
				claims[c.taskInThisPlan(step)] = action.Claim{Operation: string(id), Done: true}
			}
		}
	}
	return claims
}

// LeaveClaimed skips each step whose task another operation has claimed since the preview.
func (c *Checker) LeaveClaimed(plan *action.Plan) {
	claims := c.claimsOf(c.otherOperations(), plan.Graph)
	maps.Copy(claims, c.doneSincePreview())
	for i, step := range plan.Steps {
		claim, claimed := claims[step.Task.ID]
		if claimed && step.Outcome == action.Planned && claim.Operation != plan.Claims[step.Task.ID].Operation {
			left := *step
			left.LeaveTo(claim)
			plan.Steps[i] = &left
		}
	}
}

// ActionTasksBesides lists the action tasks that the deployment's recent operations have recorded, apart from those of the given operation.
func (c *Checker) ActionTasksBesides(own journal.ID) (ids []model.TaskID) {
	const recent = 100
	// Unreadable journals are ignored here. The journal's own commands report them.
	operations, _ := journal.List(c.Journal, journal.Query{RootURL: c.RootURL, Limit: recent}, c.Now())
	for _, op := range operations {
		for _, step := range op.Steps {
			if op.ID != own && step.ActionTask != "" {
				ids = append(ids, step.ActionTask)
			}
		}
	}
	return lists.Distinct(ids)
}
