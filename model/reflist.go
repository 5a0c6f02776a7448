package model

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"taskdeck/model/internal/lists"
	"taskdeck/model/internal/plaintext"
)

const (
	maxListLines = 500_000
	// Reading stops after maxBadLines, because such a text is plainly not a list.
	maxBadLines = 1000
)

var (
	// bullet matches a bullet or a number before an entry, with any checkbox. A blank must follow, so that an id keeps its leading dash.
	bullet = regexp.MustCompile(`^\s*([-*+•]|\d+[.)])\s+(\[[ xX]\]\s+)?`)
	// meantAsRef matches a line that seems meant as a reference. If such a line is unreadable, it is an error even at the top of the list.
	meantAsRef = regexp.MustCompile(`://|[A-Za-z0-9_-]{16}`)
	// caption matches a line that introduces a list, such as "Failed tasks:".
	caption = regexp.MustCompile(`(?i):\s*$|^\W*sep=|\b(tasks|groups|ids|links)\b`)
	// A spreadsheet takes an id that begins with a dash for a formula, and saves #NAME? in its place.
	spreadsheetError = regexp.MustCompile(`^#(NAME|REF|VALUE|ERROR|NUM|N/A)\b`)
	// numberCell matches a first cell such as "#482" or "#", which does not begin a comment.
	numberCell  = regexp.MustCompile(`^#(\d+\s|\d*[,;\t|])`)
	listWord    = regexp.MustCompile(`[^\s\p{Z}]+`)                 // the text between blanks
	listPiece   = regexp.MustCompile(`[,;]*[^,;]+`)                 // a part of a word, with the commas or semicolons before it
	startsAsRef = regexp.MustCompile(`^\W*(\w+://|[\w-]{16,}\W*$)`) // a piece that begins a link, or is like an id
)

// RefList is the result of reading a list of references.
type RefList struct {
	Refs []Ref
	// CommentedLines has the numbers of the lines that were skipped as # comments, but look like entries of the list.
	CommentedLines []int
}

// ParseRefList is like ReadRefList, but returns only the references.
func ParseRefList(text string) ([]Ref, error) {
	list, err := ReadRefList(text)
	return list.Refs, err
}

// ReadRefList reads a list of references in any common form: as JSON, or separated by blanks, commas or lines, with repeats, bullets,
// comments or a header. If a header names a column of ids, only that column is read. If the rows seem to be single tasks, a decision
// task's id selects that task alone, and not its whole group. One bad line fails the whole list.
func ReadRefList(text string) (RefList, error) {
	text = plaintext.Lines(text)
	if bare, ok := asJSON(text); ok {
		refs, err := readJSONList(bare)
		return RefList{Refs: refs}, err
	}
	if jsonRows.MatchString(text) {
		return RefList{}, Faultf(BadUsage, "line 1: the JSON has rows of several values, and nothing says which of them is the task").
			Advise("Give only the task ids, as jq -r '.[][0]' does for the first column.")
	}
	if strings.Count(text, "\n") > maxListLines {
		return RefList{}, Faultf(BadUsage, "line %d: the list is too long", maxListLines+1).Advise("Give it in parts, or name whole groups.")
	}
	r := listReader{found: refSet{seen: map[Ref]bool{}}, firstRows: map[Ref]string{}}
	for number := 1; text != "" && len(r.unknownHeadings)+len(r.bad) < maxBadLines; {
		used := r.read(number, text)
		number += strings.Count(text[:used], "\n")
		text = text[used:]
	}
	if bad := slices.Concat(r.unknownHeadings, r.bad); len(bad) > 0 {
		return RefList{}, listError(bad)
	}
	return RefList{r.found.refs, r.commented}, nil
}

// refSet keeps references in order, each once.
type refSet struct {
	refs []Ref
	seen map[Ref]bool
}

func (s *refSet) add(ref Ref) {
	key := ref
	key.Run = LinkedRun{} // links to different runs of a task are the same reference
	if !s.seen[key] {
		s.seen[key] = true
		s.refs = append(s.refs, ref)
	}
}

