package sim

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"
)

const (
	assumePrefix  = "assume:"
	anonymousRole = assumePrefix + "anonymous"
	roleParameter = "<..>"

	maxAuthDescriptionLength = 10240
)

type role struct {
	id           string
	description  string
	scopes       []string
	created      time.Time
	lastModified time.Time
}

// grants returns the scopes that the role gives to the holder of one scope, or nil if that scope does not assume the role.
// For the role repo:* and the scope assume:repo:app, the argument "app" replaces <..> in the role's scopes.
func (r role) grants(held string) []string {
	name := assumePrefix + r.id
	prefix, starRole := strings.CutSuffix(name, "*")
	if !starRole {
		if covers(held, name) {
			return r.scopes
		}
		return nil
	}
	argument, ok := strings.CutPrefix(held, prefix)
	if !ok {
		if !covers(held, prefix) {
			return nil
		}
		argument = "*"
	}
	return mapSlice(r.scopes, func(s string) string { return substitute(s, argument) })
}

// substitute puts argument in place of the <..> in a role's scope.
func substitute(template, argument string) string {
	before, after, found := strings.Cut(template, roleParameter)
	switch {
	case !found:
		return template
	case strings.HasSuffix(argument, "*"):
		// A star is a wildcard only at the end of a scope.
		return before + argument
	}
	return before + argument + after
}

type roleSet map[string]role

// expand returns the given scopes and every scope that their roles grant, normalised.
func (roles roleSet) expand(scopes ...string) scopeSet {
	seen := map[string]bool{}
	// Each round follows one more level of roles. Without a cycle there are no more levels than roles. The limit is needed because SetRole
	// accepts cycles: a role a* with the scope assume:aa<..> would make longer scopes for ever.
	for round := 0; len(scopes) > 0 && round <= len(roles); round++ {
		var gained []string
		for _, s := range scopes {
			if seen[s] {
				continue
			}
			seen[s] = true
			if !strings.HasPrefix(s, assumePrefix) && !covers(s, assumePrefix) {
				continue
			}
			for _, r := range roles {
				gained = append(gained, r.grants(s)...)
			}
		}
		scopes = gained
	}
	return normalize(slices.Collect(maps.Keys(seen)))
}

// check refuses a role that the auth service would not save.
func (roles roleSet) check(r role) error {
	if strings.HasSuffix(r.id, "*") {
		for _, s := range r.scopes {
			if strings.Count(s, roleParameter) > 1 || strings.HasSuffix(s, "*"+roleParameter) {
				return failure(inputError, "Scope `%s` may have one `<..>`, and not after a star at its end.", s)
			}
		}
	}
	if roles.leadsTo(r, r, map[string]bool{}) {
		return failure(inputError, "Role `%s` would be part of a cycle of roles.", r.id)
	}
	return nil
}

// leadsTo reports whether the role from can assume the role target, directly or through other roles.
func (roles roleSet) leadsTo(from, target role, visited map[string]bool) bool {
	visited[from.id] = true
	for _, s := range from.grants(assumePrefix + from.id) {
		if target.grants(s) != nil {
			return true
		}
		for _, next := range roles {
			if !visited[next.id] && next.grants(s) != nil && roles.leadsTo(next, target, visited) {
				return true
			}
		}
	}
	return false
}

func (s *authService) saveRole(r role) object {
	r.created, r.lastModified = cmp.Or(s.roles[r.id].created, s.now), s.now
	s.roles[r.id] = r
	clear(s.expansions)
	return s.roleJSON(r)
}

func (s *authService) roleJSON(r role) object {
	return object{
		"roleId":         r.id,
		"scopes":         orEmptyList(r.scopes),
		"expandedScopes": s.roles.expand(assumePrefix + r.id),
		"description":    r.description,
		"created":        timestamp{r.created},
		"lastModified":   timestamp{r.lastModified},
	}
}

func (s *authService) findRole(req *request) (role, error) {
	r, ok := s.roles[req.params["roleId"]]
	if !ok {
		return role{}, failure(resourceNotFound, "Role `%s` was not found.", req.params["roleId"])
	}
	return r, nil
}

func (s *authService) listAllRoles(*request) (reply, error) {
	return mapSlice(sortedValues(s.roles), s.roleJSON), nil
}

func (s *authService) listRoles(req *request) (reply, error) {
	p := req.paging
	if !req.http.URL.Query().Has("limit") {
		p.size = len(s.roles)
	}
	page, next := pageByOffset(p, sortedValues(s.roles))
	return listReply("roles", mapSlice(page, s.roleJSON), next), nil
}

// descriptionAndScopes checks the fields that roles and clients share.
func (v *violations) descriptionAndScopes(description *string, scopes []string) {
	v.text("description", description, maxAuthDescriptionLength)
	v.checkSet("scopes", scopes, len(scopes))
	v.matchAll("scopes", scopes, scopePattern)
}

func decodeRole(req *request) (role, error) {
	var in struct {
		Description *string  `json:"description"`
		Scopes      []string `json:"scopes"`
	}
	err := req.decode(&in, func(v *violations) {
		v.require(in.Scopes != nil, "scopes")
		v.descriptionAndScopes(in.Description, in.Scopes)
	})
	if err != nil {
		return role{}, err
	}
	return role{id: req.params["roleId"], description: *in.Description, scopes: in.Scopes}, checkNoDoubleStar(in.Scopes)
}

func (s *authService) createRole(req *request) (reply, error) {
	r, invalid := decodeRole(req)
	required := append(allOf{scope("auth:create-role:" + r.id)}, allScopes(r.scopes)...)
	if err := cmp.Or(invalid, req.authorize(required)); err != nil {
		return nil, err
	}
	// Only a new role's scopes are sorted. An update keeps them in the order given.
	slices.SortFunc(r.scopes, compareScopes)
	if old, exists := s.roles[r.id]; exists {
		if old.description != r.description || !slices.Equal(old.scopes, r.scopes) {
			return nil, failure(requestConflict, "A different role `%s` already exists.", r.id)
		}
		return s.roleJSON(old), nil
	}
	if err := s.roles.check(r); err != nil {
		return nil, err
	}
	return s.saveRole(r), nil
}

func (s *authService) updateRole(req *request) (reply, error) {
	r, invalid := decodeRole(req)
	old, notFound := s.findRole(req)
	if err := cmp.Or(invalid, notFound); err != nil {
		return nil, err
	}
	added := slices.DeleteFunc(slices.Clone(r.scopes), s.roles.expand(old.scopes...).has)
	required := append(allOf{scope("auth:update-role:" + r.id)}, allScopes(added)...)
	if err := cmp.Or(req.authorize(required), s.roles.check(r)); err != nil {
		return nil, err
	}
	return s.saveRole(r), nil
}

func (s *authService) deleteRole(req *request) (reply, error) {
	delete(s.roles, req.params["roleId"])
	clear(s.expansions)
	return noContent, nil
}

func (s *authService) expandScopes(req *request) (reply, error) {
	var in struct {
		Scopes []string `json:"scopes"`
	}
	err := req.decode(&in, func(v *violations) {
		v.require(in.Scopes != nil, "scopes")
		v.matchAll("scopes", in.Scopes, scopePattern)
	})
	if err != nil {
		return nil, err
	}
	return object{"scopes": s.roles.expand(in.Scopes...)}, nil
}

func currentScopes(req *request) (reply, error) { return object{"scopes": req.scopes}, req.authErr }
