package present

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"taskdeck/model"
	"taskdeck/model/usage"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// Hours writes a sum of worker time, which is never rounded to days.
func Hours(d time.Duration) string {
	switch {
	case d >= 100*time.Hour:
		return fmt.Sprintf("%.0fh", d.Hours())
	case d > 0:
		return Duration(d)
	default:
		return "0"
	}
}

// money writes a cost. "+" marks a cost that leaves out pools with no price, and "-" means that no pool had a price.
func money(t usage.Totals, currency string) string {
	amount := fmt.Sprintf("%.2f", t.Cost)
	switch {
	case t.Unpriced > 0 && t.Unpriced == t.Time:
		return "-"
	case t.Unpriced > 0:
		amount += "+"
	}
	if len([]rune(currency)) > 1 {
		return amount + " " + currency
	}
	return currency + amount
}

// rerunShare is the percentage of time spent on reruns. A share above zero shows as at least 1%.
func rerunShare(t usage.Totals) string {
	if t.RerunTime == 0 {
		return "-"
	}
	return fmt.Sprintf("%.0f%%", max(1, 100*t.RerunTime.Seconds()/t.Time.Seconds()))
}

// UsageColumns are the figures of a row of usage.
func UsageColumns(report usage.Report, currency string) []table.Column[usage.Row] {
	figure := func(title string, width, minTableWidth int, words func(usage.Totals) string) table.Column[usage.Row] {
		cell := func(row usage.Row) text.Line { return text.Plain(words(row.Totals)) }
		return table.Column[usage.Row]{Title: title, Width: width, MinTableWidth: minTableWidth, AlignRight: true, Cell: cell}
	}
	columns := []table.Column[usage.Row]{
		figure("TASKS", 6, 50, func(t usage.Totals) string { return fmt.Sprint(t.Tasks) }),
		figure("RUNS", 6, 60, func(t usage.Totals) string { return fmt.Sprint(t.Runs) }),
		figure("TIME", 7, 0, func(t usage.Totals) string { return Hours(t.Time) }),
		figure("RERUNS", 7, 44, rerunShare),
	}
	if report.Total().Running > 0 {
		columns = append(columns, figure("RUNNING", 7, 56, func(t usage.Totals) string { return strconv.Itoa(t.Running) }))
	}
	if report.Priced {
		columns = append(columns, figure("COST", max(6, len([]rune(money(report.Total(), currency)))+1), 0, func(t usage.Totals) string { return money(t, currency) }))
	}
	return columns
}

// UsageBar draws a row's time in proportion to the longest row's. The part spent on reruns is hollow.
func UsageBar(t usage.Totals, longest time.Duration, width int) text.Line {
	if t.Time == 0 || longest == 0 {
		return text.Line{}
	}
	cells := max(1, int(float64(width)*t.Time.Seconds()/longest.Seconds()+0.5))
	reruns := int(float64(cells)*t.RerunTime.Seconds()/t.Time.Seconds() + 0.5)
	return text.Styled(theme.Accent, strings.Repeat("■", cells-reruns)).Add(theme.Warning, strings.Repeat("□", reruns))
}

// TreeName is the last level of a project's name, such as web for shop/web, indented by its depth in the tree of projects.
func TreeName(project model.Project) text.Line {
	name := project.String()
	cut := strings.LastIndex(name, "/") + 1
	return text.Space(2*strings.Count(name, "/")).Add(theme.Plain, name[cut:])
}

// UsageTotal sums a report up in one line.
func UsageTotal(report usage.Report, currency string) text.Line {
	total := report.Total()
	parts := []text.Line{text.Styled(theme.Bold, Hours(total.Time)+" of worker time"), text.Plain(model.Count(total.Tasks, "task")), text.Plain(model.Count(total.Runs, "run"))}
	if total.RerunTime > 0 {
		parts = append(parts, text.Styled(theme.Warning, rerunShare(total)+" on reruns"))
	}
	if report.Priced {
		parts = append(parts, text.Plain(money(total, currency)))
	}
	if total.Running > 0 {
		parts = append(parts, text.Styled(theme.Active, fmt.Sprintf("%d running now", total.Running)))
	}
	return text.Join(" · ", parts...)
}

// NoRates says how to add costs to a usage report that has none.
const NoRates = `For a cost, give each pool its price for an hour under [rates] in config.toml, as in "proj-app/*" = 0.25.`

// UsageCoverage says which groups a usage report counts, and that it leaves out idle time.
func UsageCoverage(groups []model.Summary, now time.Time) string {
	words := "Covers only " + model.Count(len(groups), "group")
	switch {
	case len(groups) == 1:
		words += ", " + groups[0].Name
	case len(groups) > 1:
		oldest := slices.MinFunc(groups, func(a, b model.Summary) int { return a.Created.Compare(b.Created) })
		words += ", the oldest from " + RelativeTime(oldest.Created, now)
	}
	return words + ". Idle worker time is not included."
}
