package action

import (
	"cmp"
	"context"
	"errors"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
	"taskdeck/model/intree"
)

// maxSends is the most times that one call is tried.
const maxSends = 8

// ErrHookScopes marks a failure in which the hook, and not the user, lacked scopes.
var ErrHookScopes = errors.New("the hook's scopes are short")

// ErrDeclined marks the reply of a hook that made no task.
var ErrDeclined = errors.New("declined")

// Call is one changing request.
type Call struct {
	Verb model.Verb
	// Task is empty in a call on a group. A trigger that covers several tasks sets Tasks instead.
	Task  model.TaskID
	Tasks []model.TaskID
	Group model.GroupID
	// Runs is how many runs the task had when it was last read.
	Runs       int
	Parameters Parameters
	Priority   model.Priority
	// Copy is the id of the task to create from Definition. The new task leaves out the Expired dependencies, which no longer exist.
	Copy       model.TaskID
	Definition model.Definition
	Expired    []model.TaskID
	// DependencyCopies maps a dependency to its copy, if the same plan makes one. The new task then depends on the copy instead.
	DependencyCopies map[model.TaskID]model.TaskID
	// Created, if it is set, is the copy's creation time.
	Created time.Time
	// Latest is the latest deadline that the queue accepts for the copy: the earliest expiry of its dependencies.
	Latest time.Time
	// If Hook is set, the call triggers it with the Payload, and the reply has the id of the action task.
	// Without a hook, a Payload is the whole definition of the task to create.
	Hook    intree.Hook
	Payload []byte
}

// Sender makes one changing call, once. Its error is a model.Fault, which says whether the call may have arrived.
type Sender interface {
	Send(ctx context.Context, call Call) (model.Status, error)
}

// callOf builds the call that a job sends next.
func (w *work) callOf(j *job) Call {
	call := Call{Verb: w.plan.Verb, Task: j.Task.ID, Group: j.Task.GroupID, Runs: len(w.graph.Task(j.Task.ID).Runs), Parameters: w.plan.Parameters}
	if j.Route != ByHook {
		w.plan.verb().completeCall(w, j, &call)
		return call
	}
	if j.coveredByGroupCall() {
		call.Verb, call.Task = model.CancelGroup, ""
	}
	call.Hook = j.Offered.Hook
	// The plan has checked the template and the input. The sender refuses a call without a payload.
	call.Payload, _ = w.plan.Payload(j.Step)
	return call
}

// sendOnce sends a call and waits for the reply, even if the operation is stopped, as the effect would otherwise be unknown.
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

// retry records that a call had no effect, and queues its jobs to be sent again after a pause.
// If the credentials were refused, it stops the operation, and the jobs wait for a resume.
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

// takeStatus handles the reply to a job's call, or a later status that shows the call's effect. The job ends unless it has more copies to create.
func (w *work) takeStatus(j *job, status model.Status) {
	if w.plan.verb().MakesNewTasks {
		w.takeCopy(j, status)
		return
	}
	w.observe(status)
	// The queue also reports success for a call that changed nothing, so the status has to show the effect.
	if w.plan.tookEffect(&j.Task.Status, &status) {
		w.end(j, Done, "", "")
	} else {
		w.end(j, Skipped, Changed, "")
	}
}

// takeCopy records a copy that the queue has created. It ends the job, or queues the job to create its next copy.
func (w *work) takeCopy(j *job, status model.Status) {
	created := w.newTaskOf(j, status)
	w.graph.Add(created)
	w.options.Created(created)
	w.updateStep(j, func(step *Step) {
		step.Made++
		if created.GroupID != step.Task.GroupID {
			step.NewGroup = created.GroupID
		}
	})
	if j.Made == len(j.Copies) {
		w.end(j, Done, "", "")
		return
	}
	j.sends, j.unconfirmedCalls = 0, 0
	w.recordOutcome(j, Waiting, "", "")
	w.enqueue(j)
}

// newTaskOf describes the task that a job has just created, which saves reading its definition back.
func (w *work) newTaskOf(j *job, status model.Status) *model.Task {
	created := *j.Task
	if w.plan.draft != nil {
		created = w.plan.draft.Task
	}
	created.Status = status
	created.Created = cmp.Or(j.copiesCreatedAt, w.options.Queue.Now())
	created.Replaced = false
	copyOf := w.dependencyCopies(j)
	// A task that waits for approval depends on itself. Its copy must likewise depend on itself, and not on the original.
	if w.plan.draft == nil {
		copyOf[j.Task.ID] = status.ID
	}
	created.Dependencies = lists.Map(created.Dependencies, func(id model.TaskID) model.TaskID { return cmp.Or(copyOf[id], id) })
	return &created
}

// endIfRefused ends a job whose call was refused for good or tried too often, and reports whether it did. Bad credentials never end a job.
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
