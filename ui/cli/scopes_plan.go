package cli

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/model/access"
	"taskdeck/model/action"
	"taskdeck/model/session"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
)

// newPlanningCommand adds the arguments ACTION REF... and their flags to a command. The command plans the action, sends
// nothing, and calls run with the preview.
func newPlanningCommand(p *program, command *cobra.Command, run func(context.Context, *session.Preview) error) *cobra.Command {
	o := changeOptions{flags: command.Flags()}
	command.ValidArgsFunction = completeFirst(action.Verbs())
	command.Args = func(_ *cobra.Command, args []string) error {
		if len(args) == 0 || !slices.Contains(action.Verbs(), model.Verb(args[0])) {
			return model.Faultf(model.BadUsage, "first give an action: %s", model.Join(action.Verbs(), ", "))
		}
		if o.superseded {
			return nil
		}
		return requireRefs(nil, args[1:])
	}
	command.RunE = func(command *cobra.Command, args []string) error {
		o.verb = model.Verb(args[0])
		return runPlanning(command.Context(), p, o, args[1:], run)
	}
	// The action is not known until the arguments are read, so the flags of every action are offered.
	guards := lists.FlatMap(action.Verbs(), action.GuardsOf)
	o.registerForce(command, slices.Compact(slices.Sorted(slices.Values(guards))))
	o.registerRoute(command)
	o.flags.Lookup("force").Usage = "include the tasks that these `GUARDS` would skip, as the action's own --force does"
	o.flags.BoolVar(&o.revive, "revive", false, "include cancelled tasks too (--force=canceled)")
	o.flags.BoolVar(&o.untilGreen, "until-green", false, "for a rerun, also include the tasks that may yet fail")
	o.flags.Bool("seal", false, "for a cancel, use the scopes that seal and cancel each whole group")
	o.flags.BoolVar(&o.superseded, "superseded", false, "for a cancel, select the live groups of commits that a newer commit has replaced")
	o.selecting.registerMore(command)
	o.selecting.register(command)
	return command
}

func runPlanning(ctx context.Context, p *program, o changeOptions, args []string, run func(context.Context, *session.Preview) error) error {
	refs, err := o.readPlanningArgs(args)
	if err != nil {
		return err
	}
	selected, err := readTaskSelection(p, refs, o.selecting)
	if err != nil {
		return err
	}
	if o.superseded && len(selected.refs)+len(selected.projects) == 0 {
		return errSupersededWithoutTarget
	}
	return o.withChoice(ctx, p, selected, func(s *session.Session, choice session.Choice) error {
		preview, err := o.plan(ctx, s, choice)
		if err != nil {
			return err
		}
		// Also count the scopes of calls that the plan leaves out: a seal that the user is denied, and reruns of tasks that may yet fail.
		preview.Plan = access.WithoutFallback(preview.Plan)
		if o.untilGreen {
			preview.Plan = access.WithLaterFailures(preview.Plan)
		}
		if n := len(preview.Unsealed); n > 0 {
			p.note(model.Count(n, "group") + " cannot be sealed with any scopes, so the scopes to cancel each task are used instead; taskdeck cancel --seal --dry-run says why")
		}
		return run(ctx, preview)
	})
}

// readPlanningArgs checks the flags and the arguments that follow ACTION, records their settings in o, and returns the references.
func (o *changeOptions) readPlanningArgs(args []string) (refs []string, err error) {
	traits := action.TraitsOf(o.verb)
	switch {
	case !traits.EndsTasks && (o.sealGiven() || o.superseded):
		return nil, model.Faultf(model.BadUsage, "--seal and --superseded go only with cancel")
	case !traits.AddsRuns && o.untilGreen:
		return nil, model.Faultf(model.BadUsage, "--until-green goes only with rerun")
	}
	o.settings.Seal = o.sealGiven()
	// A verb's first argument, such as a priority, is optional here. It affects which tasks are skipped, but not the scopes that a task needs.
	if parameter, takes := traits.Positional(); takes && len(args) > 1 {
		if err := o.setParameter(parameter, args[0]); err == nil {
			args = args[1:]
		}
	}
	return args, o.readGuardsAndRoute()
}

// jsonCandidate is a role that could do the action on some of the tasks.
type jsonCandidate struct {
	Role        string   `json:"roleId"`
	Tasks       int      `json:"tasks"`
	SatisfiedBy []string `json:"satisfiedBy"`
}

