// Package claims keeps two operations from making the same change to one task. An operation
// has a claim on a task if its journal shows that it may still make the change, or has just made it.
// Journals that cannot be read are ignored, as the journal's own commands report them.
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
	unansweredCallLife    = 2 * time.Minute
	unansweredTriggerLife = 15 * time.Minute
)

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

	// newTask is the id of the task that the plan creates from a definition. It is empty for a verb that acts on existing tasks.
	newTask model.TaskID
	// endedActions says, for the action tasks of other operations, whether each had ended at the time of the preview.
	endedActions map[model.TaskID]bool
	// doneAtPreview has the tasks that each rival had done at the time of the preview. A rival is an unfinished operation that makes the same
	// change to some of the same tasks. unrelatedAtPreview lists all other operations of that time. Both are set only if the verb creates tasks.
	doneAtPreview      map[journal.ID]map[model.TaskID]bool
	unrelatedAtPreview []journal.ID
}

// OpenOperations lists a deployment's unfinished operations, running or not.
func OpenOperations(store journal.Store, root model.RootURL, now time.Time) []*journal.Summary {
	open, _ := journal.Summaries(store, journal.Query{RootURL: root, Unfinished: true, Running: true}, now)
	return open
}

// otherOperations loads the unfinished operations that have the same verb and parameters, except the one that is being resumed.
// Loading is slow, so worthLoading first judges each by its summary.
func (c *Checker) otherOperations(worthLoading func(*journal.Summary, *model.Graph) bool, graph *model.Graph) (others []*journal.Operation) {
	for _, summary := range OpenOperations(c.Journal, c.RootURL, c.Now()) {
		isResumed := c.Resumes != nil && summary.ID == c.Resumes.ID
		if !c.isSameRequest(summary.Header) || isResumed || !worthLoading(summary, graph) {
			continue
		}
		// The operation may have ended since it was listed. That is not checked, as it could just as well end right after the check.
		if op, err := summary.Load(c.Journal, c.Now()); err == nil {
			others = append(others, op)
		}
	}
	return others
}

// mayClaim reports, from an operation's summary alone, whether it could have a claim on a task of the graph.
func (c *Checker) mayClaim(op *journal.Summary, graph *model.Graph) bool {
	if op.State == journal.StateRunning {
		return true
	}
	mayTakeEffect := op.Counts[action.Requested] > 0 || c.Now().Sub(op.LastIntent) < action.LeavesWithin+max(unansweredCallLife, unansweredTriggerLife)
	return mayTakeEffect && slices.ContainsFunc(op.InFlight, c.isIn(graph))
}

// sharesTasks reports whether the operation has a step for any of the graph's tasks. If its tasks cannot be read, the answer is yes.
func (c *Checker) sharesTasks(op *journal.Summary, graph *model.Graph) bool {
	tasks, err := op.Tasks(c.Journal)
	return err != nil || tasks.Any(c.isIn(graph))
}

// isIn returns a function that reports whether a task of another operation is in this plan's graph.
func (c *Checker) isIn(graph *model.Graph) func(model.TaskID) bool {
	return func(id model.TaskID) bool { return graph.Task(c.taskInThisPlan(id)) != nil }
}

func (c *Checker) isSameRequest(op journal.Header) bool {
	return op.Verb == c.Verb && action.SameRequest(c.Verb, op.Parameters, c.Parameters)
}

// taskInThisPlan returns the id that a task of another operation has in this plan. The two differ only for a new task, to which each plan
// gives its own id.
func (c *Checker) taskInThisPlan(id model.TaskID) model.TaskID {
	return cmp.Or(c.newTask, id)
}

