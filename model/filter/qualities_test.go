package filter

import (
	"testing"

	"taskdeck/model"
)

func selected(f Filter, env Env, tasks ...*model.Task) (ids string) {
	for _, task := range tasks {
		if f.Matches(task, env) {
			ids += string(task.ID)
		}
	}
	return ids
}

func TestIsTermsAndInferredProjects(t *testing.T) {
	inferred := *tasks[2]
	inferred.Origin = new(model.Named(model.SignalTag, "app"))
	all, env := []*model.Task{tasks[0], tasks[1], &inferred}, Env{Me: model.Person{"DEV@x"}}
	for text, want := range map[string]string{
		"is:mine": "A", "is:Live": "C", "is:failed": "AB", "is:live,mine": "AC", "!is:mine": "BC",
		"project:app": "AC", "project:~app": "C", "projectId:app": "A", "projectId:~app": "", "projectId:none": "C",
	} {
		f, err := Parse(text)
		if got := selected(f, env, all...); got != want || err != nil || f.CheckForTasks() != nil {
			t.Errorf("%q selects %q, %v; want %q", text, got, err, want)
		}
	}
	group := model.Summarize("C", all[2:], true, env.Now)
	group.Mark = model.Pinned
	for text, want := range map[string]bool{
		"is:pinned": true, "is:superseded": false, "is:live": true, "is:failed": false, "is:mine": false, "project:app": true, "projectId:app": false,
	} {
		if f, err := ParseForGroups(text); err != nil || f.MatchesGroup(group, env) != want {
			t.Errorf("%q of a group: want %v, error %v", text, want, err)
		}
	}
}

func TestWhichIsTermsNeedTheUserOrApplyOnlyToGroups(t *testing.T) {
	for text, want := range map[string][2]bool{
		"is:live": {}, "is:live,mine": {true, false}, "!is:pinned": {false, true}, "x is:live,superseded": {false, true},
	} {
		f, err := Parse(text)
		if got := [2]bool{f.AsksWho(), f.CheckForTasks() != nil}; got != want || err != nil {
			t.Errorf("%q: asks who, and is for groups alone: %v, %v; want %v", text, got, err, want)
		}
	}
}

func TestALinksSearchNarrowsAFilter(t *testing.T) {
	quoted := &model.Task{Status: model.Status{ID: "Q"}, Name: `say "a/ b" (x)`}
	base, _ := Parse("!docs")
	for search, want := range map[string]string{
		"": "ABQ", "BUILD": "B", "build: m": "B", "/opt": "A", "!build": "", "state:failed": "", `"A/ b" (`: "Q", `".*`: "",
	} {
		f, err := base.Searched([]model.Ref{{Search: search}})
		if got := selected(f, env, tasks[0], tasks[1], tasks[2], quoted); got != want || err != nil {
			t.Errorf("%q selects %q, %v; want %q", search, got, err, want)
		}
	}
	if _, err := base.Searched([]model.Ref{{}, {Search: "lint"}}); !model.IsFault(err, model.BadUsage) {
		t.Errorf("one link's search was applied to another: %v", err)
	}
}

func TestWhatAGroupBuilt(t *testing.T) {
	origin := model.Origin{Repository: "github.com/org/app", Branch: "fix/login", PullRequest: 482}
	task := &model.Task{Status: model.Status{ID: "T"}, Name: "lint", Origin: &origin}
	group := model.Summary{ID: "G", Name: "app PR #482", Subject: "Retry the sign-in", Origin: origin}
	for text, want := range map[string][2]bool{
		"repo:org/app": {true, true}, "repo:other": {}, "branch:fix": {true, true}, "branch:main": {}, "!branch:main": {true, true},
		"pr:482": {true, true}, "pr:#7,#482": {true, true}, "pr:48": {}, "login": {false, true}, "sign-in": {false, true}, "/^fix/": {false, true}, "/^$/": {},
	} {
		f, err := Parse(text)
		if got := [2]bool{f.Matches(task, env), f.MatchesGroup(group, env)}; got != want || err != nil {
			t.Errorf("%q holds for the task and the group: %v, %v; want %v", text, got, err, want)
		}
	}
	if f, _ := Parse("branch:fix"); f.Matches(&model.Task{}, env) {
		t.Error("a task of unknown origin has a branch")
	}
	if _, err := Parse("pr:latest"); !model.IsFault(err, model.BadUsage) {
		t.Errorf("got %v", err)
	}
}

func TestTreeherderSearchesForEachWord(t *testing.T) {
	f, err := Filter{}.Searched([]model.Ref{{Kind: model.RefPush, Search: "OPT linux"}})
	named := func(name string) *model.Task {
		return &model.Task{Status: model.Status{ID: model.TaskID(name)}, Name: name}
	}
	if got := selected(f, env, named("linux/opt"), named("linux/debug")); got != "linux/opt" || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
}
