package present

import (
	"cmp"
	"fmt"
	"strings"

	"taskdeck/model"
	"taskdeck/model/triage"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

var (
	mixedBadge  = badge{"±", theme.Warning}
	notRunBadge = badge{"·", theme.Faint}
)

// HistoryCell is the glyph for a task's runs on one push.
func HistoryCell(r triage.Results) text.Line {
	switch {
	case len(r.Failed) > 0 && len(r.Passed) > 0:
		return mixedBadge.alone()
	case len(r.Failed) > 0:
		return stateBadges[model.Failed].alone()
	case len(r.Passed) > 0:
		return stateBadges[model.Completed].alone()
	case r.Unresolved:
		return stateBadges[model.Running].alone()
	}
	return notRunBadge.alone()
}

// HistoryLegend explains the glyphs of HistoryCell.
func HistoryLegend() text.Line {
	return text.Join("  ", stateBadges[model.Completed].with("passed"), stateBadges[model.Failed].with("failed"), mixedBadge.with("both"),
		stateBadges[model.Running].with("not ended"), notRunBadge.with("no result"))
}

// HistoryStrip has a task's HistoryCell for each push, with gap blanks between them.
func HistoryStrip(row triage.Row, gap int) text.Line {
	return text.Join(strings.Repeat(" ", gap), lists.Map(row.Results, HistoryCell)...)
}

// RunsOnPush says in words what a HistoryCell shows.
func RunsOnPush(r triage.Results) string {
	var words string
	switch {
	case r.Ended() > 1:
		words = fmt.Sprintf("%d of %d runs failed", len(r.Failed), r.Ended())
	case len(r.Failed) > 0:
		words = "failed"
	case len(r.Passed) > 0:
		words = "passed"
	case r.Unresolved:
		return "it has not ended"
	default:
		return "it did not run, or no run passed or failed"
	}
	if r.Unresolved {
		words += ", and another has not ended"
	}
	return words
}

// FailureRate is how many of a task's runs failed, as in "3/21  14%".
func FailureRate(row triage.Row) text.Line {
	passed, failed := row.Totals()
	if failed == 0 {
		return text.Faint(fmt.Sprintf("0/%d     ", passed))
	}
	// One failure in a thousand is not shown as 0%.
	percent := max(1, 100*failed/(passed+failed))
	return text.Faint(fmt.Sprintf("%d/%d ", failed, passed+failed)).Add(theme.Plain, fmt.Sprintf("%3d%%", percent))
}

var changeNames = map[triage.Change]text.Line{
	triage.NewlyFailing: text.Styled(theme.Bad, "newly failing"), triage.Fixed: text.Styled(theme.Good, "fixed"),
	triage.StillFailing: text.Styled(theme.Queued, "still failing"),
}

// Change says how a task differs between two pushes.
func Change(row triage.Row) text.Line { return changeNames[row.Change()] }

// ChangeTotals counts the tasks that newly fail, are fixed or still fail, comparing a table's first two pushes.
func ChangeTotals(table *triage.Table) text.Line {
	counts := map[triage.Change]int{}
	for _, row := range table.Rows {
		counts[row.Change()]++
	}
	return text.Join(", ", lists.Map(triage.Changes(), func(change triage.Change) text.Line {
		return text.Concat(text.Plain(fmt.Sprint(counts[change], " ")), changeNames[change])
	})...)
}

// PushName names a push by its branch and revision, as far as they are known.
func PushName(push model.Push) string {
	name := cmp.Or(ShortRevision(push.Origin.Revision), "group "+string(push.Group))
	if push.Origin.Branch != "" {
		name = push.Origin.Branch + " at " + name
	}
	return name
}

// HistorySpan says which pushes a table has.
func HistorySpan(table *triage.Table) string {
	if len(table.Pushes) == 1 {
		return "only this push"
	}
	pushes := model.Count(len(table.Pushes)-1, "push")
	if branch := table.Pushes[1].Origin.Branch; branch != "" {
		pushes += " to " + branch
	}
	return "this push, then its base (" + pushes + "), newest first"
}
