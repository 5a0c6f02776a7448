package demo

import "taskdeck/client/sim"

// repoAHookScope lets a decision task offer repo-a's hooks.
const repoAHookScope = "in-tree:hook-action:project-exciting-app/in-tree-action-*"

// offerRepoAActions plants repo-a's hooks, and returns the artifacts with which a decision task offers them. repo-a has no actions to rerun,
// cancel or retrigger a task, so for those taskdeck calls the queue directly. The demo's toolbox project does have such actions.
func offerRepoAActions(d *Demo) []sim.Artifact {
	hook := sim.ActionHook{Group: "project-exciting-app", ID: "in-tree-action-1-generic/9b2e64c1d7", Pool: "proj-exciting-app/decision", Forms: true, OnlyForms: true}
	d.Deployment.AddActionHook(hook)
	d.Deployment.SetRole("hook-id:project-exciting-app/in-tree-action-*", "assume:github-team:excitement/repo-a", "queue:create-task:project:none")
	nodes := map[string]sim.GraphNode{}
	for k, names := range map[kind][]string{
		build: {"build-linux", "build-macos", "build-windows"},
		lint:  {"lint", "typecheck", "audit-licences"},
		test: {
			"test-unit-1", "test-unit-2", "test-unit-3", "test-unit-4", "test-unit-macos", "test-unit-windows",
			"test-integration-api", "test-integration-db", "test-integration-oauth",
			"test-e2e-chrome", "test-e2e-edge", "test-e2e-firefox", "test-e2e-safari", "test-perf-login", "test-perf-search",
		},
	} {
		for _, name := range names {
			nodes[name] = sim.GraphNode{Kind: string(k), Retrigger: k == test}
		}
	}
	return []sim.Artifact{hook.Actions(), sim.FullGraph(nodes)}
}

// allowRepoAHooks gives the decision task repoAHookScope.
func allowRepoAHooks(task *sim.Task, s step) {
	if s.kind == decision {
		task.Scopes = []string{repoAHookScope}
	}
}
