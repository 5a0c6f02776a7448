package sim

import (
	"encoding/json"
	"maps"
	"slices"
	"time"
)

// State is the state of a task or of one of its runs.
type State string

// The states of a task. A run is never Unscheduled.
const (
	Unscheduled State = "unscheduled"
	Pending     State = "pending"
	Running     State = "running"
	Completed   State = "completed"
	Failed      State = "failed"
	Exception   State = "exception"
)

func (s State) resolved() bool { return s == Completed || s == Failed || s == Exception }

func (s State) active() bool { return s == Pending || s == Running }

// Requires says what a task needs of its dependencies before it is scheduled.
type Requires string

// The two relations between a task and its dependencies.
const (
	AllCompleted Requires = "all-completed"
	AllResolved  Requires = "all-resolved"
)

func (r Requires) metBy(s State) bool { return s == Completed || r == AllResolved && s.resolved() }

// ReasonCreated says why a run exists.
type ReasonCreated string

// The reasons for which the queue adds a run.
const (
	CreatedScheduled ReasonCreated = "scheduled"
	CreatedRetry     ReasonCreated = "retry"
	CreatedTaskRetry ReasonCreated = "task-retry"
	CreatedRerun     ReasonCreated = "rerun"
	CreatedException ReasonCreated = "exception"
)

// ReasonResolved says why a run ended.
type ReasonResolved string

// The reasons for which a run ends. All but the first two go with Exception.
const (
	ResolvedCompleted           ReasonResolved = "completed"
	ResolvedFailed              ReasonResolved = "failed"
	ResolvedCanceled            ReasonResolved = "canceled"
	ResolvedDeadlineExceeded    ReasonResolved = "deadline-exceeded"
	ResolvedClaimExpired        ReasonResolved = "claim-expired"
	ResolvedWorkerShutdown      ReasonResolved = "worker-shutdown"
	ResolvedMalformedPayload    ReasonResolved = "malformed-payload"
	ResolvedResourceUnavailable ReasonResolved = "resource-unavailable"
	ResolvedInternalError       ReasonResolved = "internal-error"
	ResolvedIntermittentTask    ReasonResolved = "intermittent-task"
)

// Task is a task's definition and runs. The comments give the default that AddTask puts in an empty field.
type Task struct {
	ID           string // derived from GroupID and Name
	GroupID      string // ID
	Name         string // ID
	ProjectID    string // "none"
	SchedulerID  string // that of the group's first task, else "-"
	Pool         string // the taskQueueId; "proj-sim/ci"
	Owner        string // "dev@example.com"
	Source       string // "https://example.com/repo"
	Description  string
	Dependencies []string
	Requires     Requires // AllCompleted
	Routes       []string
	Tags         map[string]string
	Payload      json.RawMessage // an empty object
	Extra        json.RawMessage // an empty object
	Scopes       []string
	Priority     Priority  // Lowest
	Retries      *int      // 5
	Created      time.Time // now, or an hour before a Deadline that has passed
	Deadline     time.Time // a day after Created
	Expires      time.Time // a year after Deadline
	Runs         []Run
}

// State returns the state of the last run, or Unscheduled if there is none.
func (t Task) State() State {
	if len(t.Runs) == 0 {
		return Unscheduled
	}
	return t.Runs[len(t.Runs)-1].State
}

func (t Task) clone() Task {
	t.Dependencies = slices.Clone(t.Dependencies)
	t.Routes = slices.Clone(t.Routes)
	t.Tags = maps.Clone(t.Tags)
	t.Payload = slices.Clone(t.Payload)
	t.Extra = slices.Clone(t.Extra)
	t.Scopes = slices.Clone(t.Scopes)
	if t.Retries != nil {
		t.Retries = new(*t.Retries)
	}
	t.Runs = slices.Clone(t.Runs)
	for i := range t.Runs {
		t.Runs[i].Artifacts = slices.Clone(t.Runs[i].Artifacts)
		t.Runs[i].Log = slices.Clip(t.Runs[i].Log)
	}
	return t
}

// Run is one attempt at a task. AddTask needs only State, and fills in the other fields that a run in that state has; the comments beside
// the fields give those defaults. A run that was canceled or passed its deadline counts as never started unless it has Started or WorkerID.
type Run struct {
	State          State
	ReasonCreated  ReasonCreated  // CreatedScheduled for the first run, then CreatedRerun
	ReasonResolved ReasonResolved // follows State; ResolvedInternalError for Exception
	WorkerGroup    string
	WorkerID       string
	Scheduled      time.Time // the end of the run before, or the task's Created
	Started        time.Time // Scheduled
	Resolved       time.Time // Started, or Scheduled if the run never started
	Artifacts      []Artifact
	// Log is what the worker has written. Its bytes are shared, so they must not be changed. The simulator serves them as the artifacts
	// LiveLog and BackingLog, at the times when a real worker would.
	Log []byte
}

// Artifact is a file of a run. Its storage type is s3 by default; set Object, URL, Link or Error for another type.
type Artifact struct {
	Name        string
	ContentType string    // "application/binary" by default
	Content     []byte    // never copied, so it must not be changed; see also Options.Content
	Gzip        bool      // Content is served compressed, with Content-Encoding: gzip
	Encoding    string    // Content is served as it is, with this Content-Encoding, such as "xz"
	Object      bool      // the object service says where Content is
	URL         string    // where a reference points
	Link        string    // the name of another artifact of the run
	Error       string    // the reason, such as "file-missing-on-worker"
	Expires     time.Time // the task's Expires by default

	message string // of an error artifact
	live    bool   // the artifact refers to the run's live log, whose URL depends on the request's host
}

// storedTask is a task in the queue. Of its slices and maps only Runs, unmetDependencies and workerLogs change after it is stored,
// so replies may share the others outside the lock.
type storedTask struct {
	Task
	workerLogs        map[int]*workerLog // by run
	retriesLeft       int
	everResolved      bool            // set when the dependents learn that the task resolved, and never cleared
	unmetDependencies map[string]bool // the ids of the tasks that it still waits for
	action            *actionRequest  // set on the task of an ActionHook
}

func (t *storedTask) sortKey() string { return t.ID }

func (t *storedTask) lastRunID() int { return len(t.Runs) - 1 }

func (t *storedTask) lastRunRef() runRef { return runRef{t, t.lastRunID()} }

func (t *storedTask) lastRun() *Run { return &t.Runs[t.lastRunID()] }

// runRef names one run of a task.
type runRef struct {
	task  *storedTask
	runID int
}

func (r runRef) run() *Run { return &r.task.Runs[r.runID] }

type group struct {
	id          string
	schedulerID string
	expires     time.Time
	sealed      time.Time
	tasks       sortedList[*storedTask]
}

// Priority orders the pending tasks of one pool.
type Priority string

// The priorities, from the highest down.
const (
	Highest  Priority = "highest"
	VeryHigh Priority = "very-high"
	High     Priority = "high"
	Medium   Priority = "medium"
	Low      Priority = "low"
	VeryLow  Priority = "very-low"
	Lowest   Priority = "lowest"
)

var priorities = []Priority{Highest, VeryHigh, High, Medium, Low, VeryLow, Lowest}

// rank is 0 for the highest priority, and -1 for a value that is not a priority.
func (p Priority) rank() int { return slices.Index(priorities, p) }
