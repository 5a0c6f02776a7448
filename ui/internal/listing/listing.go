// Package listing has the parts that screens with a list share, above all the lists of groups and of tasks.
package listing

import (
	"fmt"
	"strings"

	"taskdeck/model"
	"taskdeck/model/filter"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// FilterPrompt applies a filter while it is typed. While the text does not parse, the last good filter stays in force.
func FilterPrompt(current filter.Filter, parse func(string) (filter.Filter, error), apply func(filter.Filter)) screen.Prompt {
	try := func(typed string) error {
		next, err := parse(typed)
		if err == nil {
			apply(next)
		}
		return err
	}
	return screen.Prompt{
		Label: "/", Text: current.String(), Placeholder: " a name, state:failed, can:rerun, !word …",
		Edited: try, Accept: try, Dismissed: func() { apply(current) }, Complete: completeFilter,
	}
}

// SearchPrompt asks for a plain text to search for, and applies it while it is typed. Dismissing the prompt applies current again.
func SearchPrompt(current, placeholder string, apply func(search string)) screen.Prompt {
	try := func(typed string) error {
		apply(strings.TrimSpace(typed))
		return nil
	}
	return screen.Prompt{Label: "/", Text: current, Placeholder: placeholder, Edited: try, Accept: try, Dismissed: func() { apply(current) }}
}

// completeFilter completes the key or the value at the end of a filter, such as "state:fai" to "state:failed".
func completeFilter(typed string) (choices []string) {
	start := strings.LastIndexAny(typed, " !") + 1
	var words []string
	if key, _, keyed := strings.Cut(typed[start:], ":"); keyed {
		start = strings.LastIndexAny(typed, ":,") + 1
		words = filter.Values(key)
	} else if key != "" {
		words = lists.Map(filter.Keys(), func(known filter.Key) string { return known.Name + ":" })
	}
	longer := lists.Matching(words, func(word string) bool { return strings.HasPrefix(word, typed[start:]) && word != typed[start:] })
	return lists.Map(longer, func(word string) string { return typed[:start] + word })
}

// Facts are the counts of rows and marks that are shown above a list.
type Facts struct {
	Filter       filter.Filter
	Shown, Total int
	// Marked counts all marks, and MarkedShown those that the filter lets through.
	Marked, MarkedShown int
	// UnreadLogs counts the failed tasks whose logs taskdeck has not read. A filter such as error:timeout cannot match them yet.
	UnreadLogs int
}

// Line puts the facts in words. The noun is what one row is, such as "task".
func (f Facts) Line(noun string) text.Line {
	count := text.Plain(model.Count(f.Total, noun))
	if f.Shown < f.Total {
		count = text.Plain(fmt.Sprintf("%d of %s", f.Shown, model.Count(f.Total, noun)))
	}
	if !f.Filter.Empty() {
		count = text.Plain(fmt.Sprintf("%d of %s match ", f.Shown, model.Count(f.Total, noun))).
			Add(theme.Accent, model.Abridge(f.Filter.String()))
	}
	var marks text.Line
	if f.Marked > 0 {
		marks = text.Styled(theme.Marked, fmt.Sprintf("◆ %d marked", f.Marked))
	}
	if hidden := f.Marked - f.MarkedShown; hidden > 0 {
		marks = marks.Add(theme.Marked, fmt.Sprintf(" (%d hidden)", hidden))
	}
	return text.Join(" · ", marks, count)
}

// WarnOfHiddenMarks is for a preview that has just opened. It takes every marked row, which may surprise someone who has filtered some out.
func (f Facts) WarnOfHiddenMarks(host screen.Host, noun string) {
	if hidden := f.Marked - f.MarkedShown; hidden > 0 {
		host.Warn("This also takes " + model.Count(hidden, "marked "+noun) + " that the list now hides.")
	}
}

// Position names the sort order, and says on which of the rows the cursor is.
func Position(at, count int, order string) text.Line {
	if count == 0 {
		return text.Line{}
	}
	return text.Faint(fmt.Sprintf("%s · %d/%d ", order, at, count))
}

// WatchGlyph stands before the name of a watched group, and before the count of watched groups.
const WatchGlyph = "◎"

// FactsOf counts the rows and marks of a list. all has every row, including those that the filter hides.
func FactsOf[ID comparable, R any](list *table.List[ID, R], all []R, f filter.Filter) Facts {
	shown := list.Rows()
	return Facts{Filter: f, Shown: len(shown), Total: len(all), Marked: len(list.Marked(all)), MarkedShown: len(list.Marked(shown))}
}

// CountUnreadLogs adds to UnreadLogs the failed tasks whose error line is not known yet.
func (f *Facts) CountUnreadLogs(tasks []*model.Task, env filter.Env) {
	for _, task := range tasks {
		if task.WentWrong() && task.HasStarted() {
			if _, read := env.ErrorLine(task); !read {
				f.UnreadLogs++
			}
		}
	}
}

// Unread warns of the UnreadLogs, if there are any.
func (f Facts) Unread() text.Line {
	if f.UnreadLogs == 0 {
		return text.Line{}
	}
	return text.Styled(theme.Warning, model.Count(f.UnreadLogs, "log")+" unread")
}