type jsonCandidates struct {
	Action model.Verb      `json:"action"`
	Tasks  int             `json:"tasks"`
	Roles  []jsonCandidate `json:"roles"`
}

func newWhoCommand(p *program) *cobra.Command {
	return newPlanningCommand(p, &cobra.Command{
		Use: "who ACTION REF...", Short: "List the roles that could do an action, narrowest first", Example: "  taskdeck scopes who rerun TASK",
	}, p.runWho)
}

func (p *program) runWho(ctx context.Context, preview *session.Preview) error {
	candidates, taskCount, err := preview.Who(ctx)
	switch {
	case err != nil:
		return err
	case p.json:
		roles := lists.Map(candidates, func(c access.Candidate) jsonCandidate { return jsonCandidate{c.Role, c.Calls, c.SatisfiedBy} })
		return printJSON(p.out, jsonCandidates{preview.Verb, taskCount, roles})
	case len(candidates) == 0 && taskCount > 1:
		p.err.print(text.Plain(fmt.Sprintf("No single role may %s any of these %d tasks.", present.Imperative(preview.Verb), taskCount)))
	case len(candidates) == 0:
		p.err.print(text.Plain(fmt.Sprintf("No single role may %s this task.", present.Imperative(preview.Verb))))
	default:
		type column = table.Column[access.Candidate]
		p.out.print(table.Whole(candidates,
			column{Title: "ROLE", Cell: func(c access.Candidate) text.Line { return text.Plain(c.Role) }},
			column{Title: "TASKS", Cell: func(c access.Candidate) text.Line { return text.Plain(fmt.Sprintf("%d of %d", c.Calls, taskCount)) }},
			column{Title: "WITH", Cell: func(c access.Candidate) text.Line {
				if rest := len(c.SatisfiedBy) - 1; rest > 0 {
					return text.Concat(text.Plain(c.SatisfiedBy[0]), text.Faint(fmt.Sprintf(" and %d more", rest)))
				}
				return text.Plain(strings.Join(c.SatisfiedBy, ""))
			}},
		)...)
	}
	return nil
}

// jsonRequest must be valid input for taskdeck grant, which refuses keys that it does not know.
type jsonRequest struct {
	Message string          `json:"message"`
	Roles   []jsonRecipient `json:"roles"`
	Clients []jsonRecipient `json:"clients"`
}

type jsonRecipient struct {
	Role   string   `json:"roleId,omitempty"`
	Client string   `json:"clientId,omitempty"`
	Add    []string `json:"add"`
	Remove []string `json:"remove"`
}

func newRequestCommand(p *program) *cobra.Command {
	var role string
	command := newPlanningCommand(p, &cobra.Command{
		Use: "request ACTION REF...", Short: "Write the narrowest grant that would allow an action, to send to an administrator",
		Example: "  taskdeck scopes request rerun GROUP\n  taskdeck scopes request cancel TASK --to github-team:excitement/repo-a --json",
	}, func(ctx context.Context, preview *session.Preview) error {
		return runRequest(ctx, p.streams, preview, role)
	})
	command.PreRunE = func(command *cobra.Command, _ []string) error {
		role = strings.TrimPrefix(role, "assume:")
		if command.Flags().Changed("to") {
			return access.CheckRole(role)
		}
		return nil
	}
	command.Flags().StringVar(&role, "to", "", "give the scopes to `ROLE`, in place of one that you hold")
	return command
}

func runRequest(ctx context.Context, std *streams, preview *session.Preview, role string) error {
	request, err := preview.Request(ctx, role)
	if err != nil {
		return err
	}
	std.err.print(present.RequestAdvice(request, std.err.width)...)
	switch {
	case std.json:
		out := jsonRequest{present.RequestMessage(request), []jsonRecipient{}, []jsonRecipient{}}
		entry := jsonRecipient{Role: request.Role, Add: request.Scopes, Remove: []string{}}
		if request.Role != "" {
			out.Roles = append(out.Roles, entry)
		} else if len(request.Scopes) > 0 {
			entry.Client = request.Identity.ClientID
			out.Clients = append(out.Clients, entry)
		}
		return printJSON(std.out, out)
	case len(request.Scopes) == 0:
		std.err.print(text.Plain(present.NothingToAsk))
	default:
		std.out.print(present.RequestFile(request)...)
	}
	return nil
}
