package store

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"iter"
	"os"
	"sync"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/journal"
)

// A summary is a small file beside a journal, with the result of replaying the journal's records. It is used only while the journal is
// unchanged. It has three lines: a storedSummary, the ids of the tasks whose outcome is undecided, and the ids of the other tasks.
const (
	summaryVersion = 1
	summarySuffix  = ".summary"
)

// storedSummary is the first line of a summary, as docs/files.md describes it.
type storedSummary struct {
	Version    int                    `json:"version"`
	Journal    journalStamp           `json:"journal"`
	Operation  storedOperation        `json:"operation"`
	Time       time.Time              `json:"time"`
	ClientIDs  []string               `json:"clientIds,omitempty"`
	State      journal.State          `json:"state"`
	Detail     string                 `json:"detail,omitempty"`
	Groups     []model.GroupID        `json:"groups"`
	Sealed     []model.GroupID        `json:"sealed,omitempty"`
	Counts     map[action.Outcome]int `json:"counts"`
	Made       int                    `json:"made,omitempty"`
	ByHook     bool                   `json:"byHook,omitempty"`
	HookAction string                 `json:"hookAction,omitempty"`
	InFlight   []model.TaskID         `json:"inFlight,omitempty"`
	LastIntent time.Time              `json:"lastIntent,omitzero"`
	Records    int                    `json:"records"`
}

// journalStamp tells whether a journal has changed. As long as the journal's last line is whole, taskdeck only appends, so the size
// shows any change by taskdeck. The time of modification shows a change by another program.
type journalStamp struct {
	Size     int64 `json:"size"`
	Modified int64 `json:"modified"`
}

func (j Journals) stamp(id journal.ID) (stamp journalStamp, ok bool) {
	info, err := os.Stat(j.path(id, journalSuffix))
	if err != nil {
		return journalStamp{}, false
	}
	return journalStamp{info.Size(), info.ModTime().UnixNano()}, true
}

// idleStamp returns the stamp of a journal, unless a process has it locked. A stored summary is never used for a locked journal.
func (j Journals) idleStamp(id journal.ID) (stamp journalStamp, ok bool) {
	// The stamp is taken after the lock is checked, so that the stamp reflects an operation that runs in between.
	if j.isLocked(id) {
		return journalStamp{}, false
	}
	return j.stamp(id)
}

// summaryCache has the summaries that this process has read, since they are asked for several times in the course of one operation.
type summaryCache struct {
	mu   sync.Mutex
	byID map[journal.ID]*storedSummary
}

func (c *summaryCache) get(id journal.ID) *storedSummary {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.byID[id]
}

func (c *summaryCache) put(id journal.ID, summary *storedSummary) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.byID[id] = summary
}

// ReadSummary sums up an operation. It replays the journal only if there is no up-to-date stored summary.
func (j Journals) ReadSummary(id journal.ID) (*journal.Summary, error) {
	if stamp, idle := j.idleStamp(id); idle {
		stored := j.summaries.get(id)
		if !stored.matches(id, stamp) {
			stored = j.loadSummary(id)
			j.summaries.put(id, stored)
		}
		if stored.matches(id, stamp) {
			return stored.summary(), nil
		}
	}
	op, err := j.replayAndSummarize(id)
	if err != nil {
		return nil, err
	}
	return op.Summary(), nil
}

// ReadTasks lists the tasks of an operation. It replays the journal only if there is no up-to-date stored summary.
func (j Journals) ReadTasks(id journal.ID) (journal.Tasks, error) {
	if stamp, idle := j.idleStamp(id); idle {
		// A file that cannot be read has no first line, and so matches nothing.
		data, _ := os.ReadFile(j.path(id, summarySuffix))
		lines := checkedLines{rest: data}
		stored := decodeSummary(lines.next())
		open, closed := lines.next(), lines.next()
		if stored.matches(id, stamp) && !lines.damaged {
			return journal.Tasks{Open: splitIDs(open), Closed: splitIDs(closed)}, nil
		}
	}
	op, err := j.replayAndSummarize(id)
	if err != nil {
		return journal.Tasks{}, err
	}
	return op.Tasks(), nil
}

// loadSummary reads only the first line of a stored summary. It returns nil if that is missing or damaged.
func (j Journals) loadSummary(id journal.ID) *storedSummary {
	file, err := os.Open(j.path(id, summarySuffix))
	if err != nil {
		return nil
	}
	defer file.Close()
	const usualLineBytes = 1024
	// A line that could not be read to its end counts as damaged.
	first, _ := bufio.NewReaderSize(file, usualLineBytes).ReadBytes('\n')
	lines := checkedLines{rest: first}
	return decodeSummary(lines.next())
}

