package journal

import (
	"fmt"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
)

// State is how far an operation has come.
type State string

// The states.
const (
	StateRunning    State = "running"
	StateUnfinished State = "unfinished"
	StateFinished   State = "finished"
	StateAbandoned  State = "abandoned"
)

// Operation is the state of one confirmed change, as its journal's records give it when they are replayed in order.
type Operation struct {
	Header
	// Time is when the operation began.
	Time time.Time
	// ClientIDs are the clients that began, resumed or abandoned the operation, each once, earliest first.
	ClientIDs []string
	State     State
	Steps     []*action.Step
	Sweep     *action.Sweep
	Sealed    []model.GroupID
	// MaybeSealed are the groups whose seal call may have been sent, and has no result on record.
	MaybeSealed []model.GroupID
	// Detail says why the last run ended early, if it is known.
	Detail string
	// Torn is true if the journal's last line is incomplete. The replay ignores that line.
	Torn bool

	// recordCount is the number of records that were read, to tell whether another process has added any.
	recordCount int
	byID        map[model.TaskID]*action.Step
	// lastIntent is the latest time at which a call was recorded.
	lastIntent time.Time
}

// Ended reports whether the operation is finished or abandoned.
func (op *Operation) Ended() bool { return op.State == StateFinished || op.State == StateAbandoned }

// Report describes the operation as the executor would.
func (op *Operation) Report() action.Report {
	return action.Report{ID: string(op.ID), Verb: op.Verb, Steps: op.Steps, Sweep: op.Sweep, Sealed: op.Sealed, Running: op.State == StateRunning}
}

// CheckResumable returns an error if the operation can be neither resumed nor abandoned.
func (op *Operation) CheckResumable() error { return checkResumable(op.ID, op.State) }

func checkResumable(id ID, state State) error {
	switch state {
	case StateUnfinished:
		return nil
	case StateRunning:
		return fmt.Errorf("operation %s %w", id, ErrHeld)
	default:
		return fmt.Errorf("operation %s is %s already", id, state)
	}
}

// Load replays one operation. now is the current time: no recorded call is taken to have been sent later than that.
func Load(store Store, id ID, now time.Time) (*Operation, error) {
	contents, err := store.Read(id)
	if err != nil {
		return nil, err
	}
	if len(contents.Records) == 0 || contents.Records[0].Kind != Begun {
		return nil, model.Faultf(model.NotFound, "the journal of operation %s has no beginning", id)
	}
	first := contents.Records[0]
	op := &Operation{Header: first.Header, Time: first.Time, State: StateUnfinished, Torn: contents.Torn, recordCount: len(contents.Records)}
	op.byID = map[model.TaskID]*action.Step{}
	for _, record := range contents.Records {
		op.apply(record, now)
	}
	if contents.Held && !op.Ended() {
		op.State = StateRunning
	}
	for _, step := range op.Steps {
		op.setOpenOutcome(step)
	}
	return op, nil
}

func (op *Operation) apply(record Record, now time.Time) {
	if record.Kind != Intended && record.Kind != Withdrawn && record.ClientID != "" && !slices.Contains(op.ClientIDs, record.ClientID) {
		op.ClientIDs = append(op.ClientIDs, record.ClientID)
	}
	switch record.Kind {
	case Begun, Arrived:
		for _, step := range record.Steps {
			if op.byID[step.Task.ID] == nil {
				op.byID[step.Task.ID] = step
				op.Steps = append(op.Steps, step)
			}
		}
	case Intended:
		if record.Time.After(op.lastIntent) {
			op.lastIntent = record.Time
		}
		sentBy := record.Time.Add(action.LeavesWithin)
		if now.Before(sentBy) {
			sentBy = now
		}
		op.setUnsettled(record.Call, sentBy)
		if record.Call.Verb == model.SealGroup {
			op.MaybeSealed = append(op.MaybeSealed, record.Call.Group)
		}
	case Withdrawn:
		op.setUnsettled(record.Call, time.Time{})
		// The record withdraws only one seal call. An earlier call for the same group may still have arrived.
		if i := slices.Index(op.MaybeSealed, record.Call.Group); i >= 0 && record.Call.Verb == model.SealGroup {
			op.MaybeSealed = slices.Delete(op.MaybeSealed, i, i+1)
		}
	case Noted:
		for _, noted := range record.Steps {
			op.applyOutcome(noted)
		}
	case GroupSealed:
		op.MaybeSealed = slices.DeleteFunc(op.MaybeSealed, func(id model.GroupID) bool { return id == record.Call.Group })
		if !slices.Contains(op.Sealed, record.Call.Group) {
			op.Sealed = append(op.Sealed, record.Call.Group)
		}
	case Resumed:
		op.Detail, op.Sweep = "", nil
	case Paused:
		op.Detail, op.Sweep = record.Detail, record.Sweep
	case Finished:
		op.State, op.Sweep = StateFinished, record.Sweep
	case Abandoned:
		op.State = StateAbandoned
	}
}

// setUnsettled marks a call's steps as having an unknown result. sentBy is the latest that the call may have been sent; zero clears the mark.
func (op *Operation) setUnsettled(call action.Call, sentBy time.Time) {
	for _, id := range append([]model.TaskID{call.Task}, call.Tasks...) {
		if step := op.byID[id]; step != nil {
			step.Unsettled = sentBy
		}
	}
	if call.Verb == model.CancelGroup {
		for _, step := range op.Steps {
			if step.Task.GroupID == call.Group && step.Open() {
				step.Unsettled = sentBy
			}
		}
	}
}

// applyOutcome copies a recorded outcome to the operation's step for the same task.
func (op *Operation) applyOutcome(noted *action.Step) {
	step := op.byID[noted.Task.ID]
	if step == nil {
		return
	}
	queueMadeCopy := noted.Made > step.Made && step.Route != action.ByHook
	if !noted.Open() || noted.ActionTask != "" || queueMadeCopy {
		step.Unsettled = time.Time{}
	}
	if step.Route == action.ByGroup && noted.Route == action.ByQueue {
		step.Route, step.Needs = noted.Route, nil
	}
	if step.Route == action.ByHook {
		step.ActionTask, step.Copies = noted.ActionTask, noted.Copies
	}
	step.Outcome, step.Reason, step.Detail = noted.Outcome, noted.Reason, noted.Detail
	step.NewGroup = noted.NewGroup
	step.Made = min(noted.Made, len(step.Copies))
	step.Access, step.SatisfiedBy, step.Missing = noted.Access, noted.SatisfiedBy, noted.Missing
}

// setOpenOutcome gives an unfinished step a provisional outcome, such as Waiting or Unknown.
func (op *Operation) setOpenOutcome(step *action.Step) {
	switch {
	case !step.Open():
	case step.ActionTask != "":
		step.Outcome, step.Reason = action.Requested, ""
	case !step.Unsettled.IsZero():
		step.Outcome, step.Reason = action.Unknown, action.NoReply
	case op.State == StateAbandoned:
		step.Outcome, step.Reason = action.Skipped, action.Abandoned
	case len(step.Awaits) > 0:
		step.Outcome, step.Reason = action.Waiting, action.Dependency
	case op.State == StateRunning:
		step.Outcome, step.Reason = action.Waiting, ""
	default:
		step.Outcome, step.Reason = action.Waiting, action.Stopped
	}
}
