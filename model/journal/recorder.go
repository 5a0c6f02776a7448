package journal

import (
	"cmp"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/internal/lists"
)

// Names for the arguments of Log.Append and Log.Close.
const (
	durable         = true
	buffered        = false
	stillUnfinished = false
)

// Recorder writes one run of an operation to its journal.
type Recorder struct {
	log    Log
	author Author
	// err is the first failure to write. Nothing is written after it, since records after a gap would be replayed wrongly.
	err error
}

// Author is the client that runs an operation, and the clock that dates its records.
type Author struct {
	ClientID string
	Now      func() time.Time
}

// Begin creates the journal of a confirmed plan.
func Begin(store Store, by Author, header Header, steps []*action.Step) (*Recorder, error) {
	log, err := store.Create(Record{Kind: Begun, Time: by.Now(), ClientID: by.ClientID, Header: header, Steps: steps})
	if err != nil {
		return nil, writeFailure(err)
	}
	return &Recorder{log: log, author: by}, nil
}

// Resume locks the journal of a loaded operation, and records the steps that are new or have progressed since the journal was written.
// It fails if anyone has added to the journal since the operation was loaded.
func Resume(store Store, by Author, op *Operation, steps []*action.Step) (*Recorder, error) {
	r, err := lockUnchanged(store, by, op)
	if err != nil {
		return nil, err
	}
	records := []Record{{Kind: Resumed, ClientID: by.ClientID}}
	var arrivals []*action.Step
	for _, step := range steps {
		switch before := op.byID[step.Task.ID]; {
		case before == nil:
			arrivals = append(arrivals, step)
		case before.Open() && !step.Open() || step.Made != before.Made:
			records = append(records, Record{Kind: Noted, Steps: []*action.Step{step}})
		}
	}
	if len(arrivals) > 0 {
		records = append(records, Record{Kind: Arrived, Steps: arrivals})
	}
	if err := r.append(durable, records...); err != nil {
		return nil, cmp.Or(err, r.log.Close(stillUnfinished))
	}
	return r, nil
}

// Abandon gives an unfinished operation up. Nothing is sent, and nothing undone.
func Abandon(store Store, by Author, op *Operation) error {
	r, err := lockUnchanged(store, by, op)
	if err != nil {
		return err
	}
	err = r.append(durable, Record{Kind: Abandoned, ClientID: by.ClientID})
	ended := err == nil
	return cmp.Or(err, r.log.Close(ended))
}

// lockUnchanged locks the journal of an unfinished operation, and checks that nobody has added to it since it was loaded.
func lockUnchanged(store Store, by Author, op *Operation) (*Recorder, error) {
	if err := op.CheckResumable(); err != nil {
		return nil, err
	}
	log, contents, err := store.Take(op.ID)
	if err != nil {
		return nil, err
	}
	if len(contents.Records) != op.recordCount {
		return nil, cmp.Or(log.Close(stillUnfinished), changedSinceRead(op.ID))
	}
	return &Recorder{log: log, author: by}, nil
}

func changedSinceRead(id ID) error {
	return model.Faultf(model.OtherFault, "operation %s has moved on since it was read, so nothing was sent", id).
		Advise("Another taskdeck has worked on it. Look at it again.")
}

func writeFailure(err error) error {
	return model.Faultf(model.OtherFault, "the journal cannot be written (%v)", err).
		Advise("Nothing is sent without a record. Make room, or point XDG_STATE_HOME at a writable directory.")
}

func (r *Recorder) append(flush bool, records ...Record) error {
	if r.err != nil {
		return r.err
	}
	now := r.author.Now()
	for i := range records {
		records[i].Time = now
	}
	if err := r.log.Append(flush, records...); err != nil {
		r.err = writeFailure(err)
	}
	return r.err
}

func (r *Recorder) recordsOf(kind Kind, calls []action.Call) []Record {
	return lists.Map(calls, func(call action.Call) Record { return Record{Kind: kind, Call: call, ClientID: r.author.ClientID} })
}

// Intend records calls that are about to be sent. It returns only when they are on disk.
func (r *Recorder) Intend(calls []action.Call) error {
	return r.append(durable, r.recordsOf(Intended, calls)...)
}

// Withdraw records that calls announced by Intend had no effect. If a power cut loses the record, a resume checks those calls again.
func (r *Recorder) Withdraw(calls []action.Call) error {
	return r.append(buffered, r.recordsOf(Withdrawn, calls)...)
}

// Note records an outcome. If a power cut loses the record, a resume finds the outcome in the task's status.
func (r *Recorder) Note(step *action.Step) error {
	return r.append(buffered, Record{Kind: Noted, Steps: []*action.Step{step}})
}

// Adopt records the steps for tasks that arrived in a group while the whole group was being cancelled. The next Intend flushes them to disk.
func (r *Recorder) Adopt(steps []*action.Step) error {
	return r.append(buffered, Record{Kind: Arrived, Steps: steps})
}

// Sealed records that a group has been sealed.
func (r *Recorder) Sealed(id model.GroupID) error {
	return r.append(buffered, Record{Kind: GroupSealed, Call: action.Call{Verb: model.SealGroup, Group: id}})
}

// Close records how the run ended, and releases the journal's lock.
func (r *Recorder) Close(report action.Report) error {
	record := Record{Kind: Paused, Sweep: report.Sweep}
	if report.Finished() {
		record.Kind = Finished
	} else if report.Err != nil {
		record.Detail = report.Err.Error()
	}
	err := r.append(durable, record)
	ended := err == nil && report.Finished()
	return cmp.Or(err, r.log.Close(ended))
}
