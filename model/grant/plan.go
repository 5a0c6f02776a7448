package grant

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/scope"
)

// Holder is a role or a client, with every field that a write replaces.
type Holder struct {
	Target
	Exists      bool
	Scopes      []string
	Description string
	// Expires is a client's, in the deployment's own words, so that it goes back unchanged.
	Expires            string
	DeleteOnExpiration bool
}

// Reader reads a role or a client. One that is missing is no error.
type Reader interface {
	Holder(ctx context.Context, target Target) (Holder, error)
}

// Write is the call that changes a target.
type Write string

// The writes, by their names in scopes.
const (
	Update Write = "update"
	Create Write = "create"
	Delete Write = "delete"
)

// Rules decide which scopes a change requires.
type Rules string

// The rules. No deployment enforces RFC99.
const (
	Deployed Rules = "auth"
	RFC99    Rules = "rfc99"
)

// madeHere describes a role that a grant creates.
const madeHere = "Created by `taskdeck grant`."

// Step is what is done to one target. Add and Remove hold only what makes a difference.
type Step struct {
	Target
	Write       Write
	Add, Remove []string
	Outcome     action.Outcome
	Detail      string
}

// Entry is a step with all that its preview shows.
type Entry struct {
	Step
	// Holdings are the user's, as the earlier entries leave them.
	Holdings    model.Holdings
	Required    scope.Expr
	Access      model.Access
	SatisfiedBy []string
	Missing     []string
	Effects     []Effect
	Warnings    []string
}

// Facts are what a plan is made from, apart from its targets.
type Facts struct {
	Rules    Rules
	ClientID string
	Holdings model.Holdings
	// Own are the identity's scopes before expansion, if they are known.
	Own []string
	// Roles is nil where they cannot be read, and RolesProblem says why.
	Roles        *scope.Roles
	RolesProblem error
}

// Plan is a diff, held against the deployment.
type Plan struct {
	Facts
	Reverts string
	Entries []Entry
}

// Steps lists what the plan would do.
func (p *Plan) Steps() []Step {
	steps := make([]Step, len(p.Entries))
	for i, entry := range p.Entries {
		steps[i] = entry.Step
	}
	return steps
}

// Writes counts the calls that the plan would make.
func (p *Plan) Writes() int { return Tally(p.Steps())[action.Planned] }

// Tally counts steps by outcome.
func Tally(steps []Step) map[action.Outcome]int {
	counts := map[action.Outcome]int{}
	for _, step := range steps {
		counts[step.Outcome]++
	}
	return counts
}

// Judge gives the verdict on steps. A planned one counts as done, for a dry run.
func Judge(steps []Step) action.Verdict {
	switch n := Tally(steps); {
	case n[action.Denied]+n[action.Failed]+n[action.Unknown] == 0:
		return action.Fulfilled
	case n[action.Done]+n[action.Planned]+n[action.Unknown] > 0:
		return action.PartlyDone
	case n[action.Denied] > 0:
		return action.NotAllowed
	default:
		return action.NotDone
	}
}

