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
func (d *deployment) ListRoles(ctx context.Context) ([]scope.Role, error) {
	r := request{service: auth, method: http.MethodGet, route: "/roles2/", doing: "list roles"}
	return readAll("roles", func(role scope.Role) string { return role.ID }, func(token string) (roles []scope.Role, next string, err error) {
		if token != "" {
			r.query = url.Values{"continuationToken": {token}}
		}
		page, err := read[wireRolePage](ctx, d, r)
		for _, role := range page.Roles {
			roles = append(roles, scope.Role{ID: role.RoleID, Scopes: role.Scopes, Description: role.Description})
		}
		return roles, page.ContinuationToken, err
	})
}

// ClientScopes returns a client's own scopes, unexpanded.
func (d *deployment) ClientScopes(ctx context.Context, id string) ([]string, error) {
	reply, err := read[wireScopes](ctx, d, request{
		service: auth, method: http.MethodGet, route: "/clients/" + url.PathEscape(id), doing: "read the client", missing: "client " + id,
	})
	return reply.Scopes, err
}
