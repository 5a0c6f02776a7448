package logerrors

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/internal/lists"
	"taskdeck/model/triage"
)

const (
	// A preview reads at most sampledLogs, and waits for them no longer than sampleTime.
	sampledLogs = 30
	sampleTime  = 2 * time.Second
)

// MassFailureNotes warn if so many of some tasks have one error that rerunning them all would waste workers.
// It reads logs from all parts of the list, as neighbours often fail alike.
func (r *Reader) MassFailureNotes(ctx context.Context, tasks []*model.Task) []action.Note {
	failures := lists.Matching(tasks, func(task *model.Task) bool { return task.WentWrong() && task.HasStarted() && !task.MustFailAgain() })
	if len(failures) < triage.ManyFailures {
		return nil
	}
	// The order of a listing depends on the queue, and that of the names does not.
	slices.SortFunc(failures, func(a, b *model.Task) int { return cmp.Or(strings.Compare(a.Name, b.Name), cmp.Compare(a.ID, b.ID)) })
	sample := make([]*model.Task, min(len(failures), sampledLogs))
	for i := range sample {
		sample[i] = failures[i*len(failures)/len(sample)]
	}
	ctx, cancel := context.WithTimeout(ctx, sampleTime)
	defer cancel()
	isLate := r.ReadAll(ctx, sample) != nil
	read := lists.Matching(sample, func(task *model.Task) bool {
		_, known := r.Known(task)
		return known && r.Problem(task) == nil
	})

	var largest triage.Pattern
	if patterns := triage.ByError(read, r.Text); len(patterns) > 0 {
		largest = slices.MaxFunc(patterns, func(a, b triage.Pattern) int { return len(a.Tasks) - len(b.Tasks) })
	}
	switch {
	case largest.Mass():
		count := fmt.Sprintf("%d of the %d failures have", len(largest.Tasks), len(failures))
		if len(read) < len(failures) {
			count = fmt.Sprintf("Of %d logs read from the %d failures, %d have", len(read), len(failures), len(largest.Tasks))
		}
		words := count + " one error. So many alike are rarely intermittent, so try a few first: " + model.Abridge(largest.Value)
		return []action.Note{{Words: words, Warning: true}}
	case isLate:
		return []action.Note{{Words: fmt.Sprintf("Only %d of %d logs were read in time, so it is not known whether these fail alike", len(read), len(sample))}}
	}
	return nil
}
