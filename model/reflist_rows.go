package model

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"taskdeck/model/internal/lists"
)

// A table of tasks often has a column of their groups, which would select far more than its rows.
// The rules in this file prevent that: a row that can be read in two ways selects one task, or is an error.

var (
	wordJoiners   = strings.NewReplacer("_", " ", "-", " ", ".", " ")
	camelHump     = regexp.MustCompile(`([a-z])([A-Z])`)
	taskGroupWord = regexp.MustCompile(`task ?group`)
	oneTaskWord   = regexp.MustCompile(`\b(task|job|test|label)(id|name)?\b`)
	tasksWord     = regexp.MustCompile(`\b(task|job)(s|ids?)?\b`)
	pluralWord    = regexp.MustCompile(`\b(task|job|test|label)s\b`)
	startsAsName  = regexp.MustCompile(`^\W*\pL`)
	idLike        = regexp.MustCompile(`[\w-]+`)
	countWord     = regexp.MustCompile(`\b(count|total|number of)\b`)
)

// titleWords writes a title in lower-case words, with "task group" as "group".
func titleWords(title string) string {
	spaced := wordJoiners.Replace(camelHump.ReplaceAllString(title, "$1 $2"))
	return taskGroupWord.ReplaceAllString(strings.ToLower(spaced), "group")
}

func isAboutTasks(caption string) bool { return tasksWord.MatchString(titleWords(caption)) }

// taskNamesColumn returns a column with a title such as "tasks" whose cell in this row is a name, not a count, or -1.
func (t table) taskNamesColumn(cells []string) int {
	for i, title := range t.titles[:min(len(t.titles), len(cells))] {
		if i != t.idColumn && startsAsName.MatchString(cells[i]) && pluralWord.MatchString(titleWords(title)) {
			return i
		}
	}
	return -1
}

// findTaskColumn returns a column other than the id column with a title such as "task name", or -1.
func (t table) findTaskColumn() int {
	for i, title := range t.titles {
		words := titleWords(title)
		if i != t.idColumn && oneTaskWord.MatchString(words) && !countWord.MatchString(words) {
			return i
		}
	}
	return -1
}

// columnName is a column's title in quotes, or its number if it has none.
func (t table) columnName(column int) string {
	if column >= len(t.titles) || trimMarkup(t.titles[column]) == "" {
		return strconv.Itoa(column + 1)
	}
	return strconv.Quote(Abridge(trimMarkup(t.titles[column])))
}

// otherIDColumn finds another column of the row that may name a task, or returns -1.
func (t table) otherIDColumn(own Ref, cells []string) int {
	for i, cell := range cells {
		if i == t.idColumn || len(cell) < idLength {
			continue
		}
		words := listWords(cell)
		for _, word := range words {
			if !isIDOrLink(word) {
				if slices.ContainsFunc(idLike.FindAllString(word, -1), func(id string) bool { return IsID(id) && id != own.ID }) {
					return i
				}
				continue
			}
			ref, _ := ParseRef(word)
			// A group's name may mention its id.
			mention := ref.ID == own.ID && len(words) > 1
			if !mention && (ref.Kind == RefEither || ref.Kind == RefTask) {
				return i
			}
		}
	}
	return -1
}

const giveOneColumn = "Head the column of task ids taskId, or give only the column that you mean."

// decideRowKind decides whether the reference in a row's id column means a task or a group. It fails if that is unclear.
func (r *listReader) decideRowKind(ref Ref, cells []string) (Ref, error) {
	t := r.table
	ref = ref.withDefaultKind(t.kind)
	if ref.Kind == RefTask {
		return ref, nil
	}
	other := t.otherIDColumn(ref, cells)
	if t.taskColumn < 0 {
		t.taskColumn = t.taskNamesColumn(cells)
	}
	switch {
	case t.kind == RefTask:
		return ref, Faultf(BadUsage, "column %s is one of tasks, but this link names a whole group", t.columnName(t.idColumn)).Advise("Give the task's own id or link.")
	case ref.Kind == RefEither && other >= 0 && other == t.taskColumn && !strings.Contains(cells[other], ref.ID):
		return ref, Faultf(BadUsage, "columns %s and %s both hold ids, and either may be the task", t.columnName(t.idColumn), t.columnName(other)).Advise(giveOneColumn)
	case ref.Kind == RefEither && (other >= 0 || t.taskColumn >= 0):
		return ref.withDefaultKind(RefTask), nil
	case other >= 0:
		return ref, t.wholeGroupsError("column " + t.columnName(other) + " seems to name single tasks")
	case t.taskColumn >= 0:
		return ref, t.wholeGroupsError("column " + t.columnName(t.taskColumn) + " suggests that each row is one task")
	}
	if repeated := r.noteRow(ref, strings.Join(cells, "\n")); repeated {
		return ref, t.wholeGroupsError("this group has several rows, which may be its tasks")
	}
	return ref, nil
}

func (t table) wholeGroupsError(doubt string) error {
	return Faultf(BadUsage, "column %s would select whole groups, but %s", t.columnName(t.idColumn), doubt).Advise(giveOneColumn)
}

// noteRow remembers the first row of a reference. It reports whether the reference came before in a different row.
func (r *listReader) noteRow(ref Ref, row string) (repeated bool) {
	first, seen := r.firstRows[ref]
	if !seen {
		r.firstRows[ref] = row
	}
	return seen && first != row
}

// refuseRowWithoutHeader refuses a line of several references that seems to be a row, when no header says which reference counts.
func (r *listReader) refuseRowWithoutHeader(line string, refs []Ref) error {
	if len(refs) < 2 || !slices.ContainsFunc(refs, func(ref Ref) bool { return ref.Kind != RefTask }) {
		return nil
	}
	for _, caption := range r.captions {
		if columns := matchingColumnTitles(caption, line); columns != nil {
			return Faultf(BadUsage, "none of the columns %s is known as the one of ids, and taking them all could select whole groups", strings.Join(columns, ", ")).
				Advise("Head the column of task ids taskId, with no # before the header, or give only the column that you mean.")
		}
	}
	// No table has more than mostColumns columns of ids, so a line with more references is a plain list.
	const mostColumns = 4
	if len(refs) > mostColumns {
		return nil
	}
	row := strings.Join(lists.Map(refs, Ref.String), "\n")
	for _, ref := range refs {
		if ref.Kind != RefTask && r.noteRow(ref, row) {
			return Faultf(BadUsage, "%s is on several lines beside other ids, so it may only be their group", ref).
				Advise("Add a header such as taskId,taskGroupId, or give one id on each line.")
		}
	}
	return nil
}

// matchingColumnTitles returns the column titles in caption, if caption splits into the same columns as line. Otherwise it is nil.
func matchingColumnTitles(caption, line string) (names []string) {
	words := titleWords(caption)
	for _, separator := range separators {
		t := table{separator: separator}
		t.titles, _ = t.splitRow(caption)
		cells, _ := t.splitRow(line)
		alike := len(cells) > 1 && len(cells) == len(t.titles)
		if separator == ' ' {
			// Single blanks do not show where a title ends, so only the words can tell.
			alike = tasksWord.MatchString(words) && strings.Contains(words, "group")
		}
		if !alike {
			continue
		}
		for i := range t.titles {
			names = append(names, t.columnName(i))
		}
		return names
	}
	return nil
}
