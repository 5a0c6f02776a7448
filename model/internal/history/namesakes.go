package history

import (
	"slices"

	"taskdeck/model/internal/lists"

	"taskdeck/model"
	"taskdeck/model/feed"
)

// namesakes are the tasks of a listed group that have some names, with what tells copies from other work.
type namesakes struct {
	byName map[string][]*model.Task
	copies *model.Copies
}

func namesakesIn(group *feed.Group, wanted func(name string) bool) namesakes {
	// The graph has only what the rule of the same work looks at, since the group may be very large.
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
	return namesakes{named, model.NewCopies(graph)}
}

// copiesOf returns the other tasks that do the same work.
func (n namesakes) copiesOf(task *model.Task) []*model.Task {
	return lists.Matching(n.byName[task.Name], func(other *model.Task) bool { return n.copies.SameWork(task, other) })
}

// unchanged returns the oldest task of a name, and its unchanged copies. Action tasks share their names
// whatever they were asked to do, so they are left out.
func (n namesakes) unchanged(name string) []*model.Task {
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
