package cli

import (
	"context"
	"fmt"
	"slices"

	"taskdeck/model"
	"taskdeck/model/action"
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
		return s.Outcome == action.Skipped && !s.Wanting() && s.Reason != action.Changed && s.Reason != action.AlreadyRequested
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
