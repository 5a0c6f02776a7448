package cli

import (
	"context"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/session"
	"taskdeck/model/triage"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

var errNoTaskMatches = model.Faultf(model.NotFound, "no task matches").Advise("Check the references, the project and the filter.")

type whyOptions struct {
	markdown bool
	maxLogs  int
}

func newWhyCommand(p *program) *cobra.Command {
	var o whyOptions
	command := newReadingCommand(p, &cobra.Command{
		Use:         "why [REF...]",
		Short:       "Say why tasks have not completed, and whether each failure is new",
		Example:     "  taskdeck why GROUP\n  taskdeck why GROUP --markdown\n  taskdeck why HEAD --base origin/main",
		Annotations: map[string]string{takesAllGroups: "yes"},
	}, func(ctx context.Context, s *session.Session, choice session.Choice) error {
		return runWhy(ctx, p.streams, s, choice, o)
	})
	command.Flags().BoolVar(&o.markdown, "markdown", false, "write a summary to hand over: the causes, links, and who did what")
	command.Flags().IntVar(&o.maxLogs, "logs", 300, "read the logs of at most `N` failures")
	return command
}

func runWhy(ctx context.Context, std *streams, s *session.Session, choice session.Choice, o whyOptions) error {
	if o.markdown && std.json {
		return model.Faultf(model.BadUsage, "--markdown and --json exclude each other")
	}
	if o.maxLogs < 0 {
		return model.Faultf(model.BadUsage, "--logs must be 0 or more")
	}
	const listAnew = true
	report, err := s.Look(choice)(ctx, listAnew)
	if err != nil {
		return err
	}
	if len(report.Targets) == 0 {
		return errNoTaskMatches
	}
	failures := report.Failures()
	if err := s.ReadErrors(ctx, lists.First(failures, o.maxLogs)); err != nil {
		return err
	}
	if err := s.ReadVerdicts(ctx, failures, o.maxLogs); err != nil {
		return err
	}
	if len(failures) > o.maxLogs {
		std.note(fmt.Sprintf("read the logs of %d of %d failures; --logs reads more", o.maxLogs, len(failures)))
	}
	t := present.NewTriage(s, report)
	t.Backlogs, t.Troubles = s.Backlogs(ctx, report), s.PoolTroubles(ctx, report)
	switch {
	case std.json:
		return printJSON(std.out, whyJSON(t))
	case o.markdown:
		std.out.write(t.HandOff(ctx, s, choice))
	default:
		std.out.print(whyLines(t, choice, std.out.width)...)
	}
	return nil
}

// maxWhyRows is the longest that each list in the text report gets. --json has no such limit.
const maxWhyRows = 15

// remedyCommand is the command line that applies a verb to the tasks.
func remedyCommand(verb model.Verb, tasks ...*model.Task) string {
	words := "taskdeck " + string(verb)
	traits := action.TraitsOf(verb)
	if parameter, takes := traits.Positional(); takes {
		words += " " + parameter.Default
	}
	// A cancelled task is rerun together with the other cancelled tasks of its group.
	if traits.AddsRuns && tasks[0].Canceled() {
		return words + " --revive --group " + string(tasks[0].GroupID)
	}
	return words + " --task " + model.Join(taskIDs(tasks), " ")
}

// whyLines is the report as text. A finding says why one task has not completed, and a pattern is something that several failures share,
// such as an error line or a worker.
func whyLines(t present.Triage, choice session.Choice, width int) []text.Line {
	sections := [][]text.Line{{present.DiagnosisTotals(t.Report)}}
	var heldUp []*triage.Finding
	for _, task := range choice.Tasks {
		if finding := t.Of(task.ID); finding != nil && len(finding.Upstream) > 0 {
			heldUp = append(heldUp, finding)
		}
	}
	for _, finding := range lists.First(heldUp, maxWhyRows) {
		sections = append(sections, present.Path(finding))
	}
	sections = append(sections, leftOutLines(len(heldUp), "more dependency path is", "more dependency paths are"))
	var patternLines []text.Line
	patterns, failures := t.DistinctPatterns(), present.CountFailures(t.Failures())
	for _, pattern := range lists.First(patterns, maxWhyRows) {
		patternLines = append(patternLines, text.Styled(theme.Warning, "! "+failures.Pattern(pattern)).Wrap(width, 2)...)
		if pattern.Mass() {
			advice := "  So many alike are rarely intermittent. They took " + present.Duration(pattern.WorkerTime(t.Now)) + " of worker time. Try a few first:"
			patternLines = append(patternLines, text.Faint(advice).Wrap(width, 2)...)
			patternLines = append(patternLines, text.Plain("  "+remedyCommand(model.Rerun, pattern.Sample()...)))
		}
	}
	sections = append(sections, append(patternLines, leftOutLines(len(patterns), "more pattern is", "more patterns are")...))
	// Leave out the tasks that are only held up by a dependency. A report on whole groups also leaves out the tasks that need no help.
	findings, repeats := t.WithoutRepeats(slices.DeleteFunc(slices.Clone(t.Findings), func(finding *triage.Finding) bool {
		return finding.Root() != finding || len(choice.Groups) > 0 && !finding.NeedsSomeone()
	}))
	for _, finding := range lists.First(findings, maxWhyRows) {
		sections = append(sections, findingLines(t, finding, repeats, width))
	}
	sections = append(sections, leftOutLines(len(findings), "more is", "more are"))
	return present.Sections(sections...)
}

// leftOutLines counts the entries beyond maxWhyRows, as in "3 more are listed by --json". one and many are the singular and plural wording.
func leftOutLines(total int, one, many string) []text.Line {
	rest, words := total-maxWhyRows, many
	if rest <= 0 {
		return nil
	}
	if rest == 1 {
		words = one
	}
	return []text.Line{text.Faint(fmt.Sprintf("%d %s listed by --json", rest, words))}
}

func findingLines(t present.Triage, finding *triage.Finding, repeats present.Repeats, width int) []text.Line {
	head := present.Diagnosis(finding).Add(theme.Bold, " "+finding.Task.Name).Add(theme.Plain, repeats.Of(finding.Task))
	if finding.Blocks > 0 {
		head = head.Add(theme.Warning, " blocks "+model.Count(finding.Blocks, "task"))
	}
	lines := head.Wrap(width, 2)
	if why := t.Explain(finding); why != "" {
		lines = append(lines, text.Plain("  "+why).Wrap(width, 2)...)
	}
	if finding.Diagnosis == triage.Cause {
		lines = append(lines, verdictLines(t, finding, width)...)
	}
	if caution := t.Caution(finding); caution != "" {
		lines = append(lines, text.Styled(theme.Warning, "  ! "+caution).Wrap(width, 4)...)
	}
	if verb, task := t.Remedy(finding); verb != "" {
		lines = append(lines, text.Faint("  "+remedyCommand(verb, task)))
	}
	return lines
}

// verdictLines say whether a failure is new, intermittent and so on, give the commands that show the evidence, and say what to do next.
func verdictLines(t present.Triage, finding *triage.Finding, width int) []text.Line {
	judgment, known := t.VerdictOf(finding.Task)
	if !known {
		return nil
	}
	lines := text.Concat(text.Space(2), present.Judgment(judgment)).Wrap(width, 2)
	for _, run := range judgment.Runs {
		command := fmt.Sprintf("taskdeck log %s --run %d", run.Task.ID, len(run.Task.Runs)-1)
		lines = append(lines, text.Faint("    "+present.Witness(run, finding.Task)+": "+command))
	}
	next := t.Advice(finding)
	if judgment.LacksBase {
		next += ". --base names a push to compare with"
	}
	return append(lines, text.Plain("  "+next).Wrap(width, 2)...)
}

type jsonWhy struct {
	Green    bool                     `json:"green"`
	Counts   map[triage.Diagnosis]int `json:"diagnoses"`
	Causes   []jsonCause              `json:"causes"`
	Tasks    []jsonFinding            `json:"tasks"`
	Patterns []jsonPattern            `json:"patterns"`
}

// jsonCause is a task that failed by itself, or a cancelled task that blocks others.
type jsonCause struct {
	jsonTaskName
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

// jsonWitness is a run that a verdict rests on.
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
	jsonTaskName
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
	return jsonWhy{
		Green: t.Green(), Counts: t.Counts(),
		Causes:   lists.Map(t.Causes, func(finding *triage.Finding) jsonCause { return causeJSON(t, finding) }),
		Tasks:    lists.Map(t.Findings, func(finding *triage.Finding) jsonFinding { return findingJSON(t, finding) }),
		Patterns: lists.Map(t.Patterns(t.ErrorOf), patternJSON),
	}
}

func findingJSON(t present.Triage, finding *triage.Finding) jsonFinding {
	task := finding.Task
	out := jsonFinding{
		jsonTaskName: taskNameJSON(task), State: task.State().String(), Diagnosis: finding.Diagnosis, Detail: t.Explain(finding),
		Upstream: lists.Map(finding.Upstream, func(up *triage.Finding) model.TaskID { return up.Task.ID }),
		Root:     finding.Root().Task.ID, Warning: t.Caution(finding),
	}
	out.Action, _ = t.Remedy(finding)
	if backlog, known := t.Backlogs[task.Pool]; known && task.State() == model.Pending {
		out.Backlog = &backlog
	}
	return out
}

func patternJSON(pattern triage.Pattern) jsonPattern {
	out := jsonPattern{Trait: pattern.Trait, Value: pattern.Value, Tasks: taskIDs(pattern.Tasks)}
	if pattern.Mass() {
		out.Sample = taskIDs(pattern.Sample())
	}
	return out
}

func causeJSON(t present.Triage, finding *triage.Finding) jsonCause {
	task := finding.Task
	judgment, known := t.VerdictOf(task)
	if !known {
		// A cancelled task is a cause if it blocks others, but it has not failed, so it has no verdict.
		judgment = triage.Judgment{Verdict: model.VerdictUnknown, Because: present.Capitalize(t.Explain(finding)), Evidence: triage.History{}.Weigh(task)}
	}
	e := judgment.Evidence
	cause := jsonCause{
		jsonTaskName: taskNameJSON(task), Blocks: finding.Blocks, Error: t.ErrorOf(task), Reason: task.LastRun().ReasonResolved,
		LogProblem: messageOf(t.LogProblem(task)), Verdict: judgment.Verdict, Since: judgment.Since, LastPassed: judgment.LastPassed,
		RestsOn: lists.Map(judgment.Runs, func(w triage.Witness) jsonWitness {
			return jsonWitness{w.Task.ID, len(w.Task.Runs) - 1, w.Task.GroupID, w.Revision, w.Task.State().String()}
		}),
		Evidence: jsonEvidence{
			Intermittent: judgment.Verdict.MayPassAgain(), Infrastructure: judgment.Verdict == model.VerdictInfrastructure, Summary: judgment.Because,
			Runs: e.Runs, Passes: e.Passes, Copies: e.Copies, CopiesPassed: e.CopiesPassed, Groups: e.Groups, Failed: e.Failed, Recovered: e.Recovered,
		},
	}
	if known {
		cause.Next = t.Advice(finding)
	}
	return cause
}
