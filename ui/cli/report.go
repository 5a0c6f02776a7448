package cli

import (
	"encoding/json"
	"slices"
	"time"

	"github.com/charmbracelet/x/ansi"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/scope"
	"taskdeck/model/session"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

func previewLines(preview *session.Preview, width int) []text.Line {
	what, where := present.Title(preview.Verb, preview.Steps, preview.Identity())
	return present.Sections(
		[]text.Line{text.Styled(theme.Bold, what).Add(theme.Plain, " · "+where), present.Tally(preview.Verb, preview.Steps)},
		present.NewPreview(preview).Body(width, func(guard action.Reason) string { return "--force=" + string(guard) }),
	)
}

// stepsTable puts what most needs attention last, next to the prompt.
func stepsTable(verb model.Verb, steps []*action.Step) []text.Line {
	if len(steps) == 0 {
		return nil
	}
	type column = table.Column[*action.Step]
	steps = slices.Clone(steps)
	slices.Reverse(steps)
	steps = present.ByOutcome(steps)
	slices.Reverse(steps)
	return table.Whole(steps,
		column{Title: "TASK", Cell: func(s *action.Step) text.Line { return text.Plain(string(s.Task.ID)) }},
		column{Title: "OUTCOME", Cell: present.OutcomeName},
		column{Title: "ACCESS", Cell: func(s *action.Step) text.Line { return text.Plain(string(s.Access)) }},
		column{Title: "NAME", Cell: func(s *action.Step) text.Line {
			why := text.Faint(string(s.Reason))
			if s.Wanting() {
				why = text.Join(": ", text.Plain(string(s.Reason)), text.Faint(present.Why(verb, s)))
			}
			return text.Join(" · ", text.Plain(s.Task.Name), why)
		}},
	)
}

// reportPlan prints a plan that is not carried out: a dry run, or one with nothing to send.
func (p *program) reportPlan(preview *session.Preview, dryRun bool) error {
	report := action.Report{Verb: preview.Verb, Steps: preview.Steps}
	if preview.IsRule() {
		report.Sweep = preview.Unsent()
	}
	if p.json {
		if err := printJSON(p.out, actionJSON(preview, report, dryRun)); err != nil {
			return err
		}
		p.err.print(present.AccessNote(preview.Identity(), preview.Holdings, action.Tally(preview.Steps)[action.Denied] > 0, p.err.width)...)
		return p.exit(report)
	}
	var tasks []text.Line
	if len(preview.Steps) > 1 {
		tasks = stepsTable(preview.Verb, preview.Steps)
	}
	closing := "Nothing was sent."
	if dryRun {
		closing = "Dry run: nothing was sent."
	}
	p.out.print(present.Sections(tasks, previewLines(preview, p.out.width), []text.Line{text.Faint(closing)})...)
	return p.exit(report)
}

func (p *program) reportResult(preview *session.Preview, report action.Report) error {
	if p.json {
		if err := printJSON(p.out, actionJSON(preview, report, false)); err != nil {
			return err
		}
	} else {
		p.out.print(present.Sections(stepsTable(report.Verb, report.Steps), []text.Line{present.Tally(report.Verb, report.Steps)})...)
	}
	if !p.json || report.Err != nil {
		p.err.print(present.Aftermath(report, p.err.width)...)
	}
	return p.exit(report)
}

func (p *program) exit(report action.Report) error {
	if p.out.failure != nil {
		return p.out.failure
	}
	return verdictCode(report.Verdict())
}

// follow waits for an operation, and at a terminal shows how far it is.
func (p *program) follow(s *session.Session, op *action.Operation) {
	if !p.err.terminal || p.err.width == 0 {
		<-op.Done()
		return
	}
	const erase = "\r" + ansi.EraseEntireLine
	defer p.err.write(erase)
	for {
		report := op.Report()
		line := text.Join("  ", present.ProgressBar(report.Steps, 20), present.Tally(report.Verb, report.Steps), text.Faint(present.Lingering(report)))
		p.err.write(erase + line.Cut(p.err.width-1).Render(p.err.palette))
		select {
		case <-op.Done():
			return
		case <-s.Changes():
			time.Sleep(50 * time.Millisecond)
		}
	}
}

type jsonAction struct {
	Action      model.Verb             `json:"action"`
	DryRun      bool                   `json:"dryRun"`
	OperationID *string                `json:"operationId"`
	RootURL     model.RootURL          `json:"rootUrl"`
	ClientID    string                 `json:"clientId"`
	Counts      map[action.Outcome]int `json:"counts"`
	Hidden      int                    `json:"hidden"`
	Tasks       []jsonStep             `json:"tasks"`
	Survivors   []model.TaskID         `json:"survivors,omitzero"`
	MayGrow     *bool                  `json:"mayGrow,omitempty"`
}

type jsonStep struct {
	ID          model.TaskID    `json:"taskId"`
	GroupID     model.GroupID   `json:"taskGroupId"`
	Name        string          `json:"name"`
	ProjectID   model.ProjectID `json:"projectId"`
	State       string          `json:"state"`
	Access      model.Access    `json:"access"`
	Route       string          `json:"route"`
	Required    jsonExpr        `json:"required"`
	SatisfiedBy []string        `json:"satisfiedBy"`
	Nearest     string          `json:"nearest,omitempty"`
	Outcome     action.Outcome  `json:"outcome"`
	Reason      action.Reason   `json:"reason"`
	Detail      string          `json:"detail"`
	Guards      []action.Reason `json:"guards"`
}

// jsonExpr is a scope expression in Taskcluster's own form.
type jsonExpr scope.Expr

func (e jsonExpr) MarshalJSON() ([]byte, error) {
	if e.Kind == scope.KindScope {
		return json.Marshal(e.Scope)
	}
	terms := make([]jsonExpr, len(e.Terms))
	for i, term := range e.Terms {
		terms[i] = jsonExpr(term)
	}
	if e.Kind == scope.KindAllOf {
		return json.Marshal(map[string][]jsonExpr{"AllOf": terms})
	}
	return json.Marshal(map[string][]jsonExpr{"AnyOf": terms})
}

func actionJSON(preview *session.Preview, report action.Report, dryRun bool) jsonAction {
	out := jsonAction{
		Action: report.Verb, DryRun: dryRun, RootURL: preview.Identity().RootURL, ClientID: preview.Identity().ClientID,
		Counts: action.Tally(report.Steps), Hidden: preview.Hidden, Tasks: make([]jsonStep, len(report.Steps)),
	}
	if report.ID != "" {
		out.OperationID = &report.ID
	}
	if sweep := report.Sweep; sweep != nil {
		out.Survivors, out.MayGrow = append([]model.TaskID{}, sweep.Survivors...), &sweep.MayGrow
	}
	for i, step := range report.Steps {
		task := step.Task
		out.Tasks[i] = jsonStep{
			ID: task.ID, GroupID: task.GroupID, Name: task.Name, ProjectID: task.ProjectID, State: task.State().String(),
			Access: step.Access, Route: "queue", Required: jsonExpr(report.Verb.Required(&task.Status)),
			SatisfiedBy: append([]string{}, step.SatisfiedBy...), Outcome: step.Outcome, Reason: step.Reason,
			Detail: present.Why(report.Verb, step), Guards: append([]action.Reason{}, step.Guards...),
		}
		if step.Access == model.AccessDenied {
			out.Tasks[i].Nearest = preview.Holdings.Nearest(report.Verb, &task.Status)
		}
	}
	return out
}
