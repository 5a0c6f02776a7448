package present

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

var outcomeBadges = map[action.Outcome]badge{
	action.Planned: {"→", theme.Accent}, action.Waiting: {"○", theme.Queued}, action.Done: {"✓", theme.Good},
	action.Skipped: {"–", theme.Faint}, action.Denied: {"✗", theme.Bad}, action.Failed: {"✗", theme.Bad},
	action.Unknown: {"?", theme.Warning}, action.Requested: {"◐", theme.Queued},
}

// OutcomeWidth is the width of the longest Outcome.
const OutcomeWidth = 11

// Outcome is a step's outcome with its glyph. A skip has the colour of a warning if the task needed the change.
func Outcome(step *action.Step) text.Line { return outcomeBadge(step).with(string(step.Outcome)) }

// OutcomeOf is Outcome, but says "cancelled" or "sent" in place of "done". A tick and "done" would be read as "the task passed".
func OutcomeOf(verb model.Verb, step *action.Step) text.Line {
	switch traits := action.TraitsOf(verb); {
	case step.Outcome != action.Done:
		return Outcome(step)
	case traits.EndsTasks:
		return cancelledBadge.with("cancelled")
	}
	return outcomeBadges[action.Planned].with("sent")
}

// OutcomeName is Outcome with no glyph.
func OutcomeName(step *action.Step) text.Line {
	return text.Styled(outcomeBadge(step).style, string(step.Outcome))
}

func outcomeBadge(step *action.Step) badge {
	b := outcomeBadges[step.Outcome]
	if step.Outcome == action.Skipped && step.MissedNeededChange() {
		b.style = theme.Warning
	}
	return b
}

// wording is the text that people see for an action.Reason, in place of the value that JSON and --force use.
type wording struct {
	// label can follow a number of tasks, or stand in a column.
	label string
	// meaning is a clause about one task.
	meaning string
}

var reasonWords = map[action.Reason]wording{
	action.AlreadyResolved:   {"already finished", "it has already finished"},
	action.AlreadyScheduled:  {"already scheduled", "it has been scheduled"},
	action.AlreadyActive:     {"already pending or running", "it is pending or running"},
	action.RunLimit:          {"out of runs", "it has had the 50 runs that the queue allows"},
	action.PastDeadline:      {"past the deadline", "its deadline has passed, so the queue would refuse"},
	action.Sealed:            {"in a sealed group", "its group is sealed, and takes no new task"},
	action.SamePriority:      {"already at that priority", "it has that priority"},
	action.Abandoned:         {"given up", "the action was given up before it was sent"},
	action.Dependency:        {"waiting for a dependency", "it waits for its dependencies"},
	action.Changed:           {"changed since the preview", "it changed after the preview"},
	action.StillGrowing:      {"added too late", "it was added after taskdeck last listed the group"},
	action.Succeeded:         {"already passed", "it has passed"},
	action.Unscheduled:       {"not run yet", "it has not run yet"},
	action.DependencyUnmet:   {"blocked by a dependency", "its dependencies do not let it start"},
	action.Canceled:          {"cancelled by someone", "someone cancelled it"},
	action.PassedElsewhere:   {"replaced by a copy that passed", "a later copy passed, and nothing waits on it"},
	action.Held:              {"waiting for approval", "it is an approval gate"},
	action.CreatesTasks:      {"would create tasks again", "it would create its tasks again"},
	action.WouldStart:        {"would start another task", "it would start a task that cannot be cancelled"},
	action.MissingScopes:     {"missing scopes", "you lack the scopes"},
	action.NoHook:            {"with no usable hook", "it must go through a hook, and cannot"},
	action.RetriggerDisabled: {"marked for rerun only", "its graph marks it to be rerun, not retriggered"},
	action.Sensitive:         {"decision or release work", "it looks like a decision, action, signing or release task"},
	action.AlreadyRequested:  {"already requested", "an earlier action may yet do the same"},
	action.WouldRepeat:       {"would fail again", "its definition is at fault, so it would fail in the same way"},
	action.NoReply:           {"sent with no reply", "sent, but the reply was lost"},
	action.Stopped:           {"stopped before sending", "not sent, as the action was stopped"},
	action.NotFound:          {"no longer there", "the queue no longer has it"},
	action.Refused:           {"refused by the queue", "the queue refused the call"},
	action.Unavailable:       {"deployment unavailable", "the deployment would not take the call"},
	action.HookScopes:        {"hook lacks scopes", "the hook itself lacks scopes"},
	action.HookFailed:        {"hook failed", "the hook's action task failed"},
	action.NoEffect:          {"hook did nothing", "the hook's action task passed without doing the work"},
}

// Reason names a reason in a short phrase. An unknown reason, from a journal that a later version wrote, is shown as its raw value.
func Reason(reason action.Reason) string { return cmp.Or(reasonWords[reason].label, string(reason)) }

// Meaning explains a reason in a few words. It is empty for an unknown reason.
func Meaning(reason action.Reason) string { return reasonWords[reason].meaning }

