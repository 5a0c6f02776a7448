// Package timeline says where the time of a group went: which chain of tasks decided its length, and how long each of them waited and ran.
package timeline

import (
	"cmp"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
)

// Timeline shows when some tasks waited and ran.
type Timeline struct {
	// Tasks are those that were pending or ran after Start, in the order in which they were first scheduled.
	Tasks []*model.Task
	// Start is the earliest creation time in the groups that the critical path passes through. End is when the last run ended.
	Start, End time.Time
	// Live is true if a run is still pending or running. End is then the present.
	Live bool
	// CriticalPath is the chain of dependencies that leads to the run that ended last. Its steps cover the time from Start to End without gaps.
	CriticalPath []Step
}

// Step is a task on the critical path. It lasts from the end of the step before it to the end of its own run.
type Step struct {
	Task     *model.Task
	From, To time.Time
	// Run is the time spent on a worker, including earlier runs. Pending is the time spent waiting for a worker.
	Run, Pending time.Duration
}

// Wait is the step's time not spent on a worker: the time pending, and any time before the task was created, scheduled or rerun.
func (s Step) Wait() time.Duration { return s.To.Sub(s.From) - s.Run }

// ReadTasks reads the dependencies that are not among the tasks of a timeline. It leaves out those that no longer exist.
type ReadTasks func([]model.TaskID) ([]*model.Task, error)

// Of makes the timeline of some tasks. The critical path may lead through other tasks, which are fetched with read.
func Of(tasks []*model.Task, read ReadTasks, now time.Time) (*Timeline, error) {
	t := &Timeline{Tasks: lists.Matching(tasks, func(task *model.Task) bool { return slices.ContainsFunc(task.Runs, wasScheduled) })}
	if len(t.Tasks) == 0 {
		return t, nil
	}
	slices.SortStableFunc(t.Tasks, func(a, b *model.Task) int {
		return cmp.Or(a.Runs[0].Scheduled.Compare(b.Runs[0].Scheduled), model.CompareNames(a.Name, b.Name))
	})
	t.Live = slices.ContainsFunc(t.Tasks, func(task *model.Task) bool { return task.State().Active() })
	var last taskRun
	for _, task := range t.Tasks {
		for _, run := range task.Runs {
			// All unresolved runs count as ending now. Of those, the run that was scheduled first is taken, and not a rerun that has just begun.
			endsLater := cmp.Or(endOf(run, now).Compare(last.end), last.run.Scheduled.Compare(run.Scheduled)) > 0
			if wasScheduled(run) && (last.task == nil || endsLater) {
				last = taskRun{task, run, endOf(run, now)}
			}
		}
	}
	t.End = last.end
	byID := lists.Index(tasks, func(task *model.Task) model.TaskID { return task.ID })
	path := pathFinder{known: byID, read: read, start: earliestTime(tasks)}
	chain, err := path.leadingTo(last)
	if err != nil {
		return nil, err
	}
	// Only the groups on the critical path count for Start. An unrelated older group would look like a long wait.
	onPath := lists.Index(chain, func(link taskRun) model.GroupID { return link.task.GroupID })
	t.Start = earliestTime(append(lists.Matching(tasks, func(task *model.Task) bool { return onPath[task.GroupID].task != nil }), chain[0].task))
	t.Tasks = lists.Without(t.Tasks, func(task *model.Task) bool { return endOf(task.LastRun(), now).Before(t.Start) })
	from := t.Start
	for _, link := range chain {
		t.CriticalPath = append(t.CriticalPath, stepOf(link.task, from, link.end, now))
		from = link.end
	}
	return t, nil
}

// earliestTime returns the earliest moment at which any task was created or scheduled. Scheduled can come first, as a task's author sets Created.
func earliestTime(tasks []*model.Task) time.Time {
	first := tasks[0].Created
	for _, task := range tasks {
		if task.Created.Before(first) {
			first = task.Created
		}
		if len(task.Runs) > 0 && wasScheduled(task.Runs[0]) && task.Runs[0].Scheduled.Before(first) {
			first = task.Runs[0].Scheduled
		}
	}
	return first
}

// wasScheduled is false for the run that the queue adds to an unscheduled task when it is cancelled or reaches its deadline.
func wasScheduled(run model.Run) bool {
	return run.ReasonCreated != "exception" && !run.Scheduled.IsZero()
}

func endOf(run model.Run, now time.Time) time.Time { return cmp.Or(run.Resolved, now) }

