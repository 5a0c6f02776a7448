package filter

import (
	"regexp"
	"strings"
	"testing"
	"time"

	"taskdeck/model"
)

var env = Env{
	Now:   time.Date(2026, 1, 9, 0, 0, 0, 0, time.UTC),
	Can:   func(verb model.Verb, t *model.Task) bool { return verb.Fits(t.State()) },
	Reach: func(verb model.Verb, _ model.Summary) bool { return verb == model.Rerun },
}

var tasks = []*model.Task{
	{
		Status: model.Status{ID: "A", ProjectID: "app/test", SchedulerID: "level-1", Pool: "ci/linux", Runs: []model.Run{
			{State: model.Exception, ReasonResolved: "claim-expired", WorkerID: "i-old"},
			{State: model.Failed, ReasonResolved: "failed", WorkerID: "i-new"},
		}},
		Name: "test-linux/opt", Owner: "bot@x", Created: env.Now.Add(-time.Hour),
		Tags: []model.Tag{{Key: "kind", Value: "test"}, {Key: "createdForUser", Value: "dev@x"}},
	},
	{
		Status: model.Status{ID: "B", ProjectID: "app2", SchedulerID: "level-3", Pool: "ci/mac", Runs: []model.Run{
			{State: model.Exception, ReasonResolved: model.RunCanceled},
		}},
		Name: "Build: Mac", Owner: "ops@x", Created: env.Now.Add(-48 * time.Hour),
		Tags: []model.Tag{{Key: "kind", Value: "build,sign"}},
	},
	{Status: model.Status{ID: "C", ProjectID: model.NoProject}, Name: "rebuild docs", Created: env.Now.Add(-8 * 24 * time.Hour)},
}

// matches gives the ids of the tasks that each filter selects.
var matches = map[string]string{
	"": "ABC", "build": "BC", "Build": "B", "build docs": "C", "!build": "A", "C": "C", "linux/opt": "A",
	`"build: mac"`: "B", `"/opt"`: "A", `!"d d"`: "AB", `"!build"`: "",
	"/^build/": "B", "/^BUILD/": "", "/linux/opt$/": "A", `/^build\S/`: "B", `/^build\p{Po}/`: "B",
	"!/^re/ /d|x/": "AB", "/build/\nmac": "B", "/d d/": "C",
	"state:failed,exception": "AB", "STATE:Failed": "A", "!state:failed,exception": "C",
	"project:app": "A", "project:app*": "AB", "project:App": "", "projectId:none": "C",
	"scheduler:level-3": "B", "pool:linux,mac": "AB", "worker:i-new": "A", "worker:i-old": "",
	"owner:dev@": "A", "owner:bot@": "A",
	"tag:kind": "AB", "tag:kind=test": "A", "tag:kind=tes": "", `tag:"kind=build,sign"`: "B",
	"reason:canceled": "B", "reason:cancelled": "B", "state:Cancelled": "B", "state:canceled,failed": "AB", "reason:claim-expired": "",
	"runs:>1": "A", "runs:>=1": "AB", "runs:0": "C", "runs:=1": "B", "runs:<1": "C", "runs:<=1": "BC",
	"age:<2h": "A", "age:<1h30m": "A", "age:>1.5d": "BC", "age:>1w": "C",
	"can:rerun": "AB", "can:schedule": "C", "can:rerun !pool:mac": "A",
}

// mistakes maps each bad filter to a part of its error or advice.
var mistakes = map[string]string{
	"stat:failed": "Did you mean state:?", "state:faild": "Did you mean failed?", "state:cancel": "Did you mean cancelled?",
	"reason:cancel": "Did you mean canceled?", "can:retry": "Did you mean rerun?",
	"state:": "lacks a value", "state:failed,": "lacks a value", "tag:=x": "lacks a name", "project:a*b": "not a project",
	"runs:many": "runs:>1", "runs:-1": "runs:>1",
	"age:2h": "age:<2h", "age:<": "age:<2h", "age:<2h1d": "age:<2h", "age:>99999w": "age:<2h",
	"/open": "no closing /", "/(/": "not valid", "//": "is empty", `"open`: "not closed", "! x": "empty term", `""`: "empty term",
	strings.Repeat("x", maxLength+1):          "longer than 4096 bytes",
	"/" + strings.Repeat(".{999}", 600) + "/": "more than 5000 steps", strings.Repeat("/a{1000}/ ", 6): "more than 5000 steps",
}

