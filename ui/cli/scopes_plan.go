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
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
)

// newPlanningCommand makes a command that asks about the plan of ACTION REF..., and sends nothing.
func newPlanningCommand(p *program, command *cobra.Command, run func(context.Context, *session.Preview) error) *cobra.Command {
	var o changeOptions
	command.ValidArgsFunction = completeFirst(action.Verbs())
	command.Args = func(_ *cobra.Command, args []string) error {
		if len(args) == 0 || !slices.Contains(action.Verbs(), model.Verb(args[0])) {
			return model.Faultf(model.BadUsage, "first give an action: %s", model.Join(action.Verbs(), ", "))
		}
		if o.superseded {
			return nil
		}
		return needsRefs(nil, args[1:])
	}
	command.RunE = func(command *cobra.Command, args []string) error {
		o.verb = model.Verb(args[0])
		o.flags = command.Flags()
		return runPlanning(command.Context(), p, o, args[1:], run)
	}
	var guards []action.Reason
	for _, verb := range action.Verbs() {
		guards = append(guards, action.GuardsOf(verb)...)
	}
	o.registerGuardsAndRoute(command, slices.Compact(slices.Sorted(slices.Values(guards))), true)
	command.Flags().Lookup("force").Usage = "count the tasks that these `GUARDS` would skip, as the action's own --force does"
	command.Flags().BoolVar(&o.revive, "revive", false, "count cancelled tasks too (--force=canceled)")
	command.Flags().BoolVar(&o.untilGreen, "until-green", false, "for a rerun, count the tasks that may yet fail too")
	command.Flags().Bool("seal", false, "for a cancel, go by the scopes that seal and cancel each whole group")
	command.Flags().BoolVar(&o.superseded, "superseded", false, "for a cancel, take the live groups of earlier commits")
	registerDepth(command, &o.depth)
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
		return model.Faultf(model.BadUsage, "--superseded needs --project, or a pull request or one of its groups")
	}
	return p.withSession(selected.refs, func(s *session.Session) error {
		choice, err := o.choose(ctx, s, selected)
		if err != nil {
			return err
		}
		preview, err := o.plan(ctx, s, choice)
		if err != nil {
			return err
		}
		return run(ctx, widenToFlags(p.streams, preview, o))
	})
}

// readPlanningArgs checks the arguments that follow ACTION, and returns the references.
func (o *changeOptions) readPlanningArgs(args []string) (refs []string, err error) {
	traits := action.TraitsOf(o.verb)
	switch {
	case !traits.Stops && (o.seals() || o.superseded):
		return nil, model.Faultf(model.BadUsage, "--seal and --superseded go only with cancel")
	case !traits.AddsRuns && o.untilGreen:
		return nil, model.Faultf(model.BadUsage, "--until-green goes only with rerun")
	}
	o.settings.Seal = o.seals()
	// The choice may be left out, as it decides only which tasks need no call.
	if choice, takes := traits.Positional(); takes && len(args) > 1 {
		if err := o.setParameter(choice, args[0]); err == nil {
			args = args[1:]
		}
	}
	return args, o.readGuardsAndRoute()
}

// widenToFlags widens a preview from what would be sent now to all that the flags ask for.
func widenToFlags(std *streams, preview *session.Preview, o changeOptions) *session.Preview {
	asked := *preview
	asked.Plan = access.WithoutFallback(preview.Plan)
	if o.untilGreen {
		asked.Plan = access.WithLaterFailures(asked.Plan)
	}
	if n := len(asked.Unsealed); n > 0 {
		std.note(model.Count(n, "group") + " cannot be sealed with any scopes, so each task's own count there; taskdeck cancel --seal --dry-run says why")
	}
	return &asked
}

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
	}, func(ctx context.Context, preview *session.Preview) error {
		found, tasks, err := preview.Who(ctx)
		switch {
		case err != nil:
			return err
		case p.json:
			roles := mapSlice(found, func(c access.Candidate) jsonCandidate { return jsonCandidate{c.Role, c.Calls, c.SatisfiedBy} })
			return printJSON(p.out, jsonCandidates{preview.Verb, tasks, roles})
		case len(found) == 0:
			which := "this task"
			if tasks > 1 {
				which = fmt.Sprintf("any of these %d tasks", tasks)
			}
			p.err.print(text.Plain(fmt.Sprintf("No single role may %s %s.", present.Imperative(preview.Verb), which)))
			return nil
		}
		type column = table.Column[access.Candidate]
		p.out.print(table.Whole(found,
			column{Title: "ROLE", Cell: func(c access.Candidate) text.Line { return text.Plain(c.Role) }},
			column{Title: "TASKS", Cell: func(c access.Candidate) text.Line { return text.Plain(fmt.Sprintf("%d of %d", c.Calls, tasks)) }},
			column{Title: "WITH", Cell: func(c access.Candidate) text.Line {
				if rest := len(c.SatisfiedBy) - 1; rest > 0 {
					return text.Concat(text.Plain(c.SatisfiedBy[0]), text.Faint(fmt.Sprintf(" and %d more", rest)))
				}
				return text.Plain(strings.Join(c.SatisfiedBy, ""))
			}},
		)...)
		return nil
	})
}

// jsonRequest is a grant diff, and may have no key that grant refuses.
type jsonRequest struct {
	Message string          `json:"message"`
	Roles   []jsonRequested `json:"roles"`
	Clients []jsonRequested `json:"clients"`
}

type jsonRequested struct {
	Role   string   `json:"roleId,omitempty"`
	Client string   `json:"clientId,omitempty"`
	Add    []string `json:"add"`
	Remove []string `json:"remove"`
}

func newRequestCommand(p *program) *cobra.Command {
	var to string
	command := newPlanningCommand(p, &cobra.Command{
		Use: "request ACTION REF...", Short: "Write the narrowest grant that would allow an action, to send to an administrator",
		Example: "  taskdeck scopes request rerun GROUP\n  taskdeck scopes request cancel TASK --to github-team:excitement/repo-a --json",
	}, func(ctx context.Context, preview *session.Preview) error {
		request, err := preview.Request(ctx, to)
		if err != nil {
			return err
		}
		return printRequest(p.streams, request)
	})
	command.PreRunE = func(command *cobra.Command, _ []string) error {
		to = strings.TrimPrefix(to, "assume:")
		if command.Flags().Changed("to") {
			return access.CheckRole(to)
		}
		return nil
	}
	command.Flags().StringVar(&to, "to", "", "give the scopes to `ROLE`, in place of one that you hold")
	return command
}

func printRequest(std *streams, request access.Request) error {
	std.err.print(present.RequestAdvice(request, std.err.width)...)
	switch {
	case std.json:
		out := jsonRequest{present.RequestMessage(request), []jsonRequested{}, []jsonRequested{}}
		if entry := (jsonRequested{Role: request.Role, Add: request.Scopes, Remove: []string{}}); request.Role != "" {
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
