package client

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"net/url"

	"taskdeck/model"
	"taskdeck/model/grant"
)

// wireHolder has the fields of a role or a client that a write replaces.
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

func holderRequest(target grant.Target, method, doing string) request {
	return request{
		service: auth, method: method, route: "/" + string(target.Kind) + "s/" + url.PathEscape(target.ID),
		doing: doing + " " + model.Abridge(target.String()), missing: model.Abridge(target.String()),
	}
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
