package cli

import (
	"context"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/session"
	"taskdeck/ui/internal/attach"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/text"
)

func newShellCommand(p *program) *cobra.Command {
	o := changeOptions{verb: model.Edit}
	command := &cobra.Command{
		Use: "shell REF", Short: "Open a shell inside a task, or inside an interactive copy of it",
		Long: `Open a shell inside a running interactive task. To leave, type exit or press
ctrl+].

For any other task it previews an interactive copy, waits for a worker to take
it, connects, and offers to cancel the copy at the end. With --yes it makes and
cancels the copy without asking. Each connection is in the journal.`,
		Example: "  taskdeck shell TASK",
		Args:    requireRefs,
		RunE: func(command *cobra.Command, args []string) error {
			// Connecting needs no confirmation, so yes is set, and only --as and --read-only are checked. runShell asks before it makes a copy.
			if err := checkConsent(p, consentFlags{dryRun: o.sending.dryRun, yes: true}, model.Shell, stdinUnused); err != nil {
				return err
			}
			if p.json && !o.sending.dryRun {
				return model.Faultf(model.BadUsage, "a shell has no JSON").Advise("Leave --json out, or add --dry-run.")
			}
			return withOneTask(command.Context(), p, args, model.RefTask, func(s *session.Session, found feed.Found) error {
				return runShell(command.Context(), p, o, s, found.Task)
			})
		},
	}
	const waitByDefault = true
	o.registerCommon(command, waitByDefault)
	o.flags.Lookup("concurrency").Hidden, o.flags.Lookup("wait").Hidden = true, true
	return command
}

// runShell opens a shell in the task, or in an interactive copy if the task cannot offer a shell itself.
func runShell(ctx context.Context, p *program, o changeOptions, s *session.Session, task *model.Task) error {
	copyRequest, err := s.PlanShell(ctx, task)
	widerScopes := present.WiderSignIn(s.Identity(), model.Shell.Required(&task.Status).Scopes())
	switch {
	case model.IsFault(err, model.MissingScopes) && widerScopes != nil:
		fault := model.AsFault(err)
		return fault.Advise("If your account has it, sign in with it: %s", present.LoginCommand(s.Identity(), widerScopes))
	case err != nil:
		return err
	case copyRequest == nil && o.sending.dryRun:
		p.note("dry run: " + task.Name + " is interactive, so this would only connect to it")
		return nil
	case copyRequest == nil:
		return connectToShell(ctx, p, s, task, o.note)
	}
	if err := checkSending(p, o.sending, model.Shell, stdinUnused); err != nil {
		return err
	}
	o.sending.wait = true
	if err := o.send(ctx, p, s, *copyRequest); err != nil || o.sending.dryRun {
		return err
	}
	started := s.Operations()
	if len(started) == 0 {
		return model.Faultf(model.OtherFault, "no interactive copy was made")
	}
	copied, err := s.InteractiveCopy(ctx, started[0].Report())
	if err != nil {
		return err
	}
	err = connectToShell(ctx, p, s, copied, o.note)
	offerToCancel(ctx, p, o, s, copied)
	return err
}

// connectToShell waits for a task's shell, and attaches the terminal to it.
func connectToShell(ctx context.Context, p *program, s *session.Session, task *model.Task, journalNote string) error {
	var lastWaiting string
	shell, err := s.OpenShell(ctx, task, journalNote, func(waiting string) {
		if waiting != lastWaiting {
			lastWaiting = waiting
			p.note(waiting)
		}
	})
	if err != nil {
		return err
	}
	p.err.print(text.Faint(attach.Greeting))
	err = attach.Run(ctx, shell, p.in, p.Stdout)
	p.err.print(text.Line{}, text.Faint("The shell has ended."))
	return err
}

// offerToCancel offers to cancel the interactive copy, so that the copy does not keep its worker busy after the shell has ended.
func offerToCancel(ctx context.Context, p *program, o changeOptions, s *session.Session, copied *model.Task) {
	preview, err := s.Preview(ctx, model.Cancel, session.Choice{Tasks: []*model.Task{copied}})
	if err == nil && preview.Steps[0].Task.State().Resolved() {
		return
	}
	if err == nil {
		err = carryOut(ctx, p, s, preview, o.sending, o.note)
	}
	if err != nil {
		id := string(copied.ID)
		p.note("the copy is left running: taskdeck shell " + id + " connects to it, and taskdeck cancel " + id + " ends it")
	}
}
