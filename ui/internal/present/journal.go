package present

import (
	"cmp"
	"strings"
	"time"

	"taskdeck/model"
	"taskdeck/model/journal"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// OperationState is how far an operation has come.
func OperationState(op *journal.Operation) text.Line {
	style := map[journal.State]theme.Style{journal.StateRunning: theme.Active, journal.StateUnfinished: theme.Warning, journal.StateAbandoned: theme.Faint}
	return text.Styled(style[op.State], string(op.State))
}

// Actors names who has worked on an operation.
func Actors(op *journal.Operation) string {
	return cmp.Or(strings.Join(op.ClientIDs, ", then "), "no named client")
}

// OperationFacts says who did what, where, when and why.
func OperationFacts(op *journal.Operation, now time.Time, width int) []text.Line {
	what := Deed(op.Verb, op.Steps)
	if op.Priority != "" {
		what += " to " + string(op.Priority)
	}
	lines := text.Join(" · ", text.Styled(theme.Bold, what), OperationState(op), text.Faint(string(op.ID))).Wrap(width, 2)
	fact := func(label, value string) {
		if value != "" {
			lines = append(lines, text.Faint(label).Pad(8).Add(theme.Plain, value).Wrap(width, 8)...)
		}
	}
	fact("Of", op.Subject)
	fact("By", Actors(op)+" on "+op.RootURL.Host())
	fact("When", op.Time.Local().Format("2006-01-02 15:04:05 MST")+", "+Relative(op.Time, now))
	fact("Note", op.Note)
	fact("Forced", model.Join(op.Lifted, ", "))
	fact("Ended", op.Detail)
	if op.Torn {
		lines = append(lines, text.Styled(theme.Warning, "! "+Torn(op)).Wrap(width, 2)...)
	}
	return lines
}

// Torn is the notice for a journal whose last line was cut off.
func Torn(op *journal.Operation) string {
	return "the last line of the journal of " + string(op.ID) + " was cut off, and is ignored"
}
