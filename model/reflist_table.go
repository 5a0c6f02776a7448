package model

import (
	"encoding/csv"
	"regexp"
	"slices"
	"strings"
)

// table is the layout that a list's header gives to its rows.
type table struct {
	// separator is a blank or wideGap in a table that is laid out with blanks.
	separator rune
	titles    []string
	idColumn  int // the column whose cells select tasks or groups
	// kind is what a bare id in idColumn means.
	kind RefKind
	// taskColumn is another column whose title says that each row is one task, or -1.
	taskColumn int
}

// wideGap stands for two or more blanks.
const wideGap rune = -1

// separators are in the order in which they are tried.
var separators = []rune{'\t', ',', ';', '|', wideGap, ' '}

var wideGapPattern = regexp.MustCompile(`\s{2,}`)

// idColumns lists the titles that mark a column of ids, in order of preference. Tasks come before groups: next to a
// column of tasks, a column of groups only says where the tasks are, and would select far more.
var idColumns = []struct {
	groupName *regexp.Regexp
	kind      RefKind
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
		for _, id := range idColumns {
			t.idColumn = slices.IndexFunc(cells, func(cell string) bool { return id.groupName.MatchString(trimMarkup(cell)) })
			if t.idColumn >= 0 {
				t.titles, t.kind = cells, id.kind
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

// hasRowWidth reports whether a line has as many cells as the header.
func (t table) hasRowWidth(line string) bool {
	if len(t.titles) < 2 || t.separator == ' ' {
		return false
	}
	cells, _ := t.splitRow(line)
	return len(cells) == len(t.titles)
}

// readRow is like splitRow, but fails if the row has no id in the right column.
func (t table) readRow(text string) (cells []string, used int, err error) {
	cells, used = t.splitRow(text)
	width := len(t.titles)
	// Where cells are missing or extra, the cell at idColumn may belong to another column.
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