// ReasonColumn is a table column with each step's reason. It is as wide as the longest reason in rows.
func ReasonColumn(title string, rows []*action.Step) table.Column[*action.Step] {
	column := table.Column[*action.Step]{Title: title, MinTableWidth: 56, Cell: func(step *action.Step) text.Line { return text.Faint(Reason(step.Reason)) }}
	column.Width = column.Widest(rows)
	return column
}

// Why explains one step's outcome, or is empty if there is nothing to add.
func Why(verb model.Verb, step *action.Step) string {
	switch {
	case verb == model.RunAction && step.Made > 0:
		return strings.TrimSuffix(madeByAction(step)+"; "+step.Detail, "; ")
	case verb == model.RunAction && step.Outcome == action.Done:
		return "action task " + string(step.ActionTask) + " has completed, and no new task was found; its log says what it did"
	case step.Made > 0:
		return strings.TrimSuffix("new: "+model.Join(step.Copies[:step.Made], " ")+"; "+step.Detail, "; ")
	case step.Outcome == action.Requested:
		return "handed to action task " + string(step.ActionTask)
	case step.Outcome == action.Done && step.ActionTask != "":
		return "by action task " + string(step.ActionTask)
	case step.Outcome == action.Unknown && step.HandedToHook():
		return "the hook's reply was lost, and it is never triggered twice" + strings.TrimSuffix(" ("+step.Detail+")", " ()")
	case step.Outcome == action.Denied && len(step.Missing) > 0:
		return "needs " + strings.Join(step.Missing, " + ")
	case step.Outcome == action.Denied && !action.TraitsOf(verb).MakesNewTasks:
		return "the deployment refused it: needs " + strings.Join(model.Holdings{}.Missing(step.Required(verb)), " + ")
	case len(step.WaitsOn) > 0 && (step.Outcome == action.Planned || step.Reason == action.Dependency):
		return waitsFor(step)
	case step.Detail != "":
		return step.Detail
	case step.Reason == action.DependencyUnmet && len(step.Blockers) > 0:
		return "held up by " + blockerNames(step.Blockers, 3)
	case step.Reason == action.WouldStart && len(step.Blockers) > 0:
		return "would start " + TaskNames(step.Blockers, 3)
	default:
		return Meaning(step.Reason)
	}
}

func waitsFor(step *action.Step) string {
	if step.Task.Requires == model.AllResolved {
		return "waits for " + TaskNames(step.WaitsOn, 3) + " to end"
	}
	return "waits for " + TaskNames(step.WaitsOn, 3) + " to pass"
}

// blockerNames is TaskNames, but adds the state if there is only one task. A task with no group id has expired, and has no state.
func blockerNames(tasks []*model.Task, most int) string {
	if len(tasks) == 1 && tasks[0].GroupID != "" {
		return fmt.Sprintf("%s (%s)", tasks[0].Name, runWord(tasks[0].LastRun()))
	}
	return TaskNames(tasks, most)
}

// Tally counts steps by outcome, in one line.
func Tally(verb model.Verb, steps []*action.Step) text.Line {
	copies := 0
	for _, step := range steps {
		copies += step.Made
	}
	counts, afterDependency := action.Tally(steps), countWaitingForDependency(steps)
	counts[action.Planned] -= afterDependency
	return tallyOfCounts(verb, counts, afterDependency, copies)
}

// tallyOfCounts is Tally for steps that are already counted. Planned steps that must wait for a dependency are counted in afterDependency,
// and not in counts. newTasks is the number of tasks that the steps have created.
func tallyOfCounts(verb model.Verb, counts map[action.Outcome]int, afterDependency, newTasks int) text.Line {
	verbWords := map[action.Outcome]string{action.Planned: "will be " + pastParticiple(verb), action.Done: pastParticiple(verb)}
	var parts []text.Line
	for _, outcome := range []action.Outcome{action.Planned, action.Done, action.Requested, action.Waiting, action.Unknown, action.Failed, action.Denied, action.Skipped} {
		words := cmp.Or(verbWords[outcome], string(outcome))
		if outcome == action.Done && verb == model.RunAction && newTasks > 0 {
			words += " (" + model.Count(newTasks, "new task") + ")"
		} else if outcome == action.Done && newTasks > counts[outcome] {
			words += " (" + model.Count(newTasks, "copy") + ")"
		}
		if n := counts[outcome]; n > 0 {
			parts = append(parts, outcomeBadges[outcome].with(strconv.Itoa(n)+" "+words))
		}
		if outcome == action.Planned && afterDependency > 0 {
			parts = append(parts, outcomeBadges[action.Waiting].with(strconv.Itoa(afterDependency)+" after a dependency"))
		}
	}
	if len(parts) == 0 {
		return text.Faint("no tasks")
	}
	return text.Join("   ", parts...)
}

// ByOutcome returns the steps with the most urgent first, and harmless skips last.
func ByOutcome(steps []*action.Step) []*action.Step {
	outcomes := action.Outcomes()
	byRank := make([][]*action.Step, len(outcomes)+1)
	for _, step := range steps {
		rank := max(0, slices.Index(outcomes, step.Outcome))
		if step.Outcome == action.Skipped && !step.MissedNeededChange() {
			rank = len(outcomes)
		}
		byRank[rank] = append(byRank[rank], step)
	}
	return slices.Concat(byRank...)
}
