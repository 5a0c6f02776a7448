package cli

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/model/timeline"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

func newTimelineCommand(p *program) *cobra.Command {
	return newReadingCommand(p, &cobra.Command{
		Use:   "timeline [REF...]",
		Short: "Show where the time of a group went",
		Long: `Show where the time of a group went.

The critical path is the chain of dependencies that ended last. Its waits and
runs add up to the whole time. Below it, all tasks are summed up by kind.`,
		Example: "  taskdeck timeline GROUP",
	}, func(ctx context.Context, s *session.Session, choice session.Choice) error {
		t, err := s.Timeline(ctx, choice)
		if err != nil {
			return err
		}
		const widthOfAFile = 100
		return p.show(timelineJSON(t), timelineLines(t, min(160, cmp.Or(max(0, p.out.width-1), widthOfAFile)))...)
	})
}

func timelineLines(t *timeline.Timeline, width int) []text.Line {
	summary := []text.Line{text.Styled(theme.Bold, present.TimelineSummary(t))}
	if len(t.CriticalPath) == 0 {
		return summary
	}
	path, kinds := present.NewTimelineTable(t, "CRITICAL PATH", width), present.NewTimelineTable(t, "KIND (LONGEST TIMES)", width)
	lines := present.Sections(summary, path.All(present.PathRows(t)), append(kinds.All(present.KindRows(t)), kinds.RunningAtOnce()), []text.Line{present.TimelineLegend()})
	return lists.Map(lines, text.Line.Trim)
}

type jsonTimeline struct {
	Summary      string         `json:"summary"`
	Seconds      int64          `json:"seconds"`
	Start        time.Time      `json:"start,omitzero"`
	End          time.Time      `json:"end,omitzero"`
	Live         bool           `json:"live"`
	MostAtOnce   int            `json:"mostAtOnce"`
	CriticalPath []jsonPathStep `json:"criticalPath"`
}

type jsonPathStep struct {
	TaskID         model.TaskID  `json:"taskId"`
	GroupID        model.GroupID `json:"taskGroupId"`
	Name           string        `json:"name"`
	TaskQueueID    string        `json:"taskQueueId"`
	WaitSeconds    int64         `json:"waitSeconds"`
	PendingSeconds int64         `json:"pendingSeconds"`
	RunSeconds     int64         `json:"runSeconds"`
}

func timelineJSON(t *timeline.Timeline) jsonTimeline {
	return jsonTimeline{
		Summary: present.TimelineSummary(t), Seconds: seconds(t.End.Sub(t.Start)), Start: t.Start.UTC(), End: t.End.UTC(), Live: t.Live,
		MostAtOnce: slices.Max(t.RunningAtOnce(1)),
		CriticalPath: lists.Map(t.CriticalPath, func(step timeline.Step) jsonPathStep {
			// The ends of a step are rounded, not its length, so that the whole seconds still add up.
			length := seconds(step.To.Sub(t.Start)) - seconds(step.From.Sub(t.Start))
			run := min(length, seconds(step.Run))
			return jsonPathStep{step.Task.ID, step.Task.GroupID, step.Task.Name, step.Task.Pool, length - run, min(length-run, seconds(step.Pending)), run}
		}),
	}
}
