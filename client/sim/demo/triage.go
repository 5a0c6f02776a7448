package demo

import (
	"time"

	"taskdeck/client/sim"
)

// plantTriagePullRequest plants a group with a task for each reason why a task may not have completed.
// upstream is the id of a task in another group, which ended in an exception.
func plantTriagePullRequest(d *Demo, upstream string) {
	const shortDeadlineTask = "test-startup-macos"
	g := startGraph(d, graph{
		decisionName: "repo-a PR #481: resize avatars on upload", id: TriageGroup, index: "project.exciting-app.repo-a.pr.481.decision",
		origin: pullRequest(481), branch: "resize-avatars", base: mainRevision(baseOfTriageGroup),
		repo: "excitement/repo-a", project: repoATest, owner: "media-dev@example.com", age: 75 * time.Minute, routes: githubRoutes(),
		customize: func(task *sim.Task, s step) {
			if s.name == shortDeadlineTask {
				task.Deadline = task.Created.Add(time.Hour)
			}
		},
	})
	failed := history(sim.Failed)
	g.add(step{kind: lint, name: "lint", runs: passed()})
	linux := []string{g.add(step{kind: build, name: "build-linux", runs: passed()})}

	macos := []string{g.add(step{kind: build, name: "build-macos", worker: "macos", runs: failed, behaviour: alwaysFails})}
	unit := g.add(step{kind: test, name: "test-unit-macos", worker: "macos", after: macos})
	g.add(step{kind: test, name: "test-e2e-safari", worker: "macos", after: macos})
	g.add(step{kind: test, name: shortDeadlineTask, worker: "macos", after: macos})
	g.add(step{kind: signing, name: "sign-macos", project: repoADeploy, after: []string{unit}})

	tests := []string{
		g.add(step{kind: test, name: "test-unit-1", after: linux, runs: passed()}),
		g.add(step{kind: test, name: "test-unit-2", after: linux, runs: history(sim.Failed, sim.Completed)}),
		g.add(step{kind: test, name: "test-integration-db", after: linux, runs: failed, behaviour: failsOnce}),
	}
	g.add(step{kind: summary, name: "test-summary", after: tests, runs: failed, behaviour: needsDependencies})

	api := step{kind: test, name: "test-integration-api", after: linux, runs: failed, behaviour: failsOnce}
	api.copyOf = g.add(api)
	api.runs = passed()
	g.add(api)

	g.add(step{kind: test, name: "test-load", after: linux, runs: []sim.Run{exception(sim.ResolvedCanceled)}})

	retried := []sim.Run{exception(sim.ResolvedClaimExpired), {State: sim.Running, ReasonCreated: sim.CreatedRetry}}
	g.add(step{kind: summary, name: "e2e-report", after: []string{
		g.add(step{kind: test, name: "test-e2e-chrome", after: linux, runs: retried}),
		g.add(step{kind: test, name: "test-e2e-firefox", after: linux, runs: history(sim.Pending)}),
	}})

	g.add(step{kind: deploy, name: "deploy-preview", project: repoADeploy, after: []string{linux[0], upstream}})
	g.add(step{kind: approval, name: "approve-staging", project: repoADeploy, after: linux})
	// Planting schedules nothing, so deploy-docs stays unscheduled, as if the queue had lost a message.
	g.add(step{kind: deploy, name: "deploy-docs", project: repoADeploy, after: linux})
}
