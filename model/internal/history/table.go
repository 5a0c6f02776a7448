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

const (
	// maxCells bounds a table's tasks times its pushes. Their statuses take about 30 MB.
	maxCells = 40_000
	// maxCellsOneByOne is the bound on a deployment that is too old to read statuses in batches.
	maxCellsOneByOne = 2000
)

// Table reads the results of some tasks of a group on a number of pushes, including the group's own. The failures must come first in tasks,
// since a long list is cut short.
func (r *Reader) Table(ctx context.Context, listed *feed.Group, tasks []*model.Task, pushes int) (*triage.Table, error) {
	group := listed.ID
	b, err := r.baseOf(ctx, group, pushes-1)
	if err != nil {
		return nil, err
	}
	own, _ := r.Store.Summary(group)
	table := &triage.Table{Pushes: []model.Push{{Group: group, Origin: own.Origin}}}
	tasks = lists.Without(tasks, func(task *model.Task) bool { return task.Action != nil })
	names := lists.Distinct(lists.Map(tasks, func(task *model.Task) string { return task.Name }))
	cells := maxCells
	if !r.Deployment.LearnBatches(ctx) {
		cells = maxCellsOneByOne
	}
	if limit := max(1, cells/pushes); len(names) > limit {
		table.Notes = append(table.Notes, fmt.Sprintf("only %d of %d tasks were read, failures first; a filter chooses others", limit, len(names)))
		names = names[:limit]
	}
	wanted := lists.Index(names, func(name string) string { return name })
	named := tasksNamed(listed, func(name string) bool { return wanted[name] != "" })
	earlier, err := b.find(ctx, func(name string) bool { return wanted[name] != "" })
	if err != nil {
		return nil, err
	}
	table.Notes = append(table.Notes, earlier.notes...)
	if len(b.pushes) == 0 && b.problem != nil {
		table.Notes = append(table.Notes, "there are no earlier pushes: "+model.AsFault(b.problem).Cause)
	}
	table.Pushes = append(table.Pushes, lists.Map(b.pushes, func(p *push) model.Push { return p.Push })...)
	for _, name := range names {
		here := named.originalAndCopies(name)
		if len(here) == 0 {
			continue
		}
		row := triage.Row{Name: name, Results: []triage.Results{triage.ResultsOf(here...)}}
		for i, p := range b.pushes {
			row.Results = append(row.Results, triage.ResultsOf(p.sameWork(here[0], earlier.byName[i])...))
		}
		table.Rows = append(table.Rows, row)
	}
	slices.SortFunc(table.Rows, byAttention)
	return table, nil
}

// byAttention puts first the tasks that fail on this push, and then those that failed most often.
func byAttention(a, b triage.Row) int {
	failedHere := func(row triage.Row) int {
		if len(row.Results[0].Passed) > 0 {
			return 0
		}
		return min(1, len(row.Results[0].Failed))
	}
	rate := func(row triage.Row) float64 {
		passed, failed := row.Totals()
		return float64(failed) / float64(max(1, passed+failed))
	}
	return cmp.Or(failedHere(b)-failedHere(a), cmp.Compare(rate(b), rate(a)), model.CompareNames(a.Name, b.Name))
}
