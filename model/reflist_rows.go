package model

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A table of tasks often has a column of their groups, which would select far more than its rows.
// The rules here keep any layout from doing so: where a row can be read two ways, it is one task or an error.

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

// taskNamesColumn finds a column that is titled in the plural and has a name in this row, not a count. Otherwise it returns -1.
func (t table) taskNamesColumn(cells []string) int {
	for i, title := range t.titles[:min(len(t.titles), len(cells))] {
		if i != t.column && startsAsName.MatchString(cells[i]) && pluralWord.MatchString(titleWords(title)) {
			return i
		}
	}
	return -1
}

func (t table) findTaskColumn() int {
	for i, title := range t.titles {
		words := titleWords(title)
		if i != t.column && oneTaskWord.MatchString(words) && !countWord.MatchString(words) {
			return i
		}
	}
	return -1
}

// name is a column's title in quotes, or its number if it has none.
func (t table) name(column int) string {
	if column >= len(t.titles) || unwrap(t.titles[column]) == "" {
		return strconv.Itoa(column + 1)
	}
	return strconv.Quote(Abridge(unwrap(t.titles[column])))
}

// otherIDColumn finds another column of the row that may name a task, or returns -1.
func (t table) otherIDColumn(own Ref, cells []string) int {
	for i, cell := range cells {
		if i == t.column || len(cell) < idLength {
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

// meaningInRow settles what the reference in a row's id column stands for.
func (r *listReader) meaningInRow(ref Ref, cells []string) (Ref, error) {
	t := r.table
	ref = ref.narrowed(t.kind)
	if ref.Kind == RefTask {
		return ref, nil
	}
	other := t.otherIDColumn(ref, cells)
	if t.taskColumn < 0 {
		t.taskColumn = t.taskNamesColumn(cells)
	}
	switch {
	case t.kind == RefTask:
		return ref, Faultf(BadUsage, "column %s is one of tasks, but this link names a whole group", t.name(t.column)).Advise("Give the task's own id or link.")
	case ref.Kind == RefEither && other >= 0 && other == t.taskColumn && !strings.Contains(cells[other], ref.ID):
		return ref, Faultf(BadUsage, "columns %s and %s both hold ids, and either may be the task", t.name(t.column), t.name(other)).Advise(giveOneColumn)
	case ref.Kind == RefEither && (other >= 0 || t.taskColumn >= 0):
		return ref.narrowed(RefTask), nil
	case other >= 0:
		return ref, t.wholeGroupsError("column " + t.name(other) + " seems to name single tasks")
	case t.taskColumn >= 0:
		return ref, t.wholeGroupsError("column " + t.name(t.taskColumn) + " suggests that each row is one task")
	case r.repeats(ref, strings.Join(cells, "\n")):
		return ref, t.wholeGroupsError("this group has several rows, which may be its tasks")
	}
	return ref, nil
}

func (t table) wholeGroupsError(doubt string) error {
	return Faultf(BadUsage, "column %s would select whole groups, but %s", t.name(t.column), doubt).Advise(giveOneColumn)
}

// repeats reports whether the reference came before, in a row that was otherwise different.
func (r *listReader) repeats(ref Ref, row string) bool {
	first, seen := r.rowsOf[ref]
	if !seen {
		r.rowsOf[ref] = row
	}
	return seen && first != row
}

// checkNoTable refuses a line of several references that seems to be a row, with no header to say which one counts.
func (r *listReader) checkNoTable(line string, refs []Ref) error {
	if len(refs) < 2 || !slices.ContainsFunc(refs, func(ref Ref) bool { return ref.Kind != RefTask }) {
		return nil
	}
	for _, caption := range r.captions {
		if columns := columnsOver(caption, line); columns != nil {
			return Faultf(BadUsage, "none of the columns %s is known as the one of ids, and taking them all could select whole groups", strings.Join(columns, ", ")).
				Advise("Head the column of task ids taskId, with no # before the header, or give only the column that you mean.")
		}
	}
	// A line of more references than a table has columns of ids is a plain list.
	const mostColumns = 4
	if len(refs) > mostColumns {
		return nil
	}
	var row strings.Builder
	for _, ref := range refs {
		row.WriteString(ref.String() + "\n")
	}
	for _, ref := range refs {
		if ref.Kind != RefTask && r.repeats(ref, row.String()) {
			return Faultf(BadUsage, "%s is on several lines beside other ids, so it may only be their group", ref).
				Advise("Add a header such as taskId,taskGroupId, or give one id on each line.")
		}
	}
	return nil
}

// columnsOver gives the titles in a caption that has the same columns as a line, or nil.
func columnsOver(caption, line string) (names []string) {
	words := titleWords(caption)
	for _, separator := range separators {
		t := table{separator: separator}
		t.titles, _ = t.cells(caption)
		cells, _ := t.cells(line)
		alike := len(cells) > 1 && len(cells) == len(t.titles)
		if separator == ' ' {
			// Single blanks do not show where a title ends, so only the words can tell.
			alike = tasksWord.MatchString(words) && strings.Contains(words, "group")
		}
		if !alike {
			continue
		}
		for i := range t.titles {
			names = append(names, t.name(i))
		}
		return names
	}
	return nil
}
