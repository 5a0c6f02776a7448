// Package pools has the screen that lists the worker pools of some groups, and the screen of one pool.
// A suspect is a worker that fails clearly more often than the others of its pool.
package pools

import (
	"context"
	"fmt"
	"slices"
	"time"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/filter"
	"taskdeck/model/pool"
	"taskdeck/model/session"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// mostPools bounds the pools that are read, as each takes five requests.
const mostPools = 40

// reader does a screen's background reads, one at a time. err is from the latest read.
type reader struct {
	busy bool
	// readAt is zero until a read has succeeded.
	readAt time.Time
	err    error
}

// start runs a read in the background, unless one is under way. After a failure the screen keeps what it had.
func (r *reader) start(base screen.Base, read func(context.Context) (apply func(), err error)) {
	if r.busy {
		return
	}
	r.busy = true
	base.Background(func(ctx context.Context) func() {
		apply, err := read(ctx)
		return func() {
			r.busy, r.err = false, err
			if err == nil {
				r.readAt = base.Session.Now()
				apply()
			}
		}
	})
}

func (r *reader) status() text.Line {
	if r.busy {
		return text.Line{}
	}
	return screen.AsOf(r.readAt)
}

type listScreen struct {
	screen.Base
	choice session.Choice
	list   *table.List[string, *pool.Pool]
	reader reader
	// poolCount includes the pools beyond mostPools, which are not listed.
	poolCount int
	// groups is empty if the user chose tasks rather than groups.
	groups []model.GroupID
}

// withoutFilter lets workers be compared on all their runs. Under the filter state:failed, each worker would seem to fail every task.
func withoutFilter(choice session.Choice) session.Choice {
	choice.Filter = filter.Filter{}
	return choice
}

// NewList opens the list of pools.
func NewList(base screen.Base, request screen.Pools) screen.Screen {
	return &listScreen{Base: base, choice: withoutFilter(request.Choice), list: table.NewList(func(p *pool.Pool) string { return p.ID })}
}

func (s *listScreen) Save() screen.Place {
	return screen.Place{Restore: func(base screen.Base) screen.Screen { return &listScreen{Base: base, choice: s.choice, list: s.list} }}
}

func (s *listScreen) Crumb() string     { return "Pools" }
func (s *listScreen) Mode() keymap.Mode { return keymap.PoolsMode }
func (s *listScreen) Busy() bool        { return s.reader.busy }
func (s *listScreen) Status() text.Line { return s.reader.status() }

func (s *listScreen) Hints() screen.Hints {
	return screen.Keys().Labelled(keymap.Open, "workers").And(keymap.ShowTasks, keymap.HandOff, keymap.Back, keymap.Refresh, keymap.Browse)
}

func (s *listScreen) Show() {
	s.reader.start(s.Base, func(ctx context.Context) (func(), error) {
		const ignoreExpired = true
		consumed, err := s.Session.ReadConsumption(ctx, s.choice, ignoreExpired)
		if err != nil {
			return nil, err
		}
		ids := consumed.Pools()
		const everyWorker = false
		pools, err := s.Session.ReadPools(ctx, lists.First(ids, mostPools), consumed.Tasks, everyWorker)
		return func() {
			slices.SortStableFunc(pools, func(a, b *pool.Pool) int { return len(b.Suspects()) - len(a.Suspects()) })
			s.list.SetRows(pools)
			s.list.Follow = true
			s.poolCount = len(ids)
			s.groups = lists.Map(consumed.Groups, func(group model.Summary) model.GroupID { return group.ID })
		}, err
	})
}

func (s *listScreen) Handle(pressed keymap.Action) bool {
	current, onRow := s.list.Current()
	switch {
	case pressed == keymap.Refresh:
		s.Show()
	case pressed == keymap.HandOff:
		s.OpenHandOff(s.choice)
	case !onRow:
		return false
	case pressed == keymap.Open:
		s.Open(screen.Pool{ID: current.ID, Choice: s.choice})
	case pressed == keymap.ShowTasks:
		s.OpenTasks("Tasks of "+current.ID, current.Tasks(), s.choice.Projects)
	case pressed == keymap.Browse:
		s.Host.Browse(s.Session.Identity().RootURL.PoolLink(current.ID, ""))
	default:
		return s.list.Move(pressed, s.pageSize(s.Host.Body()))
	}
	return true
}

// detailsHeight is the number of rows below a list that are kept for details.
func detailsHeight(room screen.Size) int { return min(8, room.Height/3) }

func (s *listScreen) pageSize(room screen.Size) int {
	const factsAndHeader = 2
	return max(1, room.Height-factsAndHeader-detailsHeight(room))
}

func (s *listScreen) View(room screen.Size) []text.Line {
	current, onRow := s.list.Current()
	switch {
	case !onRow && s.reader.err != nil:
		return screen.Notice(present.Problem(s.reader.err, room.Inside())...)
	case !onRow && s.reader.readAt.IsZero():
		return screen.Notice(text.Faint("Reading the groups and their pools…"))
	case !onRow:
		return screen.Notice(text.Plain("There is no task here, so there is no pool to show."))
	}
	now := s.Session.Now()
	name := table.Column[*pool.Pool]{
		Title: "POOL", Width: 14, Flex: 1, Cell: func(p *pool.Pool) text.Line { return text.Plain(p.ID) },
		Beside: func(p *pool.Pool) text.Line {
			// A narrow row has room only for a name or a count. The rest is below the list.
			switch suspects := p.Suspects(); {
			case len(suspects) == 0 || room.Width >= 100:
				return present.PoolTrouble(p, now)
			case len(suspects) == 1:
				return text.Styled(theme.Bad, "✗ "+suspects[0].ID)
			default:
				return text.Styled(theme.Bad, model.Count(len(suspects), "suspect"))
			}
		},
	}
	width := min(room.Inside(), 160)
	layout := table.Fit(width, append([]table.Column[*pool.Pool]{name}, present.PoolColumns(now)...)...)
	position := screen.Position(s.list)
	lines := screen.Indent(text.Spread(s.factsLine(width-position.Width()-1), position, width), layout.Header())
	lines = append(lines, s.list.View(s.pageSize(room), layout.Lines)...)
	width = room.Inside()
	capacity := remarkLines(width, present.CapacityInUse(current))
	details := slices.Concat(present.Problem(s.reader.err, width), s.troubleOf(current, width), capacity, present.PoolGaps(current, width))
	return present.Sections(lines, screen.Indent(details...))
}

// factsLine says whose pools are listed. A group's name is cut before the caution about the figures is.
func (s *listScreen) factsLine(width int) text.Line {
	facts := model.Count(s.poolCount, "pool")
	if s.poolCount > mostPools {
		facts = fmt.Sprintf("The %d busiest of %s", mostPools, facts)
	}
	if len(s.groups) > 0 {
		facts += " used by " + s.Session.Title(session.Choice{Groups: s.groups})
	}
	caution := text.Faint(" · the figures cover all projects")
	return text.Concat(text.Faint(facts).Cut(width-caution.Width()), caution)
}

// troubleOf tells of a pool's suspect workers, and gives the reason for its latest provisioning error, or says that there is none.
func (s *listScreen) troubleOf(p *pool.Pool, width int) (lines []text.Line) {
	if suspects := present.PoolSuspects(p); !suspects.Empty() {
		if others := s.countPoolsSharingASuspect(p); others > 0 {
			link := " runs here, and also stands out in "
			if len(p.Suspects()) > 1 {
				link = " here, and at least one also stands out in "
			}
			suspects = suspects.Add(theme.Plain, link+model.Count(others, "other pool"))
		}
		lines = suspects.Wrap(width, 2)
	}
	if len(p.Errors) > 0 {
		const mostLines = 3
		reason := text.Concat(text.Faint("Provisioning error "), present.PoolError(p.Errors[0], s.Session.Now())).Wrap(width, 2)
		lines = append(lines, lists.First(reason, mostLines)...)
	} else if len(p.PendingTasks) > 0 && p.Capacity != nil && !p.Lacks(pool.ErrorsPart) {
		lines = append(lines, text.Plain("The worker manager reports no failure to start a worker.").Wrap(width, 2)...)
	}
	return lines
}

func (s *listScreen) countPoolsSharingASuspect(p *pool.Pool) (count int) {
	names := lists.Map(p.Suspects(), pool.Worker.Name)
	for _, other := range s.list.Rows() {
		if other != p && slices.ContainsFunc(other.Suspects(), func(w pool.Worker) bool { return slices.Contains(names, w.Name()) }) {
			count++
		}
	}
	return count
}

// remarkLines starts each remark that is not empty on a line of its own.
func remarkLines(width int, remarks ...string) (lines []text.Line) {
	for _, remark := range remarks {
		if remark != "" {
			lines = append(lines, text.Plain(remark).Wrap(width, 2)...)
		}
	}
	return lines
}

func (s *listScreen) WhyNot(pressed keymap.Action) string {
	return screen.NeedsRow(len(s.list.Rows()) > 0, pressed, keymap.Open, keymap.ShowTasks, keymap.Browse)
}
