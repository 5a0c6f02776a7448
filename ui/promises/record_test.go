package promises

import (
	"context"
	"encoding/json"
	"flag"
	"maps"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"taskdeck/client"
	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/session"
)

var release = flag.String("release", "", "keep what today's code writes as the fixtures of this commit")

// A release's directory has its home, what it read from that home, and what it offered to programs.
const (
	// A release's directory in testdata has the files that the release stored, the values that it read from them, and its interface.
	homeDir       = "home"
	valuesFile    = "values.txt"
	interfaceFile = "interface.txt"
)

// This records into a temporary directory on every test run, so that recording still works at the next release. With -release it keeps the result.
func TestTodaysCodeCanBeRecordedAsARelease(t *testing.T) {
	dir := t.TempDir()
	home := filepath.Join(dir, homeDir)
	writeSettings(t, home)
	for _, name := range slices.Sorted(maps.Keys(scenarios)) {
		t.Run(name, func(t *testing.T) { inWorld(t, home, func(w *world) { w.play(name) }) })
	}
	inWorld(t, home, (*world).storeProfiles)
	inWorld(t, home, (*world).browse)
	writeFacts(t, filepath.Join(dir, valuesFile), storedValues(t, home))
	writeFacts(t, filepath.Join(dir, interfaceFile), offeredInterface(t))
	checkResuming(t, dir)
	if *release != "" && !t.Failed() {
		// CopyFS overwrites no file, so a release cannot be recorded twice.
		must(t, os.CopyFS(filepath.Join("testdata", *release), os.DirFS(dir)))
	}
}

func writeFacts(t *testing.T, path string, facts []string) {
	must(t, os.WriteFile(path, []byte(strings.Join(facts, "\n")+"\n"), 0o600))
}

// writeSettings writes the manual's example as the home's config.toml. Taskdeck never writes that file, and the example has every setting.
func writeSettings(t *testing.T, home string) {
	_, example, _ := strings.Cut(manualPage(t, "settings.md"), "```toml\n")
	example, _, _ = strings.Cut(example, "```")
	const otherSpelling = "\n[colors]\ngood = \"bright-green\"\n"
	dir := filepath.Join(home, "config", "taskdeck")
	must(t, os.MkdirAll(dir, 0o700))
	must(t, os.WriteFile(filepath.Join(dir, "config.toml"), []byte(example+otherSpelling), 0o600))
}

// storeProfiles stores one profile with its token in the file, and one with its token in the keyring.
func (w *world) storeProfiles() {
	w.signIn("in-file")
	w.keyring = keyring{}
	w.signIn("in-keyring")
	saved, err := json.Marshal(w.keyring)
	must(w.t, err)
	must(w.t, os.WriteFile(filepath.Join(w.home, keyringFile), saved, 0o600))
}

func (w *world) signIn(profile string) {
	request := session.LoginRequest{Target: session.Target{Profile: profile}, Lifetime: time.Hour}
	login, err := client.NewAccounts(w.clientOptions()).Begin(request)
	must(w.t, err)
	link, err := url.Parse(login.Link())
	must(w.t, err)
	must(w.t, login.Paste(link.Query().Get("callback_url")+"?clientId="+w.user+"&accessToken="+token))
	_, err = login.Wait(w.t.Context())
	must(w.t, err)
}

// keyringFile stands in for the system's keyring. A later release must look tokens up under the same keys.
const keyringFile = "keyring.json"

// browse leaves a pinned and a forgotten group in the catalogue, and a snapshot of the pinned one.
func (w *world) browse() {
	w.plantLargeGroup()
	w.run(0, "pin", w.group)
	w.run(0, "forget", w.AddTask(sim.Task{Name: "forgotten"}))
	s := w.connect()
	ctx, stop := context.WithTimeout(w.t.Context(), time.Minute)
	defer stop()
	s.Store.Follow(ctx, model.GroupID(w.group))
	must(w.t, s.Close())
}

// plantLargeGroup adds enough tasks for taskdeck to cache a snapshot of the group, with a value in every field that a snapshot stores.
func (w *world) plantLargeGroup() {
	const revision = "0123456789abcdef0123456789abcdef01234567"
	now := time.Now()
	w.AddTask(sim.Task{
		ID: w.group, Name: "décision", SchedulerID: "scheduled-level-1", Pool: "proj-pooled/ci", Priority: sim.High, Created: now.Add(-time.Hour),
		Source: "https://github.com/example/app/blob/" + revision + "/.taskcluster.yml", Tags: map[string]string{"project": "tagged"},
		Routes:  []string{"tc-treeherder.v2.routed." + revision + ".1", "index.trusted.v2.routed.latest.taskgraph.decision"},
		Payload: json.RawMessage(`{"env": {"GITHUB_BRANCH": "fix", "GITHUB_PULL_REQUEST": "482"}}`),
		Runs: []sim.Run{
			{State: sim.Failed, WorkerGroup: "east", WorkerID: "first", Started: now.Add(-50 * time.Minute), Resolved: now.Add(-40 * time.Minute)},
			{State: sim.Running, WorkerGroup: "west", WorkerID: "second", Started: now.Add(-time.Minute)},
		},
	})
	w.AddTask(sim.Task{GroupID: w.group, Name: "report", Dependencies: []string{w.group}, Requires: sim.AllResolved})
	for _, state := range []sim.State{sim.Pending, sim.Completed, sim.Failed, sim.Exception} {
		w.add(string(state), state)
	}
	for i := range 45 {
		w.add("test-"+strconv.Itoa(i), sim.Unscheduled)
	}
}
