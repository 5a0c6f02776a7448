package logfile

import (
	"bufio"
	"bytes"
	"io"
	"regexp"
	"unicode/utf8"

	"taskdeck/model/logs"
)

// rowLimit is the most bytes in a row. A longer line is split, which bounds the work on one row.
const rowLimit = 8 << 10

// Row is a line of a log, or a part of a very long one.
type Row struct {
	// Line counts from 1.
	Line int
	// Continued is true if the row is not the first of its line. Ends is true if a line feed follows the row.
	Continued, Ends bool
	Raw             []byte
}

// Rows reads a log row by row.
type Rows struct {
	scanner *bufio.Scanner
	row     Row
}

// NewRows reads from the start of a log.
func NewRows(log io.Reader) *Rows { return rowsAfter(Row{Ends: true}, log) }

// rowsAfter reads from the middle of a log. previous is the row before, from which line numbers go on.
func rowsAfter(previous Row, log io.Reader) *Rows {
	scanner := bufio.NewScanner(log)
	scanner.Buffer(make([]byte, 8*rowLimit), 0)
	scanner.Split(splitRow)
	return &Rows{scanner, previous}
}

// splitRow is a bufio.SplitFunc. It cuts at the same places however the bytes arrive, so that a log read again has the same rows.
func splitRow(data []byte, atEOF bool) (int, []byte, error) {
	end := bytes.IndexByte(data[:min(len(data), rowLimit+1)], '\n') + 1
	switch {
	case end > 0: // the whole line fits
	case len(data) > rowLimit:
		// The cut moves back so that it splits neither a UTF-8 character nor the escape sequence of a colour.
		const longestEscape = 32
		end = rowLimit
		if at := bytes.LastIndexByte(data[end-longestEscape:end], '\x1b'); at >= 0 {
			end += at - longestEscape
		}
		for end > rowLimit-longestEscape && !utf8.RuneStart(data[end]) {
			end--
		}
	case atEOF && len(data) > 0:
		end = len(data)
	default:
		return 0, nil, nil
	}
	return end, data[:end], nil
}

// Next returns the next row, whose Raw is valid until the next call.
func (r *Rows) Next() (Row, bool) {
	if !r.scanner.Scan() {
		return Row{}, false
	}
	r.row.Continued = !r.row.Ends
	if r.row.Ends {
		r.row.Line++
	}
	r.row.Raw, r.row.Ends = bytes.CutSuffix(r.scanner.Bytes(), []byte("\n"))
	return r.row, true
}

// Err is why the rows ended early.
func (r *Rows) Err() error { return r.scanner.Err() }

// plainText reads a log without its terminal escape sequences.
type plainText struct {
	rows    *Rows
	pending bytes.Buffer
}

func (p *plainText) Read(to []byte) (int, error) {
	for p.pending.Len() < len(to) {
		row, ok := p.rows.Next()
		if !ok {
			break
		}
		p.pending.WriteString(logs.Plain(row.Raw))
		if row.Ends {
			p.pending.WriteByte('\n')
		}
	}
	if err := p.rows.Err(); err != nil {
		return 0, err
	}
	return p.pending.Read(to)
}

// ScanLog finds the error lines of a log without keeping the log. Only the first row of each line is scanned. If reading fails, the
// scanner has the lines found so far.
func ScanLog(log io.Reader, patterns []*regexp.Regexp) (*logs.Scanner, error) {
	scanner := logs.Scanner{Patterns: patterns}
	rows := NewRows(log)
	for row, ok := rows.Next(); ok; row, ok = rows.Next() {
		if !row.Continued {
			scanner.Scan(row.Line, row.Raw)
		}
	}
	return &scanner, rows.Err()
}
