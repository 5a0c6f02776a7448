// Package model holds taskdeck's domain values: tasks, groups, projects, references to them, verbs such as rerun, and errors.
// Values are never changed once they are shared.
//
// An origin is the project, repository and revision that a task or group was built for. An in-tree action is one that a group's
// actions.json offers, and a hook runs it as an action task. A copy is a task made from another, as by a retrigger. A copy that has
// passed replaces its failed original. A reference is an id, a link or an index path by which a user names tasks.
package model

import (
	"cmp"
	"regexp"
	"slices"
	"time"

	"taskdeck/model/internal/lists"
)

// MaxRuns is the most runs that the queue gives one task.
const MaxRuns = 50

// State is a task's or a run's state.
type State uint8

// The states, in the order in which a task passes through them. It ends in one of the last three.
const (
	Unscheduled State = iota
	Pending
	Running
	Completed
	Failed
	Exception
)

var stateNames = [...]string{"unscheduled", "pending", "running", "completed", "failed", "exception"}

var byUrgency = [...]State{Failed, Exception, Running, Pending, Unscheduled, Completed}

// States lists every state, starting with the states that most need attention.
func States() []State { return slices.Clone(byUrgency[:]) }

// Urgency is the state's index in States, so 0 is the most urgent.
func (s State) Urgency() int { return slices.Index(byUrgency[:], s) }

// ParseState reads a state by the queue's name for it.
func ParseState(name string) (State, bool) {
	if i := slices.Index(stateNames[:], name); i >= 0 {
		return State(i), true
	}
	return Unscheduled, false
}

func (s State) String() string { return stateNames[s] }

// Resolved reports whether the run has ended, in any way.
func (s State) Resolved() bool { return s >= Completed }

// Active reports whether the run is pending or running.
func (s State) Active() bool { return s == Pending || s == Running }

// RunReason says why a run was created or how it ended. The queue may add more.
type RunReason string

// The reasons that taskdeck's rules depend on.
const (
	RunScheduled        RunReason = "scheduled"
	RunRerun            RunReason = "rerun"
	RunCanceled         RunReason = "canceled"
	RunDeadlineExceeded RunReason = "deadline-exceeded"
	runMalformedPayload RunReason = "malformed-payload"
)

// Run is one attempt at a task. Times that do not apply yet are zero.
type Run struct {
	State          State
	ReasonCreated  RunReason
	ReasonResolved RunReason
	WorkerGroup    string
	WorkerID       string
	Scheduled      time.Time
	Started        time.Time
	Resolved       time.Time
	TakenUntil     time.Time
}

// Duration is the time that a worker has spent on the run.
func (r Run) Duration(now time.Time) time.Duration {
	switch {
	case r.Started.IsZero():
		return 0
	case r.Resolved.IsZero():
		return max(0, now.Sub(r.Started))
	default:
		return max(0, r.Resolved.Sub(r.Started))
	}
}

// WentWrong reports whether the run failed, or ended in an exception other than a cancel.
func (r Run) WentWrong() bool { return Rerun.Fits(r.State) && r.ReasonResolved != RunCanceled }

// Status is the queue's record of a task's progress. It has every field that the scopes for a rerun or a cancel depend on.
type Status struct {
	ID          TaskID
	GroupID     GroupID
	SchedulerID string
	ProjectID   ProjectID
	Pool        string
	// Priority is empty on a deployment before v95.1. Such a deployment cannot change a priority either.
	Priority Priority
	Deadline time.Time
	Expires  time.Time
	Runs     []Run
	// Stored is true if the status was saved to disk by an earlier session. Such a status is only displayed, never acted on.
	Stored bool
	// ReadOrder grows with each request of this process. The queue gives no time for a change of priority, so this shows which priority is newer.
	ReadOrder uint64
}

// LastRun returns the newest run, or the zero Run, whose state is Unscheduled, if there is none.
func (s *Status) LastRun() Run {
	if len(s.Runs) == 0 {
		return Run{}
	}
	return s.Runs[len(s.Runs)-1]
}

// State is the state of the newest run.
func (s *Status) State() State {
	if len(s.Runs) == 0 {
		return Unscheduled
	}
	return s.Runs[len(s.Runs)-1].State
}

// Canceled reports whether the newest run was cancelled.
func (s *Status) Canceled() bool { return s.LastRun().ReasonResolved == RunCanceled }

// WentWrong reports whether the newest run failed, or ended in an exception other than a cancel.
func (s *Status) WentWrong() bool { return s.LastRun().WentWrong() }

// MustFailAgain reports whether the newest run ended for a reason that lies in the task's definition, which no rerun or copy changes.
func (s *Status) MustFailAgain() bool { return s.LastRun().ReasonResolved == runMalformedPayload }

// HasStarted reports whether a worker ever took the task.
func (s *Status) HasStarted() bool {
	return slices.ContainsFunc(s.Runs, func(r Run) bool { return !r.Started.IsZero() })
}

// EverResolved reports whether the task has ended, even if it was rerun since.
func (s *Status) EverResolved() bool {
	return s.State().Resolved() || len(s.Runs) > 1 && slices.ContainsFunc(s.Runs[1:], func(r Run) bool { return r.ReasonCreated == RunRerun })
}

// workerTime is the time that workers have spent on all of the task's runs.
func (s *Status) workerTime(now time.Time) (total time.Duration) {
	for _, run := range s.Runs {
		total += run.Duration(now)
	}
	return total
}

// PastDeadline reports whether the deadline has passed, after which the queue refuses to change the task.
func (s *Status) PastDeadline(now time.Time) bool { return now.After(s.Deadline) }

