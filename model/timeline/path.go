package timeline

import (
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
)

// taskRun is one run of a task, and when it ended.
type taskRun struct {
	task *model.Task
	run  model.Run
	end  time.Time
}

// pathFinder walks from a run back through the dependencies that it waited for.
type pathFinder struct {
	known map[model.TaskID]*model.Task
	read  ReadTasks
	// start is when the timeline's first task was created. A dependency that ended before then delayed nothing.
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

// lastToEnd returns the run of any dependency that ended last before the dependent's run began. The result's task is nil if there is no
// such run.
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
