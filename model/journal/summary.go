package journal

import (
	"iter"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/internal/lists"
)

// Summary is what a list shows of an operation. It is far cheaper to read than the operation, which has a step for every task.
type Summary struct {
	// Header.Rule, which selects the tasks for a cancel of whole groups, is always nil here, since its list of tasks can be very long.
	Header
	// Time, ClientIDs, State, Detail and Torn are those of the Operation.
	Time      time.Time
	ClientIDs []string
	State     State
	Detail    string
	Torn      bool

	// Groups are the groups of the steps' tasks. Sealed are the groups that the operation has sealed.
	Groups, Sealed []model.GroupID
	// Counts has the number of steps with each outcome, and Made the number of tasks that the steps have created.
	Counts map[action.Outcome]int
	Made   int
	// ByHook is true if any step goes through a hook. HookAction names the in-tree action of the first such step.
	ByHook     bool
	HookAction string
	// InFlight are the tasks with no final outcome whose call may have been sent. LastIntent is when the latest call was recorded, before sending.
	InFlight   []model.TaskID
	LastIntent time.Time
	// Records is the number of records in the journal.
	Records int

	// replayed is the whole operation, or nil. It is always set for a running operation, which has no summary on disk.
	replayed *Operation
}

// Tasks are the tasks of an operation's steps.
type Tasks struct {
	// Open are those whose outcome is yet to be decided, and Closed are the others.
	Open, Closed iter.Seq[model.TaskID]
}

// Any reports whether any of the tasks matches.
func (t Tasks) Any(matches func(model.TaskID) bool) bool {
	for _, ids := range []iter.Seq[model.TaskID]{t.Open, t.Closed} {
		for id := range ids {
			if matches(id) {
				return true
			}
		}
	}
	return false
}

// summaryKeeper is a Store that can give an operation's Summary and Tasks without replaying its journal.
// The results must be the same as a replay would give at that moment.
type summaryKeeper interface {
	ReadSummary(ID) (*Summary, error)
	ReadTasks(ID) (Tasks, error)
}

// Summary sums the operation up.
func (op *Operation) Summary() *Summary {
	s := &Summary{
		Header: op.Header, Sealed: op.Sealed, Time: op.Time, ClientIDs: op.ClientIDs, State: op.State, Detail: op.Detail, Torn: op.Torn,
		Counts: action.Tally(op.Steps), LastIntent: op.lastIntent, Records: op.recordCount,
	}
	s.Rule = nil
	s.Groups = lists.Distinct(lists.Map(op.Steps, func(step *action.Step) model.GroupID { return step.Task.GroupID }))
	for _, step := range op.Steps {
		s.Made += step.Made
		if step.Offered != nil && !s.ByHook {
			s.ByHook, s.HookAction = true, step.Offered.Name
		}
		if step.Open() && (step.ActionTask != "" || !step.Unsettled.IsZero()) {
			s.InFlight = append(s.InFlight, step.Task.ID)
		}
	}
	if op.State == StateRunning {
		s.replayed = op
	}
	return s
}

// Tasks lists the tasks of the operation's steps.
func (op *Operation) Tasks() Tasks {
	var open, closed []model.TaskID
	for _, step := range op.Steps {
		if step.Open() {
			open = append(open, step.Task.ID)
		} else {
			closed = append(closed, step.Task.ID)
		}
	}
	return Tasks{slices.Values(open), slices.Values(closed)}
}

// Load returns the whole operation. It reads the journal only if the summary does not hold the operation already.
func (s *Summary) Load(store Store, now time.Time) (*Operation, error) {
	if s.replayed != nil {
		return s.replayed, nil
	}
	return Load(store, s.ID, now)
}

// LoadUnchanged is Load for acting on what the summary showed. It fails if Load finds records that were added after the summary was made.
func (s *Summary) LoadUnchanged(store Store, now time.Time) (*Operation, error) {
	op, err := s.Load(store, now)
	if err == nil && op.recordCount != s.Records {
		return nil, changedSinceRead(s.ID)
	}
	return op, err
}

// Tasks reads which tasks the operation has steps for.
func (s *Summary) Tasks(store Store) (Tasks, error) {
	if keeper, ok := store.(summaryKeeper); ok && s.replayed == nil {
		return keeper.ReadTasks(s.ID)
	}
	op, err := s.Load(store, time.Now())
	if err != nil {
		return Tasks{}, err
	}
	return op.Tasks(), nil
}

// CheckResumable returns an error if the operation can be neither resumed nor abandoned.
func (s *Summary) CheckResumable() error { return checkResumable(s.ID, s.State) }
