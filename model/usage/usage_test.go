package usage

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"taskdeck/model"
)

func at(minute int) time.Time { return time.Date(2026, 1, 1, 0, minute, 0, 0, time.UTC) }

func ran(from, to int, reason model.RunReason) model.Run {
	return model.Run{Started: at(from), Resolved: at(to), ReasonCreated: reason}
}

func task(id model.TaskID, project model.ProjectID, pool string, runs ...model.Run) *model.Task {
	return &model.Task{Status: model.Status{ID: id, ProjectID: project, Pool: pool, Runs: runs}, Origin: new(model.Named(model.SignalTag, "app"))}
}

var (
	now   = at(120)
	flaky = task("flaky", "app/test", "ci/small", ran(0, 10, "scheduled"), ran(10, 20, "retry"), ran(30, 60, model.RunRerun))
	tasks = []*model.Task{
		flaky, flaky,
		task("running", "app", "ci/gpu", model.Run{Started: at(90)}),
		task("cancelled-while-pending", "app-b", "ci/small", model.Run{Resolved: at(5)}),
		task("inferred", model.NoProject, "mac/mini", ran(50, 65, "scheduled")),
	}
)

func TestRanges(t *testing.T) {
	for name, c := range map[string]struct {
		Range
		tasks, runs, minutes, rerun int
	}{
		"all":                    {Range{}, 4, 5, 95, 30},
		"cuts runs at both ends": {Range{at(5), at(55)}, 2, 4, 45, 25},
		"inside one run":         {Range{at(35), at(40)}, 1, 1, 5, 5},
		"until a run's end":      {Range{Until: at(10)}, 1, 1, 10, 0},
		"since a run's end":      {Range{Since: at(10)}, 3, 4, 85, 30},
		"between runs":           {Range{at(20), at(30)}, 0, 0, 0, 0},
		"beyond now":             {Range{at(100), at(500)}, 1, 1, 20, 0},
		"backwards":              {Range{at(40), at(35)}, 0, 0, 0, 0},
	} {
		took := time.Duration(c.minutes) * time.Minute
		want := Totals{Tasks: c.tasks, Runs: c.runs, Time: took, RerunTime: time.Duration(c.rerun) * time.Minute, Unpriced: took}
		if report := Measure(tasks, c.Range, model.Settings{}, now); report.Total() != want || report.Priced {
			t.Errorf("%s: got %+v, want %+v", name, report.Total(), want)
		}
	}
}

func TestViewsAndRates(t *testing.T) {
	report := Measure(tasks, Range{}, model.Settings{Rates: map[string]float64{"ci/*": 6, "ci/gpu": 60}}, now)
	for want, rows := range map[string][]Row{
		"app/test 50m $5, app 30m $30, ~app 15m $0, app-b 0m $0": report.Projects(),
		"ci/small 50m $5, ci/gpu 30m $30, mac/mini 15m $0":       report.Pools(),
		"app 80m $35, app/test 50m $5, app-b 0m $0, ~app 15m $0": report.Tree(),
	} {
		var got []string
		for _, row := range rows {
			got = append(got, fmt.Sprintf("%s%s %gm $%.6g", row.Project, row.Pool, row.Time.Minutes(), row.Cost))
		}
		if strings.Join(got, ", ") != want {
			t.Errorf("got %q, want %s", got, want)
		}
	}
	if total := report.Total(); !report.Priced || total.Unpriced != 15*time.Minute {
		t.Errorf("priced %v, total %+v", report.Priced, total)
	}
}

func TestOverlaps(t *testing.T) {
	whole := model.Summary{Created: at(10), Deadline: at(20), Complete: true}
	for r, want := range map[Range]bool{{}: true, {at(15), at(16)}: true, {Until: at(10)}: false, {Since: at(21)}: false} {
		if got := r.Overlaps(whole); got != want {
			t.Errorf("%v: got %v", r, got)
		}
	}
	if part := (model.Summary{Created: at(10), Deadline: at(20)}); !(Range{Since: at(21)}).Overlaps(part) {
		t.Error("the unread tasks of a group may have later deadlines")
	}
}
