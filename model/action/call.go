package action

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
	"taskdeck/model/intree"
)

// maxSends is how often a call is tried at most.
const maxSends = 8

// ErrHookScopes marks a failure for want of the hook's own scopes, not the user's.
var ErrHookScopes = errors.New("the hook's scopes are short")

// ErrDeclined marks the reply of a hook that made no task.
var ErrDeclined = errors.New("declined")

// Call is one changing request.
type Call struct {
	Verb model.Verb
	// Task is empty in a call on a group.
	Task  model.TaskID
	Group model.GroupID
	// Runs is how many runs the task had when it was last read.
	Runs       int
	Parameters Parameters
	Priority   model.Priority
	// A verb that creates tasks makes Copy from Definition, less the dependencies that have Expired.
	Copy       model.TaskID
	Definition model.Definition
	Expired    []model.TaskID
	// Created dates the copy, if it is set.
	Created time.Time
	// Latest is when the first of the other dependencies expires. The queue refuses a deadline after it.
	Latest time.Time
	// A call with a Hook triggers that with the Payload, and its reply is the id of the action task.
	Hook    intree.Hook
	Payload []byte
}

// Sender makes one changing call, once. Its Fault says whether the call may have arrived.
type Sender interface {
	Send(ctx context.Context, call Call) (model.Status, error)
}

func (w *work) callOf(j *job) Call {
	call := Call{Verb: w.plan.Verb, Task: j.Task.ID, Group: j.Task.GroupID, Runs: len(w.graph.Task(j.Task.ID).Runs), Parameters: w.plan.Parameters}
	if j.Route != ByHook {
		w.plan.verb().completeCall(w, j, &call)
		return call
	}
	if j.takenWithGroup() {
		call.Verb, call.Task = model.CancelGroup, ""
	}
	call.Hook = j.Offered.Hook
	// The plan has checked the template and the input. The sender refuses a call without a payload.
	call.Payload, _ = w.plan.Payload(j.Step)
	return call
}

// sendOnce sees a call to its end even if the operation is stopped, as its effect would otherwise be unknown.
func sendOnce(ctx context.Context, sender Sender, call Call) (status model.Status, err error) {
	err = fan.Safely(func() error {
		status, err = sender.Send(context.WithoutCancel(ctx), call)
		return err
	})
	return status, err
}

func mayHaveArrived(err error) bool {
	return err != nil && model.AsFault(err).Delivery == model.MaybeDelivered
}

// retry takes back a call that is known to have had no effect. Its jobs go again
// after a pause or, if the credentials were refused, when they are resumed.
func (w *work) retry(call Call, err error, jobs ...*job) {
	if model.IsFault(err, model.BadCredentials) {
		w.op.stop(err)
	}
	w.recordWithdrawal(call)
	w.backOff(err, time.Duration(jobs[0].sends)*pausePerTry)
	for _, j := range jobs {
		w.enqueue(j)
	}
}

// takeStatus takes the status that a job's call was answered with, or that shows its effect.
func (w *work) takeStatus(j *job, status model.Status) {
	if w.plan.verb().Creates {
		w.countCopy(j, status)
		return
	}
	w.observe(status)
	// The queue answers a call that did nothing as it does one that worked.
	if w.plan.tookEffect(&j.Task.Status, &status) {
		w.end(j, Done, "", "")
	} else {
		w.end(j, Skipped, Changed, "")
	}
}

// countCopy takes in a copy that the queue has created, and goes on to the job's next.
func (w *work) countCopy(j *job, status model.Status) {
	created := *j.Task
	created.Status = status
	created.Created = cmp.Or(j.copiesCreatedAt, w.options.Queue.Now())
	created.Replaced = false
	created.Dependencies = slices.Clone(created.Dependencies)
	// A gate's copy waits on itself.
	if i := slices.Index(created.Dependencies, j.Task.ID); i >= 0 {
		created.Dependencies[i] = status.ID
	}
	w.options.Created(&created)
	w.revise(j, func(step *Step) { step.Made++ })
	if j.Made == len(j.Copies) {
		w.end(j, Done, "", "")
		return
	}
	j.sends, j.unconfirmedCalls = 0, 0
	w.show(j, Waiting, "", "")
	w.stopOnJournalError(w.options.Recorder.Note(j.Step))
	w.enqueue(j)
}

// endIfRefused ends a job whose call had no effect, and reports whether it did. Otherwise the call may be tried again.
func (w *work) endIfRefused(j *job, err error) bool {
	switch fault := model.AsFault(err); {
	case fault.Kind == model.BadCredentials:
		return false
	case fault.Kind == model.MissingScopes:
		w.end(j, Denied, MissingScopes, fault.Cause)
	case !model.IsOutage(err):
		w.end(j, Failed, Refused, fault.Cause)
	case j.sends >= maxSends:
		w.end(j, Failed, Unavailable, fault.Cause)
	default:
		return false
	}
	return true
}
