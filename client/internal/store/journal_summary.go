package store

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"os"
	"strings"
	"time"

	"taskdeck/client/internal/lists"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/journal"
)

const (
	summaryVersion = 1
	// A summary is derived from its journal, and is used only while it is certain to match. Otherwise the journal is replayed.
	summarySuffix = ".summary"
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
	Counts     map[action.Outcome]int `json:"counts"`
	Made       int                    `json:"made,omitempty"`
	ByHook     bool                   `json:"byHook,omitempty"`
	HookAction string                 `json:"hookAction,omitempty"`
	InFlight   []model.TaskID         `json:"inFlight,omitempty"`
	LastIntent time.Time              `json:"lastIntent,omitzero"`
	Records    int                    `json:"records"`
}

// journalStamp tells whether a journal has changed. A journal whose last line is whole only grows, so
// its size shows every record that any taskdeck has added. The time shows what other programs have done to it.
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

// ReadSummary sums up an operation. It replays the journal only if no stored summary matches that.
func (j Journals) ReadSummary(id journal.ID) (*journal.Summary, error) {
	if summary, ok := j.loadSummary(id, nil); ok {
		return summary, nil
	}
	op, err := j.replayAndSummarize(id)
	if err != nil {
		return nil, err
	}
	return op.Summary(), nil
}

// ReadTasks lists the tasks of an operation. It replays the journal only if no stored summary matches that.
func (j Journals) ReadTasks(id journal.ID) (journal.Tasks, error) {
	var tasks journal.Tasks
	if _, ok := j.loadSummary(id, &tasks); ok {
		return tasks, nil
	}
	op, err := j.replayAndSummarize(id)
	if err != nil {
		return journal.Tasks{}, err
	}
	return op.Tasks(), nil
}

// loadSummary reads a stored summary, and its tasks unless tasks is nil. It reports whether the summary is whole and matches the journal.
func (j Journals) loadSummary(id journal.ID, tasks *journal.Tasks) (*journal.Summary, bool) {
	// The lock comes before the stamp, as in Read: a run that ends between the two has then changed the stamp.
	if j.held(id) {
		return nil, false
	}
	stamp, ok := j.stamp(id)
	if !ok {
		return nil, false
	}
	file, err := os.Open(j.path(id, summarySuffix))
	if err != nil {
		return nil, false
	}
	defer file.Close()
	lines := checkedLines{reader: bufio.NewReader(file)}
	var stored storedSummary
	if decodeJSON(lines.next(), &stored) != nil || stored.Version != summaryVersion || stored.Journal != stamp || stored.Operation.ID != id {
		return nil, false
	}
	if tasks != nil {
		tasks.Open = splitIDs(lines.next())
		tasks.Closed = splitIDs(lines.next())
	}
	return stored.summary(), !lines.damaged
}

// replayAndSummarize replays a journal, and stores its summary if that can stand for it from now on.
func (j Journals) replayAndSummarize(id journal.ID) (*journal.Operation, error) {
	before, _ := j.stamp(id)
	op, err := journal.Load(j, id, time.Now())
	if err != nil {
		return nil, err
	}
	// A torn line is cut off by the next run, after which the journal could come to the same size with other records.
	if after, ok := j.stamp(id); ok && after == before && op.State != journal.StateRunning && !op.Torn {
		// Without the summary, the next reader replays the journal too.
		_ = j.saveSummary(op, after)
	}
	return op, nil
}

// saveSummary neither locks nor syncs, as the checksums show a file that two processes wrote at once, or that a crash cut short.
func (j Journals) saveSummary(op *journal.Operation, stamp journalStamp) error {
	first, err := json.Marshal(storeSummary(op.Summary(), stamp))
	if err != nil {
		return err
	}
	tasks := op.Tasks()
	return os.WriteFile(j.path(op.ID, summarySuffix), withChecksums(first, joinIDs(tasks.Open), joinIDs(tasks.Closed)), 0o600)
}

func storeSummary(s *journal.Summary, stamp journalStamp) storedSummary {
	return storedSummary{
		Version: summaryVersion, Journal: stamp, Operation: storeHeader(s.Header), Time: s.Time, ClientIDs: s.ClientIDs, State: s.State, Detail: s.Detail,
		Counts: s.Counts, Made: s.Made, ByHook: s.ByHook, HookAction: s.HookAction, InFlight: s.InFlight, LastIntent: s.LastIntent, Records: s.Records,
	}
}

func (s storedSummary) summary() *journal.Summary {
	return &journal.Summary{
		Header: s.Operation.header(), Time: s.Time, ClientIDs: s.ClientIDs, State: s.State, Detail: s.Detail,
		Counts: s.Counts, Made: s.Made, ByHook: s.ByHook, HookAction: s.HookAction, InFlight: s.InFlight, LastIntent: s.LastIntent, Records: s.Records,
	}
}

func joinIDs(ids []model.TaskID) []byte {
	return []byte(strings.Join(lists.Map(ids, func(id model.TaskID) string { return string(id) }), " "))
}

func splitIDs(line []byte) []model.TaskID {
	if len(line) == 0 {
		return nil
	}
	ids := make([]model.TaskID, 0, bytes.Count(line, []byte(" "))+1)
	for id := range strings.SplitSeq(string(line), " ") {
		ids = append(ids, model.TaskID(id))
	}
	return ids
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
	reader *bufio.Reader
	sum    uint32
	// damaged is true once a line was missing, cut short or changed.
	damaged bool
}

// next returns the next line without its checksum, or nil if the file is damaged.
func (c *checkedLines) next() []byte {
	whole, err := c.reader.ReadBytes('\n')
	_, line, _ := bytes.Cut(bytes.TrimSuffix(whole, []byte("\n")), []byte(" "))
	c.sum = crc32.Update(c.sum, crc32.IEEETable, line)
	c.damaged = c.damaged || err != nil || !bytes.HasPrefix(whole, fmt.Appendf(nil, checksumFormat, c.sum))
	if c.damaged {
		return nil
	}
	return line
}
