package demo

import (
	"fmt"
	"time"

	"taskdeck/client/sim"
)

const (
	repoATest    = "exciting-app/repo-a/test"
	repoADeploy  = "exciting-app/repo-a/deploy"
	repoBTest    = "exciting-app/repo-b/test"
	repoBRelease = "exciting-app/repo-b/release"
)

// plantGroups adds the groups that the demo starts with.
func plantGroups(d *Demo) {
	plantMixedPullRequest(d)
	plantFullMatrix(d)
	plantRepoBPullRequest(d)
	plantOtherTeam(d)
	plantToolbox(d)
	plantCancelledRelease(d)
	plantLookalikeProject(d)
	plantGreenPullRequest(d)
	failedNightlyTask := plantNightlyMaintenance(d)
	plantMainPushes(d)
	plantExpiredPullRequest(d)
	plantTriagePullRequest(d, failedNightlyTask)
	for _, g := range d.graphs {
		g.recordOrigin()
	}
}

func githubRoutes() []string { return []string{"checks"} }

func plantMixedPullRequest(d *Demo) {
	g := startGraph(d, graph{
		decisionName: "repo-a PR #482: fix login redirect", id: MixedGroup, index: "project.exciting-app.repo-a.pr.482.decision",
		origin: pullRequest(482), branch: "login-redirect", base: mainRevision(baseOfMixedGroup),
		repo: "excitement/repo-a", project: repoATest, owner: "dev@example.com", age: 24 * time.Minute, routes: githubRoutes(),
		decisionArtifacts: offerRepoAActions(d), customize: allowRepoAHooks,
	})
	failed, running, pending := runsIn(sim.Failed), runsIn(sim.Running), runsIn(sim.Pending)
	g.add(step{kind: lint, name: "lint", runs: passed()})
	g.add(step{kind: lint, name: "typecheck", runs: passed()})
	linux := []string{g.add(step{kind: build, name: "build-linux", runs: passed()})}
	macos := []string{g.add(step{kind: build, name: "build-macos", worker: "macos", runs: passed()})}
	tests := []string{
		g.add(step{kind: test, name: "test-unit-1", after: linux, runs: passed()}),
		g.add(step{kind: test, name: "test-unit-2", after: linux, runs: failed, behaviour: failsOnce}),
		g.add(step{kind: test, name: "test-unit-3", after: linux, runs: passed()}),
		g.add(step{kind: test, name: "test-unit-4", after: linux, runs: runsIn(sim.Failed, sim.Completed)}),
		g.add(step{kind: test, name: "test-integration-api", after: linux, runs: failed, behaviour: failsOnce}),
		g.add(step{kind: test, name: "test-integration-db", after: linux, runs: passed()}),
		g.add(step{kind: test, name: "test-integration-oauth", after: linux, runs: runsIn(sim.Failed, sim.Failed), behaviour: alwaysFails}),
		g.add(step{kind: test, name: "test-e2e-chrome", after: linux, runs: running}),
		g.add(step{kind: test, name: "test-e2e-firefox", after: linux, runs: running, behaviour: failsOnce}),
		g.add(step{kind: test, name: "test-e2e-safari", worker: "macos", after: macos, runs: pending}),
		g.add(step{kind: test, name: "test-unit-macos", worker: "macos", after: macos, runs: pending}),
	}
	g.add(step{kind: summary, name: "test-summary", after: tests})

	image := []string{g.add(step{kind: deploy, name: "push-image", project: repoADeploy, after: linux, runs: passed()})}
	g.add(step{kind: deploy, name: "deploy-docs", project: repoADeploy, after: linux, runs: failed, behaviour: failsOnce})
	preview := g.add(step{kind: deploy, name: "deploy-preview", project: repoADeploy, after: image, runs: failed, behaviour: failsOnce})
	g.add(step{kind: test, name: "smoke-preview", project: repoADeploy, after: []string{preview}})
	gate := g.add(step{kind: approval, name: "approve-staging", project: repoADeploy, after: image})
	g.add(step{kind: deploy, name: "deploy-staging", project: repoADeploy, after: []string{gate}})
}

