package cli

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/pool"
	"taskdeck/model/session"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// maxUnnamedPools is the most pools that are read when none is named. Reading a pool takes a request for each of its workers.
const maxUnnamedPools = 20

func newPoolsCommand(p *program) *cobra.Command {
	var selecting selectFlags
	command := &cobra.Command{
		Use:   "pools [POOL...]",
		Short: "Show worker pools, and the workers that fail more than their peers",
		Long: `Show worker pools, and the workers that fail more than their peers.

A POOL is PROVISIONER/WORKER-TYPE, or a link to a pool or a worker. With none, it
shows the pools that the groups in "taskdeck groups" use. If your scopes do not
let it read part of a pool, it names the missing scope.`,
		Example: "  taskdeck pools --project exciting-app\n  taskdeck pools proj-app/ci",
		RunE: func(command *cobra.Command, args []string) error {
			refs, err := parsePoolRefs(args)
			if err != nil {
				return err
			}
			selected, err := readSelection(p, nil, selecting)
			if err != nil {
				return err
			}
			ids := lists.Map(refs, func(ref model.Ref) string { return ref.Name })
			return p.withSession(refs, func(s *session.Session) error {
				return runPools(command.Context(), p.streams, s, ids, selected.query())
			})
		},
	}
	selecting.registerProjects(command)
	selecting.registerMore(command)
	return command
}

var poolID = regexp.MustCompile(`^[\w-]+/[\w-]+$`)

// parsePoolRefs parses the ids or links of pools, and drops repeats.
func parsePoolRefs(args []string) (refs []model.Ref, err error) {
	for _, arg := range args {
		ref := model.Ref{Kind: model.RefPool, Name: arg}
		if !poolID.MatchString(arg) {
			if ref, err = model.ParseRef(arg); err != nil || ref.Kind != model.RefPool {
				return nil, model.Faultf(model.BadUsage, "%q is not a pool", model.Abridge(arg)).Advise("Give one as PROVISIONER/WORKER-TYPE, or its link. --project finds a project's pools.")
			}
		}
		if !slices.ContainsFunc(refs, func(other model.Ref) bool { return other.Name == ref.Name }) {
			refs = append(refs, ref)
		}
	}
	return refs, nil
}

func runPools(ctx context.Context, std *streams, s *session.Session, ids []string, query feed.Query) error {
	// The tasks of the projects' groups show which pools are in use, and how each worker has fared.
	var projectTasks []*model.Task
	if len(ids) == 0 || len(query.Projects) > 0 {
		groups, err := findAllGroups(ctx, std, s, query)
		if err != nil {
			return err
		}
		const ignoreExpired = true
		consumed, err := s.ReadConsumption(ctx, session.Choice{Groups: groups, Projects: query.Projects}, ignoreExpired)
		if err != nil {
			return err
		}
		projectTasks = consumed.Tasks
		if len(ids) == 0 {
			ids = consumed.Pools()
			if len(ids) > maxUnnamedPools {
				std.note(fmt.Sprintf("these are the %d of %d pools with the most unfinished or failed tasks; name any others", maxUnnamedPools, len(ids)))
				ids = ids[:maxUnnamedPools]
			}
		}
	}
	const everyWorker = true
	pools, err := s.ReadPools(ctx, ids, projectTasks, everyWorker)
	if err != nil {
		return err
	}
	now := s.Now()
	described := lists.Map(pools, func(p *pool.Pool) []text.Line { return poolLines(p, now) })
	return std.show(jsonPools{lists.Map(pools, func(p *pool.Pool) jsonPool { return poolJSON(p, now) })}, present.Sections(described...)...)
}

func poolLines(p *pool.Pool, now time.Time) []text.Line {
	const maxWorkers, maxErrors = 15, 3
	var details []text.Line
	if len(p.Workers) > 0 {
		type column = table.Column[pool.Worker]
		name := column{Title: "WORKER", Cell: func(w pool.Worker) text.Line { return text.Plain(w.ID) }}
		remark := column{Cell: func(w pool.Worker) text.Line { return present.WorkerRemark(w, now) }}
		details = table.Whole(lists.First(p.Workers, maxWorkers), slices.Concat([]column{name}, present.WorkerColumns(now), []column{remark})...)
	}
	if len(p.Workers) > maxWorkers {
		details = append(details, text.Faint(fmt.Sprintf("%d more workers failed no more often; --json lists them.", len(p.Workers)-maxWorkers)))
	}
	if p.HasMoreWorkers {
		details = append(details, text.Faint(present.MoreWorkers))
	}
	if len(p.Workers) == 0 {
		details = append(details, text.Faint(present.NoWorkers))
	}
	if len(p.PendingTasks) > 0 {
		details = append(details, table.Whole(present.WaitingByProject(p), present.WaitingColumns(now)...)...)
	}
	for _, reported := range lists.First(p.Errors, maxErrors) {
		details = append(details, present.PoolError(reported, now))
	}
	details = append(details, present.PoolGaps(p, noWrapping)...)
	head := text.Join(" · ", text.Styled(theme.Bold, p.ID), present.PoolFacts(p, now))
	return append([]text.Line{head}, lists.Map(details, func(line text.Line) text.Line { return text.Concat(text.Space(2), line).Trim() })...)
}

type jsonPools struct {
	Pools []jsonPool `json:"pools"`
}

type jsonPool struct {
	Pool              string           `json:"pool"`
	Pending           *int             `json:"pending,omitempty"`
	OldestWaitSeconds *int64           `json:"oldestWaitSeconds,omitempty"`
	Running           *int             `json:"running,omitempty"`
	Capacity          *int             `json:"capacity,omitempty"`
	MaxCapacity       *int             `json:"maxCapacity,omitempty"`
	Workers           []jsonWorker     `json:"workers"`
	HasMoreWorkers    bool             `json:"hasMoreWorkers"`
	Errors            []jsonPoolError  `json:"errors"`
	Unread            []jsonUnreadPart `json:"unread"`
}

type jsonWorker struct {
	WorkerGroup string `json:"workerGroup"`
	WorkerID    string `json:"workerId"`
	Passed      int    `json:"passed"`
	Failed      int    `json:"failed"`
	Suspect     bool   `json:"suspect"`
	Quarantined bool   `json:"quarantined"`
}

type jsonPoolError struct {
	Reported    time.Time `json:"reported"`
	Title       string    `json:"title"`
	Description string    `json:"description"`
}

type jsonUnreadPart struct {
	Part  pool.Part `json:"part"`
	Scope string    `json:"scope,omitempty"`
	Error string    `json:"error"`
}

func poolJSON(p *pool.Pool, now time.Time) jsonPool {
	out := jsonPool{
		Pool: p.ID, Pending: p.Pending, Running: p.Running, HasMoreWorkers: p.HasMoreWorkers,
		Workers: lists.Map(p.Workers, func(w pool.Worker) jsonWorker {
			return jsonWorker{w.Group, w.ID, w.Passed, w.Failed, w.Suspect, w.Quarantined(now)}
		}),
		Errors: lists.Map(p.Errors, func(e pool.Error) jsonPoolError { return jsonPoolError(e) }),
		Unread: lists.Map(p.Gaps, func(gap pool.Gap) jsonUnreadPart { return jsonUnreadPart{gap.Part, gap.Scope, gap.Err.Error()} }),
	}
	if wait, _ := p.LongestWait(now); len(p.PendingTasks) > 0 {
		out.OldestWaitSeconds = new(seconds(wait))
	}
	if p.Capacity != nil {
		out.Capacity, out.MaxCapacity = &p.Capacity.Current, p.Capacity.Max
	}
	return out
}