type badLine struct {
	number int
	err    error
}

// listReader reads a list of references that is not JSON, line by line.
type listReader struct {
	found     refSet
	commented []int // becomes RefList.CommentedLines
	header    string
	table     table
	// captions are the introductory lines and comments that were skipped at the top. One of them may be a header whose titles are not known.
	captions []string
	// firstRows has the first row in which each possible group appeared. A group in several different rows suggests that the rows are its tasks.
	firstRows map[Ref]string
	// unknownHeadings are unreadable lines at the top, which are errors unless a header follows them. bad has the other unreadable lines.
	unknownHeadings, bad []badLine
	// started is true once the reader is past the top of the list, where captions and a header may be.
	started bool
}

// read consumes the line at the start of text, or a row that spans several lines, and returns its length in bytes.
func (r *listReader) read(number int, text string) (used int) {
	line, _, _ := strings.Cut(text, "\n")
	used = min(len(line)+1, len(text))
	words := listWords(line)
	if isCommentOrMarkup(line) || len(words) == 0 {
		r.noteComment(number, line)
		return used
	}
	// Further down, a line is a header only if it repeats the first header exactly, since a row's cells may be any words.
	if r.started && line == r.header {
		return used
	}
	if !r.started {
		r.table, r.started = readHeader(line)
		if r.started {
			r.header = line
			r.unknownHeadings = nil
			r.captions = nil
			return used
		}
	}
	var err error
	if len(r.table.titles) > 1 {
		used, err = r.addRow(text)
	} else {
		err = r.addLine(line, words)
	}
	// An unreadable line at the top may be a caption or a heading. Any other is an error.
	switch {
	case err == nil:
		r.started = true
	case r.started || meantAsRef.MatchString(line) || spreadsheetError.MatchString(trimMarkup(line)):
		r.bad = append(r.bad, badLine{number, err})
		r.started = true
	case !caption.MatchString(line) || slices.ContainsFunc(words, isRef):
		r.unknownHeadings = append(r.unknownHeadings, badLine{number, err})
	default:
		r.keepCaption(line)
	}
	return used
}

// noteComment remembers a comment that may have been meant as a row or as a header.
func (r *listReader) noteComment(number int, line string) {
	comment, isComment := strings.CutPrefix(strings.TrimSpace(line), "#")
	if !isComment {
		return
	}
	words := listWords(strings.ReplaceAll(comment, "|", " "))
	switch firstID := slices.IndexFunc(words, isIDOrLink); {
	// A comment that looks like an entry is reported. The exception is "# ID" outside a table, which is how people leave an id out on purpose.
	case firstID > 0, firstID == 0 && len(r.table.titles) > 1, r.table.hasRowWidth(line):
		r.commented = append(r.commented, number)
	case firstID < 0 && !r.started:
		r.keepCaption(comment)
	}
}

// keepCaption remembers a caption. Only the last few are kept, since every later line is compared with each caption.
func (r *listReader) keepCaption(line string) {
	const maxCaptions = 8
	r.captions = append(r.captions[max(0, len(r.captions)-maxCaptions+1):], Abridge(line))
}

// addLine adds every word of a line as a reference. If any word is not a reference, it adds nothing.
func (r *listReader) addLine(line string, words []string) error {
	refs := make([]Ref, len(words))
	for i, word := range words {
		var err error
		refs[i], err = parseCell(word)
		if err != nil {
			return err
		}
	}
	if err := r.refuseRowWithoutHeader(line, refs); err != nil {
		return err
	}
	kind := r.table.kind
	// Under a caption about tasks, a line of several ids may be a task and its group, so no id selects a whole group.
	if len(refs) > 1 && slices.ContainsFunc(r.captions, isAboutTasks) {
		kind = RefTask
	}
	for _, ref := range refs {
		r.found.add(ref.withDefaultKind(kind))
	}
	return nil
}