func plantFullMatrix(d *Demo) {
	g := startGraph(d, graph{
		decisionName: "repo-a main: merge #479, full test matrix", index: "project.exciting-app.repo-a.branch.main.decision",
		origin: push(),
		repo:   "excitement/repo-a", project: repoATest, owner: "merge-queue@example.com", age: 52 * time.Minute, routes: githubRoutes(),
	})
	const chunks = 12
	var tests, summaries []string
	for _, platform := range []struct{ name, worker string }{
		{"linux-x64", ""}, {"linux-arm64", "linux-arm64"}, {"windows", "windows"}, {"macos", "macos"},
	} {
		first := len(tests)
		for _, variant := range []string{"opt", "debug"} {
			target := platform.name + "/" + variant
			backlog := target == "macos/debug"
			built := []string{g.add(step{kind: build, name: "build-" + target, worker: platform.worker, runs: passed()})}
			for _, suite := range []string{"unit", "integration", "browser", "migration"} {
				for chunk := 1; chunk <= chunks; chunk++ {
					s := matrixStep(len(tests), backlog, chunk)
					s.name = fmt.Sprintf("test-%s-%s-%d", target, suite, chunk)
					s.worker = platform.worker
					s.after = built
					tests = append(tests, g.add(s))
				}
			}
		}
		s := step{kind: summary, name: "summary-" + platform.name, after: tests[first:]}
		if platform.name != "macos" {
			s.runs = passed()
		}
		summaries = append(summaries, g.add(s))
	}
	staging := g.add(step{kind: deploy, name: "deploy-staging", project: repoADeploy, after: summaries})
	gate := g.add(step{kind: approval, name: "approve-production", project: repoADeploy, after: []string{staging}})
	g.add(step{kind: deploy, name: "deploy-production", project: repoADeploy, after: []string{gate}})
}

// matrixStep returns the step of the matrix's nth test. Most tests pass; the moduli below scatter a few failures and
// exceptions among them. With backlog, the later chunks have yet to finish.
func matrixStep(n int, backlog bool, chunk int) step {
	s := step{kind: test, runs: passed()}
	switch {
	case backlog && chunk > 7:
		s.runs = runsIn(sim.Pending)
	case backlog && chunk > 4:
		s.runs = runsIn(sim.Running)
	case n%151 == 100:
		s.runs, s.behaviour = runsIn(sim.Failed), alwaysFails
	case n%127 == 60:
		s.runs = []sim.Run{onBadHost(sim.ResolvedResourceUnavailable)}
	case n%61 == 30:
		s.runs = []sim.Run{onBadHost(sim.ResolvedWorkerShutdown), {State: sim.Completed, ReasonCreated: sim.CreatedRetry}}
	case n%29 == 17:
		s.runs, s.behaviour, s.tool = runsIn(sim.Failed), failsOnce, (*transcript).pytestWithoutDatabase
	}
	return s
}

// onBadHost returns a run that ended in an exception on one faulty machine, which serves several pools.
func onBadHost(reason sim.ReasonResolved) sim.Run {
	run := exception(reason)
	run.WorkerGroup, run.WorkerID = "rack-2", "metal-07"
	return run
}

func plantRepoBPullRequest(d *Demo) {
	g := startGraph(d, graph{
		decisionName: "repo-b PR #97: cache thumbnails on disk", index: "project.exciting-app.repo-b.pr.97.decision",
		origin: pullRequest(97),
		repo:   "excitement/repo-b", project: repoBTest, owner: "media-dev@example.com", age: 95 * time.Minute, routes: githubRoutes(),
	})
	g.add(step{kind: lint, name: "lint", runs: passed()})
	built := []string{g.add(step{kind: build, name: "build", runs: passed()})}
	tests := []string{
		g.add(step{kind: test, name: "test-unit", after: built, runs: passed()}),
		g.add(step{kind: test, name: "test-cache-eviction", after: built, runs: runsIn(sim.Failed), behaviour: failsOnce}),
		g.add(step{kind: test, name: "test-gpu-resize", worker: "linux-gpu", after: built, runs: []sim.Run{exception(sim.ResolvedInternalError)}}),
		g.add(step{
			kind: test, after: built, runs: runsIn(sim.Failed), behaviour: alwaysFails,
			name: "test-linux-x64/debug-integration-thumbnails-survive-a-restart-with-a-read-only-cache-directory-" +
				"and-an-expired-signing-certificate-behind-a-proxy-no-sandbox-software-rendering-7",
		}),
	}
	g.add(step{kind: summary, name: "test-summary", after: tests, runs: passed()})
	g.add(step{kind: deploy, name: "publish-snapshot", project: repoBRelease, after: tests})
}

