package client

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"net/url"

	"taskdeck/client/internal/lists"
	"taskdeck/model"
	"taskdeck/model/grant"
	"taskdeck/model/scope"
)

// authService reads scopes, roles and clients.
type authService struct{ *connection }

// CurrentScopes returns exactly the scopes that the services test a call against.
func (c authService) CurrentScopes(ctx context.Context) ([]string, error) {
	r := get(auth, "/scopes/current", "read the held scopes")
	r.signedOnly = true
	scopes, _, err := readList[string](ctx, c.connection, r, "scopes")
	return scopes, err
}

// ExpandScopes returns the scopes, together with all that they give through roles.
func (c authService) ExpandScopes(ctx context.Context, scopes []string) ([]string, error) {
	expanded, _, err := readList[string](ctx, c.connection, postList(auth, "/scopes/expand", "scopes", scopes, "expand scopes"), "scopes")
	return expanded, err
}

type wireRole struct {
	ID          string   `json:"roleId"`
	Scopes      []string `json:"scopes"`
	Description string   `json:"description"`
}

// ListRoles returns every role, with its own scopes unexpanded.
func (c authService) ListRoles(ctx context.Context) ([]scope.Role, error) {
	r := get(auth, "/roles2/", "list roles")
	return readAll("roles", func(role scope.Role) string { return role.ID }, func(token string) (roles []scope.Role, next string, err error) {
		page, next, err := readList[wireRole](ctx, c.connection, r.page(token, defaultPageSize), "roles")
		return lists.Map(page, func(role wireRole) scope.Role { return scope.Role(role) }), next, err
	})
}

// ClientScopes returns a client's own scopes, unexpanded.
func (c authService) ClientScopes(ctx context.Context, id string) ([]string, error) {
	r := get(auth, "/clients/"+url.PathEscape(id), "read the client")
	r.missing = "client " + id
	scopes, _, err := readList[string](ctx, c.connection, r, "scopes")
	return scopes, err
}

type wireClient struct {
	ClientID string `json:"clientId"`
}

// ClientIDs lists every client. Package grant finds this method by type assertion, to suggest a client for a mistyped id.
func (c authService) ClientIDs(ctx context.Context) ([]string, error) {
	r := get(auth, "/clients/", "list clients")
	return readAll("clients", func(id string) string { return id }, func(token string) (ids []string, next string, err error) {
		page, next, err := readList[wireClient](ctx, c.connection, r.page(token, defaultPageSize), "clients")
		return lists.Map(page, func(client wireClient) string { return client.ClientID }), next, err
	})
}

// wireHolder is a holder of scopes, which is a role or a client. It has the fields that a write replaces.
type wireHolder struct {
	Scopes             list[string] `json:"scopes"`
	Description        *string      `json:"description"`
	Expires            string       `json:"expires,omitempty"`
	DeleteOnExpiration bool         `json:"deleteOnExpiration,omitempty"`
}

// check requires the description and the scopes, since a missing field would be written back as empty.
func (w wireHolder) check() error {
	return cmp.Or(required(w.Description != nil, "description"), required(w.Scopes != nil, "scopes"))
}

// holderRequest is a call on a role or a client. verb says what the call does, for errors.
func holderRequest(target grant.Target, method, verb string) request {
	return request{
		service: auth, method: method, route: "/" + string(target.Kind) + "s/" + url.PathEscape(target.ID),
		doing: verb + " " + model.Abridge(target.String()), missing: model.Abridge(target.String()),
	}
}

// Holder reads a role or a client. If the target does not exist, the result's Exists is false, and there is no error.
func (c authService) Holder(ctx context.Context, target grant.Target) (grant.Holder, error) {
	reply, err := read[wireHolder](ctx, c.connection, holderRequest(target, http.MethodGet, "read"))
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

// WriteHolder creates, updates or deletes a role or a client, and never repeats the call. Its caller reads the result back, so the reply is
// not decoded.
func (s sender) WriteHolder(ctx context.Context, write grant.Write, holder grant.Holder) error {
	methods := map[grant.Write]string{grant.Create: http.MethodPut, grant.Update: http.MethodPost, grant.Delete: http.MethodDelete}
	r := holderRequest(holder.Target, methods[write], string(write))
	if write != grant.Delete {
		// An empty list must not go as null.
		scopes := append(list[string]{}, holder.Scopes...)
		r.body, _ = json.Marshal(wireHolder{scopes, &holder.Description, holder.Expires, holder.DeleteOnExpiration}) // strings always encode
	}
	fault := s.conn.call(ctx, r, s.conn.credentials, discard)
	if fault == nil {
		return nil
	}
	if fault.Kind == model.AlreadyExists {
		fault.Cause = "cannot " + r.doing + ": someone has just created it"
	}
	return fault
}
