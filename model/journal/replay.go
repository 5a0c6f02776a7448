package journal

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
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

// Operation is a journal, replayed.
type Operation struct {
	Header
	Time time.Time
	// ClientIDs are all who began, resumed or abandoned it, in that order.
	ClientIDs []string
	State     State
	Steps     []*action.Step
	Sweep     *action.Sweep
	Sealed    []model.GroupID
	// MaybeSealed are the groups whose seal call may have been sent, and has no result on record.
	MaybeSealed []model.GroupID
	// Detail says why the last run ended early, if it is known.
	Detail string
	// Torn is true if the journal's last line was cut off, and left out.
	Torn bool

	// records is the number of records that were read, to tell whether another process has added any.
	records int
	byID    map[model.TaskID]*action.Step
}

// Ended reports whether the operation is finished or abandoned.
func (op *Operation) Ended() bool { return op.State == StateFinished || op.State == StateAbandoned }

// Report describes the operation as the executor would.
func (op *Operation) Report() action.Report {
	return action.Report{ID: string(op.ID), Verb: op.Verb, Steps: op.Steps, Sweep: op.Sweep, Sealed: op.Sealed, Running: op.State == StateRunning}
}

// CheckResumable says why the operation can be neither resumed nor abandoned, if so.
func (op *Operation) CheckResumable() error {
	switch op.State {
	case StateUnfinished:
		return nil
	case StateRunning:
		return fmt.Errorf("operation %s %w", op.ID, ErrHeld)
	default:
		return fmt.Errorf("operation %s is %s already", op.ID, op.State)
	}
}

// Load replays one operation. No call on record is taken to have been sent later than now.
func Load(store Store, id ID, now time.Time) (*Operation, error) {
	contents, err := store.Read(id)
	if err != nil {
		return nil, err
	}
	if len(contents.Records) == 0 || contents.Records[0].Kind != Begun {
		return nil, model.Faultf(model.NotFound, "the journal of operation %s has no beginning", id)
	}
	first := contents.Records[0]
	op := &Operation{Header: first.Header, Time: first.Time, State: StateUnfinished, Torn: contents.Torn, records: len(contents.Records)}
	op.byID = map[model.TaskID]*action.Step{}
	for _, record := range contents.Records {
		op.apply(record, now)
	}
	if contents.Held && !op.Ended() {
		op.State = StateRunning
	}
	for _, step := range op.Steps {
		op.conclude(step)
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
			op.note(noted)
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

// setUnsettled sets Unsettled in the steps that a call is for. The zero time means that the call had no effect.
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

// note copies an outcome record into its step.
func (op *Operation) note(noted *action.Step) {
	step := op.byID[noted.Task.ID]
	if step == nil {
		return
	}
	if !noted.Open() || noted.ActionTask != "" || noted.Made > step.Made && step.Route != action.ByHook {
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

// conclude gives an open step the outcome that shows how far it has come.
func (op *Operation) conclude(step *action.Step) {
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

// Query selects operations.
type Query struct {
	// RootURL, if it is set, keeps only the operations on that deployment.
	RootURL model.RootURL
	// Unfinished keeps only the operations that wait to be resumed. With Running, it also keeps running operations.
	Unfinished, Running bool
	// Limit, if it is set, keeps only that many of the newest operations. Unfinished operations are never left out.
	Limit int
}

func (q Query) keeps(op *Operation) bool {
	inState := !q.Unfinished || op.State == StateUnfinished || q.Running && op.State == StateRunning
	return inState && (q.RootURL == "" || op.RootURL == q.RootURL)
}

// List replays operations, newest first. A journal that cannot be read
// is reported among the problems, and the others are still listed.
func List(store Store, q Query, now time.Time) (operations []*Operation, problems []error) {
	const onlyUnfinished = true
	ids, err := store.IDs(q.Unfinished)
	open, errOpen := store.IDs(onlyUnfinished)
	if err = cmp.Or(err, errOpen); err != nil {
		return nil, []error{err}
	}
	for _, id := range slices.Backward(ids) {
		if q.Limit > 0 && len(operations) >= q.Limit && !slices.Contains(open, id) {
			continue
		}
		switch op, err := Load(store, id, now); {
		case model.IsFault(err, model.NotFound):
			// The process ended before the plan was on disk, so nothing was sent.
		case err != nil:
			problems = append(problems, err)
		case q.keeps(op):
			operations = append(operations, op)
		}
	}
	slices.SortStableFunc(operations, func(a, b *Operation) int { return b.Time.Compare(a.Time) })
	return operations, problems
}

// Find loads the operation with the typed id, or the only operation whose id ends with the typed text.
func Find(store Store, typed string, now time.Time) (*Operation, error) {
	const onlyUnfinished = false
	ids, err := store.IDs(onlyUnfinished)
	if err != nil {
		return nil, err
	}
	typed = strings.TrimSpace(typed)
	ids = slices.DeleteFunc(ids, func(id ID) bool { return string(id) != typed && !strings.HasSuffix(string(id), "-"+typed) })
	switch len(ids) {
	case 0:
		return nil, model.Faultf(model.NotFound, "the journal has no operation %q", model.Abridge(typed)).Advise("taskdeck journal lists them.")
	case 1:
		return Load(store, ids[0], now)
	default:
		return nil, model.Faultf(model.BadUsage, "%d operations end in %q", len(ids), typed).Advise("Give the whole id.")
	}
}
