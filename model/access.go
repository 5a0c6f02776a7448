package model

import (
	"slices"
	"strings"

	"taskdeck/model/scope"
)

// Access says whether the held scopes allow a call.
type Access string

// The answers. With AccessUnknown the call may be tried.
const (
	AccessAllowed Access = "allowed"
	AccessDenied  Access = "denied"
	AccessUnknown Access = "unknown"
)

// Holdings are the scopes that an identity holds, as far as they can be read.
type Holdings struct {
	// Known is false until the scopes are read, and where the deployment refuses that.
	Known  bool
	Scopes scope.Set
	// Problem says why the scopes are not known or, with refused credentials,
	// why none is held.
	Problem error
}

// Check decides on an expression, and gives the held scopes that meet it.
func (h Holdings) Check(required scope.Expr) (Access, []string) {
	if !h.Known {
		return AccessUnknown, nil
	}
	if by, ok := h.Scopes.Satisfies(required); ok {
		return AccessAllowed, by
	}
	return AccessDenied, nil
}

// Access decides on a verb for one task.
func (h Holdings) Access(v Verb, s *Status) Access {
	access, _ := h.Check(v.Required(s))
	return access
}

// Ways orders the alternatives of an AnyOf with the one to suggest first: the
// scope of the project, or the lowest priority that will do. That of project
// none comes last, since it covers most of a deployment.
func Ways(choice scope.Expr) []scope.Expr {
	ways := slices.Clone(choice.Terms)
	rank := func(way scope.Expr) int {
		switch {
		case strings.HasSuffix(way.Scope, "-in-project:"+string(NoProject)):
			return 2
		case strings.Contains(way.Scope, "-task-in-project:"):
			return 0
		default:
			return 1
		}
	}
	if len(ways) > 0 && strings.HasPrefix(ways[0].Scope, createTaskStem) {
		slices.Reverse(ways)
	}
	slices.SortStableFunc(ways, func(a, b scope.Expr) int { return rank(a) - rank(b) })
	return ways
}

// Missing suggests the scopes that would complete an expression.
func (h Holdings) Missing(required scope.Expr) (missing []string) {
	if _, met := h.Scopes.Satisfies(required); met {
		return nil
	}
	switch {
	case required.Kind == scope.KindScope:
		return []string{required.Scope}
	case required.Kind == scope.KindAnyOf && len(required.Terms) > 0:
		return h.Missing(Ways(required)[0])
	}
	for _, term := range required.Terms {
		missing = append(missing, h.Missing(term)...)
	}
	return missing
}

// Nearest returns the held scope that comes closest to completing an
// expression, or "" if none is about the same kind of call.
func (h Holdings) Nearest(required scope.Expr) string {
	stems := []string{"assume:scheduler-id:"}
	for _, verb := range Verbs() {
		stems = append(stems, verb.scopeStem())
	}
	if missing := h.Missing(required); len(missing) > 0 && !hasStem(missing[0], stems) {
		// Other calls are judged by the service and action of the first scope that is missing.
		parts := strings.SplitN(missing[0], ":", 3)
		stems, required = []string{strings.Join(parts[:min(2, len(parts))], ":")}, scope.One(missing[0])
	}
	return scope.Nearest(required, slices.DeleteFunc(h.Scopes.List(), func(held string) bool { return !hasStem(held, stems) }))
}

func hasStem(name string, stems []string) bool {
	name = strings.ToLower(name)
	return slices.ContainsFunc(stems, func(stem string) bool { return strings.HasPrefix(name, stem) })
}

// Reach says on how much of a group a verb is allowed.
type Reach uint8

// The extents of a permission.
const (
	ReachUnknown Reach = iota
	ReachNone
	ReachSome
	ReachAll
)

// Reach judges a group from its summary, without its tasks.
func (h Holdings) Reach(v Verb, g Summary) Reach {
	if !h.Known || len(g.Projects) == 0 {
		return ReachUnknown
	}
	allowed := 0
	for _, project := range g.Projects {
		// A literal star as the id is met only by a scope that covers every id.
		anyTask := Status{ID: "*", GroupID: g.ID, SchedulerID: g.SchedulerID, ProjectID: project.ID}
		if h.Access(v, &anyTask) == AccessAllowed {
			allowed++
		}
	}
	switch {
	case allowed == len(g.Projects):
		return ReachAll
	case allowed > 0 || len(h.Scopes.WithPrefix(v.scopeStem()+":"+g.SchedulerID+"/"+string(g.ID)+"/")) > 0:
		return ReachSome
	default:
		return ReachNone
	}
}
