package sim

import (
	"cmp"
	"errors"
	"math/rand/v2"
	"net/http"
	"time"
)

// This file has the log of calls, and the calls of a simulated other user, which reach that log without a request.

const maxCalls = 250_000

// UnknownClientID is the ClientID of a request to storage or to a live log whose Authorization header is not Hawk.
const UnknownClientID = "(unknown)"

// Call is one request that was sent to the deployment, or one action that a simulated other user took (see OtherClientID).
type Call struct {
	// Method is the API method's name, such as "rerunTask". For a download of an artifact's content, it is "storage" or "liveLog".
	// It is empty if no simulated version of Taskcluster has the route.
	Method string
	// ID is the task, group, role or client id in the URL, if there is one.
	ID string
	// ClientID is the id the request was signed with, whether or not the
	// signature was good. It is empty for an anonymous request.
	ClientID string
	// Status is the HTTP status of the service's reply, even if a fault kept the reply from the caller. It is 0 while there is no reply.
	// The faults Throttled and ErrorBefore reply in the service's place, and their status is recorded.
	Status int
	// Changing reports whether the method is meant to make a change, even if this call was refused. On an unknown route, any non-GET counts.
	Changing bool
	// Changed reports whether this call made a difference to a group, or to a task's definition or runs.
	Changed bool
	// Fault is what went wrong on the way, if anything.
	Fault Fault
	// Time is when the call arrived.
	Time time.Time
	// Applied is when the service carried out or refused the call. It is zero until then, and stays zero if a fault keeps the call from the
	// service.
	Applied time.Time
}

// Calls returns the latest 250,000 calls, in order of arrival.
func (d *Deployment) Calls() []Call {
	d.lockAndCatchUp()
	defer d.mu.Unlock()
	return mapSlice(d.calls, func(c *Call) Call { return *c })
}

func (d *Deployment) logCall(c *Call) {
	if len(d.calls) == maxCalls {
		d.calls = d.calls[1:]
	}
	d.calls = append(d.calls, c)
}

// OtherClientID is the ClientID that Calls reports for the actions of a simulated other user, such as those of Cancel and Faults.Others.
const OtherClientID = "sim/someone-else"

// Cancel cancels a task as someone else. It fails where the queue would refuse.
func (d *Deployment) Cancel(id string) error { return d.lockAndAct(verbCancel, id) }

// Rerun reruns a task as someone else. It fails where the queue would refuse.
func (d *Deployment) Rerun(id string) error { return d.lockAndAct(verbRerun, id) }

// Schedule schedules a task as someone else. It fails where the queue would refuse.
func (d *Deployment) Schedule(id string) error { return d.lockAndAct(verbSchedule, id) }

func (d *Deployment) lockAndAct(v verb, id string) error {
	d.lockAndCatchUp()
	defer d.mu.Unlock()
	return d.actAsOther(v, id)
}

// actAsOther acts on a task without checking scopes, and logs the act as a call by OtherClientID.
func (d *Deployment) actAsOther(v verb, id string) error {
	before := d.queue.changes
	t, err := d.queue.taskByID(id)
	if err == nil {
		err = d.queue.act(v, t)
	}
	call := &Call{
		Method: string(v) + "Task", ID: id, ClientID: OtherClientID, Status: http.StatusOK,
		Changing: true, Changed: d.queue.changes != before, Time: d.now, Applied: d.now,
	}
	if refusal, ok := errors.AsType[*apiError](err); ok {
		call.Status = refusal.code.status
	}
	d.logCall(call)
	return err
}

// actAsOtherAtRandom has someone else act on a task. Half of the time it picks requestedID, the task
// of the request that is about to be answered, because a race on the same task does the most harm.
func (d *Deployment) actAsOtherAtRandom(random *rand.Rand, requestedID string) {
	all := d.queue.allTasks.all()
	if len(all) == 0 {
		return
	}
	t := all[random.IntN(len(all))]
	if random.IntN(2) == 0 {
		t = cmp.Or(d.queue.tasks[requestedID], t)
	}
	v := verbCancel
	if t.State().resolved() {
		v = verbRerun
	} else if t.State() == Unscheduled && random.IntN(2) == 0 {
		v = verbSchedule
	}
	_ = d.actAsOther(v, t.ID) // a refusal is in the log of calls, and there is no caller to tell
	d.fireDueTimers()
}
