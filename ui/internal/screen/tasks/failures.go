package tasks

import (
	"context"

	"taskdeck/model"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/roster"
)

// failedRun identifies a task's last run, by the task's id and its number of runs.
type failedRun struct {
	task model.TaskID
	runs int
}

// readFailures asks for the error lines and the verdicts of the failed tasks in view. It cancels the reads
// of logs for tasks that have been scrolled out of view, so that they do not delay the others.
func (s *tasksScreen) readFailures() {
	rows := s.rowsInView()
	// While the group loads, the rows in view keep changing, and reading all their logs would slow the load.
	if current, ok := s.list.Current(); ok && s.loading() {
		rows = []*roster.Row{current}
	}
	failures := lists.Matching(lists.Map(rows, (*roster.Row).Subject), func(task *model.Task) bool { return task.WentWrong() && !task.Replaced && !task.Stored })
	reads := map[failedRun]context.CancelFunc{}
	for _, task := range failures {
		run := failedRun{task.ID, len(task.Runs)}
		if cancel, asked := s.errorReads[run]; asked {
			reads[run] = cancel
			delete(s.errorReads, run)
		} else {
			ctx, cancel := context.WithCancel(s.Ctx)
			reads[run] = cancel
			s.ReadErrorLine(ctx, task)
		}
	}
	for _, cancel := range s.errorReads {
		cancel()
	}
	s.errorReads = reads
	if s.group.Complete {
		s.verdicts.Read(s.Base, failures, len(failures), s.readFailures)
	}
}

// filterNeeds is what the filter needs to know about the failed tasks. readForFilter reads again whenever this value changes.
type filterNeeds struct {
	errorLines, verdicts bool
	// counts is here only to make the value change when another task fails.
	counts model.Counts
}

// readForFilter reads the error lines or verdicts of all failures, in view or not, if the filter asks for them.
func (s *tasksScreen) readForFilter() {
	needs := filterNeeds{s.filter.AsksError(), s.filter.AsksVerdict(), s.roster.Counts()}
	if !needs.errorLines && !needs.verdicts {
		if s.stopReadingForFilter != nil {
			s.stopReadingForFilter()
		}
		s.stopReadingForFilter, s.lastFilterNeeds = nil, filterNeeds{}
		return
	}
	if needs == s.lastFilterNeeds || s.stopReadingForFilter != nil || !s.group.Complete {
		return
	}
	ctx, stop := context.WithCancel(s.Ctx)
	s.lastFilterNeeds, s.stopReadingForFilter = needs, stop
	current, tasks := s.filter, lists.Matching(s.group.Tasks, s.projects.Has)
	s.Host.Background(ctx, func(ctx context.Context) func() {
		// This fails only if the group cannot be listed, and the screen shows that error already.
		_ = s.Session.ReadForFilter(ctx, current, tasks)
		return func() {
			stop()
			s.stopReadingForFilter = nil
			s.Refresh()
		}
	})
}

// Show makes readForFilter read the verdicts again, as the user may have chosen another base on another screen.
func (s *tasksScreen) Show() { s.lastFilterNeeds = filterNeeds{} }
