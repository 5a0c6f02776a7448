package systemtest

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"
)

const (
	settlingTime = 30 * time.Second
	maxLatency   = 50 * time.Millisecond
)

// line is a journal's record, read as any other program would read it.
type line struct {
	Record string
	Call   struct{ Action, TaskID, TaskGroupID, NewTaskID string }
	Tasks  []struct {
		TaskID string
		Runs   int
	}
}

// request is the method and route that the line's call takes.
func (l line) request() string {
	switch c := l.Call; c.Action {
	case "retrigger":
		return "PUT /task/" + c.NewTaskID
	case "seal", "cancel-group":
		return "POST /task-group/" + c.TaskGroupID + "/" + strings.TrimSuffix(c.Action, "-group")
	default:
		return "POST /task/" + c.TaskID + "/" + c.Action
	}
}

// rawJournal reads the one journal in a state directory, as far as its lines are whole.
func rawJournal(home string) (path string, data []byte, lines []line) {
	paths, _ := filepath.Glob(filepath.Join(home, "taskdeck", "journal", "*.jsonl"))
	if len(paths) != 1 {
		return "", nil, nil
	}
	data, _ = os.ReadFile(paths[0])
	data = data[:bytes.LastIndexByte(data, '\n')+1]
	for text := range bytes.Lines(data) {
		var l line
		if json.Unmarshal(text, &l) != nil {
			l.Record = "damaged"
		}
		lines = append(lines, l)
	}
	return paths[0], data, lines
}

// departure is a changing call as it left.
type departure struct {
	request string
	at      time.Time
	// runs has every task that was on record by then, with the runs that it had when it was chosen.
	runs map[string]int
	// informed is true if the session had been told its scopes.
	informed bool
}

// wire is the network of one process.
type wire struct {
	*trial
	home string

	mu       sync.Mutex
	dead     bool
	informed bool
	asked    map[string]int
	// mishap happens when countdown more requests have left or been answered.
	mishap      func()
	countdown   int
	changesOnly bool
}

func (w *wire) RoundTrip(r *http.Request) (*http.Response, error) {
	route := strings.TrimPrefix(r.URL.Path, "/api/queue/v1")
	request, changing := r.Method+" "+route, r.Method != http.MethodGet && !strings.HasPrefix(route, "/tasks")
	var latency time.Duration
	if !w.event(changing, func() {
		w.asked[request]++
		latency = time.Duration(crc32.ChecksumIEEE(fmt.Append(nil, w.faults.Seed, request, w.asked[request]))) % maxLatency
		if changing {
			w.depart(request)
		}
	}) {
		return nil, io.ErrUnexpectedEOF
	}
	time.Sleep(latency)
	resp, err := w.tc.Transport().RoundTrip(r)
	if changing && latency%16 == 0 {
		// The reply, or the news that there is none, is held up on its way back.
		latency *= 500
	}
	time.Sleep(latency)
	if !w.event(changing, func() {}) {
		return nil, dropReply(resp)
	}
	return resp, err
}

// dropReply loses a reply, which may be nil, to a process that has died. Closing it ends a socket.
func dropReply(resp *http.Response) error {
	if resp != nil {
		_ = resp.Body.Close()
	}
	return io.ErrUnexpectedEOF
}

// event reports whether the process lives to see a request leave or return.
func (w *wire) event(changing bool, note func()) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.mishap != nil && (changing || !w.changesOnly) {
		if w.countdown--; w.countdown == 0 {
			w.mishap()
		}
	}
	if !w.dead {
		note()
	}
	return !w.dead
}

// depart checks that a call has an intent of its own on disk.
func (w *wire) depart(request string) {
	_, _, lines := rawJournal(w.home)
	d := departure{request, time.Now(), map[string]int{}, w.informed}
	unused, last := 0, ""
	for _, l := range lines {
		if l.Record == "begin" || l.Record == "arrive" {
			for _, task := range l.Tasks {
				d.runs[task.TaskID] = task.Runs
			}
		}
		if l.request() == request {
			if last = l.Record; last == "intent" {
				unused++
			}
		}
	}
	for _, earlier := range w.departures {
		if earlier.request == request {
			unused--
		}
	}
	if unused < 1 || last != "intent" {
		w.Errorf("on record: %s left without an intent (last record: %s)", request, cmp.Or(last, "none"))
	}
	w.departures = append(w.departures, d)
}

// crash cuts the process off, and moves what is on its disk to a new state
// directory. A power cut also loses some of what was not synced, and tears a line.
func (w *wire) crash(home string, powerCut bool, lost int) error {
	w.dead = true
	path, data, lines := rawJournal(w.home)
	if err := os.CopyFS(home, os.DirFS(w.home)); err != nil {
		return err
	}
	texts := slices.Collect(bytes.Lines(data))
	if powerCut {
		torn := []byte(`{"record":"intent","time":"20`)
		for n := len(texts); lost > 0 && slices.Contains([]string{"outcome", "withdraw", "arrive", "sealed"}, lines[n-1].Record); n, lost = n-1, lost-1 {
			texts, torn = texts[:n-1], texts[n-1][:len(texts[n-1])/2]
		}
		texts = append(texts, torn)
	}
	return os.WriteFile(filepath.Join(home, strings.TrimPrefix(path, w.home)), bytes.Join(texts, nil), 0o600)
}
