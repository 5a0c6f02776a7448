package sim

import (
	"cmp"
	"crypto/rand"
	"maps"
	"slices"
	"strings"
	"time"
)

// Client is a set of permanent credentials.
type Client struct {
	ID          string
	AccessToken string
	Scopes      []string
	Expires     time.Time // the zero time means never
	Disabled    bool
}

type client struct {
	Client
	description        string
	deleteOnExpiration bool
	created            time.Time
}

type clientJSON struct {
	ClientID           string    `json:"clientId"`
	AccessToken        string    `json:"accessToken,omitempty"`
	Description        string    `json:"description"`
	Expires            timestamp `json:"expires"`
	DeleteOnExpiration bool      `json:"deleteOnExpiration"`
	Created            timestamp `json:"created"`
	LastModified       timestamp `json:"lastModified"`
	LastDateUsed       timestamp `json:"lastDateUsed"`
	LastRotated        timestamp `json:"lastRotated"`
	Scopes             []string  `json:"scopes"`
	ExpandedScopes     scopeSet  `json:"expandedScopes"`
	Disabled           bool      `json:"disabled"`
}

func (s *authService) clientJSON(c *client) clientJSON {
	created := timestamp{c.created}
	return clientJSON{
		ClientID:           c.ID,
		Description:        c.description,
		Expires:            timestamp{c.Expires},
		DeleteOnExpiration: c.deleteOnExpiration,
		Created:            created,
		LastModified:       created,
		LastDateUsed:       created,
		LastRotated:        created,
		Scopes:             orEmptyList(c.Scopes),
		ExpandedScopes:     s.roles.expand(c.Scopes...),
		Disabled:           c.Disabled,
	}
}

func (s *authService) findClient(req *request) (*client, error) {
	id := req.params["clientId"]
	if c := s.clients[id]; c != nil {
		return c, nil
	}
	return nil, failure(resourceNotFound, "Client `%s` was not found.", id)
}

func (s *authService) getClient(_ *request, c *client) (reply, error) {
	return s.clientJSON(c), nil
}

// clientRequest is the body of createClient and updateClient.
type clientRequest struct {
	Description        *string    `json:"description"`
	Expires            *time.Time `json:"expires"`
	Scopes             []string   `json:"scopes"`
	DeleteOnExpiration bool       `json:"deleteOnExpiration"`
}

func decodeClient(req *request) (clientRequest, error) {
	var in clientRequest
	err := req.decode(&in, func(v *violations) {
		v.require(in.Expires != nil, "expires")
		v.descriptionAndScopes(in.Description, in.Scopes)
	})
	return in, cmp.Or(err, checkNotStatic(req.params["clientId"]), checkStars(in.Scopes))
}

func (s *authService) createClient(req *request) (reply, error) {
	in, err := decodeClient(req)
	id := req.params["clientId"]
	required := append(allOf{scope("auth:create-client:" + id)}, asScopes(in.Scopes)...)
	if err := cmp.Or(err, req.authorize(required)); err != nil {
		return nil, err
	}
	if s.clients[id] != nil {
		return nil, failure(requestConflict, "A client `%s` already exists.", id)
	}
	c := &client{
		Client:             Client{ID: id, AccessToken: rand.Text() + rand.Text(), Scopes: in.Scopes, Expires: *in.Expires},
		description:        *in.Description,
		deleteOnExpiration: in.DeleteOnExpiration,
		created:            s.now,
	}
	s.clients[id] = c
	out := s.clientJSON(c)
	out.AccessToken = c.AccessToken
	return out, nil
}

// updateClient asks the caller for the scopes that it adds, not for those that it keeps.
// Unlike with a role, a scope that the old ones only imply counts as added.
func (s *authService) updateClient(req *request) (reply, error) {
	in, invalid := decodeClient(req)
	c, unknown := s.findClient(req)
	if err := cmp.Or(invalid, unknown); err != nil {
		return nil, err
	}
	added := slices.DeleteFunc(slices.Clone(in.Scopes), func(s string) bool { return slices.Contains(c.Scopes, s) })
	if err := req.authorize(append(allOf{scope("auth:update-client:" + c.ID)}, asScopes(added)...)); err != nil {
		return nil, err
	}
	if in.Scopes != nil {
		c.Scopes = in.Scopes
	}
	c.Expires = *in.Expires
	c.description = *in.Description
	c.deleteOnExpiration = in.DeleteOnExpiration
	return s.clientJSON(c), nil
}

func (s *authService) disableClient(req *request) (reply, error) {
	c, unknown := s.findClient(req)
	if err := cmp.Or(checkNotStatic(req.params["clientId"]), unknown); err != nil {
		return nil, err
	}
	c.Disabled = true
	return s.clientJSON(c), nil
}

func (s *authService) deleteClient(req *request) (reply, error) {
	id := req.params["clientId"]
	if err := checkNotStatic(id); err != nil {
		return nil, err
	}
	delete(s.clients, id)
	return noContent{}, nil
}

func checkNotStatic(clientID string) error {
	if strings.HasPrefix(clientID, "static/") {
		return failure(inputError, "Clients under `static/` belong to the deployment's configuration.")
	}
	return nil
}

func (s *authService) listClients(req *request) (reply, error) {
	prefix := req.http.URL.Query().Get("prefix")
	matching := slices.DeleteFunc(slices.Sorted(maps.Keys(s.clients)), func(id string) bool { return !strings.HasPrefix(id, prefix) })
	ids, next := pageByOffset(req.paging, matching)
	return listReply("clients", mapSlice(ids, func(id string) clientJSON { return s.clientJSON(s.clients[id]) }), next), nil
}