// Spans returns the times that divide a run: it was pending from scheduled to started, and ran from started to ended. All three are the
// same for a run that was never scheduled.
func Spans(run model.Run, now time.Time) (scheduled, started, ended time.Time) {
	ended = endOf(run, now)
	if !wasScheduled(run) {
		return ended, ended, ended
	}
	return run.Scheduled, cmp.Or(run.Started, ended), ended
}

// stepOf adds up how long a task was pending and running between from and to.
func stepOf(task *model.Task, from, to, now time.Time) Step {
	overlap := func(begin, end time.Time) time.Duration {
		return max(0, min(end.Sub(from), to.Sub(from))-max(begin.Sub(from), 0))
	}
	step := Step{Task: task, From: from, To: to}
	for _, run := range task.Runs {
		scheduled, started, ended := Spans(run, now)
		step.Pending += overlap(scheduled, started)
		step.Run += overlap(started, ended)
	}
	return step
}

// RunningAtOnce cuts the time from Start to End into equal parts, such as the columns of a chart, and gives the most tasks that ran at once in each.
func (t *Timeline) RunningAtOnce(parts int) []int {
	type change struct {
		at time.Time
		by int // 1 when a run starts, and -1 when it ends
	}
	var changes []change
	for _, task := range t.Tasks {
		for _, run := range task.Runs {
			if _, started, ended := Spans(run, t.End); ended.After(started) {
				changes = append(changes, change{started, 1}, change{ended, -1})
			}
		}
	}
	// At equal times, an end is sorted before a start, so that the two runs do not count as running at once.
	slices.SortFunc(changes, func(a, b change) int { return cmp.Or(a.at.Compare(b.at), a.by-b.by) })
	most := make([]int, parts)
	running, part := 0, 0
	for _, c := range changes {
		for ; part < t.PartOf(c.at, parts); part++ {
			most[part+1] = running
		}
		running += c.by
		most[part] = max(most[part], running)
	}
	return most
}

// PartOf cuts the timeline into equal parts, and says in which of them a moment lies.
func (t *Timeline) PartOf(moment time.Time, parts int) int {
	if !t.End.After(t.Start) {
		return 0
	}
	return min(parts-1, max(0, int(float64(parts)*moment.Sub(t.Start).Seconds()/t.End.Sub(t.Start).Seconds())))
}

// taskRun is one run of a task, and when it ended. For an unresolved run, end is the present.
type taskRun struct {
	task *model.Task
	run  model.Run
	end  time.Time
}

// pathFinder walks from a run back through the dependencies that it waited for.
type pathFinder struct {
	known map[model.TaskID]*model.Task
	read  ReadTasks
	// start is the earliestTime of all the tasks given to Of. A dependency that ended before then delayed nothing.
	start time.Time
}

// leadingTo returns the chain of runs that ends with the given run, earliest first.
func (p pathFinder) leadingTo(last taskRun) ([]taskRun, error) {
	var chain []taskRun
	visited := map[model.TaskID]bool{}
	for link := last; link.task != nil; {
		chain = append(chain, link)
		visited[link.task.ID] = true
		dependencies := lists.Without(link.task.Dependencies, func(id model.TaskID) bool { return visited[id] })
		if err := p.readUnknown(dependencies); err != nil {
			return nil, err
		}
		link = p.lastToEnd(dependencies, link)
	}
	slices.Reverse(chain)
	return chain, nil
}

func (p pathFinder) readUnknown(ids []model.TaskID) error {
	unknown := lists.Matching(ids, func(id model.TaskID) bool { return p.known[id] == nil })
	if len(unknown) == 0 {
		return nil
	}
	tasks, err := p.read(unknown)
	for _, task := range tasks {
		p.known[task.ID] = task
	}
	return err
}

// lastToEnd finds what the dependent waited for longest: the last run of any dependency to end before the dependent started.
// If no such run ended after p.start, last.task is nil.
func (p pathFinder) lastToEnd(dependencies []model.TaskID, dependent taskRun) (last taskRun) {
	_, began, _ := Spans(dependent.run, dependent.end)
	last.end = p.start
	for _, id := range dependencies {
		task := p.known[id]
		if task == nil {
			continue
		}
		for _, run := range task.Runs {
			if wasScheduled(run) && run.Resolved.After(last.end) && !run.Resolved.After(began) {
				last = taskRun{task, run, run.Resolved}
			}
		}
	}
	return last
}
