package triage

import (
	"slices"

	"taskdeck/model"
)

// Results are the runs, on one push, of a task and its copies. Each run is given as a Task with the later runs removed, so LastRun returns it.
// An exception usually says nothing about the work, and is in neither list. It counts as failed only if the task itself is the likely
// cause, as with a malformed payload.
type Results struct {
	Passed, Failed []*model.Task
	// Unresolved is true if a task is pending or running. An unscheduled task does not count.
	Unresolved bool
}

// ResultsOf collects the runs of a task and its copies, oldest first.
func ResultsOf(tasks ...*model.Task) (r Results) {
	for _, task := range tasks {
		r.Unresolved = r.Unresolved || task.State().Active()
		for i, run := range task.Runs {
			asOfRun := *task
			asOfRun.Runs = task.Runs[:i+1]
			switch {
			case run.State == model.Completed:
				r.Passed = append(r.Passed, &asOfRun)
			case run.State == model.Failed || run.ReasonResolved == askedForRetry || asOfRun.MustFailAgain():
				r.Failed = append(r.Failed, &asOfRun)
			case i == len(task.Runs)-1 && countLostRuns(task) >= maxLostRuns:
				r.Failed = append(r.Failed, &asOfRun)
			}
		}
	}
	byEnd := func(a, b *model.Task) int { return a.LastRun().Resolved.Compare(b.LastRun().Resolved) }
	slices.SortStableFunc(r.Passed, byEnd)
	slices.SortStableFunc(r.Failed, byEnd)
	return r
}

// Ended counts the runs that passed or failed.
func (r Results) Ended() int { return len(r.Passed) + len(r.Failed) }

// askedForRetry is the reason of a run whose exit code asked the worker to run the task again.
const askedForRetry model.RunReason = "intermittent-task"

// lostReasons are the reasons of a lost run: one that was cut short by trouble with its worker, or by the task's deadline.
var lostReasons = []model.RunReason{"claim-expired", "worker-shutdown", "resource-unavailable", "internal-error", model.RunDeadlineExceeded}

// A task that loses maxLostRuns runs in a row is taken to be at fault itself, as when it uses up its worker's memory.
const maxLostRuns = 3

// countLostRuns counts how many of the task's latest runs were lost, one after another.
func countLostRuns(task *model.Task) (lost int) {
	for _, run := range slices.Backward(task.Runs) {
		if !slices.Contains(lostReasons, run.ReasonResolved) {
			break
		}
		lost++
	}
	return lost
}

// Judgment says whether a push caused a failure, and why. It compares the push with its base, the branch that the change started from.
type Judgment struct {
	Verdict model.Verdict
	// Because gives the reason in one sentence, and Next says what to do. Neither ends in a full stop.
	Because, Next string
	// Action is the verb that Next advises, if any: a rerun or a retrigger.
	Action model.Verb
	// LacksBase is true if no base branch was found, so that the user could help by naming one.
	LacksBase bool
	// Since is the first revision of the base that is known to have this failure, and LastPassed is the latest revision that passed. Either
	// may be empty.
	Since, LastPassed string
	// Runs are the runs that the verdict rests on, apart from the failed run that is being judged.
	Runs     []Witness
	Evidence Evidence
}

// Witness is a run that supports a verdict.
type Witness struct {
	// Task has its later runs removed, so Task.LastRun is the run in question.
	Task     *model.Task
	Revision string
	// Branch is empty if it is not known, or if the run is of the same push as the failure.
	Branch string
	// IsAfterBase is true for a run on a later push to the base's branch. Only the advice rests on such a run.
	IsAfterBase bool
}

// Table has the results of some tasks on a push, and on the earlier pushes of its base.
type Table struct {
	// Pushes lists the push that was asked about, and then the base's pushes, newest first.
	Pushes []model.Push
	// Rows has first the tasks that fail on Pushes[0], then the others. Within each part, the row with the highest share of failed runs comes first.
	Rows []Row
	// Notes say what was not read, and why.
	Notes []string
}

// Row is one task's results on each push of a Table.
type Row struct {
	Name    string
	Results []Results
}

// Totals counts the runs on all pushes.
func (r Row) Totals() (passed, failed int) {
	for _, results := range r.Results {
		passed += len(results.Passed)
		failed += len(results.Failed)
	}
	return passed, failed
}

// Change says how a task differs between two pushes.
type Change string

// The changes. A task that passed on both pushes, or lacks a result on one, has none.
const (
	NewlyFailing Change = "new"
	Fixed        Change = "fixed"
	StillFailing Change = "still-failing"
)

// Changes lists the changes, the most pressing first.
func Changes() []Change { return []Change{NewlyFailing, StillFailing, Fixed} }

// Change compares the first push with the second. A task fails on a push if it failed there and never passed.
func (r Row) Change() Change {
	if len(r.Results) < 2 || r.Results[0].Ended() == 0 || r.Results[1].Ended() == 0 {
		return ""
	}
	switch failsNow, failedBefore := len(r.Results[0].Passed) == 0, len(r.Results[1].Passed) == 0; {
	case failsNow && failedBefore:
		return StillFailing
	case failsNow:
		return NewlyFailing
	case failedBefore:
		return Fixed
	}
	return ""
}
