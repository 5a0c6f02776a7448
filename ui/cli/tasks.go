package cli

import (
	"context"
	"fmt"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/session"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

func newTasksCommand(p *program) *cobra.Command {
	var withErrors bool
	command := newReadingCommand(p, &cobra.Command{
		Use:         "tasks [REF...]",
		Short:       "List the tasks of groups, failures first",
		Example:     "  taskdeck tasks GROUP --filter 'state:failed,exception can:rerun'\n  taskdeck tasks GROUP --filter verdict:new --errors",
		Annotations: map[string]string{takesAllGroups: "yes"},
	}, func(ctx context.Context, s *session.Session, choice session.Choice) error {
		return runTasks(ctx, p, s, choice, withErrors)
	})
	command.Flags().BoolVar(&withErrors, "errors", false, "read the log of each failure, and add its error line")
	return command
}

func runTasks(ctx context.Context, p *program, s *session.Session, choice session.Choice, withErrors bool) error {
	chosen, err := s.Choose(ctx, choice)
	if err != nil {
		return err
	}
	tasks := lists.Map(chosen.Targets, func(target action.Target) *model.Task { return target.Task })
	showsError := func(t *model.Task) bool { return withErrors && t.WentWrong() }
	if err := s.ReadErrors(ctx, lists.Matching(tasks, showsError)); err != nil {
		return err
	}
	if p.json {
		return printJSON(p.out, jsonTasks{Hidden: chosen.Hidden, Tasks: lists.Map(tasks, func(t *model.Task) jsonTask {
			out := taskJSON(t)
			if showsError(t) {
				out.Error, out.LogProblem = new(s.ErrorOf(t)), messageOf(s.LogProblem(t))
			}
			return out
		})})
	}
	if len(tasks) > 0 {
		p.out.print(tasksTable(tasks, s.Now(), func(t *model.Task) string {
			if !showsError(t) {
				return ""
			}
			return present.Failure(t.LastRun(), s.ErrorOf(t), s.LogProblem(t))
		})...)
	}
	var leftOut []text.Line
	if chosen.Hidden > 0 {
		leftOut = append(leftOut, text.Faint(fmt.Sprintf("%d hidden outside %s", chosen.Hidden, choice.Projects)))
	}
	if len(chosen.Unmatched) > 0 {
		leftOut = append(leftOut, text.Faint(fmt.Sprintf("%d not matching the filter", len(chosen.Unmatched))))
	}
	p.err.print(text.Join(" · ", text.Plain(model.Count(len(tasks), "task")), present.Totals(present.TaskResults(tasks), 0), text.Join(" · ", leftOut...)))
	return nil
}

func tasksTable(tasks []*model.Task, now time.Time, errorOf func(*model.Task) string) []text.Line {
	type column = table.Column[*model.Task]
	return table.Whole(tasks,
		column{Title: "TASK", Cell: func(t *model.Task) text.Line { return text.Plain(string(t.ID)) }},
		column{Title: "STATE", Cell: func(t *model.Task) text.Line { return present.StateName(t.LastRun()) }},
		column{Title: "RUNS", AlignRight: true, Cell: func(t *model.Task) text.Line { return text.Plain(strconv.Itoa(len(t.Runs))) }},
		column{Title: "TIME", AlignRight: true, Cell: func(t *model.Task) text.Line {
			if t.LastRun().Started.IsZero() {
				return text.Faint("-")
			}
			return text.Plain(present.Duration(t.LastRun().Duration(now)))
		}},
		column{Title: "PROJECT", Cell: func(t *model.Task) text.Line { return text.Styled(theme.Queued, t.Project().String()) }},
		column{Title: "NAME", Cell: func(t *model.Task) text.Line {
			name := text.Plain(t.Name)
			if t.Replaced {
				name = name.Add(theme.Faint, " (replaced by a copy that passed)")
			}
			return text.Join("  ↳ ", name, text.Styled(theme.Bad, errorOf(t)))
		}},
	)
}

type jsonTasks struct {
	Tasks  []jsonTask `json:"tasks"`
	Hidden int        `json:"hidden"`
}

// jsonTaskName begins each JSON object that is about one task.
type jsonTaskName struct {
	ID      model.TaskID  `json:"taskId"`
	GroupID model.GroupID `json:"taskGroupId"`
	Name    string        `json:"name"`
}

func taskNameJSON(t *model.Task) jsonTaskName { return jsonTaskName{t.ID, t.GroupID, t.Name} }

type jsonTask struct {
	jsonTaskName
	State          string          `json:"state"`
	ReasonResolved model.RunReason `json:"reasonResolved,omitempty"`
	Replaced       bool            `json:"replaced"`
	ProjectID      model.ProjectID `json:"projectId"`
	Project        string          `json:"project"`
	Inferred       bool            `json:"inferred"`
	Runs           int             `json:"runs"`
	SchedulerID    string          `json:"schedulerId"`
	TaskQueueID    string          `json:"taskQueueId"`
	Owner          string          `json:"owner"`
	Created        time.Time       `json:"created"`
	Deadline       time.Time       `json:"deadline"`
	Dependencies   []model.TaskID  `json:"dependencies"`
	WorkerID       string          `json:"workerId,omitempty"`
	Scheduled      time.Time       `json:"scheduled,omitzero"`
	Started        time.Time       `json:"started,omitzero"`
	Resolved       time.Time       `json:"resolved,omitzero"`
	Error          *string         `json:"error,omitempty"`
	LogProblem     string          `json:"logProblem,omitempty"`
}

func taskJSON(t *model.Task) jsonTask {
	run := t.LastRun()
	return jsonTask{
		jsonTaskName: taskNameJSON(t), State: t.State().String(), ReasonResolved: run.ReasonResolved, Replaced: t.Replaced,
		ProjectID: t.ProjectID, Project: t.Project().Name, Inferred: t.Project().Inferred, Runs: len(t.Runs), SchedulerID: t.SchedulerID, TaskQueueID: t.Pool,
		Owner: t.Author(), Created: t.Created.UTC(), Deadline: t.Deadline.UTC(), Dependencies: orEmpty(t.Dependencies),
		WorkerID: run.WorkerID, Scheduled: run.Scheduled.UTC(), Started: run.Started.UTC(), Resolved: run.Resolved.UTC(),
	}
}
