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
	description string
	usualTime   time.Duration
	output      sim.Artifact // uploaded beside the logs, if it has a name
}

func (k kind) profile() profile {
	switch k {
	case decision:
		return profile{"decision", "Works out which tasks this change needs, and creates them.", 40 * time.Second,
			sim.Artifact{Name: "public/task-graph.json", ContentType: "application/json"}}
	case lint:
		return profile{"linux-small", "Checks the source without running it.", 80 * time.Second, sim.Artifact{}}
	case build:
		return profile{"linux-large", "Compiles and packages the application.", 5 * time.Minute,
			sim.Artifact{Name: "public/build/target.tar.gz", ContentType: "application/gzip"}}
	case test:
		return profile{"linux-test", "Runs one part of the test suite against the build.", 4 * time.Minute,
			sim.Artifact{Name: "public/test-results/junit.xml", ContentType: "application/xml"}}
	case summary:
		return profile{"linux-small", "Reports the results once every test has ended, passed or not.", 20 * time.Second,
			sim.Artifact{Name: "public/summary.html", ContentType: "text/html"}}
	case approval:
		return profile{"linux-small", "Depends on itself, so it waits until someone schedules it.", 5 * time.Second, sim.Artifact{}}
	case signing:
		return profile{"signing", "Signs a build with the release key.", 3 * time.Minute,
			sim.Artifact{Name: "public/build/target.tar.gz.asc", ContentType: "text/plain"}}
	case deploy:
		return profile{"deploy", "Ships the build to its destination.", 2 * time.Minute, sim.Artifact{}}
	default:
		return profile{"linux-small", "Routine upkeep, started by a hook.", 3 * time.Minute, sim.Artifact{}}
	}
}

type behaviour int

const (
	alwaysPasses behaviour = iota
	failsOnce
	alwaysFails
	needsDependencies // fails unless all its dependencies have completed
)

// jobKey leaves out the task id, so that a copy behaves as its original does.
type jobKey struct{ group, name string }

// job is what the workers know about a task.
type job struct {
	original  string // the id of the planted task
	kind      kind
	behaviour behaviour
	tool      tool
}

// outputs are what a run that ends in state uploads beside its log.
func (j job) outputs(state sim.State) []sim.Artifact {
	if output := j.kind.profile().output; output.Name != "" && (state == sim.Completed || state == sim.Failed && j.kind == test) {
		return []sim.Artifact{output}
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
