package cli

import (
	"context"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/model/triage"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

func (p *program) whyCommand() *cobra.Command {
	var markdown bool
	var logs int
	command := p.readingCommand(&cobra.Command{
		Use:     "why REF...",
		Short:   "Say why tasks have not completed: causes, error lines and patterns",
		Example: "  taskdeck why GROUP\n  taskdeck why GROUP --markdown",
	}, func(ctx context.Context, s *session.Session, choice session.Choice) error {
		if markdown && p.json {
			return model.Faultf(model.BadUsage, "--markdown and --json exclude each other")
		}
		if logs < 0 {
			return model.Faultf(model.BadUsage, "--logs must be 0 or more")
		}
		report, err := s.Look(choice)(ctx, true)
		if err != nil {
			return err
		}
		if len(report.Targets) == 0 {
			return model.Faultf(model.NotFound, "no task matches").Advise("Check the references, the project and the filter.")
		}
		failures := report.Failures()
		if err := s.ReadErrors(ctx, failures[:min(len(failures), logs)]); err != nil {
			return err
		}
		if len(failures) > logs {
			p.note(fmt.Sprintf("read the logs of %d of %d failures; --logs reads more", logs, len(failures)))
		}
		t := present.Triage{Report: report, ErrorOf: s.ErrorOf, History: s.History(ctx, report), Backlogs: s.Backlogs(ctx, report)}
		switch {
		case p.json:
			return printJSON(p.out, whyJSON(t))
		case markdown:
			p.out.write(t.HandOff(s.Title(choice), s.Identity().RootURL, choice.GroupsOf(), s.Deeds(report)))
		default:
			p.out.print(whyLines(t, choice, p.out.width)...)
		}
		return nil
	})
	command.Flags().BoolVar(&markdown, "markdown", false, "write a hand-off: causes, links, and what was done by whom")
	command.Flags().IntVar(&logs, "logs", 300, "read the logs of at most `N` failures")
	complete(command, "logs")
	return command
}

// whyRows bounds each list of the report for a person.
const whyRows = 15

func remedyCommand(verb model.Verb, tasks ...*model.Task) string {
	words := "taskdeck " + string(verb)
	if verb == model.Prioritize {
		words += " " + string(model.High)
	}
	if verb == model.Rerun && tasks[0].Canceled() {
		return words + " --revive --group " + string(tasks[0].GroupID)
	}
	return words + " --task " + model.Join(taskIDs(tasks), " ")
}

func whyLines(t present.Triage, choice session.Choice, width int) []text.Line {
	sections := [][]text.Line{{present.DiagnosisTotals(t.Report)}}
	for _, task := range choice.Tasks[:min(len(choice.Tasks), whyRows)] {
		if f := t.Of(task.ID); f != nil && len(f.Upstream) > 0 {
			sections = append(sections, present.Path(f))
		}
	}
	var shared []text.Line
	patterns := t.Patterns(t.ErrorOf)
	for _, pattern := range patterns[:min(len(patterns), whyRows)] {
		shared = append(shared, text.Styled(theme.Warning, "! "+present.Pattern(pattern, len(t.Failures()))).Wrap(width, 2)...)
		if pattern.Mass() {
			advice := "  So many alike are rarely intermittent. They took " + present.Elapsed(pattern.WorkerTime(t.Now)) + " of worker time. Try a few first:"
			shared = append(shared, text.Faint(advice).Wrap(width, 2)...)
			shared = append(shared, text.Plain("  "+remedyCommand(model.Rerun, pattern.Sample()...)))
		}
	}
	sections = append(sections, shared)
	shown := 0
	for _, f := range t.Findings {
		// Consequences and tasks that need nobody are in the totals, unless they were asked about.
		if f.Root() != f || len(choice.Groups) > 0 && !f.NeedsSomeone() {
			continue
		}
		if shown++; shown <= whyRows {
			sections = append(sections, findingLines(t, f, width))
		}
	}
	if shown > whyRows {
		sections = append(sections, []text.Line{text.Faint(strconv.Itoa(shown-whyRows) + " more are listed by --json")})
	}
	return present.Sections(sections...)
}

func findingLines(t present.Triage, f *triage.Finding, width int) []text.Line {
	head := present.Diagnosis(f.Diagnosis).Add(theme.Bold, " "+f.Task.Name)
	if f.Blocks > 0 {
		head = head.Add(theme.Warning, " blocks "+model.Count(f.Blocks, "task"))
	}
	lines := head.Wrap(width, 2)
	if why := t.Explain(f); why != "" {
		lines = append(lines, text.Plain("  "+why).Wrap(width, 2)...)
	}
	if f.Diagnosis == triage.Cause {
		lines = append(lines, text.Faint("  "+present.Capital(present.Evidence(t.History.Weigh(f.Task)))).Wrap(width, 2)...)
	}
	if verb, task := f.Remedy(t.Now); verb != "" {
		lines = append(lines, text.Faint("  "+remedyCommand(verb, task)))
	}
	return lines
}

type jsonWhy struct {
	Green    bool                     `json:"green"`
	Counts   map[triage.Diagnosis]int `json:"counts"`
	Causes   []jsonCause              `json:"causes"`
	Tasks    []jsonFinding            `json:"tasks"`
	Patterns []jsonPattern            `json:"patterns"`
}

type jsonCause struct {
	ID       model.TaskID  `json:"taskId"`
	GroupID  model.GroupID `json:"taskGroupId"`
	Name     string        `json:"name"`
	Blocks   int           `json:"blocks"`
	Error    string        `json:"error"`
	Reason   string        `json:"reason"`
	Evidence jsonEvidence  `json:"evidence"`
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
	Words          string `json:"summary"`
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
		task, e := f.Task, t.History.Weigh(f.Task)
		out.Causes = append(out.Causes, jsonCause{task.ID, task.GroupID, task.Name, f.Blocks, t.ErrorOf(task), string(task.LastRun().ReasonResolved), jsonEvidence{
			e.Intermittent(), e.Infrastructure, e.Runs, e.Passes, e.Copies, e.CopiesPassed, e.Groups, e.Failed, e.Recovered, present.Evidence(e),
		}})
	}
	for _, f := range t.Findings {
		task := f.Task
		finding := jsonFinding{
			ID: task.ID, GroupID: task.GroupID, Name: task.Name, State: task.State().String(),
			Diagnosis: f.Diagnosis, Detail: t.Explain(f), Upstream: []model.TaskID{}, Root: f.Root().Task.ID,
		}
		finding.Action, _ = f.Remedy(t.Now)
		for _, up := range f.Upstream {
			finding.Upstream = append(finding.Upstream, up.Task.ID)
		}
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
