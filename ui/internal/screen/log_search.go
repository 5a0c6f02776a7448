package screen

import (
	"slices"
	"strings"

	"taskdeck/model"
	"taskdeck/model/filter"
	"taskdeck/model/session"
	"taskdeck/ui/internal/lists"
)

// maxOtherGroups limits a search of other groups, since each group's tasks must be read before its logs can be searched.
const maxOtherGroups = 20

// AskToSearchLogs asks for a text, and searches the logs of the chosen tasks for it.
func (b Base) AskToSearchLogs(choice session.Choice) {
	b.askToSearch("Search the logs for", Matches{Choice: choice})
}

// AskToSearchOtherGroups asks for a text, and searches the logs of the failed tasks in other groups for it. The prompt starts with the
// task's error, so that the user can delete the parts that differ between runs.
func (b Base) AskToSearchOtherGroups(task *model.Task) {
	// This filter is a constant, so it always parses.
	failed, _ := filter.Parse("state:failed,exception !state:cancelled")
	groups := b.otherFailedGroups(task)
	where := model.Count(len(groups), "other group")
	b.askToSearch("Search "+where+" for", Matches{
		Choice: session.Choice{Groups: groups, Filter: failed}, Text: b.Session.ErrorOf(task), Where: where,
		Covers: "This covers the tasks that are failed now, in the newest " + where + " with a failure. A task that has been rerun since it failed is not searched.",
	})
}

// WhyNotSearchOtherGroups says why AskToSearchOtherGroups has nothing to search, or returns "".
func (b Base) WhyNotSearchOtherGroups(task *model.Task) string {
	return Unless(len(b.otherFailedGroups(task)) > 0, "no other group that taskdeck has found has a failed task")
}

// otherFailedGroups lists the newest known groups, other than the task's own, in which a task has failed or ended in an exception.
// Cancelled tasks do not count, since the search leaves them out.
func (b Base) otherFailedGroups(task *model.Task) []model.GroupID {
	others := lists.Matching(b.Session.Store.Summaries(), func(group model.Summary) bool {
		return group.ID != task.GroupID && slices.ContainsFunc(group.Projects, func(p model.ProjectCounts) bool {
			return p.Counts[model.Failed]+p.Counts[model.Exception] > p.Canceled
		})
	})
	return lists.Map(lists.First(others, maxOtherGroups), func(group model.Summary) model.GroupID { return group.ID })
}

func (b Base) askToSearch(label string, request Matches) {
	b.Host.Ask(Prompt{Label: label, Text: request.Text, Placeholder: " a text; case counts if it has capitals", Accept: func(typed string) error {
		if typed != "" {
			request.Text = strings.ToValidUTF8(typed, "\ufffd")
			b.Open(request)
		}
		return nil
	}})
}
