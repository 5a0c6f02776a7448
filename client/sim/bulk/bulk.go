// Package bulk plants very large groups, for benchmarks.
package bulk

import (
	"fmt"
	"iter"
	"math/rand/v2"
	"strconv"
	"time"

	"taskdeck/client/sim"
)

// Shape is how a group's tasks depend on each other.
type Shape string

// In a Chain each task depends on the one before, and in a Fan all depend on the first.
const (
	Chain Shape = "chain"
	Fan   Shape = "fan"
)

var (
	platforms = []string{"linux2404-64", "windows11-64-24h2", "macosx1470-64", "android-em-14-x86_64"}
	builds    = []string{"opt", "debug", "shippable/opt", "asan/opt"}
	suites    = []string{"mochitest-browser-chrome", "mochitest-plain", "web-platform-tests", "xpcshell", "reftest", "browsertime-tp6-Firefox"}
)

// Plant adds a group whose names and tags are like those of Firefox's tests, and returns its id.
// Of its tasks 5% have failed, 1% run, 1% are pending, and the rest have completed.
func Plant(d *sim.Deployment, tasks int, shape Shape) (group string) {
	group = sim.ID(fmt.Sprint(shape, tasks))
	for task := range generate(group, tasks, shape) {
		d.AddTask(task)
	}
	return group
}

func generate(group string, tasks int, shape Shape) iter.Seq[sim.Task] {
	return func(yield func(sim.Task) bool) {
		random := rand.New(rand.NewPCG(1, 2))
		pick := func(from []string) string { return from[random.IntN(len(from))] }
		began := time.Now().Add(-3 * time.Hour)
		parent := group
		if !yield(sim.Task{ID: group, GroupID: group, Name: "decision", Created: began, Runs: []sim.Run{{State: sim.Completed}}}) {
			return
		}
		for i := 1; i < tasks; i++ {
			platform, suite := pick(platforms), pick(suites)
			name := fmt.Sprintf("test-%s/%s-%s-%d", platform, pick(builds), suite, i)
			created := began.Add(time.Duration(random.IntN(600_000)) * time.Millisecond)
			task := sim.Task{
				ID: sim.ID(group + strconv.Itoa(i)), GroupID: group, Name: name, ProjectID: "app/" + suite, Pool: "app-t/" + suite[:7],
				Created: created, Dependencies: []string{parent}, Runs: runs(random, created),
				Tags: map[string]string{"kind": "test", "label": name, "os": platform, "test-type": suite, "createdForUser": "dev@example.com", "retrigger": "true"},
			}
			if !yield(task) {
				return
			}
			if shape == Chain {
				parent = task.ID
			}
		}
	}
}

func runs(random *rand.Rand, started time.Time) []sim.Run {
	ended := func(state sim.State) sim.Run {
		return sim.Run{State: state, Started: started, Resolved: started.Add(time.Duration(random.IntN(3_600_000)) * time.Millisecond)}
	}
	switch percent := random.IntN(100); {
	case percent < 1:
		return []sim.Run{{State: sim.Pending}}
	case percent < 2:
		return []sim.Run{{State: sim.Running, Started: started}}
	case percent < 7:
		return []sim.Run{ended(sim.Failed)}
	case percent < 10:
		return []sim.Run{ended(sim.Failed), ended(sim.Completed)}
	default:
		return []sim.Run{ended(sim.Completed)}
	}
}
