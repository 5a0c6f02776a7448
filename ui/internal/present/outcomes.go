package present

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

var outcomeLooks = map[action.Outcome]look{
	action.Planned: {"→", theme.Accent}, action.Waiting: {"○", theme.Queued}, action.Done: {"✓", theme.Good},
	action.Skipped: {"–", theme.Faint}, action.Denied: {"✗", theme.Bad}, action.Failed: {"✗", theme.Bad},
	action.Unknown: {"?", theme.Warning}, action.Requested: {"◐", theme.Queued},
}

// OutcomeWidth is the width of the longest Outcome.
const OutcomeWidth = 11

// Outcome is a step's outcome with its glyph. A skip that is a loss stands out.
func Outcome(step *action.Step) text.Line { return outcomeLook(step).with(string(step.Outcome)) }

// OutcomeName is Outcome with no glyph.
func OutcomeName(step *action.Step) text.Line {
	return text.Styled(outcomeLook(step).style, string(step.Outcome))
}

func outcomeLook(step *action.Step) look {
	l := outcomeLooks[step.Outcome]
	if step.Outcome == action.Skipped && step.Wanting() {
		l.style = theme.Warning
	}
	return l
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
	action.AlreadyRequested:  "an earlier hook's task has yet to do this",
	action.NoReply:           "sent, but the reply was lost",
	action.Stopped:           "not sent, as the action was stopped",
}

// Meaning explains a reason in a few words.
func Meaning(reason action.Reason) string { return reasonWords[reason] }

// Why explains one step's outcome, or is empty if there is nothing to add.
func Why(verb model.Verb, step *action.Step) string {
	switch {
	case step.Made > 0:
		return strings.TrimSuffix("new: "+model.Join(step.Copies[:step.Made], " ")+"; "+step.Detail, "; ")
	case step.Outcome == action.Requested:
		return "handed to action task " + string(step.ActionTask)
	case step.Outcome == action.Done && step.ActionTask != "":
		return "by action task " + string(step.ActionTask)
	case step.Outcome == action.Unknown && step.Route == action.ByHook:
		return "the hook's reply was lost, and it is never triggered twice" + strings.TrimSuffix(" ("+step.Detail+")", " ()")
	case step.Outcome == action.Denied && len(step.Missing) > 0:
		return "needs " + strings.Join(step.Missing, " + ")
	case step.Outcome == action.Denied && verb != model.Retrigger:
		return "the deployment refused it: needs " + strings.Join(model.Holdings{}.Missing(step.Required(verb)), " + ")
	case len(step.WaitsOn) > 0 && (step.Outcome == action.Planned || step.Reason == action.Dependency):
		return waitsFor(step)
	case step.Detail != "":
		return step.Detail
	case step.Reason == action.DependencyUnmet && len(step.Blockers) > 0:
		return "held up by " + blockers(step.Blockers)
	case step.Reason == action.WouldStart && len(step.Blockers) > 0:
		return "would start " + Names(step.Blockers, 3)
	default:
		return Meaning(step.Reason)
	}
}

func waitsFor(step *action.Step) string {
	if step.Task.Requires == model.AllResolved {
		return "waits for " + Names(step.WaitsOn, 3) + " to end"
	}
	return "waits for " + Names(step.WaitsOn, 3) + " to pass"
}

func blockers(tasks []*model.Task) string {
	if len(tasks) == 1 && tasks[0].GroupID != "" {
		return fmt.Sprintf("%s (%s)", tasks[0].Name, tasks[0].State())
	}
	return Names(tasks, 3)
}

// Names lists the first few tasks by name, and counts the rest.
func Names(tasks []*model.Task, limit int) string {
	if len(tasks) == limit+1 {
		limit++
	}
	var names []string
	for _, task := range tasks[:min(limit, len(tasks))] {
		names = append(names, task.Name)
	}
	if rest := len(tasks) - len(names); rest > 0 {
		return fmt.Sprintf("%s and %d more", strings.Join(names, ", "), rest)
	}
	return strings.Join(names, ", ")
}

// Past is a verb's past participle.
func Past(verb model.Verb) string {
	return map[model.Verb]string{
		model.Rerun: "rerun", model.Cancel: "cancelled", model.Schedule: "scheduled", model.Retrigger: "retriggered", model.Prioritize: "reprioritised",
	}[verb]
}

// Imperative is a verb as a sentence uses it.
func Imperative(verb model.Verb) string {
	if verb == model.Prioritize {
		return "reprioritise"
	}
	return string(verb)
}

