package demo

import (
	"encoding/json"
	"fmt"
	"strconv"
	"time"

	"taskdeck/client/sim"
)

const (
	toolboxRepo  = "excitement/toolbox"
	toolboxURL   = "https://github.com/" + toolboxRepo
	toolboxIndex = "index.toolbox.v2.toolbox."
)

// toolboxGroup is one group of toolbox, a project built with taskgraph. Its tasks set no projectId, like nearly every task on the public
// deployments.
type toolboxGroup struct {
	origin origin
	commit string // a label from which the revision's hash is made
	owner  string
	age    time.Duration
	tests  []sim.State // the state of the test task for each Python version
}

// plantToolbox plants the toolbox's hooks and groups. The oldest group comes first, so that the index's "latest"
// ends up at the newest push.
func plantToolbox(d *Demo) {
	const (
		ok, failed, running, pending = sim.Completed, sim.Failed, sim.Running, sim.Pending
		maintainer, author           = "tools@example.com", "dev@example.com"
	)
	opened := pullRequest(58)
	updated := origin{event: "pull_request.synchronize", pullRequest: opened.pullRequest}
	nightly := origin{hookGroup: "project-toolbox", hook: "nightly"}
	for _, level := range []string{"1", "3"} {
		hook := toolboxHook(level)
		scheduler := "toolbox-level-" + level
		d.Deployment.AddActionHook(hook)
		d.Deployment.SetRole(toolboxRole(level), "in-tree:hook-action:"+hook.Group+"/in-tree-action-"+level+"-*",
			"queue:cancel-task:"+scheduler+"/*", "queue:rerun-task:"+scheduler+"/*", "queue:scheduler-id:"+scheduler,
			"queue:create-task:project:none", "queue:create-task:highest:toolbox-*", "queue:route:checks", "queue:route:tc-treeherder.v2.toolbox.*")
		d.Deployment.SetRole("hook-id:"+hook.Group+"/"+hook.ID, "assume:"+toolboxRole(level))
	}
	for _, group := range []toolboxGroup{
		{push(), "main 1", maintainer, 50 * time.Hour, []sim.State{ok, ok, ok, ok, ok}},
		{nightly, "main 1", "cron@example.com", 11 * time.Hour, []sim.State{ok, ok, ok, ok, ok}},
		{push(), "main 2", maintainer, 4 * time.Hour, []sim.State{ok, ok, ok, ok, failed}},
		{opened, "pull 1", author, 47 * time.Minute, []sim.State{ok, ok, failed, running, running}},
		{updated, "pull 2", author, 38 * time.Minute, []sim.State{ok, running, running, pending, pending}},
		{push(), "main 3", maintainer, 33 * time.Minute, []sim.State{ok, ok, running, running, pending}},
		{updated, "pull 3", author, 29 * time.Minute, []sim.State{running, pending, pending, pending, pending}},
	} {
		group.plant(d)
	}
}

func toolboxRole(level string) string { return "project:toolbox:level-" + level }

func toolboxHook(level string) sim.ActionHook {
	return sim.ActionHook{Group: "project-toolbox", ID: "in-tree-action-" + level + "-generic/5f1c0a7be2", Pool: "toolbox-" + level + "/decision"}
}

func (t toolboxGroup) plant(d *Demo) {
	title := "Decision Task"
	if t.origin.hook != "" {
		title += " for cron job " + t.origin.hook
	}
	g := startGraph(d, graph{
		decisionName: title, id: sim.ID("toolbox " + t.commit + t.origin.hook), revision: t.revision(), origin: t.origin,
		scheduler: "toolbox-level-" + t.level(), repo: toolboxRepo, owner: t.owner, age: t.age, customize: t.customize,
		decisionArtifacts: []sim.Artifact{toolboxHook(t.level()).Actions()},
	})
	image := []string{g.add(step{kind: build, name: "docker-image-python", runs: passed()})}
	g.add(step{kind: lint, name: "check-ruff", after: image, runs: passed()})
	g.add(step{kind: lint, name: "check-yamllint", after: image, runs: passed()})
	for i, state := range t.tests {
		s := step{kind: test, name: fmt.Sprintf("test-unit-py3%d", 10+i), after: image, runs: runsIn(state)}
		if state == sim.Failed {
			s.behaviour = alwaysFails
		}
		g.add(s)
	}
	g.add(step{kind: build, name: "doc-generate", after: image, runs: passed()})
}

