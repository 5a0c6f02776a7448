// Package claims keeps two operations from doing the same to one task, by what the journal has of each.
package claims

import (
	"context"
	"maps"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/internal/poll"
	"taskdeck/model/journal"
)

// A call that got no reply is taken to be on its way for this long. A hook's task may also wait for a worker.
const (
	lostCallLife    = 2 * time.Minute
	lostTriggerLife = 15 * time.Minute
)

// RepeatsDoHarm reports whether doing the verb twice is worse than doing it once.
func RepeatsDoHarm(verb model.Verb) bool {
	return slices.Contains(action.GuardsOf(verb), action.AlreadyRequested)
}

// Checker checks one plan against the journal: at its preview, and again as it starts.
type Checker struct {
	Journal journal.Store
	RootURL model.RootURL
	Now     func() time.Time
	Verb    model.Verb
	// Resumes is the operation that the plan goes on with, if any.
	Resumes *journal.Operation

	// endedActions are the action tasks of other operations that had ended by the preview.
	endedActions map[model.TaskID]bool
	done         *workDone
}

// OpenOperations are a deployment's unfinished ones, running or not.
func OpenOperations(store journal.Store, root model.RootURL, now time.Time) []*journal.Operation {
	// A journal that cannot be read is for the journal's own commands to report.
	open, _ := journal.List(store, journal.Query{RootURL: root, Unfinished: true, Running: true}, now)
	return open
}

// otherOperations are the unfinished ones with the verb, but for the one that is being resumed.
func (c *Checker) otherOperations() []*journal.Operation {
	return slices.DeleteFunc(OpenOperations(c.Journal, c.RootURL, c.Now()), func(op *journal.Operation) bool {
		return op.Verb != c.Verb || c.Resumes != nil && op.ID == c.Resumes.ID
	})
}

// AddTo gives a selection the tasks to which another operation may yet do the verb.
func (c *Checker) AddTo(ctx context.Context, selection *action.Selection, readStatuses poll.ReadStatuses) error {
	if !RepeatsDoHarm(c.Verb) {
		return nil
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
			task := graph.Task(step.Task.ID)
			life := lostCallLife
			if step.Route == action.ByHook {
				life = lostTriggerLife
			}
			switch {
			case task == nil || !step.Open() || c.endedActions[step.ActionTask]:
			case addsRuns && len(task.Runs) > len(step.Task.Runs):
				// The run that it was after has come.
			case step.ActionTask != "" || op.State == journal.StateRunning:
				claims[task.ID] = action.Claim{Operation: string(op.ID)}
			case step.Outcome == action.Unknown && now.Sub(step.Unsettled) < life:
				claims[task.ID] = action.Claim{Operation: string(op.ID), Unanswered: true}
			}
		}
	}
	return claims
}

// workDone is what the journal had at a preview.
type workDone struct {
	// ended are the operations that were over, and steps the tasks that the others were done with.
	ended []journal.ID
	steps map[journal.ID]map[model.TaskID]bool
}

// noteWorkDone is for a verb that creates tasks. Any other leaves a mark on the task, which is read before each call.
func (c *Checker) noteWorkDone(open []*journal.Operation) {
	if !action.TraitsOf(c.Verb).Creates {
		return
	}
	all, err := c.Journal.IDs(false)
	if err != nil {
		return
	}
	c.done = &workDone{steps: map[journal.ID]map[model.TaskID]bool{}}
	for _, op := range open {
		c.done.steps[op.ID] = map[model.TaskID]bool{}
		for _, step := range op.Steps {
			c.done.steps[op.ID][step.Task.ID] = step.Outcome == action.Done
		}
	}
	c.done.ended = slices.Sorted(slices.Values(slices.DeleteFunc(all, func(id journal.ID) bool { return c.done.steps[id] != nil })))
}

func (c *Checker) doneSincePreview() map[model.TaskID]action.Claim {
	if c.done == nil {
		return nil
	}
	claims := map[model.TaskID]action.Claim{}
	// A journal that cannot be read is for the journal's own commands to report.
	ids, _ := c.Journal.IDs(false)
	for _, id := range ids {
		if _, hadEnded := slices.BinarySearch(c.done.ended, id); hadEnded {
			continue
		}
		op, err := journal.Load(c.Journal, id, c.Now())
		if err != nil || op.Verb != c.Verb || op.RootURL != c.RootURL {
			continue
		}
		for _, step := range op.Steps {
			if step.Outcome == action.Done && !c.done.steps[id][step.Task.ID] {
				claims[step.Task.ID] = action.Claim{Operation: string(id), Done: true}
			}
		}
	}
	return claims
}

// LeaveClaimed closes the steps whose tasks have a claim that the preview did not show.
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
