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
	"taskdeck/ui/internal/pager"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// startPoll is the pause between looks at a run that has not started.
const startPoll = 2 * time.Second

func (p *program) logCommand() *cobra.Command {
	var follow, errorsOnly bool
	command := &cobra.Command{
		Use:   "log REF",
		Short: "Print a task's log, or its error lines",
		Long: `Print a task's log, or its error lines.

A link to one of a task's other logs prints that log.`,
		Example: "  taskdeck log TASK --errors\n  taskdeck log TASK --follow",
		Args:    cobra.MatchAll(needsRefs, cobra.MaximumNArgs(1)), ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(command *cobra.Command, args []string) error {
			if p.json && !errorsOnly {
				return model.Faultf(model.BadUsage, "a log is text, not JSON").Advise("Add --errors, or leave out --json.")
			}
			return p.withRun(command, args[0], func(s *session.Session, chosen chosenRun) error {
				return p.showLog(command.Context(), s, chosen, follow, errorsOnly)
			})
		},
	}
	addRunFlag(command)
	command.Flags().BoolVarP(&follow, "follow", "f", false, "wait for the run to start, and go on until it ends")
	command.Flags().BoolVar(&errorsOnly, "errors", false, "print only the error lines, with their numbers")
	return command
}

func (p *program) showLog(ctx context.Context, s *session.Session, chosen chosenRun, follow, errorsOnly bool) (err error) {
	task := chosen.task
	if follow {
		task, err = p.awaitStart(ctx, s, task, chosen.run)
		if err != nil {
			return err
		}
	}
	waiting := func() {
		p.note("the task is running, but " + cmp.Or(model.Abridge(chosen.logName), "its log") + " is not there yet; waiting for it")
	}
	log, err := s.OpenLogWith(ctx, task, chosen.run, session.LogOptions{Name: chosen.logName, Follow: follow, Waiting: waiting})
	if err != nil {
		return err
	}
	defer log.Close()
	if log.Substitute {
		p.note("the run has no main log, so this is " + model.Abridge(log.Name))
	}
	content := &counting{Reader: log}
	if errorsOnly {
		err = p.printErrors(content)
	} else {
		err = p.printLog(content)
	}
	switch {
	case err != nil:
		return err
	case log.Live && !follow && task.State() == model.Running:
		p.note("the task is still running; --follow prints the rest as it comes")
	case log.Live && !follow:
		p.note("this is the live log, which may still grow; --follow prints the rest as it comes")
	case content.size == 0:
		p.note("the log " + model.Abridge(log.Name) + " is empty")
	}
	return nil
}

// counting knows how many bytes have been read.
type counting struct {
	io.Reader
	size int64
}

func (c *counting) Read(to []byte) (int, error) {
	n, err := c.Reader.Read(to)
	c.size += int64(n)
	return n, err
}

func addRunFlag(command *cobra.Command) {
	command.Flags().Int("run", 0, "take run `N`, counted from 0, and not the last")
	complete(command, "run")
}

// chosenRun is what a reference and --run name. The run may be session.LastRun.
type chosenRun struct {
	task *model.Task
	run  int
	// logName is empty unless the reference is a link to a log other than the main one.
	logName string
}

// withRun runs a command's work on the one task that a reference names, and the run that --run does.
func (p *program) withRun(command *cobra.Command, arg string, work func(*session.Session, chosenRun) error) error {
	run, err := command.Flags().GetInt("run")
	switch {
	case err != nil:
		return err
	case run < 0:
		return model.Faultf(model.BadUsage, "--run is %d, but runs count from 0", run)
	case !command.Flags().Changed("run"):
		run = session.LastRun
	}
	selected, err := p.readSelection([]string{arg}, selectFlags{})
	if err != nil {
		return err
	}
	if len(selected.refs) != 1 {
		return model.Faultf(model.BadUsage, "%s takes one task, and got %d", command.Name(), len(selected.refs))
	}
	return p.withSession(selected.refs, func(s *session.Session) error {
		found, err := s.Finder.Resolve(command.Context(), selected.refs)
		if err != nil {
			return err
		}
		if len(found) != 1 || found[0].Task == nil {
			return model.Faultf(model.BadUsage, "%s is a group, not a task", selected.refs[0]).Advise("Pick one of its tasks from taskdeck tasks.")
		}
		if linked := found[0].Ref.Run; linked.Given && run == session.LastRun {
			run = linked.ID
		}
		return work(s, chosenRun{found[0].Task, run, found[0].Ref.LogName})
	})
}

// awaitStart returns the task once the run has a worker or has ended.
func (p *program) awaitStart(ctx context.Context, s *session.Session, task *model.Task, run int) (*model.Task, error) {
	waits := func() bool {
		return task.State() <= model.Pending && (run == session.LastRun || run == max(0, len(task.Runs)-1))
	}
	if waits() {
		p.note("the task is " + task.State().String() + "; waiting for it to start")
	}
	for waits() {
		select {
		case <-time.After(startPoll):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
		if err := s.Store.Reread(ctx, task.GroupID, []model.TaskID{task.ID}, 0); err != nil && !model.IsFault(err, model.Unavailable) {
			return nil, err
		}
		if known := s.Store.Group(task.GroupID).Task(task.ID); known != nil {
			task = known
		}
	}
	return task, nil
}

// flushing empties a buffer before each read, which on a live log may wait long.
type flushing struct {
	io.Reader
	buffer *bufio.Writer
}

func (f flushing) Read(to []byte) (int, error) {
	if err := f.buffer.Flush(); err != nil {
		return 0, fmt.Errorf("cannot write the output: %w", err)
	}
	return f.Reader.Read(to)
}

func (p *program) printLog(log io.Reader) error {
	// The buffer keeps its first error for Flush.
	out := bufio.NewWriterSize(p.out.writer, 64<<10)
	rows, ended := session.NewRows(flushing{log, out}), true
	for row, ok := rows.Next(); ok; row, ok = rows.Next() {
		_, _ = out.WriteString(pager.Line(row.Raw).Render(p.out.palette))
		if ended = row.Ends; ended {
			_ = out.WriteByte('\n')
		}
	}
	if !ended {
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

func (p *program) printErrors(log *counting) error {
	scanner, err := session.ScanLog(log)
	if err != nil {
		return err
	}
	found := scanner.Errors()
	if len(found) == logs.MaxErrors {
		p.note(fmt.Sprintf("only the first %d error lines are listed", logs.MaxErrors))
	}
	if p.json {
		out := jsonErrors{Errors: make([]jsonErrorLine, len(found))}
		for i, line := range found {
			out.Errors[i] = jsonErrorLine{line.Line, line.Text}
		}
		return printJSON(p.out, out)
	}
	for _, line := range found {
		p.out.print(text.Faint(fmt.Sprintf("%d: ", line.Line)).Add(theme.Plain, line.Text))
	}
	if len(found) == 0 && log.size > 0 {
		p.note("no line of this log looks like an error")
	}
	return nil
}
