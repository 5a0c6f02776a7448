package store

import (
	"bytes"
	"encoding/binary"
	"encoding/gob"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/feed"
)

// A snapshot is a cached copy of a group's tasks. Its file has a header line, then a gob stream of one snapshotHead and any
// number of snapshotChunks, and last the CRC-32 of all that. gob stores the names of the fields, so they must not change.
const (
	snapshotVersion = 1
	snapshotHeader  = "taskdeck snapshot %d\n"
	// chunkTasks is the most tasks in a chunk. With chunks, a large group is never in memory as snapshotTasks all at once.
	chunkTasks = 1000
)

var errUnusableSnapshot = errors.New("the snapshot is damaged, or of another version or group")

type snapshotHead struct {
	Group  model.GroupID
	ReadAt unixMillis
	// Names has the project names that the group's tags, pool and so on suggest. Each key is a model.Signal.
	Names                        map[string]string
	Repository, Revision, Branch string
	PullRequest                  int
	// Tasks is the number of tasks in all chunks.
	Tasks int
}

type snapshotChunk struct {
	// Words are appended to the table of strings that the earlier chunks began.
	Words []string
	Tasks []snapshotTask
}

// stringIndex is an index into a snapshot's strings. A chunk stores each of its strings once, and 0 is the empty string.
type stringIndex uint32

// unixMillis is in milliseconds since 1970, or 0 for none.
type unixMillis int64

type snapshotTask struct {
	ID, Scheduler, Project, Pool, Priority, Name, Owner stringIndex
	Created, Deadline, Expires                          unixMillis
	AllResolved                                         bool
	Dependencies                                        []stringIndex
	// Tags are keys and values in turn.
	Tags []stringIndex
	Runs []snapshotRun
}

type snapshotRun struct {
	State, ReasonCreated, ReasonResolved, WorkerGroup, WorkerID stringIndex
	Scheduled, Started, Resolved, TakenUntil                    unixMillis
}

func toUnixMillis(t time.Time) unixMillis {
	if t.IsZero() {
		return 0
	}
	return unixMillis(t.UnixMilli())
}

func (i unixMillis) time() time.Time {
	if i == 0 {
		return time.Time{}
	}
	return time.UnixMilli(int64(i)).UTC()
}

func encodeSnapshot(file io.Writer, s feed.Snapshot) error {
	sum := crc32.NewIEEE()
	out := io.MultiWriter(file, sum)
	if _, err := fmt.Fprintf(out, snapshotHeader, snapshotVersion); err != nil {
		return err
	}
	stream := gob.NewEncoder(out)
	o := s.Origin
	head := snapshotHead{s.ID, toUnixMillis(s.ReadAt), map[string]string{}, o.Repository, o.Revision, o.Branch, o.PullRequest, len(s.Tasks)}
	for _, signal := range model.Signals() {
		head.Names[signal.String()] = o.Names[signal]
	}
	if err := stream.Encode(head); err != nil {
		return err
	}
	w := snapshotWriter{strings: map[string]stringIndex{}}
	for tasks := range slices.Chunk(s.Tasks, chunkTasks) {
		clear(w.strings)
		w.chunk = snapshotChunk{Words: w.chunk.Words[:0], Tasks: w.chunk.Tasks[:0]}
		for _, task := range tasks {
			w.add(task)
		}
		if err := stream.Encode(w.chunk); err != nil {
			return err
		}
	}
	_, err := file.Write(sum.Sum(nil))
	return err
}

type snapshotWriter struct {
	// strings has only the strings of this chunk. For a whole large group, the map would take a fifth as much memory as the tasks do.
	strings   map[string]stringIndex
	lastIndex stringIndex
	chunk     snapshotChunk
}

// intern returns the index of a string, and adds the string to the chunk if it is new there.
func (w *snapshotWriter) intern(text string) stringIndex {
	index, known := w.strings[text]
	if !known && text != "" {
		w.lastIndex++
		index = w.lastIndex
		w.strings[text] = index
		w.chunk.Words = append(w.chunk.Words, text)
	}
	return index
}

