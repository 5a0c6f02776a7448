package cli_test

import (
	"context"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"taskdeck/client"
	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/ui/cli"
)

// onFakeClock runs a test in simulated time, with a shell whose commands must be run
// with runInMemory. Workers pass every task except one named "broken".
func onFakeClock(t *testing.T, test func(*shell)) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
		defer cancel()
		s := &shell{Deployment: sim.New(sim.Options{}), t: t, ctx: ctx, env: map[string]string{
			"HOME": t.TempDir(), "TASKCLUSTER_ROOT_URL": "http://127.0.0.1:1", "TASKCLUSTER_CLIENT_ID": "tester", "TASKCLUSTER_ACCESS_TOKEN": token,
		}}
		s.SetClient(sim.Client{ID: "tester", AccessToken: token, Scopes: []string{"queue:rerun-task-in-project:app/test"}})
		s.SetWorkers(&sim.Workers{Seed: 1, MaxRun: time.Minute, Result: func(task sim.Task) sim.State {
			if task.Name == "broken" {
				return sim.Failed
			}
			return sim.Completed
		}})
		test(s)
	})
}

func (s *shell) runInMemory(code int, args ...string) result {
	s.t.Helper()
	var stdout, stderr strings.Builder
	o := s.options(args...)
	o.Stdout, o.Stderr = &stdout, &stderr
	o.Connect = client.NewConnector(client.Options{Getenv: func(name string) string { return s.env[name] }, Transport: s.Transport()})
	if got := cli.Run(s.ctx, o); got != code {
		s.t.Fatalf("taskdeck %q exited with %d, want %d\n%s%s", args, got, code, &stdout, &stderr)
	}
	return result{s.t, stdout.String(), stderr.String()}
}

// events checks that every line of output is a JSON event, that the wanted events come in this order, and that the last of them ends the output.
func (r result) events(want ...string) {
	r.t.Helper()
	for line := range strings.Lines(r.stdout) {
		if event := decode[object](r.t, []byte(line)); len(want) == 0 || event["event"] == nil || event["time"] == nil {
			r.t.Fatalf("unexpected %s", line)
		}
		if jsonIncludes([]byte(line), []byte(want[0])) {
			want = want[1:]
		}
	}
	if len(want) > 0 {
		r.t.Errorf("no %s in:\n%s", want[0], r.stdout)
	}
}

func TestWatchExitsWith0IfGreenAnd1IfRed(t *testing.T) {
	onFakeClock(t, func(s *shell) {
		id := s.add("unit", "app/test", sim.Running)
		s.runInMemory(0, "watch", group, "--json").events(`{"event":"start"}`,
			`{"event":"change","taskId":"`+id+`","state":"completed","previous":"running"}`, `{"event":"end","green":true}`)
		s.runInMemory(0, "watch", group).prints("Green: 1 task passed")
		s.AddTask(sim.Task{Name: "deploy", GroupID: group, Dependencies: []string{s.add("broken", "app/test", sim.Running)}})
		s.runInMemory(1, "watch", group, "--json").events(`{"event":"end","green":false,"diagnoses":{"cause":1,"blocked":1}}`)
		s.runInMemory(1, "watch", group).prints("Red, and nothing more can run")
		s.checkSent()
	})
}

func TestAnInterruptedWatchExitsWith130(t *testing.T) {
	onFakeClock(t, func(s *shell) {
		gate := sim.ID("gate")
		s.AddTask(sim.Task{ID: gate, Name: "gate", GroupID: group, Dependencies: []string{gate}})
		s.runInMemory(130, "watch", group, "--json").events(`{"event":"held","name":"gate"}`)
	})
}

func TestAnEmptySelectionIsNotGreen(t *testing.T) {
	onFakeClock(t, func(s *shell) {
		s.add("broken", "app/test", sim.Failed)
		s.runInMemory(1, "watch", group, "--filter", "typo").complains("no task to watch")
		contains(s.t, s.runInMemory(1, "rerun", group, "--until-green", "--yes", "--filter", "typo").stderr, "no task to watch")
	})
}

func TestUntilGreenExitsWith0IfGreenAnd1IfRed(t *testing.T) {
	onFakeClock(t, func(s *shell) {
		s.add("flake", "app/test", sim.Failed)
		s.runInMemory(0, "rerun", group, "--until-green", "--yes", "--json").
			events(`{"event":"start"}`, `{"event":"rerun","outcomes":{"done":1}}`, `{"event":"end","green":true}`)
		s.add("broken", "app/test", sim.Failed)
		s.add("deploy", "app/deploy", sim.Failed)
		r := s.runInMemory(1, "rerun", group, "--until-green", "--yes", "--max-runs", "4").prints("deploy is not rerun: you lack the scopes", "Red, and")
		contains(s.t, r.stderr, "at most 3 reruns of any task")
		s.runInMemory(4, "rerun", group, "--until-green", "--yes")
		s.checkSent("rerunTask flake", "rerunTask broken", "rerunTask broken", "rerunTask broken")
	})
}

func TestUntilGreenAdvisesASampleOfAMassFailure(t *testing.T) {
	onFakeClock(t, func(s *shell) {
		for i := range 12 {
			s.add("t"+strconv.Itoa(i), "app/test", sim.Failed)
		}
		for _, flag := range []string{"--dry-run", "--yes"} {
			contains(s.t, s.runInMemory(1, "rerun", group, "--until-green", flag).stderr, "12 tasks fail", "taskdeck rerun --task")
		}
		s.checkSent()
	})
}

func TestUntilGreenSendsNothingUnlessTold(t *testing.T) {
	onFakeClock(t, func(s *shell) {
		s.add("flake", "app/test", sim.Failed)
		s.AddTask(sim.Task{Name: "hopeless", GroupID: group, Runs: runs(sim.Failed, sim.Failed, sim.Failed)})
		s.runInMemory(0, "rerun", group, "--until-green", "--dry-run").prints("has had 3 runs", "hopeless", "nothing was sent")
		s.runInMemory(0, "rerun", group, "--until-green", "--dry-run", "--yes", "--read-only", "--json").hasJSON(`{"dryRun":true}`)
		for flags, complaint := range map[string]string{
			"--until-green":                                                   "no terminal",
			"--until-green --yes --read-only":                                 "--read-only",
			"--until-green --yes --revive":                                    "never a cancelled task",
			"--until-green --yes --force":                                     "never a cancelled task",
			"--yes --max-runs 3":                                              "goes with --until-green",
			"--yes --max-runs 5":                                              "goes with --until-green",
			"--until-green --yes --max-runs 0":                                "from 2 to",
			"--until-green --yes --max-runs 1":                                "from 2 to",
			"--until-green --yes --max-runs -1":                               "from 2 to",
			"--until-green --yes --max-runs " + strconv.Itoa(model.MaxRuns+1): "from 2 to",
		} {
			s.runInMemory(2, append([]string{"rerun", group}, strings.Fields(flags)...)...).complains(complaint)
		}
		s.checkSent()
	})
}
