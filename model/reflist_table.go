package model

import (
	"encoding/csv"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"taskdeck/model/internal/lists"
)

// table is the layout of a list of references that has a header line, such as a CSV file.
type table struct {
	// separator stands between the cells. In a table that is aligned with blanks, it is a blank or wideGap.
	separator rune
	titles    []string
	idColumn  int // the column whose cells select tasks or groups
	// kind is what a bare id in idColumn means.
	kind RefKind
	// taskColumn is another column with a title such as "task name", which suggests that each row is one task. It is -1 if there is none.
	taskColumn int
}

// wideGap is the separator of a table whose cells are two or more blanks apart.
const wideGap rune = -1

// separators are in the order in which they are tried.
var separators = []rune{'\t', ',', ';', '|', wideGap, ' '}

var wideGapPattern = regexp.MustCompile(`\s{2,}`)

// idTitles lists the titles that mark a column of ids, in order of preference. Tasks come before groups: next to a
// column of tasks, a column of groups only says where the tasks are, and would select far more.
var idTitles = []struct {
	title *regexp.Regexp
	kind  RefKind
}{
	{regexp.MustCompile(`(?i)^(status\.)?task[ _.-]?ids?$`), RefTask},
	{regexp.MustCompile(`(?i)^ids?$`), RefEither},
	{regexp.MustCompile(`(?i)^task$`), RefTask},
	{regexp.MustCompile(`(?i)^(task[ _.-]?)?(link|url)s?$`), RefEither},
	{regexp.MustCompile(`(?i)^(task[ _.-]?)?group[ _.-]?(id|link|url)s?$`), RefGroup},
	{regexp.MustCompile(`(?i)^(task[ _.-]?)?groups?$`), RefGroup},
	// "tasks" comes last, because next to a column of groups it is a count of their tasks.
	{regexp.MustCompile(`(?i)^tasks$`), RefTask},
}

// fieldTitle matches a title such as taskId. A line is split at single blanks only if it has such a title, because
// otherwise the line may be a sentence.
var fieldTitle = regexp.MustCompile(`(?i)(task|group)_?id\b`)

// readHeader reports whether a line is a header that names a column of ids, and returns the layout that it gives.
func readHeader(line string) (table, bool) {
	if strings.Contains(line, "://") || slices.ContainsFunc(listWords(line), func(word string) bool { return IsID(trimMarkup(word)) }) {
		return table{}, false
	}
	for _, separator := range separators {
		t := table{separator: separator}
		if separator == ' ' && !fieldTitle.MatchString(line) {
			break
		}
		cells, _ := t.splitRow(line)
		for _, known := range idTitles {
			t.idColumn = slices.IndexFunc(cells, func(cell string) bool { return known.title.MatchString(trimMarkup(cell)) })
			if t.idColumn >= 0 {
				t.titles, t.kind = cells, known.kind
				t.taskColumn = t.findTaskColumn()
				return t, true
			}
		}
	}
	return table{}, false
}

// splitRow returns the cells of the row at the start of text, and the row's length in bytes.
func (t table) splitRow(text string) (cells []string, used int) {
	line, _, _ := strings.Cut(text, "\n")
	used = min(len(line)+1, len(text))
	switch t.separator {
	case wideGap:
		return wideGapPattern.Split(strings.TrimSpace(line), -1), used
	case ' ':
		return strings.Fields(line), used
	}
	if strings.Contains(line, `"`) {
		reader := csv.NewReader(strings.NewReader(text))
		reader.Comma = t.separator
		reader.TrimLeadingSpace = t.separator != '\t'
		// A row spans lines only if its quotes are valid CSV. Otherwise a stray quote would swallow the rows after it.
		if row, err := reader.Read(); err == nil {
			return row, int(reader.InputOffset())
		}
	}
	return strings.Split(line, string(t.separator)), used
}

// hasRowWidth reports whether a line has as many cells as the header. It is false for layouts that a plain sentence could match by chance.
func (t table) hasRowWidth(line string) bool {
	if len(t.titles) < 2 || t.separator == ' ' {
		return false
	}
	cells, _ := t.splitRow(line)
	return len(cells) == len(t.titles)
}

// readRow is like splitRow, but fails if the cell in the id column is empty or missing, or may belong to another column.
func (t table) readRow(text string) (cells []string, used int, err error) {
	cells, used = t.splitRow(text)
	width := len(t.titles)
	// Blanks do not show an empty cell, and a separator within a cell splits it. Either moves the later cells out of their columns.
	shifted := t.idColumn > 0 && len(cells) < width && (t.separator == wideGap || t.separator == ' ')
	if len(cells) > width {
		shifted = slices.ContainsFunc(cells[t.idColumn+1:], func(cell string) bool { return IsID(trimMarkup(cell)) })
	}
	switch {
	case shifted:
		err = Faultf(BadUsage, "the row has %s, and the header %d", Count(len(cells), "cell"), width).Advise("Give the column of ids by itself.")
	case t.idColumn >= len(cells) || trimMarkup(cells[t.idColumn]) == "":
		err = Faultf(BadUsage, "the row has no id in column %d", t.idColumn+1).Advise("Fill it in, or remove the row.")
	}
	return cells, used, err
}

