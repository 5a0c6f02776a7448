package roster

import (
	"cmp"
	"fmt"
	"slices"
	"testing"
	"time"

	"taskdeck/ui/internal/lists"

	"pgregory.net/rapid"

	"taskdeck/model"
	"taskdeck/model/filter"
)

var start = time.Date(2026, 1, 9, 0, 0, 0, 0, time.UTC)

func always() bool { return true }

func parse(t interface{ Fatal(...any) }, text string) filter.Filter {
	f, err := filter.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func task(id, name string, state model.State) *model.Task {
	return &model.Task{Status: model.Status{ID: model.TaskID(id), Runs: []model.Run{{State: state}}}, Name: name}
}

func drawTask(t *rapid.T, id model.TaskID, name string) *model.Task {
	drawn := &model.Task{Name: name}
	drawn.ID, drawn.ProjectID = id, rapid.SampledFrom([]model.ProjectID{"app", "app/x", "lib"}).Draw(t, "project")
	drawn.Deadline = start.Add(time.Duration(rapid.IntRange(0, 3).Draw(t, "deadline")) * time.Hour)
	for range rapid.IntRange(0, 2).Draw(t, "runs") {
		run := model.Run{State: model.State(rapid.IntRange(1, 5).Draw(t, "state"))}
		if run.State != model.Pending {
			run.Started = start.Add(-time.Duration(rapid.IntRange(0, 9).Draw(t, "started")) * time.Minute)
		}
		if run.State.Resolved() {
			run.Resolved = start
		}
		drawn.Runs = append(drawn.Runs, run)
	}
	return drawn
}

// plainly says what each order means.
func plainly(order Order, now time.Time) func(a, b *model.Task) int {
	return func(a, b *model.Task) int {
		return cmp.Or(map[string]int{
			"failures first": cmp.Compare(a.State().Urgency(), b.State().Urgency()),
			"by project":     cmp.Compare(a.ProjectID, b.ProjectID),
			"longest first":  cmp.Compare(b.LastRun().Duration(now), a.LastRun().Duration(now)),
			"most runs":      cmp.Compare(len(b.Runs), len(a.Runs)),
			"by deadline":    a.Deadline.Compare(b.Deadline),
		}[order.String()], model.CompareNames(a.Name, b.Name), cmp.Compare(a.ID, b.ID))
	}
}

func TestAnyHistoryGivesWhatStartingOverWould(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var (
			r        Roster
			tasks    []*model.Task
			order    Order
			f        filter.Filter
			projects model.ProjectFilter
			made     int
		)
		now, marks := start, map[model.TaskID]bool{}
		update := func(next []*model.Task) {
			tasks, now = next, now.Add(time.Minute)
			r.Update(tasks, now)
		}
		someTask := func(t *rapid.T) int {
			if len(tasks) == 0 {
				t.Skip()
			}
			return rapid.IntRange(0, len(tasks)-1).Draw(t, "task")
		}
		t.Repeat(map[string]func(*rapid.T){
			"page": func(t *rapid.T) {
				next := slices.Clone(tasks)
				for range rapid.IntRange(0, 40).Draw(t, "count") {
					made++
					next = append(next, drawTask(t, model.TaskID(fmt.Sprint(made)), fmt.Sprint("test-linux-", made*7%23)))
				}
				update(next)
			},
			"change": func(t *rapid.T) {
				next, i := slices.Clone(tasks), someTask(t)
				next[i] = drawTask(t, next[i].ID, next[i].Name)
				if rapid.Bool().Draw(t, "in place") {
					next[i].ProjectID = tasks[i].ProjectID
				}
				update(next)
			},
			"expire":  func(t *rapid.T) { i := someTask(t); update(slices.Delete(slices.Clone(tasks), i, i+1)) },
			"shuffle": func(t *rapid.T) { update(rapid.Permutation(tasks).Draw(t, "tasks")) },
			"sort":    func(*rapid.T) { order = order.Next(); r.SetOrder(order, now) },
			"filter": func(t *rapid.T) {
				f = parse(t, rapid.SampledFrom([]string{"", "-1", "state:failed", "!runs:1"}).Draw(t, "filter"))
				r.SetFilter(f)
			},
			"projects": func(t *rapid.T) {
				projects = rapid.SampledFrom([]model.ProjectFilter{nil, {"app"}}).Draw(t, "projects")
				r.SetProjects(projects)
			},
			"mark": func(t *rapid.T) {
				id := tasks[someTask(t)].ID
				marks[id] = !marks[id]
				r.SetMark(r.Find(id), marks[id])
			},
			"one turn": func(*rapid.T) { r.Advance(filter.Env{}, func() bool { return false }) },
			"check": func(t *rapid.T) {
				r.Advance(filter.Env{}, always)
				all := slices.DeleteFunc(slices.Clone(tasks), func(task *model.Task) bool { return !projects.Has(task) })
				slices.SortFunc(all, plainly(order, now))
				shown := slices.DeleteFunc(slices.Clone(all), func(task *model.Task) bool { return !f.Matches(task, filter.Env{}) })
				if !slices.EqualFunc(r.Shown(), shown, func(row *Row, task *model.Task) bool { return row.Task == task }) {
					t.Fatalf("wrong rows, %s", order)
				}
				if r.Counts() != model.CountStates(all) || r.Outside() != len(tasks)-len(all) {
					t.Fatalf("wrong counts %v, with %d outside", r.Counts(), r.Outside())
				}
				unmarked := func(task *model.Task) bool { return !marks[task.ID] }
				all, shown = slices.DeleteFunc(all, unmarked), slices.DeleteFunc(shown, unmarked)
				if inAll, inShown := r.CountMarks(); !slices.Equal(markedTasks(&r), all) || inAll != len(all) || inShown != len(shown) {
					t.Fatalf("%d marks, %d shown; want %d and %d", inAll, inShown, len(all), len(shown))
				}
			},
		})
	})
}

