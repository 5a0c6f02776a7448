package draft

import (
	"strings"
	"testing"
	"time"

	"taskdeck/model"
)

const (
	self, build = "SSSSSSSSQSCSSSSSSSSSSA", "BBBBBBBBQBCBBBBBBBBBBA"
	metadata    = `"metadata":{"name":"n","description":"","owner":"o","source":"https://example.com"}`
)

var now = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

func definition(payload string) Draft {
	return Draft(`{"provisionerId":"p","workerType":"w","taskQueueId":"p/w","schedulerId":"app-level-3","projectId":"app","taskGroupId":"` + build + `",
		"dependencies":["` + build + `","` + self + `"],"routes":["index.app.latest"],"priority":"high","retries":5,
		"created":"2020-01-01T00:00:00.000Z","deadline":"2020-01-01T01:00:00.000Z","expires":"2020-02-01T00:00:00.000Z",
		"scopes":["secrets:get:a","docker-worker:cache:c","generic-worker:cache:c"],"payload":` + payload + `,` + metadata + `}`)
}

// checkDraft checks that err is nil, and that the draft's JSON contains every text in has and none in lacks.
func checkDraft(t *testing.T, d Draft, err error, has, lacks []string) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	for _, part := range has {
		if !strings.Contains(string(d), part) {
			t.Errorf("%s is not in %s", part, d)
		}
	}
	for _, part := range lacks {
		if strings.Contains(string(d), part) {
			t.Errorf("%s is in %s", part, d)
		}
	}
}

func TestADetachedCopyCannotAffectOtherTasks(t *testing.T) {
	for _, payload := range []string{`{"cache":{"c":"/c"},"big":12345678901234567890}`, `{"mounts":[{"cacheName":"c"},{"file":"f"}],"big":12345678901234567890}`} {
		d, err := definition(payload).ForEditing(self, nil, now)
		checkDraft(t, d, err,
			[]string{`"schedulerId":"taskcluster-ui"`, `"projectId":"app"`, `"routes":[]`, `"scopes":["secrets:get:a"]`, `"dependencies":["` + build + `"]`,
				`"created":"2030-01-01T00:00:00.000Z"`, `"deadline":"2030-01-01T01:00:00.000Z"`, "12345678901234567890"},
			[]string{"taskGroupId", "cache", self, "workerType"})
		if facts, _ := definition(payload).Facts(); len(facts.Caches) != 1 {
			t.Errorf("the caches of %s are %v", payload, facts.Caches)
		}
	}
}

func TestAnInteractiveCopyOnlyWaits(t *testing.T) {
	for payload, command := range map[string]string{
		`{"image":"debian","command":["make"],"maxRunTime":60,"artifacts":{},"features":{"chainOfTrust":true}}`: `["sleep","3600"]`,
		`{"command":[["make"]],"maxRunTime":60,"artifacts":[]}`:                                                 `[["sleep","3600"]]`,
		`{"command":["make"],"maxRunTime":60}`:                                                                  `["ping -n 3600 `,
	} {
		d, err := definition(payload).WithShell()
		checkDraft(t, d, err, []string{`"command":` + command, `"maxRunTime":5400`, `"deadline":"2020-01-01T03:00:00.000Z"`}, []string{"make", "artifacts", "chainOfTrust"})
		if !d.IsInteractive() || definition(payload).IsInteractive() {
			t.Errorf("only the copy of %s should be interactive", payload)
		}
	}
	if _, err := definition(`{"upstreamArtifacts":[],"maxRunTime":60}`).WithShell(); !model.IsFault(err, model.Unsupported) {
		t.Errorf("a signing worker's task gave %v", err)
	}
}

func TestACopyInAChainUsesTheNewIDEverywhereButAsItsGroup(t *testing.T) {
	d, err := definition(`{"env":{"FETCHES":"[{\"task\": \"` + build + `\"}]"}}`).WithMove(Move{Now: now, Task: self, Copy: "copy", NewIDs: map[model.TaskID]model.TaskID{build: "rebuilt"}})
	checkDraft(t, d, err, []string{`"dependencies":["rebuilt","copy"]`, `\"task\": \"rebuilt\"`, `"taskGroupId":"` + build + `"`}, nil)
}

