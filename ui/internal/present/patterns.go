package present

import (
	"slices"

	"taskdeck/model"
	"taskdeck/model/triage"
	"taskdeck/ui/internal/lists"
)

// DistinctPatterns leaves out each pattern that only repeats what another says of the same tasks.
func (t Triage) DistinctPatterns() []triage.Pattern {
	all := t.Patterns(t.ErrorOf)
	return lists.Matching(all, func(p triage.Pattern) bool {
		return !slices.ContainsFunc(all, func(other triage.Pattern) bool { return repeatsPattern(p, other) })
	})
}

func repeatsPattern(p, other triage.Pattern) bool {
	switch p.Trait {
	case triage.SameReason:
		return other.Trait == triage.SameError && slices.Equal(p.Tasks, other.Tasks)
	case triage.SameWorker:
		namesWorker := other.Trait == triage.SameError || other.Trait == triage.SameReason
		return namesWorker && slices.Contains(other.Tasks, p.Tasks[0]) && commonWorker(other.Tasks) != "" && isSubset(p.Tasks, other.Tasks)
	default:
		return false
	}
}

func isSubset(some, all []*model.Task) bool {
	return !slices.ContainsFunc(some, func(task *model.Task) bool { return !slices.Contains(all, task) })
}

// commonWorker names the worker on which all the tasks ended in an exception that a worker can cause. It is "" if there is none.
// Ordinary failures do not count, since a pool's only worker has all of those without being at fault.
func commonWorker(tasks []*model.Task) string {
	first := tasks[0].LastRun()
	for _, task := range tasks {
		run := task.LastRun()
		if run.State != model.Exception || task.MustFailAgain() || run.WorkerGroup != first.WorkerGroup || run.WorkerID != first.WorkerID {
			return ""
		}
	}
	return first.WorkerID
}

// Pattern says what some failures share.
func Pattern(p triage.Pattern, failures int) string {
	return patternWords(p, failures, func(untrusted string) string { return untrusted })
}

// patternWords passes the words that come from the deployment through quote.
func patternWords(p triage.Pattern, failures int, quote func(string) string) string {
	count := model.Count(len(p.Tasks), "task")
	switch worker := commonWorker(p.Tasks); {
	case worker != "" && p.Trait == triage.SameError:
		return count + ", all on " + quote(worker) + ": " + quote(p.Value)
	case worker != "" && p.Trait == triage.SameReason:
		return count + ", all on " + quote(worker) + ", ended as " + quote(p.Value)
	case len(p.Tasks) == failures:
		count = "all " + count
	}
	shared := map[triage.Trait]string{
		triage.SameError: ", one error: ", triage.SameReason: " ended as ", triage.SameWorker: " on one worker, ", triage.SamePool: " in one pool, ",
	}
	return count + shared[p.Trait] + quote(p.Value)
}
