package cli_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/client/sim/demo"
	"taskdeck/model"
)

// addEarlierPush adds a group with one task for each name. The group names no revision, so taskdeck compares with it only if --base says to.
func (s *shell) addEarlierPush(runsOf map[string]sim.Run) (id string) {
	id = sim.ID("earlier push")
	for name, run := range runsOf {
		s.AddTask(sim.Task{GroupID: id, Name: name, ProjectID: "app/test", Created: time.Now().Add(-time.Hour), Runs: []sim.Run{run}})
	}
	return id
}

func (s *shell) addEachVerdict() (base string) {
	s.addTask("broken", nil, failedWithErrorLine("error: broken"))
	s.addTask("fixed", nil, sim.Run{State: sim.Completed})
	s.addTask("flaky", nil, sim.Run{State: sim.Completed}, failedWithErrorLine("error: flaky"))
	s.addTask("lost", nil, sim.Run{State: sim.Exception, ReasonResolved: sim.ResolvedClaimExpired})
	s.addTask("regressed", nil, failedWithErrorLine("error: regressed"))
	s.addTask("renamed", nil, failedWithErrorLine("error: renamed"))
	return s.addEarlierPush(map[string]sim.Run{"broken": failedWithErrorLine("error: broken"), "fixed": failedWithErrorLine("error: old"), "regressed": {State: sim.Completed}})
}

func TestTheEvidenceAndTheActionAgreeWithTheVerdict(t *testing.T) {
	s := newShell(t)
	base := s.addEachVerdict()
	why := s.run(0, "why", group, "--base="+base, "--json").hasJSON(`{"causes": [
		{"name": "broken", "verdict": "existing", "restsOn": [{"state": "failed", "runId": 0}], "evidence": {"intermittent": false, "otherGroups": 1, "failedIn": 1}},
		{"name": "flaky", "verdict": "intermittent", "evidence": {"intermittent": true, "infrastructure": false, "runs": 2, "passes": 1}},
		{"name": "lost", "verdict": "infrastructure", "evidence": {"intermittent": true, "infrastructure": true}},
		{"name": "regressed", "verdict": "new", "evidence": {"intermittent": false}},
		{"name": "renamed", "verdict": "unknown", "evidence": {"intermittent": false}}]}`)
	advice := decode[struct{ Tasks []struct{ Action string } }](t, []byte(why.stdout))
	equal(t, fmt.Sprint(advice.Tasks), "[{} {rerun} {rerun} {retrigger} {rerun}]")
	s.run(0, "why", group, "--base="+base, "--markdown").prints("**existing**: Also failed on the base", "/runs/0)")
	s.run(0, "why", group).prints("--base names a push to compare with")
	s.run(0, "why", group, "--base="+base).prints("Report it, unless", "Read the log, or rerun it to see whether it is intermittent")
	contains(t, why.stdout, "Report it, unless", "Read the log, or rerun it to see whether it is intermittent")
	s.run(2, "why", group, "--base="+group).complains("cannot be its own base")
	s.run(2, "why", group, "--base=").complains("--base")
}

func TestAFilterReadsTheVerdictsAndErrorsThatItNeeds(t *testing.T) {
	s := newShell(t)
	base := s.addEachVerdict()
	s.run(0, "tasks", group, "--base="+base, "--filter", "verdict:new,existing", "--json").listsTasks("broken", "regressed")
	// A task with no verdict, or whose log cannot be read, matches neither a term nor its negation.
	s.run(0, "tasks", group, "--base="+base, "--filter", "!verdict:new,existing,unknown", "--json").listsTasks("flaky", "lost")
	s.run(0, "tasks", group, "--filter", "!error:re", "--errors", "--json").hasJSON(`{"tasks": [{"error": "error: broken"}, {"error": "error: flaky"}]}`)
	s.run(2, "tasks", group, "--filter", "verdict:flaky").complains("intermittent")
	s.run(0, "rerun", group, "--filter", "verdict:intermittent,infrastructure", "--yes")
	s.checkSent("rerunTask flaky", "rerunTask lost")
}

