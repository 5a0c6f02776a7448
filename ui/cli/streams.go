package cli

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"
	"unicode/utf16"

	"github.com/charmbracelet/x/ansi"
	"github.com/charmbracelet/x/term"

	"taskdeck/model"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// streams are the standard streams of a command. Data goes to out, and everything else to err.
type streams struct {
	in       io.Reader
	out, err *stream
	// json is true if --json asks for the data as JSON.
	json bool
}

// report prints an error, followed by its advice if it has any.
func (std *streams) report(err error) {
	fault := model.AsFault(err)
	std.err.print(text.Plain("taskdeck: " + fault.Cause))
	if fault.Advice != "" {
		std.err.print(text.Plain(fault.Advice))
	}
}

// show prints a command's result: the value if --json was given, and otherwise the lines.
func (std *streams) show(value any, lines ...text.Line) error {
	if std.json {
		return printJSON(std.out, value)
	}
	std.out.print(lines...)
	return nil
}

// note prints each remark on a line of its own.
func (std *streams) note(remarks ...string) {
	for _, words := range remarks {
		std.err.print(text.Faint("taskdeck: " + words))
	}
}

func (std *streams) warn(err error) {
	if err != nil {
		std.note(err.Error())
	}
}

func (std *streams) askYes(ctx context.Context, question string) error {
	return std.ask(ctx, question+"? [y/N] ", "y", "yes")
}

// ask prints a question and reads a line. It returns an error unless the line is an accepted answer.
func (std *streams) ask(ctx context.Context, question string, accepted ...string) error {
	std.err.write(text.Styled(theme.Bold, question).Render(std.err.palette))
	if std.err.writeErr != nil {
		return model.Faultf(model.OtherFault, "the preview could not be shown, so nothing was sent")
	}
	// If the input ends, the answer is whatever came before the end. An empty one counts as no.
	var answer string
	answered := inBackground(func() { answer, _ = bufio.NewReader(std.in).ReadString('\n') })
	select {
	case <-ctx.Done():
		std.err.print(text.Line{})
		return ctx.Err()
	case <-answered:
		if !slices.Contains(accepted, strings.ToLower(strings.TrimSpace(answer))) {
			return model.Faultf(model.OtherFault, "not confirmed, so nothing was sent")
		}
		return nil
	}
}

// noWrapping is the width at which lines are never wrapped.
const noWrapping = 0

// stream is standard output or standard error. If it is not a terminal, it has no colour and no width.
type stream struct {
	writer   io.Writer
	palette  *theme.Palette
	terminal bool
	width    int
	// dumb is true for a terminal that shows escape sequences as text.
	dumb bool
	// optional is true if the command succeeds even when this output cannot be written.
	optional bool
	// writeErr is the first error in writing. While the output is optional, ignoredWriteErr takes its place.
	writeErr, ignoredWriteErr error
}

func isTerminal(r io.Reader) bool {
	file, ok := r.(*os.File)
	return ok && term.IsTerminal(file.Fd())
}

func newStream(w io.Writer, colours theme.Colours) *stream {
	s := &stream{writer: w, palette: &theme.Palette{}}
	if file, ok := w.(*os.File); ok && isTerminal(file) {
		s.terminal = true
		s.dumb = os.Getenv("TERM") == "dumb"
		if !s.dumb {
			s.palette = colours.For(w)
		}
		// If the size cannot be read, the width stays 0 and nothing is wrapped.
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

// inBackground starts work, and returns a channel that is closed when the work has ended.
func inBackground(work func()) <-chan struct{} {
	done := make(chan struct{})
	go func() {
		defer close(done)
		work()
	}()
	return done
}

// showProgress returns once done is closed. Until then, a terminal shows a line of progress that is redrawn after each update.
func showProgress[T any](s *stream, done <-chan struct{}, updates <-chan T, progress func() text.Line) {
	if !s.terminal || s.dumb || s.width <= 0 {
		<-done
		return
	}
	const eraseLine = "\r" + ansi.EraseEntireLine
	const shortestPause = 50 * time.Millisecond
	defer s.write(eraseLine)
	for {
		s.write(eraseLine + progress().Cut(s.width-1).Render(s.palette))
		select {
		case <-done:
			return
		case <-updates:
		}
		select {
		case <-done:
			return
		case <-time.After(shortestPause):
		}
	}
}

// printTable cuts rows to a terminal's width, since a wrapped table cannot be read.
func (s *stream) printTable(rows []text.Line) {
	s.print(lists.Map(rows, func(row text.Line) text.Line { return text.Fitting(s.width, row.Trim()) })...)
}

func printJSON(s *stream, value any) error { return writeJSON(s, value, "  ") }

// writeJSON writes a value, on one line if indent is empty. Control characters and other runes that could act on a terminal
// are written as \u escapes, which decode to the same text.
func writeJSON(s *stream, value any, indent string) error {
	var encoded strings.Builder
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

// orEmpty returns a list that is never nil, so that JSON shows an empty one as [] and not as null.
func orEmpty[T any](items []T) []T { return append([]T{}, items...) }

// messageOf is an error's text, or "" for nil.
func messageOf(err error) string {
	if err == nil {
		return ""
	}
	return err.Error()
}
