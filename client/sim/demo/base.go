package demo

import (
	"strconv"
	"time"

	"taskdeck/client/sim"
)

// mainPush is one of the earlier pushes to repo-a's main branch, which are the base of its pull requests.
type mainPush struct {
	subject string // of the commit
	age     time.Duration
	// failures maps a task's name to the states of its runs. Any task that is not listed passes on its first run.
	failures map[string][]sim.State
}

// These are the subjects of the pushes that the pull requests start from. On baseOfTriageGroup, the macOS build failed.
const (
	baseOfTriageGroup = "drop the old image library"
	baseOfMixedGroup  = "update the translations"
)

// retriggeredTask fails on one push, where someone then makes ten copies of it.
const retriggeredTask = "test-unit-2"

func mainRevision(subject string) string { return revisionOf("repo-a main: " + subject) }

// plantMainPushes plants the earlier pushes that a pull request's failures are compared with, to tell whether they are new.
func plantMainPushes(d *Demo) {
	type failures = map[string][]sim.State
	failed := []sim.State{sim.Failed}
	var base string
	for _, p := range []mainPush{
		{"add an export button", 60 * time.Hour, nil},
		{"page through search results", 50 * time.Hour, failures{"test-integration-api": failed}},
		{"tidy the settings page", 44 * time.Hour, nil},
		{"allocate avatars in one piece", 34 * time.Hour, failures{"build-macos": failed, retriggeredTask: failed}},
		{baseOfTriageGroup, 28 * time.Hour, failures{"build-macos": failed, "test-integration-db": {sim.Failed, sim.Completed}}},
		{"fix the macOS build", 22 * time.Hour, failures{"test-integration-api": failed}},
		{baseOfMixedGroup, 16 * time.Hour, nil},
	} {
		p.plant(d, base)
		base = mainRevision(p.subject)
	}
}

// plant makes the push's group. base is the revision of the push before it, or empty for the first.
func (p mainPush) plant(d *Demo, base string) {
	revision := mainRevision(p.subject)
	g := startGraph(d, graph{
		decisionName: "repo-a main: " + p.subject, index: "project.exciting-app.repo-a.revision." + revision + ".decision",
		origin: push(), revision: revision, branch: "main", base: base,
		repo: "excitement/repo-a", project: repoATest, owner: "merge-queue@example.com", age: p.age, routes: githubRoutes(),
	})
	add := func(s step) string {
		s.runs = passed()
		if states := p.failures[s.name]; states != nil {
			s.runs = runsIn(states...)
		}
		return g.add(s)
	}
	add(step{kind: lint, name: "lint"})
	macos := step{kind: build, name: "build-macos", worker: "macos"}
	if p.failures[macos.name] != nil {
		macos.behaviour = alwaysFails
	}
	add(macos)
	linux := []string{add(step{kind: build, name: "build-linux"})}
	for _, name := range []string{"test-unit-1", retriggeredTask, "test-integration-api", "test-integration-db", "test-integration-oauth"} {
		s := step{kind: test, name: name, after: linux}
		s.copyOf = add(s)
		if name == retriggeredTask && p.failures[name] != nil {
			g.addTenCopies(s)
		}
	}
}

// addTenCopies plants retriggers of a task. Every fourth fails.
func (g *graph) addTenCopies(s step) {
	for s.copyNumber = 1; s.copyNumber <= 10; s.copyNumber++ {
		s.runs = passed()
		if s.copyNumber%4 == 0 {
			s.runs = runsIn(sim.Failed)
		}
		g.add(s)
	}
}

// githubVariables returns the environment variables that a typical .taskcluster.yml sets to name the revision and its base.
func (g *graph) githubVariables() map[string]string {
	repository := "https://github.com/" + g.repo
	env := map[string]string{"GITHUB_HEAD_REPO_URL": repository, "GITHUB_HEAD_BRANCH": g.branch, "GITHUB_HEAD_SHA": g.revision, "GITHUB_BASE_SHA": g.base}
	if number := g.origin.pullRequest; number != 0 {
		env["GITHUB_PULL_REQUEST"], env["GITHUB_BASE_REPO_URL"], env["GITHUB_BASE_BRANCH"] = strconv.Itoa(number), repository, "main"
	}
	return env
}
