package bulk

import (
	"encoding/json"
	"fmt"
	"iter"
	"strings"

	"taskdeck/client/sim"
)

// RealSize yields the tasks of a group: the decision task, and then tests that all depend on it.
// Each definition is as large as a Firefox test's: 5.6 KB in the indented listing of a real queue.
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
		Image      string             `json:"image"`
		Command    []string           `json:"command"`
		Env        map[string]string  `json:"env"`
		Cache      map[string]string  `json:"cache"`
		Artifacts  map[string]uploads `json:"artifacts"`
		MaxRunTime int                `json:"maxRunTime"`
	}
	uploads struct {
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
		Cache: map[string]string{}, Artifacts: map[string]uploads{}, MaxRunTime: 3600,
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
		p.Artifacts["public/"+dir] = uploads{"directory", home + "workspace/upload/" + dir}
	}
	t.Owner = "dev@example.com"
	t.Source = repository + "/blob/" + revision + "/ci/tests.yml"
	t.Description = fmt.Sprintf("Runs one chunk of %s on %s, for [this push](%s/commit/%s).", suite, platform, repository, revision)
	t.Routes = []string{"checks", "dashboard.v2.browser." + revision}
	// Strings and integers always encode.
	t.Payload, _ = json.Marshal(p)
	t.Extra, _ = json.Marshal(map[string]map[string]string{
		"dashboard": {"kind": "test", "platform": platform, "group": suite, "symbol": t.Name, "tier": "1"},
		"schedule":  {"parent": t.GroupID, "optimization": "skip-unless-changed", "manifests": "tests/" + suite + "/manifest.toml"},
	})
	return t
}
