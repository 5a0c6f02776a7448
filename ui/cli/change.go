package cli

import (
	"bufio"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/session"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// everyGuard is the value of a bare --force.
const everyGuard = "all"

// change is a changing command's arguments.
type change struct {
	verb        model.Verb
	selecting   selectFlags
	kind        kindFlags
	dryRun      bool
	yes         bool
	force       []string
	concurrency int
	wait        bool
}

var changeHelp = map[model.Verb]struct{ short, example string }{
	model.Rerun:    {"Rerun failed tasks under their own ids", "  taskdeck rerun GROUP --dry-run\n  taskdeck rerun GROUP --filter 'linux reason:claim-expired' --yes\n  taskdeck rerun TASK --force"},
	model.Cancel:   {"Cancel unscheduled, pending and running tasks", "  taskdeck cancel --group GROUP\n  taskdeck cancel GROUP --project exciting-app/repo-a/test --yes"},
	model.Schedule: {"Start unscheduled tasks, such as approval gates", "  taskdeck schedule TASK\n  taskdeck schedule GROUP --filter deploy --force=held"},
}

func (p *program) changeCommand(verb model.Verb) *cobra.Command {
	c := change{verb: verb}
	command := &cobra.Command{
		Use:   string(verb) + " REF...",
		Short: changeHelp[verb].short,
		Long: changeHelp[verb].short + `.

It shows the scopes required and held, and what will happen to each task, and
asks before it sends anything. A denied call is never sent.

Exit codes: 0 done or nothing needed, 1 nothing done, 2 wrong usage, 3 partly
done, 4 nothing done for want of credentials or scopes, 130 interrupted.`,
		Example: changeHelp[verb].example, Args: needsRefs, ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(command *cobra.Command, args []string) error { return p.runChange(command.Context(), c, args) },
	}
	guards := strings.Fields(model.Join(action.GuardsOf(verb), " "))
	flags := command.Flags()
	flags.BoolVar(&c.dryRun, "dry-run", false, "show the preview, and send nothing")
	flags.BoolVarP(&c.yes, "yes", "y", false, "do not ask; required without a terminal")
	flags.StringSliceVar(&c.force, "force", nil, "lift these `GUARDS`, or all for a single task: "+strings.Join(guards, ", "))
	flags.Lookup("force").NoOptDefVal = everyGuard
	flags.IntVar(&c.concurrency, "concurrency", action.DefaultConcurrency, "send `N` calls at a time")
	flags.BoolVar(&c.wait, "wait", p.out.terminal, "stay until nothing is left waiting; the default at a terminal")
	complete(command, "force", guards...)
	complete(command, "concurrency")
	c.selecting.register(command)
	c.kind.register(command)
	return command
}

// lifted reads --force. all is true for a bare one.
func (c change) lifted() (guards []action.Reason, all bool, err error) {
	known := action.GuardsOf(c.verb)
	for _, name := range c.force {
		guard := action.Reason(strings.ToLower(strings.TrimSpace(name)))
		switch {
		case guard == everyGuard:
			all = true
		case slices.Contains(known, guard):
			guards = append(guards, guard)
		default:
			return nil, false, model.Faultf(model.BadUsage, "%s has no guard %q", c.verb, model.Abridge(name)).
				Advise("Did you mean %s? Its guards are %s.", model.Closest(name, known), model.Join(known, ", "))
		}
	}
	return guards, all, nil
}

func (p *program) checkChange(c change, selected selection) error {
	switch _, _, err := c.lifted(); {
	case err != nil:
		return err
	case c.concurrency < 1 || c.concurrency > action.MaxConcurrency:
		return model.Faultf(model.BadUsage, "--concurrency must be from 1 to %d", action.MaxConcurrency)
	case c.dryRun:
	case p.readOnly:
		return model.Faultf(model.BadUsage, "--read-only forbids %s, so nothing was sent", c.verb).Advise("Add --dry-run to see the preview.")
	case !c.yes && (selected.usedStdin || !isTerminal(p.Stdin) || !p.err.terminal):
		return model.Faultf(model.BadUsage, "there is no terminal to ask on, so nothing was sent").Advise("Add --yes to %s, or --dry-run to see the preview.", c.verb)
	}
	return c.kind.apply(selected.refs)
}

func (p *program) runChange(ctx context.Context, c change, args []string) error {
	selected, err := p.readSelection(args, c.selecting)
	if err != nil {
		return err
	}
	if err := p.checkChange(c, selected); err != nil {
		return err
	}
	return p.withSession(selected.refs, func(s *session.Session) error {
		preview, err := plan(ctx, s, c, selected)
		if err != nil {
			return err
		}
		if c.dryRun || preview.Calls() == 0 {
			return p.reportPlan(preview, c.dryRun)
		}
		if !c.yes {
			if err := p.confirm(ctx, preview); err != nil {
				return err
			}
		}
		op, err := preview.Start(ctx, session.StartOptions{Concurrency: c.concurrency, Wait: c.wait})
		if err != nil {
			return err
		}
		p.follow(s, op)
		if err := p.reportResult(preview, op.Report()); ctx.Err() == nil {
			return err
		}
		return exitInterrupted
	})
}

func plan(ctx context.Context, s *session.Session, c change, selected selection) (*session.Preview, error) {
	found, err := s.Finder.Resolve(ctx, selected.refs)
	if err != nil {
		return nil, err
	}
	choice, err := session.Changing(found, len(selected.projects) > 0 || !selected.filter.Empty())
	if err != nil {
		return nil, err
	}
	choice.Projects, choice.Filter = selected.projects, selected.filter
	preview, err := s.Preview(ctx, c.verb, choice)
	if err != nil {
		return nil, err
	}
	guards, all, err := c.lifted()
	switch {
	case all && preview.Named:
		guards = action.GuardsOf(c.verb)
	case all:
		return nil, bareForceError(preview)
	}
	if len(guards) > 0 {
		preview = preview.Lifting(guards)
	}
	return preview, err
}

func bareForceError(preview *session.Preview) error {
	fault := model.Faultf(model.BadUsage, "a bare --force is for a single task, and this is a selection of %d", len(preview.Steps))
	counts := preview.Guards()
	var applying []string
	for _, guard := range action.GuardsOf(preview.Verb) {
		if counts[guard] > 0 {
			applying = append(applying, fmt.Sprintf("%s (%s)", guard, model.Count(counts[guard], "task")))
		}
	}
	if len(applying) == 0 {
		return fault.Advise("No guard applies here, so leave it out. The guards of %s are %s.", preview.Verb, model.Join(action.GuardsOf(preview.Verb), ", "))
	}
	return fault.Advise("Name those to lift, as in --force=GUARD,GUARD: %s.", strings.Join(applying, ", "))
}

// confirm shows the preview and asks. The default is no.
func (p *program) confirm(ctx context.Context, preview *session.Preview) error {
	p.err.print(append(previewLines(preview, p.err.width), text.Line{})...)
	calls := preview.Calls()
	what := model.Count(calls, "task") + " on " + present.Deployment(preview.Identity())
	question, accepted := fmt.Sprintf("%s %s? [y/N] ", present.Capital(string(preview.Verb)), what), []string{"y", "yes"}
	if calls > present.TypedAbove {
		question, accepted = fmt.Sprintf("Type %d to %s %s: ", calls, preview.Verb, what), []string{strconv.Itoa(calls)}
	}
	p.err.write(text.Styled(theme.Bold, question).Render(p.err.palette))
	answers := make(chan string, 1)
	go func() {
		// The end of input is no answer, which is a no.
		answer, _ := bufio.NewReader(p.Stdin).ReadString('\n')
		answers <- answer
	}()
	select {
	case <-ctx.Done():
		p.err.print(text.Line{})
		return ctx.Err()
	case answer := <-answers:
		if !slices.Contains(accepted, strings.ToLower(strings.TrimSpace(answer))) {
			return model.Faultf(model.OtherFault, "not confirmed, so nothing was sent")
		}
		return nil
	}
}
