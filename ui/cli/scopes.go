package cli

import (
	"cmp"
	"context"
	"os"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/model/scope"
	"taskdeck/model/session"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// maxRolesFile is in bytes. It is several times the size of Firefox's roles with their expansions.
const maxRolesFile = 64 << 20

func newScopesCommand(p *program) *cobra.Command {
	command := &cobra.Command{
		Use: "scopes", Short: "Expand and explain scopes, find who has them, and ask for them",
		Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			return model.Faultf(model.BadUsage, "scopes needs a command: expand, explain, who or request").Advise("See taskdeck scopes --help.")
		},
	}
	command.AddCommand(newExpandCommand(p), newExplainCommand(p), newWhoCommand(p), newRequestCommand(p))
	return command
}

func checkScopeArgs(_ *cobra.Command, args []string) error {
	for _, name := range args {
		if !scope.Valid(name) {
			return model.Faultf(model.BadUsage, "%q is not a scope: a scope is printable ASCII", model.Abridge(name))
		}
	}
	return nil
}

func newExpandCommand(p *program) *cobra.Command {
	var file string
	command := &cobra.Command{
		Use: "expand SCOPE...", Short: "List every scope that some scopes give through roles, without the anonymous role",
		Example: "  taskdeck scopes expand assume:project-admin:exciting-app\n  taskdeck scopes expand --roles roles.json 'assume:repo:*'",
		Args:    cobra.MatchAll(cobra.MinimumNArgs(1), checkScopeArgs),
		RunE: func(command *cobra.Command, args []string) error {
			expand := func(roles *scope.Roles, err error) error {
				if err != nil {
					return err
				}
				scopes := roles.Expand(args...).List()
				return p.show(jsonScopes{orEmpty(scopes)}, lists.Map(scopes, text.Plain)...)
			}
			if command.Flags().Changed("roles") {
				return expand(readRoles(file))
			}
			return p.withSession(nil, func(s *session.Session) error { return expand(s.Roles(command.Context())) })
		},
	}
	command.Flags().StringVar(&file, "roles", "", "take the roles from a JSON `FILE`, as auth.listRoles gives them, and use no deployment")
	_ = command.RegisterFlagCompletionFunc("roles", completeFiles) // Registering fails only for a flag that does not exist.
	return command
}

type jsonScopes struct {
	Scopes []string `json:"scopes"`
}

func readRoles(name string) (*scope.Roles, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, model.Faultf(model.BadUsage, "--roles: %v", err)
	}
	defer file.Close()
	content, err := model.ReadSaved(name, file, maxRolesFile)
	if err != nil {
		return nil, err
	}
	roles, err := scope.ParseRoles(content)
	if err != nil {
		return nil, model.Faultf(model.BadUsage, "%s is not a usable list of roles: %v", name, err).Advise("Give a JSON array of objects, each with roleId and scopes.")
	}
	return roles, nil
}

func newExplainCommand(p *program) *cobra.Command {
	return &cobra.Command{
		Use: "explain SCOPE", Short: "Show through which roles you hold a scope; exit 4 if you do not",
		Example: "  taskdeck scopes explain queue:rerun-task-in-project:exciting-app/repo-a/test",
		Args:    cobra.MatchAll(cobra.ExactArgs(1), checkScopeArgs),
		RunE: func(command *cobra.Command, args []string) error {
			return p.withSession(nil, func(s *session.Session) error { return explainScope(command.Context(), p.streams, s, args[0]) })
		},
	}
}

type jsonScopeOrigin struct {
	Scope       string       `json:"scope"`
	Access      model.Access `json:"access"`
	SatisfiedBy []string     `json:"satisfiedBy"`
	Nearest     string       `json:"nearest,omitempty"`
	Paths       []jsonPath   `json:"paths"`
}

// jsonPath is one chain of roles that leads to a held scope.
type jsonPath struct {
	Scope string   `json:"scope"`
	Roles []string `json:"roles"`
	// Via has, for each of Roles, the scope that grants that role.
	Via []string `json:"via"`
}

func explainScope(ctx context.Context, std *streams, s *session.Session, name string) error {
	holdings, err := s.ReadHoldings(ctx)
	if err != nil {
		return err
	}
	if !holdings.Known {
		return holdings.Problem
	}
	access, satisfiedBy := holdings.Check(scope.One(name))
	out := jsonScopeOrigin{Scope: name, Access: access, SatisfiedBy: orEmpty(satisfiedBy), Paths: []jsonPath{}}
	printUnlessJSON := func(lines ...text.Line) {
		if !std.json {
			std.out.print(lines...)
		}
	}
	var exit error
	if access == model.AccessDenied {
		exit = exitNotAllowed
		out.Nearest = holdings.Nearest(scope.One(name))
		printUnlessJSON(text.Styled(theme.Bad, "✗ You do not hold ").Add(theme.Plain, name))
		if out.Nearest != "" {
			printUnlessJSON(text.Faint("  Nearest  ").Add(theme.Plain, out.Nearest))
		}
	} else {
		printUnlessJSON(text.Styled(theme.Good, "✓ You hold ").Add(theme.Plain, satisfiedBy[0]))
		for _, path := range pathsTo(ctx, std, s, holdings.Scopes, name) {
			printUnlessJSON(append([]text.Line{{}}, present.Explanation(present.Who(s.Identity()), path, std.out.width)...)...)
			roles := lists.Map(path.Chain, func(link scope.Link) string { return link.Role })
			via := lists.Map(path.Chain, func(link scope.Link) string { return link.By })
			out.Paths = append(out.Paths, jsonPath{path.Scope, roles, via})
		}
	}
	if std.json {
		err = printJSON(std.out, out)
	}
	return cmp.Or(ctx.Err(), err, std.out.writeErr, exit)
}

// pathsTo lists the chains of roles through which the user holds the named scope. If the roles cannot be read, it says so and returns none.
func pathsTo(ctx context.Context, std *streams, s *session.Session, held scope.Set, name string) []scope.Path {
	origins, err := s.Origins(ctx, held)
	if err != nil {
		std.note("the chain of roles is unknown: " + err.Error())
		return nil
	}
	return origins.Paths(name)
}
