package model

import (
	"cmp"
	"reflect"
	"slices"
	"testing"
	"time"

	"taskdeck/model/scope"
)

var noon = time.Date(2026, 1, 1, 12, 0, 0, 0, time.UTC)

func TestProjectPatterns(t *testing.T) {
	projects := []ProjectID{"app", "app/a", "app/a/b", "app2", "App", "none"}
	for text, want := range map[string][]ProjectID{
		"app":   {"app", "app/a", "app/a/b"},
		"app/":  {"app", "app/a", "app/a/b"},
		"app/*": {"app/a", "app/a/b"},
		"app*":  {"app", "app/a", "app/a/b", "app2"},
		"app/a": {"app/a", "app/a/b"},
		"ap":    {},
		"*":     projects,
	} {
		pattern, err := ParseProjectPattern(text)
		got := slices.DeleteFunc(slices.Clone(projects), func(p ProjectID) bool { return !ProjectFilter{"other", pattern}.Selects(p, nil) })
		if err != nil || !slices.Equal(got, want) {
			t.Errorf("%q matches %q, %v; want %q", text, got, err, want)
		}
	}
	for _, text := range []string{"", "a*b", "a**", "a b", "a:b"} {
		if _, err := ParseProjectPattern(text); !IsFault(err, BadUsage) {
			t.Errorf("%q: got %v, want a usage fault", text, err)
		}
	}
}

func TestAfterOrdersTheSuccessiveStatusesOfATask(t *testing.T) {
	life := [][]Run{
		nil,
		{{State: Pending}},
		{{State: Running, TakenUntil: noon}},
		{{State: Running, TakenUntil: noon.Add(time.Minute)}},
		{{State: Failed}},
		{{State: Failed}, {State: Pending}},
		{{State: Failed}, {State: Completed}},
	}
	for i, a := range life {
		for j, b := range life {
			if got := (&Status{Runs: a}).After(&Status{Runs: b}); got != (i > j) {
				t.Errorf("stage %d after stage %d = %v", i, j, got)
			}
		}
	}
}

func TestSummarize(t *testing.T) {
	decision := &Task{
		Status: Status{ID: "g", ProjectID: "b", Pool: "p/1", Deadline: noon, Runs: []Run{{State: Completed}}},
		Name:   "decide", Owner: "bot", Tags: []Tag{{"createdForUser", "dev"}}, Created: noon,
	}
	oldest := &Task{
		Status: Status{ID: "t", ProjectID: "a", Pool: "p/1", Deadline: noon.Add(time.Hour)},
		Name:   "build", Created: noon.Add(-time.Hour),
	}
	want := Summary{
		ID: "g", Name: "decide", Owner: "dev", Created: oldest.Created, Deadline: oldest.Deadline,
		Projects: []ProjectCounts{{ID: "a", Counts: Counts{Unscheduled: 1}}, {ID: "b", Counts: Counts{Completed: 1}}},
		Pools:    []string{"p/1"}, Complete: true, ReadAt: noon,
	}
	got := Summarize("g", []*Task{decision, oldest}, true, noon)
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v\nwant %+v", got, want)
	}
	if part, ok := got.Within(ProjectFilter{"b"}); !ok || part.Counts() != (Counts{Completed: 1}) || got.Counts().Total() != 2 {
		t.Errorf("within b: %+v of %+v", part, got)
	}
	if name := Summarize("other", []*Task{decision, oldest}, true, noon).Name; name != "build" {
		t.Errorf("with no decision task the name is %q, want the oldest task's", name)
	}
}

func TestReplaces(t *testing.T) {
	read := func(complete bool, tasks int, at time.Duration) Summary {
		return Summary{Complete: complete, ReadAt: noon.Add(at), Projects: []ProjectCounts{{Counts: Counts{Failed: tasks}}}}
	}
	for name, c := range map[string]struct {
		next, old Summary
		want      bool
	}{
		"later whole, with fewer": {read(true, 1, 1), read(true, 5, 0), true},
		"earlier whole":           {read(true, 9, -1), read(true, 5, 0), false},
		"earlier whole over part": {read(true, 5, -1), read(false, 2, 0), true},
		"outgrown whole":          {read(true, 2, -1), read(false, 5, 0), false},
		"part of a known whole":   {read(false, 5, 1), read(true, 5, 0), false},
		"part that knows more":    {read(false, 6, 1), read(true, 5, 0), true},
		"same part, later":        {read(false, 5, 1), read(false, 5, 0), true},
	} {
		if got := c.next.Replaces(c.old); got != c.want {
			t.Errorf("%s: got %v", name, got)
		}
	}
}

func TestReach(t *testing.T) {
	group := Summary{ID: "g", SchedulerID: "s", Projects: []ProjectCounts{{ID: "app/test"}, {ID: "app/deploy"}}}
	for want, cases := range map[Reach][][]string{
		ReachAll:  {{"*"}, {"queue:rerun-task-in-project:app/*"}, {"queue:rerun-task:s/g/*"}, {"queue:rerun-task", "assume:scheduler-id:s/g"}},
		ReachSome: {{"queue:rerun-task-in-project:app/test"}, {"queue:rerun-task:s/g/one"}},
		ReachNone: {{}, {"queue:cancel-task*"}, {"queue:rerun-task"}, {"queue:rerun-task:s/g2/*"}},
	} {
		for _, held := range cases {
			if got := (Holdings{Known: true, Scopes: scope.NewSet(held...)}).Reach(Rerun, group); got != want {
				t.Errorf("%q: got %d, want %d", held, got, want)
			}
		}
	}
	if got := (Holdings{}).Reach(Rerun, group); got != ReachUnknown {
		t.Errorf("unread scopes: got %d", got)
	}
}

func TestAdviceOnADenial(t *testing.T) {
	task := &Status{ID: "t", GroupID: "g", SchedulerID: "s", ProjectID: NoProject}
	if got := (Holdings{Known: true}).Missing(Rerun.Required(task)); !slices.Equal(got, []string{"queue:rerun-task:s/g/t"}) {
		t.Errorf("suggested %q for project none", got)
	}
	if got := (Holdings{Known: true, Scopes: scope.NewSet("queue:status:*")}).Nearest(Rerun.Required(task)); got != "" {
		t.Errorf("a scope for reading, %q, is offered as the nearest", got)
	}
}

func TestCompareNamesIsAStrictOrder(t *testing.T) {
	if want := []string{"t", "t-2", "t-2-b", "t-10", "t-10a", "t-a"}; !slices.IsSortedFunc(want, CompareNames) {
		t.Errorf("%q is not in order", want)
	}
	names := []string{""}
	for i := 0; len(names[i]) < 4; i++ {
		for _, c := range "-019a" {
			names = append(names, names[i]+string(c))
		}
	}
	// Only a strict total order agrees with the positions in every pair.
	slices.SortFunc(names, CompareNames)
	for i, a := range names {
		for j, b := range names {
			if got := CompareNames(a, b); got != cmp.Compare(i, j) {
				t.Fatalf("CompareNames(%q, %q) = %d", a, b, got)
			}
		}
	}
}

func TestCount(t *testing.T) {
	got := []string{Count(1, "task"), Count(0, "task"), Count(2, "dependency"), Count(2, "day")}
	if want := []string{"1 task", "0 tasks", "2 dependencies", "2 days"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
