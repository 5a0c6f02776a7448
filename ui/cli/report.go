package cli

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/journal"
	"taskdeck/model/scope"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

func previewLines(preview *present.Preview, f sendFlags, width int) []text.Line {
	what, where := present.Title(preview.Verb, preview.Steps, preview.Identity())
	if preview.Resumes != nil {
		what = "Resume " + string(preview.Resumes.ID) + ": " + what
	}
	return present.Sections(
		[]text.Line{text.Styled(theme.Bold, what).Add(theme.Plain, " · "+where), present.Tally(preview.Verb, preview.Steps)},
		preview.Body(width, f.hints(preview.Verb)),
	)
}

// maxNeedless is the most skips that a table lists of tasks that needed nothing.
const maxNeedless = 10

// stepsTable puts what most needs attention last, next to the prompt.
func stepsTable(verb model.Verb, steps []*action.Step) []text.Line {
	if len(steps) == 0 {
		return nil
	}
	type column = table.Column[*action.Step]
	steps = slices.Clone(steps)
	needless := func(s *action.Step) bool {
		return s.Outcome == action.Skipped && !s.Wanting() && s.Reason != action.Changed
	}
	var omitted []text.Line
	if rest := slices.DeleteFunc(slices.Clone(steps), needless); len(steps)-len(rest) > maxNeedless {
		omitted, steps = []text.Line{text.Faint(fmt.Sprintf("(%d tasks that needed nothing are listed only by --json)", len(steps)-len(rest)))}, rest
	}
	if len(steps) == 0 {
		return omitted
	}
	slices.Reverse(steps)
	steps = present.ByOutcome(steps)
	slices.Reverse(steps)
	return append(table.Whole(steps,
		column{Title: "TASK", Cell: func(s *action.Step) text.Line { return text.Plain(string(s.Task.ID)) }},
		column{Title: "OUTCOME", Cell: present.OutcomeName},
		column{Title: "ACCESS", Cell: func(s *action.Step) text.Line { return text.Plain(string(s.Access)) }},
		column{Title: "NAME", Cell: func(s *action.Step) text.Line { return text.Plain(s.Task.Name) }},
		column{Title: "REASON", Cell: func(s *action.Step) text.Line {
			if needless(s) {
				return text.Faint(string(s.Reason))
			}
			return text.Join(": ", text.Plain(string(s.Reason)), text.Faint(present.Why(verb, s)))
		}},
	), omitted...)
}

// reportPlan prints a plan that is not carried out: a dry run, or one with nothing to send.
func (p *program) reportPlan(preview *present.Preview, f sendFlags) error {
	report := action.Report{Verb: preview.Verb, Steps: preview.Steps}
	if preview.IsRule() {
		report.Sweep = preview.Unsent()
	}
	if preview.Resumes != nil {
		report.ID = string(preview.Resumes.ID)
	}
	exit := func() error {
		// What an earlier run did is no success of this one.
		if preview.Resumes != nil && !preview.Startable() {
			return exitNotAllowed
		}
		return p.exit(report)
	}
	if p.json {
		out := previewJSON(preview, report, f.hints(preview.Verb))
		out.DryRun, out.Finished = f.dryRun, !f.dryRun && preview.Resumes == nil
		if err := printJSON(p.out, out); err != nil {
			return err
		}
		p.err.print(present.AccessNote(preview.Identity(), preview.Holdings, action.Tally(preview.Steps)[action.Denied] > 0, p.err.width)...)
		return exit()
	}
	var tasks []text.Line
	if len(preview.Steps) > 1 {
		tasks = stepsTable(preview.Verb, preview.Steps)
	}
	closing := "Nothing was sent."
	if f.dryRun {
		closing = "Dry run: nothing was sent."
	}
	p.out.print(present.Sections(tasks, previewLines(preview, f, p.out.width))...)
	printProvenance(context.Background(), p.out, preview)
	p.out.print(text.Line{}, text.Faint(closing))
	return exit()
}

func (p *program) reportResult(preview *present.Preview, report action.Report, note string) error {
	if p.json {
		out := previewJSON(preview, report, sendFlags{wait: true}.hints(preview.Verb))
		out.Finished = report.Finished()
		if preview.Resumes == nil {
			out.Note = note
		}
		if err := printJSON(p.out, out); err != nil {
			return err
		}
	} else {
		tally := text.Join("   ", present.Tally(report.Verb, report.Steps), text.Faint("operation "+report.ID))
		p.out.print(present.Sections(stepsTable(report.Verb, report.Steps), []text.Line{tally})...)
	}
	if !p.json || report.Err != nil {
		p.err.print(present.Aftermath(report, p.err.width)...)
	}
	if !report.Finished() && p.demo != "" {
		p.err.print(text.Plain("Unfinished, and the demo keeps no journal to resume from. --wait stays until the end."))
	} else if !report.Finished() {
		p.err.print(resumeHint(report.ID))
	}
	return p.exit(report)
}

