package grant

import (
	"slices"
	"strings"

	"taskdeck/model"
	"taskdeck/model/scope"
)

// Extent is the way in which a scope names what may be acted on.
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

// Ability is an action on whatever Name, which may end in a star, stands for.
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

func expand(roles *scope.Roles, scopes ...string) scope.Set {
	if roles == nil {
		return scope.NewSet(scopes...)
	}
	return roles.Expand(scopes...)
}

// effects compares the target, and every role that may lead to it, before and after.
func effects(holder, changed Holder, before, after *scope.Roles) (all []Effect) {
	type key struct {
		Ability
		gained bool
	}
	places := map[key]int{}
	compare := func(who Target, was, is []string) {
		const everyone = scope.Assume + scope.Anonymous
		had := expand(before, append(slices.Clone(was), everyone)...)
		has := expand(after, append(slices.Clone(is), everyone)...)
		note := func(gained bool, abilities []Ability) {
			for _, ability := range abilities {
				place, ok := places[key{ability, gained}]
				if !ok {
					place = len(all)
					all = append(all, Effect{Ability: ability, Gained: gained})
					places[key{ability, gained}] = place
				}
				all[place].Who = append(all[place].Who, who)
			}
		}
		note(true, abilitiesOnlyIn(has, had))
		note(false, abilitiesOnlyIn(had, has))
	}
	if holder.Kind == Client {
		compare(holder.Target, holder.Scopes, changed.Scopes)
		return all
	}
	ids := []string{holder.ID}
	for _, role := range before.All() {
		if role.ID != holder.ID {
			ids = append(ids, role.ID)
		}
	}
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
	add("trigger", Hook, suffixesAfter(one, "hooks:trigger-hook:"), suffixesAfter(other, "hooks:trigger-hook:"))
	return abilities
}

// tasksOf lists the tasks that the held scopes allow an action on, by the current scope or by the legacy pair.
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

// suffixesAfter lists what follows a stem in the held scopes.
func suffixesAfter(held scope.Set, stem string) []string {
	if _, all := held.Holder(stem + "*"); all {
		return []string{"*"}
	}
	names := held.WithPrefix(stem)
	for i := range names {
		names[i] = names[i][len(stem):]
	}
	return names
}
