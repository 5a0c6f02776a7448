package screen

import (
	"cmp"
	"strings"

	"taskdeck/model"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
)

// GroupNames tells apart the tasks of several groups, which often have the same names. It is empty for a single group.
type GroupNames map[model.GroupID]string

// NamesOfGroups names some groups as far as they have been read. If all the names begin with the same repository, that is left out.
func (b Base) NamesOfGroups(ids []model.GroupID) GroupNames {
	if len(ids) < 2 {
		return nil
	}
	names := GroupNames{}
	for _, id := range ids {
		summary, _ := b.Session.Store.Summary(id)
		names[id] = cmp.Or(summary.ReliableName(), string(id))
	}
	if repository, _, _ := strings.Cut(names[ids[0]], " "); names.allBeginWith(repository + " ") {
		for id, name := range names {
			names[id] = strings.TrimPrefix(name, repository+" ")
		}
	}
	return names
}

// allBeginWith is false if a name would be too short to stand without the word.
func (n GroupNames) allBeginWith(word string) bool {
	const shortest = 8
	for _, name := range n {
		if !strings.HasPrefix(name, word) || len(name) < len(word)+shortest {
			return false
		}
	}
	return true
}

// GroupColumn names the group of each row, in a table of some width. There is no such column for a single group.
func GroupColumn[R any](names GroupNames, tableWidth int, groupOf func(R) model.GroupID) []table.Column[R] {
	if len(names) == 0 {
		return nil
	}
	width := len("GROUP")
	for _, name := range names {
		width = max(width, min(text.Plain(name).Width(), tableWidth/5))
	}
	// A name's start has its branch or pull request, so its end is what is cut.
	return []table.Column[R]{{Title: "GROUP", Width: width, Cell: func(row R) text.Line { return text.Faint(names[groupOf(row)]).Cut(width) }}}
}
