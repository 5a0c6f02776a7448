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

func (w *Workers) result(t *storedTask) State {
	if w.Result == nil {
		return Completed
	}
	return w.Result(t.clone())
}
