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
	return newReadingCommand(p, &cobra.Command{
		Use:     "tasks [REF...]",
		Short:   "List the tasks of groups, failures first",
		Example: "  taskdeck tasks GROUP --filter 'state:failed,exception can:rerun'",
	}, p.runTasks)
}

func (p *program) runTasks(ctx context.Context, s *session.Session, choice session.Choice) error {
	chosen, err := s.Choose(ctx, choice)
	if err != nil {
		return err
	}
	tasks := lists.Map(chosen.Targets, func(target action.Target) *model.Task { return target.Task })
	if p.json {
		return printJSON(p.out, jsonTasks{lists.Map(tasks, taskJSON), chosen.Hidden})
	}
	if len(tasks) > 0 {
		p.out.print(tasksTable(tasks, s.Now())...)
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

func tasksTable(tasks []*model.Task, now time.Time) []text.Line {
	type column = table.Column[*model.Task]
	return table.Whole(tasks,
		column{Title: "TASK", Cell: func(t *model.Task) text.Line { return text.Plain(string(t.ID)) }},
		column{Title: "STATE", Cell: func(t *model.Task) text.Line { return present.StateName(t.State()) }},
		column{Title: "RUNS", AlignRight: true, Cell: func(t *model.Task) text.Line { return text.Plain(strconv.Itoa(len(t.Runs))) }},
		column{Title: "TIME", AlignRight: true, Cell: func(t *model.Task) text.Line {
			if t.LastRun().Started.IsZero() {
				return text.Faint("-")
			}
			return text.Plain(present.Duration(t.LastRun().Duration(now)))
		}},
		column{Title: "PROJECT", Cell: func(t *model.Task) text.Line { return text.Styled(theme.Queued, t.Project().String()) }},
		column{Title: "NAME", Cell: func(t *model.Task) text.Line {
			if t.Replaced {
				return text.Plain(t.Name).Add(theme.Faint, " (replaced by a copy that passed)")
			}
			return text.Plain(t.Name)
		}},
	)
}

type jsonTasks struct {
	Tasks  []jsonTask `json:"tasks"`
	Hidden int        `json:"hidden"`
}

type jsonTask struct {
	ID             model.TaskID    `json:"taskId"`
	GroupID        model.GroupID   `json:"taskGroupId"`
	Name           string          `json:"name"`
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
}

func taskJSON(t *model.Task) jsonTask {
	return jsonTask{
		ID: t.ID, GroupID: t.GroupID, Name: t.Name, State: t.State().String(), ReasonResolved: t.LastRun().ReasonResolved, Replaced: t.Replaced,
		ProjectID: t.ProjectID, Project: t.Project().Name, Inferred: t.Project().Inferred, Runs: len(t.Runs), SchedulerID: t.SchedulerID, TaskQueueID: t.Pool,
		Owner: t.Author(), Created: t.Created.UTC(), Deadline: t.Deadline.UTC(),
	}
}
