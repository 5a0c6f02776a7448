package action

import (
	"slices"

	"taskdeck/model"
	"taskdeck/model/draft"
)

// edit is the verb that creates a changed copy of a task. It sends the same call as create, but its step's task is the original.
type edit struct{ create }

func (edit) traits() Traits {
	return Traits{
		name: model.Edit, Imperative: "edit and run", Past: "copied with edits",
		Parameters:    []Parameter{definitionParameter},
		guards:        []Reason{Sensitive, AlreadyRequested},
		LiftWarnings:  map[Reason]string{Sensitive: "Runs an edited copy of %s that creates, signs or releases things, with the same scopes"},
		MakesNewTasks: true, unaffectedByRerun: true,
	}
}

func (e edit) reads(p *planner, task *model.Task) Reads {
	reads := e.create.reads(p, task)
	reads.DependentsForGuards = mayHaveMadeTasks(p.Graph, task)
	return reads
}

// guard checks the original as well as the copy, since an edit can keep the scopes and
// remove the name or tags that show the task to be sensitive.
func (e edit) guard(p *planner, step *Step) {
	e.create.guard(p, step)
	task := step.Task
	if !slices.Contains(step.Guards, Sensitive) {
		step.guardIf(Sensitive, isSensitive(task, p.Definitions[task.ID]) || p.Graph.HasMadeTasks(task))
	}
}

func (edit) promise(*Plan) string { return "run the copy" }

func (edit) effect(p *Plan, _ *Step) string {
	if p.Parameters.Draft().OnlyWaits() {
		return "Runs a copy whose command only waits, for an hour, so that you can open a shell in it. So can anyone who may read " + model.ShellArtifact + "."
	}
	return "Runs a changed copy in a group of its own. The task itself is left alone."
}

// Diff returns the changes that an edit makes to its task's definition, as lines of "- path: value" and "+ path: value".
func (p *Plan) Diff(step *Step) ([]string, error) {
	return p.Parameters.Draft().Diff(draft.Draft(p.Definitions[step.Task.ID].Document))
}
