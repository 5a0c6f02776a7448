package screen

import (
	"context"
	"fmt"
	"maps"

	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/text"
)

// MaxFailuresExamined limits how many failures get their log read, and how many get a verdict.
const MaxFailuresExamined = 300

// NoPatterns is the reason why there is no list of similar failures to open.
const NoPatterns = "no failures are known to be alike"

// UnreadLogsWarning is "" unless there are more failures than MaxFailuresExamined.
func UnreadLogsWarning(failures int) string {
	return Unless(failures <= MaxFailuresExamined, fmt.Sprintf("Only %d of the %d logs were read, so more tasks may share an error.", MaxFailuresExamined, failures))
}

// examine diagnoses the chosen tasks in the background, and reads their errors. It then calls next, also in the background. The choice that
// next gets leaves out any groups that have expired.
func (b Base) examine(choice session.Choice, next func(context.Context, session.Choice, present.Triage) (apply func())) {
	b.Host.Say(text.Faint("Reading the failures of " + b.Session.Title(choice) + "…"))
	b.Background(func(ctx context.Context) func() {
		// The diagnosis keeps the groups in memory until this context ends.
		ctx, release := context.WithCancel(ctx)
		defer release()
		const listAfresh, ignoreExpired = false, true
		report, err := b.Session.Look(choice)(ctx, listAfresh)
		if model.IsFault(err, model.NotFound) {
			if left, readErr := b.Session.ReadConsumption(ctx, choice, ignoreExpired); readErr == nil && len(left.Groups) > 0 {
				choice.Groups = lists.Map(left.Groups, func(group model.Summary) model.GroupID { return group.ID })
				report, err = b.Session.Look(choice)(ctx, listAfresh)
			}
		}
		if err == nil {
			err = b.Session.ReadErrors(ctx, lists.First(report.Failures(), MaxFailuresExamined))
		}
		if err != nil {
			return func() { b.Host.Complain(err) }
		}
		return next(ctx, choice, present.NewTriage(b.Session, report))
	})
}

// OpenSimilarFailures lists what the failures among the chosen tasks have in common. The warning, unless it is "", is shown with the result.
func (b Base) OpenSimilarFailures(choice session.Choice, warning string) {
	b.examine(choice, func(_ context.Context, choice session.Choice, t present.Triage) func() {
		patterns, failures := t.DistinctPatterns(), t.Failures()
		return func() {
			if len(patterns) == 0 {
				b.Host.Say(text.Join(" ", text.Plain(present.Capitalize(NoPatterns)+"."), text.Plain(UnreadLogsWarning(len(failures)))))
			} else {
				b.Host.Say()
				b.Open(Patterns{Patterns: patterns, Failures: failures, Choice: choice})
			}
			if warning != "" {
				b.Host.Warn(warning)
			}
		}
	})
}

// OpenHandOff shows and copies a summary of the chosen tasks' failures and what was done about them, as Markdown for a colleague.
func (b Base) OpenHandOff(choice session.Choice) {
	// The background work gets a copy, as Update goes on changing the original.
	searches := maps.Clone(b.Host.ErrorSearches(b.Session.Identity().RootURL))
	b.examine(choice, func(ctx context.Context, choice session.Choice, t present.Triage) func() {
		// A verdict that cannot be made is left out of the summary.
		_ = b.Session.ReadVerdicts(ctx, t.Failures(), MaxFailuresExamined)
		t.ErrorSearches, t.Backlogs, t.Troubles = searches, b.Session.Backlogs(ctx, t.Report), b.Session.PoolTroubles(ctx, t.Report)
		words := t.HandOff(ctx, b.Session, choice)
		if warning := UnreadLogsWarning(len(t.Failures())); warning != "" {
			words += "\n" + warning + "\n"
		}
		return func() {
			b.Open(Page{Title: "Summary", Markdown: words, Write: func(width int) []text.Line { return present.Markdown(words, width) }})
			b.Host.Copy("this as Markdown", words)
		}
	})
}
