package model

import (
	"cmp"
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
	// Hooks has, for each group whose actions have been read, the scope that triggers each verb's hook.
	// If it is nil, hooks are left out of account.
	Hooks map[GroupID]map[Verb]string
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

// TriggerStem begins the scope for triggering any hook.
const TriggerStem = "hooks:trigger-hook:"

// MayTrigger reports whether any hook at all may be triggered.
func (h Holdings) MayTrigger() bool {
	_, all := h.Scopes.Holder(TriggerStem)
	return all || len(h.Scopes.WithPrefix(TriggerStem)) > 0
}

// Access decides on a verb for one task, by the queue or by its group's hook.
// It is unknown while an unread hook might allow what the queue would not.
func (h Holdings) Access(v Verb, s *Status) Access {
	access, _ := h.access(v, s)
	return access
}

// HangsOnHooks reports whether reading the group's actions could change a verdict on the task.
func (h Holdings) HangsOnHooks(s *Status) bool {
	return h.Known && (h.Access(Rerun, s) == AccessUnknown || h.Access(Cancel, s) == AccessUnknown)
}

func (h Holdings) access(v Verb, s *Status) (Access, []string) {
	access, by := h.Check(v.Required(s))
	hooks, read := h.Hooks[s.GroupID]
	switch {
	case access != AccessDenied || v != Rerun && v != Cancel || h.Hooks == nil:
	case hooks[v] != "":
		return h.Check(scope.One(hooks[v]))
	case !read && s.GroupID != "*" && h.MayTrigger():
		return AccessUnknown, nil
	}
	return access, by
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
		stems = []string{strings.Join(parts[:min(2, len(parts))], ":")}
		required = scope.One(missing[0])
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
		switch h.Access(v, &anyTask) {
		case AccessAllowed:
			allowed++
		case AccessUnknown:
			return ReachUnknown
		case AccessDenied:
		}
	}
	switch {
	case allowed == len(g.Projects):
		return ReachAll
	case allowed > 0 || h.allowsSingleTasks(v, g.SchedulerID, g.ID):
		return ReachSome
	default:
		return ReachNone
	}
}

// JudgesAlike reports whether the queue's answer for a task holds for all of its group and project.
func (h Holdings) JudgesAlike(v Verb, s *Status) bool {
	return slices.Contains(Verbs(), v) && !h.allowsSingleTasks(v, s.SchedulerID, s.GroupID)
}

// allowsSingleTasks reports whether a held scope allows the verb on only some tasks of a group, by their ids.
func (h Holdings) allowsSingleTasks(v Verb, schedulerID string, id GroupID) bool {
	stem := v.scopeStem() + ":" + schedulerID + "/" + string(id) + "/"
	return slices.ContainsFunc(h.Scopes.WithPrefix(stem), func(held string) bool { return held != stem+"*" })
}

// ProjectAccess is what may be done in one project.
type ProjectAccess struct {
	// Project is a pattern if it comes from a held scope.
	Project Project
	// SchedulerID is set for tasks without a projectId, whose scopes go by scheduler.
	SchedulerID string
	// Groups counts the known groups that the verdicts rest on.
	Groups int
	// Verbs are in the order of Verbs().
	Verbs []VerbAccess
}

// VerbAccess is the verdict on one verb in a project.
type VerbAccess struct {
	Verb  Verb
	Reach Reach
	// By are held scopes that allow it on a whole group, or more.
	By []string
	// Needs is the scope that would allow it throughout.
	Needs string
}

// ByProject judges each project of the groups, and each other one that a held scope names.
func (h Holdings) ByProject(groups []Summary) (all []ProjectAccess) {
	type place struct {
		project   Project
		scheduler string
	}
	places := map[place][]Summary{}
	stored := map[ProjectID]bool{}
	for _, group := range groups {
		for _, counts := range group.Projects {
			at := place{project: group.Project(counts)}
			stored[counts.ID] = true
			if counts.ID == NoProject {
				at.scheduler = group.SchedulerID
			}
			places[at] = append(places[at], Summary{ID: group.ID, SchedulerID: group.SchedulerID, Projects: []ProjectCounts{counts}})
		}
	}
	for at, parts := range places {
		all = append(all, ProjectAccess{at.project, at.scheduler, len(parts), h.judgeVerbs(parts)})
	}
	for _, id := range h.otherProjects(stored) {
		anyGroup := Summary{ID: "*", SchedulerID: "*", Projects: []ProjectCounts{{ID: id}}}
		all = append(all, ProjectAccess{Project: Project{Name: string(id)}, Verbs: h.judgeVerbs([]Summary{anyGroup})})
	}
	slices.SortFunc(all, func(a, b ProjectAccess) int {
		return cmp.Or(slices.Compare(strings.Split(a.Project.String(), "/"), strings.Split(b.Project.String(), "/")), cmp.Compare(a.SchedulerID, b.SchedulerID))
	})
	return all
}

// otherProjects lists the projects that held scopes name, leaving out any scope that covers a known project.
func (h Holdings) otherProjects(known map[ProjectID]bool) (others []ProjectID) {
	for _, verb := range Verbs() {
		stem := verb.scopeStem() + "-in-project:"
		used := map[string]bool{}
		for id := range known {
			holder, _ := h.Scopes.Holder(stem + string(id))
			used[holder] = true
		}
		for _, held := range h.Scopes.WithPrefix(stem) {
			id := ProjectID(strings.TrimPrefix(held, stem))
			if !used[held] && id != "" && !slices.Contains(others, id) {
				others = append(others, id)
			}
		}
	}
	return others
}

// judgeVerbs gives a verdict for each verb. Each of the groups has only one project, the same in all.
func (h Holdings) judgeVerbs(groups []Summary) (verdicts []VerbAccess) {
	first := groups[0]
	project := groups[0].Projects[0].ID
	for _, verb := range Verbs() {
		v := VerbAccess{Verb: verb, Reach: h.Reach(verb, first), Needs: verb.scopeStem() + "-in-project:" + string(project)}
		if project == NoProject {
			v.Needs = verb.scopeStem() + ":" + first.SchedulerID + "/*"
		}
		for _, group := range groups {
			// A group whose hooks have not been read says nothing against the others.
			reach := h.Reach(verb, group)
			if v.Reach == ReachUnknown {
				v.Reach = reach
			} else if reach != v.Reach && reach != ReachUnknown {
				v.Reach = ReachSome
			}
			if v.By == nil {
				_, v.By = h.access(verb, &Status{ID: "*", GroupID: group.ID, SchedulerID: group.SchedulerID, ProjectID: project})
			}
		}
		verdicts = append(verdicts, v)
	}
	return verdicts
}

// Search lists the held scopes that have every word in any case, and the one
// that would satisfy the whole text as a scope.
func (h Holdings) Search(text string) []string {
	holder, _ := h.Scopes.Holder(text)
	words := strings.Fields(strings.ToLower(text))
	return slices.DeleteFunc(h.Scopes.List(), func(held string) bool {
		lower := strings.ToLower(held)
		return held != holder && slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(lower, word) })
	})
}
