package cli

import (
	"bufio"
	"context"
	"errors"
	"io"
	"slices"
	"strings"
	"syscall"

	"taskdeck/model"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// streams are the standard streams of a command. Data goes to out, and all else to err.
type streams struct {
	in       io.Reader
	out, err *stream
	// json is true if --json asks for the data as JSON.
	json bool
}

// report prints an error as its cause and the next step.
func (std *streams) report(err error) {
	fault := model.AsFault(err)
	std.err.print(text.Plain("taskdeck: " + fault.Cause))
	if fault.Advice != "" {
		std.err.print(text.Plain(fault.Advice))
	}
}

func (std *streams) note(words string) { std.err.print(text.Faint("taskdeck: " + words)) }

func (std *streams) warn(err error) {
	if err != nil {
		std.note(err.Error())
	}
}

func (std *streams) askYes(ctx context.Context, question string) error {
	return std.ask(ctx, question+"? [y/N] ", "y", "yes")
}

// ask returns nil if the answer is one of those accepted, and otherwise an error.
func (std *streams) ask(ctx context.Context, question string, accepted ...string) error {
	std.err.write(text.Styled(theme.Bold, question).Render(std.err.palette))
	if std.err.writeErr != nil {
		return model.Faultf(model.OtherFault, "the preview could not be shown, so nothing was sent")
	}
	answers := make(chan string, 1)
	go func() {
		// The end of input is no answer, which is a no.
		answer, _ := bufio.NewReader(std.in).ReadString('\n')
		answers <- answer
	}()
	select {
	case <-ctx.Done():
		std.err.print(text.Line{})
		return ctx.Err()
	case answer := <-answers:
		if !slices.Contains(accepted, strings.ToLower(strings.TrimSpace(answer))) {
			return model.Faultf(model.OtherFault, "not confirmed, so nothing was sent")
		}
		return nil
	}
}

// mentionLostOutput is silent about a closed pipe, whose reader wanted no more.
func (std *streams) mentionLostOutput() {
	if std.out.ignoredWriteErr != nil && !errors.Is(std.out.ignoredWriteErr, syscall.EPIPE) {
		std.note(std.out.ignoredWriteErr.Error() + "; the exit code still says what was done")
	}
}
