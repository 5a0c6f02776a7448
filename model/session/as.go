package session

import (
	"context"
	"slices"
	"strings"

	"taskdeck/model"
	"taskdeck/model/scope"
)

// roleScopes are what a client would hold that had only the role to preview as.
func (s *Session) roleScopes(ctx context.Context) ([]string, error) {
	id := s.o.Identity.As
	roles, err := s.Roles(ctx)
	if err != nil {
		fault := model.AsFault(err)
		fault.Cause = "cannot preview as " + model.Abridge(id) + ", as the roles cannot be read: " + fault.Cause
		return nil, &fault
	}
	if !slices.ContainsFunc(roles.All(), func(role scope.Role) bool { return reaches(id, role.ID) || reaches(role.ID, id) }) {
		return nil, model.Faultf(model.BadUsage, "%s has no role %q to preview as", s.o.Identity.RootURL.Host(), model.Abridge(id)).
			Advise("Give --as a role's whole id; case matters.")
	}
	return roles.Expand(scope.Assume+id, scope.Assume+scope.Anonymous).List(), nil
}

// reaches reports whether one role id is, or by its star covers, another.
func reaches(pattern, id string) bool {
	stem, star := strings.CutSuffix(pattern, "*")
	return pattern == id || star && strings.HasPrefix(id, stem)
}
