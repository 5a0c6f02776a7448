package present

import (
	"cmp"
	"fmt"
	"maps"
	"strings"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/grant"
	"taskdeck/model/journal"
	"taskdeck/model/session"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// JournalState is how far an operation or a grant has come.
func JournalState(state journal.State) text.Line {
	style := map[journal.State]theme.Style{journal.StateRunning: theme.Active, journal.StateUnfinished: theme.Warning, journal.StateAbandoned: theme.Faint}
	return text.Styled(style[state], string(state))
}

// EntryAction names the verb of a journal entry. "seal+" comes first if the operation sealed a group, since a seal cannot be undone.
func EntryAction(e session.Entry) text.Line {
	if e.Grant == nil && len(e.Summary.Sealed) > 0 {
		return text.Plain("seal+" + string(e.Verb))
	}
	return text.Plain(string(e.Verb))
}

// EntryTally says how many steps of an operation or a grant have each outcome.
func EntryTally(e session.Entry) text.Line {
	if e.Grant != nil {
		return grantTally(e.Grant.Steps)
	}
	return operationTally(e.Summary)
}

func operationTally(op *journal.Summary) text.Line {
	// Only a preview has a separate count of steps that run "after a dependency".
	const afterDependency = 0
	return tallyOfCounts(op.Verb, op.Counts, afterDependency, op.Made)
}

// EntryCounts is the number of steps with each outcome in an operation or a grant.
func EntryCounts(e session.Entry) map[action.Outcome]int {
	if e.Grant != nil {
		return grant.Tally(e.Grant.Steps)
	}
	return maps.Clone(e.Summary.Counts)
}

func totalSteps(counts map[action.Outcome]int) (total int) {
	for _, n := range counts {
		total += n
	}
	return total
}

// BriefEntryTally counts only the steps of the outcome that most needs attention, as in "2 of 9 failed".
func BriefEntryTally(e session.Entry) text.Line {
	counts := EntryCounts(e)
	if done := counts[action.Done]; e.Grant == nil && done > 0 && done+counts[action.Skipped] == totalSteps(counts) {
		return tallyOfCounts(e.Verb, map[action.Outcome]int{action.Done: done}, 0 /* afterDependency */, 0 /* newTasks */)
	}
	for _, outcome := range []action.Outcome{action.Unknown, action.Failed, action.Denied, action.Waiting, action.Requested, action.Done, action.Skipped} {
		word := string(outcome)
		if outcome == action.Done {
			word = "sent"
		}
		if counts[outcome] > 0 {
			return text.Styled(outcomeBadges[outcome].style, fmt.Sprintf("%d of %d %s", counts[outcome], totalSteps(counts), word))
		}
	}
	return text.Line{}
}

// EntryFacts sums up an operation or a grant.
func EntryFacts(e session.Entry, deployment string, now time.Time, width int) []text.Line {
	if e.Grant != nil {
		return grantFacts(e.Grant, now, width)
	}
	return append(OperationFacts(e.Summary, deployment, now, width), Fact("Result", journalLabelWidth, EntryTally(e), width)...)
}

// actors names the client that began an operation, and then any that resumed it.
func actors(op *journal.Summary) string {
	return cmp.Or(strings.Join(op.ClientIDs, ", then "), "no named client")
}

// OperationFacts says who did what, where, when and why.
func OperationFacts(op *journal.Summary, deployment string, now time.Time, width int) []text.Line {
	what := titleOfCounts(op.Verb, op.Counts, op.HookAction)
	if parameter, takes := action.TraitsOf(op.Verb).Positional(); takes {
		what += " to " + cmp.Or(op.Parameters[parameter.Name], string(op.Priority))
	}
	var included string
	if len(op.Lifted) > 0 {
		included = "tasks that are usually skipped: " + strings.Join(lists.Map(op.Lifted, Reason), ", ")
	}
	lines := text.Join(" · ", text.Styled(theme.Bold, what), JournalState(op.State), text.Faint(string(op.ID))).Wrap(width, 2)
	lines = append(lines, journalFacts(width, []fact{
		{"Of", op.Subject}, {"Input", model.Abridge(op.Parameters["input"])}, {"By", actors(op) + " on " + deployment}, {"When", journalTime(op.Time, now)},
		{"Note", op.Note}, {"With", included}, {"Ended", op.Detail},
	})...)
	if op.Torn {
		lines = append(lines, text.Styled(theme.Warning, "! "+TornNotice(op.ID)).Wrap(width, 2)...)
	}
	return lines
}

const journalLabelWidth = 8

type fact struct{ label, value string }

// journalFacts lays out labels and values. It leaves out a fact with no value.
func journalFacts(width int, facts []fact) []text.Line {
	return lists.FlatMap(facts, func(f fact) []text.Line { return Fact(f.label, journalLabelWidth, text.Plain(f.value), width) })
}

func journalTime(at, now time.Time) string {
	return at.Local().Format("2006-01-02 15:04:05 MST") + ", " + RelativeTime(at, now)
}

// TornNotice says that the last line of an operation's journal file was cut off.
func TornNotice(id journal.ID) string {
	return "the last line of the journal of " + string(id) + " was cut off, and is ignored"
}
