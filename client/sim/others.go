package sim

import (
	"cmp"
	"errors"
	"math/rand/v2"
	"net/http"
)

// OtherClientID is the ClientID in Calls of whatever someone else does.
const OtherClientID = "sim/someone-else"

// Cancel cancels a task as someone else. It fails where the queue would refuse.
func (d *Deployment) Cancel(id string) error { return d.lockAndAct("cancel", d.queue.cancelTask, id) }

// Rerun reruns a task as someone else. It fails where the queue would refuse.
func (d *Deployment) Rerun(id string) error { return d.lockAndAct("rerun", d.queue.rerunTask, id) }

// Schedule schedules a task as someone else. It fails where the queue would refuse.
func (d *Deployment) Schedule(id string) error {
	return d.lockAndAct("schedule", d.queue.scheduleTask, id)
}

func (d *Deployment) lockAndAct(verb string, act func(*storedTask) error, id string) error {
	d.lock()
	defer d.mu.Unlock()
	return d.actAsOther(verb, act, id)
}

func (d *Deployment) actAsOther(verb string, act func(*storedTask) error, id string) error {
	before := d.queue.changes
	t, err := d.queue.taskByID(id)
	if err == nil {
		err = d.queue.checkDeadline(t, verb)
	}
	if err == nil {
		err = act(t)
	}
	call := &Call{
		Method: verb + "Task", ID: id, ClientID: OtherClientID, Status: http.StatusOK,
		Changing: true, Changed: d.queue.changes != before, Time: d.now, Applied: d.now,
	}
	if refusal, ok := errors.AsType[*apiError](err); ok {
		call.Status = refusal.code.status
	}
	d.logCall(call)
	return err
}

// actAsOtherAtRandom has someone else act on a task. It favours the task that the request names, since that is where a
// race does harm.
func (d *Deployment) actAsOtherAtRandom(random *rand.Rand, named string) {
	all := d.queue.allTasks.all()
	if len(all) == 0 {
		return
	}
	t := all[random.IntN(len(all))]
	if random.IntN(2) == 0 {
		t = cmp.Or(d.queue.tasks[named], t)
	}
	verb, act := "cancel", d.queue.cancelTask
	if t.State().resolved() {
		verb, act = "rerun", d.queue.rerunTask
	} else if t.State() == Unscheduled && random.IntN(2) == 0 {
		verb, act = "schedule", d.queue.scheduleTask
	}
	_ = d.actAsOther(verb, act, t.ID) // a refusal is in the log of calls, and there is no caller to tell
	d.fireDueTimers()
}
