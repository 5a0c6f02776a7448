package groups

import (
	"context"
	"fmt"
	"slices"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/session"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/overview"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

const (
	// mostPaneTasks is how many of a group's tasks the pane names.
	mostPaneTasks = 6
	// mostTasksToRead is the size of the largest group for which the pane fetches tasks and verdicts. It is one page of the queue's list.
	mostTasksToRead = 1000
)

// paneKey is what the pane's contents depend on. When the key changes, they are read again.
type paneKey struct {
	id       model.GroupID
	projects string
	results  present.Results
}

// urgentTasks are the tasks of a group that have not passed, the most urgent first.
type urgentTasks struct {
	// first is the start of that list, up to mostPaneTasks.
	first []*model.Task
	// err is why the group's tasks could not be read.
	err error
}

// sidePane holds the background reads for the pane, which shows details of the group under the cursor.
type sidePane struct {
	tasks screen.CursorRead[paneKey, urgentTasks]
	// failures reads the failed tasks' error lines and verdicts into the session, and so has no value of its own.
	failures screen.CursorRead[paneKey, struct{}]
	excerpt  overview.Excerpt
}

func (p *sidePane) stopReading() {
	p.tasks.Clear()
	p.failures.Clear()
	p.excerpt.Clear()
}

// tasksOf returns a group's urgent tasks. It returns none while the pane still holds another group's.
func (p *sidePane) tasksOf(id model.GroupID) urgentTasks {
	if p.tasks.Key.id != id {
		return urgentTasks{}
	}
	return p.tasks.Value
}

func (s *groupsScreen) readForPane() {
	g, onRow := s.list.Current()
	if _, pane := s.Host.Body().WithSidePane(panePercent); !onRow || pane.Width == 0 || s.hidden {
		s.pane.stopReading()
		return
	}
	key, projects := paneKey{g.ID, s.projects.String(), g.results}, s.projects
	isSmall := g.whole.Complete && g.whole.Counts().Total() <= mostTasksToRead
	s.pane.tasks.Want(s.Base, key, func(ctx context.Context) urgentTasks {
		return readUrgentTasks(ctx, s.Session.Store, g, projects, isSmall)
	}, s.readForPane)
	failures := lists.Matching(s.pane.tasks.Value.first, (*model.Task).WentWrong)
	if s.pane.tasks.Key != key || len(failures) == 0 {
		s.pane.failures.Clear()
		return
	}
	s.pane.failures.Want(s.Base, key, func(ctx context.Context) struct{} {
		// The pane leaves out an error or a verdict that could not be read.
		_ = s.Session.ReadErrors(ctx, failures)
		if isSmall {
			_ = s.Session.ReadVerdicts(ctx, failures, len(failures))
		}
		return struct{}{}
	}, s.readForPane)
	s.pane.excerpt.Read(s.Base, failures[0])
}

func readUrgentTasks(ctx context.Context, store *feed.Store, g groupRow, projects model.ProjectFilter, mayList bool) urgentTasks {
	if g.results.NotPassed() == 0 {
		return urgentTasks{}
	}
	group := store.Group(g.ID)
	if !group.Complete && mayList {
		var err error
		if group, err = store.List(ctx, g.ID, feed.ListOptions{}); err != nil {
			return urgentTasks{err: err}
		}
	}
	tasks := lists.Matching(group.Tasks, func(task *model.Task) bool {
		return projects.Has(task) && task.State() != model.Completed && !task.Replaced
	})
	slices.SortFunc(tasks, session.ByAttention)
	return urgentTasks{first: slices.Clone(lists.First(tasks, mostPaneTasks))}
}

// paneView describes a group: its results, the tasks that most need attention, part of the first one's log, and facts such as its commit.
func (s *groupsScreen) paneView(g groupRow, room screen.Size) []text.Line {
	const labelWidth = 11
	width, now := room.Width, s.Session.Now()
	head := text.Join(" · ", present.GroupTitle(g.Summary).With(theme.Bold), s.caveats(g, now)).Cut(3*width).Wrap(width, 0)
	head = append(head, present.Totals(g.results, 0).WrapItems(width)...)
	fact := func(label string, value text.Line) []text.Line { return present.Fact(label, labelWidth, value, width) }
	facts := slices.Concat(
		fact("Access", text.Plain(present.Capitalize(present.GroupRights(s.holdings, g.Summary).Sentence()))),
		fact("Projects", s.projectsCell(g).Cut(3*width)),
		fact("Repository", text.Plain(g.Origin.Repository)),
		fact("Commit", text.Join(" on ", text.Plain(present.ShortRevision(g.Origin.Revision)), text.Plain(g.Origin.Branch))),
		fact("Owner", text.Plain(g.Owner)),
		fact("Created", overview.TimeAndAge(g.Created, now)),
		fact("Compute", text.Join(" · ", text.Plain(present.Hours(g.WorkerTime())+" of worker time"), staleness(g, now))),
		fact("Group", text.Plain(string(g.ID))),
	)
	urgent := s.pane.tasksOf(g.ID)
	above := present.Sections(head, s.urgentLines(g, urgent, width))
	var log []text.Line
	if len(urgent.first) > 0 {
		// Two blank lines set the log apart.
		log = s.pane.excerpt.Lines(s.Session, urgent.first[0], "Log of "+urgent.first[0].Name, width, room.Height-len(above)-len(facts)-2)
	}
	return present.Sections(above, log, facts)
}

// urgentLines names tasks, and gives each failure's verdict and error.
func (s *groupsScreen) urgentLines(g groupRow, urgent urgentTasks, width int) []text.Line {
	lines := present.Problem(urgent.err, width)
	for _, task := range urgent.first {
		judgment, _ := s.Session.VerdictOf(task)
		state := present.FailureState(task, judgment.Verdict).Pad(present.WideStateWidth + 1)
		lines = append(lines, text.Concat(state, text.Plain(task.Name).CutMiddle(width-state.Width())))
		failure := present.Failure(task.LastRun(), s.Session.ErrorOf(task), s.Session.LogProblem(task))
		if blocker := s.Session.BlockerOf(task); blocker != nil {
			failure = present.Blockage(task, blocker)
		}
		if failure != "" && task.WentWrong() {
			lines = append(lines, text.Faint("  ↳ "+failure).Cut(width))
		}
	}
	if hasMore := g.results.NotPassed() > len(urgent.first); hasMore && s.pane.tasks.Key.id == g.ID {
		lines = append(lines, text.Faint(fmt.Sprintf("Press %s for all %s.", s.Host.Key(keymap.GroupsMode, keymap.Open), model.Count(g.results.Total(), "task"))))
	}
	return lines
}
