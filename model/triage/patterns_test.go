package triage_test

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"taskdeck/model"
	"taskdeck/model/triage"
)

// failures are spread over some workers, and over three pools in turn.
func failures(n, workers int) (all tasks) {
	for i := range n {
		t := task(strconv.Itoa(i), failed)
		t.Pool, t.Runs[0].WorkerID = "pool-"+strconv.Itoa(3*i/n), "worker-"+strconv.Itoa(i%workers)
		all = append(all, t)
	}
	return all
}

func noErrorLine(*model.Task) string { return "" }

func describePatterns(patterns []triage.Pattern) (words string) {
	for _, p := range patterns {
		words += fmt.Sprintf("%d %s;", len(p.Tasks), p.Trait)
	}
	return words
}

func TestOneErrorInManyWordings(t *testing.T) {
	errorOf := func(t *model.Task) string {
		i, _ := strconv.Atoi(t.Name)
		return fmt.Sprintf("%s error: cannot open /tmp/tmp%06x/task_%d/cache.db after %d ms (request %08x-1b2c-4d3e-8f40-a1b2c3d4e5f6)",
			anHourAgo.Add(time.Duration(i)*time.Second).Format(time.RFC3339), 0xa0b1c2+i*977, 1700000000+i, 30+i, i*7919)
	}
	report := diagnose(failures(300, 100))
	expect(t, "patterns", describePatterns(report.Patterns(errorOf)), "300 error;")
	p, mass := report.MassFailure(errorOf)
	expect(t, "mass", mass && p.Mass(), true)
	expect(t, "worker time", p.WorkerTime(now), 300*time.Minute)
	var pools []string
	for _, task := range p.Sample() {
		pools = append(pools, task.Pool)
	}
	expect(t, "sample", fmt.Sprint(pools), "[pool-0 pool-1 pool-2]")
}

// runsOn makes tasks that one worker ran.
func runsOn(pool, worker string, failures, passes int) (all tasks) {
	for i := range failures + passes {
		t := task(fmt.Sprint(pool, worker, i), passed)
		if i < failures {
			t.Runs[0] = failed
		}
		t.Pool = pool
		t.Runs[0].WorkerGroup, t.Runs[0].WorkerID, _ = strings.Cut(worker, "/")
		all = append(all, t)
	}
	return all
}

func TestAWorkerOrPoolIsBlamedOnlyIfItFailsClearlyMoreThanItsPeers(t *testing.T) {
	for name, c := range map[string]struct {
		all  []tasks
		want string
	}{
		"the only worker":             {[]tasks{runsOn("ci", "a/1", 30, 0)}, ""},
		"all fail alike":              {[]tasks{runsOn("ci", "a/1", 15, 0), runsOn("ci", "a/2", 15, 0)}, ""},
		"a busy one and a broken one": {[]tasks{runsOn("ci", "a/busy", 3, 90), runsOn("ci", "a/broken", 2, 0)}, "2 worker;"},
		"one id in two worker groups": {[]tasks{runsOn("ci", "a/1", 5, 0), runsOn("ci", "b/1", 0, 20)}, "5 worker;"},
		"too few runs to tell":        {[]tasks{runsOn("ci", "a/1", 2, 0), runsOn("ci", "a/2", 0, 2)}, ""},
		"a little worse":              {[]tasks{runsOn("ci", "a/1", 300, 700), runsOn("ci", "a/2", 200, 800)}, ""},
		"a whole pool":                {[]tasks{runsOn("mac", "a/1", 4, 0), runsOn("mac", "a/2", 4, 0), runsOn("ci", "a/1", 1, 30)}, "8 pool;"},
		"a busy pool":                 {[]tasks{runsOn("ci", "a/1", 3, 90), runsOn("mac", "a/1", 0, 5)}, ""},
		"a worker, not its pool":      {[]tasks{runsOn("mac", "a/1", 9, 0), runsOn("mac", "a/2", 0, 9), runsOn("ci", "a/1", 0, 30)}, "9 worker;"},
	} {
		expect(t, name, describePatterns(diagnose(slices.Concat(c.all...)).Patterns(noErrorLine)), c.want)
	}
}

func TestOneReasonIsAPattern(t *testing.T) {
	all := tasks{task("a", lost), task("b", lost), task("c", failed), task("d", passed)}
	expect(t, "patterns", describePatterns(diagnose(all).Patterns(noErrorLine)), "2 reason;")
}

func TestMassFailureWithoutLogs(t *testing.T) {
	for _, c := range []struct {
		failed, passed int
		want           bool
	}{{9, 0, false}, {12, 5, true}, {12, 100, false}} {
		all := failures(c.failed, c.failed)
		for i := range c.passed {
			all = append(all, copyOf("fine", i, passed))
		}
		_, mass := diagnose(all).MassFailure(noErrorLine)
		expect(t, fmt.Sprint(c), mass, c.want)
	}
}

func TestEvidence(t *testing.T) {
	for name, c := range map[string]struct {
		runs         []model.Run
		others       tasks
		want         triage.Evidence
		intermittent bool
	}{
		"none":           {[]model.Run{failed}, tasks{task("other", passed)}, triage.Evidence{Runs: 1}, false},
		"always fails":   {[]model.Run{failed, lost, failed}, nil, triage.Evidence{Runs: 2}, false},
		"passed before":  {[]model.Run{passed, failed}, nil, triage.Evidence{Runs: 2, Passes: 1}, true},
		"infrastructure": {[]model.Run{lost}, nil, triage.Evidence{Infrastructure: true}, true},
		"copies": {
			[]model.Run{failed}, tasks{copyOf("a", 1, failed), copyOf("a", 2, failed, passed), copyOf("a", 3, running)},
			triage.Evidence{Runs: 1, Copies: 2, CopiesPassed: 1}, true,
		},
		"other groups": {
			[]model.Run{failed},
			tasks{inGroup("w", copyOf("a", 1, passed)), inGroup("x", copyOf("a", 2, failed)), inGroup("y", copyOf("a", 3, failed)), inGroup("y", copyOf("a", 4, passed)), inGroup("z", copyOf("a", 5, canceled))},
			triage.Evidence{Runs: 1, Groups: 3, Failed: 2, Recovered: 1}, true,
		},
	} {
		history, a := triage.History{}, copyOf("a", 0, c.runs...)
		for range 2 {
			history.Add(append(c.others, a), map[string]bool{"a": true})
		}
		expect(t, name, history.Weigh(a), c.want)
		expect(t, name+" is intermittent", history.Weigh(a).Intermittent(), c.intermittent)
	}
}