func TestHistoryComparesTwoPushes(t *testing.T) {
	s := newShell(t)
	base := s.addEachVerdict()
	s.run(0, "history", group, "--base="+base).prints("1 newly failing, 1 still failing, 1 fixed")
	s.run(0, "history", group, "--base="+base, "--filter", "fixed", "--json").hasJSON(fmt.Sprintf(`{
		"pushes": [{"taskGroupId": %[1]q}, {"taskGroupId": %[2]q}],
		"tasks": [{"name": "fixed", "change": "fixed", "results": [{"taskGroupId": %[1]q, "passed": 1, "failed": 0}, {"taskGroupId": %[2]q, "passed": 0, "failed": 1}]}]}`, group, base))
	contains(t, s.run(0, "history", group).stderr, "there are no earlier pushes")
	s.run(1, "history", group, "--filter", "nothing").complains("no task matches")
	s.run(2, "history", group, "--pushes", "0").complains("from 1 to 100")
}

func TestTheDemoHasEveryVerdict(t *testing.T) {
	s := newShell(t)
	verdicts := s.run(0, "--demo", "why", demo.MixedGroup, demo.TriageGroup, "--json").column("causes", "verdict")
	for _, verdict := range model.Verdicts() {
		if !slices.Contains(verdicts, string(verdict)) {
			t.Errorf("%s is not among %v", verdict, verdicts)
		}
	}
}

func TestARerunsPreviewWarnsOfAMassFailure(t *testing.T) {
	for _, c := range []struct {
		failures  int
		log, want string
	}{
		{9, "main.c:3:1: error: no basket", ""},
		{12, "main.c:3:1: error: no basket", "12 of the 12 failures have one error"},
		{45, "main.c:3:1: error: no basket", "Of 30 logs read from the 45 failures, 30 have one error"},
		{12, "saving the cache\n[taskcluster:error] exit status 1", ""},
	} {
		t.Run(fmt.Sprint(c.failures), func(t *testing.T) {
			s := newShell(t)
			for i := range c.failures {
				s.addTask(fmt.Sprint("test ", i), nil, failedWithErrorLine(c.log))
			}
			out := s.run(0, "rerun", group, "--dry-run", "--json").stdout
			if strings.Contains(out, "one error") != (c.want != "") || !strings.Contains(out, c.want) {
				t.Errorf("want %q in %s", c.want, out)
			}
			if out := s.run(0, "rerun", group, "--yes", "--json").stdout; strings.Contains(out, "one error") {
				t.Errorf("it read logs for a warning that comes too late: %s", out)
			}
		})
	}
}

func TestFailuresThatShareOnlyTheirExitStatusAreNoPattern(t *testing.T) {
	s := newShell(t)
	for i := range 10 {
		s.addTask(fmt.Sprint("test ", i), nil, failedWithErrorLine("[taskcluster:error] exit status 1"))
	}
	if out := s.run(0, "why", group, "--json").stdout; strings.Contains(out, `"by": "error"`) {
		t.Error(out)
	}
}

func TestSettingsAddAProjectsErrorPatterns(t *testing.T) {
	s := newShell(t)
	path := filepath.Join(s.env["HOME"], ".config", "taskdeck", "config.toml")
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte("[projects.app]\nerrors = '^Pixels differ'\n"), 0o600)); err != nil {
		t.Fatal(err)
	}
	run := sim.Run{State: sim.Failed, Log: []byte("Pixels differ in basket.png\nsaving\n")}
	own := s.AddTask(sim.Task{GroupID: group, Name: "own", ProjectID: "app/test", Runs: []sim.Run{run}})
	s.AddTask(sim.Task{GroupID: group, Name: "stranger", ProjectID: "other", Runs: []sim.Run{run}})
	equal(t, s.run(0, "tasks", group, "--errors", "--json").column("tasks", "error"), []string{"Pixels differ in basket.png", "last lines: Pixels differ in basket.png ↵ saving"})
	s.run(0, "log", "--errors", "--", own).prints("1: Pixels differ")
}

func TestWhyListsCopiesWithOneErrorOnce(t *testing.T) {
	s := newShell(t)
	for i, line := range []string{"error: no basket", "error: no basket", "error: no wallet", "error: no basket"} {
		s.AddTask(sim.Task{ID: sim.ID(fmt.Sprint("copy ", i)), GroupID: group, Name: "test", Runs: []sim.Run{failedWithErrorLine(line)}})
	}
	out := s.run(0, "why", group).prints("4 failed", "test and 2 copies", "no wallet").stdout
	equal(t, strings.Count(out, "failed test"), 2)
	equal(t, len(s.run(0, "why", group, "--json").column("causes", "name")), 4)
}

