package model

import (
	"cmp"
	"slices"
	"strings"

	"taskdeck/model/internal/lists"
	"taskdeck/model/scope"
)

// Access says whether the user's scopes allow a call.
type Access string

// The values of Access. A call whose access is unknown may still be tried.
const (
	AccessAllowed Access = "allowed"
	AccessDenied  Access = "denied"
	AccessUnknown Access = "unknown"
)

// anyID stands in for an id when a whole group or project is checked. A required scope with a literal star in that
// place is satisfied only by a held scope that covers every id.
const anyID = "*"

// Holdings are the scopes that an identity holds, as far as the deployment lets them be read.
type Holdings struct {
	// Known is false until the scopes are read, and after a read of them has failed.
	Known  bool
	Scopes scope.Set
	// Problem says why the scopes are not known. It is also set if the deployment refused the credentials, even when Known is true.
	Problem error
	// Hooks has, for each group whose actions.json has been read, the scope that triggers the in-tree action for each verb. Such an action
	// can rerun or cancel for a user who lacks the queue's scope. If the map is nil, hooks are not considered.
	Hooks map[GroupID]map[Verb]string
}

// Check reports whether the held scopes satisfy an expression, and returns the scopes that satisfy it.
func (h Holdings) Check(required scope.Expr) (access Access, satisfiedBy []string) {
	if !h.Known {
		return AccessUnknown, nil
	}
	if by, ok := h.Scopes.Satisfies(required); ok {
		return AccessAllowed, by
	}
	return AccessDenied, nil
}

// TriggerStem is the prefix of every scope that allows triggering a hook.
const TriggerStem = "hooks:trigger-hook:"

// MayTrigger reports whether any hook at all may be triggered.
func (h Holdings) MayTrigger() bool {
	_, all := h.Scopes.Holder(TriggerStem)
	return all || len(h.Scopes.WithPrefix(TriggerStem)) > 0
}

// Access reports whether a verb is allowed on a task, either directly by the queue or through the group's hook.
// The answer is unknown if it depends on the group's actions.json, and that file is not read yet.
func (h Holdings) Access(v Verb, s *Status) Access {
	access, _ := h.accessWithScopes(v, s)
	return access
}

// DependsOnHooks reports whether the access to rerun or cancel a task is unknown only because its group's actions.json is not read yet.
func (h Holdings) DependsOnHooks(s *Status) bool {
	return h.Known && (h.Access(Rerun, s) == AccessUnknown || h.Access(Cancel, s) == AccessUnknown)
}

// accessWithScopes is like Access, but also returns the held scopes that allow the verb.
func (h Holdings) accessWithScopes(v Verb, s *Status) (access Access, satisfiedBy []string) {
	access, satisfiedBy = h.Check(v.Required(s))
	hookMayHelp := access == AccessDenied && (v == Rerun || v == Cancel) && h.Hooks != nil
	switch hooks, actionsWereRead := h.Hooks[s.GroupID]; {
	case hookMayHelp && hooks[v] != "":
		return h.Check(scope.One(hooks[v]))
	case hookMayHelp && !actionsWereRead && s.GroupID != anyID && h.MayTrigger():
		return AccessUnknown, nil
	}
	return access, satisfiedBy
}

// Ways returns the alternatives of an AnyOf expression, with the best one to suggest to the user first.
func Ways(anyOf scope.Expr) []scope.Expr {
	ways := slices.Clone(anyOf.Terms)
	// The alternatives for creating a task are listed from the highest priority down, but the user should ask for the lowest.
	if len(ways) > 0 && strings.HasPrefix(ways[0].Scope, createTaskPrefix) {
		slices.Reverse(ways)
	}
	// A project's scope goes first. But the scope of the project "none" goes last, since it covers most of a deployment.
	lists.MoveToFront(ways, func(way scope.Expr) bool { return strings.Contains(way.Scope, "-task-in-project:") })
	lists.MoveToFront(ways, func(way scope.Expr) bool { return !strings.HasSuffix(way.Scope, "-in-project:"+string(NoProject)) })
	return ways
}

