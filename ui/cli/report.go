package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/journal"
	"taskdeck/model/scope"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

func previewLines(preview *present.Preview, f sendFlags, width int) []text.Line {
	what := preview.Title()
	if preview.Resumes != nil {
		what = "Resume " + string(preview.Resumes.ID) + ": " + what
	}
	return present.Sections(
		[]text.Line{text.Styled(theme.Bold, what).Add(theme.Plain, " · "+present.Where(preview.Identity())), present.Tally(preview.Verb, preview.Steps)},
		preview.Body(width, f.hints(preview.Preview)),
	)
}

// A routine skip is a task that needed no change. If there are more than maxRoutineSkips, stepsTable only counts them.
const maxRoutineSkips = 10

// stepsTable has a row for each task of a plan. The rows that most need attention come last, to stay on screen.
func stepsTable(verb model.Verb, steps []*action.Step) []text.Line {
	type column = table.Column[*action.Step]
	isRoutineSkip := func(s *action.Step) bool {
		return s.Outcome == action.Skipped && !s.MissedNeededChange() && s.Reason != action.Changed && s.Reason != action.AlreadyRequested
	}
	var omitted []text.Line
	if rest := slices.DeleteFunc(slices.Clone(steps), isRoutineSkip); len(steps)-len(rest) > maxRoutineSkips {
		omitted = []text.Line{text.Faint(fmt.Sprintf("(%d tasks that needed nothing are listed only by --json)", len(steps)-len(rest)))}
		steps = rest
	}
	if len(steps) == 0 {
		return omitted
	}
	// Reversing before and after ByOutcome reverses the order of the outcomes, and keeps the order within each.
	steps = slices.Clone(steps)
	slices.Reverse(steps)
	steps = present.ByOutcome(steps)
	slices.Reverse(steps)
	return append(table.Whole(steps,
		column{Title: "TASK", Cell: func(s *action.Step) text.Line { return text.Plain(string(s.Task.ID)) }},
		column{Title: "OUTCOME", Cell: present.OutcomeName},
		column{Title: "ACCESS", Cell: func(s *action.Step) text.Line { return text.Plain(string(s.Access)) }},
		column{Title: "NAME", Cell: func(s *action.Step) text.Line { return text.Plain(present.StepName(verb, s)) }},
		column{Title: "REASON", Cell: func(s *action.Step) text.Line {
			if isRoutineSkip(s) {
				return text.Faint(string(s.Reason))
			}
			return text.Join(": ", text.Plain(string(s.Reason)), text.Faint(present.Why(verb, s)))
		}},
	), omitted...)
}

// reportPlan prints a plan that is not carried out: a dry run, or one with nothing to send.
func reportPlan(std *streams, preview *present.Preview, f sendFlags) error {
	report := action.Report{Verb: preview.Verb, Steps: preview.Steps}
	// A cancel of whole groups also reports which tasks it would leave running.
	if preview.IsRule() {
		report.Sweep = preview.Unsent()
	}
	if preview.Resumes != nil {
		report.ID = string(preview.Resumes.ID)
	}
	if std.json {
		out := previewJSON(preview, report, f.hints(preview.Preview))
		out.DryRun = f.dryRun
		out.Finished = !f.dryRun && preview.Resumes == nil
		if err := printJSON(std.out, out); err != nil {
			return err
		}
		if out.Counts[action.Denied] > 0 || preview.Holdings.Problem != nil {
			std.err.print(preview.AccessNote(std.err.width, f.hints(preview.Preview))...)
		}
	} else {
		var tasks []text.Line
		if len(preview.Steps) > 1 {
			tasks = stepsTable(preview.Verb, preview.Steps)
		}
		closing := "Nothing was sent."
		if f.dryRun {
			closing = "Dry run: nothing was sent."
		}
		std.out.print(present.Sections(tasks, previewLines(preview, f, std.out.width))...)
		printRoles(context.Background(), std.out, preview)
		std.out.print(text.Line{}, text.Faint(closing))
	}
	// A resume that is not allowed to send anything has failed, even if the earlier attempt did some of the work.
	if preview.Resumes != nil && !preview.Startable() {
		return exitNotAllowed
	}
	return exitByReport(std, report)
}

// reportResult prints the result of an operation, and how to resume the operation if it is unfinished.
func reportResult(p *program, preview *present.Preview, report action.Report, note string) error {
	if p.json {
		// wait is set here only to keep the advice about --wait out of the notes.
		out := previewJSON(preview, report, sendFlags{wait: true}.hints(preview.Preview))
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
		p.err.print(present.ReportDetails(report, present.CommandProblem, p.err.width)...)
	}
	if !report.Finished() && p.demo != "" {
		p.err.print(text.Plain("Unfinished, and the demo keeps no journal to resume from. --wait stays until the end."))
	} else if !report.Finished() {
		p.err.print(resumeHint(report.ID))
	}
	return exitByReport(p.streams, report)
}

// exitByReport returns the error that sets the exit code, which says how much of the change was done. A failure to write the output wins.
func exitByReport(std *streams, report action.Report) error {
	return cmp.Or(std.out.writeErr, exitCodeOf(report.Verdict()))
}

// rolesTimeout bounds the wait for the deployment's roles, once a preview has been printed.
const rolesTimeout = time.Second

// printRoles prints the roles through which the user holds each scope. Call it after printing the preview, as reading the roles may be slow.
func printRoles(ctx context.Context, to *stream, preview *present.Preview) {
	if len(preview.HeldScopesUsed()) == 0 {
		return
	}
	ctx, stop := context.WithTimeout(ctx, rolesTimeout)
	defer stop()
	// If the roles cannot be read, nothing is printed, and the preview is still valid.
	preview.Traced, _ = preview.Origins(ctx)
	if lines := preview.Provenance(to.width); len(lines) > 0 {
		to.print(append([]text.Line{{}}, lines...)...)
	}
}

// jsonAction is what --json prints for a plan or an operation.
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
	jsonTaskName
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
			jsonTaskName: taskNameJSON(task), ProjectID: task.ProjectID, State: task.State().String(), Runs: len(task.Runs),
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
	consequences := preview.Consequences()
	out.Consequences = &jsonConsequences{
		Unblocks: taskIDs(consequences.Unblocks), Blocks: taskIDs(consequences.Blocks), Starts: taskIDs(consequences.Starts),
		NearDeadline:  lists.Map(consequences.Tight, func(tight action.Tight) model.TaskID { return tight.Task.ID }),
		WorkerSeconds: int(consequences.WorkerTime / time.Second),
		Notes:         lists.Map(preview.Notes(hints), func(note action.Note) string { return note.Words }),
	}
	return out
}

func taskIDs(tasks []*model.Task) []model.TaskID {
	return lists.Map(tasks, func(task *model.Task) model.TaskID { return task.ID })
}
