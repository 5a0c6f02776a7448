// Package choice turns what a user has chosen into tasks, and puts them in order. To list a group is to read all its pages from the
// queue. To pick is to select the chosen tasks from what has been read.
package choice

import (
	"cmp"
	"slices"
	"strings"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/filter"
	"taskdeck/model/internal/lists"
)

// Choice is the tasks that a user means: whole groups and single tasks, less what the projects and the filter leave out.
type Choice struct {
	Groups []model.GroupID
	Tasks  []*model.Task
	// Marked is true if the user selected Tasks in one of the UI's lists, and did not give their ids.
	Marked   bool
	Projects model.ProjectFilter
	Filter   filter.Filter
	// Route, if set, overrides the choice between the queue and the group's hooks.
	Route action.Route

	// groupsInferredInProjects are the groups whose tasks without a projectId count as being in Projects,
	// even if tasks that arrive later suggest another project for the group.
	groupsInferredInProjects map[model.GroupID]bool
}

// WithInferredProjects returns a choice that agrees with an earlier plan about tasks without a projectId, whose project has to be inferred.
// If steps include such a task, all such tasks in its group count as being in Projects.
func (c Choice) WithInferredProjects(steps []*action.Step) Choice {
	c.groupsInferredInProjects = map[model.GroupID]bool{}
	for _, step := range steps {
		if step.Task.ProjectID == model.NoProject {
			c.groupsInferredInProjects[step.Task.GroupID] = true
		}
	}
	return c
}

// Named reports whether the user singled out one task, by marking only it or by giving only its id and no filter.
// A plan has fewer reasons to skip such a task.
func (c Choice) Named() bool {
	return len(c.Groups) == 0 && len(c.Tasks) == 1 && (c.Marked || c.Filter.Empty())
}

// GroupsOf lists the chosen groups, and those of the chosen tasks.
func (c Choice) GroupsOf() []model.GroupID {
	ids := slices.Clone(c.Groups)
	for _, task := range c.Tasks {
		if !slices.Contains(ids, task.GroupID) {
			ids = append(ids, task.GroupID)
		}
	}
	return ids
}

// TasksOf returns the task of each target.
func TasksOf(targets []action.Target) []*model.Task {
	return lists.Map(targets, func(target action.Target) *model.Task { return target.Task })
}

// Chosen is the tasks that a choice selects.
type Chosen struct {
	// Targets has each task once. Pick sorts them ByAttention, and PickUnsorted does not.
	Targets []action.Target
	// Hidden counts the tasks that the projects left out.
	Hidden int
	// Unmatched are the tasks that the filter left out.
	Unmatched []model.TaskID
}

// ByAttention orders tasks by how much attention they need: failures first, and by name within a state.
func ByAttention(a, b *model.Task) int {
	return cmp.Or(cmp.Compare(a.Urgency(), b.Urgency()), model.CompareNames(a.Name, b.Name), cmp.Compare(a.ID, b.ID))
}

// AttentionOrder returns the targets' indexes, sorted ByAttention. It sorts small keys, as following each task's pointer in every
// comparison would take most of a large plan's time.
func AttentionOrder(targets []action.Target) []int32 {
	type key struct {
		name           string
		urgency, index int32
	}
	keys := make([]key, len(targets))
	// The sort reads each name many times, so the names are copied next to each other.
	names := strings.Join(lists.Map(targets, func(target action.Target) string { return target.Task.Name }), "")
	for i, target := range targets {
		name := names[:len(target.Task.Name)]
		names = names[len(name):]
		keys[i] = key{name, int32(target.Task.Urgency()), int32(i)}
	}
	slices.SortFunc(keys, func(a, b key) int {
		if a.urgency != b.urgency {
			return int(a.urgency - b.urgency)
		}
		if order := model.CompareNames(a.name, b.name); order != 0 {
			return order
		}
		return ByAttention(targets[a.index].Task, targets[b.index].Task)
	})
	return lists.Map(keys, func(k key) int32 { return k.index })
}

// Reorder returns the items in the order that AttentionOrder gave.
func Reorder[T any](items []T, order []int32) []T {
	return lists.Map(order, func(index int32) T { return items[index] })
}