// NewPlan reads each target, and judges its change as the earlier ones will leave the roles and the user.
func NewPlan(ctx context.Context, reader Reader, diff Diff, facts Facts) (*Plan, error) {
	plan := &Plan{Facts: facts, Reverts: diff.Reverts}
	// asked has the denied changes too, since a cycle refuses a file whoever applies it.
	roles, asked := facts.Roles, facts.Roles
	user := newSelf(facts)
	for _, change := range diff.Changes {
		holder, err := reader.Holder(ctx, change.Target)
		if err != nil {
			return nil, err
		}
		if !holder.Exists && change.Kind == Client && diff.Reverts == "" {
			return nil, refuse(change.Source, "there is no %s", model.Abridge(change.String())).Advise("A grant creates roles, but no clients.")
		}
		entry := Entry{Step: plan.step(change, holder)}
		entry.Required = entry.required(facts.Rules, holder, roles)
		var undermined []string
		entry.Holdings, undermined = user.holdingsFor(entry.Required)
		entry.Access, entry.SatisfiedBy = entry.Holdings.Check(entry.Required)
		if entry.Access == model.AccessDenied {
			entry.Outcome, entry.Missing = action.Denied, missing(entry.Holdings, entry.Required)
		}
		changed, after := entry.applied(holder), roles
		if change.Kind == Role && entry.Outcome != action.Skipped {
			same := asked == roles
			if asked, err = with(asked, changed); same {
				after = asked
			} else if err == nil && roles != nil {
				after, err = with(roles, changed)
			}
			if err != nil {
				return nil, refuse(change.Source, "%s", model.Abridge(err.Error())).Advise("Entries apply in order, and none may leave a cycle.")
			}
		}
		if roles == nil {
			after = nil
		} else if entry.Outcome != action.Skipped {
			entry.Effects = effects(holder, changed, roles, after)
		}
		entry.Warnings = append(plan.warnings(change, entry.Step, changed, after), undermined...)
		if entry.Outcome == action.Planned {
			user.undergo(entry.Step, roles, after)
			roles = after
		}
		plan.Entries = append(plan.Entries, entry)
	}
	return plan, nil
}

// with returns the roles with one of them replaced.
func with(roles *scope.Roles, changed Holder) (*scope.Roles, error) {
	var all []scope.Role
	if roles != nil {
		all = slices.DeleteFunc(slices.Clone(roles.All()), func(r scope.Role) bool { return r.ID == changed.ID })
	}
	if changed.Exists {
		all = append(all, scope.Role{ID: changed.ID, Scopes: changed.Scopes})
	}
	return scope.NewRoles(all)
}

func missing(holdings model.Holdings, required scope.Expr) []string {
	return slices.Compact(slices.Sorted(slices.Values(holdings.Missing(required))))
}

func (p *Plan) step(change Change, holder Holder) Step {
	step := Step{Target: change.Target, Write: Update, Add: change.Add, Remove: change.Remove, Outcome: action.Planned}.narrowed(holder)
	switch {
	case !holder.Exists && p.Reverts != "" && !change.Deleted:
		return Step{Target: change.Target, Write: Update, Outcome: action.Skipped, Detail: "it no longer exists"}
	case !holder.Exists && len(step.Add) > 0:
		step.Write = Create
	case change.Made && step.empties(holder) && p.mayDelete(holder):
		step.Write = Delete
	case step.idle():
		step.Outcome, step.Detail = action.Skipped, "nothing to change"
	}
	return step
}

func (p *Plan) mayDelete(holder Holder) bool {
	access, _ := p.Holdings.Check(scope.One("auth:delete-role:" + holder.ID))
	return access != model.AccessDenied
}

// empties reports whether the step leaves a role with nothing that anyone else put there.
func (s Step) empties(holder Holder) bool {
	return holder.Exists && holder.Description == madeHere && len(s.Add)+len(without(holder.Scopes, s.Remove)) == 0
}

func (s Step) idle() bool { return len(s.Add)+len(s.Remove) == 0 }

// narrowed leaves out what is so already.
func (s Step) narrowed(holder Holder) Step {
	s.Add, s.Remove = without(s.Add, holder.Scopes), without(s.Remove, without(s.Remove, holder.Scopes))
	return s
}

// applied is the holder as the step leaves it.
func (s Step) applied(holder Holder) Holder {
	holder.Scopes = append(without(holder.Scopes, s.Remove), s.Add...)
	switch s.Write {
	case Create:
		holder.Exists, holder.Description = true, madeHere
	case Delete:
		holder.Exists = false
	case Update:
	}
	return holder
}

func without(scopes, some []string) []string {
	return slices.DeleteFunc(slices.Clone(scopes), func(name string) bool { return slices.Contains(some, name) })
}

