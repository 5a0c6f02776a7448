// Package log is the screen that shows the log of one run at a time.
package log

import (
	"cmp"
	"context"
	"fmt"
	"net/url"
	"slices"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/pager"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// The timestamps before each line start hidden in a window narrower than this, where they would take a third of it or more.
const minWidthForTimes = 140

type logScreen struct {
	screen.Base
	task *model.Task
	// artifact is empty for the main log.
	artifact string
	// failureSequence is the tasks that the keys NextFailure and EarlierFailure step through. It may include this screen's task, failed or not.
	failureSequence []*model.Task
	// push is empty unless the heading should name the task's push.
	push string
	*runLog
}

// runLog is the state that belongs to one run's log. The screen makes a new one when it changes runs.
type runLog struct {
	run int
	// runStateAtOpen is the run's state when its log was asked for.
	runStateAtOpen model.State
	runCtx         context.Context
	closeRun       context.CancelFunc
	log            *session.Log
	state          session.LogState
	pager          *pager.Pager
	// wantedLine is the line at which the screen was asked to open, or 0.
	wantedLine int
	// userMoved stops Refresh from choosing where to scroll, such as to wantedLine or to the error that best explains the failure.
	userMoved   bool
	readingRows bool
	// fileErr is a failure to read the temporary file that holds the log.
	fileErr error
	// stopSearch is nil unless a search is running.
	stopSearch context.CancelFunc
}

// New opens the screen.
func New(base screen.Base, request screen.Log) screen.Screen {
	s := &logScreen{Base: base, task: request.Task, artifact: request.Artifact, push: request.Push}
	s.failureSequence = s.failureSequenceOf(request.Among)
	run := request.Run
	if run == session.LastRun {
		run = max(0, len(s.task.Runs)-1)
	}
	s.open(run)
	s.wantedLine, s.pager.Query = request.Line, pager.NewQuery(request.Search)
	s.FollowTask(s.task)
	return s
}

// Save reuses this same screen after a new sign-in, to keep what has been downloaded. A download that failed is tried again.
func (s *logScreen) Save() screen.Place {
	return screen.Place{Restore: func(base screen.Base) screen.Screen {
		// The screen keeps its old Base, whose context runs the download.
		base.Close()
		s.Session = base.Session
		s.FollowTask(s.task)
		if s.state.Err != nil {
			s.open(s.run)
		}
		return s
	}}
}

func (s *logScreen) open(run int) {
	next := &runLog{run: run, log: s.Session.NewNamedLog(s.artifact), pager: pager.New()}
	next.runCtx, next.closeRun = context.WithCancel(s.Ctx)
	next.pager.Times = s.Host.Body().Width >= minWidthForTimes
	if s.runLog != nil {
		s.closeRun()
		next.pager.Wrap, next.pager.Times, next.pager.Query = s.pager.Wrap, s.pager.Times, s.pager.Query
	}
	s.runLog = next
	s.runStateAtOpen = s.shownRun().State
	task := s.task
	s.Host.Background(next.runCtx, func(ctx context.Context) func() {
		next.log.Load(ctx, task, run)
		return s.Refresh
	})
}

func (s *logScreen) shownRun() model.Run {
	if s.run < len(s.task.Runs) {
		return s.task.Runs[s.run]
	}
	return model.Run{}
}

func (s *logScreen) Crumb() string     { return "Log of " + s.task.Name }
func (s *logScreen) Mode() keymap.Mode { return keymap.LogMode }
func (s *logScreen) live() bool        { return s.state.Live && !s.state.Done }

// Busy is true during a download or a search. Waiting for a log to appear or grow does not count, or the spinner would turn until the task ends.
func (s *logScreen) Busy() bool {
	downloading := !s.state.Done && !s.state.Live && !s.state.Waiting
	return downloading || s.stopSearch != nil
}

func (s *logScreen) Hints() screen.Hints {
	hasRows := s.state.Rows > 0
	return screen.Keys().
		AndIf(hasRows && len(s.state.Errors) > 0, keymap.NextError).
		AndIf(hasRows, keymap.Search).
		AndIf(hasRows && s.pager.Query.Text != "", keymap.NextMatch).
		AndIf(s.live(), keymap.Follow).
		And(keymap.Rerun, keymap.Retrigger, keymap.Back).
		AndIf(s.otherFailure(keymap.NextFailure) != nil, keymap.NextFailure).
		AndIf(s.run > 0, keymap.EarlierRun).
		AndIf(s.run < len(s.task.Runs)-1, keymap.NextRun).
		AndIf(!hasRows, keymap.Refresh).
		AndIf(hasRows, keymap.Wrap, keymap.Times, keymap.Save, keymap.Pager).
		And(keymap.Browse)
}

func (s *logScreen) Status() text.Line {
	if s.state.Rows == 0 {
		return text.Line{}
	}
	return text.Faint(fmt.Sprintf("%d/%d", s.pager.LastLine(), s.state.Lines))
}

func (s *logScreen) Refresh() {
	s.task = s.Latest(s.task)
	// A log that could not be read may exist now, if its run has started or ended meanwhile.
	if s.state.Err != nil && s.shownRun().State != s.runStateAtOpen {
		s.open(s.run)
	}
	s.state = s.log.State()
	if !s.userMoved {
		switch {
		case s.wantedLine > 0 && s.state.Lines >= s.wantedLine:
			s.pager.Follow = false
			s.pager.Jump(s.log.RowOf(s.wantedLine))
		case s.state.First.Line > 0 && !s.live():
			s.pager.Jump(s.log.RowOf(s.state.First.Line))
		default:
			s.pager.Follow = s.state.Done || s.state.Live
		}
	}
	s.layOut()
}

func (s *logScreen) layOut() {
	room := s.Host.Body()
	// The heading takes one row.
	s.pager.LayOut(s.state, room.Width, room.Height-1-len(s.problem(room)))
	s.readRows()
}

// readRows fetches the rows near the screen from the temporary file.
func (s *logScreen) readRows() {
	from, to, wanted := s.pager.RowsToRead()
	if !wanted || s.readingRows || s.fileErr != nil {
		return
	}
	s.readingRows = true
	log := s.log
	s.Host.Background(s.runCtx, func(context.Context) func() {
		rows, err := log.Rows(from, to)
		return func() {
			s.pager.SetRows(from, rows)
			s.readingRows = false
			s.fileErr = err
			// This must not be Refresh. In a log that grows fast, Refresh would scroll past these rows before they were ever drawn.
			s.layOut()
		}
	})
}

func (s *logScreen) Handle(action keymap.Action) bool {
	// These keys work whatever WhyNot says. A preview gives its own reason to refuse, and a search may be typed while the log loads.
	alwaysTaken := []keymap.Action{keymap.Rerun, keymap.Retrigger, keymap.Follow, keymap.Search, keymap.NextMatch, keymap.EarlierMatch}
	if s.WhyNot(action) != "" && !slices.Contains(alwaysTaken, action) {
		return false
	}
	switch action {
	case keymap.Rerun, keymap.Retrigger:
		change, _ := screen.ChangeOf(action)
		s.Open(screen.Preview{Change: change, Choice: session.Choice{Tasks: []*model.Task{s.task}}})
	case keymap.Browse:
		s.Host.Browse(s.link())
	case keymap.Refresh:
		s.open(s.run)
	case keymap.EarlierRun:
		s.open(s.run - 1)
	case keymap.NextRun:
		s.open(s.run + 1)
	case keymap.NextFailure, keymap.EarlierFailure:
		other := s.otherFailure(action)
		s.Host.Replace(s.Session, screen.Log{Task: other, Run: len(other.Runs) - 1, Search: s.pager.Query.Text, Among: s.failureSequence})
		return true
	case keymap.Follow:
		s.pager.Follow = !s.pager.Follow
		s.userMoved = true
	case keymap.NextError, keymap.EarlierError:
		s.jumpToError(action)
	case keymap.Search:
		s.askSearch()
	case keymap.NextMatch, keymap.EarlierMatch:
		s.search(action)
	case keymap.Save:
		s.askToSave()
	case keymap.Pager:
		s.Host.Page(s.log.Plain())
	case keymap.Back:
		if s.pager.Query.Text == "" {
			return false
		}
		s.setQuery("")
	default:
		if handled := s.pager.Move(action); !handled {
			return false
		}
		s.userMoved = s.userMoved || action != keymap.Wrap && action != keymap.Times
	}
	s.Refresh()
	return true
}

func (s *logScreen) link() string {
	link := s.Session.Identity().RootURL.TaskLink(s.task.ID)
	if s.state.Name == "" {
		return link
	}
	return fmt.Sprintf("%s/runs/%d/logs/%s", link, s.run, (&url.URL{Path: s.state.Name}).EscapedPath())
}

func (s *logScreen) askToSave() {
	log, what := s.log, "the log"
	if !s.state.Done || s.state.Err != nil {
		what = "the log so far"
	}
	s.AskToSave(what, fmt.Sprintf("%s.%d.log", s.task.ID, s.run), func(to session.Destination, saved func(string, error)) {
		s.Background(func(context.Context) func() {
			path, err := log.Save(to)
			return func() { saved(path, err) }
		})
	})
}

func (s *logScreen) problem(room screen.Size) []text.Line {
	return screen.Problem(cmp.Or(s.fileErr, s.state.Err), room.Inside())
}

func (s *logScreen) heading(width int) text.Line {
	var run, push, state, errors text.Line
	if s.push != "" {
		push = text.Styled(theme.Accent, "on "+s.push)
	}
	if len(s.task.Runs) > 0 {
		run = text.Styled(theme.Bold, fmt.Sprintf("Run %d ", s.run))
	}
	switch {
	case s.live() && s.pager.Follow:
		state = text.Styled(theme.Active, "live, following")
	case s.live():
		state = text.Styled(theme.Active, "live, paused")
	case s.state.Rows > 0:
		state = text.Faint(pager.Size(s.state.Bytes))
	}
	row, highlighted := s.pager.SearchStart()
	index, exact := s.firstErrorFrom(row)
	switch {
	case highlighted && exact:
		errors = text.Styled(theme.Bad, fmt.Sprintf("error %d of %d", index+1, len(s.state.Errors)))
	case len(s.state.Errors) > 0:
		errors = text.Styled(theme.Bad, model.Count(len(s.state.Errors), "error"))
	case s.state.Done && s.state.Rows > 0:
		errors = text.Faint("no error lines")
	}
	if s.pager.Query.Text != "" {
		errors = text.Join(" · ", text.Styled(theme.Warning, "/"+s.pager.Query.Text).Cut(width/4), errors)
	}
	name := text.Faint(cmp.Or(s.state.Name, s.artifact))
	if s.state.Substitute {
		name = text.Styled(theme.Warning, "no main log: ").Add(theme.Faint, s.state.Name)
	}
	left := text.Join(" · ", text.Concat(text.Space(1), run, present.RunState(s.shownRun())), push, state, name)
	return text.Spread(left, errors, width-1)
}

func (s *logScreen) View(room screen.Size) []text.Line {
	lines := []text.Line{s.heading(room.Width)}
	problem := s.problem(room)
	switch {
	case s.state.Rows > 0:
		return slices.Concat(lines, s.pager.View(), problem)
	case len(problem) > 0:
		return slices.Concat(lines, []text.Line{{}}, problem)
	case s.state.Done:
		return append(lines, screen.Notice(text.Plain("The log is empty."))...)
	case s.state.Waiting:
		const waiting = "The task is running, but the log is not there yet. It appears here as soon as it is, at the latest when the run ends."
		return append(lines, screen.Notice(text.Plain(waiting).Wrap(room.Inside(), 0)...)...)
	}
	return append(lines, screen.Notice(text.Faint("Loading…"))...)
}

func (s *logScreen) WhyNot(pressed keymap.Action) string {
	switch pressed {
	case keymap.Rerun, keymap.Retrigger:
		change, _ := screen.ChangeOf(pressed)
		return s.WhyNotOnTasks(change.Verb, s.task)
	case keymap.NextError, keymap.EarlierError:
		return screen.Unless(len(s.state.Errors) > 0, "no line looks like an error")
	case keymap.NextFailure:
		return screen.Unless(s.otherFailure(pressed) != nil, "no failed task comes after this one")
	case keymap.EarlierFailure:
		return screen.Unless(s.otherFailure(pressed) != nil, "no failed task comes before this one")
	case keymap.EarlierRun:
		return screen.Unless(s.run > 0, "this is the first run")
	case keymap.NextRun:
		return screen.Unless(s.run < len(s.task.Runs)-1, "this is the last run")
	case keymap.Follow:
		return screen.Unless(!s.state.Done, "the log is not live")
	case keymap.Save, keymap.Pager, keymap.Search, keymap.NextMatch, keymap.EarlierMatch:
		return screen.Unless(s.state.Rows > 0, "the log has no lines")
	default:
		return ""
	}
}

// failureSequenceOf picks the failed tasks with a log worth reading, and keeps the screen's own task to mark the user's place among them.
// If tasks is nil, it picks from the whole group, the most urgent first.
func (s *logScreen) failureSequenceOf(tasks []*model.Task) []*model.Task {
	wanted := func(task *model.Task) bool {
		return task.ID == s.task.ID || task.WentWrong() && !task.LastRun().Started.IsZero() && !task.Replaced
	}
	if tasks != nil {
		return lists.Matching(tasks, wanted)
	}
	failures := lists.Matching(s.Session.Store.Group(s.task.GroupID).Tasks, wanted)
	slices.SortFunc(failures, func(a, b *model.Task) int { return cmp.Or(a.Urgency()-b.Urgency(), model.CompareNames(a.Name, b.Name)) })
	return failures
}

// otherFailure is the failed task that NextFailure or EarlierFailure leads to, or nil if there is none in that direction.
// If this screen's task is not in failureSequence (say, a search of logs could not read it), NextFailure leads to the first.
func (s *logScreen) otherFailure(pressed keymap.Action) *model.Task {
	here := slices.IndexFunc(s.failureSequence, func(task *model.Task) bool { return task.ID == s.task.ID })
	other := here + 1
	if pressed == keymap.EarlierFailure {
		other = here - 1
	}
	if other < 0 || other >= len(s.failureSequence) {
		return nil
	}
	return s.failureSequence[other]
}
