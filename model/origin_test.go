package model

import (
	"slices"
	"testing"
	"time"
)

func TestTheStrongestSignalNamesTheProject(t *testing.T) {
	c := Clues{
		Tags:   map[string]string{"project": "tag", "trust-domain": "trust"},
		Routes: []string{"checks", "index.project.indexed.latest", "tc-treeherder.v2.route." + aRevision},
		Source: "https://github.com/org/repository/blob/main/ci.yml", Pool: "proj-pool/ci", SchedulerID: "scheduler",
	}
	hint := Named(SignalHook, "hook").Or(Named(SignalSettings, "settings"))
	for _, step := range []struct {
		want string
		drop func()
	}{
		{"tag", func() { delete(c.Tags, "project") }},
		{"route", func() { c.Routes = c.Routes[:2] }},
		{"indexed", func() { c.Routes = nil }},
		{"trust", func() { c.Tags = nil }},
		{"repository", func() { c.Source = "" }},
		{"pool", func() { c.Pool = "" }},
		{"scheduler", func() { c.SchedulerID = "" }},
		{"hook", func() { hint.Names[SignalHook] = "" }},
		{"settings", func() {}},
	} {
		if o := groupOrigin([]*Task{{Own: new(Origins).Of(c)}}, hint); o.Project() != step.want {
			t.Errorf("got %q, want %q", o.Project(), step.want)
		}
		step.drop()
	}
}

func TestClues(t *testing.T) {
	const other = "fedcba9876543210fedcba9876543210fedcba98"
	route := func(route string) Clues { return Clues{Routes: []string{route}} }
	for _, c := range []struct {
		clues          Clues
		project, title string
	}{
		{route("tc-treeherder.v2.org/app-pr." + aRevision + ".7"), "app", "app 0123456789ab"},
		{route("tc-treeherder.v2.org/pdf.js." + aRevision), "pdf.js", "pdf.js 0123456789ab"},
		{route("index.trust.v2.app-pr.latest"), "app", ""},
		{route("index.trust.cache.level-3.docker"), "trust", ""},
		{route("index.github.org.app.main"), "app", ""},
		{route("index.garbage.x"), "", ""},
		{Clues{Pool: "mobile-3/build"}, "mobile", ""},
		{Clues{Pool: "app-services-t/test"}, "app-services", ""},
		{Clues{SchedulerID: "gecko-level-3"}, "gecko", ""},
		{Clues{Pool: "scriptworker-k8s/sign", SchedulerID: "-"}, "", ""},
		{Clues{Pool: "built-in/succeed", SchedulerID: "taskcluster-github"}, "", ""},
		{Clues{Tags: map[string]string{"project": "none", "trust-domain": "\x1b[2J"}}, "", ""},
		{Clues{Source: "https://hg.example.org/releases/beta/raw-file/" + aRevision + "/.taskcluster.yml"}, "beta", "beta 0123456789ab"},
		{Clues{Source: "https://example.com/github.com/org/app"}, "", ""},
		{Clues{Source: "git@github.com:org/app.git", Env: map[string]string{"A_HEAD_REF": "", "B_HEAD_REF": "refs/tags/v1"}}, "app", "app v1"},
		{Clues{Source: "https://raw.githubusercontent.com/org/app/" + aRevision + "/ci.yml", Env: map[string]string{"APP_HEAD_REF": "refs/heads/main"}}, "app", "app main 0123456"},
		{Clues{Source: "https://github.com/fork/renamed/raw/" + other + "/.taskcluster.yml", Env: map[string]string{
			"APP_PULL_REQUEST_NUMBER": "58", "APP_BASE_REPOSITORY": "https://github.com/org/app", "APP_HEAD_REV": aRevision,
		}}, "app", "app PR #58 0123456"},
	} {
		if o := new(Origins).Of(c.clues); o.Project() != c.project || o.Title() != c.title {
			t.Errorf("%+v: got %q, %q; want %q, %q", c.clues, o.Project(), o.Title(), c.project, c.title)
		}
	}
}

func TestWhichTasksDecideAGroupsOrigin(t *testing.T) {
	tagged := func(project, pool string) *Task {
		return &Task{Own: new(Named(SignalTag, project).Or(Named(SignalPool, pool)))}
	}
	// Tasks of one project can have different Origin values, from another page or pool. The majority is counted by project.
	rare := tagged("a-rare", "x")
	tasks := []*Task{rare, rare, tagged("usual", "x"), tagged("usual", "y"), tagged("usual", "y"), {}}
	if o := groupOrigin(tasks, Origin{}); o.Project() != "usual" {
		t.Errorf("by majority: got %q", o.Project())
	}
	decision := tagged("decided", "x")
	decision.ID = "g"
	if o := groupOrigin(append(tasks, decision), Origin{}); o.Project() != "decided" {
		t.Errorf("with a decision task: got %q", o.Project())
	}
	build := Repository{"org", "app"}.Origin()
	build.PullRequest = 58
	if o := groupOrigin([]*Task{{Own: new(Repository{"fork", "renamed"}.Origin())}}, build); o != build {
		t.Errorf("from a fork: got %+v", o)
	}
}

