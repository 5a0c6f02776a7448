package demo

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"html"
	"path"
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

// jobKey lets a copy of a task find the original's job, and so behave alike. A retriggered copy has the same group and name.
// An edited copy is in another group, but has the same metadata.source and name.
type jobKey struct{ groupOrSource, name string }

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

// withArtifacts adds the artifacts of a planted run, if the run has ended. The artifacts
// have no content: Demo.content makes it when someone downloads one.
func (j job) withArtifacts(run sim.Run) sim.Run {
	const text = "text/plain; charset=utf-8"
	switch {
	case run.Started.IsZero() || run.Resolved.IsZero(): // it never ran, or has not ended
	case run.ReasonResolved == sim.ResolvedClaimExpired:
		run.Log = []byte{} // the log was lost with the worker
	default:
		run.Artifacts = append([]sim.Artifact{
			{Name: sim.LiveLog, ContentType: text, Link: sim.BackingLog},
			{Name: sim.BackingLog, ContentType: text, Gzip: true},
		}, j.outputs(run.State)...)
	}
	return run
}

// content makes up the content of an artifact, by the extension of its name.
func (d *Demo) content(task sim.Task, runID int, name string) []byte {
	run := task.Runs[runID]
	switch path.Ext(name) {
	case ".log":
		return d.job(task).transcribe(task, runID, run).readUpTo(run.Resolved)
	case ".json":
		return fmt.Appendf(nil, "{\"taskGroupId\": %q, \"schedulerId\": %q}\n", task.GroupID, task.SchedulerID)
	case ".xml":
		failures := 0
		if run.State == sim.Failed {
			failures = 1
		}
		return fmt.Appendf(nil, "<testsuite name=\"%s\" failures=\"%d\" time=\"%.1f\"/>\n",
			html.EscapeString(task.Name), failures, run.Resolved.Sub(run.Started).Seconds())
	case ".html":
		return fmt.Appendf(nil, "<!doctype html>\n<h1>%s</h1>\n<p>%d tasks have ended.</p>\n", html.EscapeString(task.Name), len(task.Dependencies))
	case ".gz":
		return archive("target/BUILD", task.Name+" from "+task.Source+"\n")
	default:
		return fmt.Appendf(nil, "%s  %s\n", revisionOf(task.ID), name)
	}
}

// archive returns a .tar.gz that holds one file.
func archive(name, text string) []byte {
	// A buffer takes every write, and the size is right, so nothing here fails.
	var out bytes.Buffer
	packed := gzip.NewWriter(&out)
	files := tar.NewWriter(packed)
	_ = files.WriteHeader(&tar.Header{Name: name, Mode: 0o644, Size: int64(len(text))})
	_, _ = files.Write([]byte(text))
	_ = files.Close()
	_ = packed.Close()
	return out.Bytes()
}
