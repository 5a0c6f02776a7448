package screen

import (
	"cmp"
	"strings"

	"taskdeck/model"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
)

// GroupNames has a short name for each group in a list, to tell apart tasks that have the same name. It is empty for a single group.
type GroupNames map[model.GroupID]string

// NamesOfGroups gives each group a short name, leaving out a repository that begins all the names. An id stands in for a name not read yet.
func (b Base) NamesOfGroups(ids []model.GroupID) GroupNames {
	if len(ids) < 2 {
		return nil
	}
	names := GroupNames{}
	for _, id := range ids {
		summary, _ := b.Session.Store.Summary(id)
		names[id] = cmp.Or(summary.ReliableName(), string(id))
	}
	if repository, _, _ := strings.Cut(names[ids[0]], " "); names.canAllDrop(repository + " ") {
		for id, name := range names {
			names[id] = strings.TrimPrefix(name, repository+" ")
		}
	}
	return names
}

// canAllDrop reports whether every name begins with a prefix, and would still be long enough to recognise without it.
func (n GroupNames) canAllDrop(prefix string) bool {
	const shortest = 8
	for _, name := range n {
		if !strings.HasPrefix(name, prefix) || len(name) < len(prefix)+shortest {
			return false
		}
	}
	return true
}

// GroupColumn is the column that names each row's group, in up to a fifth of the table's width. For a single group it returns no column.
func GroupColumn[R any](names GroupNames, tableWidth int, groupOf func(R) model.GroupID) []table.Column[R] {
	if len(names) == 0 {
		return nil
	}
	width := len("GROUP")
	for _, name := range names {
		width = max(width, min(text.Plain(name).Width(), tableWidth/5))
	}
	// A long name is cut at the end, since the branch or pull request comes early in it.
	return []table.Column[R]{{Title: "GROUP", Width: width, Cell: func(row R) text.Line { return text.Faint(names[groupOf(row)]).Cut(width) }}}
}
