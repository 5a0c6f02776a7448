package cli

import (
	"context"
	"time"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

func newWhoamiCommand(p *program) *cobra.Command {
	return &cobra.Command{
		Use: "whoami", Short: "Show the deployment, the identity and its scopes",
		Example: "  taskdeck whoami\n  taskdeck whoami --as ROLE",
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			return p.withSession(nil, func(s *session.Session) error { return printIdentity(command.Context(), p.streams, s) })
		},
	}
}

type jsonIdentity struct {
	RootURL     model.RootURL          `json:"rootUrl"`
	ClientID    string                 `json:"clientId"`
	As          string                 `json:"as,omitempty"`
	Credentials model.CredentialSource `json:"credentials"`
	Expires     time.Time              `json:"expires,omitzero"`
	ScopesKnown bool                   `json:"scopesKnown"`
	Scopes      []string               `json:"scopes"`
}

func printIdentity(ctx context.Context, std *streams, s *session.Session) error {
	holdings, err := s.ReadHoldings(ctx)
	if err != nil {
		return err
	}
	if !holdings.Known && !model.IsFault(holdings.Problem, model.MissingScopes) {
		return holdings.Problem
	}
	identity := s.Identity()
	scopes := holdings.Scopes.List()
	if std.json {
		return printJSON(std.out, jsonIdentity{
			identity.RootURL, identity.ClientID, identity.As, identity.Source, identity.Expires.UTC(), holdings.Known, orEmpty(scopes),
		})
	}
	const labelWidth = 13
	row := func(label, value string) { std.out.print(text.Faint(label).Pad(labelWidth).Add(theme.Plain, value)) }
	row("Deployment", string(identity.RootURL))
	row("Identity", present.Who(identity))
	row("Credentials", string(identity.Source))
	if !identity.Expires.IsZero() {
		row("Expires", present.RelativeTime(identity.Expires, s.Now()))
	}
	if !holdings.Known {
		row("Scopes", "unknown: "+holdings.Problem.Error())
	}
	label := "Scopes"
	for _, held := range scopes {
		row(label, held)
		label = ""
	}
	if identity.Anonymous() {
		std.err.print(text.Faint(present.SignInHint(identity)))
	}
	return nil
}
