package grant

import (
	"slices"
	"strings"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
	"taskdeck/model/scope"
)

// Extent is the kind of thing that an Ability applies to.
type Extent string

// The extents.
const (
	Project Extent = "project"
	// Tasks are named as scheduler/group/task.
	Tasks Extent = "tasks"
	// Groups are named as scheduler/group.
	Groups Extent = "groups"
	Hook   Extent = "hook"
)

// Ability is an action, such as rerun, that is allowed on a project, tasks, groups or a hook. Name identifies them, and may end in a star.
type Ability struct {
	Action string
	Extent Extent
	Name   string
}

// Effect is an ability that the holders of some roles, or a client, gain or lose.
type Effect struct {
	Ability
	Gained bool
	Who    []Target
}

// expand returns the scopes with all that roles add to them, or only the scopes if the roles are unknown.
func expand(roles *scope.Roles, scopes ...string) scope.Set {
	if roles == nil {
		return scope.NewSet(scopes...)
	}
	return roles.Expand(scopes...)
}

// effects lists the abilities that a change gives or takes, each with everyone whom it affects. holder and changed are the role or client
// before and after the change. A change to a role can affect the holders of any other role, so every role is compared.
func effects(holder, changed Holder, before, after *scope.Roles) (all []Effect) {
	// gained and lost map an ability to the index of its effect in all.
	gained, lost := map[Ability]int{}, map[Ability]int{}
	addEffect := func(indexes map[Ability]int, effect Effect, who Target) {
		i, ok := indexes[effect.Ability]
		if !ok {
			i = len(all)
			indexes[effect.Ability] = i
			all = append(all, effect)
		}
		all[i].Who = append(all[i].Who, who)
	}
	compare := func(who Target, scopesBefore, scopesAfter []string) {
		const everyone = scope.Assume + scope.Anonymous
		had := expand(before, append(slices.Clone(scopesBefore), everyone)...)
		has := expand(after, append(slices.Clone(scopesAfter), everyone)...)
		for _, ability := range abilitiesOnlyIn(has, had) {
			addEffect(gained, Effect{Ability: ability, Gained: true}, who)
		}
		for _, ability := range abilitiesOnlyIn(had, has) {
			addEffect(lost, Effect{Ability: ability}, who)
		}
	}
	if holder.Kind == Client {
		compare(holder.Target, holder.Scopes, changed.Scopes)
		return all
	}
	// The changed role is compared first, so that it comes first in Effect.Who.
	for _, id := range lists.Distinct(append([]string{holder.ID}, roleIDs(before)...)) {
		// The role repo:* is assumed as repo:<..>, because assume:repo:* would also give every other role with that prefix.
		assume := []string{scope.Assume + id}
		if prefix, star := strings.CutSuffix(id, "*"); star {
			assume[0] = scope.Assume + prefix + "<..>"
		}
		compare(Target{Role, id}, assume, assume)
	}
	return all
}

// abilitiesOnlyIn lists what one set allows and the other does not.
func abilitiesOnlyIn(one, other scope.Set) (abilities []Ability) {
	add := func(action string, extent Extent, names, others []string) {
		covered := scope.NewSet(others...)
		for _, name := range names {
			if _, ok := covered.Holder(name); !ok {
				abilities = append(abilities, Ability{action, extent, name})
			}
		}
	}
	for _, verb := range model.Verbs() {
		prefix := "queue:" + string(verb) + "-task"
		projects := suffixesAfter(other, prefix+"-in-project:")
		tasks := tasksOf(other, prefix)
		// A lone star in either form of the scope allows the verb on every task, so the other set lacks nothing.
		if slices.Contains(projects, "*") || slices.Contains(tasks, "*") {
			continue
		}
		add(string(verb), Project, suffixesAfter(one, prefix+"-in-project:"), projects)
		add(string(verb), Tasks, tasksOf(one, prefix), tasks)
	}
	for _, action := range []string{"cancel", "seal"} {
		prefix := "queue:" + action + "-task-group:"
		add(action, Groups, suffixesAfter(one, prefix), suffixesAfter(other, prefix))
	}
	add("trigger", Hook, suffixesAfter(one, model.TriggerStem), suffixesAfter(other, model.TriggerStem))
	return abilities
}

// tasksOf lists the tasks that the held scopes allow an action on, either by PREFIX:SCHEDULER/GROUP/TASK, or by
// the legacy pair of the bare PREFIX and assume:scheduler-id:SCHEDULER/GROUP.
func tasksOf(held scope.Set, prefix string) []string {
	names := suffixesAfter(held, prefix+":")
	if _, legacy := held.Holder(prefix); legacy {
		for _, group := range suffixesAfter(held, "assume:scheduler-id:") {
			if !strings.HasSuffix(group, "*") {
				group += "/*"
			}
			names = append(names, group)
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(names)))
}

// suffixesAfter lists what follows a prefix in the held scopes. It is a lone star if they cover everything after the prefix.
func suffixesAfter(held scope.Set, prefix string) []string {
	if _, all := held.Holder(prefix + "*"); all {
		return []string{"*"}
	}
	return lists.Map(held.WithPrefix(prefix), func(name string) string { return name[len(prefix):] })
}
