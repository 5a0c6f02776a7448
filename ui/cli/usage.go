package cli

import (
	"context"
	"encoding/csv"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/filter"
	"taskdeck/model/session"
	"taskdeck/model/usage"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
)

type usageOptions struct {
	selecting    selectFlags
	since, until string
	csv          bool
}

func newUsageCommand(p *program) *cobra.Command {
	var o usageOptions
	command := &cobra.Command{
		Use:   "usage [REF...]",
		Short: "Add up tasks, runs and worker time by project, by pool and by owner",
		Long: `Add up tasks, runs and worker time by project, by pool and by owner.

It covers the given groups or, with none, those that taskdeck groups finds.
Idle worker time is not included. Rates in config.toml add a cost.`,
		Example: "  taskdeck usage --project exciting-app --since 7d\n  taskdeck usage GROUP --csv",
		RunE:    func(command *cobra.Command, args []string) error { return runUsage(command.Context(), p, args, o) },
	}
	command.Flags().StringVar(&o.since, "since", "", "count from this `TIME`: 7d or 12h ago, a date such as 2026-01-31, or RFC 3339")
	command.Flags().StringVar(&o.until, "until", "", "count up to this `TIME`; a date means the start of that day, in UTC")
	command.Flags().BoolVar(&o.csv, "csv", false, "print a row for each project in each pool, as CSV")
	o.selecting.registerMore(command)
	o.selecting.register(command)
	return command
}

func runUsage(ctx context.Context, p *program, args []string, o usageOptions) error {
	selected, err := readSelection(p, args, o.selecting)
	if err != nil {
		return err
	}
	if o.csv && p.json {
		return model.Faultf(model.BadUsage, "--csv and --json exclude each other")
	}
	return p.withSession(selected.refs, func(s *session.Session) error { return printUsageReport(ctx, p.streams, s, selected, o) })
}

// readTime parses the value of --since or --until. An empty value gives the zero time, which sets no limit.
func readTime(flag, typed string, now time.Time) (time.Time, error) {
	typed = strings.TrimSpace(typed)
	if typed == "" {
		return time.Time{}, nil
	}
	if age, ok := filter.ParseAge(typed); ok {
		return now.Add(-age), nil
	}
	for _, layout := range []string{time.RFC3339, time.DateOnly, time.DateTime, "2006-01-02T15:04:05", "2006-01-02T15:04", "2006-01-02 15:04"} {
		if t, err := time.Parse(layout, typed); err == nil {
			return t, nil
		}
	}
	return time.Time{}, model.Faultf(model.BadUsage, "%s: %q is not a time", flag, model.Abridge(typed)).Advise("Give one such as 7d, 12h, 2026-01-31 or 2026-01-31T12:00:00Z.")
}

func (o usageOptions) timeRange(now time.Time) (r usage.Range, err error) {
	r.Since, err = readTime("--since", o.since, now)
	if err != nil {
		return r, err
	}
	r.Until, err = readTime("--until", o.until, now)
	if err == nil && !r.Until.IsZero() && !r.Since.Before(r.Until) {
		err = model.Faultf(model.BadUsage, "--since must be before --until")
	}
	return r, err
}

func printUsageReport(ctx context.Context, std *streams, s *session.Session, selected selection, o usageOptions) error {
	period, err := o.timeRange(s.Now())
	if err != nil {
		return err
	}
	choice, err := chooseForReading(ctx, std, s, selected)
	if err != nil {
		return err
	}
	var sources []feed.Source
	// With no references, the report covers the groups that "taskdeck groups" finds. An empty list on standard input covers none.
	searching := len(choice.Groups)+len(choice.Tasks) == 0 && !selected.usedStdin
	if searching {
		search := s.Finder.Search(selected.query())
		if err := search.Run(ctx); err != nil {
			return err
		}
		for _, group := range search.Groups() {
			if period.Overlaps(group) {
				choice.Groups = append(choice.Groups, group.ID)
			}
		}
		sources = search.Sources()
	}
	// An expired group is an error only if the user named it.
	consumed, err := s.ReadConsumption(ctx, choice, searching)
	if err != nil {
		return err
	}
	report := consumed.Measure(period)
	coverage := present.UsageCoverage(consumed.Groups, s.Now())
	if len(choice.Tasks) > 0 {
		coverage = strings.Replace(coverage, "Covers ", "Covers "+model.Count(len(choice.Tasks), "single task")+" and ", 1)
	}
	switch {
	case std.json:
		return printJSON(std.out, usageJSON(report, consumed, coverage, sources))
	case o.csv:
		std.out.write(usageCSV(report))
	default:
		std.out.print(usageTables(report, consumed, s.Now())...)
	}
	std.err.print(text.Faint(coverage))
	if !report.Priced {
		std.err.print(text.Faint(present.NoRates))
	}
	printSources(std, sources, s.Identity())
	return nil
}

