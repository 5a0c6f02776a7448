// Package overview describes one task, on its own screen and beside a list.
package overview

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/feed"
	"taskdeck/model/session"
	"taskdeck/model/triage"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

const labelWidth = 11

// Overview is what is known of a task.
type Overview struct {
	Session *session.Session
	Task    *model.Task
	Group   *feed.Group
	// Description is empty, and History nil, until they have been read.
	Description string
	History     *triage.Table
}

// Page describes the task on its own screen. Unlike Pane, it lists the scopes for each verb, and shows no excerpt of the log.
func (o Overview) Page(width int) []text.Line {
	const mostDescriptionLines = 20
	return present.Sections(o.head(width), o.verdict(width), runsTable(o.Task, o.Session.Now(), width),
		o.description(width, mostDescriptionLines), o.scopes(width), o.facts(width))
}

// Pane describes the task beside a list. The log around its error gets the rows that the other sections leave, but at least fewestLogLines.
func (o Overview) Pane(excerpt *Excerpt, room screen.Size) []text.Line {
	const mostDescriptionLines, fewestLogLines = 4, 10
	width := room.Width
	access := present.Capitalize(present.TaskRights(o.Session.Holdings(), o.Task).Sentence())
	above := present.Sections(o.head(width), append(o.verdict(width), o.description(width, mostDescriptionLines)...))
	below := present.Sections(runsTable(o.Task, o.Session.Now(), width), append(present.Fact("Access", labelWidth, text.Plain(access), width), o.facts(width)...))
	// Two blank lines set the log apart.
	logHeight := max(fewestLogLines, room.Height-len(above)-len(below)-2)
	return present.Sections(above, excerpt.Lines(o.Session, o.Task, "Log around the error", width, logHeight), below)
}

func (o Overview) head(width int) []text.Line {
	task := o.Task
	head := text.Styled(theme.Bold, task.Name).Wrap(width, 0)
	head = append(head, text.Join(" · ", present.RunState(task.LastRun()), text.Plain(o.WhyState())).Wrap(width, 2)...)
	if task.Replaced {
		head = append(head, text.Join(" · ", present.TaskState(task), text.Plain(present.Meaning(action.PassedElsewhere))).Wrap(width, 2)...)
	}
	if line := o.Session.ErrorOf(task); line != "" {
		// The error takes at most about four lines.
		head = append(head, text.Styled(theme.Bad, "↳ "+line).Cut(4*width).Wrap(width, 2)...)
	} else if err := o.Session.LogProblem(task); err != nil {
		head = append(head, text.Styled(theme.Warning, "↳ its log was not read: "+err.Error()).Wrap(width, 2)...)
	}
	return head
}

// verdict gives the verdict on a failure, and how the task fared on earlier pushes.
func (o Overview) verdict(width int) (lines []text.Line) {
	add := func(label string, value text.Line) {
		lines = append(lines, present.Fact(label, labelWidth, value, width)...)
	}
	if judgment, known := o.Session.VerdictOf(o.Task); known {
		add("Verdict", present.Judgment(judgment))
	} else if blocker := o.Session.BlockerOf(o.Task); blocker != nil {
		add("Verdict", present.NotACause(o.Task, blocker))
	}
	if history := o.History; history != nil && len(history.Pushes) > 1 && len(history.Rows) > 0 {
		passed, failed := history.Rows[0].Totals()
		add("History", present.HistoryStrip(history.Rows[0], 1))
		add("", text.Faint(fmt.Sprintf("%s: %d of %s failed", present.HistorySpan(history), failed, model.Count(passed+failed, "run"))))
	}
	return lines
}

func (o Overview) description(width, mostLines int) []text.Line {
	// Wrapping leaves gaps at the ends of lines. Cutting the text half a line early allows for those gaps.
	room := width - labelWidth
	return present.Fact("About", labelWidth, text.Plain(o.Description).Cut(mostLines*room-room/2), width)
}

// scopes says, for each verb, which held scope allows it or which is missing.
func (o Overview) scopes(width int) (lines []text.Line) {
	holdings := o.Session.Holdings()
	for _, verb := range model.Verbs() {
		required := verb.Required(&o.Task.Status)
		accessWithoutHook, by := holdings.Check(required)
		access := holdings.Access(verb, &o.Task.Status)
		var why string
		switch {
		case access == model.AccessDenied:
			why = ": needs " + strings.Join(holdings.Missing(required), " + ")
		case accessWithoutHook == model.AccessAllowed:
			why = " by " + strings.Join(by, " + ")
		case access == model.AccessAllowed:
			why = " through the group's hook"
		}
		lines = append(lines, present.Fact(present.Capitalize(string(verb)), labelWidth, present.Access(access).Add(theme.Faint, why), width)...)
	}
	return lines
}