func (p *program) exit(report action.Report) error {
	if p.out.failure != nil {
		return p.out.failure
	}
	return verdictCode(report.Verdict())
}

type jsonAction struct {
	Action      model.Verb             `json:"action"`
	DryRun      bool                   `json:"dryRun"`
	OperationID *string                `json:"operationId"`
	Finished    bool                   `json:"finished"`
	State       journal.State          `json:"state,omitempty"`
	Time        time.Time              `json:"time,omitzero"`
	RootURL     model.RootURL          `json:"rootUrl"`
	ClientID    string                 `json:"clientId"`
	Note        string                 `json:"note,omitempty"`
	Priority    model.Priority         `json:"priority,omitempty"`
	Counts      map[action.Outcome]int `json:"counts"`
	Hidden      int                    `json:"hidden"`
	Tasks       []jsonStep             `json:"tasks"`
	Expected    *jsonConsequences      `json:"consequences,omitempty"`
	Survivors   []model.TaskID         `json:"survivors,omitzero"`
	MayGrow     *bool                  `json:"mayGrow,omitempty"`
	Sealed      []model.GroupID        `json:"sealed,omitzero"`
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
	NewTaskIDs  []model.TaskID  `json:"newTaskIds,omitzero"`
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

func reportJSON(report action.Report, root model.RootURL, clientID string) jsonAction {
	out := jsonAction{Action: report.Verb, RootURL: root, ClientID: clientID, Counts: action.Tally(report.Steps), Tasks: make([]jsonStep, len(report.Steps))}
	if report.ID != "" {
		out.OperationID = &report.ID
	}
	if sweep := report.Sweep; sweep != nil {
		out.Survivors, out.MayGrow = append([]model.TaskID{}, sweep.Survivors...), &sweep.MayGrow
		out.Sealed = append([]model.GroupID{}, report.Sealed...)
	}
	for i, step := range report.Steps {
		task := step.Task
		out.Tasks[i] = jsonStep{
			ID: task.ID, GroupID: task.GroupID, Name: task.Name, ProjectID: task.ProjectID, State: task.State().String(), Runs: len(task.Runs),
			Access: step.Access, Route: step.Route, Required: step.Required(report.Verb), Missing: step.Missing,
			SatisfiedBy: append([]string{}, step.SatisfiedBy...), Outcome: step.Outcome, Reason: step.Reason,
			Detail: present.Why(report.Verb, step), Guards: append([]action.Reason{}, step.Guards...), WaitsFor: step.Awaits,
		}
		if step.Route == action.ByHook {
			out.Tasks[i].Hook = &jsonHook{step.Offered.Hook.Group, step.Offered.Hook.ID, step.Offered.Name, nil, step.ActionTask}
		}
		if report.Verb == model.Retrigger {
			out.Tasks[i].NewTaskIDs = append([]model.TaskID{}, step.Copies[:step.Made]...)
		}
	}
	return out
}

// previewJSON adds to a report what only its preview knows.
func previewJSON(preview *present.Preview, report action.Report, hints present.Hints) jsonAction {
	out := reportJSON(report, preview.Identity().RootURL, preview.Identity().ClientID)
	out.Hidden, out.Priority = preview.Hidden, preview.Priority
	if preview.Resumes != nil {
		out.Note = preview.Resumes.Note
	}
	for i, step := range report.Steps {
		if step.Route == action.ByHook && step.Outcome == action.Planned {
			// The plan has checked the template and the input.
			out.Tasks[i].Hook.Payload, _ = preview.Payload(step)
		}
		if step.Access == model.AccessDenied {
			out.Tasks[i].Nearest = preview.Holdings.Nearest(out.Tasks[i].Required)
		}
	}
	c := preview.Consequences()
	out.Expected = &jsonConsequences{
		Unblocks: taskIDs(c.Unblocks), Blocks: taskIDs(c.Blocks), Starts: taskIDs(c.Starts),
		NearDeadline: []model.TaskID{}, WorkerSeconds: int(c.WorkerTime / time.Second), Notes: []string{},
	}
	for _, tight := range c.Tight {
		out.Expected.NearDeadline = append(out.Expected.NearDeadline, tight.Task.ID)
	}
	for _, note := range preview.Notes(hints) {
		out.Expected.Notes = append(out.Expected.Notes, note.Words)
	}
	return out
}

func taskIDs(tasks []*model.Task) []model.TaskID {
	ids := make([]model.TaskID, len(tasks))
	for i, task := range tasks {
		ids[i] = task.ID
	}
	return ids
}
