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
	Verdict    model.Verdict   `json:"verdict"`
	Since      string          `json:"since,omitempty"`
	LastPassed string          `json:"lastPassed,omitempty"`
	Next       string          `json:"next"`
	RestsOn    []jsonWitness   `json:"restsOn"`
	Evidence   jsonEvidence    `json:"evidence"`
}

type jsonWitness struct {
	ID       model.TaskID  `json:"taskId"`
	Run      int           `json:"runId"`
	GroupID  model.GroupID `json:"taskGroupId"`
	Revision string        `json:"revision"`
	State    string        `json:"state"`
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
	out := jsonWhy{Green: t.Green(), Counts: t.Counts(), Tasks: []jsonFinding{}, Patterns: []jsonPattern{}}
	out.Causes = lists.Map(t.Causes, func(f *triage.Finding) jsonCause { return causeJSON(t, f) })
	for _, f := range t.Findings {
		task := f.Task
		upstream := lists.Map(f.Upstream, func(up *triage.Finding) model.TaskID { return up.Task.ID })
		finding := jsonFinding{
			ID: task.ID, GroupID: task.GroupID, Name: task.Name, State: task.State().String(),
			Diagnosis: f.Diagnosis, Detail: t.Explain(f), Upstream: upstream, Root: f.Root().Task.ID, Warning: t.Caution(f),
		}
		finding.Action, _ = t.Remedy(f)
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

func causeJSON(t present.Triage, f *triage.Finding) jsonCause {
	task := f.Task
	judgment, known := t.VerdictOf(task)
	if !known {
		// A cancelled task is a cause if it blocks others, but it has not failed.
		judgment = triage.Judgment{Verdict: model.VerdictUnknown, Because: present.Capitalize(t.Explain(f)), Evidence: triage.History{}.Weigh(task)}
	}
	e, infrastructure := judgment.Evidence, judgment.Verdict == model.VerdictInfrastructure
	cause := jsonCause{
		ID: task.ID, GroupID: task.GroupID, Name: task.Name, Blocks: f.Blocks, Error: t.ErrorOf(task), Reason: task.LastRun().ReasonResolved,
		LogProblem: messageOf(t.LogProblem(task)), Verdict: judgment.Verdict, Since: judgment.Since, LastPassed: judgment.LastPassed,
		RestsOn: lists.Map(judgment.Runs, func(w triage.Witness) jsonWitness {
			return jsonWitness{w.Task.ID, len(w.Task.Runs) - 1, w.Task.GroupID, w.Revision, w.Task.State().String()}
		}),
		Evidence: jsonEvidence{
			Intermittent: judgment.Verdict.MayPassAgain(), Infrastructure: infrastructure, Summary: judgment.Because,
			Runs: e.Runs, Passes: e.Passes, Copies: e.Copies, CopiesPassed: e.CopiesPassed, Groups: e.Groups, Failed: e.Failed, Recovered: e.Recovered,
		},
	}
	if known {
		cause.Next = t.NextStep(f)
	}
	return cause
}