func (o Overview) facts(width int) []text.Line {
	task, now := o.Task, o.Session.Now()
	fact := func(label string, value text.Line) []text.Line { return present.Fact(label, labelWidth, value, width) }
	return slices.Concat(
		fact("Project", present.Project(task.Project())),
		fact("Deadline", TimeAndAge(task.Deadline, now)),
		fact("Pool", text.Plain(task.Pool)),
		fact("Owner", text.Plain(task.Author())),
		fact("Created", TimeAndAge(task.Created, now)),
		fact("Task", text.Plain(string(task.ID))),
		fact("Group", text.Plain(string(task.GroupID)).Add(theme.Faint, " · scheduler "+task.SchedulerID)),
	)
}

// TimeAndAge writes a time as in "3h ago · 2025-01-02 15:04 UTC". It is empty if the time is not known.
func TimeAndAge(t, now time.Time) text.Line {
	if t.IsZero() {
		return text.Line{}
	}
	return text.Plain(present.RelativeTime(t, now)).Add(theme.Faint, " · "+t.Local().Format("2006-01-02 15:04 MST"))
}

// WhyState says in a few words how the task came to its state, or what it waits for.
func (o Overview) WhyState() string {
	task, now := o.Task, o.Session.Now()
	run := task.LastRun()
	switch run.State {
	case model.Unscheduled:
		return whyUnscheduled(task, o.Group, now)
	case model.Pending:
		return "has waited " + present.Duration(now.Sub(run.Scheduled)) + " for a worker"
	case model.Running:
		return "for " + present.Duration(run.Duration(now))
	case model.Exception:
		return present.ExceptionWords(run.ReasonResolved)
	default:
		return fmt.Sprintf("%s, after %s", present.RelativeTime(run.Resolved, now), present.Duration(run.Duration(now)))
	}
}

func whyUnscheduled(task *model.Task, group *feed.Group, now time.Time) string {
	var waiting []*model.Task
	elsewhere := 0
	for _, id := range task.Dependencies {
		if dependency := group.Task(id); dependency == nil {
			elsewhere++
		} else if id != task.ID && !task.Requires.MetBy(dependency.State()) {
			waiting = append(waiting, dependency)
		}
	}
	switch {
	case task.PastDeadline(now):
		return "its deadline has passed"
	case len(waiting) > 0:
		return "waits on " + present.TaskNames(waiting, 3)
	case task.Held():
		return "an approval gate: it waits for someone to schedule it"
	case elsewhere > 0:
		return "may wait on " + model.Count(elsewhere, "dependency") + " outside this list"
	default:
		return "its dependencies are met"
	}
}

// whyRunWasAdded has words for a run's reasonCreated. It leaves out "scheduled", which is the usual reason. The queue adds a run with the
// reason "exception" when it ends a task that has no run yet.
var whyRunWasAdded = map[model.RunReason]string{model.RunRerun: "(a rerun)", "retry": "(a retry)", "task-retry": "(a retry)", "exception": "(it never started)"}

// runsTable lists the runs, newest first.
func runsTable(task *model.Task, now time.Time, width int) []text.Line {
	if len(task.Runs) == 0 {
		return nil
	}
	type column = table.Column[int]
	layout := table.Fit(min(width, 96),
		column{Title: "RUN", Width: 3, Cell: func(i int) text.Line { return text.Plain(strconv.Itoa(i)) }},
		column{Title: "STATE", Width: 12, Cell: func(i int) text.Line { return present.RunState(task.Runs[i]) }},
		column{Title: "REASON", Width: 9, Flex: 2, MaxWidth: 21, Cell: func(i int) text.Line {
			if run := task.Runs[i]; run.State == model.Exception && run.WentWrong() {
				return text.Plain(string(run.ReasonResolved))
			}
			return text.Faint(whyRunWasAdded[task.Runs[i].ReasonCreated])
		}},
		column{Title: "STARTED", Width: 8, AlignRight: true, MinTableWidth: 56, Cell: func(i int) text.Line {
			return text.Plain(present.RelativeTime(task.Runs[i].Started, now))
		}},
		column{Title: "TOOK", Width: 7, AlignRight: true, Cell: func(i int) text.Line { return RunTime(task.Runs[i], now) }},
		column{Title: " WORKER", Width: 8, Flex: 1, MinTableWidth: 46, Cell: func(i int) text.Line { return text.Faint(" " + task.Runs[i].WorkerID) }},
	)
	lines := []text.Line{layout.Header()}
	for i := range slices.Backward(task.Runs) {
		lines = append(lines, layout.Row(i))
	}
	return lines
}

// RunTime is how long a run took, or has taken so far. For a pending run it is how long the run has waited for a worker.
func RunTime(run model.Run, now time.Time) text.Line {
	switch {
	case run.State == model.Pending:
		return text.Styled(theme.Queued, present.Duration(max(0, now.Sub(run.Scheduled))))
	case run.Started.IsZero():
		return text.Line{}
	}
	return text.Plain(present.Duration(run.Duration(now)))
}
