package present

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/feed"
	"taskdeck/model/journal"
)

// The reasons are read from the planner's source, since it has no list of them.
func TestEveryReasonHasWords(t *testing.T) {
	files, err := filepath.Glob("../../../model/action/*.go")
	if err != nil {
		t.Fatal(err)
	}
	found := 0
	for _, file := range files {
		source, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		for _, match := range regexp.MustCompile(`Reason = "([a-z-]+)"`).FindAllSubmatch(source, -1) {
			found++
			if reason := action.Reason(match[1]); !strings.Contains(Reason(reason), " ") || Meaning(reason) == "" {
				t.Errorf("%s is shown as %q, and means %q", reason, Reason(reason), Meaning(reason))
			}
		}
	}
	if found != len(reasonWords) {
		t.Errorf("there are %d reasons, and words for %d", found, len(reasonWords))
	}
}

func TestRightsAreSaidInWords(t *testing.T) {
	const all, some, none, unknown = model.ReachAll, model.ReachSome, model.ReachNone, model.ReachUnknown
	for _, c := range []struct {
		rerun, cancel, schedule model.Reach
		brief, sentence         string
	}{
		{all, all, all, "full", "you may rerun, cancel and schedule"},
		{none, none, none, "read-only", "you may not rerun, cancel or schedule"},
		{all, none, none, "rerun only", "you may rerun; you may not cancel or schedule"},
		{all, all, none, "can't schedule", "you may rerun and cancel; you may not schedule"},
		{some, none, none, "some tasks", "you may rerun only some tasks; you may not cancel or schedule"},
		{unknown, unknown, none, "unknown", "you may not schedule; it is not known whether you may rerun or cancel"},
	} {
		reach := map[model.Verb]model.Reach{model.Rerun: c.rerun, model.Cancel: c.cancel, model.Schedule: c.schedule}
		rights := rightsBy(func(verb model.Verb) model.Reach { return reach[verb] })
		if rights.Brief().String() != c.brief || rights.Sentence() != c.sentence {
			t.Errorf("%v is %q and %q", reach, rights.Brief(), rights.Sentence())
		}
	}
}

func TestOnlyTheSourcesThatDidNotAnswerAreNamed(t *testing.T) {
	sources := []feed.Source{{Name: feed.SourceCatalogue, Status: feed.Answered}, {Name: feed.SourceGitHub, Status: feed.Skipped}, {Name: feed.SourceIndex, Status: feed.Partial, More: true}}
	if got := MissingGroups(sources); got != "" {
		t.Errorf("with all well it says %q", got)
	}
	sources = append(sources, feed.Source{Name: feed.SourcePending, Status: feed.Denied}, feed.Source{Name: feed.SourceHooks, Status: feed.Failed})
	if got, want := MissingGroups(sources), "Groups may be missing: you may not search pending tasks; the search of hooks failed."; got != want {
		t.Errorf("it says %q", got)
	}
}

func TestEachResultHasItsOwnGlyph(t *testing.T) {
	seen := map[string]string{}
	for _, result := range (Results{}).all() {
		if other, taken := seen[result.glyph]; taken {
			t.Errorf("%s and %s share %s", other, result.name, result.glyph)
		}
		seen[result.glyph] = result.name
	}
}

func TestNarrowTotalsKeepAWordForEachCount(t *testing.T) {
	var results Results
	results.Add(model.ProjectCounts{Counts: model.Counts{model.Failed: 13, model.Exception: 4, model.Running: 14, model.Pending: 22, model.Completed: 347}})
	for width, want := range map[int]string{
		100: "✗ 13 failed  ! 4 exceptions  ● 14 running  ○ 22 pending  ✓ 347 completed",
		60:  "✗ 17 failed  ● 36 left  ✓ 347 passed",
		20:  "✗17 ●36 ✓347",
	} {
		if got := Totals(results, width).String(); got != want {
			t.Errorf("in %d cells: %q, want %q", width, got, want)
		}
	}
}

func TestCopiesThatHaveNotEndedAreNotCountedAsPassed(t *testing.T) {
	failed := &model.Task{Status: model.Status{Runs: []model.Run{{State: model.Failed}}}}
	for left, want := range map[int]string{3: "✗ 1 failed, 3 left", 0: "✗ 1 of 4 failed"} {
		if got := CopiesState(failed, 1, 3-left, left, 4).String(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestAHandOffNamesTheTasksOfTheNewestOperations(t *testing.T) {
	large := map[action.Outcome]int{action.Done: 5000}
	picked := operationsToLoad([]*journal.Summary{{Counts: large, Made: 1}, {Counts: large, Made: 2}})
	if len(picked) != 1 || picked[0].Made != 1 {
		t.Errorf("it picks %+v", picked)
	}
}

func TestTheSignInHintTellsAClientFromARole(t *testing.T) {
	for want, isClient := range map[string]bool{"the role's access": false, "the client's access": true} {
		if got := SignInHint(model.Identity{As: "someone", AsClient: isClient}); !strings.Contains(got, want) {
			t.Errorf("%q does not say %q", got, want)
		}
	}
}

func TestABarTellsFailuresFromPassesWithoutColour(t *testing.T) {
	var tasks []*model.Task
	for _, run := range []model.Run{{State: model.Completed}, {State: model.Failed}, {State: model.Exception}, {State: model.Exception, ReasonResolved: model.RunCanceled}, {State: model.Pending}} {
		tasks = append(tasks, &model.Task{Status: model.Status{Runs: []model.Run{run}}})
	}
	if bar := StateBar(TaskResults(tasks), 5).String(); bar != "■✗!⊘□" {
		t.Errorf("the bar is %q", bar)
	}
}
