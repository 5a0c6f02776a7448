package action

import (
	"regexp"
	"slices"

	"taskdeck/model"
	"taskdeck/model/draft"
)

// edit creates a changed copy of a task. It differs from create only in that its step's task is the original.
type edit struct{ create }

var (
	// releaseWord matches a name, kind or pool that says that a task signs or ships something.
	releaseWord = regexp.MustCompile(`(?i)(^|[-_/ ])(sign|signing|release|publish|deploy|beetmover|balrog|bouncer|shipit|pushapk)($|[-_/ ])`)
	// releaseScope matches the scopes of Mozilla's signing and release workers.
	releaseScope = regexp.MustCompile(`:(signing|beetmover|balrog|bouncer|ship-it|googleplay):`)
)

func (edit) traits() Traits {
	return Traits{
		Name: model.Edit, Imperative: "edit and run", Past: "copied with edits",
		Parameters: []Parameter{definitionParameter},
		Guards:     []Reason{Sensitive},
		Forced:     map[Reason]string{Sensitive: "Runs an edited copy of %s that creates, signs or releases things, with the same scopes"},
		Creates:    true, independent: true,
	}
}

func (e edit) reads(p *planner, task *model.Task) Reads {
	reads := e.create.reads(p, task)
	reads.DependentsForGuards = mayHaveMadeTasks(p.Graph, task)
	return reads
}

func (edit) guard(p *planner, step *Step) {
	task := step.Task
	makesTasks := task.Action != nil || task.LooksLikeDecision() || p.Graph.HasMadeTasks(task)
	releases := slices.ContainsFunc([]string{task.Name, task.Tag("kind"), task.Pool}, releaseWord.MatchString) ||
		slices.ContainsFunc(p.Definitions[task.ID].Scopes, releaseScope.MatchString)
	step.guardIf(Sensitive, makesTasks || releases)
}

func (edit) promise(*Plan) string { return "run the copy" }

func (edit) effect(p *Plan, _ *Step) string {
	if p.Parameters.Draft().IsInteractive() {
		return "Runs a copy in a group of its own. Whoever may read " + model.ShellArtifact + " can open a shell in it."
	}
	return "Runs a changed copy in a group of its own. The task itself is left alone."
}

// Diff returns the changes that an edit makes to its task's definition, as draft.Draft.Diff does.
func (p *Plan) Diff(step *Step) ([]string, error) {
	return p.Parameters.Draft().Diff(draft.Draft(p.Definitions[step.Task.ID].Document))
}
