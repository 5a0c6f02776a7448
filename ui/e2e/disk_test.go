//go:build unix

package e2e

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"taskdeck/client/sim"
)

// startWithFileSizeLimit runs taskdeck where no file can grow past a size, as on a disk that fills up.
func (u *user) startWithFileSizeLimit(bytes int, args ...string) *terminal {
	const block = 512
	return u.launch(exec.Command("/bin/sh", append([]string{"-c", fmt.Sprintf(`ulimit -f %d && exec "$0" "$@"`, bytes/block), binary}, args...)...))
}

// storedFiles lists the files in the user's home whose names have the suffix.
func (u *user) storedFiles(suffix string) (paths []string) {
	u.t.Helper()
	err := filepath.WalkDir(u.home, func(path string, _ fs.DirEntry, err error) error {
		if strings.HasSuffix(path, suffix) {
			paths = append(paths, path)
		}
		return err
	})
	if err != nil {
		u.t.Fatal(err)
	}
	return paths
}

func TestOnAFullDiskTheUIReadsOnAndSendsNothing(t *testing.T) {
	u, d := onEmpty(t)
	d.addFailed(60)
	s := u.startWithFileSizeLimit(0, group).see("60 tasks").seeNo("partial").press("r").see("Press y").press("y").see("cannot be written")
	s.press(esc).see("60 tasks").quit()
	d.checkSent()
	if left := slices.Concat(u.storedFiles(".jsonl"), u.storedFiles(".open"), u.storedFiles(".snapshot")); len(left) > 0 {
		t.Errorf("left %v", left)
	}
}

func TestADiskThatFillsMidwayLosesNoRecord(t *testing.T) {
	u, d := onEmpty(t)
	want := d.addFailed(200)
	// A rehearsal on another deployment gives the sizes of the journal's first line and of the whole. The disk then fills halfway between.
	rehearsal := &user{t: t, home: t.TempDir(), env: slices.Clone(u.env)}
	rehearsal.setenv("XDG_STATE_HOME=" + rehearsal.home).serveEmpty(sim.Options{}).addFailed(200)
	rehearsal.run("", "rerun", group, "--yes")
	whole, err := os.ReadFile(rehearsal.storedFiles(".jsonl")[0])
	if err != nil {
		t.Fatal(err)
	}
	firstLineSize := bytes.IndexByte(whole, '\n')

	u.startWithFileSizeLimit((firstLineSize+len(whole))/2, "rerun", group, "--yes").exits(3).wrote("journal")
	written, err := os.ReadFile(u.storedFiles(".jsonl")[0])
	if err != nil {
		t.Fatal(err)
	}
	calls := slices.DeleteFunc(d.Calls(), func(call sim.Call) bool { return !call.Changing })
	for _, call := range calls {
		if !bytes.Contains(written[bytes.IndexByte(written, '\n'):], []byte(call.ID)) {
			t.Errorf("the rerun of %s is not on record", call.ID)
		}
	}
	if len(calls) == 0 || len(calls) == len(want) {
		t.Fatalf("%d reruns were sent", len(calls))
	}
	// A resume would wait for the calls whose outcomes the journal could not record. So abandon the operation, and rerun the rest anew.
	if r := u.run("", "journal", "abandon", u.unfinishedOperationID()); r.code != 0 {
		t.Errorf("abandoning gave %+v", r)
	}
	if r := u.run("", "rerun", group, "--yes"); r.code != 0 {
		t.Errorf("the rest gave %+v", r)
	}
	d.checkSent(want...)
}

func TestAHomeThatCannotBeWrittenStillReads(t *testing.T) {
	u, d := onEmpty(t)
	d.addFailed(60)
	// Permissions do not bind root, but nobody can write below a file.
	u.setenv("XDG_STATE_HOME=/dev/null/state", "XDG_CACHE_HOME=/dev/null/cache", "XDG_CONFIG_HOME=/dev/null/config")
	if r := u.run("", "tasks", group); r.code != 0 || !strings.Contains(r.stdout, "chunk-059") {
		t.Errorf("listing gave %+v", r)
	}
	if r := u.run("", "rerun", group, "--yes"); r.code != 1 || !strings.Contains(r.stderr, "journal") {
		t.Errorf("rerunning gave %+v", r)
	}
	u.start(group).see("60 tasks").press("r").see("Press y").press("y").see("cannot be written").quit()
	d.checkSent()
}

func TestADamagedCatalogueCacheAndLastVisitAreReplaced(t *testing.T) {
	u, d := onEmpty(t)
	d.addFailed(60)
	open := func() { u.start(group).see("60 tasks", "chunk-000").seeNo("partial").quit() }
	open()
	files := slices.Concat(u.storedFiles(".snapshot"), u.storedFiles(".json"))
	if len(files) != 3 {
		t.Fatalf("stored %v", files)
	}
	for _, path := range files {
		if err := os.Truncate(path, 50); err != nil {
			t.Fatal(err)
		}
	}
	open()
	for _, path := range files {
		if info, err := os.Stat(path); err != nil || info.Size() == 50 {
			t.Errorf("%s was not written anew: %v", path, err)
		}
	}
}
