package client

import (
	"context"
	"encoding/json"
	"net/http"
)

type wireScopes struct {
	Scopes list[string] `json:"scopes"`
}

func (w wireScopes) check() error { return w.Scopes.present("scopes") }

// CurrentScopes returns exactly the scopes that the services test a call against.
func (d *deployment) CurrentScopes(ctx context.Context) ([]string, error) {
	reply, err := read[wireScopes](ctx, d, request{
		service: auth, method: http.MethodGet, route: "/scopes/current", doing: "read the held scopes", signedOnly: true,
	})
	return reply.Scopes, err
}

// ExpandScopes adds what the scopes gain through roles.
func (d *deployment) ExpandScopes(ctx context.Context, scopes []string) ([]string, error) {
	body, err := json.Marshal(map[string][]string{"scopes": append([]string{}, scopes...)})
	if err != nil {
		return nil, err
	}
	reply, err := read[wireScopes](ctx, d, request{service: auth, method: http.MethodPost, route: "/scopes/expand", body: body, doing: "expand scopes"})
	return reply.Scopes, err
}
