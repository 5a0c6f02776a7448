package logerrors

import (
	"context"
	"fmt"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/internal/lists"
	"taskdeck/model/triage"
)

const (
	// The preview of a rerun reads at most sampledLogs logs, and waits for them no longer than sampleTime.
	sampledLogs = 30
	sampleTime  = 2 * time.Second
)

// MassFailureNotes returns a warning if so many of the tasks have the same error that rerunning them all would waste workers. It samples
// logs evenly from the whole list, since neighbouring tasks often fail in the same way. If too few logs are read in time,
// it returns a note that the check is incomplete.
func (r *Reader) MassFailureNotes(ctx context.Context, tasks []*model.Task) []action.Note {
	failures := lists.Matching(tasks, func(task *model.Task) bool { return task.WentWrong() && task.HasStarted() && !task.MustFailAgain() })
	// Read no logs if there are too few failures for a warning, even supposing that they all share one error.
	if !(triage.Pattern{Trait: triage.SameError, Tasks: failures}).Mass() {
		return nil
	}
	sample := make([]*model.Task, min(len(failures), sampledLogs))
	for i := range sample {
		sample[i] = failures[i*len(failures)/len(sample)]
	}
	ctx, cancel := context.WithTimeout(ctx, sampleTime)
	defer cancel()
	timedOut := r.ReadAll(ctx, sample) != nil
	wereRead := lists.Matching(sample, func(task *model.Task) bool {
		_, known := r.CachedLine(task)
		return known && r.Problem(task) == nil
	})
	report := triage.Report{Causes: lists.Map(wereRead, func(task *model.Task) *triage.Finding { return &triage.Finding{Task: task, Diagnosis: triage.Cause} })}
	switch largest, isMass := lists.Find(report.Patterns(r.Text), triage.Pattern.Mass); {
	case isMass:
		count := fmt.Sprintf("%d of the %d failures have", len(largest.Tasks), len(failures))
		if len(wereRead) < len(failures) {
			count = fmt.Sprintf("Of %d logs read from the %d failures, %d have", len(wereRead), len(failures), len(largest.Tasks))
		}
		words := count + " one error. So many alike are rarely intermittent, so try a few first: " + model.Abridge(largest.Value)
		return []action.Note{{Words: words, Warning: true}}
	case timedOut:
		return []action.Note{{Words: fmt.Sprintf("Only %d of %d logs were read in time, so it is not known whether these fail alike", len(wereRead), len(sample))}}
	}
	return nil
}
