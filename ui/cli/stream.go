package cli

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf16"

	"github.com/charmbracelet/x/ansi"
	"github.com/charmbracelet/x/term"

	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// stream is standard output or error. Piped, it has no colour and no width.
type stream struct {
	writer   io.Writer
	palette  *theme.Palette
	terminal bool
	width    int
	// dumb is true for a terminal that shows escape sequences as text.
	dumb bool
	// writeErr is the first error in writing. If the output is optional, the error goes in ignoredWriteErr instead, and does not fail
	// the command.
	writeErr, ignoredWriteErr error
	optional                  bool
}

func isTerminal(r io.Reader) bool {
	file, ok := r.(*os.File)
	return ok && term.IsTerminal(file.Fd())
}

func newStream(w io.Writer, colours theme.Colours) *stream {
	s := &stream{writer: w, palette: &theme.Palette{}}
	if file, ok := w.(*os.File); ok && isTerminal(file) {
		s.terminal, s.dumb = true, os.Getenv("TERM") == "dumb"
		if !s.dumb {
			s.palette = colours.For(w)
		}
		// With no size, nothing is wrapped.
		s.width, _, _ = term.GetSize(file.Fd())
	}
	return s
}

func (s *stream) write(content string) {
	if s.dumb {
		content = ansi.Strip(content)
	}
	_, err := io.WriteString(s.writer, content)
	if err == nil {
		return
	}
	err = fmt.Errorf("cannot write the output: %w", err)
	if s.optional {
		s.ignoredWriteErr = cmp.Or(s.ignoredWriteErr, err)
	} else {
		s.writeErr = cmp.Or(s.writeErr, err)
	}
}

func (s *stream) print(lines ...text.Line) {
	var all strings.Builder
	for _, line := range lines {
		all.WriteString(strings.TrimRight(line.Render(s.palette), " "))
		all.WriteByte('\n')
	}
	s.write(all.String())
}

// redraws reports whether a line can be drawn over, to show progress.
func (s *stream) redraws() bool { return s.terminal && !s.dumb && s.width > 0 }

func (s *stream) redraw(line text.Line) {
	s.write("\r" + ansi.EraseEntireLine + line.Cut(s.width-1).Render(s.palette))
}

// printTable cuts rows to a terminal's width, since a wrapped table cannot be read.
func (s *stream) printTable(rows []text.Line) {
	for i, row := range rows {
		if s.width > 0 {
			rows[i] = row.Trim().Cut(s.width)
		}
	}
	s.print(rows...)
}

func printJSON[T any](s *stream, value T) error { return writeJSON(s, value, "  ") }

// printJSONLine is for a stream of objects.
func printJSONLine[T any](s *stream, value T) error { return writeJSON(s, value, "") }

// writeJSON escapes the runes that JSON allows but a terminal could obey. The values stay true.
func writeJSON[T any](s *stream, value T, indent string) error {
	var encoded bytes.Buffer
	encoder := json.NewEncoder(&encoded)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", indent)
	if err := encoder.Encode(value); err != nil {
		return err
	}
	var safe strings.Builder
	safe.Grow(encoded.Len())
	for _, r := range encoded.String() {
		if r == '\n' || !text.Harmful(r) {
			safe.WriteRune(r)
			continue
		}
		for _, unit := range utf16.Encode([]rune{r}) {
			fmt.Fprintf(&safe, `\u%04x`, unit)
		}
	}
	s.write(safe.String())
	return s.writeErr
}

// orEmpty makes JSON say [] for none, where a nil list would be null.
func orEmpty[T any](items []T) []T { return append([]T{}, items...) }

// mapSlice never returns nil, so that an empty result is [] in JSON.
func mapSlice[T, U any](items []T, convert func(T) U) []U {
	out := make([]U, len(items))
	for i, item := range items {
		out[i] = convert(item)
	}
	return out
}
