package history

import (
	"slices"

	"taskdeck/model/internal/lists"

	"taskdeck/model"
	"taskdeck/model/feed"
)

// tasksByName has a group's tasks that have some wanted names, and can tell which of them are copies of each other.
type tasksByName struct {
	byName map[string][]*model.Task
	copies *model.Copies
}

func tasksNamed(group *feed.Group, wanted func(name string) bool) tasksByName {
	// The graph gets only the tasks that model.Copies needs, since the group may be very large.
	graph := model.NewGraph(0)
	named := map[string][]*model.Task{}
	for _, tasks := range [][]*model.Task{group.Tasks, group.CopiesElsewhere} {
		for _, task := range tasks {
			if wanted(task.Name) {
				named[task.Name] = append(named[task.Name], task)
			}
			if wanted(task.Name) || task.Action != nil {
				graph.Add(task)
			}
		}
	}
	return tasksByName{named, model.NewCopies(graph)}
}

// copiesOf returns the other tasks that do the same work.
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
