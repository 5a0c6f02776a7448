package store

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"taskdeck/model"
	"taskdeck/model/session"
)

var sampleVisit = session.Visit{
	RootURL: root, Head: "0123456789abcdef0123456789abcdef01234567", HeadIsPushed: true, Projects: model.ProjectFilter{"org/app"},
	Tab: "Mine", Filter: "branch:main", Group: "bjMxYcAPRaSzzMh1uizz-A", GroupOpen: true, TaskFilter: "linux",
}

func visitsOf(t *testing.T, text string) Visits {
	t.Helper()
	visits := NewVisits(t.TempDir())
	must(t, os.WriteFile(visits.file.path, []byte(text), 0o600))
	return visits
}

func expectVisit(t *testing.T, visits Visits, dir string, want session.Visit, wantRoot model.RootURL) {
	t.Helper()
	got, gotRoot := visits.Load(dir)
	if diff := cmp.Diff(want, got); diff != "" || gotRoot != wantRoot {
		t.Errorf("%q: on %q, want %q (-want +got):\n%s", dir, gotRoot, wantRoot, diff)
	}
}

func TestVisitsVersion1(t *testing.T) {
	visits := visitsOf(t, contents(t, "testdata/visits-v1.json"))
	expectVisit(t, visits, "/src/app", sampleVisit, root)
	expectVisit(t, visits, "/src/new", session.Visit{}, "https://other.example.com")
	must(t, visits.Save("/src/copy", sampleVisit))
	expectVisit(t, visits, "/src/copy", sampleVisit, root)
	expectVisit(t, visits, "/src/new", session.Visit{}, root)
	expectVisit(t, visits, "", session.Visit{RootURL: "https://other.example.com"}, "https://other.example.com")
}

func TestDamagedVisitsAreForgotten(t *testing.T) {
	good := contents(t, "testdata/visits-v1.json")
	for _, text := range []string{"", "[]", good[:200], `{"version":1,"entries":{"/src/app":{"rootUrl":"ftp://x"}}}`} {
		visits := visitsOf(t, text)
		expectVisit(t, visits, "/src/app", session.Visit{}, "")
		must(t, visits.Save("/src/app", sampleVisit))
		expectVisit(t, visits, "/src/app", sampleVisit, root)
	}
}

func TestNewerVisitsAreLeftUntouched(t *testing.T) {
	const newer = `{"version":2}`
	visits := visitsOf(t, newer)
	if err := visits.Save("", sampleVisit); !strings.Contains(fmt.Sprint(err), "newer than this taskdeck") || contents(t, visits.file.path) != newer {
		t.Errorf("got %v", err)
	}
}

func TestBookmarksVersion1(t *testing.T) {
	c := NewCatalogue(t.TempDir(), root)
	must(t, os.MkdirAll(filepath.Dir(c.bookmarks.path), 0o700))
	must(t, os.WriteFile(c.bookmarks.path, []byte(contents(t, "testdata/bookmarks-v1.json")), 0o600))
	must(t, c.SaveBookmarks(map[string]string{"hooks": "nightly"}))
	got, err := c.LoadBookmarks()
	if diff := cmp.Diff(map[string]string{"builds of org/app": "4q2VolejRe", "hooks": "nightly"}, got); diff != "" || err != nil {
		t.Errorf("%v (-want +got):\n%s", err, diff)
	}
}
