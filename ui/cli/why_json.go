package cli

import (
	"taskdeck/model"
	"taskdeck/model/triage"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
)

type jsonWhy struct {
	Green    bool                     `json:"green"`
	Counts   map[triage.Diagnosis]int `json:"diagnoses"`
	Causes   []jsonCause              `json:"causes"`
	Tasks    []jsonFinding            `json:"tasks"`
	Patterns []jsonPattern            `json:"patterns"`
}

type jsonCause struct {
	ID         model.TaskID    `json:"taskId"`
	GroupID    model.GroupID   `json:"taskGroupId"`
	Name       string          `json:"name"`
	Blocks     int             `json:"blocks"`
	Error      string          `json:"error"`
	LogProblem string          `json:"logProblem,omitempty"`
	Reason     model.RunReason `json:"reasonResolved"`
	Evidence   jsonEvidence    `json:"evidence"`
}

type jsonEvidence struct {
	Intermittent   bool   `json:"intermittent"`
	Infrastructure bool   `json:"infrastructure"`
	Runs           int    `json:"runs"`
	Passes         int    `json:"passes"`
	Copies         int    `json:"copies"`
	CopiesPassed   int    `json:"copiesPassed"`
	Groups         int    `json:"otherGroups"`
	Failed         int    `json:"failedIn"`
	Recovered      int    `json:"recoveredIn"`
	Summary        string `json:"summary"`
}

type jsonFinding struct {
	ID        model.TaskID     `json:"taskId"`
	GroupID   model.GroupID    `json:"taskGroupId"`
	Name      string           `json:"name"`
	State     string           `json:"state"`
	Diagnosis triage.Diagnosis `json:"diagnosis"`
	Detail    string           `json:"detail"`
	Upstream  []model.TaskID   `json:"upstream"`
	Root      model.TaskID     `json:"leadsTo"`
	Action    model.Verb       `json:"action,omitempty"`
	Warning   string           `json:"warning,omitempty"`
	Backlog   *int             `json:"backlog,omitempty"`
}

type jsonPattern struct {
	Trait  triage.Trait   `json:"by"`
	Value  string         `json:"value"`
	Tasks  []model.TaskID `json:"taskIds"`
	Sample []model.TaskID `json:"sample,omitempty"`
}

func whyJSON(t present.Triage) jsonWhy {
	out := jsonWhy{Green: t.Green(), Counts: t.Counts(), Causes: []jsonCause{}, Tasks: []jsonFinding{}, Patterns: []jsonPattern{}}
	for _, f := range t.Causes {
		task := f.Task
		cause := jsonCause{ID: task.ID, GroupID: task.GroupID, Name: task.Name, Blocks: f.Blocks, Error: t.ErrorOf(task), Reason: task.LastRun().ReasonResolved}
		if problem := t.LogProblem(task); problem != nil {
			cause.LogProblem = problem.Error()
		}
		e := t.History.Weigh(task)
		cause.Evidence = jsonEvidence{e.Intermittent(), e.Infrastructure, e.Runs, e.Passes, e.Copies, e.CopiesPassed, e.Groups, e.Failed, e.Recovered, present.Evidence(e)}
		out.Causes = append(out.Causes, cause)
	}
	for _, f := range t.Findings {
		task := f.Task
		upstream := lists.Map(f.Upstream, func(up *triage.Finding) model.TaskID { return up.Task.ID })
		finding := jsonFinding{
			ID: task.ID, GroupID: task.GroupID, Name: task.Name, State: task.State().String(),
			Diagnosis: f.Diagnosis, Detail: t.Explain(f), Upstream: upstream, Root: f.Root().Task.ID, Warning: t.Caution(f),
		}
		finding.Action, _ = f.Remedy(t.Now)
		if backlog, known := t.Backlogs[task.Pool]; known && task.State() == model.Pending {
			finding.Backlog = &backlog
		}
		out.Tasks = append(out.Tasks, finding)
	}
	for _, p := range t.Patterns(t.ErrorOf) {
		pattern := jsonPattern{Trait: p.Trait, Value: p.Value, Tasks: taskIDs(p.Tasks)}
		if p.Mass() {
			pattern.Sample = taskIDs(p.Sample())
		}
		out.Patterns = append(out.Patterns, pattern)
	}
	return out
}
