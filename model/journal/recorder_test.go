package journal_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/journal"
)

// fakeQueueAndDisk accepts every rerun, and fails the journal's write number failAt, counting from 1.
type fakeQueueAndDisk struct {
	journal.Store
	failAt, writes int
	synced         chan model.TaskID
	sent           []model.TaskID
	ended          bool
}

func (r *fakeQueueAndDisk) Create(journal.Record) (journal.Log, error) { return r, nil }
func (r *fakeQueueAndDisk) Close(ended bool) error                     { r.ended = ended; return nil }
func (r *fakeQueueAndDisk) Now() time.Time                             { return time.Now() }

func (r *fakeQueueAndDisk) Append(durable bool, records ...journal.Record) error {
	if r.writes++; r.writes == r.failAt {
		return errors.New("no space left on device")
	}
	for _, record := range records {
		if durable && record.Kind == journal.Intended {
			r.synced <- record.Call.Task
		}
	}
	return nil
}

func status(id model.TaskID, runs ...model.Run) model.Status {
	return model.Status{ID: id, Deadline: time.Now().Add(time.Hour), Runs: append([]model.Run{{State: model.Failed}}, runs...)}
}

func (r *fakeQueueAndDisk) Statuses(_ context.Context, ids []model.TaskID) (statuses []model.Status, _ error) {
	for _, id := range ids {
		statuses = append(statuses, status(id))
	}
	return statuses, nil
}

func (r *fakeQueueAndDisk) Send(_ context.Context, call action.Call) (model.Status, error) {
	if len(r.synced) == 0 || <-r.synced != call.Task {
		r.sent = append(r.sent, "unrecorded")
	}
	r.sent = append(r.sent, call.Task)
	time.Sleep(time.Second)
	return status(call.Task, model.Run{State: model.Pending, ReasonCreated: model.RunRerun}), nil
}

func TestNothingIsSentOnceAWriteHasFailed(t *testing.T) {
	// The writes are the intents of a and b, the outcome of a, the intent of c, and so on.
	for failAt, want := range map[int][]model.TaskID{1: nil, 2: {"a"}, 3: {"a"}, 4: {"a", "b"}, 7: {"a", "b", "c"}} {
		synctest.Test(t, func(t *testing.T) {
			r := &fakeQueueAndDisk{failAt: failAt, synced: make(chan model.TaskID, 3)}
			selection := action.Selection{Verb: model.Rerun, Graph: model.NewGraph(3), Now: time.Now()}
			for _, id := range []model.TaskID{"a", "b", "c"} {
				task := &model.Task{Status: status(id)}
				selection.Graph.Add(task)
				selection.Targets = append(selection.Targets, action.Target{Task: task})
			}
			plan := action.NewPlan(selection, nil)
			recorder, err := journal.Begin(r, journal.Author{Now: time.Now}, journal.Header{}, plan.Steps)
			if err != nil {
				t.Fatal(err)
			}
			op := action.Start(t.Context(), plan, action.Options{
				Queue: r, Sender: r, Recorder: recorder, Concurrency: 1, Observe: func(...model.Status) {}, Changed: func() {},
			})
			<-op.Done()
			if err := op.Report().Err; err == nil || !strings.Contains(err.Error(), "no space") || !slices.Equal(r.sent, want) || r.ended || r.writes != failAt {
				t.Errorf("write %d fails: %v; sent %q in %d writes, ended %v", failAt, err, r.sent, r.writes, r.ended)
			}
		})
	}
}
