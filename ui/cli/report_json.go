package cli

import (
	"encoding/json"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/journal"
	"taskdeck/model/scope"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
)

type jsonAction struct {
	Action       model.Verb             `json:"action"`
	DryRun       bool                   `json:"dryRun"`
	OperationID  *string                `json:"operationId"`
	Finished     bool                   `json:"finished"`
	State        journal.State          `json:"state,omitempty"`
	Time         time.Time              `json:"time,omitzero"`
	RootURL      model.RootURL          `json:"rootUrl"`
	ClientID     string                 `json:"clientId"`
	Note         string                 `json:"note,omitempty"`
	Parameters   action.Parameters      `json:"parameters,omitempty"`
	Priority     model.Priority         `json:"priority,omitempty"`
	Counts       map[action.Outcome]int `json:"counts"`
	Hidden       int                    `json:"hidden"`
	Tasks        []jsonStep             `json:"tasks"`
	Consequences *jsonConsequences      `json:"consequences,omitempty"`
	Survivors    []model.TaskID         `json:"survivors,omitzero"`
	MayGrow      *bool                  `json:"mayGrow,omitempty"`
	Sealed       []model.GroupID        `json:"sealed,omitzero"`
}

type jsonStep struct {
	ID          model.TaskID    `json:"taskId"`
	GroupID     model.GroupID   `json:"taskGroupId"`
	Name        string          `json:"name"`
	ProjectID   model.ProjectID `json:"projectId"`
	State       string          `json:"state"`
	Runs        int             `json:"runs"`
	Access      model.Access    `json:"access"`
	Route       action.Route    `json:"route"`
	Hook        *jsonHook       `json:"hook,omitempty"`
	Required    scope.Expr      `json:"required"`
	SatisfiedBy []string        `json:"satisfiedBy"`
	Missing     []string        `json:"missing,omitempty"`
	Nearest     string          `json:"nearest,omitempty"`
	Outcome     action.Outcome  `json:"outcome"`
	Reason      action.Reason   `json:"reason"`
	Detail      string          `json:"detail"`
	Guards      []action.Reason `json:"guards"`
	WaitsFor    []model.TaskID  `json:"waitsFor,omitempty"`
	Follows     []model.TaskID  `json:"follows,omitempty"`
	NewTaskIDs  []model.TaskID  `json:"newTaskIds,omitzero"`
	NewGroupID  model.GroupID   `json:"newTaskGroupId,omitempty"`
}

type jsonHook struct {
	Group      string          `json:"hookGroupId"`
	ID         string          `json:"hookId"`
	Action     string          `json:"action"`
	Payload    json.RawMessage `json:"payload,omitempty"`
	ActionTask model.TaskID    `json:"actionTaskId,omitempty"`
}

type jsonConsequences struct {
	Unblocks      []model.TaskID `json:"unblocks"`
	Blocks        []model.TaskID `json:"blocks"`
	Starts        []model.TaskID `json:"starts"`
	NearDeadline  []model.TaskID `json:"nearDeadline"`
	WorkerSeconds int            `json:"workerSeconds"`
	Notes         []string       `json:"notes"`
}

func reportJSON(report action.Report, root model.RootURL) jsonAction {
	out := jsonAction{Action: report.Verb, RootURL: root, Counts: action.Tally(report.Steps), Tasks: make([]jsonStep, len(report.Steps))}
	if report.ID != "" {
		out.OperationID = &report.ID
	}
	if sweep := report.Sweep; sweep != nil {
		out.Survivors, out.MayGrow = orEmpty(sweep.Survivors), &sweep.MayGrow
		out.Sealed = orEmpty(report.Sealed)
	}
	for i, step := range report.Steps {
		task := step.Task
		out.Tasks[i] = jsonStep{
			ID: task.ID, GroupID: task.GroupID, Name: task.Name, ProjectID: task.ProjectID, State: task.State().String(), Runs: len(task.Runs),
			Access: step.Access, Route: step.Route, Required: step.Required(report.Verb), Missing: step.Missing,
			SatisfiedBy: orEmpty(step.SatisfiedBy), Outcome: step.Outcome, Reason: step.Reason,
			Detail: present.Why(report.Verb, step), Guards: orEmpty(step.Guards), WaitsFor: step.Awaits,
			Follows: step.CopiedDependencies, NewGroupID: step.NewGroup,
		}
		if step.Route == action.ByHook {
			out.Tasks[i].Hook = &jsonHook{Group: step.Offered.Hook.Group, ID: step.Offered.Hook.ID, Action: step.Offered.Name, ActionTask: step.ActionTask}
		}
		if action.TraitsOf(report.Verb).MakesNewTasks {
			out.Tasks[i].NewTaskIDs = orEmpty(step.Copies[:step.Made])
		}
	}
	return out
}

// previewJSON is like reportJSON, but adds the facts that only the preview has.
func previewJSON(preview *present.Preview, report action.Report, hints present.Hints) jsonAction {
	out := reportJSON(report, preview.Identity().RootURL)
	out.ClientID = preview.Identity().ClientID
	out.Hidden = preview.Hidden
	out.Parameters, out.Priority = preview.Parameters, preview.Priority
	if preview.Resumes != nil {
		out.Note = preview.Resumes.Note
	}
	for i, step := range report.Steps {
		if step.Route == action.ByHook && step.Outcome == action.Planned {
			// Rendering cannot fail, as the plan has checked the template and the input.
			out.Tasks[i].Hook.Payload, _ = preview.Payload(step)
		}
		if step.Access == model.AccessDenied {
			out.Tasks[i].Nearest = preview.Holdings.Nearest(out.Tasks[i].Required)
		}
	}
	c := preview.Consequences()
	out.Consequences = &jsonConsequences{
		Unblocks: taskIDs(c.Unblocks), Blocks: taskIDs(c.Blocks), Starts: taskIDs(c.Starts),
		NearDeadline:  lists.Map(c.Tight, func(tight action.Tight) model.TaskID { return tight.Task.ID }),
		WorkerSeconds: int(c.WorkerTime / time.Second),
		Notes:         lists.Map(preview.Notes(hints), func(note action.Note) string { return note.Words }),
	}
	return out
}

func taskIDs(tasks []*model.Task) []model.TaskID {
	return lists.Map(tasks, func(task *model.Task) model.TaskID { return task.ID })
}
