package grant

import (
	"slices"
	"strings"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
	"taskdeck/model/scope"
)

// ownScopes tracks how the steps of a diff change the scopes of the user who applies it.
type ownScopes struct {
	facts Facts
	// start is the user's scopes before roles are expanded. Unless exact is true, it has only the scopes that no held role
	// gives, and the user may hold others directly as well.
	start []string
	exact bool
	// remaining is what the user surely holds after the steps so far.
	remaining model.Holdings
}

func newOwnScopes(facts Facts) *ownScopes {
	s := &ownScopes{facts: facts, remaining: facts.Holdings}
	if facts.Roles != nil && facts.Holdings.Known {
		s.start, s.exact = facts.Roles.Start(facts.Holdings.Scopes, facts.Own)
	}
	return s
}

// apply updates the scopes for a step that will be sent, given the roles before and after it.
func (s *ownScopes) apply(step Step, before, after *scope.Roles) {
	isOwnClient := step.Target == Target{Client, s.facts.ClientID}
	if isOwnClient {
		s.start = without(s.start, step.Remove)
	}
	switch {
	case !s.facts.Holdings.Known, step.Kind == Client && !isOwnClient: // there is nothing to update
	case s.exact:
		if isOwnClient {
			s.start = append(s.start, step.Add...)
		}
		s.remaining.Scopes = after.Expand(s.start...)
	case before != nil:
		// Any scope that a removed scope leads to may be lost.
		atRisk := before.Expand(lists.Map(step.Remove, withParameterAsStar)...)
		safe := slices.DeleteFunc(s.remaining.Scopes.List(), func(name string) bool {
			_, isAtRisk := atRisk.Holder(name)
			return isAtRisk
		})
		s.remaining.Scopes = after.Expand(append(safe, s.start...)...)
	case len(step.Remove) > 0 && s.facts.mayHold(step.Target):
		// Without the roles, a scope that is removed may lead to any other.
		s.remaining.Scopes = scope.NewSet()
	}
}

// withParameterAsStar turns a role's scope that has the parameter <..> into one that covers every value of it.
func withParameterAsStar(name string) string {
	if prefix, _, found := strings.Cut(name, "<..>"); found {
		return prefix + "*"
	}
	return name
}

// holdingsFor returns the scopes to check the next step against. They are unknown if an earlier step may take a required scope away.
func (s *ownScopes) holdingsFor(required scope.Expr) (holdings model.Holdings, warnings []string) {
	atFirst, _ := s.facts.Holdings.Check(required)
	afterEarlier, _ := s.remaining.Check(required)
	lost := strings.Join(missingScopes(s.remaining, required), ", ")
	switch {
	case atFirst != model.AccessAllowed && !s.exact:
		return s.facts.Holdings, nil
	case atFirst != model.AccessAllowed || afterEarlier == model.AccessAllowed:
		return s.remaining, nil
	case s.exact:
		return s.remaining, []string{"an earlier entry takes " + lost + " from you; put this one first, or apply it by itself"}
	default:
		return model.Holdings{}, []string{"an earlier entry may take " + lost + " from you, and this one is then denied; put it first, or apply it by itself"}
	}
}

// mayHold reports whether the user's scopes may come from the target.
func (f Facts) mayHold(target Target) bool {
	if target.Kind == Client {
		return target.ID == f.ClientID
	}
	// Whoever may assume every role does not depend on any one of them.
	if _, assumesAll := f.Holdings.Scopes.Holder(scope.Assume + "*"); assumesAll {
		return false
	}
	_, assumed := f.Holdings.Scopes.Holder(scope.Assume + target.ID)
	prefix, star := strings.CutSuffix(target.ID, "*")
	return assumed || star && len(f.Holdings.Scopes.WithPrefix(scope.Assume+prefix)) > 0 || target.ID == scope.Anonymous
}
