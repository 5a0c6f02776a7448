package demo

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strings"
	"time"

	"taskdeck/client/sim"
)

// graph describes one group, and plants its tasks: it adds them to the deployment, with the runs that they had before the demo began.
// Each task's runs are scheduled after its dependencies end.
type graph struct {
	decisionName string // if it is empty, the group has no decision task
	id           string // derived from index by default
	index        string // where the first task is indexed, if anywhere
	revision     string // derived from index by default
	// If branch is set, the decision task's environment names the branch and revision. base is then the revision that the change started from.
	branch, base      string
	origin            origin
	repo              string // organisation/name
	project           string // the projectId, unless a step sets another
	scheduler         string // "taskcluster-github" by default
	owner             string
	age               time.Duration  // how long before the demo's start the group was created
	routes            []string       // of every task
	decisionArtifacts []sim.Artifact // the decision task has these besides its usual artifacts
	// customize, if set, may change each definition before it is planted.
	customize func(*sim.Task, step)

	demo        *Demo
	firstTaskID string
	// ends has the time at which each planted task's last run ended, or zero for an unfinished run. Dependents start after this time.
	// A task without runs has the time at which its first run would have begun.
	ends map[string]time.Time
}

// step describes one task of a graph.
type step struct {
	kind      kind
	name      string
	project   string
	worker    string   // the worker type; profiles has a default for each kind
	after     []string // the ids of its dependencies, besides the decision task
	runs      []sim.Run
	behaviour behaviour // how runs end during the demo
	tool      tool      // writes the log; it follows from the kind and name by default
	copyOf    string    // the id of the task that this one is a retrigger of
	// copyNumber tells several retriggers of one task apart.
	copyNumber int
}

// runsIn returns one run in each of the states.
func runsIn(states ...sim.State) []sim.Run {
	runs := make([]sim.Run, len(states))
	for i, state := range states {
		runs[i].State = state
	}
	return runs
}

func passed() []sim.Run { return runsIn(sim.Completed) }

func exception(reason sim.ReasonResolved) sim.Run {
	return sim.Run{State: sim.Exception, ReasonResolved: reason}
}

// startGraph fills in g's defaults and plants its decision task. The caller adds the other tasks.
func startGraph(d *Demo, g graph) *graph {
	g.demo = d
	g.ends = map[string]time.Time{}
	g.id = cmp.Or(g.id, sim.ID(g.index))
	g.revision = cmp.Or(g.revision, revisionOf(g.index))
	d.graphs = append(d.graphs, &g)
	g.scheduler = cmp.Or(g.scheduler, "taskcluster-github")
	if g.decisionName != "" {
		g.add(step{kind: decision, name: g.decisionName, runs: passed()})
	}
	return &g
}

// add plants a step and returns its task id.
func (g *graph) add(s step) string {
	task := g.define(s)
	if g.customize != nil {
		g.customize(&task, s)
	}
	g.firstTaskID = cmp.Or(g.firstTaskID, task.ID)
	if g.firstTaskID == task.ID && g.index != "" {
		task.Routes = append(task.Routes, "index."+g.index)
	}
	job := job{original: cmp.Or(s.copyOf, task.ID), kind: s.kind, behaviour: s.behaviour, tool: toolOf(s, g.repo)}

	// Unless the step gives its times, each run is scheduled when the run before it, or the last of the dependencies, has ended.
	ready := task.Created
	for _, id := range task.Dependencies {
		if end := g.ends[id]; end.After(ready) {
			ready = end
		}
	}
	for _, run := range s.runs {
		run = g.timeRun(run, s.kind, ready, task.ID+ready.Sub(task.Created).String())
		run = job.withArtifacts(run)
		if s.kind == decision {
			run.Artifacts = append(run.Artifacts, g.decisionArtifacts...)
		}
		task.Runs = append(task.Runs, run)
		ready = run.Resolved
	}
	g.ends[task.ID] = ready
	g.demo.jobs[jobKey{g.id, task.Name}] = job
	g.demo.jobs[jobKey{task.Source, task.Name}] = job
	g.demo.Deployment.AddTask(task)
	if task.State() == sim.Running {
		task, _ = g.demo.Deployment.Task(task.ID) // AddTask has filled in the run's worker
		// Only the log's opening is written here, so that the demo starts quickly. Demo.Run writes the rest.
		runID := len(task.Runs) - 1
		_ = g.demo.Deployment.AppendLog(task.ID, beginTranscript(task, runID, task.Runs[runID]).readUpTo(g.demo.start))
	}
	return task.ID
}