// Missing suggests scopes that, added to the held scopes, would satisfy an expression.
func (h Holdings) Missing(required scope.Expr) []string {
	if _, met := h.Scopes.Satisfies(required); met {
		return nil
	}
	switch {
	case required.Kind == scope.KindScope:
		return []string{required.Scope}
	case required.Kind == scope.KindAnyOf && len(required.Terms) > 0:
		return h.Missing(Ways(required)[0])
	}
	return lists.FlatMap(required.Terms, h.Missing)
}

// Nearest returns the held scope that comes closest to satisfying an expression, or "" if no held scope is about the same kind of call.
func (h Holdings) Nearest(required scope.Expr) string {
	prefixes := append(lists.Map(Verbs(), Verb.scopePrefix), "assume:scheduler-id:")
	if missing := h.Missing(required); len(missing) > 0 && !hasAnyPrefix(missing[0], prefixes) {
		// The call is not a rerun, cancel or schedule. So only held scopes that begin with the same SERVICE:ACTION are compared.
		parts := strings.SplitN(missing[0], ":", 3)
		prefixes = []string{strings.Join(parts[:min(2, len(parts))], ":")}
		required = scope.One(missing[0])
	}
	return scope.Nearest(required, slices.DeleteFunc(h.Scopes.List(), func(held string) bool { return !hasAnyPrefix(held, prefixes) }))
}

// hasAnyPrefix ignores the case of name. The prefixes must be in lower case.
func hasAnyPrefix(name string, prefixes []string) bool {
	name = strings.ToLower(name)
	return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(name, prefix) })
}

// Reach says whether a verb is allowed on none, some or all of a group's tasks.
type Reach uint8

// The values of Reach.
const (
	ReachUnknown Reach = iota
	ReachNone
	ReachSome
	ReachAll
)

