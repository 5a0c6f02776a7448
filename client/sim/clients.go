package sim

import (
	"cmp"
	"crypto/rand"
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

// client is a Client with the other fields that the auth service keeps.
type client struct {
	Client
	description        string
	deleteOnExpiration bool
	created            time.Time
}

func (s *authService) clientJSON(c *client) object {
	created := timestamp{c.created}
	return object{
		"clientId":           c.ID,
		"description":        c.description,
		"expires":            timestamp{c.Expires},
		"deleteOnExpiration": c.deleteOnExpiration,
		"created":            created,
		"lastModified":       created,
		"lastDateUsed":       created,
		"lastRotated":        created,
		"scopes":             orEmptyList(c.Scopes),
		"expandedScopes":     s.roles.expand(c.Scopes...),
		"disabled":           c.Disabled,
	}
}

func (s *authService) findClient(req *request) (*client, error) {
	id := req.params["clientId"]
	if c := s.clients[id]; c != nil {
		return c, nil
	}
	return nil, failure(resourceNotFound, "Client `%s` was not found.", id)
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
	return in, cmp.Or(err, checkNotStatic(req.params["clientId"]), checkNoDoubleStar(in.Scopes))
}

func (s *authService) createClient(req *request) (reply, error) {
	in, err := decodeClient(req)
	id := req.params["clientId"]
	required := append(allOf{scope("auth:create-client:" + id)}, allScopes(in.Scopes)...)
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
	out["accessToken"] = c.AccessToken
	return out, nil
}

// updateClient requires the caller to hold each scope that the update adds. Unlike in updateRole, a scope counts as
// added even if the client's old scopes imply it.
func (s *authService) updateClient(req *request) (reply, error) {
	in, invalid := decodeClient(req)
	c, notFound := s.findClient(req)
	if err := cmp.Or(invalid, notFound); err != nil {
		return nil, err
	}
	added := slices.DeleteFunc(slices.Clone(in.Scopes), func(s string) bool { return slices.Contains(c.Scopes, s) })
	if err := req.authorize(append(allOf{scope("auth:update-client:" + c.ID)}, allScopes(added)...)); err != nil {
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
	c, notFound := s.findClient(req)
	if err := cmp.Or(checkNotStatic(req.params["clientId"]), notFound); err != nil {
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
	return noContent, nil
}

func checkNotStatic(clientID string) error {
	if strings.HasPrefix(clientID, "static/") {
		return failure(inputError, "Clients under `static/` belong to the deployment's configuration.")
	}
	return nil
}

func (s *authService) listClients(req *request) (reply, error) {
	page, next := pageByOffset(req.paging, sortedValues(s.clients))
	return listReply("clients", mapSlice(page, s.clientJSON), next), nil
}
