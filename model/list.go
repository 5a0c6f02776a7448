package model

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const (
	maxListLines = 500_000
	// maxBadLines ends the reading of what is plainly no list.
	maxBadLines = 1000
)

var (
	// A bullet or a number before an entry. An id that begins with a dash has no blank after it.
	bullet = regexp.MustCompile(`^\s*([-*+•]|\d+[.)])\s+(\[[ xX]\]\s+)?`)
	// Something that was meant as a reference is never passed over as a title.
	meantAsRef = regexp.MustCompile(`://|[A-Za-z0-9_-]{16}`)
	caption    = regexp.MustCompile(`(?i):\s*$|^\W*sep=|\b(tasks|groups|ids|links)\b`)
	// A spreadsheet takes an id that begins with a dash for a formula, and saves #NAME? in its place.
	spoiledCell = regexp.MustCompile(`^#(NAME|REF|VALUE|ERROR|NUM|N/A)\b`)
	// The first cell of a row may be a number such as #482, or the title of such a column.
	numberCell  = regexp.MustCompile(`^#(\d+\s|\d*[,;\t|])`)
	listWord    = regexp.MustCompile(`[^\s\p{Z}]+`)
	listPiece   = regexp.MustCompile(`[,;]*[^,;]+`)
	startsAsRef = regexp.MustCompile(`^\W*(\w+://|[\w-]{16,}\W*$)`)
)

// ParseRefList reads references however a list of them was saved: separated by
// blanks, commas or lines, with repeats, bullets, comments or a header. Under a
// header that names a column of ids, the other columns are ignored. One bad
// line fails the whole list.
func ParseRefList(text string) ([]Ref, error) {
	if text = plainLines.Replace(text); strings.Count(text, "\n") > maxListLines {
		return nil, Faultf(BadUsage, "line %d: the list is too long", maxListLines+1).Advise("Give it in parts, or name whole groups.")
	}
	r := listReader{seen: map[Ref]bool{}}
	for number := 1; text != "" && len(r.titles)+len(r.bad) < maxBadLines; {
		used := r.read(number, text)
		number, text = number+strings.Count(text[:used], "\n"), text[used:]
	}
	if bad := slices.Concat(r.titles, r.bad); len(bad) > 0 {
		return nil, listError(bad)
	}
	return r.refs, nil
}

type badLine struct {
	number int
	err    error
}

type listReader struct {
	refs   []Ref
	seen   map[Ref]bool
	header string
	table  table
	// titles are lines at the top, which are bad unless a header follows them.
	titles, bad []badLine
	started     bool
}

// read takes a line, or a row of several, from the start of text, and returns its length.
func (r *listReader) read(number int, text string) (used int) {
	line, _, _ := strings.Cut(text, "\n")
	used = min(len(line)+1, len(text))
	words := listWords(line)
	if isRemark(line) || len(words) == 0 {
		return used
	}
	// Only a repeat can be a header further down: a row's cells may be any words.
	if r.started && line == r.header {
		return used
	} else if !r.started {
		if r.table, r.started = readHeader(line); r.started {
			r.header, r.titles = line, nil
			return used
		}
	}
	var err error
	if r.table.width > 1 {
		var cell string
		cell, used, err = r.table.readRow(text)
		words = []string{cell}
	}
	if err == nil {
		err = r.add(words)
	}
	switch {
	case err == nil:
		r.started = true
	case r.started || meantAsRef.MatchString(line) || spoiledCell.MatchString(unwrap(line)):
		r.bad, r.started = append(r.bad, badLine{number, err}), true
	case !caption.MatchString(line) || slices.ContainsFunc(words, isRef):
		r.titles = append(r.titles, badLine{number, err})
	}
	return used
}

// add takes all of a line's words, or none.
func (r *listReader) add(words []string) error {
	refs := make([]Ref, len(words))
	for i, word := range words {
		var err error
		if spoiledCell.MatchString(unwrap(word)) {
			return Faultf(BadUsage, "%q is a spreadsheet's error, not an id", Abridge(word)).
				Advise("An id that begins with - is taken for a formula; format the column as text and paste the ids again.")
		} else if refs[i], err = ParseRef(word); err != nil {
			return err
		}
	}
	for _, ref := range refs {
		// A decision task in a column of tasks must not stand for its whole group.
		if ref.Kind == RefEither {
			ref.Kind = r.table.kind
		}
		key := ref
		if key.Run = (LinkedRun{}); !r.seen[key] {
			r.seen[key], r.refs = true, append(r.refs, ref)
		}
	}
	return nil
}

func isRef(word string) bool {
	_, err := ParseRef(word)
	return err == nil
}

// isRemark finds comments, and Markdown's fences and rules.
func isRemark(line string) bool {
	line = strings.TrimSpace(line)
	if rest, fence := strings.CutPrefix(line, "```"); fence {
		return !strings.ContainsAny(rest, " `./") && !meantAsRef.MatchString(rest)
	}
	return strings.Trim(line, "-=|: ") == "" && !IsID(line) ||
		strings.HasPrefix(line, "#") && !spoiledCell.MatchString(line) && !numberCell.MatchString(line)
}

// listWords splits a line at blanks, commas and semicolons, up to any comment.
func listWords(line string) (words []string) {
	line = bullet.ReplaceAllString(markedUpLink.ReplaceAllString(line, "$1$2"), "")
	for i, word := range listWord.FindAllString(line, -1) {
		if word == "#" && i > 0 {
			break
		}
		inQuery, start := false, 0
		for _, at := range listPiece.FindAllStringIndex(word, -1) {
			// A link's query has commas and &amp; of its own.
			if piece := word[at[0]:at[1]]; inQuery && !startsAsRef.MatchString(piece) {
				words[len(words)-1] = word[start:at[1]]
			} else if unwrap(piece) != "" {
				first := strings.TrimLeft(piece, ",;")
				words, start = append(words, first), at[1]-len(first)
				inQuery = strings.Contains(piece, "/") && strings.Contains(unwrap(piece), "?")
			}
		}
	}
	return words
}

func listError(bad []badLine) error {
	const named = 5
	where := "line " + strconv.Itoa(bad[0].number)
	var others []string
	for _, line := range bad[1:min(len(bad), named)] {
		others = append(others, strconv.Itoa(line.number))
	}
	if len(bad) >= maxBadLines {
		others = append(others, "many more")
	} else if len(bad) > named {
		others = append(others, fmt.Sprintf("%d more", len(bad)-named))
	}
	if len(others) > 0 {
		where += " (and " + strings.Join(others, ", ") + ")"
	}
	return fmt.Errorf("%s: %w", where, bad[0].err)
}
