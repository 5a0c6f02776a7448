// Package bulk adds very large groups and whole deployments to the simulator, for benchmarks and for tests at a real size.
package bulk

import (
	"fmt"
	"iter"
	"math/rand/v2"
	"strconv"
	"strings"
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
// About 5% of its tasks have failed, 1% are running, 1% are pending, and the rest have completed.
func Plant(d *sim.Deployment, tasks int, shape Shape) (group string) {
	group = sim.ID(fmt.Sprint(shape, tasks))
	for task := range generate(group, tasks, shape) {
		d.AddTask(task)
	}
	return group
}

// generate yields a decision task, and then the other tasks of the group. The seed is fixed, so that every benchmark has the same tasks.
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
			created := began.Add(upTo(random, 10*time.Minute))
			task := sim.Task{
				ID: sim.ID(group + strconv.Itoa(i)), GroupID: group, Name: name, ProjectID: "app/" + suite, Pool: "app-t/" + suite[:7],
				Created: created, Dependencies: []string{parent}, Runs: randomRuns(random, created),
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

// upTo returns a random duration below limit, in whole milliseconds.
func upTo(random *rand.Rand, limit time.Duration) time.Duration {
	return time.Duration(random.IntN(int(limit.Milliseconds()))) * time.Millisecond
}

func randomRuns(random *rand.Rand, started time.Time) []sim.Run {
	ended := func(state sim.State) sim.Run {
		return sim.Run{State: state, Started: started, Resolved: started.Add(upTo(random, time.Hour))}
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

// RealSize yields the tasks of a group: the decision task, and then tests that all depend on it.
// Each definition is as large as a Firefox test's, which takes 5.6 KB in the real queue's reply to listTaskGroup.
func RealSize(group string, tasks int) iter.Seq[sim.Task] {
	return func(yield func(sim.Task) bool) {
		for task := range generate(group, tasks, Fan) {
			if !yield(withRealSizeDefinition(task)) {
				return
			}
		}
	}
}

const (
	repository = "https://git.example.com/excitement/browser"
	revision   = "5d0f3c9a71be4e82a6c41d97f08b3e25c7a9d614"
	home       = "/home/worker/"
)

type (
	payload struct {
		Image      string              `json:"image"`
		Command    []string            `json:"command"`
		Env        map[string]string   `json:"env"`
		Cache      map[string]string   `json:"cache"`
		Artifacts  map[string]artifact `json:"artifacts"`
		MaxRunTime int                 `json:"maxRunTime"`
	}
	artifact struct {
		Type string `json:"type"`
		Path string `json:"path"`
	}
)

func withRealSizeDefinition(t sim.Task) sim.Task {
	platform, suite := t.Tags["os"], t.Tags["test-type"]
	variant, _, _ := strings.Cut(t.Name, suite)
	build := "https://tc.example.com/api/queue/v1/task/" + sim.ID(t.GroupID+variant) + "/artifacts/public/build/"
	p := payload{
		Image: "registry.example.com/ci/" + platform + "@sha256:" + revision,
		Command: []string{
			home + "bin/run-task", "--checkout=" + home + "checkouts/browser", "--", home + "bin/run-suite", "--suite=" + suite,
			"--label=" + t.Name, "--installer=" + build + "target.tar.xz", "--packages=" + build + "packages.json", "--symbols=on-demand",
		},
		Env:   map[string]string{"HEAD_REPOSITORY": repository, "HEAD_REV": revision, "SHUFFLE_SEED": sim.ID(t.ID)},
		Cache: map[string]string{}, Artifacts: map[string]artifact{}, MaxRunTime: 3600,
	}
	for _, part := range []string{"harness", "symbols", "fixtures"} {
		name := strings.ToUpper(part)
		p.Env[name+"_URL"], p.Env[name+"_DIR"] = build+part+".tar.zst", home+"fetches/"+part
	}
	for _, dir := range []string{"checkouts", "workspace", "toolchains"} {
		cache := fmt.Sprintf("app-level-1-%s-%s", dir, revision[:20])
		p.Cache[cache] = home + dir
		t.Scopes = append(t.Scopes, "docker-worker:cache:"+cache)
	}
	for _, dir := range []string{"logs", "results", "screenshots"} {
		p.Artifacts["public/"+dir] = artifact{"directory", home + "workspace/upload/" + dir}
	}
	t.Owner = "dev@example.com"
	t.Source = repository + "/blob/" + revision + "/ci/tests.yml"
	t.Description = fmt.Sprintf("Runs one chunk of %s on %s, for [this push](%s/commit/%s).", suite, platform, repository, revision)
	t.Routes = []string{"checks", "dashboard.v2.browser." + revision}
	t.Payload = mustJSON(p)
	t.Extra = mustJSON(map[string]map[string]string{
		"dashboard": {"kind": "test", "platform": platform, "group": suite, "symbol": t.Name, "tier": "1"},
		"schedule":  {"parent": t.GroupID, "optimization": "skip-unless-changed", "manifests": "tests/" + suite + "/manifest.toml"},
	})
	return t
}
