package grant

import (
	"context"
	"slices"
	"strings"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/internal/lists"
	"taskdeck/model/scope"
)

// Holder is a role or a client, which holds scopes. It has every field that an update replaces.
type Holder struct {
	Target
	Exists      bool
	Scopes      []string
	Description string
	// Expires is a client's expiry, kept as the deployment wrote it so that it is written back unchanged.
	Expires            string
	DeleteOnExpiration bool
}

// Reader reads a role or a client. If the target does not exist, the result's Exists is false, and there is no error.
type Reader interface {
	Holder(ctx context.Context, target Target) (Holder, error)
}

// Rules says which set of rules decides the scopes that a change requires.
type Rules string

// Deployed are the auth service's rules. RFC99 are those that Taskcluster RFC 99 proposes, and that no deployment enforces.
const (
	Deployed Rules = "auth"
	RFC99    Rules = "rfc99"
)

// Entry is a step, with everything that the preview shows about it.
type Entry struct {
	Step
	// Holdings are the user's scopes, as the earlier entries will leave them. Holdings.Known is false if a required scope may be gone by then.
	Holdings    model.Holdings
	Required    scope.Expr
	Access      model.Access
	SatisfiedBy []string
	Missing     []string
	Effects     []Effect
	Warnings    []string
}

// Facts are what a plan needs to know about the deployment and the user. Holdings are the user's scopes.
type Facts struct {
	Rules    Rules
	ClientID string
	Holdings model.Holdings
	// Own are the scopes of the user's client before roles are expanded, if they are known.
	Own []string
	// Roles is nil where they cannot be read, and RolesProblem says why.
	Roles        *scope.Roles
	RolesProblem error
}

// Plan says what applying a diff to the deployment would do.
type Plan struct {
	Facts
	// Reverts is the id of the operation that the plan undoes, if any.
	Reverts string
	Entries []Entry
}

// Steps lists what the plan would do.
func (p *Plan) Steps() []Step {
	return lists.Map(p.Entries, func(entry Entry) Step { return entry.Step })
}

// Writes counts the calls that the plan would make.
func (p *Plan) Writes() int { return Tally(p.Steps())[action.Planned] }

// NewPlan reads each role or client, and checks its change against the roles and the user's scopes as the earlier changes leave them.
func NewPlan(ctx context.Context, reader Reader, diff Diff, facts Facts) (*Plan, error) {
	plan := &Plan{Facts: facts, Reverts: diff.Reverts}
	// Both are the deployment's roles as the changes so far leave them. roles omits the changes that the user is denied. requested includes
	// them, because a diff that makes a cycle of roles is refused no matter who applies it.
	roles, requested := facts.Roles, facts.Roles
	own := newOwnScopes(facts)
	for _, change := range diff.Changes {
		holder, err := reader.Holder(ctx, change.Target)
		if err != nil {
			return nil, err
		}
		if err := plan.checkTypos(ctx, reader, change, holder); err != nil {
			return nil, err
		}
		entry := Entry{Step: plan.stepFor(change, holder)}
		entry.Required = entry.required(facts.Rules, holder, roles)
		var lossWarnings []string
		entry.Holdings, lossWarnings = own.holdingsFor(entry.Required)
		entry.Access, entry.SatisfiedBy = entry.Holdings.Check(entry.Required)
		if entry.Access == model.AccessDenied {
			entry.Outcome = action.Denied
			entry.Missing = missingScopes(entry.Holdings, entry.Required)
		}
		changed := entry.applyTo(holder)
		rolesAfter := roles
		if change.Kind == Role && entry.Outcome != action.Skipped {
			noneDenied := requested == roles
			requested, err = withRole(requested, changed)
			if noneDenied {
				rolesAfter = requested
			} else if err == nil && roles != nil {
				rolesAfter, err = withRole(roles, changed)
			}
			if err != nil {
				return nil, errorAt(change.Source, "%s", model.Abridge(err.Error())).Advise("Entries apply in order, and none may leave a cycle.")
			}
		}
		if roles == nil {
			rolesAfter = nil
		} else if entry.Outcome != action.Skipped {
			entry.Effects = effects(holder, changed, roles, rolesAfter)
		}
		entry.Warnings = slices.Concat(plan.absentScopeWarnings(change, holder), plan.warnings(change, entry.Step, changed, rolesAfter), lossWarnings)
		if entry.Outcome == action.Planned {
			own.apply(entry.Step, roles, rolesAfter)
			roles = rolesAfter
		}
		plan.Entries = append(plan.Entries, entry)
	}
	return plan, nil
}

