package cli_test

import (
	"bufio"
	"io"
	"strings"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/ui/cli"
)

func (s *shell) addRuns(name string, runs ...sim.Run) string {
	return s.AddTask(sim.Task{Name: name, GroupID: group, Runs: runs})
}

func failedWithLog(log string) sim.Run { return sim.Run{State: sim.Failed, Log: []byte(log)} }

func failedWithArtifacts(artifacts ...sim.Artifact) sim.Run {
	return sim.Run{State: sim.Failed, Artifacts: artifacts}
}

func TestLogPrintsPlainTextOfAnyRun(t *testing.T) {
	s := newShell(t)
	long := strings.Repeat("é", 50_000)
	id := s.addRuns("test", failedWithLog("first run\n"), failedWithLog("\x1b[31mred\x1b[0m\r\n\x1b]0;title\a\x1b[2J10%\r99%\n\xff\n"+long))
	equal(t, s.run(0, "log", id).stdout, "red\n99%\n\ufffd\n"+long+"\n")
	equal(t, s.run(0, "log", id, "--run", "0").stdout, "first run\n")
	s.run(1, "log", id, "--run", "2").complains("has no run 2", "last is run 1")
	s.run(2, "log", id, "--run", "-1").complains("count from 0")
	s.run(2, "log", id, "--json").complains("--errors")
	s.run(2, "log", group).complains("is a group")
}

func TestLogTakesAGroupsIDAsItsDecisionTaskAndListsErrors(t *testing.T) {
	s := newShell(t)
	s.AddTask(sim.Task{ID: group, Runs: []sim.Run{failedWithLog("ok\nTEST-UNEXPECTED-FAIL | a.js | broke\n")}})
	green := s.addRuns("green", sim.Run{State: sim.Completed, Log: []byte("0 errors\n")})
	s.run(0, "log", group, "--errors").prints("2: TEST-UNEXPECTED-FAIL | a.js | broke\n")
	s.run(0, "log", group, "--errors", "--json").hasJSON(`{"errors":[{"line":2,"text":"TEST-UNEXPECTED-FAIL | a.js | broke"}]}`)
	s.run(0, "log", green, "--errors", "--json").hasJSON(`{"errors":[]}`)
}

func TestLogSaysWhyThereIsNone(t *testing.T) {
	s := newShell(t)
	for words, run := range map[string]sim.Run{
		"has not started": {State: sim.Pending},
		"never started":   {State: sim.Exception, ReasonResolved: sim.ResolvedCanceled},
		"is missing":      {State: sim.Failed},
		"has no live log": {State: sim.Running},
		"is dead":         {State: sim.Exception, ReasonResolved: sim.ResolvedClaimExpired, Log: []byte("lost\n")},
		"expired":         failedWithArtifacts(sim.Artifact{Name: sim.BackingLog, Content: []byte("old\n"), Expires: time.Now().Add(-time.Hour)}),
		"is binary":       failedWithArtifacts(sim.Artifact{Name: sim.BackingLog, Content: []byte("\x7fELF\x02\x01\x01\x00\x00\x00\x00")}),
		"a web page":      failedWithArtifacts(sim.Artifact{Name: sim.BackingLog, ContentType: "text/html", Content: []byte("<html>Sign in</html>")}),
	} {
		s.run(1, "log", s.addRuns(words, run)).complains(words)
	}
	s.run(1, "log", s.addRuns("unscheduled")).complains("has not run")
}

func TestAPrivateLogIsFoundByItsNameAndNeedsItsScope(t *testing.T) {
	s := newShell(t)
	id := s.AddTask(sim.Task{
		Name: "private", Payload: []byte(`{"logs":{"live":"secret/live.log","backing":"secret/all of it.log"}}`),
		Runs: []sim.Run{failedWithArtifacts(sim.Artifact{Name: "secret/all of it.log", Content: []byte("hush\n")})},
	})
	s.run(4, "log", id).complains("queue:get-artifact:secret/all of it.log")
	s.SetClient(sim.Client{ID: "tester", AccessToken: token, Scopes: []string{"queue:get-artifact:secret/*"}})
	equal(t, s.run(0, "log", id).stdout, "hush\n")
}

func TestALiveLogEndsAtWhatIsWrittenSoFar(t *testing.T) {
	s := newShell(t)
	r := s.run(0, "log", s.addRuns("live", sim.Run{State: sim.Running, Log: []byte("one\n")}))
	equal(t, r.stdout, "one\n")
	contains(t, r.stderr, "--follow")
}

