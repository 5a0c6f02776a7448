package sim

import "time"

// Workers runs tasks as time passes. The zero value completes each at once.
type Workers struct {
	Seed uint64
	// MaxWait is the longest that a run stays pending, and MaxRun running.
	MaxWait, MaxRun time.Duration
	// Result says how a task's last run ends: Completed (the default), Failed
	// or Exception. Any other state leaves it running. It is called with the
	// deployment locked, so it must not call the deployment.
	Result func(Task) State
}

// SetWorkers puts w to work on every run that is or becomes pending or
// running, in place of any workers before. With nil, no work goes on.
func (d *Deployment) SetWorkers(w *Workers) {
	d.lock()
	defer d.mu.Unlock()
	d.workers = nil
	if w == nil {
		return
	}
	own := *w
	d.workers = &own
	for _, t := range d.allTasks.all() {
		d.employ(t)
	}
}

// employ arranges the next step of a task's last run.
func (d *Deployment) employ(t *record) {
	w, state, runID := d.workers, t.State(), len(t.Runs)-1
	if w == nil || state != Pending && state != Running {
		return
	}
	limit := w.MaxWait
	if state == Running {
		limit = w.MaxRun
	}
	delay := upTo(newDice(w.Seed, t.ID+string(state), runID), limit)
	d.at(d.now.Add(delay), func() {
		switch {
		case d.workers != w || t.Runs[runID].State != state:
		case state == Running:
			if end := w.result(t); end.resolved() {
				d.resolve(t, end, usualReason(end))
			}
		case !d.pastDeadline(t):
			d.claim(t, inventWorker(t.ID, runID))
		}
	})
}

func (w *Workers) result(t *record) State {
	if w.Result == nil {
		return Completed
	}
	return w.Result(t.clone())
}
