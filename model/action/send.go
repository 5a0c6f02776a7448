package action

import (
	"context"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
	"taskdeck/model/intree"
)

const (
	// settleTime is how long a request whose reply was lost may still arrive.
	settleTime = 30 * time.Second
	// A call is tried at most maxSends times, of which maxLost may lose their reply.
	maxSends = 8
	maxLost  = 3
)

// Call is one changing request.
type Call struct {
	Verb model.Verb
	// Task is empty in a call on a group.
	Task  model.TaskID
	Group model.GroupID
	// Runs is how many runs the task had when it was last read.
	Runs     int
	Priority model.Priority
	// A retrigger creates Copy from Definition, less the dependencies that have Expired.
	Copy       model.TaskID
	Definition model.Definition
	Expired    []model.TaskID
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

type reply struct {
	job    *job
	status model.Status
	err    error
	// left and took time the call, by the local clock.
	left time.Time
	took time.Duration
}

func (e *executor) callOf(j *job) Call {
	if j.Route == ByHook {
		return e.triggerOf(j)
	}
	call := Call{Verb: e.plan.Verb, Task: j.Task.ID, Group: j.Task.GroupID, Runs: len(e.graph.Task(j.Task.ID).Runs), Priority: e.plan.Priority}
	if e.plan.Verb == model.Retrigger {
		call.Copy, call.Definition = j.Copies[j.Made], e.plan.Definitions[j.Task.ID]
		call.Expired = slices.DeleteFunc(slices.Clone(j.Task.Dependencies), func(id model.TaskID) bool { return !e.gone[id] })
		for _, id := range j.Task.Dependencies {
			if dependency := e.lookUp(id); dependency != nil && id != j.Task.ID && (call.Latest.IsZero() || dependency.Expires.Before(call.Latest)) {
				call.Latest = dependency.Expires
			}
		}
	}
	return call
}

// intend puts calls on record, and reports whether they may be sent.
func (e *executor) intend(calls ...Call) bool {
	e.listed = nil
	return e.journalled(e.Recorder.Intend(calls))
}

// withdraw records that intended calls have had no effect, and will have none.
func (e *executor) withdraw(calls ...Call) { e.journalled(e.Recorder.Withdraw(calls)) }

// journalled stops the operation if the journal failed, since nothing may happen unrecorded.
func (e *executor) journalled(err error) bool {
	if err != nil {
		e.op.stop(err)
	}
	return err == nil
}

func (e *executor) send(ctx context.Context, j *job) {
	e.setPhase(j, flying)
	j.sends++
	e.flying++
	call := e.callOf(j)
	go func() {
		r := reply{job: j, left: time.Now()}
		// Stopping must not cut a call off: its effect would then be unknown.
		r.err = fan.Safely(func() (err error) {
			r.status, err = e.Sender.Send(context.WithoutCancel(ctx), call)
			return err
		})
		r.took = time.Since(r.left)
		e.replies <- r
	}()
}

// refusals are the queue's answers that end a job, by what they mean for it.
var refusals = map[model.FaultKind]struct {
	outcome Outcome
	reason  Reason
}{
	model.MissingScopes: {Denied, MissingScopes}, model.NotFound: {Failed, NotFound},
	model.DeadlinePassed: {Skipped, PastDeadline}, model.TooManyRuns: {Skipped, RunLimit}, model.GroupSealed: {Skipped, Sealed},
	model.Overtaken: {Skipped, Changed},
}

func (e *executor) receive(r reply) {
	e.flying--
	e.throttle.note(r)
	j := r.job
	if j.Route == ByHook {
		if !e.triggered(j, r.status.ID, r.err) {
			e.retry(e.callOf(j), r.err, j)
		}
		return
	}
	if r.err == nil {
		e.succeed(j, r.status)
		return
	}
	fault := model.AsFault(r.err)
	switch refusal, known := refusals[fault.Kind]; {
	case fault.Delivery == model.MaybeDelivered || fault.Kind == model.AlreadyExists:
		e.settleLater(j, &fault)
		if fault.RetryAfter > 0 {
			e.backOff(r.err, 0)
		}
	case fault.Kind == model.BadCredentials:
		e.retry(e.callOf(j), r.err, j)
	case known && refusal.outcome == Skipped:
		e.end(j, Skipped, refusal.reason, "")
	case known:
		e.end(j, refusal.outcome, refusal.reason, fault.Cause)
	case !model.IsOutage(r.err):
		e.end(j, Failed, Refused, fault.Cause)
	case j.sends >= maxSends:
		e.end(j, Failed, Unavailable, fault.Cause)
	default:
		e.retry(e.callOf(j), r.err, j)
	}
}

// retry takes back a call that is known to have had no effect. Its jobs go again
// after a pause or, if the credentials were refused, when they are resumed.
func (e *executor) retry(call Call, err error, jobs ...*job) {
	if model.IsFault(err, model.BadCredentials) {
		e.op.stop(err)
	}
	e.withdraw(call)
	e.backOff(err, jobs[0].sends)
	for _, j := range jobs {
		e.enqueue(j)
	}
}

func (e *executor) succeed(j *job, status model.Status) {
	if e.plan.Verb == model.Retrigger {
		e.copied(j, status)
		return
	}
	e.observe(status)
	// The queue answers a call that did nothing as it does one that worked.
	if e.plan.tookEffect(&j.Task.Status, &status) {
		e.end(j, Done, "", "")
	} else {
		e.end(j, Skipped, Changed, "")
	}
}

// copied counts one copy of a task, and goes on to the next.
func (e *executor) copied(j *job, status model.Status) {
	created := *j.Task
	created.Status, created.Created = status, e.Queue.Now()
	created.Dependencies = slices.Clone(created.Dependencies)
	if i := slices.Index(created.Dependencies, j.Task.ID); i >= 0 {
		created.Dependencies[i] = status.ID
	}
	e.Created(&created)
	e.revise(j, func(step *Step) { step.Made++ })
	if j.Made == len(j.Copies) {
		e.end(j, Done, "", "")
		return
	}
	j.sends, j.lost = 0, 0
	e.record(j, Waiting, "", "")
	e.journalled(e.Recorder.Note(j.Step))
	e.enqueue(j)
}

// settleLater leaves it to the task to show whether a call took effect. The
// fault is nil when the call was answered, but not for this task.
func (e *executor) settleLater(j *job, fault *model.Fault) {
	e.setPhase(j, settling)
	j.lost, j.lostAt = j.lost+1, time.Now()
	if fault != nil {
		e.record(j, Unknown, NoReply, fault.Cause)
	}
}

// settle lets the task decide what became of each call that lost its reply. A
// call is sent again only if a read begun after settleTime shows no change.
func (e *executor) settle(ctx context.Context) {
	e.polledAt = time.Now()
	jobs := inOrder(e.settling)
	ids := make([]model.TaskID, len(jobs))
	for i, j := range jobs {
		if ids[i] = j.Task.ID; e.plan.Verb == model.Retrigger {
			ids[i] = j.Copies[j.Made]
		}
	}
	statuses, ok := e.readStatuses(ctx, ids)
	if !ok {
		return
	}
	for i, j := range jobs {
		switch status, exists := statuses[ids[i]]; {
		case exists && (e.plan.Verb == model.Retrigger || e.plan.tookEffect(&j.Task.Status, &status)):
			e.succeed(j, status)
		case e.polledAt.Sub(j.lostAt) <= settleTime:
		case j.lost >= maxLost:
			e.end(j, Unknown, NoReply, j.Detail)
		default:
			e.withdraw(e.callOf(j))
			e.record(j, Waiting, "", "")
			e.enqueue(j)
		}
	}
}
