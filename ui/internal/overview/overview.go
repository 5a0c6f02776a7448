// Package overview describes one task, on its own screen and beside a list.
package overview

import (
	"cmp"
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
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// Lines describes a task: its state and why, its runs, and what may be done to it. History may be nil.
func Lines(current *session.Session, task *model.Task, group *feed.Group, history *triage.Table, width int) []text.Line {
	holdings, now := current.Holdings(), current.Now()
	head := text.Styled(theme.Bold, task.Name).Wrap(width, 0)
	head = append(head, text.Join(" · ", present.State(task.State()), text.Plain(whyState(task, group, now))).Wrap(width, 2)...)
	if task.Replaced {
		head = append(head, text.Join(" · ", present.TaskState(task), text.Plain(present.Meaning(action.PassedElsewhere))).Wrap(width, 2)...)
	}
	if line := current.ErrorOf(task); line != "" {
		// The error takes at most about four lines.
		head = append(head, text.Styled(theme.Bad, "↳ "+line).Cut(4*width).Wrap(width, 2)...)
	}
	fact := func(label string, value text.Line) []text.Line { return present.Fact(label, 11, value, width) }
	var past []text.Line
	if judgment, known := current.VerdictOf(task); known {
		past = fact("Verdict", present.Judgment(judgment))
	}
	if history != nil && len(history.Pushes) > 1 && len(history.Rows) > 0 {
		passed, failed := history.Rows[0].Totals()
		past = append(past, fact("History", present.HistoryStrip(history.Rows[0], 1))...)
		past = append(past, fact("", text.Faint(fmt.Sprintf("%s: %d of %s failed", present.HistorySpan(history), failed, model.Count(passed+failed, "run"))))...)
	}
	// A list fades the glyph of a verb that does not fit the task. Here the glyph is only about scopes.
	const fullColour = true
	var access []text.Line
	for _, verb := range model.Verbs() {
		required := verb.Required(&task.Status)
		verdict, by := holdings.Check(required)
		why := map[model.Access]string{model.AccessAllowed: strings.Join(by, " + "), model.AccessDenied: "needs " + strings.Join(holdings.Missing(required), " + ")}
		if byHook := holdings.Access(verb, &task.Status); byHook != verdict {
			verdict = byHook
			why[model.AccessAllowed] = "through the group's hook"
		}
		access = append(access, fact(present.Capitalize(string(verb)), present.AccessGlyph(verdict, fullColour).Add(theme.Faint, " "+cmp.Or(why[verdict], "unknown")))...)
	}
	facts := slices.Concat(
		fact("Project", present.Project(task.Project())),
		fact("Deadline", timeAndAge(task.Deadline, now)),
		fact("Pool", text.Plain(task.Pool)),
		fact("Owner", text.Plain(task.Author())),
		fact("Created", timeAndAge(task.Created, now)),
		fact("Task", text.Plain(string(task.ID))),
		fact("Group", text.Plain(string(task.GroupID)).Add(theme.Faint, " · scheduler "+task.SchedulerID)),
	)
	return present.Sections(head, past, runsTable(task, now, width), access, facts)
}

func timeAndAge(t, now time.Time) text.Line {
	if t.IsZero() {
		return text.Line{}
	}
	return text.Plain(present.RelativeTime(t, now)).Add(theme.Faint, " · "+t.Local().Format("2006-01-02 15:04 MST"))
}

func whyState(task *model.Task, group *feed.Group, now time.Time) string {
	run := task.LastRun()
	switch run.State {
	case model.Unscheduled:
		return whyUnscheduled(task, group, now)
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

// runsTable lists the runs, newest first.
func runsTable(task *model.Task, now time.Time, width int) []text.Line {
	if len(task.Runs) == 0 {
		return nil
	}
	type column = table.Column[int]
	layout := table.Fit(min(width, 96),
		column{Title: "RUN", Width: 3, Cell: func(i int) text.Line { return text.Plain(strconv.Itoa(i)) }},
		column{Title: "STATE", Width: 12, Cell: func(i int) text.Line { return present.State(task.Runs[i].State) }},
		column{Title: "REASON", Width: 9, Flex: 2, MaxWidth: 21, Cell: func(i int) text.Line {
			if run := task.Runs[i]; run.State == model.Exception {
				return text.Plain(string(run.ReasonResolved))
			}
			if created := task.Runs[i].ReasonCreated; created != model.RunScheduled {
				return text.Faint("(a " + string(created) + ")")
			}
			return text.Line{}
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

// RunTime is how long a run took or has taken. For a pending run it is how long that has waited.
func RunTime(run model.Run, now time.Time) text.Line {
	switch {
	case run.State == model.Pending:
		return text.Styled(theme.Queued, present.Duration(max(0, now.Sub(run.Scheduled))))
	case run.Started.IsZero():
		return text.Line{}
	}
	return text.Plain(present.Duration(run.Duration(now)))
}