func plantOtherTeam(d *Demo) {
	g := startGraph(d, graph{
		decisionName: "weather-api main: add hourly forecasts", index: "project.weather-api.branch.main.decision",
		origin: push(),
		repo:   "forecasters/weather-api", project: "weather-api/test", owner: "forecast-dev@example.com", age: 2*time.Hour + 10*time.Minute,
		routes: githubRoutes(),
	})
	g.add(step{kind: lint, name: "lint-openapi", runs: passed()})
	built := []string{g.add(step{kind: build, name: "build", runs: passed()})}
	tests := []string{
		g.add(step{kind: test, name: "test-unit", after: built, runs: passed()}),
		g.add(step{kind: test, name: "test-contract", after: built, runs: runsIn(sim.Failed), behaviour: failsOnce}),
		g.add(step{kind: test, name: "test-load", after: built, runs: runsIn(sim.Running)}),
	}
	canary := g.add(step{kind: deploy, name: "deploy-canary", project: "weather-api/deploy", after: tests})
	g.add(step{kind: deploy, name: "deploy-all-regions", project: "weather-api/deploy", after: []string{canary}})
}

func plantCancelledRelease(d *Demo) {
	const age = 5*time.Hour + 30*time.Minute
	g := startGraph(d, graph{
		decisionName: "repo-b release v2.3.0", index: "project.exciting-app.repo-b.release.v2-3-0.decision",
		origin: origin{event: "release"},
		repo:   "excitement/repo-b", project: repoBRelease, owner: "release@example.com", age: age,
		routes: []string{"notify.email.release@example.com.on-failed"},
	})
	created := d.start.Add(-age)
	neverRan := exception(sim.ResolvedCanceled)
	neverRan.ReasonCreated = sim.CreatedException
	neverRan.Resolved = created.Add(4 * time.Minute)
	interrupted := exception(sim.ResolvedCanceled)
	interrupted.Scheduled, interrupted.Started = created.Add(100*time.Second), created.Add(2*time.Minute)
	interrupted.Resolved = neverRan.Resolved

	g.add(step{kind: lint, name: "check-changelog", runs: passed()})
	var signed []string
	for _, platform := range []string{"linux", "macos", "windows"} {
		built := g.add(step{kind: build, name: "build-" + platform, runs: []sim.Run{interrupted}})
		signed = append(signed, g.add(step{kind: signing, name: "sign-" + platform, after: []string{built}, runs: []sim.Run{neverRan}}))
	}
	g.add(step{kind: deploy, name: "publish", after: signed, runs: []sim.Run{neverRan}})
}

// plantLookalikeProject plants a project whose name begins with "exciting-app", but which is not part of it.
func plantLookalikeProject(d *Demo) {
	g := startGraph(d, graph{
		decisionName: "exciting-app2 PR #12: try a new router", index: "project.exciting-app2.pr.12.decision",
		origin: pullRequest(12),
		repo:   "prototypes/exciting-app2", project: "exciting-app2", owner: "labs@example.com", age: 7 * time.Hour, routes: githubRoutes(),
	})
	built := []string{g.add(step{kind: build, name: "build", runs: passed()})}
	g.add(step{kind: test, name: "test-unit", after: built, runs: passed()})
	g.add(step{kind: test, name: "test-routing", after: built, runs: runsIn(sim.Failed), behaviour: failsOnce})
}