// Reach says on how much of a group a verb is allowed. It needs only the group's summary, not its tasks.
func (h Holdings) Reach(v Verb, g Summary) Reach {
	if !h.Known || len(g.Projects) == 0 {
		return ReachUnknown
	}
	allowed := 0
	for _, project := range g.Projects {
		anyTask := Status{ID: anyID, GroupID: g.ID, SchedulerID: g.SchedulerID, ProjectID: project.ID}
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

// SameForGroupAndProject reports whether the held scopes are sure to give this task the same access as all others of its group and project.
func (h Holdings) SameForGroupAndProject(v Verb, s *Status) bool {
	return slices.Contains(Verbs(), v) && !h.allowsSingleTasks(v, s.SchedulerID, s.GroupID)
}

// allowsSingleTasks reports whether a held scope allows the verb on only some tasks of a group, by their ids.
func (h Holdings) allowsSingleTasks(v Verb, schedulerID string, id GroupID) bool {
	prefix := v.scopePrefix() + ":" + schedulerID + "/" + string(id) + "/"
	return slices.ContainsFunc(h.Scopes.WithPrefix(prefix), func(held string) bool { return held != prefix+"*" })
}

// ProjectAccess is what may be done in one project.
type ProjectAccess struct {
	// Project may end in a star if its name was taken from a held scope.
	Project Project
	// SchedulerID is set for tasks without a projectId, since the scopes for such tasks name the scheduler instead.
	SchedulerID string
	// Groups counts the known groups from which Verbs was worked out.
	Groups int
	// Verbs are in the order of Verbs().
	Verbs []VerbAccess
}

// VerbAccess says how far one verb is allowed in a project.
type VerbAccess struct {
	Verb  Verb
	Reach Reach
	// By is an example: the held scopes that allow the verb on all the project's tasks in one of its groups.
	By []string
	// Needs is the scope that would allow the verb in the whole project or, for tasks without a projectId, under their scheduler.
	Needs string
}

// ByProject says what may be done in each project of the groups, and in each other project that a held scope names.
func (h Holdings) ByProject(groups []Summary) (all []ProjectAccess) {
	type projectKey struct {
		project   Project
		scheduler string
	}
	groupsIn := map[projectKey][]Summary{}
	known := map[ProjectID]bool{}
	for _, group := range groups {
		for _, counts := range group.Projects {
			key := projectKey{project: group.Project(counts)}
			known[counts.ID] = true
			if counts.ID == NoProject {
				key.scheduler = group.SchedulerID
			}
			groupsIn[key] = append(groupsIn[key], Summary{ID: group.ID, SchedulerID: group.SchedulerID, Projects: []ProjectCounts{counts}})
		}
	}
	for key, inProject := range groupsIn {
		all = append(all, ProjectAccess{key.project, key.scheduler, len(inProject), h.accessByVerb(inProject)})
	}
	for _, id := range h.otherProjects(known) {
		anyGroup := Summary{ID: anyID, SchedulerID: anyID, Projects: []ProjectCounts{{ID: id}}}
		all = append(all, ProjectAccess{Project: Project{Name: string(id)}, Verbs: h.accessByVerb([]Summary{anyGroup})})
	}
	slices.SortFunc(all, func(a, b ProjectAccess) int {
		return cmp.Or(slices.Compare(strings.Split(a.Project.String(), "/"), strings.Split(b.Project.String(), "/")), cmp.Compare(a.SchedulerID, b.SchedulerID))
	})
	return all
}

// otherProjects lists the projects that held scopes name, leaving out any scope that covers a known project.
func (h Holdings) otherProjects(known map[ProjectID]bool) (others []ProjectID) {
	for _, verb := range Verbs() {
		prefix := verb.scopePrefix() + "-in-project:"
		coversKnown := map[string]bool{}
		for id := range known {
			holder, _ := h.Scopes.Holder(prefix + string(id))
			coversKnown[holder] = true
		}
		for _, held := range h.Scopes.WithPrefix(prefix) {
			id := ProjectID(strings.TrimPrefix(held, prefix))
			if !coversKnown[held] && id != "" && !slices.Contains(others, id) {
				others = append(others, id)
			}
		}
	}
	return others
}

// accessByVerb says how far each verb is allowed on the groups. Each group must have exactly one project, which is the same for all.
func (h Holdings) accessByVerb(groups []Summary) (all []VerbAccess) {
	first := groups[0]
	project := first.Projects[0].ID
	for _, verb := range Verbs() {
		access := VerbAccess{Verb: verb, Reach: h.Reach(verb, first), Needs: verb.scopePrefix() + "-in-project:" + string(project)}
		if project == NoProject {
			access.Needs = verb.scopePrefix() + ":" + first.SchedulerID + "/*"
		}
		for _, group := range groups {
			// A group whose reach is unknown, because its hooks have not been read, does not change the result.
			reach := h.Reach(verb, group)
			if access.Reach == ReachUnknown {
				access.Reach = reach
			} else if reach != access.Reach && reach != ReachUnknown {
				access.Reach = ReachSome
			}
			if access.By == nil {
				_, access.By = h.accessWithScopes(verb, &Status{ID: anyID, GroupID: group.ID, SchedulerID: group.SchedulerID, ProjectID: project})
			}
		}
		all = append(all, access)
	}
	return all
}

// Search lists the held scopes that contain every word of text, ignoring case. If text is a scope, the held scope that satisfies it is listed too.
func (h Holdings) Search(text string) []string {
	holder, _ := h.Scopes.Holder(text)
	words := strings.Fields(strings.ToLower(text))
	return slices.DeleteFunc(h.Scopes.List(), func(held string) bool {
		lower := strings.ToLower(held)
		return held != holder && slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(lower, word) })
	})
}
