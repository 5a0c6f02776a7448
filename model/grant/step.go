// Package grant reads, plans and applies a diff: a file of scopes to add to or remove from roles and clients. Changes are recorded, and can be
// reverted. A target names a role or client, a holder is that role or client with its scopes, and a step is the change to one target.
package grant

import (
	"slices"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/internal/lists"
	"taskdeck/model/scope"
)

// Kind tells roles from clients.
type Kind string

// The kinds. Each value is the word that the auth service's scopes use.
const (
	Role   Kind = "role"
	Client Kind = "client"
)

// Target names a role or a client.
type Target struct {
	Kind Kind
	ID   string
}

func (t Target) String() string { return string(t.Kind) + " " + t.ID }

// Change lists the scopes that a diff adds to one target, and removes from it.
type Change struct {
	Target
	Add, Remove []string
	// Source names the file and the line, for an error.
	Source string
	// Made and Deleted are set in a revert, if the reverted operation created or deleted the role.
	Made, Deleted bool
}

// Diff is a list of changes, with each target once.
type Diff struct {
	Changes []Change
	// Reverts is the id of the operation that the diff undoes, if any.
	Reverts string
}

// Write is the call that changes a role or a client.
type Write string

// The writes. Each value is the word that the auth service's scopes use.
const (
	Update Write = "update"
	Create Write = "create"
	Delete Write = "delete"
)

// createdDescription describes a role that a grant creates.
const createdDescription = "Created by `taskdeck grant`."

// Step is what is done to one target. Add has only scopes that the target lacks, and Remove only scopes that it has.
type Step struct {
	Target
	Write       Write
	Add, Remove []string
	Outcome     action.Outcome
	Detail      string
}

// Tally counts steps by outcome.
func Tally(steps []Step) map[action.Outcome]int {
	counts := map[action.Outcome]int{}
	for _, step := range steps {
		counts[step.Outcome]++
	}
	return counts
}

// Judge sums up the outcomes of the steps. A planned step counts as done, so that a dry run can be judged too.
func Judge(steps []Step) action.Verdict {
	switch count := Tally(steps); {
	case count[action.Denied]+count[action.Failed]+count[action.Unknown] == 0:
		return action.Fulfilled
	case count[action.Done]+count[action.Planned]+count[action.Unknown] > 0:
		return action.PartlyDone
	case count[action.Denied] > 0:
		return action.NotAllowed
	default:
		return action.NotDone
	}
}

// leavesRoleEmpty reports whether a grant created the role, and the step leaves it with no scopes and its description unchanged.
func (s Step) leavesRoleEmpty(holder Holder) bool {
	return holder.Exists && holder.Description == createdDescription && len(s.Add)+len(without(holder.Scopes, s.Remove)) == 0
}

func (s Step) changesNothing() bool { return len(s.Add)+len(s.Remove) == 0 }

// withoutNoOps leaves out the added scopes that the role or client already has, and the removed scopes that it lacks.
func (s Step) withoutNoOps(holder Holder) Step {
	absent := without(s.Remove, holder.Scopes)
	s.Add, s.Remove = without(s.Add, holder.Scopes), without(s.Remove, absent)
	return s
}

// applyTo returns the holder as the step leaves it.
func (s Step) applyTo(holder Holder) Holder {
	holder.Scopes = append(without(holder.Scopes, s.Remove), s.Add...)
	switch s.Write {
	case Create:
		holder.Exists, holder.Description = true, createdDescription
	case Delete:
		holder.Exists = false
	case Update:
	}
	return holder
}

// without returns a copy of the scopes that lacks the unwanted ones.
func without(scopes, unwanted []string) []string {
	return lists.Without(scopes, func(name string) bool { return slices.Contains(unwanted, name) })
}

// required returns the scopes that the user needs to send the step. holder is the role or client before the step.
func (s Step) required(rules Rules, holder Holder, roles *scope.Roles) scope.Expr {
	if s.Outcome == action.Skipped {
		return scope.AllOf()
	}
	if rules == RFC99 {
		manage := scope.One("auth:manage-" + string(s.Kind) + ":" + s.ID)
		toAdd := lists.Map(s.Add, func(name string) scope.Expr {
			return scope.AnyOf(scope.AllOf(scope.One(name), manage), scope.One("auth:manage-scope:"+name))
		})
		toRemove := lists.Map(s.Remove, func(name string) scope.Expr { return scope.AnyOf(manage, scope.One("auth:manage-scope:"+name)) })
		return scope.AllOf(slices.Concat(toAdd, toRemove)...)
	}
	// The user must hold every added scope. For a role, scopes that the role already implies are exempt.
	var former scope.Set
	if s.Kind == Role {
		former = expand(roles, holder.Scopes...)
	}
	terms := []scope.Expr{scope.One("auth:" + string(s.Write) + "-" + string(s.Kind) + ":" + s.ID)}
	for _, name := range s.Add {
		if _, had := former.Holder(name); !had {
			terms = append(terms, scope.One(name))
		}
	}
	return scope.AllOf(terms...)
}

func (s Step) withOutcome(outcome action.Outcome, detail string) Step {
	s.Outcome, s.Detail = outcome, detail
	return s
}

// withError returns the step as denied or failed, after an error that changed nothing.
func (s Step) withError(err error) Step {
	if model.IsFault(err, model.MissingScopes) || model.IsFault(err, model.BadCredentials) {
		return s.withOutcome(action.Denied, err.Error())
	}
	return s.withOutcome(action.Failed, err.Error())
}
