package client

import (
	"context"
	"net/http"
	"net/url"

	"taskdeck/client/internal/lists"
	"taskdeck/model"
	"taskdeck/model/grant"
	"taskdeck/model/scope"
)

type wireScopes struct {
	Scopes list[string] `json:"scopes"`
}

func (w wireScopes) check() error { return w.Scopes.present("scopes") }

// CurrentScopes returns exactly the scopes that the services test a call against.
func (c *connection) CurrentScopes(ctx context.Context) ([]string, error) {
	r := get(auth, "/scopes/current", "read the held scopes")
	r.signedOnly = true
	reply, err := read[wireScopes](ctx, c, r)
	return reply.Scopes, err
}

// ExpandScopes returns the scopes, together with all that they give through roles.
func (c *connection) ExpandScopes(ctx context.Context, scopes []string) ([]string, error) {
	reply, err := read[wireScopes](ctx, c, postList(auth, "/scopes/expand", "scopes", scopes, "expand scopes"))
	return reply.Scopes, err
}

type wireRole struct {
	ID          string   `json:"roleId"`
	Scopes      []string `json:"scopes"`
	Description string   `json:"description"`
}

type wireRolePage struct {
	Roles             list[wireRole] `json:"roles"`
	ContinuationToken string         `json:"continuationToken"`
}

func (w wireRolePage) check() error { return w.Roles.present("roles") }

// ListRoles returns every role, with its own scopes unexpanded.
func (c *connection) ListRoles(ctx context.Context) ([]scope.Role, error) {
	r := get(auth, "/roles2/", "list roles")
	return readAll("roles", func(role scope.Role) string { return role.ID }, func(token string) (roles []scope.Role, next string, err error) {
		r.query = tokenQuery(token)
		page, err := read[wireRolePage](ctx, c, r)
		return lists.Map(page.Roles, func(role wireRole) scope.Role { return scope.Role(role) }), page.ContinuationToken, err
	})
}

// ClientScopes returns a client's own scopes, unexpanded.
func (c *connection) ClientScopes(ctx context.Context, id string) ([]string, error) {
	r := get(auth, "/clients/"+url.PathEscape(id), "read the client")
	r.missing = "client " + id
	reply, err := read[wireScopes](ctx, c, r)
	return reply.Scopes, err
}

type wireClient struct {
	ClientID string `json:"clientId"`
}

type wireClientPage struct {
	Clients           list[wireClient] `json:"clients"`
	ContinuationToken string           `json:"continuationToken"`
}

func (w wireClientPage) check() error { return w.Clients.present("clients") }

// ClientIDs lists every client. Package grant finds this method by type assertion, to suggest a client for a mistyped id.
func (c *connection) ClientIDs(ctx context.Context) ([]string, error) {
	r := get(auth, "/clients/", "list clients")
	return readAll("clients", func(id string) string { return id }, func(token string) (ids []string, next string, err error) {
		r.query = tokenQuery(token)
		page, err := read[wireClientPage](ctx, c, r)
		return lists.Map(page.Clients, func(client wireClient) string { return client.ClientID }), page.ContinuationToken, err
	})
}

// Holder reads a role or a client. If the target does not exist, the result's Exists is false, and there is no error.
func (c *connection) Holder(ctx context.Context, target grant.Target) (grant.Holder, error) {
	reply, err := read[wireHolder](ctx, c, holderRequest(target, http.MethodGet, "read"))
	if model.IsFault(err, model.NotFound) {
		return grant.Holder{Target: target}, nil
	} else if err != nil {
		return grant.Holder{}, err
	}
	return grant.Holder{
		Target: target, Exists: true, Scopes: reply.Scopes, Description: *reply.Description,
		Expires: reply.Expires, DeleteOnExpiration: reply.DeleteOnExpiration,
	}, nil
}
