package present

import (
	"cmp"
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

// EntryAction names what an entry did. A seal is named too, since it cannot be undone.
func EntryAction(e session.Entry) text.Line {
	if e.Grant == nil && len(e.Summary.Sealed) > 0 {
		return text.Plain("seal+" + string(e.Verb))
	}
	return text.Plain(string(e.Verb))
}

// EntryTally counts the outcomes of an operation or a grant.
func EntryTally(e session.Entry) text.Line {
	if e.Grant != nil {
		return grantTally(e.Grant.Steps)
	}
	return operationTally(e.Summary)
}

func operationTally(op *journal.Summary) text.Line {
	// No step on record is still only planned, so none is planned for later.
	const later = 0
	return tallyOfCounts(op.Verb, op.Counts, later, op.Made)
}

// EntryCounts is the number of steps with each outcome in an operation or a grant.
func EntryCounts(e session.Entry) map[action.Outcome]int {
	if e.Grant != nil {
		return grant.Tally(e.Grant.Steps)
	}
	return maps.Clone(e.Summary.Counts)
}

// BriefEntryTally is EntryTally in glyphs. Failed steps are counted with denied ones, which have the same glyph.
func BriefEntryTally(e session.Entry) text.Line {
	counts := EntryCounts(e)
	counts[action.Denied] += counts[action.Failed]
	var parts []text.Line
	for _, outcome := range []action.Outcome{action.Done, action.Requested, action.Waiting, action.Unknown, action.Denied, action.Skipped} {
		if counts[outcome] > 0 {
			parts = append(parts, outcomeBadges[outcome].withCount(counts[outcome]))
		}
	}
	return text.Join(" ", parts...)
}

// EntryFacts sums up an operation, or a grant and how to undo it.
func EntryFacts(e session.Entry, now time.Time, width int) []text.Line {
	if e.Grant != nil {
		return append(grantFacts(e.Grant, now, width), RevertHint(e.Grant, width)...)
	}
	return OperationFacts(e.Summary, now, width)
}

// actors names the clients that began and then resumed an operation.
func actors(op *journal.Summary) string {
	return cmp.Or(strings.Join(op.ClientIDs, ", then "), "no named client")
}

// OperationFacts says who did what, where, when and why.
func OperationFacts(op *journal.Summary, now time.Time, width int) []text.Line {
	what := titleOfCounts(op.Verb, op.Counts, op.HookAction)
	if parameter, takes := action.TraitsOf(op.Verb).Positional(); takes {
		what += " to " + cmp.Or(op.Parameters[parameter.Name], string(op.Priority))
	}
	lines := text.Join(" · ", text.Styled(theme.Bold, what), JournalState(op.State), text.Faint(string(op.ID))).Wrap(width, 2)
	lines = append(lines, journalFacts(width, []fact{
		{"Of", op.Subject}, {"Input", model.Abridge(op.Parameters["input"])}, {"By", actors(op) + " on " + op.RootURL.Host()}, {"When", journalTime(op.Time, now)},
		{"Note", op.Note}, {"Forced", strings.Join(lists.Map(op.Lifted, Reason), ", ")}, {"Ended", op.Detail},
	})...)
	if op.Torn {
		lines = append(lines, text.Styled(theme.Warning, "! "+TornNotice(op.ID)).Wrap(width, 2)...)
	}
	return lines
}

type fact struct{ label, value string }

// journalFacts lays out labels and values. It leaves out a fact with no value.
func journalFacts(width int, facts []fact) []text.Line {
	const indent = 8
	return lists.FlatMap(facts, func(f fact) []text.Line { return Fact(f.label, indent, text.Plain(f.value), width) })
}

func journalTime(at, now time.Time) string {
	return at.Local().Format("2006-01-02 15:04:05 MST") + ", " + RelativeTime(at, now)
}

// TornNotice is the notice for a journal whose last line was cut off.
func TornNotice(id journal.ID) string {
	return "the last line of the journal of " + string(id) + " was cut off, and is ignored"
}
