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
	// maxCellsOneByOne replaces maxCells for a deployment that is too old to read statuses in batches.
	maxCellsOneByOne = 2000
)

// Table reads the results of some tasks of a group, over a number of pushes: the group's own, and then those of its base. It leaves out
// action tasks. The failures must come first in tasks, since a long list is cut short.
func (r *Reader) Table(ctx context.Context, group *feed.Group, tasks []*model.Task, pushes int) (*triage.Table, error) {
	base, err := r.baseOf(ctx, group.ID, pushes-1)
	if err != nil {
		return nil, err
	}
	summary, _ := r.Store.Summary(group.ID)
	table := &triage.Table{Pushes: []model.Push{{Group: group.ID, Origin: summary.Origin}}}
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
	nameSet := lists.Index(names, func(name string) string { return name })
	isWanted := func(name string) bool { return nameSet[name] != "" }
	index := indexByName(group, isWanted)
	earlier, err := base.find(ctx, isWanted)
	if err != nil {
		return nil, err
	}
	table.Notes = append(table.Notes, earlier.notes...)
	if len(base.pushes) == 0 && base.problem != nil {
		table.Notes = append(table.Notes, "there are no earlier pushes: "+model.AsFault(base.problem).Cause)
	}
	table.Pushes = append(table.Pushes, lists.Map(base.pushes, func(p *push) model.Push { return p.Push })...)
	for _, name := range names {
		onOwnPush := index.originalAndCopies(name)
		if len(onOwnPush) == 0 {
			continue
		}
		row := triage.Row{Name: name, Results: []triage.Results{triage.ResultsOf(onOwnPush...)}}
		for i, p := range base.pushes {
			row.Results = append(row.Results, triage.ResultsOf(p.counterparts(onOwnPush[0], earlier.byName[i])...))
		}
		table.Rows = append(table.Rows, row)
	}
	slices.SortFunc(table.Rows, func(a, b triage.Row) int {
		return cmp.Or(cmp.Compare(failureRate(b), failureRate(a)), model.CompareNames(a.Name, b.Name))
	})
	// The tasks that have failed on the group's own push, and have not passed there, come first.
	lists.MoveToFront(table.Rows, func(row triage.Row) bool { return len(row.Results[0].Failed) > 0 && len(row.Results[0].Passed) == 0 })
	return table, nil
}

func failureRate(row triage.Row) float64 {
	passed, failed := row.Totals()
	return float64(failed) / float64(max(1, passed+failed))
}
