package history

import (
	"slices"

	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/internal/lists"
)

// tasksByName has a group's tasks that have some wanted names, and can tell which of them are copies of each other.
type tasksByName struct {
	byName map[string][]*model.Task
	copies *model.Copies
}

func tasksNamed(group *feed.Group, wanted func(name string) bool) tasksByName {
	// The graph gets only the tasks that model.Copies needs, since the group may be very large.
	isNeeded := func(task *model.Task) bool { return wanted(task.Name) || task.Action != nil }
	needed := append(lists.Matching(group.Tasks, isNeeded), lists.Matching(group.CopiesElsewhere, isNeeded)...)
	graph := model.NewGraph(len(needed))
	graph.Add(needed...)
	return tasksByName{byName(lists.Matching(needed, func(task *model.Task) bool { return wanted(task.Name) })), model.NewCopies(graph)}
}

// copiesOf returns the other tasks that are unedited copies of the task, or of which it is one.
func (n tasksByName) copiesOf(task *model.Task) []*model.Task {
	return lists.Matching(n.byName[task.Name], func(other *model.Task) bool { return n.copies.SameWork(task, other) })
}

// originalAndCopies returns the oldest task with a name, and its unedited copies. It returns nothing for action tasks, which have the same
// name whatever they were asked to do.
func (n tasksByName) originalAndCopies(name string) []*model.Task {
	if len(n.byName[name]) == 0 {
		return nil
	}
	original := slices.MinFunc(n.byName[name], func(a, b *model.Task) int { return a.Created.Compare(b.Created) })
	if original.Action != nil {
		return nil
	}
	return append(n.copiesOf(original), original)
}

func byName(tasks []*model.Task) map[string][]*model.Task {
	named := map[string][]*model.Task{}
	for _, task := range tasks {
		named[task.Name] = append(named[task.Name], task)
	}
	return named
}