// A table of tasks often has a column of their groups, which would select far more than its rows. The rules below prevent that: a row that
// can be read in two ways selects one task, or is an error.

var (
	wordJoiners      = strings.NewReplacer("_", " ", "-", " ", ".", " ")
	lowerThenCapital = regexp.MustCompile(`([a-z])([A-Z])`)
	taskGroupWord    = regexp.MustCompile(`task ?group`)
	singularTaskWord = regexp.MustCompile(`\b(task|job|test|label)(id|name)?\b`)
	tasksWord        = regexp.MustCompile(`\b(task|job)(s|ids?)?\b`)
	pluralTaskWord   = regexp.MustCompile(`\b(task|job|test|label)s\b`)
	startsAsName     = regexp.MustCompile(`^\W*\pL`)
	idCharacters     = regexp.MustCompile(`[\w-]+`)
	countWord        = regexp.MustCompile(`\b(count|total|number of)\b`)
)

// titleWords writes a title in lower-case words, with "task group" as "group".
func titleWords(title string) string {
	spaced := wordJoiners.Replace(lowerThenCapital.ReplaceAllString(title, "$1 $2"))
	return taskGroupWord.ReplaceAllString(strings.ToLower(spaced), "group")
}

func isAboutTasks(caption string) bool { return tasksWord.MatchString(titleWords(caption)) }

// findColumnOfTaskNames returns a column with a title such as "tasks", or -1. Its cell must be a name, since a number only counts tasks.
func (t table) findColumnOfTaskNames(cells []string) int {
	for i, title := range t.titles[:min(len(t.titles), len(cells))] {
		if i != t.idColumn && startsAsName.MatchString(cells[i]) && pluralTaskWord.MatchString(titleWords(title)) {
			return i
		}
	}
	return -1
}

// findTaskColumn returns a column other than the id column with a title such as "task name", or -1.
func (t table) findTaskColumn() int {
	for i, title := range t.titles {
		words := titleWords(title)
		if i != t.idColumn && singularTaskWord.MatchString(words) && !countWord.MatchString(words) {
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
func (t table) otherIDColumn(rowRef Ref, cells []string) int {
	for i, cell := range cells {
		if i == t.idColumn || len(cell) < idLength {
			continue
		}
		words := listWords(cell)
		for _, word := range words {
			if !isIDOrLink(word) {
				if slices.ContainsFunc(idCharacters.FindAllString(word, -1), func(id string) bool { return IsID(id) && id != rowRef.ID }) {
					return i
				}
				continue
			}
			ref, _ := ParseRef(word)
			// The row's own id among other words is not a task. It may be part of the group's name.
			isMention := ref.ID == rowRef.ID && len(words) > 1
			if !isMention && (ref.Kind == RefEither || ref.Kind == RefTask) {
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
	otherColumn := t.otherIDColumn(ref, cells)
	if t.taskColumn < 0 {
		t.taskColumn = t.findColumnOfTaskNames(cells)
	}
	// RefEither is a bare id, which could name a task or a group. A column of -1 means that there is no such column.
	switch {
	case t.kind == RefTask:
		return ref, Faultf(BadUsage, "column %s is one of tasks, but this link names a whole group", t.columnName(t.idColumn)).Advise("Give the task's own id or link.")
	case ref.Kind == RefEither && otherColumn >= 0 && otherColumn == t.taskColumn && !strings.Contains(cells[otherColumn], ref.ID):
		return ref, Faultf(BadUsage, "columns %s and %s both hold ids, and either may be the task", t.columnName(t.idColumn), t.columnName(otherColumn)).Advise(giveOneColumn)
	case ref.Kind == RefEither && (otherColumn >= 0 || t.taskColumn >= 0):
		return ref.withDefaultKind(RefTask), nil
	case otherColumn >= 0:
		return ref, t.wholeGroupsError("column " + t.columnName(otherColumn) + " seems to name single tasks")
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

// refuseRowWithoutHeader refuses a line that looks like a table's row, such as a task and its group, when no header says which id to take.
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

// matchingColumnTitles returns the quoted titles in caption, a line skipped at the top of the list, if caption looks like a header for line.
func matchingColumnTitles(caption, line string) (names []string) {
	words := titleWords(caption)
	for _, separator := range separators {
		t := table{separator: separator}
		t.titles, _ = t.splitRow(caption)
		cells, _ := t.splitRow(line)
		alike := len(cells) > 1 && len(cells) == len(t.titles)
		if separator == ' ' {
			// Single blanks do not show where a title ends, so the caption counts as a header if it mentions both tasks and groups.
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
