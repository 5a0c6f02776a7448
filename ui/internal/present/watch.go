package present

import (
	"cmp"
	"fmt"
	"strings"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/triage"
	"taskdeck/model/watch"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// Event describes one event of a watch, which follows tasks until they end.
func Event(e watch.Event) text.Line {
	switch e.Kind {
	case watch.Started:
		return text.Concat(text.Plain("Watching "+model.Count(len(e.Report.Targets), "task")+":  "), Totals(TaskResults(e.Report.Targets), 0))
	case watch.Changed:
		line := RunState(e.Task.LastRun()).Pad(StateWidth+1).Add(theme.Plain, e.Task.Name)
		if runs := len(e.Task.Runs); runs > 1 {
			line = line.Add(theme.Faint, fmt.Sprintf(" (run %d)", runs-1))
		}
		return line
	case watch.Holding:
		return text.Styled(theme.Marked, "‖ "+e.Task.Name+" is an approval gate, and waits for someone to schedule it")
	case watch.Outage:
		return text.Styled(theme.Warning, "! "+e.Err.Error()+"; still watching")
	case watch.Recovered:
		return text.Faint("The deployment answers again")
	default:
		if e.Report.Green() {
			return text.Styled(theme.Good|theme.Bold, "✓ Green: "+model.Count(len(e.Report.Targets), "task")+" passed")
		}
		return text.Concat(text.Styled(theme.Bad|theme.Bold, "Red, and nothing more can run:  "), DiagnosisTotals(e.Report))
	}
}

// NotRerun says why rerun --until-green does not rerun a failed task that has had fewer runs than --max-runs.
func NotRerun(step *action.Step) text.Line {
	return text.Styled(theme.Warning, fmt.Sprintf("! %s is not rerun: %s", step.Task.Name, cmp.Or(Meaning(step.Reason), string(step.Outcome))))
}

// OnlyApprovalsLeft returns a notice if nothing more can run until someone schedules an approval gate, or else an empty line.
func OnlyApprovalsLeft(report *triage.Report) text.Line {
	var gates []*model.Task
	for _, f := range report.Findings {
		aboutToBeScheduled := f.Diagnosis == triage.Waiting && len(f.Upstream) == 0
		if f.Diagnosis == triage.Active || aboutToBeScheduled {
			return text.Line{}
		}
		if f.Diagnosis == triage.Held && !f.Task.PastDeadline(report.Now) {
			gates = append(gates, f.Task)
		}
	}
	if len(gates) == 0 {
		return text.Line{}
	}
	return text.Concat(text.Styled(theme.Bold, "Nothing more runs until someone schedules "+TaskNames(gates, 2)+":  "), Totals(TaskResults(report.Targets), 0))
}

// NeedsAlert reports whether an event is worth ringing the bell for.
func NeedsAlert(e watch.Event) bool { return e.Kind == watch.Ended || e.Kind == watch.Holding }

// Bell is the escape sequence that rings the terminal's bell. A terminal that supports OSC 9 also shows the news as a notification.
func Bell(news text.Line) string {
	// Some terminals take the text after a semicolon as a command.
	return "\x1b]9;taskdeck: " + strings.ReplaceAll(model.Abridge(news.String()), ";", ",") + "\x1b\\\a"
}
