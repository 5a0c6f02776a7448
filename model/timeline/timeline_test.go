package timeline_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"taskdeck/model"
	"taskdeck/model/timeline"
)

var start = time.Date(2026, 3, 1, 10, 0, 0, 0, time.UTC)

func at(minute int) time.Time { return start.Add(time.Duration(minute) * time.Minute) }

func ran(scheduled, started, resolved int) model.Run {
	return model.Run{State: model.Completed, Scheduled: at(scheduled), Started: at(started), Resolved: at(resolved)}
}

func task(name string, dependencies []model.TaskID, runs ...model.Run) *model.Task {
	return &model.Task{Status: model.Status{ID: model.TaskID(name), Runs: runs}, Name: name, Created: start, Dependencies: dependencies}
}

func after(ids ...model.TaskID) []model.TaskID { return ids }

func TestTheCriticalPath(t *testing.T) {
	image := task("image", nil, ran(-10, -5, 20))
	image.Created = at(-10)
	elsewhere := map[model.TaskID]*model.Task{"image": image, "cached": task("cached", nil, ran(-900, -900, -800))}
	read := func(ids []model.TaskID) (tasks []*model.Task, _ error) {
		for _, id := range ids {
			if elsewhere[id] != nil {
				tasks = append(tasks, elsewhere[id])
			}
		}
		return tasks, nil
	}
	build := task("build", after("cached", "gone"), ran(0, 2, 10))
	unrelated := task("unrelated", nil, ran(-500, -500, -400))
	unrelated.GroupID = "older"
	expired := model.Run{State: model.Exception, ReasonCreated: "exception", Scheduled: at(90), Resolved: at(90)}
	for name, c := range map[string]struct {
		tasks []*model.Task
		want  string
	}{
		"the last dependency to end": {[]*model.Task{build, task("lint", nil, ran(0, 0, 4)), task("test", after("lint", "build"), ran(10, 40, 45))}, "build 2+8 test 30+5 "},
		"through another group":      {[]*model.Task{build, task("test", after("build", "image"), ran(20, 21, 30))}, "image 5+25 test 1+9 "},
		"a rerun":                    {[]*model.Task{build, task("test", after("build"), ran(10, 11, 15), ran(50, 52, 56))}, "build 2+8 test 38+8 "},
		"a rerun beside a long wait": {[]*model.Task{
			build, task("flaky", nil, ran(1, 1, 5), model.Run{State: model.Pending, Scheduled: at(99)}), task("test", after("build"), model.Run{State: model.Pending, Scheduled: at(10)}),
		}, "build 2+8 test 90+0 "},
		"a dependency rerun later":      {[]*model.Task{task("build", nil, ran(0, 0, 10), ran(20, 20, 30)), task("test", after("build"), ran(10, 10, 40))}, "build 0+10 test 0+30 "},
		"a blocked task that expired":   {[]*model.Task{build, task("test", after("build"), expired)}, "build 2+8 "},
		"a pending task":                {[]*model.Task{build, task("test", after("build"), model.Run{State: model.Pending, Scheduled: at(10)})}, "build 2+8 test 90+0 "},
		"a gate that depends on itself": {[]*model.Task{build, task("ship", after("ship", "build"), ran(60, 60, 61))}, "build 2+8 ship 50+1 "},
		"beside an older group":         {[]*model.Task{unrelated, build}, "build 2+8 "},
		"nothing scheduled":             {[]*model.Task{task("test", nil)}, ""},
	} {
		made, err := timeline.Of(c.tasks, read, at(100))
		if err != nil {
			t.Fatal(err)
		}
		got, sum := "", time.Duration(0)
		for _, step := range made.CriticalPath {
			got += fmt.Sprintf("%s %v+%v ", step.Task.Name, step.Wait().Minutes(), step.Run.Minutes())
			sum += step.Wait() + step.Run
		}
		if got != c.want || sum != made.End.Sub(made.Start) {
			t.Errorf("%s: got %q, which is %v of %v; want %q", name, got, sum, made.End.Sub(made.Start), c.want)
		}
	}
}

func TestRunningAtOnce(t *testing.T) {
	made, err := timeline.Of([]*model.Task{task("a", nil, ran(0, 0, 25)), task("b", nil, ran(0, 11, 15)), task("c", nil, ran(0, 15, 19)), task("d", nil, ran(0, 45, 50))}, nil, at(100))
	if got := made.RunningAtOnce(5); err != nil || !slices.Equal(got, []int{1, 2, 1, 0, 1}) {
		t.Errorf("got %v, %v", got, err)
	}
}
