package grant

import (
	"slices"
	"strings"

	"taskdeck/model"
	"taskdeck/model/scope"
)

// ownScopes tracks how the steps of a diff change the scopes of the user who applies it.
type ownScopes struct {
	facts Facts
	// start is the user's scopes before roles are expanded. Unless exact is true, it has only the scopes that no held role
	// gives, and the user may hold others directly as well.
	start []string
	exact bool
	// remaining is what the user surely holds after the entries so far.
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
	own := step.Target == Target{Client, s.facts.ClientID}
	if own {
		s.start = without(s.start, step.Remove)
	}
	switch {
	case !s.facts.Holdings.Known, step.Kind == Client && !own:
	case s.exact:
		if own {
			s.start = append(s.start, step.Add...)
		}
		s.remaining.Scopes = after.Expand(s.start...)
	case before != nil:
		// Any scope that a removed scope leads to may be lost.
		removed := slices.Clone(step.Remove)
		for i, name := range removed {
			if stem, _, parameterized := strings.Cut(name, "<..>"); parameterized {
				removed[i] = stem + "*"
			}
		}
		atRisk := before.Expand(removed...)
		safe := slices.DeleteFunc(s.remaining.Scopes.List(), func(name string) bool { _, risked := atRisk.Holder(name); return risked })
		s.remaining.Scopes = after.Expand(append(safe, s.start...)...)
	case len(step.Remove) > 0 && s.facts.mayHold(step.Target):
		// Without the roles, a scope that is removed may lead to any other.
		s.remaining.Scopes = scope.NewSet()
	}
}

// holdingsFor returns the holdings to judge an entry by. The holdings are unknown if it is
// uncertain whether earlier entries take away a required scope.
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
	if _, root := f.Holdings.Scopes.Holder(scope.Assume + "*"); root {
		return false
	}
	_, assumed := f.Holdings.Scopes.Holder(scope.Assume + target.ID)
	stem, star := strings.CutSuffix(target.ID, "*")
	return assumed || star && len(f.Holdings.Scopes.WithPrefix(scope.Assume+stem)) > 0 || target.ID == scope.Anonymous
}
