package cli

import (
	"context"
	"fmt"
	"regexp"
	"strconv"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/model/logs"
	"taskdeck/model/session"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

type grepOptions struct {
	ignoreCase, fixed bool
	maxLinesPerLog    int
	pattern           logs.Pattern
}

func newGrepCommand(p *program) *cobra.Command {
	var o grepOptions
	command := newReadingCommand(p, &cobra.Command{
		Use:   "grep PATTERN [REF...]",
		Short: "Search the logs of tasks, failures first",
		Long: `Search the logs of tasks, failures first.

PATTERN is a regular expression in Go's syntax, and is matched against each line
without its colours. It searches the log of each task's last run.
It exits with 1 if no line matches.`,
		Example:     "  taskdeck grep ConnectionRefused GROUP\n  taskdeck grep -i 'no space left' --project exciting-app --all-groups --filter state:failed",
		Annotations: map[string]string{takesAllGroups: "yes"},
	}, func(ctx context.Context, s *session.Session, choice session.Choice) error {
		return runGrep(ctx, p.streams, s, choice, o)
	})
	// The first argument is taken off here, so that newReadingCommand sees only references.
	runOnRefs := command.RunE
	command.RunE = func(command *cobra.Command, args []string) error {
		if err := o.readPattern(args); err != nil {
			return err
		}
		return runOnRefs(command, args[1:])
	}
	command.Flags().BoolVarP(&o.ignoreCase, "ignore-case", "i", false, "ignore the difference between upper and lower case")
	command.Flags().BoolVarP(&o.fixed, "fixed-strings", "F", false, "take PATTERN as plain text")
	command.Flags().IntVarP(&o.maxLinesPerLog, "max-count", "m", 100, "print at most `N` lines of each log")
	return command
}

func (o *grepOptions) readPattern(args []string) (err error) {
	if len(args) == 0 || args[0] == "" {
		return model.Faultf(model.BadUsage, "give a pattern to search for")
	}
	if o.maxLinesPerLog < 1 {
		return model.Faultf(model.BadUsage, "--max-count must be at least 1")
	}
	expression := args[0]
	if o.fixed {
		expression = regexp.QuoteMeta(expression)
	}
	if o.pattern, err = logs.NewPattern(expression, o.ignoreCase); err != nil {
		return model.Faultf(model.BadUsage, "the pattern cannot be read: %s", model.Abridge(err.Error())).Advise("Add -F to search for it as plain text.")
	}
	return nil
}

type jsonGrep struct {
	Matches []jsonMatch `json:"matches"`
	// Unread lists the tasks whose logs could not be read.
	Unread []model.TaskID `json:"unread"`
	// Logs counts the logs in the search, including the unread ones.
	Logs int `json:"logs"`
	// Omitted counts the matching lines that --max-count left out.
	Omitted int `json:"omitted"`
}

type jsonMatch struct {
	jsonTaskName
	Line int    `json:"line"`
	Text string `json:"text"`
}

func runGrep(ctx context.Context, std *streams, s *session.Session, choice session.Choice, o grepOptions) error {
	search, err := s.SearchLogs(ctx, choice, o.pattern, o.maxLinesPerLog)
	if err != nil {
		return err
	}
	done := inBackground(func() { err = search.Run(ctx) })
	showProgress(std.err, done, s.Changes(), func() text.Line { return present.SearchTally(search.Results()) })
	if err != nil {
		return err
	}
	results, logCount := search.Results()
	found := jsonGrep{Matches: []jsonMatch{}, Unread: []model.TaskID{}, Logs: logCount}
	for _, result := range results {
		task := result.Task
		for _, match := range result.Matches {
			found.Matches = append(found.Matches, jsonMatch{taskNameJSON(task), match.Line, match.Text})
		}
		found.Omitted += result.Omitted
		if result.Err != nil {
			found.Unread = append(found.Unread, task.ID)
			std.note(fmt.Sprintf("the log of %s was not read: %v", model.Abridge(task.Name), result.Err))
		}
	}
	lines := lists.Map(found.Matches, func(m jsonMatch) text.Line {
		return text.Faint(string(m.ID)+" ").Add(theme.Accent, m.Name).Add(theme.Faint, ":"+strconv.Itoa(m.Line)+": ").Add(theme.Plain, m.Text)
	})
	if err := std.show(found, lines...); err != nil {
		return err
	}
	std.err.print(present.SearchTally(results, logCount))
	if len(found.Matches) == 0 {
		return exitFailed
	}
	return nil
}