func TestADefinitionWithoutTimesGetsThem(t *testing.T) {
	for times, deadline := range map[string]string{
		"": "2030-01-01T03", "deadline: 2020-01-01T00:00:00Z\n": "2030-01-01T03", "deadline: 2030-01-02T00:00:00Z\n": "2030-01-02T00",
	} {
		d, err := Parse("file", times+"taskQueueId: p/w\npayload: {}\nmetadata: {name: n, description: '', owner: o, source: s}")
		checkDraft(t, d, err, nil, nil)
		d, err = d.WithMove(Move{Now: now})
		checkDraft(t, d, err, []string{`"created":"2030-01-01T00:00:00.000Z"`, `"deadline":"` + deadline}, []string{"expires"})
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for assignment, want := range map[string]string{
		"taskQueueId=ci": "must name a pool", "taskQueueId=p/other": "another pool", "priority=urgent": "priority must be one of", "requires=all": "requires must be",
		"dependencies=x": `"x" is not a task id`, "taskGroupId=x": "is not an id", "created=now": "created must be a time", "metadata={name: n}": "metadata.description is missing",
		"deadline=2019-01-01T00:00:00Z": "deadline is before created", "retries=1.5": "retries has the wrong type",
	} {
		path, typed, _ := strings.Cut(assignment, "=")
		d, err := definition("{}").Set(path, typed)
		if err == nil {
			_, err = d.Facts()
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v; want %s", assignment, err, want)
		}
	}
	if _, err := Parse("file", "paylod: {}"); err == nil || model.AsFault(err).Advice != "Did you mean payload?" {
		t.Errorf("a misspelt field gave %v", err)
	}
}

func TestTheDiffHasOnlyRealChanges(t *testing.T) {
	original := definition(`{"env":{"A":"1","B":"a \u0026 b"},"command":[["a","b"]],"artifacts":[{"expires":"2020-01-15T00:00:00.000Z"}]}`)
	moved, err := original.WithMove(Move{Now: now})
	checkDraft(t, moved, err, []string{`"expires":"2030-01-15`}, nil)
	edited, err := moved.Set("payload.env.A", "2")
	checkDraft(t, edited, err, nil, nil)
	diff, err := edited.Diff(original)
	if got := strings.Join(diff, "|"); err != nil || got != `- payload.env.A: "1"|+ payload.env.A: "2"` {
		t.Errorf("the diff is\n%s\n%v", got, err)
	}
}

func TestTheDiffShowsEveryChange(t *testing.T) {
	original := definition(`{"command":[["a","b"]],"script":"one\ntwo\nthree","big":12345678901234567890,"on":{},"env":{"A":"1"}}`)
	for assignment, want := range map[string]string{
		"payload.command=[[a], [b]]":       `- payload.command[]: ["a","b"]|+ payload.command[]: ["a"]|+ payload.command[]: ["b"]`,
		"payload.script=one\n2\nthree":     `- payload.script: two\n|+ payload.script: 2\n`,
		"payload.big=12345678901234567891": `- payload.big: 12345678901234567890|+ payload.big: 12345678901234567891`,
		`payload.env.DIR=C:\new`:           `+ payload.env.DIR: "C:\\new"`,
		"payload.env.DIR=C:\\\nnew":        `+ payload.env.DIR: "C:\\\n|+ payload.env.DIR: new"`,
		"routes=[]":                        `- routes[]: "index.app.latest"`,
	} {
		path, typed, _ := strings.Cut(assignment, "=")
		edited, err := original.Set(path, typed)
		checkDraft(t, edited, err, nil, nil)
		if diff, err := edited.Diff(original); strings.Join(diff, "|") != want {
			t.Errorf("%s shows as %q, %v", assignment, diff, err)
		}
	}
}
