package present

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"taskdeck/model"
	"taskdeck/model/action"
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

// Outcome is a step's outcome with its glyph. A skip stands out if the task still needs the action.
func Outcome(step *action.Step) text.Line { return outcomeBadge(step).with(string(step.Outcome)) }

// OutcomeName is Outcome with no glyph.
func OutcomeName(step *action.Step) text.Line {
	return text.Styled(outcomeBadge(step).style, string(step.Outcome))
}

func outcomeBadge(step *action.Step) badge {
	b := outcomeBadges[step.Outcome]
	if step.Outcome == action.Skipped && step.Wanting() {
		b.style = theme.Warning
	}
	return b
}

var reasonWords = map[action.Reason]string{
	action.AlreadyResolved:   "it has ended",
	action.AlreadyScheduled:  "it has been scheduled",
	action.AlreadyActive:     "it is pending or running",
	action.RunLimit:          "it has had the 50 runs that the queue allows",
	action.PastDeadline:      "its deadline has passed, so the queue would refuse",
	action.Sealed:            "its group is sealed, and takes no new task",
	action.SamePriority:      "it has that priority",
	action.Abandoned:         "the action was given up before it was sent",
	action.Dependency:        "it waits for its dependencies",
	action.Changed:           "it changed after the preview",
	action.StillGrowing:      "it arrived after the last pass",
	action.Succeeded:         "it has passed",
	action.Unscheduled:       "it has not run yet",
	action.DependencyUnmet:   "its dependencies do not let it start",
	action.Canceled:          "someone cancelled it on purpose",
	action.PassedElsewhere:   "a later copy passed, and nothing waits on it",
	action.Held:              "it is an approval gate",
	action.CreatesTasks:      "it would create its tasks again",
	action.WouldStart:        "it would start a task that cannot be cancelled",
	action.MissingScopes:     "you lack the scopes",
	action.NoHook:            "it must go through a hook, and cannot",
	action.RetriggerDisabled: "its graph marks it to be rerun, not retriggered",
	action.Sensitive:         "it looks like a decision, action, signing or release task",
	action.AlreadyRequested:  "an earlier action may yet do the same",
	action.WouldRepeat:       "its definition is at fault, so it would fail in the same way",
	action.NoReply:           "sent, but the reply was lost",
	action.Stopped:           "not sent, as the action was stopped",
}

// Meaning explains a reason in a few words. It is empty for an unknown reason.
func Meaning(reason action.Reason) string { return reasonWords[reason] }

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
	case step.Outcome == action.Unknown && step.Handed():
		return "the hook's reply was lost, and it is never triggered twice" + strings.TrimSuffix(" ("+step.Detail+")", " ()")
	case step.Outcome == action.Denied && len(step.Missing) > 0:
		return "needs " + strings.Join(step.Missing, " + ")
	case step.Outcome == action.Denied && !action.TraitsOf(verb).Creates:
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

// blockerNames is Names, but adds the state of a single task. A task with no group id has expired, and has no state.
func blockerNames(tasks []*model.Task, most int) string {
	if len(tasks) == 1 && tasks[0].GroupID != "" {
		return fmt.Sprintf("%s (%s)", tasks[0].Name, tasks[0].State())
	}
	return TaskNames(tasks, most)
}

// Tally counts steps by outcome, in one line.
func Tally(verb model.Verb, steps []*action.Step) text.Line {
	copies := 0
	for _, step := range steps {
		copies += step.Made
	}
	counts, later := action.Tally(steps), countWaiting(steps)
	counts[action.Planned] -= later
	return tallyOfCounts(verb, counts, later, copies)
}

// tallyOfCounts is Tally from the number of steps with each outcome, of those planned for after a dependency, and of new tasks.
func tallyOfCounts(verb model.Verb, counts map[action.Outcome]int, later, copies int) text.Line {
	verbWords := map[action.Outcome]string{action.Planned: "will be " + pastParticiple(verb), action.Done: pastParticiple(verb)}
	var parts []text.Line
	for _, outcome := range []action.Outcome{action.Planned, action.Done, action.Requested, action.Waiting, action.Unknown, action.Failed, action.Denied, action.Skipped} {
		words := cmp.Or(verbWords[outcome], string(outcome))
		if outcome == action.Done && verb == model.RunAction && copies > 0 {
			words += " (" + model.Count(copies, "new task") + ")"
		} else if outcome == action.Done && copies > counts[outcome] {
			words += " (" + model.Count(copies, "copy") + ")"
		}
		if n := counts[outcome]; n > 0 {
			parts = append(parts, outcomeBadges[outcome].with(strconv.Itoa(n)+" "+words))
		}
		if outcome == action.Planned && later > 0 {
			parts = append(parts, outcomeBadges[action.Waiting].with(strconv.Itoa(later)+" after a dependency"))
		}
	}
	if len(parts) == 0 {
		return text.Faint("no tasks")
	}
	return text.Join("   ", parts...)
}

// ByOutcome returns the steps with those that most need attention first, and those that needed nothing last.
func ByOutcome(steps []*action.Step) []*action.Step {
	outcomes := action.Outcomes()
	byRank := make([][]*action.Step, len(outcomes)+1)
	for _, step := range steps {
		rank := max(0, slices.Index(outcomes, step.Outcome))
		if step.Outcome == action.Skipped && !step.Wanting() {
			rank = len(outcomes)
		}
		byRank[rank] = append(byRank[rank], step)
	}
	return slices.Concat(byRank...)
}