// AddTo records other operations' claims in a selection, for the preview. It also remembers the state of the journal for SkipNewlyClaimed.
// It does nothing for a verb that is harmless to repeat.
func (c *Checker) AddTo(ctx context.Context, selection *action.Selection, readStatuses poll.ReadStatuses) error {
	if !RepeatsDoHarm(c.Verb) {
		return nil
	}
	if action.TraitsOf(c.Verb).TargetsNewTask && len(selection.Targets) > 0 {
		c.newTask = selection.Targets[0].Task.ID
	}
	worthLoading := c.mayClaim
	if action.TraitsOf(c.Verb).MakesNewTasks {
		worthLoading = c.sharesTasks
	}
	others := c.otherOperations(worthLoading, selection.Graph)
	c.noteWorkDone(others)
	c.endedActions = map[model.TaskID]bool{}
	var actions []model.TaskID
	for _, op := range others {
		for _, step := range op.Steps {
			if step.Open() && step.ActionTask != "" {
				actions = append(actions, step.ActionTask)
				c.endedActions[step.ActionTask] = true // stays so if the queue no longer has the task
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
			task := graph.Task(c.taskInThisPlan(step.Task.ID))
			life := unansweredCallLife
			if step.Route == action.ByHook {
				life = unansweredTriggerLife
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

// noteWorkDone remembers what other operations have done so far, if the verb creates tasks. Other verbs do not need this: their
// effect shows in the task's status, which is read before each call.
func (c *Checker) noteWorkDone(open []*journal.Operation) {
	if !action.TraitsOf(c.Verb).MakesNewTasks {
		return
	}
	all, err := c.Journal.IDs(false /* unfinished */)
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
	c.unrelatedAtPreview = slices.DeleteFunc(all, func(id journal.ID) bool { return c.doneAtPreview[id] != nil })
	slices.Sort(c.unrelatedAtPreview)
}

// doneSincePreview returns a claim for each task that another operation has done since the preview.
func (c *Checker) doneSincePreview() map[model.TaskID]action.Claim {
	if c.doneAtPreview == nil {
		return nil
	}
	claims := map[model.TaskID]action.Claim{}
	ids, _ := c.Journal.IDs(false /* unfinished */)
	for _, id := range ids {
		if lists.InSorted(c.unrelatedAtPreview, id) {
			continue
		}
		op, err := journal.Load(c.Journal, id, c.Now())
		if err != nil || !c.isSameRequest(op.Header) || op.RootURL != c.RootURL {
			continue
		}
		for _, step := range op.Steps {
			if step.Outcome == action.Done && !c.doneAtPreview[id][step.Task.ID] {
				claims[c.taskInThisPlan(step.Task.ID)] = action.Claim{Operation: string(id), Done: true}
			}
		}
	}
	return claims
}

// SkipNewlyClaimed skips each step whose task another operation has claimed since the preview.
func (c *Checker) SkipNewlyClaimed(plan *action.Plan) {
	claims := c.claimsOf(c.otherOperations(c.mayClaim, plan.Graph), plan.Graph)
	maps.Copy(claims, c.doneSincePreview())
	for i, step := range plan.Steps {
		claim, claimed := claims[step.Task.ID]
		if claimed && step.Outcome == action.Planned && claim.Operation != plan.Claims[step.Task.ID].Operation {
			skipped := *step
			skipped.LeaveToClaimant(claim)
			plan.Steps[i] = &skipped
		}
	}
}

// ActionTasksBesides lists the action tasks that the deployment's recent operations have recorded, apart from those of the given operation.
func (c *Checker) ActionTasksBesides(own journal.ID) (ids []model.TaskID) {
	const recent = 100
	summaries, _ := journal.Summaries(c.Journal, journal.Query{RootURL: c.RootURL, Limit: recent}, c.Now())
	for _, summary := range summaries {
		if summary.ID == own || !summary.ByHook {
			continue
		}
		op, err := summary.Load(c.Journal, c.Now())
		if err != nil {
			continue
		}
		for _, step := range op.Steps {
			if step.ActionTask != "" {
				ids = append(ids, step.ActionTask)
			}
		}
	}
	return lists.Distinct(ids)
}