func TestMatches(t *testing.T) {
	for text, want := range matches {
		f, err := Parse(text)
		got := ""
		for _, task := range tasks {
			if f.Matches(task, env) {
				got += string(task.ID)
			}
		}
		if err != nil || got != want {
			t.Errorf("%q selects %q, %v; want %q", text, got, err, want)
		}
	}
}

func TestMistakes(t *testing.T) {
	for text, want := range mistakes {
		_, err := Parse(text)
		if !model.IsFault(err, model.BadUsage) || !strings.Contains(err.Error()+model.AsFault(err).Advice, want) {
			t.Errorf("%.30q: got %#v, want a usage fault with %q", text, err, want)
		}
	}
}

func TestEveryDocumentedExampleParses(t *testing.T) {
	for _, key := range Keys() {
		if _, err := Parse(key.Example); err != nil {
			t.Errorf("%s: %v", key.Example, err)
		}
	}
}

func TestGroups(t *testing.T) {
	group := model.Summarize("A", tasks, true, env.Now)
	for text, want := range map[string]bool{
		"linux": true, "docs": false, "state:failed": true, "!state:failed": false, "state:running": false,
		"project:app2": true, "project:ap": false, "pool:mac": true, "owner:dev": true, "scheduler:level-1": true,
		"age:>1w": true, "can:rerun": true, "can:cancel": false,
	} {
		if f, err := ParseForGroups(text); err != nil || f.MatchesGroup(group, env) != want {
			t.Errorf("%q: want %v, error %v", text, want, err)
		}
	}
	for _, text := range []string{"runs:1", "!tag:kind", "worker:x", "reason:failed"} {
		if _, err := ParseForGroups(text); !model.IsFault(err, model.BadUsage) {
			t.Errorf("%q: got %v, want a usage fault", text, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, seeds := range []map[string]string{matches, mistakes} {
		for text := range seeds {
			f.Add(text)
		}
	}
	for _, seed := range []string{"!!a", `"a:b",c`, "/a/b/ c", `/a\/`, "/(a{99}){99}/", "age:>1e9w", "runs:>=-1", "is:pinned,mine", "a\u00a0b", "\xff", `/\Qa/`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		parsed, err := Parse(text)
		if err != nil {
			if !model.IsFault(err, model.BadUsage) {
				t.Fatalf("%v is not a usage fault", err)
			}
			return
		}
		again, err := Parse(parsed.String())
		for _, task := range tasks {
			if err != nil || again.Matches(task, env) != parsed.Matches(task, env) {
				t.Fatalf("%q reads back differently: %v", parsed, err)
			}
		}
		if parsed.Empty() != (strings.TrimSpace(text) == "") {
			t.Fatalf("%q has %d terms", text, len(parsed.terms))
		}
		if len(parsed.terms) != 1 || parsed.terms[0].negate || len(text) == maxLength {
			return
		}
		negated, err := Parse("!" + parsed.String())
		for _, task := range tasks {
			if err != nil || negated.Matches(task, env) == parsed.Matches(task, env) {
				t.Fatalf("%q is not the opposite of its negation: %v", parsed, err)
			}
		}
	})
}

// FuzzNames checks that the fast paths for matching a name agree with strings.Contains and regexp.
func FuzzNames(f *testing.F) {
	for _, seed := range [][2]string{
		{"linux", "test-LINUX/opt"}, {"z", "Z"}, {"a", "@[`{A"}, {"k", "\u212a"}, {"s", "\u017f"}, {"é", "CAFÉ"}, {"Build", "build"},
		{"a(b|cd)+e?", "xACDB"}, {"(?i)Mac|^$", "MAC"}, {"x{0}y*", ""}, {"end", strings.Repeat("A", 300) + "END"}, {"\ufffd", "\xff"},
	} {
		f.Add(seed[0], seed[1])
	}
	f.Fuzz(func(t *testing.T, source, name string) {
		if want := strings.Contains(strings.ToLower(name), source); containsInAnyCase(source)(name) != want {
			t.Errorf("%q in %q: want %t", source, name, want)
		}
		pattern, err := patternTerm(source)
		if err != nil {
			return
		}
		if !hasCapitals(escape.ReplaceAllString(source, "")) {
			source = "(?i)" + source
		}
		if want := regexp.MustCompile(source).MatchString(name); pattern.task(&model.Task{Status: model.Status{ID: "A"}, Name: name}, env) != want {
			t.Errorf("/%s/ on %q: want %t", source, name, want)
		}
	})
}
