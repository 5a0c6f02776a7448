package cli

import (
	"context"
	"slices"
	"time"

	"github.com/spf13/cobra"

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
		const widthInAFile, maxWidth = 100, 160
		width := widthInAFile
		if p.out.width > 1 {
			width = min(p.out.width-1, maxWidth)
		}
		return p.show(timelineJSON(t), timelineLines(t, width)...)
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
	jsonTaskName
	TaskQueueID    string `json:"taskQueueId"`
	WaitSeconds    int64  `json:"waitSeconds"`
	PendingSeconds int64  `json:"pendingSeconds"`
	RunSeconds     int64  `json:"runSeconds"`
}

func timelineJSON(t *timeline.Timeline) jsonTimeline {
	return jsonTimeline{
		Summary: present.TimelineSummary(t), Seconds: seconds(t.End.Sub(t.Start)), Start: t.Start.UTC(), End: t.End.UTC(), Live: t.Live,
		MostAtOnce: slices.Max(t.RunningAtOnce(1)),
		CriticalPath: lists.Map(t.CriticalPath, func(step timeline.Step) jsonPathStep {
			// Each step's start and end are rounded, not its length, so that the steps still add up to the total.
			length := seconds(step.To.Sub(t.Start)) - seconds(step.From.Sub(t.Start))
			run := min(length, seconds(step.Run))
			return jsonPathStep{taskNameJSON(step.Task), step.Task.Pool, length - run, min(length-run, seconds(step.Pending)), run}
		}),
	}
}
