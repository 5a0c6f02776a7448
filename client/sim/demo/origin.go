package demo

import (
	"strings"

	"taskdeck/client/sim"
)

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
