package cli_test

import (
	"compress/gzip"
	"errors"
	"io"
	"io/fs"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"taskdeck/client/sim"
)

// filesBelow maps the name of each regular file to its content.
func filesBelow(t *testing.T, folder string) map[string]string {
	t.Helper()
	files := map[string]string{}
	equal(t, fs.WalkDir(os.DirFS(folder), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			var content []byte
			content, err = os.ReadFile(filepath.Join(folder, name))
			files[name] = string(content)
		}
		return err
	}), nil)
	return files
}

func TestArtifactsAreListedAndDownloaded(t *testing.T) {
	s, folder := newShell(t), t.TempDir()
	id := s.addRuns("build", failedWithArtifacts(
		sim.Artifact{Name: "public/build/app", Content: []byte("app"), Gzip: true},
		sim.Artifact{Name: "public/builder.txt", ContentType: "text/plain", Content: []byte("notes")},
		sim.Artifact{Name: "public/lost", Error: "file-missing-on-worker"},
		sim.Artifact{Name: "secret/key", Content: []byte("key")},
	))
	s.run(0, "artifacts", id).prints("public/builder.txt", "text/plain", "not uploaded")
	s.run(0, "artifacts", id, "public/build", "--json").hasJSON(`{"runId":0,"artifacts":[{"name":"public/build/app","missing":false}]}`)
	s.run(1, "artifacts", id, "nothing").complains(`no artifact "nothing"`)
	s.run(2, "artifacts", id, "--download", "").complains("no folder")
	s.run(1, "artifacts", id, "public/lost", "--download", folder).complains("file-missing-on-worker")
	s.run(4, "artifacts", id, "secret", "--download", folder).complains("queue:get-artifact:secret/key")
	s.run(3, "artifacts", id, "--download", folder).prints(filepath.Join(folder, "public", "build", "app"))
	equal(t, filesBelow(t, folder), map[string]string{"public/build/app": "app", "public/builder.txt": "notes"})
}

func TestADownloadOverwritesOnlyWhenAsked(t *testing.T) {
	s, folder := newShell(t), t.TempDir()
	id := s.addRuns("build", failedWithArtifacts(sim.Artifact{Name: "public/a", Content: []byte("old")}), failedWithArtifacts(sim.Artifact{Name: "public/a", Content: []byte("new")}))
	s.run(0, "artifacts", id, "--run", "0", "--download", folder)
	s.run(1, "artifacts", id, "--download", folder).complains("exists already", "--overwrite")
	equal(t, filesBelow(t, folder), map[string]string{"public/a": "old"})
	s.run(0, "artifacts", id, "--download", folder, "--overwrite")
	equal(t, filesBelow(t, folder), map[string]string{"public/a": "new"})
}

func TestAnArtifactsNameNeverLeadsOutOfTheFolder(t *testing.T) {
	s, outside := newShell(t), t.TempDir()
	folder := filepath.Join(outside, "chosen")
	equal(t, os.MkdirAll(filepath.Join(folder, "public"), 0o700), nil)
	equal(t, os.Symlink(outside, filepath.Join(folder, "public", "link")), nil)
	for _, name := range []string{"public/../../a", filepath.Join(outside, "b"), "public/link/c", "public/\x1b[2J", "public/\u202etxt.exe", "..", "public/./d", "public//e"} {
		id := s.addRuns(name, failedWithArtifacts(sim.Artifact{Name: name, Content: []byte("x")}))
		s.run(1, "artifacts", id, "--download", folder, "--overwrite").complains(folder)
	}
	equal(t, filesBelow(t, outside), map[string]string{})
}

func TestALiveLogIsLeftOutOfADownloadUnlessItIsNamed(t *testing.T) {
	s := newShell(t)
	s.simulate(sim.Options{CancelDelay: time.Hour})
	for _, c := range []struct {
		name string
		end  func(id string) error
	}{
		{"running", func(string) error { return nil }}, {"storing its log", s.StopLiveLog}, {"cancelled", s.Cancel}, {"lost", s.ExpireClaim},
	} {
		id := s.addRuns(c.name, sim.Run{State: sim.Running, Log: []byte("one\n"), Artifacts: []sim.Artifact{{Name: "public/app", Content: []byte("app")}}})
		equal(t, c.end(id), nil)
		for _, names := range [][]string{nil, {"public"}} {
			folder := t.TempDir()
			r := s.run(0, append([]string{"artifacts", id, "--run", "0", "--download", folder}, names...)...)
			contains(t, r.stderr, "public/logs/live.log is left out")
			equal(t, filesBelow(t, folder), map[string]string{"public/app": "app"})
		}
		if c.name == "lost" {
			s.run(1, "artifacts", id, sim.LiveLog, "--run", "0", "--download", t.TempDir()).complains("HTTP 502")
		}
	}
	folder := t.TempDir()
	s.run(0, "artifacts", s.addRuns("ended", failedWithLog("one\n")), "--download", folder)
	equal(t, filesBelow(t, folder), map[string]string{sim.LiveLog: "one\n", sim.BackingLog: "one\n"})
}

func gzipped(t *testing.T, content string) string {
	var packed strings.Builder
	w := gzip.NewWriter(&packed)
	_, err := io.WriteString(w, content)
	equal(t, errors.Join(err, w.Close()), nil)
	return packed.String()
}

func TestAPackedFileIsSavedByteForByte(t *testing.T) {
	s, folder := newShell(t), t.TempDir()
	var numbers strings.Builder
	for i := range 20_000 {
		numbers.WriteString(strconv.Itoa(i * i))
	}
	archive := []byte(gzipped(t, numbers.String()))
	artifacts := []sim.Artifact{
		{Name: "public/a.tar.xz", Encoding: "xz", Content: []byte("\xfd7zXZ\x00")},
		{Name: "public/a.tar.bz2", Encoding: "bzip2", Content: []byte("BZh9")},
		{Name: "public/a.js.br", Encoding: "br", Content: []byte("\x1b\x03")},
		{Name: "public/labelled.tar.gz", Encoding: "gzip", Content: archive},
		{Name: "public/packed-again.tar.gz", Gzip: true, Content: archive},
		{Name: "public/plain.tar.gz", Content: archive},
	}
	want := map[string]string{}
	for _, artifact := range artifacts {
		want[artifact.Name] = string(artifact.Content)
	}
	s.run(0, "artifacts", s.addRuns("signing", failedWithArtifacts(artifacts...)), "--download", folder)
	equal(t, filesBelow(t, folder), want)
}

func TestAnObjectIsDownloadedFromInsideATask(t *testing.T) {
	s, folder := newShell(t), t.TempDir()
	build := s.addRuns("build", failedWithArtifacts(sim.Artifact{Name: "private/app", Object: true, Content: []byte("app")}))
	inside := s.AddTask(sim.Task{Name: "inside", Scopes: []string{"queue:get-artifact:private/*"}, Runs: runs(sim.Running)})
	root, err := url.Parse(s.url)
	equal(t, err, nil)
	proxy := httptest.NewServer(s.TaskProxy(inside, root))
	defer proxy.Close()
	s.env = map[string]string{"HOME": t.TempDir(), "TASKCLUSTER_ROOT_URL": s.url, "TASKCLUSTER_PROXY_URL": proxy.URL}
	s.run(0, "artifacts", build, "--download", folder)
	equal(t, filesBelow(t, folder), map[string]string{"private/app": "app"})

	delete(s.env, "TASKCLUSTER_ROOT_URL")
	s.run(4, "artifacts", build, "--download", t.TempDir()).complains("through the task's proxy", "TASKCLUSTER_ROOT_URL")
}