func TestWhichProjectPatternsSelectAGroup(t *testing.T) {
	plain := Repository{"org", "repo"}.Origin().Or(Origin{Names: [signalCount]string{SignalTrust: "trust", SignalPool: "pool", SignalScheduler: "scheduler", SignalHook: "hook"}})
	patterns := []ProjectPattern{"app", "~app", "ap*", "~*", "app2", "ap", "App", "repo", "Org/Repo", "~org/repo", "org", "trust", "hook", "pool", "scheduler", "none", "~none"}
	for _, c := range []struct {
		id     ProjectID
		origin *Origin
		want   string
	}{
		{NoProject, &plain, "~* repo Org/Repo ~org/repo trust hook pool scheduler none"},
		{NoProject, new(plain.Or(Named(SignalTag, "app"))), "app ~app ap* ~* repo Org/Repo ~org/repo trust hook none"},
		{NoProject, new(plain.Or(Named(SignalRoute, "app2"))), "ap* ~* app2 repo Org/Repo ~org/repo trust hook none"},
		{NoProject, nil, "none"},
		{"app", &plain, "app ap* Org/Repo"},
	} {
		got := slices.DeleteFunc(slices.Clone(patterns), func(p ProjectPattern) bool { return !p.Selects(c.id, c.origin) })
		if Join(got, " ") != c.want {
			t.Errorf("%s: answers to %s, want %s", projectOf(c.id, c.origin), got, c.want)
		}
	}
}

func TestARepositoryNeverWidensWhatItSelectsInAGroup(t *testing.T) {
	own := new(Repository{"Org", "repo"}.Origin())
	for beside, wantSelected := range map[ProjectID]bool{"shop": true, "org/repo/test": false, NoProject: false} {
		origin := groupOrigin([]*Task{{Status: Status{ProjectID: "security"}, Own: own}, {Status: Status{ProjectID: beside}, Own: own}}, Origin{})
		if got := ProjectPattern("org/repo").Selects("security", &origin); got != wantSelected {
			t.Errorf("beside a task in %s, the other project is selected: %v", beside, got)
		}
	}
	stored := Summary{Origin: *own, Projects: []ProjectCounts{{ID: "org/repo/test"}, {ID: "security"}}}
	if within, _ := stored.Within(ProjectFilter{"org/repo"}); len(within.Projects) != 1 {
		t.Errorf("a summary has %+v", within.Projects)
	}
}

func TestTitles(t *testing.T) {
	push := Repository{"org", "app"}.Origin()
	push.Branch, push.Revision = "main", aRevision
	for _, c := range []struct {
		id         TaskID
		name, want string
		origin     *Origin
	}{
		{"g", "Decision Task", "app main 0123456", &push},
		{"g", "Gecko Decision Task", "app main 0123456", &push},
		{"g", "Decision Task (github-push)", "app main 0123456", &push},
		{"g", "Decision Task for cron job nightly", "app main 0123456: cron nightly", &push},
		{"g", "Action: Retrigger", "Action: Retrigger", &push},
		{"g", "Decision Task", "Decision Task", nil},
		{"g", "", "g", nil},
		{"t", "lint", "app main 0123456", &push},
		{"t", "lint", "lint", new(Named(SignalPool, "app"))},
	} {
		if got := Summarize("g", []*Task{{Status: Status{ID: c.id}, Name: c.name, Origin: c.origin}}, true, noon).Name; got != c.want {
			t.Errorf("%q: got %q, want %q", c.name, got, c.want)
		}
	}
}

func TestMarkSuperseded(t *testing.T) {
	group := func(id GroupID, repository string, pull int, revision string, minute time.Duration, state State) Summary {
		var counts Counts
		counts[state] = 1
		return Summary{
			ID: id, Created: noon.Add(minute * time.Minute), Projects: []ProjectCounts{{Counts: counts}}, Superseded: true,
			Origin: Origin{Repository: repository, PullRequest: pull, Revision: revision},
		}
	}
	groups := []Summary{
		group("ended", "r", 1, "a", 0, Failed), group("old", "R", 1, "b", 1, Running), group("old-run-again", "r", 1, "a", 9, Pending),
		group("newest", "r", 1, aRevision, 2, Running), group("newest-abridged", "r", 1, aRevision[:12], 3, Running),
		group("no-revision", "r", 1, "", 0, Running), group("other-pull", "r", 2, "a", 0, Running), group("other-repository", "s", 1, "a", 0, Running),
		group("push", "r", 0, "a", 0, Running), group("later-push", "r", 0, "b", 1, Running),
		group("read-in-part", "r", 2, "b", 5, Running), group("training", "r", 1, "b", 1, Running), group("cancelled", "r", 1, "b", 1, Exception),
	}
	groups[len(groups)-3].MayBeOlder = true
	groups[len(groups)-2].Origin.Action = "train"
	groups[len(groups)-1].Canceled = true
	for range 2 {
		MarkSuperseded(groups)
		for _, g := range groups {
			if g.Superseded != (g.ID == "old" || g.ID == "cancelled") {
				t.Errorf("%s: superseded is %v", g.ID, g.Superseded)
			}
		}
		slices.Reverse(groups)
	}
}

func groupOrigin(tasks []*Task, hint Origin) Origin {
	ballot := NewBallot("g")
	for _, task := range tasks {
		ballot.Add(task)
	}
	return ballot.Origin(hint)
}
