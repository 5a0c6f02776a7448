package store

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"taskdeck/client/sim"
	"taskdeck/model"
)

const root = "https://tc.example.com"

// sample is the group in testdata/catalogue-v1.json, before it was pinned.
func sample() model.Summary {
	created := time.Date(2026, 1, 1, 10, 0, 0, 0, time.UTC)
	return model.Summary{
		ID: "bjMxYcAPRaSzzMh1uizz-A", Name: "PR #482", Owner: "dev@example.com", SchedulerID: "taskcluster-github",
		Created: created, Deadline: created.AddDate(0, 0, 1), Expires: created.AddDate(0, 0, 30), ReadAt: created.Add(time.Hour),
		Projects: []model.ProjectCounts{{ID: "app/test", Counts: model.Counts{1, 2, 3, 4, 5, 6}, WorkerTime: 90500 * time.Millisecond}},
		Pools:    []string{"proj-app/ci"}, Complete: true,
		Origin: model.Origin{
			Names:      [...]string{"t", "r", "d", "app", "p", "s", "h", "own"},
			Repository: "github.com/org/app", Revision: "0123456789ab", Branch: "fix", PullRequest: 482,
		},
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func contents(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	return string(data)
}

func catalogueOf(t *testing.T, text string) *Catalogue {
	t.Helper()
	c := NewCatalogue(t.TempDir(), root)
	must(t, os.MkdirAll(filepath.Dir(c.path), 0o700))
	must(t, os.WriteFile(c.path, []byte(text), 0o600))
	return c
}

func save(t *testing.T, c *Catalogue, groups ...model.Summary) {
	t.Helper()
	must(t, c.Save(groups, nil))
}

func expectGroups(t *testing.T, c *Catalogue, want ...model.Summary) {
	t.Helper()
	got, err := c.Load()
	must(t, err)
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
		t.Errorf("groups (-want +got):\n%s", diff)
	}
}

func TestRoundTrip(t *testing.T) {
	dir := t.TempDir()
	c := NewCatalogue(dir, root)
	expectGroups(t, c)
	save(t, c, sample())
	expectGroups(t, NewCatalogue(dir, root), sample())
	expectGroups(t, NewCatalogue(dir, "http://tc.example.com"))
	must(t, c.Save(nil, []model.GroupID{sample().ID}))
	expectGroups(t, c)
}

func TestVersion1(t *testing.T) {
	dir, fixture := t.TempDir(), contents(t, "testdata/catalogue-v1.json")
	pinned := sample()
	pinned.Mark = model.Pinned
	expectGroups(t, catalogueOf(t, fixture), pinned)
	save(t, NewCatalogue(dir, root), sample())
	must(t, NewCatalogue(dir, root).Mark([]model.GroupID{pinned.ID}, model.Pinned))
	if diff := cmp.Diff(fixture, contents(t, filepath.Join(dir, "catalogue", "tc.example.com-5e3784af.json"))); diff != "" {
		t.Errorf("the format has changed (-want +got):\n%s", diff)
	}
}

func TestSavingAGroupAgainKeepsItsPinAndOrigin(t *testing.T) {
	c, reading, want := catalogueOf(t, contents(t, "testdata/catalogue-v1.json")), sample(), sample()
	reading.Name, reading.Origin = "newer", model.Named(model.SignalTag, "better")
	save(t, c, reading)
	want.Name, want.Mark, want.Origin.Names[model.SignalTag] = "newer", model.Pinned, "better"
	expectGroups(t, c, want)
}

func TestOlderReadingDoesNotReplaceANewer(t *testing.T) {
	c, older, newer := NewCatalogue(t.TempDir(), root), sample(), sample()
	newer.Name, newer.ReadAt = "newer", older.ReadAt.Add(time.Minute)
	for _, reading := range []model.Summary{older, newer, older} {
		save(t, c, reading)
	}
	expectGroups(t, c, newer)
}

func TestTwoWritersLoseNothing(t *testing.T) {
	const each = 15
	dir := t.TempDir()
	var writers sync.WaitGroup
	for writer := range 2 {
		writers.Go(func() {
			for i := range each {
				group := model.Summary{ID: model.GroupID(sim.ID(fmt.Sprint(writer, i)))}
				if err := NewCatalogue(dir, root).Save([]model.Summary{group}, nil); err != nil {
					t.Error(err)
				}
			}
		})
	}
	writers.Wait()
	if groups, err := NewCatalogue(dir, root).Load(); len(groups) != 2*each {
		t.Errorf("got %d groups (%v), want %d", len(groups), err, 2*each)
	}
}

func TestDamagedFileIsSetAside(t *testing.T) {
	for _, text := range []string{"", "\x00\x00", "[]", "{}", `{"version":1,"groups":[{"taskGr`, `{"version":1,"groups":[{"taskGroupId":"../x"}]}`} {
		c := catalogueOf(t, text)
		if _, err := c.Load(); !strings.Contains(fmt.Sprint(err), "is damaged") {
			t.Errorf("%q: got %v", text, err)
		}
		save(t, c, sample())
		expectGroups(t, c, sample())
		if kept, _ := filepath.Glob(c.path + ".damaged-*"); len(kept) != 1 || contents(t, kept[0]) != text {
			t.Errorf("%q was not kept: %v", text, kept)
		}
	}
}

// awkwardGroups have names that look like the boundaries between groups in the file, or are longer than the read buffer.
func awkwardGroups() (groups []model.Summary) {
	for i, name := range []string{`},{"taskGroupId":"` + string(sample().ID) + `"`, "]}\n", `{`, strings.Repeat("long", bufferSize/2)} {
		group := sample()
		group.ID, group.Name = model.GroupID(sim.ID(fmt.Sprint(i))), name
		groups = append(groups, group)
	}
	groups = append(groups, sample())
	slices.SortFunc(groups, func(a, b model.Summary) int { return strings.Compare(string(a.ID), string(b.ID)) })
	return groups
}

func TestOneGroupIsReadAndChangedInAnyLayout(t *testing.T) {
	written := NewCatalogue(t.TempDir(), root)
	save(t, written, awkwardGroups()...)
	var indented bytes.Buffer
	must(t, json.Indent(&indented, []byte(contents(t, written.path)), "", "  "))
	walked := 0
	must(t, written.walkFile(func(_, _ []byte) { walked++ }))
	if walked != len(awkwardGroups()) {
		t.Errorf("the file as written is cut into %d groups", walked)
	}
	for _, text := range []string{contents(t, written.path), indented.String()} {
		for i, group := range awkwardGroups() {
			c, want := catalogueOf(t, text), awkwardGroups()
			got, err := c.LoadGroups([]model.GroupID{group.ID, model.GroupID(sim.ID("absent"))})
			must(t, err)
			if diff := cmp.Diff([]model.Summary{group}, got); diff != "" {
				t.Errorf("group %d (-want +got):\n%s", i, diff)
			}
			must(t, c.Mark([]model.GroupID{group.ID}, model.Pinned))
			want[i].Mark = model.Pinned
			expectGroups(t, c, want...)
			must(t, c.Save(nil, []model.GroupID{group.ID}))
			expectGroups(t, c, slices.Delete(want, i, i+1)...)
			save(t, c, group)
			expectGroups(t, c, awkwardGroups()...)
		}
	}
}

func TestASaveThatChangesNothingLeavesTheFile(t *testing.T) {
	c := catalogueOf(t, contents(t, "testdata/catalogue-v1.json"))
	before, err := os.Stat(c.path)
	must(t, err)
	save(t, c, sample())
	if after, err := os.Stat(c.path); err != nil || !os.SameFile(before, after) {
		t.Errorf("the file was replaced (%v)", err)
	}
}

func TestDamageInsideAGroupIsSetAsideOnceItIsRead(t *testing.T) {
	text := strings.Replace(contents(t, "testdata/catalogue-v1.json"), `"complete":true`, `"complete":tru`, 1)
	other := model.Summary{ID: model.GroupID(sim.ID("other"))}
	for name, find := range map[string]func(*Catalogue){
		"by a list":            func(c *Catalogue) { _, _ = c.Load() },
		"by reading the group": func(c *Catalogue) { _, _ = c.LoadGroups([]model.GroupID{sample().ID}) },
	} {
		c := catalogueOf(t, text)
		find(c)
		save(t, c, other)
		expectGroups(t, c, other)
		if kept, _ := filepath.Glob(c.path + ".damaged-*"); len(kept) != 1 || contents(t, kept[0]) != text {
			t.Errorf("found %s, it was not kept: %v", name, kept)
		}
	}
}

func TestNewerVersionIsLeftUntouched(t *testing.T) {
	for _, text := range []string{
		`{"version":2,"groups":[]}`, `{"groups":{"a":1},"version":2}`, `{"groups":[{"created":1700000000}],"version":2}`,
	} {
		c := catalogueOf(t, text)
		_, loadErr := c.Load()
		for _, err := range []error{loadErr, c.Save([]model.Summary{sample()}, nil)} {
			if !strings.Contains(fmt.Sprint(err), "format version 2") {
				t.Errorf("%s: got %v", text, err)
			}
		}
		if got := contents(t, c.path); got != text {
			t.Errorf("%s became %s", text, got)
		}
	}
}

func TestPermissions(t *testing.T) {
	top := filepath.Join(t.TempDir(), "state")
	save(t, NewCatalogue(filepath.Join(top, "taskdeck"), root), sample())
	var modes []string
	must(t, filepath.Walk(top, func(_ string, info fs.FileInfo, err error) error {
		if err == nil {
			modes = append(modes, info.Mode().String())
		}
		return err
	}))
	// Three directories, the catalogue and its lock.
	if diff := cmp.Diff([]string{"drwx------", "drwx------", "drwx------", "-rw-------", "-rw-------"}, modes); diff != "" {
		t.Errorf("modes (-want +got):\n%s", diff)
	}
}

func TestNoHome(t *testing.T) {
	if err := NewCatalogue("", root).Save([]model.Summary{sample()}, nil); !strings.Contains(fmt.Sprint(err), "XDG_STATE_HOME") {
		t.Errorf("got %v", err)
	}
}
