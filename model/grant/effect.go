package grant

import (
	"slices"
	"strings"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
	"taskdeck/model/scope"
)

// Extent is the kind of thing that a scope allows an action on.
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

// Ability is an action that is allowed on a project, tasks, groups or a hook. Name is the project, tasks, groups or hook, and may end in a
// star.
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

// expand adds what the scopes gain through roles, if the roles are known.
func expand(roles *scope.Roles, scopes ...string) scope.Set {
	if roles == nil {
		return scope.NewSet(scopes...)
	}
	return roles.Expand(scopes...)
}

// effects lists the abilities that a change gives or takes, each with everyone whom it affects. A change to a role can
// also affect the holders of any other role, so every role is compared before and after.
func effects(holder, changed Holder, before, after *scope.Roles) (all []Effect) {
	// gained and lost have each ability's index in all.
	gained, lost := map[Ability]int{}, map[Ability]int{}
	note := func(indexes map[Ability]int, effect Effect, who Target) {
		i, ok := indexes[effect.Ability]
		if !ok {
			i = len(all)
			indexes[effect.Ability] = i
			all = append(all, effect)
		}
		all[i].Who = append(all[i].Who, who)
	}
	compare := func(who Target, was, is []string) {
		const everyone = scope.Assume + scope.Anonymous
		had := expand(before, append(slices.Clone(was), everyone)...)
		has := expand(after, append(slices.Clone(is), everyone)...)
		for _, ability := range abilitiesOnlyIn(has, had) {
			note(gained, Effect{Ability: ability, Gained: true}, who)
		}
		for _, ability := range abilitiesOnlyIn(had, has) {
			note(lost, Effect{Ability: ability}, who)
		}
	}
	if holder.Kind == Client {
		compare(holder.Target, holder.Scopes, changed.Scopes)
		return all
	}
	// The changed role comes first.
	ids := []string{holder.ID}
	ids = append(ids, without(roleIDs(before), ids)...)
	for _, id := range ids {
		// A star role is judged with a placeholder as its argument, since a star would also assume every other role with that
		// prefix.
		assume := []string{scope.Assume + id}
		if stem, star := strings.CutSuffix(id, "*"); star {
			assume[0] = scope.Assume + stem + "<..>"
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
		stem := "queue:" + string(verb) + "-task"
		projects := suffixesAfter(other, stem+"-in-project:")
		tasks := tasksOf(other, stem)
		if slices.Contains(projects, "*") || slices.Contains(tasks, "*") {
			continue
		}
		add(string(verb), Project, suffixesAfter(one, stem+"-in-project:"), projects)
		add(string(verb), Tasks, tasksOf(one, stem), tasks)
	}
	for _, action := range []string{"cancel", "seal"} {
		stem := "queue:" + action + "-task-group:"
		add(action, Groups, suffixesAfter(one, stem), suffixesAfter(other, stem))
	}
	add("trigger", Hook, suffixesAfter(one, model.TriggerStem), suffixesAfter(other, model.TriggerStem))
	return abilities
}

// tasksOf lists the tasks that the held scopes allow an action on, either by stem:SCHEDULER/GROUP/TASK, or by
// the legacy pair of the bare stem and assume:scheduler-id:SCHEDULER/GROUP.
func tasksOf(held scope.Set, stem string) []string {
	names := suffixesAfter(held, stem+":")
	if _, legacy := held.Holder(stem); legacy {
		for _, group := range suffixesAfter(held, "assume:scheduler-id:") {
			if !strings.HasSuffix(group, "*") {
				group += "/*"
			}
			names = append(names, group)
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(names)))
}

// suffixesAfter lists what follows a stem in the held scopes. It is a lone star if they cover everything after the stem.
func suffixesAfter(held scope.Set, stem string) []string {
	if _, all := held.Holder(stem + "*"); all {
		return []string{"*"}
	}
	return lists.Map(held.WithPrefix(stem), func(name string) string { return name[len(stem):] })
}
