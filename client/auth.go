package client

import (
	"context"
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
