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
	// MaybeSealed are the groups for which a seal was intended, and not seen to work.
	MaybeSealed []model.GroupID
	// Detail says why the last run ended early, if it is known.
	Detail string
	// Torn is true if the journal's last line was cut off, and left out.
	Torn bool

	// records counts those that were read, to tell whether another process has added any.
	records int
}

// Ended reports whether the operation is finished or abandoned.
func (op *Operation) Ended() bool { return op.State == StateFinished || op.State == StateAbandoned }

// Report gives the operation the form of one that has just run.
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

func (op *Operation) stepsByID() map[model.TaskID]*action.Step {
	steps := make(map[model.TaskID]*action.Step, len(op.Steps))
	for _, step := range op.Steps {
		steps[step.Task.ID] = step
	}
	return steps
}

// Load replays one operation. now bounds when its last calls can have left.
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
	r := replay{op, map[model.TaskID]*action.Step{}, now}
	for _, record := range contents.Records {
		r.apply(record)
	}
	if contents.Held && !op.Ended() {
		op.State = StateRunning
	}
	for _, step := range op.Steps {
		r.conclude(step)
	}
	return op, nil
}

type replay struct {
	op    *Operation
	steps map[model.TaskID]*action.Step
	now   time.Time
}

func (r replay) apply(record Record) {
	op := r.op
	if record.Kind != Intended && record.Kind != Withdrawn && record.ClientID != "" && !slices.Contains(op.ClientIDs, record.ClientID) {
		op.ClientIDs = append(op.ClientIDs, record.ClientID)
	}
	switch record.Kind {
	case Begun, Arrived:
		for _, step := range record.Steps {
			if r.steps[step.Task.ID] == nil {
				r.steps[step.Task.ID] = step
				op.Steps = append(op.Steps, step)
			}
		}
	case Intended:
		leftBy := record.Time.Add(action.LeavesWithin)
		if r.now.Before(leftBy) {
			leftBy = r.now
		}
		r.setUnsettled(record.Call, leftBy)
		if record.Call.Verb == model.SealGroup {
			op.MaybeSealed = append(op.MaybeSealed, record.Call.Group)
		}
	case Withdrawn:
		r.setUnsettled(record.Call, time.Time{})
		// It takes back one seal. An earlier one may still have arrived.
		if i := slices.Index(op.MaybeSealed, record.Call.Group); i >= 0 && record.Call.Verb == model.SealGroup {
			op.MaybeSealed = slices.Delete(op.MaybeSealed, i, i+1)
		}
	case Noted:
		for _, noted := range record.Steps {
			r.note(noted)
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

// setUnsettled marks the steps that a call is for. With the zero time, the call is known to have had no effect.
func (r replay) setUnsettled(call action.Call, leftBy time.Time) {
	if step := r.steps[call.Task]; step != nil {
		step.Unsettled = leftBy
	} else if call.Verb == model.CancelGroup {
		for _, step := range r.op.Steps {
			if step.Task.GroupID == call.Group && step.Open() {
				step.Unsettled = leftBy
			}
		}
	}
}

func (r replay) note(noted *action.Step) {
	step := r.steps[noted.Task.ID]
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
	step.Made = min(noted.Made, len(step.Copies))
	step.Access, step.SatisfiedBy, step.Missing = noted.Access, noted.SatisfiedBy, noted.Missing
}

// conclude says where a step stands that has no outcome on record.
func (r replay) conclude(step *action.Step) {
	switch {
	case !step.Open():
	case step.ActionTask != "":
		step.Outcome, step.Reason = action.Requested, ""
	case !step.Unsettled.IsZero():
		step.Outcome, step.Reason = action.Unknown, action.NoReply
	case r.op.State == StateAbandoned:
		step.Outcome, step.Reason = action.Skipped, action.Abandoned
	case len(step.Awaits) > 0:
		step.Outcome, step.Reason = action.Waiting, action.Dependency
	case r.op.State == StateRunning:
		step.Outcome, step.Reason = action.Waiting, ""
	default:
		step.Outcome, step.Reason = action.Waiting, action.Stopped
	}
}

// Query selects operations.
type Query struct {
	// RootURL keeps those of one deployment, if it is set.
	RootURL model.RootURL
	// Unfinished keeps those that wait to be resumed, and with Running also those under way.
	Unfinished, Running bool
	// Limit keeps the newest, if it is set. Unfinished ones are never left out.
	Limit int
}

func (q Query) keeps(op *Operation) bool {
	inState := !q.Unfinished || op.State == StateUnfinished || q.Running && op.State == StateRunning
	return inState && (q.RootURL == "" || op.RootURL == q.RootURL)
}

// List replays operations, newest first. A journal that cannot be read is left
// untouched and named among the problems, and hides no other.
func List(store Store, q Query, now time.Time) (operations []*Operation, problems []error) {
	ids, err := store.IDs(q.Unfinished)
	open, errOpen := store.IDs(true)
	if err = cmp.Or(err, errOpen); err != nil {
		return nil, []error{err}
	}
	for _, id := range slices.Backward(ids) {
		if q.Limit > 0 && len(operations) >= q.Limit && !slices.Contains(open, id) {
			continue
		}
		switch op, err := Load(store, id, now); {
		case model.IsFault(err, model.NotFound):
			// It was cut off before its plan was on disk, so nothing was sent.
		case err != nil:
			problems = append(problems, err)
		case q.keeps(op):
			operations = append(operations, op)
		}
	}
	slices.SortStableFunc(operations, func(a, b *Operation) int { return b.Time.Compare(a.Time) })
	return operations, problems
}

// Find returns the operation that has this id, or whose id alone ends with it.
func Find(store Store, typed string, now time.Time) (*Operation, error) {
	ids, err := store.IDs(false)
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
