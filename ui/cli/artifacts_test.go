package cli_test

import (
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"taskdeck/client/sim"
)

// filesBelow maps the name of each regular file to its content.
func filesBelow(t *testing.T, folder string) map[string]string {
	t.Helper()
	files := map[string]string{}
	same(t, fs.WalkDir(os.DirFS(folder), ".", func(name string, entry fs.DirEntry, err error) error {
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
	id := s.addRuns("build", storing(
		sim.Artifact{Name: "public/build/app", Content: []byte("app"), Gzip: true},
		sim.Artifact{Name: "public/builder.txt", ContentType: "text/plain", Content: []byte("notes")},
		sim.Artifact{Name: "public/lost", Error: "file-missing-on-worker"},
		sim.Artifact{Name: "secret/key", Content: []byte("key")},
	))
	s.run(0, "artifacts", id).prints("public/builder.txt", "text/plain", "not uploaded")
	s.run(0, "artifacts", id, "public/build", "--json").has(`{"runId":0,"artifacts":[{"name":"public/build/app","missing":false}]}`)
	s.run(1, "artifacts", id, "nothing").complains(`no artifact "nothing"`)
	s.run(2, "artifacts", id, "--download", "").complains("no folder")
	s.run(1, "artifacts", id, "public/lost", "--download", folder).complains("file-missing-on-worker")
	s.run(4, "artifacts", id, "secret", "--download", folder).complains("queue:get-artifact:secret/key")
	s.run(3, "artifacts", id, "--download", folder).prints(filepath.Join(folder, "public", "build", "app"))
	same(t, filesBelow(t, folder), map[string]string{"public/build/app": "app", "public/builder.txt": "notes"})
}

func TestADownloadOverwritesOnlyWhenAsked(t *testing.T) {
	s, folder := newShell(t), t.TempDir()
	id := s.addRuns("build", storing(sim.Artifact{Name: "public/a", Content: []byte("old")}), storing(sim.Artifact{Name: "public/a", Content: []byte("new")}))
	s.run(0, "artifacts", id, "--run", "0", "--download", folder)
	s.run(1, "artifacts", id, "--download", folder).complains("exists already", "--overwrite")
	same(t, filesBelow(t, folder), map[string]string{"public/a": "old"})
	s.run(0, "artifacts", id, "--download", folder, "--overwrite")
	same(t, filesBelow(t, folder), map[string]string{"public/a": "new"})
}

func TestAnArtifactsNameNeverLeadsOutOfTheFolder(t *testing.T) {
	s, outside := newShell(t), t.TempDir()
	folder := filepath.Join(outside, "chosen")
	same(t, os.MkdirAll(filepath.Join(folder, "public"), 0o700), nil)
	same(t, os.Symlink(outside, filepath.Join(folder, "public", "link")), nil)
	for _, name := range []string{"public/../../a", filepath.Join(outside, "b"), "public/link/c", "public/\x1b[2J", "public/\u202etxt.exe", "..", "public/./d", "public//e"} {
		id := s.addRuns(name, storing(sim.Artifact{Name: name, Content: []byte("x")}))
		s.run(1, "artifacts", id, "--download", folder, "--overwrite").complains(folder)
	}
	same(t, filesBelow(t, outside), map[string]string{})
}
