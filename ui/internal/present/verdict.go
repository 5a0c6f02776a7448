package present

import (
	"cmp"
	"fmt"

	"taskdeck/model"
	"taskdeck/model/triage"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

var verdictStyles = map[model.Verdict]theme.Style{
	model.VerdictNew: theme.Bad, model.VerdictExisting: theme.Queued, model.VerdictIntermittent: theme.Warning,
	model.VerdictInfrastructure: theme.Warning, model.VerdictUnknown: theme.Faint,
}

// IntermittentFilter selects the failures that may well pass if they are rerun.
const IntermittentFilter = "verdict:intermittent,infrastructure"

// VerdictWidth is the width of the longest Verdict.
const VerdictWidth = len(model.VerdictInfrastructure)

// Verdict is a verdict's name, in its colour.
func Verdict(verdict model.Verdict) text.Line {
	return text.Styled(verdictStyles[verdict], string(verdict))
}

// FailureState is TaskState with a verdict in place of the state's name, for a list that has no room for both.
// If the verdict is empty or unknown, the state's name stays, since "unknown" would seem to describe the state.
func FailureState(task *model.Task, verdict model.Verdict) text.Line {
	if verdict == "" || verdict == model.VerdictUnknown {
		return TaskState(task)
	}
	return text.Concat(RunGlyph(task.LastRun()), text.Space(1), text.Styled(verdictStyles[verdict], cmp.Or(verdictsAsStates[verdict], string(verdict))))
}

// verdictsAsStates rewords the verdicts whose names would puzzle a reader in a column of states.
var verdictsAsStates = map[model.Verdict]string{model.VerdictNew: "new failure", model.VerdictExisting: "existing failure"}

// WideStateWidth is the width of the longest FailureState, and CopiesStateWidth is that of a CopiesState with one-digit counts.
const (
	WideStateWidth   = len("x existing failure")
	CopiesStateWidth = len("x 1 failed, 3 left")
)

// CopiesState counts how a task and its copies fared, as in "✗ 2 of 5 failed". mostUrgent gives the glyph, and left counts the unfinished.
func CopiesState(mostUrgent *model.Task, failed, passed, left, all int) text.Line {
	count, result := failed, "failed"
	if failed == 0 {
		count, result = passed, "passed"
	}
	badge := runBadge(mostUrgent.LastRun())
	if mostUrgent.Replaced {
		badge = replacedBadge
	}
	if left > 0 {
		return text.Fitting(CopiesStateWidth, badge.with(fmt.Sprintf("%d %s, %d left", count, result, left)), badge.with(fmt.Sprintf("%d of %d left", left, all)))
	}
	return badge.with(fmt.Sprintf("%d of %d %s", count, all, result))
}

// Judgment is a verdict with its reason.
func Judgment(j triage.Judgment) text.Line {
	return Verdict(j.Verdict).With(theme.Bold).Add(theme.Faint, " · ").Add(theme.Plain, j.Because)
}

// NotACause stands in place of a Judgment, for a task that went wrong because another did.
func NotACause(task, blocker *model.Task) text.Line {
	return text.Styled(theme.Bold, "not a cause").Add(theme.Faint, " · ").Add(theme.Plain, Capitalize(Blockage(task, blocker)))
}

// ShortRevision is the start of a commit's hash, as git shows it.
func ShortRevision(revision string) string { return fmt.Sprintf("%.7s", revision) }

// Witness names a run that is evidence for the verdict on a failure, as in "passed at be0de11".
func Witness(w triage.Witness, failure *model.Task) string {
	result := "failed"
	if w.Task.State() == model.Completed {
		result = "passed"
	}
	if w.Revision == "" || w.Task.GroupID == failure.GroupID {
		return result + " on this push"
	}
	if w.IsAfterBase {
		result += " later"
	}
	return result + " at " + ShortRevision(w.Revision)
}
