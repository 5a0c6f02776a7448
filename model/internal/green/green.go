// Package green reruns failures until they pass. It works in rounds, each of which is one rerun operation on the failures that are due.
package green

import (
	"context"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/internal/lists"
	"taskdeck/model/internal/logerrors"
	"taskdeck/model/triage"
	"taskdeck/model/watch"
)

const (
	// outagePause follows a round that an outage cut short. It is long enough for a call that got no reply to reach the queue, if it ever does.
	outagePause = 35 * time.Second
	// maxOutages is how many rounds may fail to send one rerun before it is given up, and how often unreadable logs may delay a round.
	maxOutages = 5
	// maxLogsRead bounds the logs that one check for a mass failure reads.
	maxLogsRead = 60
)

// Round carries out a plan, and waits for its end.
type Round func() (action.Report, error)

// Rerunner decides which failures go into each round.
type Rerunner struct {
	// MaxRuns is the most runs that any task is given, including its first.
	MaxRuns int
	Errors  *logerrors.Reader
	// Plan plans the rerun of some tasks, and returns the function that carries it out.
	Plan func(ctx context.Context, tasks []*model.Task) (Round, error)
	// OnNotRerun is told of each failure that was skipped or could not be rerun. Skips due to a task changing meanwhile are left out.
	OnNotRerun func(*action.Step)
	// MassFailure makes the error that ends the reruns when many tasks fail in the same way.
	MassFailure func(triage.Pattern) error

	// rounds counts the rounds that each failure has been in. handled has the failures that get no further round.
	rounds  map[failureKey]int
	handled map[failureKey]bool
	// lastFailure has each task as it was when it last went into a round.
	lastFailure map[model.TaskID]*model.Task
	// roundsWithoutLogs counts the rounds in a row that were put off because logs could not be read.
	roundsWithoutLogs int
}

// Run watches and reruns until nothing more can run, and returns the last diagnosis.
func (r *Rerunner) Run(ctx context.Context, watcher *watch.Watcher) (*triage.Report, error) {
	r.rounds, r.handled = map[failureKey]int{}, map[failureKey]bool{}
	r.lastFailure = map[model.TaskID]*model.Task{}
	for {
		report, ended, err := watcher.Run(ctx, func(report *triage.Report) bool { return len(r.dueForRerun(report)) > 0 })
		if err != nil || ended {
			return report, err
		}
		if err := r.round(ctx, report); model.IsOutage(err) {
			watcher.SitOut(ctx, err, outagePause)
		} else if err != nil {
			return report, err
		}
	}
}

// failureKey identifies one failure of a task. A rerun of the task, or of a dependency, gives a new key.
type failureKey struct {
	task               model.TaskID
	runs, upstreamRuns int
}

func failureKeyOf(task *model.Task, graph *model.Graph) failureKey {
	a := failureKey{task: task.ID, runs: len(task.Runs)}
	for _, id := range task.Dependencies {
		if dependency := graph.Task(id); dependency != nil {
			a.upstreamRuns += len(dependency.Runs)
		}
	}
	return a
}

// dueForRerun lists the failures to rerun now. A failure whose dependency is active, or is to be rerun
// first, is kept for a later round, since a round that waited for the dependency would hold up the watch.
func (r *Rerunner) dueForRerun(report *triage.Report) []*model.Task {
	mayRerun := func(t *model.Task) bool {
		f := report.Of(t.ID)
		return f != nil && f.Diagnosis == triage.Cause && len(t.Runs) < r.MaxRuns && !r.handled[failureKeyOf(t, report.Graph)]
	}
	tasks := lists.Matching(report.Targets, mayRerun)
	candidates := lists.Index(tasks, func(t *model.Task) model.TaskID { return t.ID })
	return slices.DeleteFunc(tasks, func(t *model.Task) bool {
		return slices.ContainsFunc(t.Dependencies, func(id model.TaskID) bool {
			dependency := report.Graph.Task(id)
			return id != t.ID && dependency != nil && (candidates[id] != nil || dependency.State().Active())
		})
	})
}

