package model

import (
	"slices"
	"strings"

	"taskdeck/model/scope"
)

// Verb is something that can be done to a task.
type Verb string

// The verbs, by their names in scopes, routes and commands.
const (
	Rerun    Verb = "rerun"
	Cancel   Verb = "cancel"
	Schedule Verb = "schedule"
)

// Verbs lists every verb, the most used first.
func Verbs() []Verb { return []Verb{Rerun, Cancel, Schedule} }

// Fits reports whether the verb is meant for a task in that state.
func (v Verb) Fits(state State) bool {
	switch v {
	case Rerun:
		return state == Failed || state == Exception
	case Cancel:
		return !state.Resolved()
	default:
		return state == Unscheduled
	}
}

// Required is what the queue demands for the verb on that task: any one of the
// task's own scope, its project's, or the legacy pair.
func (v Verb) Required(s *Status) scope.Expr {
	group := s.SchedulerID + "/" + string(s.GroupID)
	return scope.AnyOf(
		scope.One(v.scopeStem()+":"+group+"/"+string(s.ID)),
		scope.One(v.scopeStem()+"-in-project:"+string(s.ProjectID)),
		scope.AllOf(scope.One(v.scopeStem()), scope.One("assume:scheduler-id:"+group)),
	)
}

// Suggested is the one scope to name when the verb is denied. The scope of
// project none is never suggested, since it covers most of a deployment.
func (v Verb) Suggested(s *Status) string {
	if s.ProjectID == NoProject {
		return v.Required(s).Terms[0].Scope
	}
	return v.Required(s).Terms[1].Scope
}

func (v Verb) scopeStem() string { return "queue:" + string(v) + "-task" }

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

// Nearest returns the held scope that comes closest to allowing the verb, or ""
// if none has to do with acting on tasks.
func (h Holdings) Nearest(v Verb, s *Status) string {
	stems := []string{"assume:scheduler-id:"}
	for _, verb := range Verbs() {
		stems = append(stems, verb.scopeStem())
	}
	related := slices.DeleteFunc(h.Scopes.List(), func(held string) bool {
		held = strings.ToLower(held)
		return !slices.ContainsFunc(stems, func(stem string) bool { return strings.HasPrefix(held, stem) })
	})
	return scope.Nearest(v.Required(s), related)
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
