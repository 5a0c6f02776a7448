package action

import "taskdeck/model"

// Unsent is what a group cancel would leave, judged from the plan alone.
func (p *Plan) Unsent() *Sweep {
	sweep := &Sweep{}
	for _, step := range p.Steps {
		task := step.Task
		if step.Outcome != Planned && !task.State().Resolved() {
			sweep.Survivors = append(sweep.Survivors, task.ID)
		}
	}
	groups := groupsOf(p.Steps)
	for task := range p.Graph.All {
		if groups[task.GroupID] && task.MakesTasks() {
			sweep.MayGrow = sweep.MayGrow || !task.State().Resolved() || task.Canceled() && task.LastRun().TakenUntil.After(p.Now)
		}
	}
	return sweep
}

func groupsOf(steps []*Step) map[model.GroupID]bool {
	groups := map[model.GroupID]bool{}
	for _, step := range steps {
		groups[step.Task.GroupID] = true
	}
	return groups
}
