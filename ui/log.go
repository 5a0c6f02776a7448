package ui

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/logs"
	"taskdeck/model/session"
	"taskdeck/ui/internal/pager"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// On a narrower screen, the clocks before each line would take a third of it or more.
const roomForTimes = 140

// logScreen shows the log of one run at a time.
type logScreen struct {
	base
	session *session.Session
	task    *model.Task
	// name is the artifact's, or empty for the main log.
	name string
	*runLog
}

// runLog is what the screen drops when it changes to another run.
type runLog struct {
	run int
	// openedAt is the state that the run was in.
	openedAt model.State
	life     context.Context
	drop     context.CancelFunc
	log      *session.Log
	state    session.LogState
	pager    *pager.Pager
	// steered is true once the user has moved, so that the view stops going to the first error.
	steered bool
	reading bool
	// unreadable is a failure of the temporary file.
	unreadable error
	// stopSearch is nil unless a search is running.
	stopSearch context.CancelFunc
}

// newLog opens a run's log. The run may be session.LastRun.
func newLog(h host, current *session.Session, task *model.Task, run int) *logScreen {
	return newNamedLog(h, current, task, run, "")
}

// showLinkedLog opens the log that a link shows, if it shows one.
func showLinkedLog(h host, current *session.Session, task *model.Task, link model.Ref) {
	run := session.LastRun
	if link.Run.Given {
		run = link.Run.ID
	}
	switch {
	case link.LogName != "":
		h.push(newNamedLog(h, current, task, run, link.LogName))
	case link.Run.Log:
		h.push(newLog(h, current, task, run))
	}
}

func newNamedLog(h host, current *session.Session, task *model.Task, run int, name string) *logScreen {
	s := &logScreen{base: newBase(h), session: current, task: task, name: name}
	if run == session.LastRun {
		run = max(0, len(task.Runs)-1)
	}
	s.open(run)
	h.background(s.ctx, func(ctx context.Context) func() { current.Store.FollowTask(ctx, task); return nil })
	return s
}

func (s *logScreen) open(run int) {
	next := &runLog{run: run, log: s.session.NewNamedLog(s.name), pager: pager.New()}
	next.life, next.drop = context.WithCancel(s.ctx)
	if next.pager.Times = s.host.body().width >= roomForTimes; s.runLog != nil {
		s.drop()
		next.pager.Wrap, next.pager.Times, next.pager.Query = s.pager.Wrap, s.pager.Times, s.pager.Query
	}
	s.runLog = next
	s.openedAt = s.shownRun().State
	task := s.task
	s.host.background(next.life, func(ctx context.Context) func() {
		next.log.Load(ctx, task, run)
		return s.refresh
	})
}

func (s *logScreen) shownRun() model.Run {
	if s.run < len(s.task.Runs) {
		return s.task.Runs[s.run]
	}
	return model.Run{}
}

func (s *logScreen) crumb() string       { return "Log of " + s.task.Name }
func (s *logScreen) kind() keymap.Screen { return keymap.Log }
func (s *logScreen) live() bool          { return s.state.Live && !s.state.Done }

// busy leaves out the waits that can last as long as the run, which would keep the spinner turning.
func (s *logScreen) busy() bool {
	return !s.state.Done && !s.state.Live && !s.state.Waiting || s.stopSearch != nil
}

func (s *logScreen) hints() (all []hint) {
	if s.state.Rows > 0 {
		if len(s.state.Errors) > 0 {
			all = hints(keymap.NextError)
		}
		if all = append(all, hint{action: keymap.Search}); s.pager.Query.Text != "" {
			all = append(all, hint{action: keymap.NextMatch})
		}
	}
	if s.live() {
		all = append(all, hint{action: keymap.Follow})
	}
	if all = append(all, hints(keymap.Rerun, keymap.Back)...); s.run > 0 {
		all = append(all, hint{action: keymap.EarlierRun})
	}
	if s.run < len(s.task.Runs)-1 {
		all = append(all, hint{action: keymap.NextRun})
	}
	if s.state.Rows == 0 {
		return append(all, hints(keymap.Refresh, keymap.Browse)...)
	}
	return append(all, hints(keymap.Wrap, keymap.Times, keymap.Save, keymap.Pager, keymap.Browse)...)
}

func (s *logScreen) status() text.Line {
	if s.state.Rows == 0 {
		return text.Line{}
	}
	return text.Faint(fmt.Sprintf("%d/%d", s.pager.LastLine(), s.state.Lines))
}

func (s *logScreen) refresh() {
	if known := s.session.Store.Group(s.task.GroupID).Task(s.task.ID); known != nil {
		s.task = known.Updated(s.task.Status)
	}
	// A run that has started or ended since may have a log now.
	if s.state.Err != nil && s.shownRun().State != s.openedAt {
		s.open(s.run)
	}
	if s.state = s.log.State(); !s.steered {
		if s.state.First.Line > 0 && !s.live() {
			s.pager.Jump(s.log.RowOf(s.state.First.Line))
		} else {
			s.pager.Follow = s.state.Done || s.state.Live
		}
	}
	s.lay()
}

func (s *logScreen) lay() {
	room := s.host.body()
	s.pager.Lay(s.state, room.width, room.height-1-len(s.problem(room)))
	s.read()
}

// read fetches the rows near the screen from the temporary file.
func (s *logScreen) read() {
	from, to, wanted := s.pager.Wanted()
	if !wanted || s.reading || s.unreadable != nil {
		return
	}
	s.reading = true
	log := s.log
	s.host.background(s.life, func(context.Context) func() {
		rows, err := log.Rows(from, to)
		return func() {
			s.pager.Hold(from, rows)
			s.reading, s.unreadable = false, err
			// A newer state would move the end of a fast log beyond these rows, again and again.
			s.lay()
		}
	})
}

