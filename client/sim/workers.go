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
	d.queue.workers = nil
	if w == nil {
		return
	}
	d.queue.workers = new(*w)
	for _, t := range d.queue.allTasks.all() {
		d.queue.planWorkerStep(t)
	}
}

func (w *Workers) result(t *storedTask) State {
	if w.Result == nil {
		return Completed
	}
	return w.Result(t.clone())
}
