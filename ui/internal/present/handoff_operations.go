package present

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/journal"
	"taskdeck/model/logs"
	"taskdeck/ui/internal/lists"
)

// operationsToLoad picks the operations to list with their tasks' names. Loading the names from the journal is slow, so only the first
// (newest) operations are picked, up to some thousands of tasks.
func operationsToLoad(operations []*journal.Summary) (picked []*journal.Summary) {
	stepsLeft := 5000
	for _, op := range lists.First(operations, handOffRows) {
		if stepsLeft <= 0 {
			break
		}
		picked = append(picked, op)
		stepsLeft -= totalSteps(op.Counts)
	}
	return picked
}

func (h handOff) operationItem(op *journal.Summary) string {
	item := fmt.Sprintf("%s, by %s: %s (%s)", op.Time.UTC().Format(time.DateTime+" UTC"), escapeMarkdown(actors(op)), operationTally(op), op.State)
	if op.Subject != "" {
		item += ", of " + escapeMarkdown(op.Subject)
	}
	if op.Note != "" {
		item += ". Note: " + escapeMarkdown(op.Note)
	}
	return item
}

// tasksOfOperation lists, as a sub-item, the tasks that an operation did not skip, and then their states. It is "" if there are none.
func (h handOff) tasksOfOperation(ctx context.Context, op *journal.Summary) string {
	whole, err := op.Load(h.session.Journal(), h.Now)
	if err != nil {
		return subItem + "Its tasks could not be read from the journal"
	}
	attempted := lists.Matching(whole.Steps, func(step *action.Step) bool { return step.Outcome != action.Skipped })
	names := firstItems(attempted, func(step *action.Step) string {
		if step.Outcome == action.Done {
			return h.link(step.Task)
		}
		return h.link(step.Task) + " (" + string(step.Outcome) + ")"
	})
	if len(names) == 0 {
		return ""
	}
	items := subItem + strings.Join(names, ", ")
	ids := lists.Map(attempted, func(step *action.Step) model.TaskID { return step.Task.ID })
	// The report lacks a dependency in another group once that has passed. If it cannot be read, no states are given.
	unknown := lists.Matching(ids, func(id model.TaskID) bool { return h.Graph.Task(id) == nil })
	elsewhere, _ := h.session.Dependencies(ctx, &model.Task{Dependencies: lists.First(unknown, handOffRows)})
	current := append(h.knownTasks(ids), elsewhere...)
	for _, line := range h.errorsBefore(ctx, current, op.Time) {
		items += subItem + "Error before that: " + codeSpan(line)
	}
	if len(current) == len(attempted) && !action.TraitsOf(op.Verb).MakesNewTasks {
		items += subItem + "Now: " + Totals(TaskResults(current), 0).String()
	}
	return items
}

// errorsBefore returns the different errors that the first few tasks had at an earlier time. After a rerun, nothing else shows them.
func (h handOff) errorsBefore(ctx context.Context, tasks []*model.Task, earlier time.Time) (lines []string) {
	const logsToRead = 3
	var failures []*model.Task
	for _, task := range tasks {
		failure := AtLatestFailure(task, earlier)
		// If the run after the failure is older than that time too, the task had passed by then.
		wasRerun := failure != nil && len(failure.Runs) < len(task.Runs) && !task.Runs[len(failure.Runs)].Scheduled.Before(earlier)
		if wasRerun && len(failures) < logsToRead {
			failures = append(failures, failure)
		}
	}
	// An error that cannot be read is left out.
	_ = h.session.ReadErrors(ctx, failures)
	for _, line := range lists.Map(failures, h.ErrorOf) {
		if line != "" && !slices.ContainsFunc(lines, func(other string) bool { return logs.Signature(other) == logs.Signature(line) }) {
			lines = append(lines, line)
		}
	}
	return lines
}
