//go:build unix

package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/client/sim/bulk"
)

// checkout is a clone of github.com/acme/app that its user works in.
type checkout struct {
	*user
	*deployment
}

func inCheckout(t *testing.T) checkout {
	git, err := exec.LookPath("git")
	if err != nil {
		t.Skip("git is not installed")
	}
	u, d := onEmpty(t)
	u.dir = t.TempDir()
	u.setenv("PATH="+programsDir+":"+filepath.Dir(git), "GIT_CONFIG_NOSYSTEM=1")
	c := checkout{u, d}
	c.git("init", "--initial-branch", "main")
	c.git("config", "user.name", "Dev")
	c.git("config", "user.email", "me@example.com")
	c.git("remote", "add", "origin", "https://github.com/acme/app")
	return c
}

func (c checkout) git(args ...string) string {
	command := exec.Command("git", args...)
	command.Dir, command.Env = c.dir, c.env
	output, err := command.CombinedOutput()
	if err != nil {
		c.user.t.Fatalf("git %s: %v: %s", args, err, output)
	}
	return strings.TrimSpace(string(output))
}

func (c checkout) commit(subject string) { c.git("commit", "--allow-empty", "--message", subject) }

// push does to the checkout what git push would.
func (c checkout) push() { c.git("update-ref", "refs/remotes/origin/main", "HEAD") }

// addGroup adds the task group that a push of HEAD would start, with a decision task and one test.
func (c checkout) addGroup(name, owner string, age time.Duration, test sim.Run) string {
	revision, created := c.git("rev-parse", "HEAD"), time.Now().Add(-age)
	id := c.AddTask(sim.Task{
		ID: sim.ID(name), Name: "Decision Task", Owner: owner, Created: created, Runs: []sim.Run{{State: sim.Completed}},
		Source: "https://github.com/acme/app/raw/" + revision + "/.taskcluster.yml",
	})
	c.AddTask(sim.Task{GroupID: id, Name: "test-" + name, Owner: owner, Created: created, Runs: []sim.Run{test}})
	c.AddBuild(sim.Build{Organization: "acme", Repository: "app", SHA: revision, GroupID: id, Created: created})
	return id
}

// withThreePushes makes three commits with a group each. It leaves HEAD on the second, which is the user's and whose test failed.
func withThreePushes(t *testing.T) checkout {
	c := inCheckout(t)
	c.commit("Add the app")
	c.addGroup("first", "me@example.com", 3*time.Hour, sim.Run{State: sim.Completed})
	c.commit("Rework resizing")
	c.addGroup("second", "me@example.com", 2*time.Hour, sim.Run{State: sim.Failed, Log: []byte("TEST-UNEXPECTED-FAIL | resize | too wide\n")})
	c.commit("Add a colour")
	c.addGroup("third", "other@example.com", time.Hour, sim.Run{State: sim.Completed})
	c.push()
	c.git("reset", "--hard", "HEAD~1")
	return c
}

// expect runs a command with HEAD on its standard input, and checks its exit code and a phrase of its output.
func (c checkout) expect(code int, says string, args ...string) {
	c.user.t.Helper()
	if got := c.run("HEAD\n", args...); got.code != code || !strings.Contains(got.stdout+got.stderr, says) {
		c.user.t.Errorf("taskdeck %q: got %+v, want %d and %q", args, got, code, says)
	}
}

func TestFromTheCheckoutToTheFailingLineAndBack(t *testing.T) {
	c := withThreePushes(t)
	ui := c.start().see("Groups in acme/app", "Add a colour")
	ui.seeLine("▌", "Rework resizing")
	ui.press(enter).see("test-second", "too wide").press(" ").see("1 marked").press("r").see("Rerun 1").quit()

	ui = c.start().see("test-second", "too wide")
	if screen := ui.screen(); strings.Contains(screen, "marked") || strings.Contains(screen, "Rerun 1") {
		t.Errorf("the marks or the preview came back:\n%s", screen)
	}
	ui.press(esc).see("Add a colour").press(tab, "/", "app", enter).see("[Mine]", "2 of 3 groups").press("j").seeLine("▌", "Add the app")
	ui.quit()

	// With nothing else to name a deployment, the last one is used.
	c.env = slices.DeleteFunc(c.env, func(pair string) bool { return strings.HasPrefix(pair, "TASKCLUSTER_ROOT_URL=") })
	ui = c.start().see("[Mine]", "2 of 3 groups match app", "as anonymous")
	ui.seeLine("▌", "Add the app")
	ui.quit()
	c.expect(2, "no deployment is set", "why")

	c.commit("Not pushed")
	ui = c.start().see("[All]", "has not been pushed")
	ui.seeLine("▌", "Rework resizing")
	ui.quit()
	// A project with no groups opens the project picker. Close it first, or q would be typed into its field.
	ui = c.start("--project", "other").see("Groups in other", "No groups found", "enter pick")
	ui.press(esc).seeNo("enter pick").quit()
}

