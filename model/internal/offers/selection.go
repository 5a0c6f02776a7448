package offers

import (
	"cmp"
	"context"
	"slices"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/internal/taskgraph"
)

// AddTo reads the actions of the groups in which a task may take the hook route.
func (r *Reader) AddTo(ctx context.Context, selection *action.Selection) (err error) {
	if selection.Offers, err = r.Read(ctx, selection.HookGroups()); err != nil {
		return err
	}
	// Where only a hook will do, a failure that may pass must not decide the plan.
	needsHook := action.TraitsOf(selection.Verb).Hooks == action.HookFirst || selection.Prefer == action.ByHook || selection.Late
	for _, offer := range selection.Offers {
		if offer != nil && needsHook && model.IsOutage(offer.Problem) {
			return offer.Problem
		}
	}
	return r.addRetriggerable(ctx, selection)
}

// addRetriggerable reads which targets the graph lets a hook copy without force. Only Firefox
// repeats that in a tag, so elsewhere every task is offered the action that asks for force.
func (r *Reader) addRetriggerable(ctx context.Context, selection *action.Selection) error {
	if !slices.Contains(action.GuardsOf(selection.Verb), action.RetriggerDisabled) || selection.Late {
		return nil
	}
	selection.Retriggerable = map[model.TaskID]bool{}
	graphs := map[model.GroupID]map[string]bool{}
	for _, target := range selection.Targets {
		task := target.Task
		offered := selection.Offers[task.GroupID].ForTask(selection.Verb, task.Tags)
		if offered == nil || !offered.NeedsForce() || task.Tag("retrigger") != "" {
			continue
		}
		names, read := graphs[task.GroupID]
		if !read {
			var err error
			names, err = r.readRetriggerable(ctx, task.GroupID)
			// A graph that cannot be read leaves the guard in place, but a failure that may pass must not decide the plan.
			if model.IsOutage(err) || ctx.Err() != nil {
				return cmp.Or(ctx.Err(), err)
			}
			graphs[task.GroupID] = names
		}
		selection.Retriggerable[task.ID] = names[task.Name]
	}
	return nil
}

func (r *Reader) readRetriggerable(ctx context.Context, id model.GroupID) (map[string]bool, error) {
	decision, err := r.readDecision(ctx, id)
	if err != nil || decision == nil {
		return nil, err
	}
	content, err := r.deployment.OpenArtifact(ctx, decision.ID, len(decision.Runs)-1, taskgraph.FullGraph)
	if err != nil {
		return nil, err
	}
	defer content.Close()
	return taskgraph.Retriggerable(content)
}
