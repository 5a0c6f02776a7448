package cli

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/model/access"
	"taskdeck/model/action"
	"taskdeck/model/session"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
)

// chainWait bounds the wait for roles, once a preview has been printed.
const chainWait = time.Second

// printProvenance follows a printed preview, so that the verdict never waits for the roles.
func printProvenance(ctx context.Context, to *stream, preview *present.Preview) {
	if len(preview.Holders()) == 0 {
		return
	}
	ctx, stop := context.WithTimeout(ctx, chainWait)
	defer stop()
	// Where roles cannot be read, only the chain is missing.
	preview.Traced, _ = preview.Origins(ctx)
	if lines := preview.Provenance(to.width); len(lines) > 0 {
		to.print(append([]text.Line{{}}, lines...)...)
	}
}

// planningCommand makes a command that asks about the plan of ACTION REF..., and sends nothing.
func (p *program) planningCommand(command *cobra.Command, run func(context.Context, *session.Preview) error) *cobra.Command {
	var selecting selectFlags
	var kind kindFlags
	var c change
	command.ValidArgsFunction = completeFirst(action.Verbs())
	command.Args = func(_ *cobra.Command, args []string) error {
		if len(args) == 0 || !slices.Contains(action.Verbs(), model.Verb(args[0])) {
			return model.Faultf(model.BadUsage, "first give an action: %s", model.Join(action.Verbs(), ", "))
		}
		if c.superseded {
			return nil
		}
		return needsRefs(nil, args[1:])
	}
	command.RunE = func(command *cobra.Command, args []string) error {
		ctx := command.Context()
		c.verb, c.flags = model.Verb(args[0]), command.Flags()
		refs, err := c.readAsked(args[1:])
		if err != nil {
			return err
		}
		selected, err := p.readTasks(refs, selecting, kind)
		if err != nil {
			return err
		}
		if c.superseded && len(selected.refs)+len(selected.projects) == 0 {
			return model.Faultf(model.BadUsage, "--superseded needs --project, or a pull request or one of its groups")
		}
		return p.withSession(selected.refs, func(s *session.Session) error {
			choice, err := c.choose(ctx, s, selected)
			if err != nil {
				return err
			}
			preview, err := c.plan(ctx, s, choice)
			if err != nil {
				return err
			}
			return run(ctx, p.asAsked(preview, c))
		})
	}
	var guards []action.Reason
	for _, verb := range action.Verbs() {
		guards = append(guards, action.GuardsOf(verb)...)
	}
	c.registerShaping(command, slices.Compact(slices.Sorted(slices.Values(guards))), true)
	command.Flags().Lookup("force").Usage = "count the tasks that these `GUARDS` would skip, as the action's own --force does"
	command.Flags().BoolVar(&c.revive, "revive", false, "count cancelled tasks too (--force=canceled)")
	command.Flags().BoolVar(&c.untilGreen, "until-green", false, "for a rerun, count the tasks that may yet fail too")
	command.Flags().Bool("seal", false, "for a cancel, go by the scopes that seal and cancel each whole group")
	command.Flags().BoolVar(&c.superseded, "superseded", false, "for a cancel, take the live groups of earlier commits")
	registerDepth(command, &c.depth)
	selecting.register(command)
	kind.register(command)
	return command
}

// readAsked checks the arguments that follow ACTION, and returns the references.
func (c *change) readAsked(args []string) (refs []string, err error) {
	traits := action.TraitsOf(c.verb)
	switch {
	case !traits.Stops && (c.seals() || c.superseded):
		return nil, model.Faultf(model.BadUsage, "--seal and --superseded go only with cancel")
	case !traits.AddsRuns && c.untilGreen:
		return nil, model.Faultf(model.BadUsage, "--until-green goes only with rerun")
	}
	c.settings.Seal = c.seals()
	// The choice may be left out, as it decides only which tasks need no call.
	if choice, takes := traits.Choice(); takes && len(args) > 1 {
		if err := c.setParameter(choice, args[0]); err == nil {
			args = args[1:]
		}
	}
	return args, c.readShaping()
}

// asAsked widens a preview from what would be sent now to all that the flags ask for.
func (p *program) asAsked(preview *session.Preview, c change) *session.Preview {
	asked := *preview
	asked.Plan = access.WithoutFallback(preview.Plan)
	if c.untilGreen {
		asked.Plan = access.WithLaterFailures(asked.Plan)
	}
	if n := len(asked.Unsealed); n > 0 {
		p.note(model.Count(n, "group") + " cannot be sealed with any scopes, so each task's own count there; taskdeck cancel --seal --dry-run says why")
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

func (p *program) whoCommand() *cobra.Command {
	return p.planningCommand(&cobra.Command{
		Use: "who ACTION REF...", Short: "List the roles that could do an action, narrowest first", Example: "  taskdeck scopes who rerun TASK",
	}, func(ctx context.Context, preview *session.Preview) error {
		found, tasks, err := preview.Who(ctx)
		switch {
		case err != nil:
			return err
		case p.json:
			out := jsonCandidates{preview.Verb, tasks, make([]jsonCandidate, len(found))}
			for i, c := range found {
				out.Roles[i] = jsonCandidate{c.Role, c.Calls, c.SatisfiedBy}
			}
			return printJSON(p.out, out)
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

func (p *program) requestCommand() *cobra.Command {
	var to string
	command := p.planningCommand(&cobra.Command{
		Use: "request ACTION REF...", Short: "Write the narrowest grant that would allow an action, to send to an administrator",
		Example: "  taskdeck scopes request rerun GROUP\n  taskdeck scopes request cancel TASK --to github-team:excitement/repo-a --json",
	}, func(ctx context.Context, preview *session.Preview) error {
		request, err := preview.Request(ctx, to)
		if err != nil {
			return err
		}
		return p.printRequest(request)
	})
	command.PreRunE = func(command *cobra.Command, _ []string) error {
		if to = strings.TrimPrefix(to, "assume:"); command.Flags().Changed("to") {
			return access.CheckRole(to)
		}
		return nil
	}
	command.Flags().StringVar(&to, "to", "", "give the scopes to `ROLE`, in place of one that you hold")
	complete(command, "to")
	return command
}

func (p *program) printRequest(request access.Request) error {
	p.err.print(present.RequestAdvice(request, p.err.width)...)
	switch {
	case p.json:
		out := jsonRequest{present.RequestMessage(request), []jsonRequested{}, []jsonRequested{}}
		if entry := (jsonRequested{Role: request.Role, Add: request.Scopes, Remove: []string{}}); request.Role != "" {
			out.Roles = append(out.Roles, entry)
		} else if len(request.Scopes) > 0 {
			entry.Client = request.Identity.ClientID
			out.Clients = append(out.Clients, entry)
		}
		return printJSON(p.out, out)
	case len(request.Scopes) == 0:
		p.err.print(text.Plain(present.NothingToAsk))
	default:
		p.out.print(present.RequestFile(request)...)
	}
	return nil
}
