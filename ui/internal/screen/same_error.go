package screen

import (
	"context"
	"fmt"
	"slices"

	"taskdeck/model"
	"taskdeck/model/logs"
	"taskdeck/model/session"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// FindSameError has limits, since it must list each group, and read the log of each failure.
const (
	maxOtherGroups   = 20
	maxOtherFailures = 300
)

// WhyNotFindSameError says why FindSameError cannot be used on some tasks, or returns "".
func (b Base) WhyNotFindSameError(tasks ...*model.Task) string {
	if logs.Signature(b.Session.ErrorOf(tasks[0])) == "" {
		return "no error of this task is known that could be compared"
	}
	return Unless(len(b.otherGroups(tasks)) > 0, "taskdeck has found no other group")
}

// FindSameError takes tasks that share an error, and lists the tasks in other groups that have failed with it, even if they have been rerun
// since. Errors match even if their times, ids and the like differ.
func (b Base) FindSameError(tasks ...*model.Task) {
	errorLine := b.Session.ErrorOf(tasks[0])
	groups, signature := b.otherGroups(tasks), logs.Signature(errorLine)
	where := "the newest " + model.Count(len(groups), "other group")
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
		result := fmt.Sprintf("%d of the %s that ever failed in %s had this error.", len(alike), model.Count(len(failures), "task"), where)
		if passed := lists.Matching(alike, func(other *model.Task) bool { return b.Latest(other).State() == model.Completed }); len(passed) > 0 {
			result += fmt.Sprintf(" Of those, %d passed on a later run.", len(passed))
		}
		if len(unread) > 0 {
			result += fmt.Sprintf(" %d of the %d could not be checked, for lack of a log.", len(unread), len(failures))
		}
		return func() {
			b.Host.ErrorSearches(b.Session.Identity().RootURL)[signature] = result
			if len(alike) == 0 {
				b.Open(Page{Title: "Same error in other groups", Write: func(width int) []text.Line {
					return present.Sections(text.Styled(theme.Bad, errorLine).Wrap(width, 2), text.Plain(result).Wrap(width, 0))
				}})
				b.Host.Say()
				return
			}
			b.OpenTasks("Same error in "+b.Session.Title(session.Choice{Groups: session.Choice{Tasks: alike}.GroupsOf()}), lists.Map(alike, b.Latest), nil)
			b.Host.Say(text.Plain(result))
		}
	})
}

// readFailures returns each task of some groups that has ever failed, as it was at its latest failure. It has the session read their errors.
func (b Base) readFailures(ctx context.Context, groups []model.GroupID) (failures []*model.Task, err error) {
	const ignoreExpired = true
	read, err := b.Session.ReadConsumption(ctx, session.Choice{Groups: groups}, ignoreExpired)
	if err != nil {
		return nil, err
	}
	for _, task := range read.Tasks {
		if failure := present.AtLatestFailure(task, b.Session.Now()); failure != nil {
			failures = append(failures, failure)
		}
	}
	return failures, b.Session.ReadErrors(ctx, lists.First(failures, maxOtherFailures))
}

// otherGroups picks the groups for FindSameError: the newest that taskdeck has found so far.
func (b Base) otherGroups(tasks []*model.Task) []model.GroupID {
	own := session.Choice{Tasks: tasks}.GroupsOf()
	ids := lists.Map(b.Session.Store.Summaries(), func(group model.Summary) model.GroupID { return group.ID })
	return lists.First(slices.DeleteFunc(ids, func(id model.GroupID) bool { return slices.Contains(own, id) }), maxOtherGroups)
}
