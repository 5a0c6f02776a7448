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
	// settlingTime is the longest that a delayed request takes to reach the deployment.
	settlingTime = 30 * time.Second
	maxLatency   = 50 * time.Millisecond
)

// journalLine is one record of a journal, decoded without taskdeck's own reader.
type journalLine struct {
	Record string
	Call   struct{ Action, TaskID, TaskGroupID, NewTaskID string }
	Tasks  []struct {
		TaskID string
		Runs   int
	}
}

// request is the method and route that the line's call takes.
func (l journalLine) request() string {
	switch c := l.Call; c.Action {
	case "retrigger":
		return "PUT /task/" + c.NewTaskID
	case "seal", "cancel-group":
		return "POST /task-group/" + c.TaskGroupID + "/" + strings.TrimSuffix(c.Action, "-group")
	default:
		return "POST /task/" + c.TaskID + "/" + c.Action
	}
}

// rawJournal reads the only journal in a state directory, leaving out a half-written last line.
func rawJournal(home string) (path string, data []byte, lines []journalLine) {
	paths, _ := filepath.Glob(filepath.Join(home, "taskdeck", "journal", "*.jsonl"))
	if len(paths) != 1 {
		return "", nil, nil
	}
	data, _ = os.ReadFile(paths[0])
	data = data[:bytes.LastIndexByte(data, '\n')+1]
	for text := range bytes.Lines(data) {
		var l journalLine
		if json.Unmarshal(text, &l) != nil {
			l.Record = "damaged"
		}
		lines = append(lines, l)
	}
	return paths[0], data, lines
}

// departure is a changing call at the moment it left taskdeck.
type departure struct {
	request string
	at      time.Time
	// knownRuns maps each task in the journal at that moment to the number of runs it had when it was chosen.
	knownRuns map[string]int
	// knewScopes is true if the session had been able to read its own scopes.
	knewScopes bool
}

// wire is the transport of one process. It adds latency, checks that each changing call is
// in the journal before it leaves, and sets off the process's mishap.
type wire struct {
	*trial
	home string

	mu         sync.Mutex
	crashed    bool
	knewScopes bool
	timesSent  map[string]int
	// mishap is called once requests have left or returned countdown more times. With changesOnly, reads do not count.
	mishap      func()
	countdown   int
	changesOnly bool
}

func (w *wire) RoundTrip(r *http.Request) (*http.Response, error) {
	route := strings.TrimPrefix(r.URL.Path, "/api/queue/v1")
	request, changing := r.Method+" "+route, r.Method != http.MethodGet && !strings.HasPrefix(route, "/tasks")
	var latency time.Duration
	if !w.survives(changing, func() {
		w.timesSent[request]++
		// A hash gives the same latency for a seed in whatever order goroutines send their requests.
		latency = time.Duration(crc32.ChecksumIEEE(fmt.Append(nil, w.faults.Seed, request, w.timesSent[request]))) % maxLatency
		if changing {
			w.depart(request)
		}
	}) {
		return nil, io.ErrUnexpectedEOF
	}
	time.Sleep(latency)
	resp, err := w.tc.Transport().RoundTrip(r)
	if changing && latency%16 == 0 {
		// One changing call in 16 gets its reply, or its error, up to 25 s late.
		latency *= 500
	}
	time.Sleep(latency)
	if !w.survives(changing, func() {}) {
		return nil, dropReply(resp)
	}
	return resp, err
}

// dropReply discards a reply, which may be nil, because its process has crashed. Closing the body also ends an event socket.
func dropReply(resp *http.Response) error {
	if resp != nil {
		_ = resp.Body.Close()
	}
	return io.ErrUnexpectedEOF
}

// survives counts a request's leaving or returning towards the mishap. Unless the process has crashed, it calls ifAlive and reports true.
func (w *wire) survives(changing bool, ifAlive func()) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.mishap != nil && (changing || !w.changesOnly) {
		if w.countdown--; w.countdown == 0 {
			w.mishap()
		}
	}
	if !w.crashed {
		ifAlive()
	}
	return !w.crashed
}

// depart records a changing call. It checks that the journal holds an intent (the record written before a call) that no earlier call has used.
func (w *wire) depart(request string) {
	_, _, lines := rawJournal(w.home)
	d := departure{request, time.Now(), map[string]int{}, w.knewScopes}
	unused, last := 0, ""
	for _, l := range lines {
		if l.Record == "begin" || l.Record == "arrive" {
			for _, task := range l.Tasks {
				d.knownRuns[task.TaskID] = task.Runs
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

// crash cuts the process off from the network, and copies its state directory to home for the next process. A power cut
// also drops up to lostLines records that are written without a sync, and leaves half a line at the end.
func (w *wire) crash(home string, powerCut bool, lostLines int) error {
	w.crashed = true
	path, data, lines := rawJournal(w.home)
	if err := os.CopyFS(home, os.DirFS(w.home)); err != nil {
		return err
	}
	texts := slices.Collect(bytes.Lines(data))
	if powerCut {
		torn := []byte(`{"record":"intent","time":"20`)
		for n := len(texts); lostLines > 0 && slices.Contains([]string{"outcome", "withdraw", "arrive", "sealed"}, lines[n-1].Record); n, lostLines = n-1, lostLines-1 {
			texts, torn = texts[:n-1], texts[n-1][:len(texts[n-1])/2]
		}
		texts = append(texts, torn)
	}
	return os.WriteFile(filepath.Join(home, strings.TrimPrefix(path, w.home)), bytes.Join(texts, nil), 0o600)
}