func TestAnUpdateJudgesOnlyWhatChanged(t *testing.T) {
	var r Roster
	var tested []model.TaskID
	env := filter.Env{Can: func(_ model.Verb, task *model.Task) bool { tested = append(tested, task.ID); return true }}
	a, b := task("A", "a", model.Failed), task("B", "b", model.Running)
	r.SetFilter(parse(t, "can:rerun"))
	r.Update([]*model.Task{a, b}, start)
	r.Advance(env, always)
	r.Update([]*model.Task{a, task("B", "b", model.Failed), task("C", "c", model.Failed)}, start)
	r.Advance(env, always)
	if want := []model.TaskID{"A", "B", "B", "C"}; !slices.Equal(tested, want) {
		t.Errorf("tested %v, want %v", tested, want)
	}
}

func TestARuleTakesBackOnlyItsOwnMarks(t *testing.T) {
	var r Roster
	rule := parse(t, "state:failed")
	r.MarkOnArrival([]*model.Task{task("A", "chosen", model.Completed)})
	r.Update([]*model.Task{task("A", "chosen", model.Completed), task("B", "mended", model.Failed)}, start)
	r.MarkSoFar(rule, filter.Env{}, 0)
	if marks, _ := r.CountMarks(); marks != 2 {
		t.Errorf("%d marks before the group is whole, want 2", marks)
	}
	fresh := []*model.Task{task("C", "broken", model.Failed), task("B", "mended", model.Completed), task("A", "chosen", model.Completed)}
	r.Update(fresh, start)
	r.MarkFinally(rule, filter.Env{})
	if got := markedTasks(&r); !slices.Equal(got, []*model.Task{fresh[0], fresh[2]}) {
		t.Errorf("marked %v", got)
	}
}

func markedTasks(r *Roster) []*model.Task {
	return lists.Map(r.Marked(), func(row *Row) *model.Task { return row.Task })
}