func TestBranchesAndCommitsNameTheirGroups(t *testing.T) {
	c := withThreePushes(t)
	c.expect(0, "test-second", "tasks")
	c.expect(0, "test-third", "tasks", "origin/main")
	c.expect(0, "test-first", "tasks", "HEAD~1")
	c.expect(0, "too wide", "why")
	c.expect(1, "Red", "watch")
	c.expect(0, `"subject": "Rework resizing"`, "groups", "HEAD", "--json")
	c.expect(2, "not a branch or commit of this checkout", "tasks", "nope")
	c.expect(2, "give a task id", "rerun", "--yes")
	c.expect(2, "standard input, line 1", "rerun", "-", "--yes")
	c.expect(2, "--task does not fit", "rerun", "--task", "HEAD", "--yes")
	c.expect(0, "test-second", "rerun", "main", "--dry-run")
	again := c.addGroup("again", "me@example.com", 0, sim.Run{State: sim.Failed})
	c.expect(2, again, "rerun", "main", "--yes")
	c.expect(2, again, "cancel", "--superseded", "main", "--yes")
	c.expect(2, "only GitHub knows", "cancel", "--superseded", "https://github.com/acme/app/runs/1", "--yes")
	c.expect(2, "only GitHub knows", "rerun", "https://github.com/acme/app/runs/1", "--yes")
	c.expect(0, "test-again", "tasks", "main")
	c.git("branch", "release-1.2")
	c.expect(1, "heads/release-1.2", "tasks", "release-1.2")
	c.expect(0, "test-again", "tasks", "heads/release-1.2")
	c.checkSent()

	c.commit("Not pushed")
	c.expect(1, `nearest commit that was pushed: `+c.git("rev-parse", "--short=7", "HEAD~1")+` "Rework resizing"`, "watch")
	c.dir = t.TempDir()
	c.expect(2, "not in a git checkout", "why")
}

func TestGoToPrefersABranchToPartOfATitle(t *testing.T) {
	c := withThreePushes(t)
	c.git("branch", "colour", "HEAD~1")
	ui := c.start().see("Add a colour")
	ui.press(":", "colour", enter).see("test-first").press(":", "a colour", enter).see("test-third").press(":", "resizing", enter).see("test-second").quit()
}

func TestWatchWaitsForThePush(t *testing.T) {
	c := inCheckout(t)
	c.commit("Add the app")
	c.push()
	watch := c.start("watch").see("waiting for the push")
	// The group is a minute old, so the watch does not wait to see whether more tasks follow.
	c.addGroup("first", "me@example.com", time.Minute, sim.Run{State: sim.Completed})
	watch.see("Green").exits(0)
}

func TestTheDefaultProject(t *testing.T) {
	u, d := onEmpty(t)
	d.add("build", sim.Running)
	settings := filepath.Join(u.home, "config", "taskdeck", "config.toml")
	if err := os.MkdirAll(filepath.Dir(settings), 0o700); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(settings, []byte(`default-project = "app/test"`), 0o600); err != nil {
		t.Fatal(err)
	}
	d.AddTask(sim.Task{Name: "elsewhere", ProjectID: "other", Runs: []sim.Run{{State: sim.Running}}})
	u.start().see("Groups in app/test", "1 group").quit()
	if got := u.run("", "groups"); !strings.Contains(got.stdout, "elsewhere") {
		t.Errorf("a command took the default project: %+v", got)
	}
}

func TestIndexPathsCompleteAndOpen(t *testing.T) {
	u, d := onEmpty(t)
	d.Index("acme.v2.app.latest.build", d.add("build", sim.Completed))
	d.Index("acme.v2.tools.latest.lint", d.add("lint", sim.Running))
	u.start("acme.v2").see("2 names", "tools").quit()
	ui := u.start().see("Groups")
	ui.press(":", "ac").see("acme.").press(tab).see("acme.v2.").press(tab).see("acme.v2.tools.", "acme.v2.app.")
	ui.press("a", tab).see("acme.v2.app.latest.").press(tab).see("acme.v2.app.latest.build").press(enter).see("1 name")
	ui.press(enter).see("2 tasks").seeLine("▌", "build")
	ui.quit()
}

// The README's first command on a real deployment is taskdeck --project fuzzing, on community-tc. This simulator has that deployment's shape.
func TestAProjectOfTheRealSizeShowsItsLiveGroups(t *testing.T) {
	u, d := newUser(t), sim.New(sim.Options{})
	bulk.AddCommunity(d, time.Now())
	u.serve(d, "", "")
	u.start("--project", "prober").see("Probing decision linux-pool").press(tab, tab).see("[Live]", "128 of ").quit()
}
