package cli

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/model/logs"
	"taskdeck/model/session"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/pager"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// startPollInterval is the pause between reads of a task that has not started.
const startPollInterval = 2 * time.Second

type logOptions struct{ follow, errorsOnly bool }

func newLogCommand(p *program) *cobra.Command {
	var o logOptions
	command := &cobra.Command{
		Use:   "log REF",
		Short: "Print a task's log, or its error lines",
		Long: `Print a task's log, or its error lines.

A link to one of a task's other logs prints that log.`,
		Example: "  taskdeck log TASK --errors\n  taskdeck log TASK --follow",
		Args:    cobra.MatchAll(requireRefs, cobra.MaximumNArgs(1)),
		RunE: func(command *cobra.Command, args []string) error {
			if p.json && !o.errorsOnly {
				return model.Faultf(model.BadUsage, "a log is text, not JSON").Advise("Add --errors, or leave out --json.")
			}
			return withRun(command, p, args[0], func(s *session.Session, chosen chosenRun) error {
				return runLog(command.Context(), p.streams, s, chosen, o)
			})
		},
	}
	registerRunFlag(command)
	command.Flags().BoolVarP(&o.follow, "follow", "f", false, "wait for the run to start, and go on until it ends")
	command.Flags().BoolVar(&o.errorsOnly, "errors", false, "print only the error lines, with their numbers")
	return command
}

func runLog(ctx context.Context, std *streams, s *session.Session, chosen chosenRun, o logOptions) (err error) {
	task := chosen.task
	if o.follow {
		task, err = awaitStart(ctx, std, s, task, chosen.run)
		if err != nil {
			return err
		}
	}
	waiting := func() {
		std.note("the task is running, but " + cmp.Or(model.Abridge(chosen.logName), "its log") + " is not there yet; waiting for it")
	}
	log, err := s.OpenLogWith(ctx, task, chosen.run, session.LogOptions{Name: chosen.logName, Follow: o.follow, Waiting: waiting})
	if err != nil {
		return err
	}
	defer log.Close()
	if log.Substitute {
		std.note("the run has no main log, so this is " + model.Abridge(log.Name))
	}
	content := &countingReader{Reader: log}
	if o.errorsOnly {
		err = printErrors(std, s, task, content)
	} else {
		err = printLog(std, content)
	}
	switch {
	case err != nil:
		return err
	case log.Live && !o.follow && task.State() == model.Running:
		std.note("the task is still running; --follow prints the rest as it comes")
	case log.Live && !o.follow:
		std.note("this is the live log, which may still grow; --follow prints the rest as it comes")
	case content.size == 0:
		std.note("the log " + model.Abridge(log.Name) + " is empty")
	}
	return nil
}

// countingReader counts the bytes that are read through it.
type countingReader struct {
	io.Reader
	size int64
}

func (c *countingReader) Read(to []byte) (int, error) {
	n, err := c.Reader.Read(to)
	c.size += int64(n)
	return n, err
}

// awaitStart waits until the chosen run is no longer waiting to start, and returns the updated task.
func awaitStart(ctx context.Context, std *streams, s *session.Session, task *model.Task, run int) (*model.Task, error) {
	notStarted := func() bool {
		isLastRun := run == session.LastRun || run == max(0, len(task.Runs)-1)
		return isLastRun && task.State() <= model.Pending
	}
	if notStarted() {
		std.note("the task is " + task.State().String() + "; waiting for it to start")
	}
	for notStarted() {
		select {
		case <-time.After(startPollInterval):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
		const maxAge = 0
		if err := s.Store.Reread(ctx, task.GroupID, []model.TaskID{task.ID}, maxAge); err != nil && !model.IsFault(err, model.Unavailable) {
			return nil, err
		}
		if known := s.Store.Group(task.GroupID).Task(task.ID); known != nil {
			task = known
		}
	}
	return task, nil
}

// flushingReader flushes the output before each read, since a read of a live log may wait for a long time.
type flushingReader struct {
	io.Reader
	buffer *bufio.Writer
}

func (f flushingReader) Read(to []byte) (int, error) {
	if err := f.buffer.Flush(); err != nil {
		return 0, fmt.Errorf("cannot write the output: %w", err)
	}
	return f.Reader.Read(to)
}

func printLog(std *streams, log io.Reader) error {
	// Errors in writing are ignored until Flush, which returns the first.
	out := bufio.NewWriterSize(std.out.writer, 64<<10)
	rows := session.NewRows(flushingReader{log, out})
	// A long line comes as several rows, and only the last of them has Ends set.
	lineEnded := true
	for row, ok := rows.Next(); ok; row, ok = rows.Next() {
		_, _ = out.WriteString(pager.Line(row.Raw).Render(std.out.palette))
		lineEnded = row.Ends
		if lineEnded {
			_ = out.WriteByte('\n')
		}
	}
	if !lineEnded {
		_ = out.WriteByte('\n')
	}
	if err := out.Flush(); err != nil {
		return fmt.Errorf("cannot write the output: %w", err)
	}
	return rows.Err()
}

type jsonErrors struct {
	Errors []jsonErrorLine `json:"errors"`
}

type jsonErrorLine struct {
	Line int    `json:"line"`
	Text string `json:"text"`
}

func printErrors(std *streams, s *session.Session, task *model.Task, log *countingReader) error {
	scanner, err := s.ScanLogOf(task, log)
	if err != nil {
		return err
	}
	found := scanner.Errors()
	if len(found) == logs.MaxErrors {
		std.note(fmt.Sprintf("only the first %d error lines are listed", logs.MaxErrors))
	}
	if std.json {
		return printJSON(std.out, jsonErrors{lists.Map(found, func(e logs.ErrorLine) jsonErrorLine { return jsonErrorLine{e.Line, e.Text} })})
	}
	for _, line := range found {
		std.out.print(text.Faint(fmt.Sprintf("%d: ", line.Line)).Add(theme.Plain, line.Text))
	}
	if len(found) == 0 && log.size > 0 {
		std.note("no line of this log looks like an error")
	}
	return nil
}
