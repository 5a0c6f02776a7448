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

// CurrentScopes returns exactly the scopes that the services test a call against.
func (c *connection) CurrentScopes(ctx context.Context) ([]string, error) {
	r := get(auth, "/scopes/current", "read the held scopes")
	r.signedOnly = true
	scopes, _, err := readList[string](ctx, c, r, "scopes")
	return scopes, err
}

// ExpandScopes returns the scopes, together with all that they give through roles.
func (c *connection) ExpandScopes(ctx context.Context, scopes []string) ([]string, error) {
	expanded, _, err := readList[string](ctx, c, postList(auth, "/scopes/expand", "scopes", scopes, "expand scopes"), "scopes")
	return expanded, err
}

type wireRole struct {
	ID          string   `json:"roleId"`
	Scopes      []string `json:"scopes"`
	Description string   `json:"description"`
}

// ListRoles returns every role, with its own scopes unexpanded.
func (c *connection) ListRoles(ctx context.Context) ([]scope.Role, error) {
	r := get(auth, "/roles2/", "list roles")
	return readAll("roles", func(role scope.Role) string { return role.ID }, func(token string) (roles []scope.Role, next string, err error) {
		page, next, err := readList[wireRole](ctx, c, r.page(token, defaultPageSize), "roles")
		return lists.Map(page, func(role wireRole) scope.Role { return scope.Role(role) }), next, err
	})
}

// ClientScopes returns a client's own scopes, unexpanded.
func (c *connection) ClientScopes(ctx context.Context, id string) ([]string, error) {
	r := get(auth, "/clients/"+url.PathEscape(id), "read the client")
	r.missing = "client " + id
	scopes, _, err := readList[string](ctx, c, r, "scopes")
	return scopes, err
}

type wireClient struct {
	ClientID string `json:"clientId"`
}

// ClientIDs lists every client. Package grant finds this method by type assertion, to suggest a client for a mistyped id.
func (c *connection) ClientIDs(ctx context.Context) ([]string, error) {
	r := get(auth, "/clients/", "list clients")
	return readAll("clients", func(id string) string { return id }, func(token string) (ids []string, next string, err error) {
		page, next, err := readList[wireClient](ctx, c, r.page(token, defaultPageSize), "clients")
		return lists.Map(page, func(client wireClient) string { return client.ClientID }), next, err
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