func plantGreenPullRequest(d *Demo) {
	g := startGraph(d, graph{
		decisionName: "repo-a PR #479: faster search index", index: "project.exciting-app.repo-a.pr.479.decision",
		origin: pullRequest(479),
		repo:   "excitement/repo-a", project: repoATest, owner: "search-dev@example.com", age: 9 * time.Hour, routes: githubRoutes(),
	})
	g.add(step{kind: lint, name: "lint", runs: passed()})
	built := []string{g.add(step{kind: build, name: "build-linux", runs: passed()})}
	var tests []string
	for chunk := 1; chunk <= 4; chunk++ {
		s := step{kind: test, name: fmt.Sprint("test-unit-", chunk), after: built, runs: passed()}
		if chunk == 2 {
			s.runs = runsIn(sim.Failed, sim.Completed)
		}
		tests = append(tests, g.add(s))
	}
	g.add(step{kind: summary, name: "test-summary", after: tests, runs: passed()})
	g.add(step{kind: deploy, name: "deploy-preview", project: repoADeploy, after: tests, runs: passed()})
}

// plantNightlyMaintenance plants a group with no decision task, and returns the id of its one task that did not complete.
func plantNightlyMaintenance(d *Demo) string {
	g := startGraph(d, graph{
		index: "project.exciting-app.nightly.latest.backup", scheduler: "-", origin: origin{hookGroup: "project-exciting-app", hook: "nightly"},
		repo: "excitement/infra", project: "exciting-app", owner: "ops@example.com", age: 14 * time.Hour,
	})
	backup := []string{g.add(step{kind: maintenance, name: "nightly-backup", runs: passed()})}
	g.add(step{kind: maintenance, name: "nightly-verify-backup", after: backup, runs: passed()})
	g.add(step{kind: maintenance, name: "nightly-audit-dependencies", runs: passed()})
	return g.add(step{kind: maintenance, name: "nightly-prune-previews", after: backup, runs: []sim.Run{exception(sim.ResolvedResourceUnavailable)}})
}

// plantExpiredPullRequest leaves two tasks unresolved, for the queue to end at their deadline.
func plantExpiredPullRequest(d *Demo) {
	g := startGraph(d, graph{
		decisionName: "repo-a PR #455: upgrade the database driver", index: "project.exciting-app.repo-a.pr.455.decision",
		origin: pullRequest(455),
		repo:   "excitement/repo-a", project: repoATest, owner: "dev@example.com", age: 3 * 24 * time.Hour, routes: githubRoutes(),
	})
	g.add(step{kind: lint, name: "lint", runs: passed()})
	built := []string{g.add(step{kind: build, name: "build-linux", runs: passed()})}
	tests := []string{
		g.add(step{kind: test, name: "test-unit-1", after: built, runs: passed()}),
		g.add(step{kind: test, name: "test-integration-db", after: built, runs: runsIn(sim.Failed)}),
		g.add(step{kind: test, name: "test-e2e-safari", worker: "macos", after: built, runs: runsIn(sim.Pending)}),
	}
	g.add(step{kind: deploy, name: "deploy-preview", project: repoADeploy, after: tests})
}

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
	failed := runsIn(sim.Failed)
	g.add(step{kind: lint, name: "lint", runs: passed()})
	linux := []string{g.add(step{kind: build, name: "build-linux", runs: passed()})}

	macos := []string{g.add(step{kind: build, name: "build-macos", worker: "macos", runs: failed, behaviour: alwaysFails})}
	unit := g.add(step{kind: test, name: "test-unit-macos", worker: "macos", after: macos})
	g.add(step{kind: test, name: "test-e2e-safari", worker: "macos", after: macos})
	g.add(step{kind: test, name: shortDeadlineTask, worker: "macos", after: macos})
	g.add(step{kind: signing, name: "sign-macos", project: repoADeploy, after: []string{unit}})

	tests := []string{
		g.add(step{kind: test, name: "test-unit-1", after: linux, runs: passed()}),
		g.add(step{kind: test, name: "test-unit-2", after: linux, runs: runsIn(sim.Failed, sim.Completed)}),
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
		g.add(step{kind: test, name: "test-e2e-firefox", worker: "macos", after: linux, runs: runsIn(sim.Pending)}),
	}})

	g.add(step{kind: deploy, name: "deploy-preview", project: repoADeploy, after: []string{linux[0], upstream}})
	g.add(step{kind: approval, name: "approve-staging", project: repoADeploy, after: linux})
	// Planting schedules nothing, so deploy-docs stays unscheduled, as if the queue had lost a message.
	g.add(step{kind: deploy, name: "deploy-docs", project: repoADeploy, after: linux})
}