// Tally counts steps by outcome, in one line.
func Tally(verb model.Verb, steps []*action.Step) text.Line {
	counts, later := action.Tally(steps), countWaiting(steps)
	counts[action.Planned] -= later
	var parts []text.Line
	for _, outcome := range []action.Outcome{action.Planned, action.Done, action.Requested, action.Waiting, action.Unknown, action.Failed, action.Denied, action.Skipped} {
		words := cmp.Or(map[action.Outcome]string{action.Planned: "will be " + Past(verb), action.Done: Past(verb)}[outcome], string(outcome))
		if made := copiesMade(steps); outcome == action.Done && made > counts[outcome] {
			words += " (" + model.Count(made, "copy") + ")"
		}
		if n := counts[outcome]; n > 0 {
			parts = append(parts, outcomeLooks[outcome].with(strconv.Itoa(n)+" "+words))
		}
		if outcome == action.Planned && later > 0 {
			parts = append(parts, outcomeLooks[action.Waiting].with(strconv.Itoa(later)+" after a dependency"))
		}
	}
	if len(parts) == 0 {
		return text.Faint("no tasks")
	}
	return text.Join("   ", parts...)
}

// BriefTally is Tally with glyphs alone.
func BriefTally(steps []*action.Step) text.Line {
	counts := action.Tally(steps)
	counts[action.Denied] += counts[action.Failed]
	var parts []text.Line
	for _, outcome := range []action.Outcome{action.Done, action.Requested, action.Waiting, action.Unknown, action.Denied, action.Skipped} {
		if l := outcomeLooks[outcome]; counts[outcome] > 0 {
			parts = append(parts, text.Styled(l.style, l.glyph+strconv.Itoa(counts[outcome])))
		}
	}
	return text.Join(" ", parts...)
}

func copiesMade(steps []*action.Step) (n int) {
	for _, step := range steps {
		n += step.Made
	}
	return n
}

// ProgressBar is a stacked bar of the calls that a plan makes.
func ProgressBar(steps []*action.Step, width int) text.Line {
	counts := action.Tally(steps)
	var shares []share
	for _, outcome := range []action.Outcome{action.Done, action.Failed, action.Denied, action.Unknown, action.Requested, action.Waiting} {
		shares = append(shares, share{counts[outcome], outcomeLooks[outcome].style, outcome == action.Waiting || outcome == action.Requested})
	}
	return bar(shares, width)
}

// ByOutcome orders steps with those that most need attention first.
func ByOutcome(steps []*action.Step) []*action.Step {
	outcomes := action.Outcomes()
	rank := func(s *action.Step) int {
		if s.Outcome == action.Skipped && !s.Wanting() {
			return len(outcomes)
		}
		return slices.Index(outcomes, s.Outcome)
	}
	return slices.SortedStableFunc(slices.Values(steps), func(a, b *action.Step) int { return cmp.Compare(rank(a), rank(b)) })
}

// Lingering says why an operation that has nothing to send is still running, or is empty.
func Lingering(report action.Report) string {
	switch counts := action.Tally(report.Steps); {
	case !report.Running:
		return ""
	case counts[action.Unknown] > 0:
		return "watching what became of " + model.Count(counts[action.Unknown], "lost reply")
	case counts[action.Requested] > 0:
		return "waiting for the hook's action task to do the work"
	case slices.ContainsFunc(report.Steps, func(s *action.Step) bool { return s.Reason == action.Dependency }):
		return "waiting for dependencies to end"
	case report.Sweep != nil && report.Sweep.MayGrow:
		return "watching for tasks that the decision task still adds"
	}
	return ""
}

// Aftermath is what a report says beyond its tally.
func Aftermath(report action.Report, width int) (lines []text.Line) {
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
			add(theme.Good, "✓ Listed again: nothing in the selection is left running")
		}
	}
	if lingering := Lingering(report); lingering != "" {
		add(theme.Faint, Capital(lingering))
	} else if report.Sweep != nil && report.Sweep.MayGrow {
		add(theme.Warning, "! The group may still grow: a decision task runs on until its worker notices")
	}
	if report.Err != nil {
		lines = append(lines, Problem(report.Err, width)...)
	}
	return lines
}

// survivorReasons counts a group cancel's survivors by why they are still unresolved.
func survivorReasons(report action.Report) string {
	survives, counts := map[model.TaskID]bool{}, map[string]int{}
	for _, id := range report.Sweep.Survivors {
		survives[id] = true
	}
	for _, step := range report.Steps {
		switch {
		case !survives[step.Task.ID]:
		case step.Outcome == action.Done || step.Reason == action.AlreadyResolved:
			counts["rerun by someone since"]++
		default:
			counts[cmp.Or(string(step.Reason), string(step.Outcome))]++
		}
	}
	var parts []string
	for _, reason := range slices.Sorted(maps.Keys(counts)) {
		parts = append(parts, fmt.Sprintf("%d %s", counts[reason], reason))
	}
	return strings.Join(parts, ", ")
}
