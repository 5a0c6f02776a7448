package present

import (
	"fmt"
	"slices"

	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/model/triage"
	"taskdeck/ui/internal/lists"
)

// DistinctPatterns lists what several failures share, such as an error or a worker. It leaves out redundant patterns.
func (t Triage) DistinctPatterns() []triage.Pattern {
	all := t.Patterns(t.ErrorOf)
	return lists.Matching(all, func(p triage.Pattern) bool {
		return !slices.ContainsFunc(all, func(other triage.Pattern) bool { return isCoveredBy(p, other) })
	})
}

// isCoveredBy reports whether p adds nothing to other. For example, "3 tasks on one worker, W" adds nothing to "3 tasks, all on W: disk full".
func isCoveredBy(p, other triage.Pattern) bool {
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

// commonWorker names the worker on which all the tasks ended in an exception other than malformed-payload. It is "" if there is none.
// Ordinary failures do not count: in a pool with one worker they are all on that worker, even if it is healthy.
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

// FailureCounts counts the failures that some patterns were found among, and the groups that they are in.
type FailureCounts struct{ tasks, groups int }

// CountFailures counts some failures and their groups.
func CountFailures(failures []*model.Task) FailureCounts {
	return FailureCounts{len(failures), len(session.Choice{Tasks: failures}.GroupsOf())}
}

// Heading says how many of the failures are in the patterns.
func (all FailureCounts) Heading(patterns []triage.Pattern) string {
	listed := map[model.TaskID]bool{}
	for _, task := range lists.FlatMap(patterns, func(p triage.Pattern) []*model.Task { return p.Tasks }) {
		listed[task.ID] = true
	}
	return fmt.Sprintf("%s in %s failed by themselves, and %d of them alike", model.Count(all.tasks, "task"), model.Count(all.groups, "group"), len(listed))
}

// Pattern says what some of the failures share. If the failures are in several groups, it also says how many groups have the pattern.
func (all FailureCounts) Pattern(p triage.Pattern) string {
	return all.quotedPattern(p, func(untrusted string) string { return untrusted })
}

// quotedPattern is Pattern, with quote applied to each text that comes from the deployment.
func (all FailureCounts) quotedPattern(p triage.Pattern, quote func(string) string) string {
	count := model.Count(len(p.Tasks), "task")
	if all.groups > 1 {
		count += " in " + model.Count(CountFailures(p.Tasks).groups, "group")
	}
	switch worker := commonWorker(p.Tasks); {
	case worker != "" && p.Trait == triage.SameError:
		return count + ", all on " + quote(worker) + ": " + quote(p.Value)
	case worker != "" && p.Trait == triage.SameReason:
		return count + ", all on " + quote(worker) + ", ended as " + quote(p.Value)
	case len(p.Tasks) == all.tasks:
		count = "all " + count
	}
	shared := map[triage.Trait]string{
		triage.SameError: ", one error: ", triage.SameReason: " ended as ", triage.SameWorker: " on one worker, ", triage.SamePool: " in one pool, ",
	}
	return count + shared[p.Trait] + quote(p.Value)
}

// SharedTrait says what a pattern's tasks have in common, without counting them.
func SharedTrait(p triage.Pattern) string {
	lead := map[triage.Trait]string{triage.SameReason: "ended as ", triage.SameWorker: "ran on the worker ", triage.SamePool: "ran in the pool "}[p.Trait]
	if worker := commonWorker(p.Tasks); worker != "" && (p.Trait == triage.SameError || p.Trait == triage.SameReason) {
		lead = "all on " + worker + ": " + lead
	}
	return lead + p.Value
}