func (s Step) required(rules Rules, holder Holder, roles *scope.Roles) scope.Expr {
	if s.Outcome == action.Skipped {
		return scope.AllOf()
	}
	var terms []scope.Expr
	if rules == RFC99 {
		manage := scope.One("auth:manage-" + string(s.Kind) + ":" + s.ID)
		for _, name := range s.Add {
			terms = append(terms, scope.AnyOf(scope.AllOf(scope.One(name), manage), scope.One("auth:manage-scope:"+name)))
		}
		for _, name := range s.Remove {
			terms = append(terms, scope.AnyOf(manage, scope.One("auth:manage-scope:"+name)))
		}
		return scope.AllOf(terms...)
	}
	// The auth service does not ask for what a role's scopes gave already. For a client it does.
	var former scope.Set
	if s.Kind == Role {
		former = expand(roles, holder.Scopes...)
	}
	terms = append(terms, scope.One("auth:"+string(s.Write)+"-"+string(s.Kind)+":"+s.ID))
	for _, name := range s.Add {
		if _, had := former.Holder(name); !had {
			terms = append(terms, scope.One(name))
		}
	}
	return scope.AllOf(terms...)
}

func (p *Plan) warnings(change Change, step Step, changed Holder, after *scope.Roles) (warnings []string) {
	warn := func(format string, args ...any) { warnings = append(warnings, fmt.Sprintf(format, args...)) }
	sources := append(slices.Clone(changed.Scopes), "assume:"+scope.Anonymous)
	if step.Kind == Role && !strings.HasSuffix(step.ID, "*") {
		// A star role may serve this one's holders too.
		sources = append(sources, "assume:"+step.ID)
	}
	left := expand(after, sources...)
	for _, name := range change.Remove {
		if by, held := left.Holder(name); held && by == name {
			warn("%s stays held through another role", name)
		} else if held {
			warn("%s stays held through %s", name, by)
		}
	}
	if step.Outcome == action.Skipped {
		return warnings
	}
	for _, name := range step.Add {
		if name == "*" {
			warn("* is every scope there is")
		} else if looseStar(name) {
			warn("the star in %s follows no delimiter, so it also covers every longer name", name)
		}
		if strings.HasSuffix(name, "project:"+string(model.NoProject)) {
			warn("%s covers every task that names no project", name)
		}
	}
	if step.Write == Create && p.Roles != nil {
		bare := func(id string) string {
			return strings.ToLower(strings.TrimRight(strings.TrimPrefix(id, "assume:"), ".,;"))
		}
		for _, role := range p.Roles.All() {
			if bare(role.ID) == bare(step.ID) {
				warn("this makes a new role; did you mean %s?", role.ID)
			}
		}
	}
	if step.Write == Create && looseStar(step.ID) {
		warn("the star in the role's id follows no delimiter, so it also serves every longer name")
	}
	if step.Kind == Role && step.ID == "anonymous" {
		warn("everyone holds this role, even without credentials")
	}
	if strings.Contains(changed.Description, "DO NOT EDIT") {
		warn("a configuration repository manages this %s, and its next run will undo the change", step.Kind)
	}
	if change.Made && step.Write == Update {
		warn("the role stays, as someone has changed it since or you lack auth:delete-role:%s", step.ID)
	}
	if len(step.Remove) > 0 && p.holds(step.Target) {
		warn("you hold this %s yourself, and may lose what later entries or a revert require", step.Kind)
	}
	return warnings
}

// holds reports whether the user's own scopes may come from the target.
func (f Facts) holds(target Target) bool {
	if target.Kind == Client {
		return target.ID == f.ClientID
	}
	if _, root := f.Holdings.Scopes.Holder("assume:*"); root {
		return false
	}
	_, assumed := f.Holdings.Scopes.Holder("assume:" + target.ID)
	stem, star := strings.CutSuffix(target.ID, "*")
	return assumed || star && len(f.Holdings.Scopes.WithPrefix("assume:"+stem)) > 0 || target.ID == scope.Anonymous
}

func looseStar(name string) bool {
	stem, star := strings.CutSuffix(name, "*")
	return star && (stem == "" || !strings.ContainsAny(stem[len(stem)-1:], ":/.|"))
}
