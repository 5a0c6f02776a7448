package cli

import (
	"context"
	"fmt"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/model/triage"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
)

const defaultPushes, maxPushes = 20, 100

func newHistoryCommand(p *program) *cobra.Command {
	var pushes int
	command := &cobra.Command{
		Use:   "history [REF]",
		Short: "Show the results of a push's tasks on the pushes before it",
		Long: `Show the results of a push's tasks on the pushes before it.
The first column is the push itself, and the others are those of its base, newest
first. With --base it compares two pushes, unless --pushes asks for more.`,
		Example: "  taskdeck history GROUP --filter state:failed\n  taskdeck history HEAD --base origin/main",
		PreRunE: func(*cobra.Command, []string) error {
			if pushes < 1 || pushes > maxPushes {
				return model.Faultf(model.BadUsage, "--pushes must be from 1 to %d", maxPushes)
			}
			return nil
		},
	}
	command.Flags().IntVar(&pushes, "pushes", defaultPushes, "show `N` pushes, including the given one")
	return newReadingCommand(p, command, func(ctx context.Context, s *session.Session, choice session.Choice) error {
		comparesTwo := command.Flags().Changed("base")
		if comparesTwo && !command.Flags().Changed("pushes") {
			pushes = 2
		}
		history, err := s.PushHistory(ctx, choice, pushes)
		if err != nil {
			return err
		}
		if len(history.Rows) == 0 {
			return errNoTaskMatches
		}
		p.note(history.Notes...)
		return p.show(historyJSON(history), historyLines(history, comparesTwo && len(history.Pushes) > 1)...)
	})
}

// historyLines returns the table of tasks, and a list that says which push each column is.
// comparesTwo replaces each task's failure rate with how its result changed from push 2, the earlier, to push 1.
func historyLines(history *triage.Table, comparesTwo bool) []text.Line {
	type column = table.Column[triage.Row]
	// Each cell has room for the two-digit number above it, and a blank.
	const cellWidth = 3
	var numbers string
	var pushes []text.Line
	for i, push := range history.Pushes {
		numbers += fmt.Sprintf("%-*d", cellWidth, i+1)
		pushes = append(pushes, text.Concat(text.Faint(strconv.Itoa(i+1)).Pad(cellWidth+1), text.Faint(string(push.Group)+"  "), text.Plain(present.PushName(push))))
	}
	summary := []text.Line{present.HistoryLegend()}
	outcome := column{Title: "FAILED", AlignRight: true, Cell: present.FailureRate}
	if comparesTwo {
		outcome = column{Title: "CHANGE", Cell: present.Change}
		summary = append(summary, text.Concat(text.Plain("Against "+present.PushName(history.Pushes[1])+": "), present.ChangeTotals(history)))
	}
	rows := table.Whole(history.Rows,
		column{Title: numbers, Cell: func(row triage.Row) text.Line { return present.HistoryStrip(row, cellWidth-1) }},
		outcome,
		column{Title: "NAME", Cell: func(row triage.Row) text.Line { return text.Plain(row.Name) }},
	)
	return present.Sections(rows, pushes, summary)
}

type jsonHistory struct {
	Pushes []jsonPush        `json:"pushes"`
	Tasks  []jsonTaskHistory `json:"tasks"`
	Notes  []string          `json:"notes"`
}

type jsonPush struct {
	GroupID  model.GroupID `json:"taskGroupId"`
	Revision string        `json:"revision"`
	Branch   string        `json:"branch"`
}

type jsonTaskHistory struct {
	Name    string        `json:"name"`
	Change  triage.Change `json:"change,omitempty"`
	Results []jsonResults `json:"results"`
}

type jsonResults struct {
	GroupID model.GroupID  `json:"taskGroupId"`
	Passed  int            `json:"passed"`
	Failed  int            `json:"failed"`
	TaskIDs []model.TaskID `json:"taskIds"`
}

func historyJSON(history *triage.Table) jsonHistory {
	return jsonHistory{
		Notes:  orEmpty(history.Notes),
		Pushes: lists.Map(history.Pushes, func(push model.Push) jsonPush { return jsonPush{push.Group, push.Origin.Revision, push.Origin.Branch} }),
		Tasks: lists.Map(history.Rows, func(row triage.Row) jsonTaskHistory {
			task := jsonTaskHistory{Name: row.Name, Change: row.Change()}
			for i, r := range row.Results {
				ids := slices.Compact(slices.Sorted(slices.Values(taskIDs(slices.Concat(r.Failed, r.Passed)))))
				task.Results = append(task.Results, jsonResults{history.Pushes[i].Group, len(r.Passed), len(r.Failed), orEmpty(ids)})
			}
			return task
		}),
	}
}