// define returns the task that a step describes, without its runs.
func (g *graph) define(s step) sim.Task {
	profile := profiles[s.kind]
	_, repoName, _ := strings.Cut(g.repo, "/")
	repository := "https://git.example.com/" + g.repo
	task := sim.Task{
		ID:           sim.ID(g.id + s.name),
		GroupID:      g.id,
		Name:         s.name,
		ProjectID:    cmp.Or(s.project, g.project),
		SchedulerID:  g.scheduler,
		Pool:         g.provisioner() + "/" + cmp.Or(s.worker, profile.workerType),
		Owner:        g.owner,
		Source:       repository + "/blob/" + g.revision + "/.taskcluster.yml",
		Description:  profile.description,
		Dependencies: slices.Clone(s.after),
		Routes:       slices.Clone(g.routes),
		Tags:         map[string]string{"kind": string(s.kind), "label": s.name, "project": repoName, "createdForUser": g.owner},
		Payload:      payload(s.kind, s.name, repository, g.revision),
		Created:      g.demo.start.Add(-g.age),
	}
	switch s.kind {
	case decision:
		task.ID = g.id
		if g.branch != "" {
			task.Payload = dockerPayload(string(decision), []string{"./ci/decide"}, g.githubVariables())
		}
		return task
	case summary:
		task.Requires = sim.AllResolved
	case approval:
		task.Dependencies = append(task.Dependencies, task.ID)
	case signing, deploy:
		task.Scopes = []string{"secrets:get:project/" + task.ProjectID}
	case lint, build, test, maintenance:
	}
	if g.decisionName != "" {
		task.Dependencies = append(task.Dependencies, g.id)
		task.Created = g.ends[g.id].Add(-5 * time.Second)
	}
	if s.copyOf != "" {
		task.ID = sim.ID(s.copyOf + "copy" + strings.Repeat("+", s.copyNumber))
		task.Created = g.ends[s.copyOf].Add(3 * time.Minute)
	}
	return task
}

// provisioner returns "proj-NAME" for a group indexed under project.NAME.PART. In exciting-app it adds "-PART" unless PART is repo-a,
// so that the repo-a team's scopes for the pools proj-exciting-app/* cover no other part's tasks.
func (g *graph) provisioner() string {
	project, rest, _ := strings.Cut(strings.TrimPrefix(g.index, "project."), ".")
	if part, _, _ := strings.Cut(rest, "."); project == "exciting-app" && part != "repo-a" {
		return "proj-exciting-app-" + part
	}
	return "proj-" + project
}

// timeRun returns the run with realistic times, scheduled just after ready. A run that already has an end time keeps its times.
func (g *graph) timeRun(run sim.Run, k kind, ready time.Time, seed string) sim.Run {
	if !run.Resolved.IsZero() {
		run.Scheduled = cmp.Or(run.Scheduled, run.Resolved)
		return run
	}
	run.Scheduled = ready.Add(seededDuration(time.Second, 5*time.Second, seed+"release"))
	switch run.State {
	case sim.Pending:
	case sim.Running:
		run.Started = g.demo.start.Add(-seededDuration(30*time.Second, 4*time.Minute, seed+"running"))
	default:
		usual := profiles[k].usualTime
		run.Started = run.Scheduled.Add(seededDuration(2*time.Second, 40*time.Second, seed+"wait"))
		run.Resolved = run.Started.Add(seededDuration(usual/2, usual*3/2, seed+"run"))
	}
	return run
}

// revisionOf makes up a commit hash that depends only on seed.
func revisionOf(seed string) string {
	sum := sha256.Sum256([]byte(seed))
	return hex.EncodeToString(sum[:20])
}

// origin is what started a group: a GitHub event or a hook.
type origin struct {
	event           string
	pullRequest     int
	hookGroup, hook string
}

func push() origin { return origin{event: "push"} }

func pullRequest(number int) origin {
	return origin{event: "pull_request.opened", pullRequest: number}
}

// recordOrigin plants the hook fire or GitHub build of a graph. All the graph's tasks must be planted first.
func (g *graph) recordOrigin() {
	o := g.origin
	created := g.demo.start.Add(-g.age)
	if o.hook != "" {
		g.demo.Deployment.AddFire(sim.Fire{HookGroup: o.hookGroup, Hook: o.hook, TaskID: g.firstTaskID, Time: created})
		return
	}
	org, repo, _ := strings.Cut(g.repo, "/")
	b := sim.Build{
		Organization: org, Repository: repo, SHA: g.revision, GroupID: g.id,
		EventType: o.event, PullRequest: o.pullRequest, Created: created,
	}
	g.demo.Deployment.AddBuild(g.withResult(b))
}

// withResult returns b with the result and end time of its group. It returns b unchanged if a task is unresolved.
func (g *graph) withResult(b sim.Build) sim.Build {
	state := sim.BuildSuccess
	end := b.Created
	for id := range g.ends {
		task, _ := g.demo.Deployment.Task(id)
		if len(task.Runs) == 0 {
			return b
		}
		run, _ := lastRun(task)
		switch {
		case run.Resolved.IsZero():
			return b
		case run.ReasonResolved == sim.ResolvedCanceled:
			state = sim.BuildCancelled
		case run.State != sim.Completed && state == sim.BuildSuccess:
			state = sim.BuildFailure
		}
		if run.Resolved.After(end) {
			end = run.Resolved
		}
	}
	b.State, b.Updated = state, end
	return b
}
