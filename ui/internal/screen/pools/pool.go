package pools

import (
	"context"
	"slices"
	"strconv"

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

type pane int

const (
	workersPane pane = iota
	pendingPane
	errorsPane
	paneCount
)

// savedState is the part of the screen that is kept when the user signs in again, which reopens the screen on a new session.
type savedState struct {
	request screen.Pool
	pane    pane
	workers *table.List[string, pool.Worker]
	pending *table.List[model.Project, present.WaitingProject]
}

type poolScreen struct {
	screen.Base
	savedState
	reader reader
	// pool is nil until it has been read.
	pool   *pool.Pool
	errors table.Document
	// elsewhere has the failures of the pool's suspects in other pools, by the name of the worker.
	elsewhere map[string][]pool.Claim
}

// NewPool opens one pool.
func NewPool(base screen.Base, request screen.Pool) screen.Screen {
	request.Choice = withoutFilter(request.Choice)
	pending := table.NewList(func(w present.WaitingProject) model.Project { return w.Project })
	return savedState{request: request, workers: table.NewList(pool.Worker.Name), pending: pending}.open(base)
}

func (state savedState) open(base screen.Base) screen.Screen {
	return &poolScreen{Base: base, savedState: state}
}

func (s *poolScreen) Save() screen.Place { return screen.Place{Restore: s.open} }
func (s *poolScreen) Crumb() string      { return s.request.ID }
func (s *poolScreen) Mode() keymap.Mode  { return keymap.PoolMode }
func (s *poolScreen) Busy() bool         { return s.reader.busy }
func (s *poolScreen) Status() text.Line  { return s.reader.status() }

func (s *poolScreen) Hints() (hints screen.Hints) {
	_, onWorker := s.workers.Current()
	switch {
	case s.pane == workersPane && len(lists.FlatMap(s.chosenWorkers(), pool.Worker.Failures)) > 0:
		hints = hints.Labelled(keymap.Rerun, "rerun its failures").Labelled(keymap.Open, "its tasks")
	case s.pane == workersPane && onWorker:
		hints = hints.Labelled(keymap.Open, "its tasks")
	case s.pane == pendingPane && len(s.pending.Rows()) > 0:
		hints = hints.And(keymap.Priority, keymap.Cancel).Labelled(keymap.Open, "its tasks")
	}
	return hints.Labelled(keymap.NextPane, [paneCount]string{"pending", "errors", "workers"}[s.pane]).
		And(keymap.Back, keymap.Browse, keymap.Refresh).AndIf(s.pane != errorsPane, keymap.Mark).And(keymap.ShowTasks)
}

func (s *poolScreen) Show() {
	request := s.request
	s.reader.start(s.Base, func(ctx context.Context) (func(), error) {
		const ignoreExpired, everyWorker = true, true
		consumed, err := s.Session.ReadConsumption(ctx, request.Choice, ignoreExpired)
		if err != nil {
			return nil, err
		}
		pools, err := s.Session.ReadPools(ctx, []string{request.ID}, consumed.Tasks, everyWorker)
		if err != nil {
			return nil, err
		}
		elsewhere := failuresElsewhere(pools[0], consumed.Tasks)
		return func() {
			s.elsewhere = elsewhere
			s.setPool(pools[0])
		}, nil
	})
}

func (s *poolScreen) setPool(p *pool.Pool) {
	s.pool = p
	s.workers.SetRows(p.Workers)
	s.pending.SetRows(present.WaitingByProject(p))
	s.workers.Follow, s.pending.Follow = true, true
	if linked := s.request.Worker; linked != "" {
		s.request.Worker = ""
		if listed := s.workers.Select(linked); !listed {
			s.Host.Warn("The worker " + linked + " is not among those that could be read.")
		}
	}
	s.Refresh()
}

func (s *poolScreen) Refresh() {
	if s.pool != nil {
		s.errors.Lines = lists.FlatMap(s.pool.Errors, func(e pool.Error) []text.Line {
			return screen.Indent(present.PoolError(e, s.Session.Now()).Wrap(min(s.Host.Body().Inside(), screen.ReadableWidth), 4)...)
		})
	}
}

func (s *poolScreen) Handle(pressed keymap.Action) bool {
	page := s.pageSize(s.Host.Body())
	switch {
	case pressed == keymap.Refresh:
		s.Show()
	case s.pool == nil:
		return false
	case pressed == keymap.NextPane || pressed == keymap.PreviousPane:
		s.pane = screen.TabAfter(pressed, s.pane, int(paneCount))
	case pressed == keymap.ShowTasks:
		s.OpenTasks("Tasks of "+s.pool.ID, s.pool.Tasks(), s.request.Choice.Projects)
	case pressed == keymap.Browse:
		var name string
		if worker, onWorker := s.workers.Current(); onWorker && s.pane == workersPane {
			name = worker.Name()
		}
		s.Host.Browse(s.Session.Identity().RootURL.PoolLink(s.pool.ID, name))
	case s.pane == workersPane:
		return s.workers.Move(pressed, page) || s.workers.Mark(pressed, page) || s.handleOnWorkers(pressed)
	case s.pane == pendingPane:
		return s.pending.Move(pressed, page) || s.pending.Mark(pressed, page) || s.handleOnPending(pressed)
	default:
		return s.errors.Move(pressed, page)
	}
	return true
}

func (s *poolScreen) handleOnWorkers(pressed keymap.Action) bool {
	chosen, projects := s.chosenWorkers(), s.request.Choice.Projects
	failures := lists.FlatMap(chosen, pool.Worker.Failures)
	switch {
	case len(chosen) == 0:
		return false
	case pressed == keymap.Open:
		title := "Tasks of " + chosen[0].ID
		if len(chosen) > 1 {
			title = "Tasks of " + model.Count(len(chosen), "worker")
		}
		s.OpenTasks(title, (&pool.Pool{Workers: chosen}).Tasks(), projects)
		s.sayHowManyPassedLater(chosen)
	case pressed == keymap.Rerun && len(failures) > 0:
		choice := session.Choice{Tasks: failures, Marked: true, Projects: projects}
		s.Open(screen.Preview{Change: screen.Change{Verb: model.Rerun}, Choice: choice, Confirmed: s.workers.Unmark})
	default:
		return false
	}
	return true
}

func (s *poolScreen) chosenPendingTasks() []*model.Task {
	return lists.FlatMap(s.pending.Chosen(s.pending.Rows()), func(w present.WaitingProject) []*model.Task { return w.Tasks })
}

func (s *poolScreen) handleOnPending(pressed keymap.Action) bool {
	tasks := s.chosenPendingTasks()
	change, isChange := screen.ChangeOf(pressed)
	switch {
	case len(tasks) == 0:
		return false
	case pressed == keymap.Open:
		s.OpenTasks("Pending tasks", tasks, nil)
	case isChange && pressed != keymap.Rerun:
		// The preview reads the tasks again, and must leave alone any that have started since. The filter is fixed, and always parses.
		stillPending, _ := filter.Parse("state:pending")
		s.Open(screen.Preview{Change: change, Choice: session.Choice{Tasks: tasks, Marked: true, Filter: stillPending}, Confirmed: s.pending.Unmark})
	default:
		return false
	}
	return true
}

// sayHowManyPassedLater keeps a list of tasks, which shows their latest states, from making the workers look better than they did.
func (s *poolScreen) sayHowManyPassedLater(workers []pool.Worker) {
	passedLater := map[model.TaskID]bool{}
	for _, claim := range lists.FlatMap(workers, func(w pool.Worker) []pool.Claim { return w.Claims }) {
		if claim.Task.Runs[claim.RunID].WentWrong() && claim.Task.State() == model.Completed {
			passedLater[claim.Task.ID] = true
		}
	}
	where := "this worker"
	if len(workers) > 1 {
		where = "these workers"
	}
	if len(passedLater) > 0 {
		s.Host.Warn(model.Count(len(passedLater), "completed task") + " failed on " + where + ", and passed only on a later run.")
	}
}

// facts are the pool's figures, and what they mean for a task that waits.
func (s *poolScreen) facts(width int) []text.Line {
	if s.pool == nil {
		return nil
	}
	lines := append([]text.Line{present.PoolFacts(s.pool, s.Session.Now())}, text.Faint(present.CapacityInUse(s.pool)).Wrap(width, 0)...)
	if present.FailsToGrow(s.pool) && s.pane != errorsPane {
		lines = append(lines, text.Styled(theme.Warning, "A worker failed to start: "+s.pool.Errors[0].Description).Cut(width))
	}
	return lines
}

func (s *poolScreen) pageSize(room screen.Size) int {
	const tabsGapAndHeader = 3
	below := detailsHeight(room)
	// The lines that say what could not be read need extra rows, since the remarks on a suspect can fill all of detailsHeight.
	if s.pool != nil && len(s.pool.Suspects()) > 0 {
		below += len(present.PoolGaps(s.pool, room.Inside()))
	}
	return max(1, room.Height-tabsGapAndHeader-len(s.facts(room.Inside()))-below)
}

func (s *poolScreen) View(room screen.Size) []text.Line {
	switch {
	case s.pool == nil && s.reader.err != nil:
		return screen.Notice(present.Problem(s.reader.err, room.Inside())...)
	case s.pool == nil:
		return screen.Notice(text.Faint("Reading the pool and its workers…"))
	}
	errorCount := strconv.Itoa(len(s.pool.Errors))
	if s.pool.Lacks(pool.ErrorsPart) {
		errorCount = "?"
	}
	tabs := screen.Tabs([]string{"Workers", "Pending tasks", "Provisioning errors (" + errorCount + ")"}, int(s.pane))
	if s.pane == workersPane {
		tabs = text.Spread(tabs, screen.Position(s.workers), room.Width-1)
	}
	body, remarks := s.paneView(room)
	width := room.Inside()
	head := append([]text.Line{tabs}, screen.Indent(s.facts(width)...)...)
	details := slices.Concat(present.Problem(s.reader.err, width), remarkLines(width, remarks...), present.PoolGaps(s.pool, width))
	return present.Sections(head, body, screen.Indent(details...))
}

// paneView draws the current pane, and gives the sentences that go below it.
func (s *poolScreen) paneView(room screen.Size) (lines []text.Line, remarks []string) {
	now, page, width := s.Session.Now(), s.pageSize(room), min(room.Inside(), screen.ReadableWidth)
	worker, onWorker := s.workers.Current()
	switch {
	case s.pane == workersPane && onWorker:
		name := table.Column[pool.Worker]{
			Title: "WORKER", Width: 12, Flex: 1, MaxWidth: 60, Cell: func(w pool.Worker) text.Line { return text.Plain(w.ID) },
			Beside: func(w pool.Worker) text.Line { return present.WorkerRemark(w, now) },
		}
		layout := table.Fit(width, append([]table.Column[pool.Worker]{name}, present.WorkerColumns(now)...)...)
		remarks = []string{present.WorkerComparison(worker), s.elsewhereRemark(worker)}
		if worker.Suspect && worker.TakesTasks(now) {
			remarks = append(remarks, "It still takes tasks. Press "+s.Host.Key(keymap.PoolMode, keymap.Browse)+" for the web UI, where it can be quarantined.")
		}
		if s.pool.HasMoreWorkers {
			remarks = append(remarks, present.MoreWorkers)
		}
		return append(screen.Indent(layout.Header()), s.workers.View(page, layout.Lines)...), remarks
	case s.pane == workersPane:
		return nil, []string{present.NoWorkers}
	case s.pane == pendingPane && len(s.pool.PendingTasks) > 0:
		layout := table.Fit(width, present.WaitingColumns(now)...)
		if _, allListed := s.pool.LongestWait(now); !allListed {
			remarks = []string{"Only " + model.Count(len(s.pool.PendingTasks), "pending task") + " could be listed, and the keys act on those."}
		}
		return append(screen.Indent(layout.Header()), s.pending.View(page, layout.Lines)...), remarks
	case s.pane == pendingPane:
		return nil, []string{"No task is known to be pending."}
	case len(s.pool.Errors) > 0:
		return s.errors.View(page), nil
	}
	return nil, []string{"No errors in starting workers are known."}
}

func (s *poolScreen) WhyNot(pressed keymap.Action) string {
	change, isChange := screen.ChangeOf(pressed)
	onRow := s.pane == workersPane && len(s.workers.Rows()) > 0 || s.pane == pendingPane && len(s.pending.Rows()) > 0
	switch {
	case s.pool == nil && (isChange || pressed == keymap.ShowTasks || pressed == keymap.Browse):
		return screen.NotRead(s.reader.err)
	case pressed == keymap.Rerun && s.pane != workersPane:
		return "choose a worker on the Workers tab"
	case pressed == keymap.Rerun && !onRow:
		return screen.NoRow
	case pressed == keymap.Rerun:
		failures := lists.FlatMap(s.chosenWorkers(), pool.Worker.Failures)
		if len(failures) == 0 {
			return "no task's last run failed on this worker"
		}
		return s.WhyNotOnTasks(change.Verb, failures...)
	case isChange && s.pane != pendingPane:
		return "choose a row on the Pending tasks tab"
	case isChange:
		return s.WhyNotOnTasks(change.Verb, s.chosenPendingTasks()...)
	}
	return screen.NeedsRow(onRow, pressed, keymap.Open, keymap.Mark, keymap.MarkRange, keymap.MarkAll)
}

// failuresElsewhere maps the name of each suspect to its failed runs in other pools, since one machine can serve several pools.
// It looks up only suspects, because a match is uncertain: a worker of the same name in another pool may be a different machine.
func failuresElsewhere(p *pool.Pool, tasks []*model.Task) map[string][]pool.Claim {
	suspects := lists.Map(p.Suspects(), pool.Worker.Name)
	claims := map[string][]pool.Claim{}
	for _, task := range tasks {
		for runID, run := range task.Runs {
			if task.Pool == p.ID || !run.WentWrong() || run.ReasonResolved == model.RunCanceled {
				continue
			}
			if name := (pool.Worker{Group: run.WorkerGroup, ID: run.WorkerID}).Name(); slices.Contains(suspects, name) {
				claims[name] = append(claims[name], pool.Claim{Task: task, RunID: runID})
			}
		}
	}
	return claims
}

// chosenWorkers returns the marked workers, or else the current one. A suspect's Claims also get its failed runs in other pools.
func (s *poolScreen) chosenWorkers() []pool.Worker {
	return lists.Map(s.workers.Chosen(s.workers.Rows()), func(w pool.Worker) pool.Worker {
		w.Claims = slices.Concat(w.Claims, s.elsewhere[w.Name()])
		return w
	})
}

// elsewhereRemark is a sentence on a suspect's failures in other pools. It is "" if there are none, or if the worker is not a suspect.
func (s *poolScreen) elsewhereRemark(w pool.Worker) string {
	claims := s.elsewhere[w.Name()]
	if len(claims) == 0 {
		return ""
	}
	pools := map[string]bool{}
	for _, claim := range claims {
		pools[claim.Task.Pool] = true
	}
	return "A worker of this name also failed " + model.Count(len(claims), "run") + " in " + model.Count(len(pools), "other pool") + "; " +
		s.Host.Key(keymap.PoolMode, keymap.Open) + " and " + s.Host.Key(keymap.PoolMode, keymap.Rerun) + " include those."
}