// Expired reports whether the queue is free to delete the task.
func (s *Status) Expired(now time.Time) bool { return !s.Expires.IsZero() && now.After(s.Expires) }

// After reports whether s is a later status of the task than old. Runs are only added and only move forward, so even a late reply can be ordered.
func (s *Status) After(old *Status) bool {
	// A status from disk counts as the oldest of all.
	if s.Stored || old.Stored {
		return !s.Stored
	}
	if len(s.Runs) != len(old.Runs) {
		return len(s.Runs) > len(old.Runs)
	}
	if old.State().Resolved() {
		return false
	}
	if s.State() != old.State() {
		return s.State() > old.State()
	}
	if claim, oldClaim := s.LastRun().TakenUntil, old.LastRun().TakenUntil; !claim.Equal(oldClaim) {
		return claim.After(oldClaim)
	}
	return s.Priority != old.Priority && s.Priority != "" && s.ReadOrder >= old.ReadOrder
}

// Requires says in which states a task's dependencies must end for the task to start.
type Requires uint8

// The two rules that the queue knows.
const (
	AllCompleted Requires = iota
	AllResolved
)

func (r Requires) String() string {
	if r == AllResolved {
		return "all-resolved"
	}
	return "all-completed"
}

// MetBy reports whether a dependency in that state lets the task start.
func (r Requires) MetBy(dependency State) bool {
	return dependency == Completed || r == AllResolved && dependency.Resolved()
}

// Tag is one entry of a task's tags.
type Tag struct{ Key, Value string }

// Task is a status with the parts of the definition that taskdeck needs. The payload is left out, as it is most of a task's size.
type Task struct {
	Status
	Name         string
	Owner        string
	Created      time.Time
	Dependencies []TaskID
	Requires     Requires
	Tags         []Tag
	// Own is the origin that the task's own definition suggests. Origin is the origin of its whole group. Either may be nil.
	Own, Origin *Origin
	// Action is set for an action task, which carries out an action of the group's actions.json.
	Action *ActionRequest
	// Replaced is true if the task failed or never ran, and a later copy has passed. The type Copies has the exact rule. feed.Store sets
	// this field only after reading the whole group.
	Replaced bool
}

// ActionRequest is what the task of an in-tree action was asked to do.
type ActionRequest struct {
	Name string
	// Target is empty for an action on a group.
	Target TaskID
	// Digest is a hash of the action, its target and its input, for comparing requests. It is empty if the task does not say what it acts
	// on, or if its extra.action cannot be read.
	Digest string
	// Values is the action's input, as canonical JSON. It is empty whenever Digest is.
	Values string
	// ClientID is the client that triggered the action, if the task records it.
	ClientID string
}

// Retriggers reports whether the action makes unchanged copies of its target.
func (a *ActionRequest) Retriggers() bool {
	return a.Name == "retrigger" || a.Name == "retrigger-disabled"
}

// Urgency is the urgency of the task's state. A replaced task counts as completed.
func (t *Task) Urgency() int {
	if t.Replaced {
		return Completed.Urgency()
	}
	return t.State().Urgency()
}

// Project is the project that the task is shown in.
func (t *Task) Project() Project { return projectOf(t.ProjectID, t.Origin) }

// Tag returns the value of a tag, or "".
func (t *Task) Tag(key string) string {
	tag, _ := lists.Find(t.Tags, func(tag Tag) bool { return tag.Key == key })
	return tag.Value
}

// Author is the person that the task was made for.
func (t *Task) Author() string {
	return cmp.Or(t.Tag("createdForUser"), t.Owner)
}

// Updated returns the task with status s, or t itself if s is no later.
func (t *Task) Updated(s Status) *Task {
	if !s.After(&t.Status) {
		return t
	}
	next := *t
	next.Status = s
	next.Replaced = false
	return &next
}

// Held reports whether the task is an approval gate that was never passed: it depends on itself, never started, and is not pending.
// A gate that was cancelled or missed its deadline counts too.
func (t *Task) Held() bool {
	return t.neverStartedAndNotPending() && slices.Contains(t.Dependencies, t.ID)
}

// neverStartedAndNotPending is also true of a task that was resolved while it was pending.
func (t *Task) neverStartedAndNotPending() bool { return !t.HasStarted() && !t.State().Active() }

// MakesTasks reports whether the task is a decision, action or cron task.
func (t *Task) MakesTasks() bool {
	return t.isTaggedAsDecision() || t.Action != nil || t.ID.AsGroup() == t.GroupID
}

// decisionKinds are the values of the kind tag that mark a decision, action or cron task.
var decisionKinds = []string{"decision-task", "action-callback", "cron-task", "decision", "action", "cron"}

func (t *Task) isTaggedAsDecision() bool { return slices.Contains(decisionKinds, t.Tag("kind")) }

// Artifact is an entry in a run's list of artifacts.
type Artifact struct {
	Name        string
	ContentType string
	// Missing is true when the worker reported that it could not upload the file.
	Missing bool
}

// TaskID identifies a task.
type TaskID string

// GroupID identifies a task group.
type GroupID string

// AsGroup is the id of the group that a decision task with this id starts.
func (id TaskID) AsGroup() GroupID { return GroupID(id) }

// AsTask is the id that the group's decision task has, if there is one.
func (id GroupID) AsTask() TaskID { return TaskID(id) }

const idLength = 22

var idPattern = regexp.MustCompile(`^[A-Za-z0-9_-]{8}[Q-T][A-Za-z0-9_-][CGKOSWaeimquy26-][A-Za-z0-9_-]{10}[AQgw]$`)

// IsID reports whether s has the form of a task or group id.
func IsID(s string) bool { return len(s) == idLength && idPattern.MatchString(s) }
