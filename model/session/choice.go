package session

import (
	"cmp"
	"slices"

	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/internal/choice"
	"taskdeck/model/internal/lists"
)

// Choice is the tasks that a user means: whole Groups and single Tasks, less what the Projects and the Filter leave out.
// model/internal/choice documents its fields.
type Choice choice.Choice

// Reading makes a choice for a command that only reads. An id that names both a task and a group is taken to mean the group.
func Reading(found []feed.Found) (Choice, error) {
	var c Choice
	for _, one := range withoutRepeats(found) {
		c.add(one, one.Group != "")
	}
	return c, refuseIndefiniteLinks(found)
}

// refuseIndefiniteLinks returns an error for a link to a pool, a hook or a project, since only some of their groups can be found.
// A link to a check on GitHub counts as a link to a project.
func refuseIndefiniteLinks(found []feed.Found) error {
	for _, one := range found {
		if one.Ref.Kind == model.RefProject && one.Ref.Author == "" {
			return model.Faultf(model.BadUsage, "only GitHub knows which task that check of %s is", one.Ref).
				Advise(`On the check's page, use the link "View task in Taskcluster". Or give the link of its pull request or commit.`)
		}
		if one.Ref.IsPlace() {
			return model.Faultf(model.BadUsage, "the link to %s names no task or group, only a place where some run", one.Ref).
				Advise("taskdeck groups LINK lists its recent groups; give one of those.")
		}
	}
	return nil
}

// Changing makes a choice for a command that changes tasks. An id may name both a task and a group, as a decision task's id does.
// With groupMeant, such an id means the group. Without it, Changing returns an error if the user could well mean either.
func Changing(found []feed.Found, groupMeant bool) (Choice, error) {
	var c Choice
	for _, one := range withoutRepeats(found) {
		isBoth := one.Task != nil && one.Group != ""
		if isBoth && !one.Alone && !groupMeant && one.Task.State() != model.Completed {
			return Choice{}, model.Faultf(model.BadUsage, "%s is both a task (%s, %s) and a group with other tasks",
				one.Group, model.Abridge(one.Task.Name), one.Task.State()).Advise("Add --task or --group to say which.")
		}
		// A running task may be about to add tasks to its group, so its id means the group even while the task is alone there.
		meansTask := isBoth && one.Alone && !groupMeant && one.Task.State() != model.Running
		c.add(one, one.Group != "" && !meansTask)
	}
	return c, cmp.Or(refuseIndefiniteLinks(found), refuseAmbiguousGitNames(found))
}

// refuseAmbiguousGitNames refuses a git name, such as a commit, that has several groups: say, one for a branch and one for a pull request.
func refuseAmbiguousGitNames(found []feed.Found) error {
	for _, one := range found {
		if one.Ref.Kind != model.RefGit {
			continue
		}
		if groups := feed.GroupIDs(lists.Matching(found, func(other feed.Found) bool { return other.Ref == one.Ref })); len(groups) > 1 {
			return model.Faultf(model.BadUsage, "%s has %s: %s", one.Ref, model.Count(len(groups), "group"), model.Join(groups, ", ")).
				Advise("Give the ids of those that you mean. taskdeck groups %s describes them.", one.Ref)
		}
	}
	return nil
}

// withoutRepeats drops repeated references, so that a task whose id is given twice still counts as a single task.
func withoutRepeats(found []feed.Found) []feed.Found {
	type key struct {
		id    string
		group model.GroupID
	}
	return lists.DistinctBy(found, func(one feed.Found) key { return key{one.Ref.ID, one.Group} })
}

func (c *Choice) add(one feed.Found, asGroup bool) {
	switch {
	case !asGroup:
		c.Tasks = append(c.Tasks, one.Task)
	case !slices.Contains(c.Groups, one.Group):
		c.Groups = append(c.Groups, one.Group)
	}
}

// InGroup is the part of a choice that is in one group.
func (c Choice) InGroup(id model.GroupID) Choice {
	c.Groups = lists.Matching(c.Groups, func(other model.GroupID) bool { return other == id })
	c.Tasks = lists.Matching(c.Tasks, func(task *model.Task) bool { return task.GroupID == id })
	return c
}