// round reruns the failures that are due. If an outage keeps a rerun from being sent, it is due again in the next round.
func (r *Rerunner) round(ctx context.Context, report *triage.Report) error {
	tasks := r.skipSureFailures(r.dueForRerun(report), report.Graph)
	if len(tasks) == 0 {
		return nil
	}
	carryOut, err := r.Plan(ctx, tasks)
	if err != nil {
		return err
	}
	if err := r.CheckMassFailure(ctx, report); err != nil {
		return err
	}
	result, err := carryOut()
	if err != nil {
		return err
	}
	steps := lists.Index(result.Steps, func(step *action.Step) model.TaskID { return step.Task.ID })
	err = result.Err
	for _, task := range tasks {
		key := failureKeyOf(task, report.Graph)
		step := steps[task.ID]
		r.lastFailure[task.ID] = task
		// A step left unfinished when an error ended the round is tried again, unless it may have triggered a hook: a trigger is never repeated.
		cutShort := step != nil && step.Open() && !step.HandedToHook() && result.Err != nil
		hitOutage := cutShort || step != nil && step.Reason == action.Unavailable
		r.rounds[key]++
		if hitOutage && r.rounds[key] < maxOutages {
			if err == nil {
				err = model.Faultf(model.Unavailable, "%s", step.Detail)
			}
			continue
		}
		r.handled[key] = true
		if step != nil && step.Outcome != action.Done && step.Reason != action.Changed {
			r.OnNotRerun(step)
		}
	}
	return err
}

// skipSureFailures gives up the tasks whose payload is malformed, and passes each to OnNotRerun. It returns the other tasks.
func (r *Rerunner) skipSureFailures(tasks []*model.Task, graph *model.Graph) (others []*model.Task) {
	for _, task := range tasks {
		if !task.MustFailAgain() {
			others = append(others, task)
			continue
		}
		r.handled[failureKeyOf(task, graph)] = true
		r.OnNotRerun(&action.Step{Task: task, Outcome: action.Skipped, Reason: action.WouldRepeat})
	}
	return others
}

// CheckMassFailure returns an error if so many tasks fail in the same way that reruns would be wasted. It also counts the earlier failures
// whose reruns have yet to end. Otherwise, tasks that fail one after another would each be rerun before enough of them had failed at once.
// If logs that it needs cannot be read, it returns an outage, so that the round is put off.
func (r *Rerunner) CheckMassFailure(ctx context.Context, report *triage.Report) error {
	withEarlierFailures := *report
	withEarlierFailures.Causes = slices.Clone(report.Causes)
	for _, task := range report.Targets {
		if before := r.lastFailure[task.ID]; before != nil && task.State().Active() {
			withEarlierFailures.Causes = append(withEarlierFailures.Causes, &triage.Finding{Task: before, Diagnosis: triage.Cause})
		}
	}
	// No log need be read if the failures are too few for a mass failure, even supposing that all had the same error.
	if _, possible := withEarlierFailures.MassFailure(func(*model.Task) string { return "alike" }); !possible {
		return nil
	}
	unread := func(t *model.Task) bool {
		_, known := r.Errors.CachedLine(t)
		return t.HasStarted() && !known
	}
	wanted := lists.First(lists.Matching(withEarlierFailures.Failures(), unread), maxLogsRead)
	if err := r.Errors.ReadAll(ctx, wanted); err != nil {
		return err
	}
	if pattern, mass := withEarlierFailures.MassFailure(r.Errors.Text); mass {
		return r.MassFailure(pattern)
	}
	if !slices.ContainsFunc(wanted, unread) {
		r.roundsWithoutLogs = 0
		return nil
	}
	r.roundsWithoutLogs++
	if r.roundsWithoutLogs < maxOutages {
		return model.Faultf(model.Unavailable, "some logs cannot be read, so a mass failure cannot be ruled out yet")
	}
	return nil
}
