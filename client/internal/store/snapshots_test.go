package store

import (
	"encoding/binary"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/feed"
)

const snapshotFixture = "testdata/group-v1.snapshot"

// sampleSnapshot is the group in snapshotFixture.
func sampleSnapshot() feed.Snapshot {
	group := sample()
	at := func(minutes int) time.Time {
		return group.Created.Add(time.Duration(minutes)*time.Minute + time.Millisecond)
	}
	status := model.Status{
		ID: group.ID.AsTask(), GroupID: group.ID, SchedulerID: group.SchedulerID, ProjectID: "app/test", Pool: "proj-app/ci",
		Priority: model.High, Deadline: group.Deadline, Expires: group.Expires, Stored: true,
	}
	decision := &model.Task{Status: status, Name: "décision", Owner: group.Owner, Created: at(0), Own: &group.Origin, Origin: &group.Origin}
	decision.Runs = []model.Run{
		{State: model.Failed, ReasonCreated: model.RunScheduled, ReasonResolved: "failed", WorkerGroup: "east", WorkerID: "w1", Scheduled: at(1), Started: at(2), Resolved: at(3), TakenUntil: at(4)},
		{State: model.Pending, ReasonCreated: model.RunRerun, Scheduled: at(5)},
	}
	test := &model.Task{
		Status: status, Name: "test", Created: at(6), Dependencies: []model.TaskID{decision.ID}, Requires: model.AllResolved,
		Tags: []model.Tag{{Key: "kind", Value: "test"}, {Key: "note"}}, Own: &group.Origin, Origin: &group.Origin,
	}
	test.ID = model.TaskID(sim.ID("test"))
	return feed.Snapshot{ID: group.ID, ReadAt: group.ReadAt, Origin: group.Origin, Tasks: []*model.Task{decision, test}}
}

func expectSnapshot(t *testing.T, s *Snapshots, want feed.Snapshot) {
	t.Helper()
	got, err := s.Load(want.ID)
	must(t, err)
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

// snapshotsWith makes a cache in which the sample group's file has this data.
func snapshotsWith(t *testing.T, data []byte) (s *Snapshots, path string) {
	s = NewSnapshots(t.TempDir(), root, "me")
	must(t, os.MkdirAll(s.dir, 0o700))
	must(t, os.WriteFile(s.path(sample().ID), data, 0o600))
	return s, s.path(sample().ID)
}

func TestSnapshotFixture(t *testing.T) {
	s, _ := snapshotsWith(t, []byte(contents(t, snapshotFixture)))
	expectSnapshot(t, s, sampleSnapshot())
}

func TestSnapshotOfSeveralChunks(t *testing.T) {
	s, want := NewSnapshots(t.TempDir(), root, "me"), sampleSnapshot()
	for i := range 2 * chunkTasks {
		task := *want.Tasks[i%2]
		task.ID, task.Name = model.TaskID(sim.ID(strconv.Itoa(i))), strconv.Itoa(i)
		want.Tasks = append(want.Tasks, &task)
	}
	must(t, s.Save(want))
	expectSnapshot(t, s, want)
	for path, mode := range map[string]fs.FileMode{s.dir: 0o700, s.path(want.ID): 0o600} {
		if info, err := os.Stat(path); err != nil || info.Mode().Perm() != mode && runtime.GOOS != "windows" {
			t.Errorf("%s: %v, %v", path, info, err)
		}
	}
}

func TestAnyDamageToASnapshotIsNoticed(t *testing.T) {
	data, id := []byte(contents(t, snapshotFixture)), sample().ID
	for i := range data {
		changed := slices.Clone(data)
		changed[i] ^= 1
		for _, damaged := range [][]byte{changed, data[:i]} {
			if _, err := decodeSnapshot(damaged, id); err == nil {
				t.Fatalf("damage at byte %d of %d passed", i, len(damaged))
			}
		}
	}
	if _, err := decodeSnapshot(data, model.GroupID(sim.ID("another"))); err == nil {
		t.Error("it passed for another group's")
	}
}

func TestANewerSnapshotIsLeftAlone(t *testing.T) {
	const newer = "taskdeck snapshot 2\nanything"
	s, path := snapshotsWith(t, []byte(newer))
	_, loadErr := s.Load(sample().ID)
	if loadErr == nil || s.Save(sampleSnapshot()) == nil || s.Remove(sample().ID) == nil || contents(t, path) != newer {
		t.Errorf("the file is now %q", contents(t, path))
	}
}

func TestSnapshotsKeepToTheirSizeAndAgeLimits(t *testing.T) {
	cache, snapshot := t.TempDir(), sampleSnapshot()
	save := func(root model.RootURL, age time.Duration, room int64) *Snapshots {
		s := NewSnapshots(cache, root, "me")
		s.maxBytes = room
		must(t, s.Save(snapshot))
		must(t, os.Chtimes(s.path(snapshot.ID), time.Time{}, time.Now().Add(-age)))
		return s
	}
	expect := func(want ...*Snapshots) {
		t.Helper()
		files, err := filepath.Glob(filepath.Join(cache, "snapshots", "*", "*"))
		if must(t, err); len(files) != len(want) {
			t.Errorf("%d files, want %d", len(files), len(want))
		}
		for _, s := range want {
			expectSnapshot(t, s, snapshot)
		}
	}
	if _, err := save("https://stale.example.com", maxSnapshotAge+time.Hour, maxSnapshotBytes).Load(snapshot.ID); err == nil {
		t.Error("a snapshot past its age was read")
	}
	older := save("https://older.example.com", 2*time.Hour, maxSnapshotBytes)
	old := save("https://old.example.com", time.Hour, maxSnapshotBytes)
	expect(older, old)
	size := int64(len(contents(t, old.path(snapshot.ID))))
	expect(old, save("https://new.example.com", 0, 3*size-1))
}

// FuzzSnapshot gives each input a good checksum, so that it reaches the decoder.
func FuzzSnapshot(f *testing.F) {
	data, err := os.ReadFile(snapshotFixture)
	if err != nil {
		f.Fatal(err)
	}
	f.Add(data[:len(data)-crc32.Size])
	f.Fuzz(func(t *testing.T, body []byte) {
		snapshot, _ := decodeSnapshot(binary.BigEndian.AppendUint32(slices.Clone(body), crc32.ChecksumIEEE(body)), sample().ID)
		for _, task := range snapshot.Tasks {
			if !task.Stored || task.GroupID != sample().ID || !model.IsID(string(task.ID)) || task.State().Urgency() < 0 {
				t.Errorf("got %+v", task)
			}
		}
	})
}