// addRow adds the reference in the row at the start of text, and returns the row's length in bytes.
func (r *listReader) addRow(text string) (used int, err error) {
	cells, used, err := r.table.readRow(text)
	if err != nil {
		return used, err
	}
	ref, err := parseCell(cells[r.table.idColumn])
	if err != nil {
		return used, err
	}
	ref, err = r.decideRowKind(ref, cells)
	if err != nil {
		return used, err
	}
	r.found.add(ref)
	return used, nil
}

func parseCell(cell string) (Ref, error) {
	if spreadsheetError.MatchString(trimMarkup(cell)) {
		return Ref{}, Faultf(BadUsage, "%q is a spreadsheet's error, not an id", Abridge(cell)).
			Advise("An id that begins with - is taken for a formula; format the column as text and paste the ids again.")
	}
	return ParseRef(cell)
}

// withDefaultKind gives a bare id the kind of its column, so that a decision task in a column of tasks does not stand for its whole group.
func (r Ref) withDefaultKind(kind RefKind) Ref {
	if r.Kind == RefEither {
		r.Kind = kind
	}
	return r
}

// isIDOrLink reports whether a word is an id or a link. An index path without a slash does not count, since any word with a dot looks like one.
func isIDOrLink(word string) bool {
	if len(word) < idLength {
		return false
	}
	ref, err := ParseRef(word)
	return err == nil && (ref.IndexPath == "" || strings.Contains(word, "/"))
}

func isRef(word string) bool {
	_, err := ParseRef(word)
	return err == nil
}

// isCommentOrMarkup reports whether a line is blank, a comment, a Markdown code fence, or a rule such as "---" or "|---|---|".
func isCommentOrMarkup(line string) bool {
	line = strings.TrimSpace(line)
	if rest, fence := strings.CutPrefix(line, "```"); fence {
		return !strings.ContainsAny(rest, " `./") && !meantAsRef.MatchString(rest)
	}
	isRule := strings.Trim(line, "-=|: ") == "" && !IsID(line)
	isComment := strings.HasPrefix(line, "#") && !spreadsheetError.MatchString(line) && !numberCell.MatchString(line)
	return isRule || isComment
}

// listWords splits a line at blanks, commas and semicolons. It leaves out a leading bullet, and a trailing comment that begins with a lone #.
func listWords(line string) (words []string) {
	line = bullet.ReplaceAllString(markedUpLink.ReplaceAllString(line, "$1$2"), "")
	for i, word := range listWord.FindAllString(line, -1) {
		if word == "#" && i > 0 {
			break
		}
		inQuery := false
		start := 0
		for _, at := range listPiece.FindAllStringIndex(word, -1) {
			// A link's query has commas and &amp; of its own, so a piece after the query's start is joined to the link again.
			if piece := word[at[0]:at[1]]; inQuery && !startsAsRef.MatchString(piece) {
				words[len(words)-1] = word[start:at[1]]
			} else if trimMarkup(piece) != "" {
				first := strings.TrimLeft(piece, ",;")
				words = append(words, first)
				start = at[1] - len(first)
				inQuery = strings.Contains(piece, "/") && strings.Contains(trimMarkup(piece), "?")
			}
		}
	}
	return words
}

// listError reports the error of the first bad line, with the numbers of the next few bad lines.
func listError(bad []badLine) error {
	const maxNamed = 5
	where := "line " + strconv.Itoa(bad[0].number)
	others := lists.Map(lists.First(bad, maxNamed)[1:], func(line badLine) string { return strconv.Itoa(line.number) })
	if len(bad) >= maxBadLines {
		others = append(others, "many more")
	} else if len(bad) > maxNamed {
		others = append(others, fmt.Sprintf("%d more", len(bad)-maxNamed))
	}
	if len(others) > 0 {
		where += " (and " + strings.Join(others, ", ") + ")"
	}
	return fmt.Errorf("%s: %w", where, bad[0].err)
}