func (t toolboxGroup) revision() string { return revisionOf("toolbox " + t.commit) }

// level is taskgraph's trust level. It is low for a pull request, which may come from anyone.
func (t toolboxGroup) level() string {
	if t.origin.pullRequest != 0 {
		return "1"
	}
	return "3"
}

func (t toolboxGroup) customize(task *sim.Task, s step) {
	task.Routes = githubRoutes()
	if t.origin.pullRequest == 0 {
		task.Routes = append(task.Routes, "tc-treeherder.v2.toolbox."+t.revision())
	}
	if s.kind == decision {
		t.customizeDecision(task)
		return
	}
	task.Pool = "toolbox-t/" + profiles[s.kind].workerType
	if s.kind == build {
		task.Pool = "toolbox-" + t.level() + "/" + profiles[s.kind].workerType
	}
	task.Source = toolboxURL + "/blob/" + t.revision() + "/taskcluster/kinds/" + string(s.kind)
	task.Tags["trust-domain"] = "toolbox"
	task.Tags["retrigger"] = strconv.FormatBool(s.kind == test)
	task.Payload = runTaskPayload(t.env(), "./ci/run "+s.name)
	task.Extra = json.RawMessage(`{"parent":"` + task.GroupID + `"}`)
}

func (t toolboxGroup) customizeDecision(task *sim.Task) {
	task.Pool = "toolbox-" + t.level() + "/decision"
	task.Scopes = []string{"assume:" + toolboxRole(t.level())}
	task.Source = toolboxURL + "/raw/" + t.revision() + "/.taskcluster.yml"
	task.Tags = map[string]string{"kind": string(decision), "createdForUser": t.owner}
	env := t.env()
	tasksFor := "github-push"
	latest, revision := toolboxIndex+"latest.taskgraph.decision", toolboxIndex+"revision."+t.revision()+".taskgraph.decision"
	switch {
	case t.origin.pullRequest != 0:
		tasksFor = "github-pull-request"
		env["TOOLBOX_PULL_REQUEST_NUMBER"] = strconv.Itoa(t.origin.pullRequest)
	case t.origin.hook != "":
		tasksFor = "cron"
		task.Tags = map[string]string{"kind": "cron-task"}
		task.Routes = append(task.Routes, latest+"-"+t.origin.hook, revision+"-"+t.origin.hook)
	default:
		date := task.Created.UTC().Format("2006.01.02.20060102150405")
		task.Routes = append(task.Routes, latest, revision, toolboxIndex+"pushdate."+date+".taskgraph.decision")
	}
	task.Payload = runTaskPayload(env, "taskgraph decision --project=toolbox --level="+t.level()+" --tasks-for="+tasksFor)
	task.Extra = json.RawMessage(`{"tasks_for":"` + tasksFor + `"}`)
}

func (t toolboxGroup) env() map[string]string {
	ref := "refs/heads/main"
	if t.origin.pullRequest != 0 {
		ref = "retry-downloads"
	} else if t.origin.hook != "" {
		ref = "main"
	}
	return map[string]string{
		"REPOSITORIES":            `{"toolbox":"Toolbox"}`,
		"TOOLBOX_BASE_REPOSITORY": toolboxURL,
		"TOOLBOX_HEAD_REPOSITORY": toolboxURL,
		"TOOLBOX_HEAD_REF":        ref,
		"TOOLBOX_HEAD_REV":        t.revision(),
		"TOOLBOX_REPOSITORY_TYPE": "git",
	}
}

func runTaskPayload(env map[string]string, script string) json.RawMessage {
	command := []string{"run-task", "--toolbox-checkout=/builds/worker/checkouts/src", "--", "bash", "-cx", script}
	return dockerPayload("toolbox", command, env)
}
