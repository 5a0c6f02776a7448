package triage

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/blame"
	"taskdeck/model/internal/lists"
	"taskdeck/model/logs"
)

// Trait is something that failures can have in common.
type Trait string

// The traits.
const (
	SameError  Trait = "error"
	SameReason Trait = "reason"
	SameWorker Trait = "worker"
	SamePool   Trait = "pool"
)

// Pattern is a set of failures that share a trait.
type Pattern struct {
	Trait Trait
	// Value is the reason, worker or pool, or one task's wording of the error.
	Value string
	Tasks []*model.Task
}

const (
	// When massFailureSize tasks or more fail in the same way, they are not intermittents, and rerunning them all would waste workers.
	massFailureSize = 10
	// sampleSize is the most tasks in a Sample.
	sampleSize = 3
)

// Mass reports whether so many tasks have the same error that only a few should be rerun at first. It is false if no rerun could pass.
func (p Pattern) Mass() bool {
	return p.Trait == SameError && len(p.Tasks) >= massFailureSize && slices.ContainsFunc(p.Tasks, func(t *model.Task) bool { return !t.MustFailAgain() })
}

// WorkerTime adds up the durations of the tasks' last runs, which is roughly what rerunning them all would take.
func (p Pattern) WorkerTime(now time.Time) (total time.Duration) {
	for _, task := range p.Tasks {
		total += task.LastRun().Duration(now)
	}
	return total
}

// Sample picks a few of the tasks that could pass on a rerun, from as many pools as possible.
func (p Pattern) Sample() (sample []*model.Task) {
	// The first round takes at most one task of each pool, and the second fills the sample up.
	for _, onePerPool := range []bool{true, false} {
		for _, task := range p.Tasks {
			taken := slices.ContainsFunc(sample, func(t *model.Task) bool { return t == task || onePerPool && t.Pool == task.Pool })
			if !taken && !task.MustFailAgain() && len(sample) < sampleSize {
				sample = append(sample, task)
			}
		}
	}
	return sample
}

// Failures returns the tasks that failed by themselves, and not because of a dependency or a cancel.
func (r *Report) Failures() []*model.Task {
	causes := lists.Matching(r.Causes, func(f *Finding) bool { return f.Diagnosis == Cause })
	return lists.Map(causes, func(f *Finding) *model.Task { return f.Task })
}

// Patterns finds sets of two or more failures that share a trait, the largest first. errorOf gives a task's first error line, or "" if that is not
// known. A line that does not say what failed, such as a bare exit status, makes no pattern.
// A worker or a pool makes a pattern only if it fails clearly more often than its peers.
func (r *Report) Patterns(errorOf func(*model.Task) string) (patterns []Pattern) {
	failures := r.Failures()
	// addPatterns makes a pattern of the failures that share a key, unless the key is empty. valueOf gives the text that is shown for it.
	addPatterns := func(trait Trait, keyOf, valueOf func(*model.Task) string, significant func(Pattern) bool) {
		alike := lists.GroupBy(failures, keyOf)
		delete(alike, "")
		for _, key := range slices.Sorted(maps.Keys(alike)) {
			if p := (Pattern{trait, valueOf(alike[key][0]), alike[key]}); len(p.Tasks) > 1 && significant(p) {
				patterns = append(patterns, p)
			}
		}
	}
	always := func(Pattern) bool { return true }
	reason := func(t *model.Task) string {
		if t.State() != model.Exception {
			return ""
		}
		return string(t.LastRun().ReasonResolved)
	}
	addPatterns(SameError, func(t *model.Task) string { return logs.Signature(errorOf(t)) }, errorOf, always)
	addPatterns(SameReason, reason, reason, always)
	if r.Graph != nil {
		workers := blame.Workers(r.Graph.All)
		workerOf := func(t *model.Task) blame.Worker { return blame.WorkerOf(t, t.LastRun()) }
		addPatterns(SameWorker, func(t *model.Task) string { return fmt.Sprint(workerOf(t)) }, func(t *model.Task) string { return workerOf(t).ID },
			func(p Pattern) bool { return workers[workerOf(p.Tasks[0])].Suspect })
		pools := blame.Pools(r.Graph.All, workers)
		pool := func(t *model.Task) string { return t.Pool }
		addPatterns(SamePool, pool, pool, func(p Pattern) bool { return pools[p.Value].Suspect })
	}
	slices.SortStableFunc(patterns, func(a, b Pattern) int { return cmp.Compare(len(b.Tasks), len(a.Tasks)) })
	return patterns
}

// MassFailure returns failures that are too many to be intermittents. It first looks for many tasks with the same error.
// Failing that, it judges all the failures together, as a pattern with no Trait.
func (r *Report) MassFailure(errorOf func(*model.Task) string) (Pattern, bool) {
	if sameError, found := lists.Find(r.Patterns(errorOf), Pattern.Mass); found {
		return sameError, true
	}
	ran := lists.Count(r.Targets, (*model.Task).HasStarted)
	failures := r.Failures()
	return Pattern{Tasks: failures}, len(failures) >= massFailureSize && 2*len(failures) > ran
}

// Suspect is a worker that fails clearly more often than the other workers of a pool.
type Suspect struct {
	Pool, Group, ID string
	// Failed and Runs count the worker's runs in that pool.
	Failed, Runs int
}

// Suspects compares the workers by the runs of the report's graph, and returns the suspect ones in the order of their ids.
func (r *Report) Suspects() (suspects []Suspect) {
	comparisons := blame.Suspects(slices.Collect(r.Graph.All))
	byName := func(a, b blame.Worker) int {
		return cmp.Or(cmp.Compare(a.ID, b.ID), cmp.Compare(a.Group, b.Group), cmp.Compare(a.Pool, b.Pool))
	}
	for _, worker := range slices.SortedFunc(maps.Keys(comparisons), byName) {
		own := comparisons[worker].Own
		suspects = append(suspects, Suspect{worker.Pool, worker.Group, worker.ID, own.Failed, own.Runs()})
	}
	return suspects
}
