package screen

import (
	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/ui/internal/text"
)

// GroupNames tells apart the tasks of several groups, which often have the same names. It is empty for a single group.
type GroupNames map[model.GroupID]string

// NamesOfGroups names the groups of a choice. Call it once they have been read.
func (b Base) NamesOfGroups(choice session.Choice) GroupNames {
	ids := choice.GroupsOf()
	if len(ids) < 2 {
		return nil
	}
	names := GroupNames{}
	for _, id := range ids {
		names[id] = b.Session.Title(session.Choice{Groups: []model.GroupID{id}})
	}
	return names
}

// After is the words to put after a task's name.
func (n GroupNames) After(task *model.Task) text.Line {
	const widest = 24
	if n[task.GroupID] == "" {
		return text.Line{}
	}
	return text.Faint(" in " + n[task.GroupID]).Cut(widest)
}