func decodeSummary(line []byte) *storedSummary {
	var stored storedSummary
	if decodeJSON(line, &stored) != nil {
		return nil
	}
	return &stored
}

// matches reports whether there is a summary, and it was made from the journal as it is now.
func (s *storedSummary) matches(id journal.ID, stamp journalStamp) bool {
	return s != nil && s.Version == summaryVersion && s.Journal == stamp && s.Operation.ID == id
}

// replayAndSummarize replays a journal. It also saves the summary, if that can be trusted later.
func (j Journals) replayAndSummarize(id journal.ID) (*journal.Operation, error) {
	before, _ := j.stamp(id)
	op, err := journal.Load(j, id, time.Now())
	if err != nil {
		return nil, err
	}
	// A torn journal ends in a line that a crash cut short. Resuming removes that line, so the journal could regain its size with other records.
	if after, ok := j.stamp(id); ok && after == before && op.State != journal.StateRunning && !op.Torn {
		// If saving fails, the only harm is that the next reader replays the journal too.
		_ = j.saveSummary(op, after)
	}
	return op, nil
}

// saveSummary neither locks nor syncs, as the checksums show a file that two processes wrote at once, or that a crash cut short.
func (j Journals) saveSummary(op *journal.Operation, stamp journalStamp) error {
	first, err := json.Marshal(toStoredSummary(op.Summary(), stamp))
	if err != nil {
		return err
	}
	tasks := op.Tasks()
	return os.WriteFile(j.path(op.ID, summarySuffix), withChecksums(first, joinIDs(tasks.Open), joinIDs(tasks.Closed)), 0o600)
}

func toStoredSummary(s *journal.Summary, stamp journalStamp) storedSummary {
	return storedSummary{
		Version: summaryVersion, Journal: stamp, Operation: toStoredOperation(s.Header), Time: s.Time, ClientIDs: s.ClientIDs, State: s.State, Detail: s.Detail,
		Groups: s.Groups, Sealed: s.Sealed, Counts: s.Counts, Made: s.Made, ByHook: s.ByHook, HookAction: s.HookAction, InFlight: s.InFlight, LastIntent: s.LastIntent, Records: s.Records,
	}
}

func (s *storedSummary) summary() *journal.Summary {
	return &journal.Summary{
		Header: s.Operation.header(), Time: s.Time, ClientIDs: s.ClientIDs, State: s.State, Detail: s.Detail,
		Groups: s.Groups, Sealed: s.Sealed, Counts: s.Counts, Made: s.Made, ByHook: s.ByHook, HookAction: s.HookAction, InFlight: s.InFlight, LastIntent: s.LastIntent, Records: s.Records,
	}
}

func joinIDs(ids iter.Seq[model.TaskID]) (line []byte) {
	for id := range ids {
		line = append(append(line, id...), ' ')
	}
	return bytes.TrimSpace(line)
}

func splitIDs(line []byte) iter.Seq[model.TaskID] {
	return func(yield func(model.TaskID) bool) {
		for id := range bytes.SplitSeq(line, []byte(" ")) {
			if len(id) > 0 && !yield(model.TaskID(id)) {
				return
			}
		}
	}
}

// checksumFormat begins each line of a summary. The checksum covers the earlier lines too, so that lines of two summaries never pass as one.
const checksumFormat = "%08x "

func withChecksums(lines ...[]byte) (file []byte) {
	var sum uint32
	for _, line := range lines {
		sum = crc32.Update(sum, crc32.IEEETable, line)
		file = fmt.Appendf(file, checksumFormat+"%s\n", sum, line)
	}
	return file
}

// checkedLines reads what withChecksums wrote.
type checkedLines struct {
	rest []byte
	sum  uint32 // of the lines so far
	// damaged is true once a line was missing, cut short or changed.
	damaged bool
}

// next returns the next line without its checksum, or nil if the file is damaged.
func (c *checkedLines) next() []byte {
	whole, rest, ended := bytes.Cut(c.rest, []byte("\n"))
	c.rest = rest
	_, line, _ := bytes.Cut(whole, []byte(" "))
	c.sum = crc32.Update(c.sum, crc32.IEEETable, line)
	c.damaged = c.damaged || !ended || !bytes.HasPrefix(whole, fmt.Appendf(nil, checksumFormat, c.sum))
	if c.damaged {
		return nil
	}
	return line
}
