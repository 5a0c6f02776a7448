package client

import (
	"context"
	"net/http"
	"net/url"
)

type wireClientPage struct {
	Clients list[struct {
		ClientID string `json:"clientId"`
	}] `json:"clients"`
	ContinuationToken string `json:"continuationToken"`
}

func (w wireClientPage) check() error { return w.Clients.present("clients") }

// ClientIDs lists every client. A grant finds it by type assertion, to suggest one for a mistyped id.
func (d *deployment) ClientIDs(ctx context.Context) ([]string, error) {
	r := request{service: auth, method: http.MethodGet, route: "/clients/", doing: "list clients"}
	return readAll("clients", func(id string) string { return id }, func(token string) (ids []string, next string, err error) {
		if token != "" {
			r.query = url.Values{"continuationToken": {token}}
		}
		page, err := read[wireClientPage](ctx, d, r)
		for _, client := range page.Clients {
			ids = append(ids, client.ClientID)
		}
		return ids, page.ContinuationToken, err
	})
}
