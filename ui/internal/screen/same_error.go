package screen

import (
	"context"
	"fmt"
	"slices"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/filter"
	"taskdeck/model/logs"
	"taskdeck/model/session"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/text"
)

// FindSameError has limits, since it must list each group, and read the log of each failure.
const (
	maxOtherGroups   = 20
	maxOtherFailures = 300
)

// WhyNotFindSameError says why FindSameError cannot be used on a task, or returns "".
func (b Base) WhyNotFindSameError(task *model.Task) string {
	if logs.Signature(b.Session.ErrorOf(task)) == "" {
		return "no error of this task is known that could be compared"
	}
	return Unless(len(b.otherFailedGroups(task)) > 0, "no other group that taskdeck has found has a failed task")
}

// FindSameError lists the tasks in other groups that have failed with a task's error. Errors match even if their times, ids and the like differ.
func (b Base) FindSameError(task *model.Task) {
	groups, signature := b.otherFailedGroups(task), logs.Signature(b.Session.ErrorOf(task))
	where := "the " + model.Count(len(groups), "other group") + " with failures"
	if len(groups) == maxOtherGroups {
		where = "the newest " + model.Count(len(groups), "other group") + " with failures"
	}
	b.Host.Say(text.Faint("Reading the errors in " + where + "…"))
	b.Background(func(ctx context.Context) func() {
		failures, err := b.readFailures(ctx, groups)
		if err != nil {
			return func() { b.Host.Complain(err) }
		}
		alike := lists.Matching(failures, func(other *model.Task) bool { return logs.Signature(b.Session.ErrorOf(other)) == signature })
		unread := lists.Matching(failures, func(other *model.Task) bool {
			_, known := b.Session.KnownError(other)
			return other.HasStarted() && (!known || b.Session.LogProblem(other) != nil)
		})
		result := fmt.Sprintf("%d of the %s had this error, in %s.", len(alike), model.Count(len(failures), "failed task"), where)
		if len(unread) > 0 {
			result += " " + model.Count(len(unread), "log") + " could not be compared."
		}
		return func() {
			if len(alike) > 0 {
				b.OpenTasks("Same error in other groups", alike, nil)
			}
			b.Host.Say(text.Plain(result))
		}
	})
}

// readFailures returns the failed tasks of some groups, and has the session read their errors.
func (b Base) readFailures(ctx context.Context, groups []model.GroupID) ([]*model.Task, error) {
	// This filter is a constant, so it always parses.
	failed, _ := filter.Parse("state:failed,exception !state:cancelled")
	chosen, err := b.Session.Choose(ctx, session.Choice{Groups: groups, Filter: failed})
	if err != nil {
		return nil, err
	}
	failures := lists.Map(chosen.Targets, func(target action.Target) *model.Task { return target.Task })
	return failures, b.Session.ReadErrors(ctx, lists.First(failures, maxOtherFailures))
}

// otherFailedGroups picks the groups for FindSameError: the newest that have a failure, among those that taskdeck has found so far.
// Cancelled tasks do not count as failures, since readFailures leaves them out.
func (b Base) otherFailedGroups(task *model.Task) []model.GroupID {
	others := lists.Matching(b.Session.Store.Summaries(), func(group model.Summary) bool {
		return group.ID != task.GroupID && slices.ContainsFunc(group.Projects, func(p model.ProjectCounts) bool {
			return p.Counts[model.Failed]+p.Counts[model.Exception] > p.Canceled
		})
	})
	return lists.Map(lists.First(others, maxOtherGroups), func(group model.Summary) model.GroupID { return group.ID })
}