func TestAHandOffTotalsAnErrorThatVerdictsSplit(t *testing.T) {
	s := newShell(t)
	for _, name := range []string{"broken", "regressed", "renamed"} {
		s.addTask(name, nil, failedWithErrorLine("error: disk is read-only"))
	}
	base := s.addEarlierPush(map[string]sim.Run{"broken": failedWithErrorLine("error: disk is read-only"), "regressed": {State: sim.Completed}})
	s.run(0, "why", group, "--base="+base, "--markdown").prints("**existing**", "**new**", "3 tasks, one error: ` error: disk is read-only `")
}

func TestAFailurePastItsDeadlineIsNotToldToRerun(t *testing.T) {
	s := newShell(t)
	lost := sim.Run{State: sim.Exception, ReasonResolved: sim.ResolvedClaimExpired}
	s.AddTask(sim.Task{Name: "late", GroupID: group, Runs: []sim.Run{lost}, Created: time.Now().Add(-3 * time.Hour), Deadline: time.Now().Add(-time.Hour)})
	handOff := s.run(0, "why", group, "--markdown").prints("The queue will no longer rerun it. Retrigger it").stdout
	equal(t, strings.Count(handOff, "Rerun it"), 0)
}

func TestAHandOffPutsAMassFailureFirstAndAdvisesASample(t *testing.T) {
	s := newShell(t)
	s.addTask("alone", nil, failedWithErrorLine("error: its own"))
	for i := range 10 {
		s.addTask(fmt.Sprint("many-", i), nil, failedWithErrorLine("error: no database"))
	}
	handOff := s.run(0, "why", group, "--markdown").prints("### Causes\n\n- 10 tasks with the same error").stdout
	equal(t, strings.Count(handOff, "try just a few first"), 1)
}

func TestAHandOffNamesTheCausesThatItHasNoRoomToDescribe(t *testing.T) {
	s := newShell(t)
	for letter := 'a'; letter <= 'v'; letter++ {
		s.addTask(fmt.Sprintf("unit-%c", letter), nil, failedWithErrorLine(fmt.Sprintf("error: '%c' undeclared", letter)))
	}
	s.run(0, "why", group, "--markdown").prints("'t' undeclared", "### Other causes\n\n- [unit-u](", "- [unit-v](")
}

func TestAHandOffOfSeveralGroupsGivesAnOldCauseOneLine(t *testing.T) {
	s := newShell(t)
	s.addTask("fresh", nil, failedWithErrorLine("error: today"))
	old := s.AddTask(sim.Task{Name: "stale", Created: time.Now().Add(-13 * time.Hour), Runs: []sim.Run{failedWithErrorLine("error: yesterday")}})
	older := s.AddTask(sim.Task{Name: "staler", Created: time.Now().Add(-15 * time.Hour), Runs: []sim.Run{failedWithErrorLine("error: before that")}})
	equal(t, strings.Count(s.run(0, "why", "--markdown", "--", old, older).stdout, "**unknown**"), 2)
	handOff := s.run(0, "why", "--markdown", "--", group, old).prints("error: today", "### Causes from over 12 hours ago\n\n- [stale](", "error: yesterday").stdout
	equal(t, strings.Count(handOff, "**unknown**"), 1)
}

func TestAPatternAcrossGroupsCountsThem(t *testing.T) {
	s := newShell(t)
	s.addTask("first", nil, failedWithErrorLine("error: disk is read-only"))
	s.addTask("second", nil, failedWithErrorLine("error: disk is read-only"))
	other := s.addEarlierPush(map[string]sim.Run{"third": failedWithErrorLine("error: disk is read-only"), "fourth": failedWithErrorLine("error: other")})
	s.run(0, "why", "--", group, other).prints("3 tasks in 2 groups, one error")
	s.run(0, "why", "--markdown", "--", group, other).prints("3 tasks in 2 groups, one error")
}

func TestAHandOffOfSeveralGroupsNamesEachTasksGroupAndCountsTheGreenOnes(t *testing.T) {
	s := newShell(t)
	s.addTask("first", nil, failedWithErrorLine("error: disk is read-only"))
	green := s.addEarlierPush(map[string]sim.Run{"first": {State: sim.Completed}})
	handOff := s.run(0, "why", "--markdown", "--", group, green).prints(") (in first): ` error: disk", "- and 1 group in which all of these tasks passed").stdout
	equal(t, strings.Contains(handOff, green), false)
	equal(t, strings.Contains(s.run(0, "why", "--markdown", group).stdout, "(in "), false)
}
