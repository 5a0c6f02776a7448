package history

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/internal/lists"
	"taskdeck/model/triage"
)

// maxCells bounds a table's tasks times its pushes. Their statuses take about 30 MB.
const maxCells = 40_000

// Table reads how some tasks of one group fared on that many pushes, its own included. The tasks must have the failures first.
func (r *Reader) Table(ctx context.Context, listed *feed.Group, tasks []*model.Task, pushes int) (*triage.Table, error) {
	group := listed.ID
	earlierPushes := pushes - 1
	if pushes == PushesForVerdicts {
		// Verdicts look at one push more, and sharing their base saves reading it twice.
		earlierPushes = pushes
	}
	b, err := r.baseOf(ctx, group, earlierPushes)
	if err != nil {
		return nil, err
	}
	own, _ := r.Store.Summary(group)
	table := &triage.Table{Pushes: []model.Push{{Group: group, Origin: own.Origin}}}
	tasks = lists.Without(tasks, func(task *model.Task) bool { return task.Action != nil })
	names := lists.Distinct(lists.Map(tasks, func(task *model.Task) string { return task.Name }))
	if limit := maxCells / pushes; len(names) > limit {
		table.Notes = append(table.Notes, fmt.Sprintf("only %d of %d tasks were read, failures first; a filter chooses others", limit, len(names)))
		names = names[:limit]
	}
	wanted := lists.Index(names, func(name string) string { return name })
	named := namesakesIn(listed, func(name string) bool { return wanted[name] != "" })
	earlier, err := b.find(ctx, func(name string) bool { return wanted[name] != "" })
	if err != nil {
		return nil, err
	}
	table.Notes = append(table.Notes, earlier.notes...)
	if len(b.pushes) == 0 && b.problem != nil {
		table.Notes = append(table.Notes, "there are no earlier pushes: "+model.AsFault(b.problem).Cause)
	}
	shown := lists.First(b.pushes, pushes-1)
	table.Pushes = append(table.Pushes, lists.Map(shown, func(p *push) model.Push { return p.Push })...)
	for _, name := range names {
		here := named.unchanged(name)
		if len(here) == 0 {
			continue
		}
		row := triage.Row{Name: name, Results: []triage.Results{triage.ResultsOf(here...)}}
		for i, p := range shown {
			row.Results = append(row.Results, triage.ResultsOf(p.sameWork(here[0], earlier.byName[i])...))
		}
		table.Rows = append(table.Rows, row)
	}
	slices.SortFunc(table.Rows, byAttention)
	return table, nil
}

// byAttention puts first the tasks that failed on this push, and then those that failed most often.
func byAttention(a, b triage.Row) int {
	failedHere := func(row triage.Row) int { return min(1, len(row.Results[0].Failed)) }
	rate := func(row triage.Row) float64 {
		passed, failed := row.Totals()
		return float64(failed) / float64(max(1, passed+failed))
	}
	return cmp.Or(failedHere(b)-failedHere(a), cmp.Compare(rate(b), rate(a)), model.CompareNames(a.Name, b.Name))
}