func TestFollowPrintsLinesAsTheyCome(t *testing.T) {
	s := newShell(t)
	id := s.addRuns("live", sim.Run{State: sim.Running, Log: []byte("one\n")})
	output, stdout := io.Pipe()
	o, code := s.options("log", id, "--follow"), make(chan int, 1)
	o.Stdout, o.Stderr = stdout, stdout
	go func() { code <- cli.Run(s.ctx, o); stdout.Close() }()
	lines := bufio.NewScanner(output)
	next := func() string { lines.Scan(); return lines.Text() }
	equal(t, next(), "one")
	equal(t, s.AppendLog(id, []byte("two\n")), nil)
	equal(t, next(), "two")
	equal(t, s.Finish(id, sim.Completed), nil)
	equal(t, next(), "")
	equal(t, <-code, 0)
}

func TestFollowWaitsForALogAndEndsWithTheWorkersClosingLines(t *testing.T) {
	s := newShell(t)
	id := s.addRuns("claimed", sim.Run{State: sim.Running})
	output, stdout := io.Pipe()
	o, code := s.options("log", id, "--follow"), make(chan int, 1)
	o.Stdout, o.Stderr = stdout, stdout
	go func() { code <- cli.Run(s.ctx, o); stdout.Close() }()
	lines := bufio.NewScanner(output)
	next := func() string { lines.Scan(); return lines.Text() }
	contains(t, next(), "its log is not there yet; waiting")
	equal(t, s.AppendLog(id, []byte("one\n")), nil)
	equal(t, next(), "one")
	equal(t, s.StopLiveLog(id), nil)
	equal(t, s.AppendLog(id, []byte("max run time exceeded\n")), nil)
	equal(t, s.Finish(id, sim.Failed), nil)
	equal(t, next(), "max run time exceeded")
	equal(t, next(), "")
	equal(t, <-code, 0)
}

func TestALinkToAnotherLogPrintsThatOne(t *testing.T) {
	s := newShell(t)
	run := failedWithLog("main\n")
	run.Artifacts = []sim.Artifact{{Name: "public/digest.log", Content: []byte("digest\n")}}
	id := s.addRuns("test", run)
	page := s.url + "/tasks/" + id + "/runs/0/logs/"
	equal(t, s.run(0, "log", page+"public/digest.log").stdout, "digest\n")
	equal(t, s.run(0, "log", s.url+"/api/queue/v1/task/"+id+"/artifacts/public/digest.log").stdout, "digest\n")
	equal(t, s.run(0, "log", page+"live/public/logs/live.log").stdout, "main\n")
	s.run(1, "log", page+"public/absent.log").complains("public/absent.log")
}

func TestAnEmptyLogSaysSo(t *testing.T) {
	s := newShell(t)
	id := s.addRuns("silent", sim.Run{State: sim.Failed, Log: []byte{}})
	s.run(0, "log", id).complains("live_backing.log is empty")
	s.run(0, "log", id, "--follow").complains("is empty")
	s.run(0, "log", id, "--errors").complains("is empty")
}

func TestARunWithNoMainLogShowsTheBestLogThatItHas(t *testing.T) {
	s := newShell(t)
	log := func(name string) sim.Artifact { return sim.Artifact{Name: name, Content: []byte(name + "\n")} }
	binary := sim.Artifact{Name: "public/logs/a.log", Content: []byte("\x00\x01\x02\x03")}
	for want, artifacts := range map[string][]sim.Artifact{
		"public/logs/chain_of_trust.log": {log("public/a.log"), log("public/logs/chain_of_trust.log"), log("private/a.log")},
		"public/logs/certified.log":      {log("public/logs/a.log"), log("public/logs/certified.log")},
		"public/z.log":                   {binary, {Name: "public/lost.log", Error: "file-missing-on-worker"}, log("public/z.log")},
	} {
		r := s.run(0, "log", s.addRuns(want, failedWithArtifacts(artifacts...)))
		equal(t, r.stdout, want+"\n")
		contains(t, r.stderr, "no main log", want)
	}
	s.run(4, "log", s.addRuns("private", failedWithArtifacts(log("private/a.log")))).complains("no main log", "queue:get-artifact:private/a.log")
	s.run(1, "log", s.addRuns("no log", failedWithArtifacts(log("public/notes.txt")))).complains("is missing")
}
