package demo

import (
	"encoding/json"
	"time"

	"taskdeck/client/sim"
)

// kind is what a task is for. It is the value of the task's "kind" tag.
type kind string

const (
	decision    kind = "decision-task"
	lint        kind = "lint"
	build       kind = "build"
	test        kind = "test"
	summary     kind = "summary"
	approval    kind = "approval"
	signing     kind = "signing"
	deploy      kind = "deploy"
	maintenance kind = "maintenance"
)

// profile is what tasks of one kind have in common.
type profile struct {
	workerType  string
	usualTime   time.Duration
	description string
}

var profiles = map[kind]profile{
	decision:    {"decision", 40 * time.Second, "Works out which tasks this change needs, and creates them."},
	lint:        {"linux-small", 80 * time.Second, "Checks the source without running it."},
	build:       {"linux-large", 5 * time.Minute, "Compiles and packages the application."},
	test:        {"linux-test", 4 * time.Minute, "Runs one part of the test suite against the build."},
	summary:     {"linux-small", 20 * time.Second, "Reports the results once every test has ended, passed or not."},
	approval:    {"linux-small", 5 * time.Second, "Depends on itself, so it waits until someone schedules it."},
	signing:     {"signing", 3 * time.Minute, "Signs a build with the release key."},
	deploy:      {"deploy", 2 * time.Minute, "Ships the build to its destination."},
	maintenance: {"linux-small", 3 * time.Minute, "Routine upkeep, started by a hook."},
}

// outputsByKind gives the artifacts that a task uploads besides its log.
var outputsByKind = map[kind][]sim.Artifact{
	decision: {{Name: "public/task-graph.json", ContentType: "application/json"}},
	build:    {{Name: "public/build/target.tar.gz", ContentType: "application/gzip"}},
	test:     {{Name: "public/test-results/junit.xml", ContentType: "application/xml"}},
	summary:  {{Name: "public/summary.html", ContentType: "text/html"}},
	signing:  {{Name: "public/build/target.tar.gz.asc", ContentType: "text/plain"}},
}

// behaviour says how a task's runs end when the demo's workers run it.
type behaviour int

const (
	alwaysPasses behaviour = iota
	failsOnce              // fails the planted task's first run; reruns and copies pass
	alwaysFails
	needsDependencies // fails unless all its dependencies have completed
)

// jobKey identifies a job by group and name, not by task id, so that a retriggered copy behaves as its original does.
type jobKey struct{ group, name string }

// job tells the demo's workers how a task ends, and what its log says.
type job struct {
	original  string // the id of the planted task
	kind      kind
	behaviour behaviour
	tool      tool
}

// outputs returns the artifacts that a run uploads besides its log, if the run ends in state.
func (j job) outputs(state sim.State) []sim.Artifact {
	if state == sim.Completed || state == sim.Failed && j.kind == test {
		return outputsByKind[j.kind]
	}
	return nil
}

func payload(k kind, target, repository, revision string) json.RawMessage {
	env := map[string]string{"CI": "true", "HEAD_REPOSITORY": repository, "HEAD_REV": revision}
	return dockerPayload(string(k), []string{"./ci/run", string(k), target}, env)
}

func dockerPayload(image string, command []string, env map[string]string) json.RawMessage {
	text, _ := json.Marshal(struct { // strings and integers always encode
		Image      string            `json:"image"`
		Command    []string          `json:"command"`
		Env        map[string]string `json:"env"`
		MaxRunTime int               `json:"maxRunTime"`
	}{
		Image:      "registry.example.com/ci/" + image + ":2024.3",
		Command:    command,
		Env:        env,
		MaxRunTime: 3600,
	})
	return text
}
