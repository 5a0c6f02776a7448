package present

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/session"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// ProgressBar is a stacked bar of the steps' outcomes. It leaves out the skipped steps.
func ProgressBar(steps []*action.Step, width int) text.Line {
	counts := action.Tally(steps)
	order := []action.Outcome{action.Done, action.Failed, action.Denied, action.Unknown, action.Requested, action.Waiting}
	return stackedBar(width, lists.Map(order, func(outcome action.Outcome) barSegment {
		return barSegment{count: counts[outcome], style: outcomeBadges[outcome].style, hollow: outcome == action.Waiting || outcome == action.Requested}
	}))
}

// StateNow is the state of one task, or the totals of several.
func StateNow(tasks []*model.Task, width int) text.Line {
	switch len(tasks) {
	case 0:
		return text.Line{}
	case 1:
		return RunState(tasks[0].LastRun())
	default:
		return Totals(TaskResults(tasks), width)
	}
}

func lostReply(step *action.Step) bool { return step.Reason == action.NoReply }

// WhyStillRunning says what an operation is waiting for. It is empty if the operation has ended, or is only sending calls.
func WhyStillRunning(report action.Report) string {
	switch lost := len(lists.Matching(report.Steps, lostReply)); {
	case !report.Running:
		return ""
	case lost > 0:
		return "checking what became of " + model.Count(lost, "call") + " with no reply"
	case action.Tally(report.Steps)[action.Requested] > 0:
		return "waiting for the hook's action task to do the work"
	case slices.ContainsFunc(report.Steps, func(s *action.Step) bool { return s.Reason == action.Dependency }):
		return "waiting for dependencies to end"
	case report.Sweep != nil && report.Sweep.MayGrow:
		return "watching for tasks that the decision task still adds"
	}
	return ""
}

// ReportDetails gives the notes, warnings and error of an operation as a whole. wordError formats the error: pass Problem or CommandProblem.
func ReportDetails(report action.Report, wordError func(error, int) []text.Line, width int) (lines []text.Line) {
	add := func(style theme.Style, words string) {
		lines = append(lines, text.Styled(style, words).Wrap(width, 2)...)
	}
	if n := len(report.Sealed); n > 0 {
		add(theme.Plain, "Sealed "+model.Count(n, "group"))
	}
	if sweep := report.Sweep; sweep != nil && !report.Running {
		if n := len(sweep.Survivors); n > 0 {
			add(theme.Warning, "! "+model.Count(n, "task")+" not stopped: "+survivorReasons(report))
		} else if report.Err == nil {
			add(theme.Good, "✓ Checked again: the queue shows every chosen task as ended")
		}
	}
	wasRunning := func(s *action.Step) bool { return s.Outcome == action.Done && s.Task.State() == model.Running }
	if n := len(lists.Matching(report.Steps, wasRunning)); n > 0 && action.TraitsOf(report.Verb).EndsTasks {
		add(theme.Faint, lateWorkersNote(n))
	}
	if !report.Running && slices.ContainsFunc(report.Steps, func(s *action.Step) bool { return lostReply(s) && s.HandedToHook() }) {
		add(theme.Warning, "! A hook may or may not have fired. If no action task appears in the group, abandon this operation and ask again")
	}
	if why := WhyStillRunning(report); why != "" {
		add(theme.Faint, Capitalize(why))
	} else if report.Sweep != nil && report.Sweep.MayGrow {
		add(theme.Warning, "! The group may still grow: a decision task runs on until its worker notices")
	}
	return append(lines, wordError(report.Err, width)...)
}

// survivorReasons counts the tasks that a group's cancel did not stop, by the reason why they are still unresolved.
func survivorReasons(report action.Report) string {
	survives := map[model.TaskID]bool{}
	counts := map[string]int{}
	for _, id := range report.Sweep.Survivors {
		survives[id] = true
	}
	for _, step := range report.Steps {
		switch {
		case !survives[step.Task.ID]:
		case step.Outcome == action.Done || step.Reason == action.AlreadyResolved:
			counts["rerun by someone since"]++
		default:
			counts[cmp.Or(Reason(step.Reason), string(step.Outcome))]++
		}
	}
	parts := lists.Map(slices.Sorted(maps.Keys(counts)), func(reason string) string { return fmt.Sprintf("%d %s", counts[reason], reason) })
	return strings.Join(parts, ", ")
}

// SearchTally says what a search of logs has found so far. results has an entry for each log searched so far, and total counts all the logs.
func SearchTally(results []session.LogMatches, total int) text.Line {
	if total == 0 {
		return text.Plain("None of these tasks has started, so there is no log to search.")
	}
	var lines, omitted, matching, unread int
	for _, result := range results {
		lines += len(result.Matches) + result.Omitted
		omitted += result.Omitted
		matching += min(1, len(result.Matches))
		if result.Err != nil {
			unread++
		}
	}
	parts := []text.Line{text.Plain(fmt.Sprintf("Found %s, in %d of the %s", model.Count(lines, "line"), matching, model.Count(total, "log")))}
	if omitted > 0 {
		parts = append(parts, text.Faint(fmt.Sprintf("%d not shown", omitted)))
	}
	if unread > 0 {
		parts = append(parts, text.Styled(theme.Warning, model.Count(unread, "log")+" could not be read"))
	}
	if left := total - len(results); left > 0 {
		parts = append(parts, text.Styled(theme.Active, fmt.Sprintf("%d still to search", left)))
	}
	return text.Join(" · ", parts...)
}