func usageTables(report usage.Report, consumed *session.Consumption, now time.Time) []text.Line {
	type column = table.Column[usage.Row]
	figures := present.UsageColumns(report, consumed.Currency())
	project := column{Title: "PROJECT", Cell: func(row usage.Row) text.Line { return present.TreeName(row.Project) }}
	pool := column{Title: "POOL", Cell: func(row usage.Row) text.Line { return text.Plain(row.Pool) }}
	owner := column{Title: "OWNER", Cell: func(row usage.Row) text.Line { return text.Plain(row.Owner) }}
	total := []text.Line{present.UsageTotal(report, consumed.Currency())}
	if len(report.Rows) == 0 {
		return total
	}
	type groupColumn = table.Column[model.Summary]
	return present.Sections(
		table.Whole(consumed.Groups,
			groupColumn{Title: "GROUP", Cell: func(g model.Summary) text.Line { return text.Plain(string(g.ID)) }},
			groupColumn{Title: "AGE", AlignRight: true, Cell: func(g model.Summary) text.Line { return text.Plain(present.Age(g.Created, now)) }},
			groupColumn{Title: "NAME", Cell: func(g model.Summary) text.Line { return text.Plain(g.Name) }}),
		table.Whole(report.Owners, append([]column{owner}, figures...)...),
		table.Whole(report.Pools(), append([]column{pool}, figures...)...),
		table.Whole(report.Tree(), append([]column{project}, figures...)...), total)
}

// seconds rounds a duration to whole seconds, for JSON and CSV.
func seconds(d time.Duration) int64 { return int64(d.Round(time.Second) / time.Second) }

// formulaStart matches the start of a cell that a spreadsheet would read as a formula. It also matches after a semicolon, because
// spreadsheets split CSV at semicolons in countries that write decimals with a comma.
var formulaStart = regexp.MustCompile(`(^|;)([\s\pZ"]*[=+@-])`)

// csvCell cleans a name, and puts an apostrophe before each part that begins like a formula, so that a spreadsheet does not run it.
func csvCell(name string) string { return formulaStart.ReplaceAllString(text.Clean(name), "$1'$2") }

func usageCSV(report usage.Report) string {
	rows := [][]string{{"project", "inferred", "pool", "tasks", "runs", "seconds", "rerunSeconds", "cost"}}
	for _, row := range report.Rows {
		cost := ""
		if row.Unpriced == 0 && report.Priced {
			cost = fmt.Sprintf("%.4f", row.Cost)
		}
		rows = append(rows, []string{
			csvCell(row.Project.Name), strconv.FormatBool(row.Project.Inferred), csvCell(row.Pool), strconv.Itoa(row.Tasks), strconv.Itoa(row.Runs),
			fmt.Sprint(seconds(row.Time)), fmt.Sprint(seconds(row.RerunTime)), cost,
		})
	}
	var out strings.Builder
	// Writing to a Builder cannot fail.
	_ = csv.NewWriter(&out).WriteAll(rows)
	return out.String()
}

type jsonTotals struct {
	Tasks           int      `json:"tasks"`
	Runs            int      `json:"runs"`
	Seconds         int64    `json:"seconds"`
	RerunSeconds    int64    `json:"rerunSeconds"`
	Cost            *float64 `json:"cost,omitempty"`
	UnpricedSeconds int64    `json:"unpricedSeconds,omitempty"`
	Running         int      `json:"running"`
}

type jsonProjectUsage struct {
	Name     string `json:"name"`
	Inferred bool   `json:"inferred"`
	jsonTotals
}

type jsonNamedUsage struct {
	Name string `json:"name"`
	jsonTotals
}

type jsonCoveredGroup struct {
	ID   model.GroupID `json:"taskGroupId"`
	Name string        `json:"name"`
}

type jsonUsage struct {
	Projects []jsonProjectUsage `json:"projects"`
	Pools    []jsonNamedUsage   `json:"pools"`
	Owners   []jsonNamedUsage   `json:"owners"`
	Total    jsonTotals         `json:"total"`
	Currency string             `json:"currency,omitempty"`
	Since    time.Time          `json:"since,omitzero"`
	Until    time.Time          `json:"until,omitzero"`
	Groups   []jsonCoveredGroup `json:"groups"`
	Sources  []jsonSource       `json:"sources"`
	Coverage string             `json:"coverage"`
}

func usageJSON(report usage.Report, consumed *session.Consumption, coverage string, sources []feed.Source) jsonUsage {
	totals := func(t usage.Totals) jsonTotals {
		out := jsonTotals{Tasks: t.Tasks, Runs: t.Runs, Seconds: seconds(t.Time), RerunSeconds: seconds(t.RerunTime), Running: t.Running}
		if report.Priced {
			out.UnpricedSeconds = seconds(t.Unpriced)
		}
		// There is no cost if none of the time has a rate.
		if report.Priced && (t.Unpriced == 0 || t.Unpriced < t.Time) {
			// The cost is rounded to four decimals, as in the CSV.
			out.Cost = new(math.Round(t.Cost*1e4) / 1e4)
		}
		return out
	}
	return jsonUsage{
		Projects: lists.Map(report.Projects(), func(row usage.Row) jsonProjectUsage {
			return jsonProjectUsage{row.Project.Name, row.Project.Inferred, totals(row.Totals)}
		}),
		Pools:  lists.Map(report.Pools(), func(row usage.Row) jsonNamedUsage { return jsonNamedUsage{row.Pool, totals(row.Totals)} }),
		Owners: lists.Map(report.Owners, func(row usage.Row) jsonNamedUsage { return jsonNamedUsage{row.Owner, totals(row.Totals)} }),
		Groups: lists.Map(consumed.Groups, func(g model.Summary) jsonCoveredGroup { return jsonCoveredGroup{g.ID, g.Name} }),
		Total:  totals(report.Total()), Currency: consumed.Currency(), Since: report.Since.UTC(), Until: report.Until.UTC(),
		Sources: sourcesJSON(sources), Coverage: coverage,
	}
}
