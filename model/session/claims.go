package session

import (
	"context"
	"maps"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/journal"
)

// A call that got no reply is taken to be on its way for this long. A hook's task may also wait for a worker.
const (
	lostCallLife    = 2 * time.Minute
	lostTriggerLife = 15 * time.Minute
)

// turnTaker is a journal that several processes share.
type turnTaker interface {
	// TakeTurn runs work while no other process does.
	TakeTurn(work func() error) error
}

// repeatsDoHarm reports whether doing the verb twice is worse than doing it once.
func repeatsDoHarm(verb model.Verb) bool {
	return slices.Contains(action.GuardsOf(verb), action.AlreadyRequested)
}

// otherOperations are the unfinished ones with the verb, but for the one that is being resumed.
func (p *Preview) otherOperations(verb model.Verb) []*journal.Operation {
	return slices.DeleteFunc(p.session.openOperations(), func(op *journal.Operation) bool {
		return op.Verb != verb || p.Resumes != nil && op.ID == p.Resumes.ID
	})
}

// addClaims finds, in the journal, the tasks to which another operation may yet do the verb.
func (p *Preview) addClaims(ctx context.Context, selection *action.Selection) error {
	if !repeatsDoHarm(selection.Verb) {
		return nil
	}
	others := p.otherOperations(selection.Verb)
	p.noteWorkDone(selection.Verb, others)
	p.endedActions = map[model.TaskID]bool{}
	var actions []model.TaskID
	for _, op := range others {
		for _, step := range op.Steps {
			if step.Open() && step.ActionTask != "" {
				actions, p.endedActions[step.ActionTask] = append(actions, step.ActionTask), true
			}
		}
	}
	statuses, err := p.session.o.Deployment.Statuses(ctx, actions)
	if err != nil {
		return err
	}
	for _, status := range statuses {
		p.endedActions[status.ID] = status.State().Resolved()
	}
	selection.Claims = p.claimsOf(others, selection.Graph)
	selection.Requested = make(map[model.TaskID]bool, len(selection.Claims))
	for id := range selection.Claims {
		selection.Requested[id] = true
	}
	return nil
}

func (p *Preview) claimsOf(operations []*journal.Operation, graph *model.Graph) map[model.TaskID]action.Claim {
	claims, now := map[model.TaskID]action.Claim{}, p.session.Now()
	for _, op := range operations {
		addsRuns := action.TraitsOf(op.Verb).AddsRuns
		for _, step := range op.Steps {
			task, life := graph.Task(step.Task.ID), lostCallLife
			if step.Route == action.ByHook {
				life = lostTriggerLife
			}
			switch {
			case task == nil || !step.Open() || p.endedActions[step.ActionTask]:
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
func (p *Preview) noteWorkDone(verb model.Verb, open []*journal.Operation) {
	all, err := p.session.Journal().IDs(false)
	if err != nil || !action.TraitsOf(verb).Creates {
		return
	}
	p.done = &workDone{steps: map[journal.ID]map[model.TaskID]bool{}}
	for _, op := range open {
		p.done.steps[op.ID] = map[model.TaskID]bool{}
		for _, step := range op.Steps {
			p.done.steps[op.ID][step.Task.ID] = step.Outcome == action.Done
		}
	}
	p.done.ended = slices.Sorted(slices.Values(slices.DeleteFunc(all, func(id journal.ID) bool { return p.done.steps[id] != nil })))
}

func (p *Preview) doneSincePreview() map[model.TaskID]action.Claim {
	if p.done == nil {
		return nil
	}
	s, claims := p.session, map[model.TaskID]action.Claim{}
	// A journal that cannot be read is for the journal's own commands to report.
	ids, _ := s.Journal().IDs(false)
	for _, id := range ids {
		if _, hadEnded := slices.BinarySearch(p.done.ended, id); hadEnded {
			continue
		}
		op, err := journal.Load(s.Journal(), id, s.Now())
		if err != nil || op.Verb != p.Verb || op.RootURL != s.Identity().RootURL {
			continue
		}
		for _, step := range op.Steps {
			if step.Outcome == action.Done && !p.done.steps[id][step.Task.ID] {
				claims[step.Task.ID] = action.Claim{Operation: string(id), Done: true}
			}
		}
	}
	return claims
}

// recordInTurn puts a plan on record, less the tasks that another operation has taken since the
// preview. Processes take turns, so of two that start at once the second sees the first.
func (p *Preview) recordInTurn(plan *action.Plan, o StartOptions) (id journal.ID, recorder *journal.Recorder, err error) {
	turns, shared := p.session.Journal().(turnTaker)
	if !shared || !repeatsDoHarm(p.Verb) {
		return p.record(plan, o)
	}
	turnErr := turns.TakeTurn(func() error {
		p.leaveClaimed(plan)
		id, recorder, err = p.record(plan, o)
		return nil
	})
	if recorder == nil && err == nil {
		err = model.Faultf(model.OtherFault, "the journal cannot be written (%v)", turnErr).
			Advise("Nothing is sent without a record. Make room, or point XDG_STATE_HOME at a writable directory.")
	}
	return id, recorder, err
}

// leaveClaimed closes the steps whose tasks have a claim that the preview did not show.
func (p *Preview) leaveClaimed(plan *action.Plan) {
	claims := p.claimsOf(p.otherOperations(p.Verb), p.Graph)
	maps.Copy(claims, p.doneSincePreview())
	for i, step := range plan.Steps {
		claim, claimed := claims[step.Task.ID]
		if claimed && step.Outcome == action.Planned && claim.Operation != p.Claims[step.Task.ID].Operation {
			left := *step
			left.LeaveTo(claim)
			plan.Steps[i] = &left
		}
	}
}