// withRole returns the roles with the changed role replaced, added or removed. Roles that could not be read (nil) count as none.
func withRole(roles *scope.Roles, changed Holder) (*scope.Roles, error) {
	var all []scope.Role
	if roles != nil {
		all = slices.DeleteFunc(roles.All(), func(r scope.Role) bool { return r.ID == changed.ID })
	}
	if changed.Exists {
		all = append(all, scope.Role{ID: changed.ID, Scopes: changed.Scopes})
	}
	return scope.NewRoles(all)
}

func missingScopes(holdings model.Holdings, required scope.Expr) []string {
	return slices.Compact(slices.Sorted(slices.Values(holdings.Missing(required))))
}

// stepFor decides which write a change needs, if any.
func (p *Plan) stepFor(change Change, holder Holder) Step {
	step := Step{Target: change.Target, Write: Update, Add: change.Add, Remove: change.Remove, Outcome: action.Planned}.withoutNoOps(holder)
	switch {
	case !holder.Exists && p.Reverts != "" && !change.Deleted:
		return Step{Target: change.Target, Write: Update, Outcome: action.Skipped, Detail: "it no longer exists"}
	case !holder.Exists && len(step.Add) > 0:
		step.Write = Create
	case change.Made && step.leavesRoleEmpty(holder) && p.mayDelete(holder):
		step.Write = Delete
	case step.changesNothing():
		step.Outcome, step.Detail = action.Skipped, "nothing to change"
	}
	return step
}

func (p *Plan) mayDelete(holder Holder) bool {
	access, _ := p.Holdings.Check(scope.One("auth:delete-role:" + holder.ID))
	return access != model.AccessDenied
}

// ownScopes tracks how the steps of a diff change the scopes of the user who applies it.
type ownScopes struct {
	facts Facts
	// unexpanded is the user's scopes before roles are expanded. If exact is false, the list is a guess: it leaves out every scope
	// that one of the user's roles gives, although the user may hold that scope directly too.
	unexpanded []string
	exact      bool
	// remaining is what the user surely holds after the steps so far.
	remaining model.Holdings
}

func newOwnScopes(facts Facts) *ownScopes {
	s := &ownScopes{facts: facts, remaining: facts.Holdings}
	if facts.Roles != nil && facts.Holdings.Known {
		s.unexpanded, s.exact = facts.Roles.Start(facts.Holdings.Scopes, facts.Own)
	}
	return s
}

// apply updates the scopes for a step that will be sent, given the roles before and after it.
func (s *ownScopes) apply(step Step, before, after *scope.Roles) {
	isOwnClient := step.Target == Target{Client, s.facts.ClientID}
	if isOwnClient {
		s.unexpanded = without(s.unexpanded, step.Remove)
	}
	switch {
	case !s.facts.Holdings.Known, step.Kind == Client && !isOwnClient: // there is nothing to update
	case s.exact:
		if isOwnClient {
			s.unexpanded = append(s.unexpanded, step.Add...)
		}
		s.remaining.Scopes = after.Expand(s.unexpanded...)
	case before != nil:
		// The user may lose any scope that a removed scope expands to.
		atRisk := before.Expand(lists.Map(step.Remove, withParameterAsStar)...)
		safe := slices.DeleteFunc(s.remaining.Scopes.List(), func(name string) bool {
			_, isAtRisk := atRisk.Holder(name)
			return isAtRisk
		})
		s.remaining.Scopes = after.Expand(append(safe, s.unexpanded...)...)
	case len(step.Remove) > 0 && s.facts.mayGetScopesFrom(step.Target):
		// The roles are unknown, so a removed scope may expand to any other, and no scope is sure to remain.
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

// holdingsFor returns the scopes to check the next step against. It warns if an earlier step takes a required scope away, or may do so.
// If the loss is possible but not certain, holdings.Known is false.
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

// mayGetScopesFrom reports whether the user's scopes may come from the target.
func (f Facts) mayGetScopesFrom(target Target) bool {
	if target.Kind == Client {
		return target.ID == f.ClientID
	}
	// A user who holds assume:* is taken not to depend on any one role.
	if _, assumesAll := f.Holdings.Scopes.Holder(scope.Assume + "*"); assumesAll {
		return false
	}
	_, assumed := f.Holdings.Scopes.Holder(scope.Assume + target.ID)
	prefix, star := strings.CutSuffix(target.ID, "*")
	return assumed || star && len(f.Holdings.Scopes.WithPrefix(scope.Assume+prefix)) > 0 || target.ID == scope.Anonymous
}
