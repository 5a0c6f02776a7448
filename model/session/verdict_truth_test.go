package session_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"taskdeck/model"
	"taskdeck/model/internal/simtest"
	"taskdeck/model/triage"
)

var update = flag.Bool("update", false, "write the table of truth against verdict into docs/verdicts.md")

// truth is a real cause of failure, such as a regression, and a way to make up histories that have that cause.
type truth struct {
	name string
	// history returns the runs on the push under test and on each push to main, in the notation of histories.
	history func(*rand.Rand) (here string, base []string)
}

const basePushes = 20

// steadily returns one to three runs that all fail with the same error.
func steadily(random *rand.Rand, letter string) string {
	return strings.Repeat(letter, 1+random.IntN(3))
}

// flaking returns a run that fails at the given rate. Half of the failures are followed by a rerun.
func flaking(random *rand.Rand, rate float64, letter string) string {
	switch {
	case random.Float64() >= rate:
		return "P"
	case random.IntN(2) == 0:
		return letter
	}
	return letter + map[bool]string{true: letter, false: "P"}[random.Float64() < rate]
}

func eachPush(word func(push int) string) (base []string) {
	for push := range basePushes {
		base = append(base, word(push))
	}
	return base
}

func flake(least, most float64) func(*rand.Rand) (string, []string) {
	return func(random *rand.Rand) (string, []string) {
		rate := least + (most-least)*random.Float64()
		return "a", eachPush(func(int) string { return flaking(random, rate, "a") })
	}
}

func brokenBase(random *rand.Rand, letter string) []string {
	since := 1 + random.IntN(basePushes)
	return eachPush(func(push int) string { return map[bool]string{true: letter, false: "P"}[push < since] })
}

var truths = []truth{
	{"A regression", func(random *rand.Rand) (string, []string) {
		return steadily(random, "a"), eachPush(func(int) string { return "P" })
	}},
	{"A regression in a task that also flakes", func(random *rand.Rand) (string, []string) {
		rate := 0.05 + 0.45*random.Float64()
		return steadily(random, "a"), eachPush(func(int) string { return flaking(random, rate, "b") })
	}},
	{"A regression in a task that is broken on the base", func(random *rand.Rand) (string, []string) {
		return steadily(random, "a"), brokenBase(random, "b")
	}},
	{"A regression whose log has only an exit status, in a task that flakes so", func(random *rand.Rand) (string, []string) {
		return steadily(random, "x"), eachPush(func(int) string { return flaking(random, 0.3, "x") })
	}},
	{"A regression in a task that the push renamed", func(random *rand.Rand) (string, []string) {
		return steadily(random, "a"), eachPush(func(int) string { return "-" })
	}},
	{"Breakage on the base", func(random *rand.Rand) (string, []string) { return steadily(random, "a"), brokenBase(random, "a") }},
	{"A flake of 5 to 15%", flake(0.05, 0.15)},
	{"A flake of 15 to 30%", flake(0.15, 0.30)},
	{"A flake of 30 to 50%", flake(0.30, 0.50)},
	{"A lost worker", func(random *rand.Rand) (string, []string) {
		return strings.Repeat("L", 1+random.IntN(2)), eachPush(func(int) string { return flaking(random, 0.1, "b") })
	}},
}

// withGaps leaves a task out of some pushes, as taskgraph's optimisation does, and loses the worker on a few others.
func withGaps(random *rand.Rand, base []string) []string {
	absent := []float64{0, 0, 0.3, 0.7}[random.IntN(4)]
	for i := range base {
		switch chance := random.Float64(); {
		case chance < absent:
			base[i] = "-"
		case chance > 0.97 && base[i] != "-":
			base[i] = "L"
		}
	}
	return base
}

func TestASteadyRegressionIsNeverCalledIntermittentOrExisting(t *testing.T) {
	const historiesOfEach = 120
	random := rand.New(rand.NewPCG(14, 2026))
	tasks := histories{}
	nameOf := func(truth truth, i int) string { return fmt.Sprint(truth.name, " #", i) }
	for _, truth := range truths {
		for i := range historiesOfEach {
			here, base := truth.history(random)
			tasks[nameOf(truth, i)] = here + " " + strings.Join(withGaps(random, base), " ")
		}
	}
	var verdicts map[string]triage.Judgment
	simulate(t, func(t *testing.T, w *simtest.World) {
		project{}.plant(w, tasks)
		verdicts = judge(t, w.Open())
	})

	table := "| Truth | `" + model.Join(model.Verdicts(), "` | `") + "` |\n|---" + strings.Repeat("|--:", len(model.Verdicts())) + "|\n"
	for _, truth := range truths {
		counts := map[model.Verdict]int{}
		for i := range historiesOfEach {
			name := nameOf(truth, i)
			verdict := verdicts[name].Verdict
			counts[verdict]++
			if verdict == "" || strings.HasPrefix(name, "A regression") && verdict != model.VerdictNew && verdict != model.VerdictUnknown {
				t.Errorf("%s, with the history %s, is %q", name, tasks[name], verdict)
			}
		}
		table += "| " + truth.name
		for _, verdict := range model.Verdicts() {
			table += fmt.Sprint(" | ", counts[verdict])
		}
		table += " |\n"
	}
	checkDocumented(t, table)
}

func checkDocumented(t *testing.T, table string) {
	const path, opening, closing = "../../docs/verdicts.md", "<!-- generated: truth -->\n", "<!-- end -->"
	page, err := os.ReadFile(path)
	must(t, err)
	before, rest, _ := strings.Cut(string(page), opening)
	documented, after, _ := strings.Cut(rest, closing)
	if *update {
		must(t, os.WriteFile(path, []byte(before+opening+table+closing+after), 0o644))
	} else if documented != table {
		t.Errorf("docs/verdicts.md is out of date; -update writes:\n%s", table)
	}
}
