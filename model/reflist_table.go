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
	column    int
	// kind is what a bare id in the column means.
	kind RefKind
	// taskColumn is another column whose title says that each row is one task, or -1.
	taskColumn int
}

// wideGap stands for two or more blanks.
const wideGap rune = -1

// separators are in the order in which they are tried.
var separators = []rune{'\t', ',', ';', '|', wideGap, ' '}

var wideGapPattern = regexp.MustCompile(`\s{2,}`)

// idColumns are in order of preference. Beside a column of tasks, groups
// only say where those are, and would select far more.
var idColumns = []struct {
	title *regexp.Regexp
	kind  RefKind
}{
	{regexp.MustCompile(`(?i)^(status\.)?task[ _.-]?ids?$`), RefTask},
	{regexp.MustCompile(`(?i)^ids?$`), RefEither},
	{regexp.MustCompile(`(?i)^task$`), RefTask},
	{regexp.MustCompile(`(?i)^(task[ _.-]?)?(link|url)s?$`), RefEither},
	{regexp.MustCompile(`(?i)^(task[ _.-]?)?group[ _.-]?(id|link|url)s?$`), RefGroup},
	{regexp.MustCompile(`(?i)^(task[ _.-]?)?groups?$`), RefGroup},
	// Beside a column of groups, this one counts their tasks.
	{regexp.MustCompile(`(?i)^tasks$`), RefTask},
}

// Only such a title makes columns of words with single blanks, which may be a sentence.
var fieldTitle = regexp.MustCompile(`(?i)(task|group)_?id\b`)

// readHeader reports whether a line names a column of ids.
func readHeader(line string) (table, bool) {
	if strings.Contains(line, "://") || slices.ContainsFunc(listWords(line), func(word string) bool { return IsID(unwrap(word)) }) {
		return table{}, false
	}
	for _, separator := range separators {
		t := table{separator: separator}
		if separator == ' ' && !fieldTitle.MatchString(line) {
			break
		}
		cells, _ := t.cells(line)
		for _, id := range idColumns {
			t.column = slices.IndexFunc(cells, func(cell string) bool { return id.title.MatchString(unwrap(cell)) })
			if t.column >= 0 {
				t.titles, t.kind = cells, id.kind
				t.taskColumn = t.findTaskColumn()
				return t, true
			}
		}
	}
	return table{}, false
}

// cells splits the row at the start of text, and returns its length.
func (t table) cells(text string) (cells []string, used int) {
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
		// Only sound quotes join lines, or a stray one would swallow the rows after it.
		if row, err := reader.Read(); err == nil {
			return row, int(reader.InputOffset())
		}
	}
	return strings.Split(line, string(t.separator)), used
}

// fits reports whether a line has the cells of a row.
func (t table) fits(line string) bool {
	if len(t.titles) < 2 || t.separator == ' ' {
		return false
	}
	cells, _ := t.cells(line)
	return len(cells) == len(t.titles)
}

// readRow returns the cells of the row at the start of text, and the row's length.
func (t table) readRow(text string) (cells []string, used int, err error) {
	cells, used = t.cells(text)
	width := len(t.titles)
	// Where cells are missing or extra, the one in the id's place may be another column's.
	shifted := t.column > 0 && len(cells) < width && (t.separator == wideGap || t.separator == ' ')
	if len(cells) > width {
		shifted = slices.ContainsFunc(cells[t.column+1:], func(cell string) bool { return IsID(unwrap(cell)) })
	}
	switch {
	case shifted:
		err = Faultf(BadUsage, "the row has %s, and the header %d", Count(len(cells), "cell"), width).Advise("Give the column of ids by itself.")
	case t.column >= len(cells) || unwrap(cells[t.column]) == "":
		err = Faultf(BadUsage, "the row has no id in column %d", t.column+1).Advise("Fill it in, or remove the row.")
	}
	return cells, used, err
}
