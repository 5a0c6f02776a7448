package model

import (
	"encoding/csv"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

var (
	idColumn = regexp.MustCompile(`(?i)^(task|group|task.?group)?.?ids?$|^(task|group|link|url)s?$`)
	// A bullet or a number before an entry. An id that begins with a dash has no blank after it.
	bullet = regexp.MustCompile(`^\s*([-*•]|\d+[.)])\s+`)
	// Something that was meant as a reference is never passed over as a header.
	meantAsRef = regexp.MustCompile(`://|[A-Za-z0-9_-]{16}`)
)

// ParseRefList reads references however a list of them was saved: separated by
// blanks, commas or lines, with repeats, bullets, comments or a header. Under a
// header that names a column of ids, the other columns are ignored. One bad
// line fails the whole list.
func ParseRefList(text string) (refs []Ref, err error) {
	var bad []int
	seen, column, started := map[Ref]bool{}, -1, false
	for i, line := range strings.Split(strings.NewReplacer("\r\n", "\n", "\r", "\n", "\ufeff", "").Replace(text), "\n") {
		line = bullet.ReplaceAllString(markedUpLink.ReplaceAllString(line, "$1$2"), "")
		words := strings.FieldsFunc(line, func(r rune) bool { return unicode.IsSpace(r) || r == ',' || r == ';' })
		words = slices.DeleteFunc(words, func(word string) bool { return unwrap(word) == "" })
		if len(words) == 0 || strings.HasPrefix(words[0], "#") {
			continue
		}
		if !started && isHeader(line, words) {
			if cells := splitCells(line); len(cells) > 1 {
				column = slices.IndexFunc(cells, idColumn.MatchString)
			}
			continue
		}
		if started = true; column >= 0 {
			words = append(splitCells(line), make([]string, column+1)...)[column : column+1]
		}
		for _, word := range words {
			ref, wordErr := ParseRef(word)
			if wordErr != nil {
				if bad = append(bad, i+1); err == nil {
					err = wordErr
				}
				break
			}
			if !seen[ref] {
				seen[ref], refs = true, append(refs, ref)
			}
		}
	}
	if err != nil {
		return nil, listError(bad, err)
	}
	return refs, nil
}

// isHeader is for the lines before the first reference.
func isHeader(line string, words []string) bool {
	if meantAsRef.MatchString(line) || slices.ContainsFunc(words, func(word string) bool { _, err := ParseRef(word); return err == nil }) {
		return false
	}
	// A lone word must be a name for a column: anything else may be an id cut short.
	return len(words) > 1 || idColumn.MatchString(unwrap(words[0])) || strings.HasPrefix(words[0], "sep=")
}

var wideGap = regexp.MustCompile(`\s{2,}`)

// splitCells reads a row of a spreadsheet, or of a table that is laid out with blanks.
func splitCells(line string) []string {
	cells := wideGap.Split(strings.TrimSpace(line), -1)
	if at := strings.IndexAny(line, ",;\t"); at >= 0 && (len(cells) == 1 || strings.ContainsAny(cells[0], ",;\t") || line[at] == '\t') {
		reader := csv.NewReader(strings.NewReader(line))
		reader.Comma, reader.LazyQuotes = rune(line[at]), true
		if row, err := reader.Read(); err == nil {
			cells = row
		}
	}
	for i, cell := range cells {
		cells[i] = unwrap(cell)
	}
	return cells
}

func listError(lines []int, first error) error {
	const named = 5
	where := "line " + strconv.Itoa(lines[0])
	var others []string
	for _, line := range lines[1:min(len(lines), named)] {
		others = append(others, strconv.Itoa(line))
	}
	if len(lines) > named {
		others = append(others, fmt.Sprintf("%d more", len(lines)-named))
	}
	if len(others) > 0 {
		where += " (and " + strings.Join(others, ", ") + ")"
	}
	return fmt.Errorf("%s: %w", where, first)
}
