package offers

import (
	"cmp"
	"context"
	"io"
	"maps"
	"slices"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/internal/taskgraph"
	"taskdeck/model/intree"
)

// readArtifact parses an artifact of the last run of a group's decision task.
func readArtifact[T any](ctx context.Context, r *Reader, id model.GroupID, name string, parse func(io.Reader) (T, error)) (parsed T, err error) {
	decision, err := r.readDecision(ctx, id)
	if err != nil {
		return parsed, err
	}
	if decision == nil || len(decision.Runs) == 0 {
		return parsed, model.Faultf(model.NotFound, "group %s has no decision task that has run", id)
	}
	content, err := r.deployment.OpenArtifact(ctx, decision.ID, len(decision.Runs)-1, name)
	if err != nil {
		return parsed, err
	}
	defer content.Close()
	return parse(content)
}

// Graph returns every task of a group's full graph by its name. The most recently read graph is cached, since
// reading one can take a minute, and a form and its preview both need it. The caller must not change the result.
func (r *Reader) Graph(ctx context.Context, id model.GroupID) (map[string]taskgraph.Node, error) {
	if last := r.lastGraph.Load(); last != nil && last.group == id {
		return last.nodes, nil
	}
	nodes, err := readArtifact(ctx, r, id, taskgraph.FullGraph, taskgraph.Nodes)
	if err == nil {
		r.lastGraph.Store(&groupGraph{id, nodes})
	}
	return nodes, err
}

type groupGraph struct {
	group model.GroupID
	nodes map[string]taskgraph.Node
}

// addGraphFacts finds out, for the preview of a retrigger, which tasks are in their group's graph and which can be retriggered without force.
func (r *Reader) addGraphFacts(ctx context.Context, selection *action.Selection) error {
	if !slices.Contains(action.GuardsOf(selection.Verb), action.RetriggerDisabled) || selection.Late {
		return nil
	}
	selection.Retriggerable, selection.InTaskGraph = map[model.TaskID]bool{}, map[model.TaskID]bool{}
	byGroup := map[model.GroupID][]*model.Task{} // the targets that have a retrigger hook
	for _, target := range selection.Targets {
		task := target.Task
		if selection.Offers[task.GroupID].ForTask(selection.Verb, task.Tags) != nil {
			byGroup[task.GroupID] = append(byGroup[task.GroupID], task)
		}
	}
	for _, id := range slices.Sorted(maps.Keys(byGroup)) {
		// Only an outage is an error. Without its graph a group can still be retriggered, with a separate hook call for each task.
		if err := r.addGroupFacts(ctx, selection, id, byGroup[id]); model.IsOutage(err) || ctx.Err() != nil {
			return cmp.Or(ctx.Err(), err)
		}
	}
	return nil
}

// addGroupFacts does the work of addGraphFacts for one group, and avoids reading the full graph if it can. Firefox repeats each task's retrigger
// attribute in a tag, so its graph of hundreds of megabytes is not needed. Other projects have no such tag. They offer every task the same
// retrigger action, which has an input "force", and only the graph says whether a task needs that input.
func (r *Reader) addGroupFacts(ctx context.Context, selection *action.Selection, id model.GroupID, tasks []*model.Task) error {
	offer := selection.Offers[id]
	needsGraph := slices.ContainsFunc(tasks, func(task *model.Task) bool {
		return task.Tag("retrigger") == "" && offer.ForTask(selection.Verb, task.Tags).NeedsForce()
	})
	mayShareTrigger := len(tasks) > 1 && cmp.Or(offer.GroupAction(intree.RetriggerMultiple), offer.GroupAction(intree.AddJobs)) != nil
	if !mayShareTrigger && !needsGraph {
		return nil
	}
	if !needsGraph {
		// The decision task's map from task names to ids is much smaller than its graph.
		labels, err := readArtifact(ctx, r, id, taskgraph.LabelMap, taskgraph.Labels)
		if !model.IsFault(err, model.NotFound) {
			for _, task := range tasks {
				selection.InTaskGraph[task.ID] = labels[task.Name] != ""
				selection.Retriggerable[task.ID] = task.Tag("retrigger") == "true" && !offer.ForTask(selection.Verb, task.Tags).NeedsForce()
			}
			return err
		}
	}
	nodes, err := r.Graph(ctx, id)
	for _, task := range tasks {
		node, known := nodes[task.Name]
		selection.InTaskGraph[task.ID] = known
		selection.Retriggerable[task.ID] = node.Retrigger && task.Tag("retrigger") != "false"
	}
	return err
}

// checkTaskNames refuses an input that names a task which the graph lacks, since the whole action would fail.
func (r *Reader) checkTaskNames(ctx context.Context, selection *action.Selection) error {
	names := selection.Input().TaskNames()
	for _, id := range slices.Sorted(maps.Keys(selection.Offers)) {
		offered := selection.Offers[id].GroupAction(selection.Parameters.ActionName())
		if offered == nil || !offered.TakesTaskNames() || len(names) == 0 || selection.Late {
			continue
		}
		nodes, err := r.Graph(ctx, id)
		if model.IsFault(err, model.NotFound) {
			// Without a graph the names cannot be checked here. The action task will report an unknown name.
			continue
		} else if err != nil {
			return err
		}
		for _, name := range names {
			if _, known := nodes[name]; known {
				continue
			}
			fault := model.Faultf(model.BadUsage, "the graph of group %s has no task %q, which would fail the whole action", id, model.Abridge(name))
			if len(nodes) > 0 {
				fault = fault.Advise("Did you mean %s?", model.Abridge(model.Closest(name, slices.Sorted(maps.Keys(nodes)))))
			}
			return fault
		}
	}
	return nil
}