func (s *logScreen) act(action keymap.Action) bool {
	switch action {
	case keymap.Rerun:
		asked, _ := requestOf(action)
		s.host.push(newPreview(s.host, s.session, asked, session.Choice{Tasks: []*model.Task{s.task}}, func() {}))
	case keymap.Browse:
		s.host.browse(s.link())
	case keymap.Refresh:
		s.open(s.run)
	case keymap.EarlierRun:
		s.switchRun(s.run-1, "This is the first run.")
	case keymap.NextRun:
		s.switchRun(s.run+1, "This is the last run.")
	case keymap.Follow:
		s.pager.Follow, s.steered = !s.pager.Follow, true
	case keymap.NextError, keymap.EarlierError:
		s.jumpToError(action == keymap.EarlierError)
	case keymap.Search:
		s.askSearch()
	case keymap.NextMatch, keymap.EarlierMatch:
		s.search(action == keymap.EarlierMatch, true)
	case keymap.Save, keymap.Pager:
		s.export(action)
	case keymap.Back:
		if s.pager.Query.Text == "" {
			return false
		}
		s.setQuery("")
	default:
		if !s.pager.Move(action) {
			return false
		}
		s.steered = s.steered || action != keymap.Wrap && action != keymap.Times
	}
	s.refresh()
	return true
}

func (s *logScreen) link() string {
	link := s.session.Identity().RootURL.TaskLink(s.task.ID)
	if s.state.Name == "" {
		return link
	}
	return fmt.Sprintf("%s/runs/%d/logs/%s", link, s.run, escapePath(s.state.Name))
}

func (s *logScreen) switchRun(run int, otherwise string) {
	if run < 0 || run >= len(s.task.Runs) {
		s.host.say(text.Plain(otherwise))
		return
	}
	s.open(run)
}

func (s *logScreen) export(action keymap.Action) {
	log := s.log
	switch {
	case s.state.Rows == 0:
		s.host.say(text.Plain("There is no log to take."))
	case action == keymap.Pager:
		s.host.page(log.Plain())
	default:
		what := "the log"
		if !s.state.Done || s.state.Err != nil {
			what = "the log so far"
		}
		askToSave(s.base, what, fmt.Sprintf("%s.%d.log", s.task.ID, s.run), func(to session.Destination, saved func(string, error)) {
			s.host.background(s.ctx, func(context.Context) func() {
				path, err := log.Save(to)
				return func() { saved(path, err) }
			})
		})
	}
}

// errorAt is the place among the errors of the first one on or after a row.
func (s *logScreen) errorAt(row int) (index int, exact bool) {
	return slices.BinarySearchFunc(s.state.Errors, row, func(e logs.ErrorLine, row int) int { return s.log.RowOf(e.Line) - row })
}

func (s *logScreen) jumpToError(backwards bool) {
	count := len(s.state.Errors)
	if count == 0 {
		s.host.say(text.Plain("No line of this log looks like an error."))
		return
	}
	row, marked := s.pager.Origin()
	index, exact := s.errorAt(row)
	if backwards {
		index += count - 1
	} else if marked && exact {
		index++
	}
	s.pager.Jump(s.log.RowOf(s.state.Errors[index%count].Line))
	s.steered = true
}

func (s *logScreen) problem(room size) []text.Line {
	for _, err := range []error{s.unreadable, s.state.Err} {
		if err != nil {
			return indent(present.Problem(err, room.inside())...)
		}
	}
	return nil
}

func (s *logScreen) heading(width int) text.Line {
	var run, state, errors text.Line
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
	row, marked := s.pager.Origin()
	switch index, exact := s.errorAt(row); {
	case marked && exact:
		errors = text.Styled(theme.Bad, fmt.Sprintf("error %d of %d", index+1, len(s.state.Errors)))
	case len(s.state.Errors) > 0:
		errors = text.Styled(theme.Bad, model.Count(len(s.state.Errors), "error"))
	case s.state.Done && s.state.Rows > 0:
		errors = text.Faint("no error lines")
	}
	if s.pager.Query.Text != "" {
		errors = text.Join(" · ", text.Styled(theme.Warning, "/"+s.pager.Query.Text).Cut(width/4), errors)
	}
	name := text.Faint(cmp.Or(s.state.Name, s.name))
	if s.state.Substitute {
		name = text.Styled(theme.Warning, "no main log: ").Add(theme.Faint, s.state.Name)
	}
	left := text.Join(" · ", text.Concat(text.Space(1), run, present.RunState(s.shownRun())), state, name)
	return text.Spread(left, errors, width-1)
}

func (s *logScreen) view(room size) []text.Line {
	lines, problem := []text.Line{s.heading(room.width)}, s.problem(room)
	switch {
	case s.state.Rows > 0:
		return slices.Concat(lines, s.pager.View(), problem)
	case problem != nil:
		return slices.Concat(lines, []text.Line{{}}, problem)
	case s.state.Done:
		return append(lines, indent(text.Line{}, text.Plain("The log is empty."))...)
	case s.state.Waiting:
		const waiting = "The task is running, but the log is not there yet. It appears here as soon as it is, at the latest when the run ends."
		return slices.Concat(lines, []text.Line{{}}, indent(text.Plain(waiting).Wrap(room.inside(), 0)...))
	}
	return append(lines, indent(text.Line{}, text.Faint("Loading…"))...)
}
