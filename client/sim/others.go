package sim

import (
	"cmp"
	"errors"
	"math/rand/v2"
	"net/http"
)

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
