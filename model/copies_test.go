package model_test

import (
	"testing"
	"time"

	"taskdeck/model"
)

func TestPassedElsewhere(t *testing.T) {
	made := func(id model.TaskID, name string, minute int64, runs ...model.Run) *model.Task {
		return &model.Task{Status: model.Status{ID: id, GroupID: "group", Runs: runs}, Name: name, Created: time.Unix(60*minute, 0)}
	}
	passed, failed := model.Run{State: model.Completed}, model.Run{State: model.Failed}
	expired := model.Run{State: model.Exception, ReasonResolved: model.RunDeadlineExceeded}
	dependent := func(requires model.Requires, runs ...model.Run) *model.Task {
		task := made("test", "test", 2, runs...)
		task.Dependencies, task.Requires = []model.TaskID{"build"}, requires
		return task
	}
	later, abroad := made("copy", "build", 3, passed), made("copy", "build", 3, passed)
	abroad.GroupID = "other"
	for name, c := range map[string]struct {
		others []*model.Task
		want   bool
	}{
		"a later copy passed":           {[]*model.Task{later}, true},
		"an earlier copy passed":        {[]*model.Task{made("copy", "build", 1, passed)}, false},
		"a later copy failed":           {[]*model.Task{made("copy", "build", 3, failed)}, false},
		"in another group":              {[]*model.Task{abroad}, false},
		"a dependent waits":             {[]*model.Task{later, dependent(model.AllCompleted)}, false},
		"a dependent takes any end":     {[]*model.Task{later, dependent(model.AllResolved)}, true},
		"a dependent expired":           {[]*model.Task{later, dependent(model.AllCompleted, expired)}, false},
		"the dependent's copy also ran": {[]*model.Task{later, dependent(model.AllCompleted, expired), made("again", "test", 3, passed)}, true},
	} {
		graph, build := model.NewGraph(0), made("build", "build", 2, failed)
		graph.Add(append(c.others, build)...)
		if got := model.NewCopies(graph).PassedElsewhere(build); got != c.want {
			t.Errorf("%s: got %t", name, got)
		}
	}
}
