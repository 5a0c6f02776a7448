package client

import (
	"context"
	"net/http"
	"net/url"

	"taskdeck/model/scope"
)

type wireRolePage struct {
	Roles list[struct {
		RoleID      string   `json:"roleId"`
		Scopes      []string `json:"scopes"`
		Description string   `json:"description"`
	}] `json:"roles"`
	ContinuationToken string `json:"continuationToken"`
}

func (w wireRolePage) check() error { return w.Roles.present("roles") }

// ListRoles returns every role, with its own scopes unexpanded.
func (d *deployment) ListRoles(ctx context.Context) (roles []scope.Role, err error) {
	r := request{service: auth, method: http.MethodGet, route: "/roles2/", doing: "list roles"}
	for seen := map[string]bool{"": true}; ; {
		page, err := read[wireRolePage](ctx, d, r)
		if err != nil {
			return nil, err
		}
		for _, role := range page.Roles {
			roles = append(roles, scope.Role{ID: role.RoleID, Scopes: role.Scopes, Description: role.Description})
		}
		switch token := page.ContinuationToken; {
		case token == "":
			return roles, nil
		case seen[token]:
			return nil, invalidf("the list of roles %s", "goes round in a circle")
		default:
			seen[token], r.query = true, url.Values{"continuationToken": {token}}
		}
	}
}

// ClientScopes returns a client's own scopes, unexpanded.
func (d *deployment) ClientScopes(ctx context.Context, id string) ([]string, error) {
	reply, err := read[wireScopes](ctx, d, request{
		service: auth, method: http.MethodGet, route: "/clients/" + url.PathEscape(id), doing: "read the client", missing: "client " + id,
	})
	return reply.Scopes, err
}
