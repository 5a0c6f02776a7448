package present

import (
	"fmt"
	"strings"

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
// An unknown verdict leaves the name, or it would seem that the state is unknown.
func FailureState(task *model.Task, verdict model.Verdict) text.Line {
	if verdict == "" || verdict == model.VerdictUnknown {
		return TaskState(task)
	}
	return text.Concat(RunGlyph(task.LastRun()), text.Space(1), Verdict(verdict))
}

// WideStateWidth is the width of the longest FailureState or CopiesState.
const WideStateWidth = len("x ") + VerdictWidth

// CopiesState says how a task and its copies fared, after the glyph of the most urgent one.
func CopiesState(mostUrgent *model.Task, failed, passed, all int) text.Line {
	count, result := failed, "failed"
	if failed == 0 {
		count, result = passed, "passed"
	}
	badge := runBadge(mostUrgent.LastRun())
	if mostUrgent.Replaced {
		badge = replacedBadge
	}
	return text.Fitting(WideStateWidth, badge.with(fmt.Sprintf("%d of %d %s", count, all, result)), badge.with(fmt.Sprintf("%d/%d %s", count, all, result)))
}

// Judgment is a verdict with its reason.
func Judgment(j triage.Judgment) text.Line {
	return Verdict(j.Verdict).With(theme.Bold).Add(theme.Faint, " · ").Add(theme.Plain, verdictReason(j))
}

// verdictReason rewords the reason of a verdict that has no base. The judgment keeps the released words, which programs may match in JSON.
func verdictReason(j triage.Judgment) string {
	if !j.LacksBase {
		return j.Because
	}
	details := strings.TrimPrefix(j.Because, "Nothing to compare it with")
	if details == ": its group does not say what its base is" {
		return "Not compared, as its group does not name the commit that it builds on"
	}
	return "No earlier push is known to compare it with" + details
}

// ShortRevision is the start of a commit's hash, as git shows it.
func ShortRevision(revision string) string { return fmt.Sprintf("%.7s", revision) }

// Witness names a run that the verdict on a failure rests on, as in "passed at be0de11".
func Witness(w triage.Witness, failure *model.Task) string {
	result := "failed"
	if w.Task.State() == model.Completed {
		result = "passed"
	}
	if w.Revision == "" || w.Task.GroupID == failure.GroupID {
		return result + " on this push"
	}
	return result + " at " + ShortRevision(w.Revision)
}
