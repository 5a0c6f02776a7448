package triage_test

import (
	"fmt"
	"strconv"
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

func unread(*model.Task) string { return "" }

func shared(patterns []triage.Pattern) (words string) {
	for _, p := range patterns {
		words += fmt.Sprintf("%d %s;", len(p.Tasks), p.Trait)
	}
	return words
}

func TestOneErrorInManyWordings(t *testing.T) {
	errorOf := func(t *model.Task) string {
		i, _ := strconv.Atoi(t.Name)
		return fmt.Sprintf("%s error: cannot open /tmp/tmp%06x/task_%d/cache.db after %d ms (request %08x-1b2c-4d3e-8f40-a1b2c3d4e5f6)",
			then.Add(time.Duration(i)*time.Second).Format(time.RFC3339), 0xa0b1c2+i*977, 1700000000+i, 30+i, i*7919)
	}
	report := diagnose(failures(300, 100))
	expect(t, "patterns", shared(report.Patterns(errorOf)), "300 error;")
	p, mass := report.MassFailure(errorOf)
	expect(t, "mass", mass && p.Mass(), true)
	expect(t, "worker time", p.WorkerTime(now), 300*time.Minute)
	var pools []string
	for _, task := range p.Sample() {
		pools = append(pools, task.Pool)
	}
	expect(t, "sample", fmt.Sprint(pools), "[pool-0 pool-1 pool-2]")
}

func TestOtherPatterns(t *testing.T) {
	expect(t, "one worker", shared(diagnose(failures(30, 1)).Patterns(unread)), "30 worker;")
	namesakes := failures(2, 1)
	namesakes[0].Runs[0].WorkerGroup = "elsewhere"
	expect(t, "one id in two worker groups", shared(diagnose(namesakes).Patterns(unread)), "")
	all := tasks{task("a", lost), task("b", lost), task("c", failed), task("d", passed)}
	expect(t, "the only pool", shared(diagnose(all).Patterns(unread)), "2 reason;")
	all[3].Pool = "other"
	expect(t, "one pool of two", shared(diagnose(all).Patterns(unread)), "3 pool;2 reason;")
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
		_, mass := diagnose(all).MassFailure(unread)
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
			tasks{in("w", copyOf("a", 1, passed)), in("x", copyOf("a", 2, failed)), in("y", copyOf("a", 3, failed)), in("y", copyOf("a", 4, passed)), in("z", copyOf("a", 5, canceled))},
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
