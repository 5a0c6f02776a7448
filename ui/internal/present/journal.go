package present

import (
	"cmp"
	"strings"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/journal"
	"taskdeck/model/session"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// JournalState is how far an operation or a grant has come.
func JournalState(state journal.State) text.Line {
	style := map[journal.State]theme.Style{journal.StateRunning: theme.Active, journal.StateUnfinished: theme.Warning, journal.StateAbandoned: theme.Faint}
	return text.Styled(style[state], string(state))
}

// EntryTally counts the outcomes of an operation or a grant.
func EntryTally(e session.Entry) text.Line {
	if e.Grant != nil {
		return grantTally(e.Grant.Steps)
	}
	return Tally(e.Verb, e.Operation.Steps)
}

// BriefEntryTally is EntryTally in glyphs.
func BriefEntryTally(e session.Entry) text.Line {
	if e.Grant == nil {
		return briefTally(e.Operation.Steps)
	}
	steps := make([]*action.Step, len(e.Grant.Steps))
	for i, step := range e.Grant.Steps {
		steps[i] = &action.Step{Outcome: step.Outcome}
	}
	return briefTally(steps)
}

// EntryFacts sums up an operation, or a grant and how to undo it.
func EntryFacts(e session.Entry, now time.Time, width int) []text.Line {
	if e.Grant != nil {
		return append(grantFacts(e.Grant, now, width), RevertHint(e.Grant, width)...)
	}
	return OperationFacts(e.Operation, now, width)
}

func actors(op *journal.Operation) string {
	return cmp.Or(strings.Join(op.ClientIDs, ", then "), "no named client")
}

// OperationFacts says who did what, where, when and why.
func OperationFacts(op *journal.Operation, now time.Time, width int) []text.Line {
	what := Deed(op.Verb, op.Steps)
	if choice, takes := action.TraitsOf(op.Verb).Positional(); takes {
		what += " to " + cmp.Or(op.Parameters[choice.Name], string(op.Priority))
	}
	lines := text.Join(" · ", text.Styled(theme.Bold, what), JournalState(op.State), text.Faint(string(op.ID))).Wrap(width, 2)
	lines = append(lines, journalFacts(width, [][2]string{
		{"Of", op.Subject}, {"By", actors(op) + " on " + op.RootURL.Host()}, {"When", journalTime(op.Time, now)},
		{"Note", op.Note}, {"Forced", model.Join(op.Lifted, ", ")}, {"Ended", op.Detail},
	})...)
	if op.Torn {
		lines = append(lines, text.Styled(theme.Warning, "! "+Torn(op)).Wrap(width, 2)...)
	}
	return lines
}

// journalFacts lays out labels and values, without those that are empty.
func journalFacts(width int, facts [][2]string) (lines []text.Line) {
	for _, fact := range facts {
		if fact[1] != "" {
			lines = append(lines, text.Faint(fact[0]).Pad(8).Add(theme.Plain, fact[1]).Wrap(width, 8)...)
		}
	}
	return lines
}

func journalTime(at, now time.Time) string {
	return at.Local().Format("2006-01-02 15:04:05 MST") + ", " + Relative(at, now)
}

// Torn is the notice for a journal whose last line was cut off.
func Torn(op *journal.Operation) string {
	return "the last line of the journal of " + string(op.ID) + " was cut off, and is ignored"
}