func (w *snapshotWriter) add(t *model.Task) {
	stored := snapshotTask{
		ID: w.intern(string(t.ID)), Scheduler: w.intern(t.SchedulerID), Project: w.intern(string(t.ProjectID)), Pool: w.intern(t.Pool),
		Priority: w.intern(string(t.Priority)), Name: w.intern(t.Name), Owner: w.intern(t.Owner), AllResolved: t.Requires == model.AllResolved,
		Created: toUnixMillis(t.Created), Deadline: toUnixMillis(t.Deadline), Expires: toUnixMillis(t.Expires),
		Dependencies: make([]stringIndex, len(t.Dependencies)), Tags: make([]stringIndex, 0, 2*len(t.Tags)),
	}
	for i, id := range t.Dependencies {
		stored.Dependencies[i] = w.intern(string(id))
	}
	for _, tag := range t.Tags {
		stored.Tags = append(stored.Tags, w.intern(tag.Key), w.intern(tag.Value))
	}
	for _, r := range t.Runs {
		stored.Runs = append(stored.Runs, snapshotRun{
			w.intern(r.State.String()), w.intern(string(r.ReasonCreated)), w.intern(string(r.ReasonResolved)), w.intern(r.WorkerGroup), w.intern(r.WorkerID),
			toUnixMillis(r.Scheduled), toUnixMillis(r.Started), toUnixMillis(r.Resolved), toUnixMillis(r.TakenUntil),
		})
	}
	w.chunk.Tasks = append(w.chunk.Tasks, stored)
}

func decodeSnapshot(data []byte, id model.GroupID) (feed.Snapshot, error) {
	end := len(data) - crc32.Size
	if end < 0 || crc32.ChecksumIEEE(data[:end]) != binary.BigEndian.Uint32(data[end:]) {
		return feed.Snapshot{}, errUnusableSnapshot
	}
	body, hasHeader := bytes.CutPrefix(data[:end], fmt.Appendf(nil, snapshotHeader, snapshotVersion))
	stream := gob.NewDecoder(bytes.NewReader(body))
	var head snapshotHead
	if !hasHeader || stream.Decode(&head) != nil || head.Group != id {
		return feed.Snapshot{}, errUnusableSnapshot
	}
	origin := storedOrigin{Names: head.Names, Repository: head.Repository, Revision: head.Revision, Branch: head.Branch, PullRequest: head.PullRequest}.origin()
	snapshot := feed.Snapshot{ID: id, ReadAt: head.ReadAt.time(), Origin: origin}
	r := snapshotReader{group: id, origin: &origin, strings: []string{""}}
	for len(snapshot.Tasks) < head.Tasks && !r.damaged {
		var chunk snapshotChunk
		r.damaged = stream.Decode(&chunk) != nil
		r.strings = append(r.strings, chunk.Words...)
		for i := range chunk.Tasks {
			snapshot.Tasks = append(snapshot.Tasks, r.task(&chunk.Tasks[i]))
		}
	}
	if r.damaged || snapshot.ReadAt.IsZero() {
		return feed.Snapshot{}, errUnusableSnapshot
	}
	return snapshot, nil
}

// snapshotReader turns stored tasks into tasks. It sets damaged if it meets a value that cannot be right.
type snapshotReader struct {
	group   model.GroupID
	origin  *model.Origin
	strings []string
	damaged bool
}

func (r *snapshotReader) text(i stringIndex) string {
	if uint64(i) >= uint64(len(r.strings)) {
		r.damaged = true
		return ""
	}
	return r.strings[i]
}

func (r *snapshotReader) id(i stringIndex) model.TaskID {
	if !model.IsID(r.text(i)) {
		r.damaged = true
	}
	return model.TaskID(r.text(i))
}

func (r *snapshotReader) task(t *snapshotTask) *model.Task {
	task := &model.Task{
		Status: model.Status{
			ID: r.id(t.ID), GroupID: r.group, SchedulerID: r.text(t.Scheduler), ProjectID: model.ProjectID(r.text(t.Project)),
			Pool: r.text(t.Pool), Priority: model.Priority(r.text(t.Priority)), Deadline: t.Deadline.time(), Expires: t.Expires.time(),
			Runs: make([]model.Run, len(t.Runs)), Stored: true,
		},
		Name: r.text(t.Name), Owner: r.text(t.Owner), Created: t.Created.time(), Own: r.origin, Origin: r.origin,
		Dependencies: make([]model.TaskID, len(t.Dependencies)), Tags: make([]model.Tag, len(t.Tags)/2),
	}
	if t.AllResolved {
		task.Requires = model.AllResolved
	}
	for i, id := range t.Dependencies {
		task.Dependencies[i] = r.id(id)
	}
	for i := range task.Tags {
		task.Tags[i] = model.Tag{Key: r.text(t.Tags[2*i]), Value: r.text(t.Tags[2*i+1])}
	}
	for i, run := range t.Runs {
		state, known := model.ParseState(r.text(run.State))
		r.damaged = r.damaged || !known
		task.Runs[i] = model.Run{
			State: state, ReasonCreated: model.RunReason(r.text(run.ReasonCreated)), ReasonResolved: model.RunReason(r.text(run.ReasonResolved)),
			WorkerGroup: r.text(run.WorkerGroup), WorkerID: r.text(run.WorkerID),
			Scheduled: run.Scheduled.time(), Started: run.Started.time(), Resolved: run.Resolved.time(), TakenUntil: run.TakenUntil.time(),
		}
	}
	return task
}
