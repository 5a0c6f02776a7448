package demo_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/client/sim/demo"
)

var (
	colours   = regexp.MustCompile("\x1b\\[[0-9;]*m")
	errorLine = regexp.MustCompile(`\] (E {7}.*|--- FAIL.*|  ● .*|.*TEST-UNEXPECTED-FAIL.*|(\S+ )?error: .*|ERROR: .*)`)
)

// download reads an artifact until it ends or ctx does.
func download(ctx context.Context, t *testing.T, d *demo.Demo, id string, runID int, name string) (int, string) {
	t.Helper()
	r, err := http.NewRequestWithContext(ctx, http.MethodGet,
		fmt.Sprintf("http://tc.invalid/api/queue/v1/task/%s/runs/%d/artifacts/%s", id, runID, name), nil)
	if err != nil {
		t.Fatal(err)
	}
	reply, err := (&http.Client{Transport: d.Deployment.Transport()}).Do(r)
	if err != nil {
		t.Fatal(err)
	}
	defer reply.Body.Close()
	body, err := io.ReadAll(reply.Body)
	if err != nil && ctx.Err() == nil {
		t.Fatal(err)
	}
	return reply.StatusCode, string(body)
}

func firstError(log string) string {
	if match := errorLine.FindStringSubmatch(colours.ReplaceAllString(log, "")); match != nil {
		return match[1]
	}
	return ""
}

func TestEveryStartedRunHasALog(t *testing.T) {
	d := demo.New(demo.Options{})
	for n, task := range d.Deployment.Tasks() {
		for runID, run := range task.Runs {
			listed := slices.ContainsFunc(run.Artifacts, func(a sim.Artifact) bool { return a.Name == sim.LiveLog })
			if listed == run.Started.IsZero() || run.State == sim.Running && !bytes.Contains(run.Log, []byte(run.WorkerID)) {
				t.Errorf("%s run %d is %s; log listed: %v, so far: %q", task.Name, runID, run.State, listed, run.Log)
			}
			// A sample of the many runs that passed keeps this quick.
			if run.State != sim.Failed && (run.State != sim.Completed || n%20 > 0) {
				continue
			}
			_, log := download(t.Context(), t, d, task.ID, runID, sim.LiveLog)
			lines := strings.Split(log, "\n")
			if len(lines) < 200 || !strings.Contains(log, "\n[task 2") || !colours.MatchString(log) {
				t.Fatalf("%s has the log %q", task.Name, log)
			}
			if line := firstError(strings.Join(lines[:len(lines)-90], "\n")); (line != "") != (run.State == sim.Failed) {
				t.Errorf("%s run %d is %s, with the error line %q", task.Name, runID, run.State, line)
			}
		}
	}
}

func TestOutputsHaveContent(t *testing.T) {
	d := demo.New(demo.Options{})
	for _, c := range []struct{ task, artifact, start string }{
		{"build-linux", "public/build/target.tar.gz", "\x1f\x8b"},
		{"test-unit-2", "public/test-results/junit.xml", `<testsuite name="test-unit-2" failures="1"`},
	} {
		if _, body := download(t.Context(), t, d, mixedTask(t, d, c.task).ID, 0, c.artifact); !strings.HasPrefix(body, c.start) {
			t.Errorf("%s holds %q", c.artifact, body)
		}
	}
}

func TestLogsGrowAndRerunsHaveTheirOwn(t *testing.T) {
	withWorkers(t, func(t *testing.T, d *demo.Demo) {
		running := mixedTask(t, d, "test-e2e-chrome")
		ctx, stop := context.WithTimeout(t.Context(), 10*time.Second)
		defer stop()
		before := string(running.Runs[0].Log)
		if _, log := download(ctx, t, d, running.ID, 0, sim.LiveLog); len(log) <= len(before) || !strings.HasPrefix(log, before) ||
			strings.Count(log, "Task Starting") != 1 {
			t.Errorf("in 10 s the log went from %d bytes to %d", len(before), len(log))
		}

		id := mixedTask(t, d, "test-integration-oauth").ID
		act(t, d, demo.DefaultIdentity, "rerun", id)
		time.Sleep(3 * time.Second)
		_, followed := download(t.Context(), t, d, id, 2, sim.LiveLog)
		_, stored := download(t.Context(), t, d, id, 2, sim.BackingLog)
		if followed != stored || !strings.Contains(firstError(stored), "/settings") || !strings.Contains(stored, "exit code: 1") {
			t.Errorf("followed %d bytes, and stored %q", len(followed), stored)
		}
	})
}

func TestTheMatrixHasARepeatedErrorAndOneBadWorker(t *testing.T) {
	d := demo.New(demo.Options{})
	matrix := sim.ID("project.exciting-app.repo-a.branch.main.decision")
	lines, workers := map[string]int{}, map[string]int{}
	for _, task := range d.Deployment.Tasks() {
		for runID, run := range task.Runs {
			switch {
			case task.GroupID != matrix:
			case run.State == sim.Failed:
				_, log := download(t.Context(), t, d, task.ID, runID, sim.LiveLog)
				lines[firstError(log)]++
			case run.State == sim.Exception:
				workers[run.WorkerID]++
			}
		}
	}
	if slices.Max(slices.Collect(maps.Values(lines))) != 12 || len(lines) < 2 || len(workers) != 1 {
		t.Errorf("error lines %v, workers %v", lines, workers)
	}
}

func BenchmarkNew(b *testing.B) {
	for b.Loop() {
		demo.New(demo.Options{})
	}
}
