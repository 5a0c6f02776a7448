// Package journal records what each operation intended and what came of it, and replays those records so that an operation can be shown or resumed.
// An operation is one confirmed change to some tasks. A run of an operation is one process's work on it, and a resume starts another run.
package journal

import (
	"errors"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
)

// ID names an operation. Ids sort by the time at which they began.
type ID string

// NewID makes an id from the time and a few random characters.
func NewID(now time.Time, random string) ID { return ID(now.UTC().Format("20060102-150405-") + random) }

// Header is what was confirmed, by whom and where.
type Header struct {
	ID      ID
	Verb    model.Verb
	RootURL model.RootURL
	// Subject names what was acted on, for a person.
	Subject string
	// Note is the user's reason for the operation.
	Note string
	// Named is true if the user chose a single task, not a group or a filter's matches. Fewer guards apply then.
	Named bool
	// Lifted are the guards (reasons to skip a task) that the user overrode.
	Lifted []action.Reason
	// Parameters are the values of the verb's parameters. Times, Priority and Rule.Seal repeat three of them,
	// because journals written by the first release have those fields and no Parameters.
	Parameters action.Parameters
	Times      int
	Priority   model.Priority
	// Route (the queue or a hook) and Concurrency are set only if the user chose them.
	Route       action.Route
	Concurrency int
	// Rule is set for a cancel of whole groups.
	Rule *Rule
}

// Rule says which tasks a cancel of whole groups selects. It also applies to tasks that join the groups after the preview.
type Rule struct {
	Groups   []model.GroupID
	Projects model.ProjectFilter
	Filter   string
	Seal     bool
	// Outside are the tasks that the filter left out at the preview. They are not cancelled, even if they match later.
	Outside []model.TaskID
}

// Kind says what a record holds.
type Kind string

// The kinds of record.
const (
	// Begun starts the first run, and has the Header and the Steps of the confirmed plan. Resumed starts each later run.
	Begun   Kind = "begin"
	Resumed Kind = "resume"
	// Arrived has the Steps of the tasks that a cancel of whole groups found after its preview.
	Arrived Kind = "arrive"
	// Intended has a Call that is about to be sent.
	Intended Kind = "intent"
	// Withdrawn has a Call that was intended, and has had no effect.
	Withdrawn Kind = "withdraw"
	// Noted has one step's outcome in Steps.
	Noted Kind = "outcome"
	// GroupSealed has the Call that sealed a group.
	GroupSealed Kind = "sealed"
	// Paused ends a run that has work left, and Finished a run that has none. Abandoned gives the operation up.
	Paused    Kind = "pause"
	Finished  Kind = "finish"
	Abandoned Kind = "abandon"
)

// Record is one line of an operation's journal. Its Kind says which fields are set.
type Record struct {
	Kind Kind
	Time time.Time
	// ClientID is who acted. It is set in Begun, Resumed, Intended, Withdrawn and Abandoned.
	ClientID string
	Header   Header
	// The task of each step is stored only in part: what identifies it, its state and its number of runs.
	Steps []*action.Step
	Call  action.Call
	// Sweep is what a cancel of whole groups found when it last checked the groups for tasks. Only Paused and Finished records have it.
	Sweep *action.Sweep
	// Detail says why a run ended early.
	Detail string
}

// Log is one operation's journal, locked so that no other process can add to it.
type Log interface {
	// Append writes records in order. With durable, they are on disk when it returns.
	Append(durable bool, records ...Record) error
	// Close releases the lock. ended is true if the operation will never be resumed.
	Close(ended bool) error
}

// Contents are an operation's records as read.
type Contents struct {
	Records []Record
	// Torn is true if the last line was cut off, and left out.
	Torn bool
	// Held is true while a process holds the journal's lock, to carry the operation out.
	Held bool
}

// Store keeps the journals of all deployments.
type Store interface {
	// Create starts a journal, and returns when its first record is on disk.
	Create(begun Record) (Log, error)
	// Take locks an existing journal and reads it. It fails with ErrHeld if the journal is locked already.
	Take(ID) (Log, Contents, error)
	Read(ID) (Contents, error)
	// IDs lists operations, oldest first. If unfinished is true, ended operations may be left out.
	IDs(unfinished bool) ([]ID, error)
}

// ErrHeld means that another process, or this one, is carrying the operation out.
var ErrHeld = errors.New("is being carried out by a running taskdeck")
