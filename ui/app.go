// Package ui is the terminal interface: a small root model, and a stack of
// screens that each have a file. It holds no rule, and Update does no I/O.
package ui

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/charmbracelet/bubbles/spinner"
	tea "github.com/charmbracelet/bubbletea"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/filter"
	"taskdeck/model/session"
	"taskdeck/ui/internal/mute"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

func init() { mute.Restore() }

// redrawEvery bounds how often background changes reach the screen.
const redrawEvery = 100 * time.Millisecond

// Options say what the UI starts with.
type Options struct {
	Connect  session.Connector
	Accounts session.Accounts
	// Target is the deployment to open. If none is set anywhere, the first screen asks.
	Target         session.Target
	DemoIdentities []session.DemoIdentity
	Refs           []model.Ref
	Projects       model.ProjectFilter
	Filter         filter.Filter
	Keys           keymap.Map
	Colours        theme.Colours
	// Input is nil to read keys from the controlling terminal.
	Input  io.Reader
	Output io.Writer
}

// Result is what the UI leaves behind.
type Result struct {
	// Reports are those of the actions that were confirmed.
	Reports []action.Report
	// Warning is a failure to save, which lost no action.
	Warning error
}

// Run shows the UI until the user quits or ctx ends. Calls in flight are seen
// to their end before it returns.
func Run(ctx context.Context, o Options) (Result, error) {
	life, end := context.WithCancel(ctx)
	defer end()
	a := newApp(life, o)
	if err := a.start(); err != nil {
		return Result{}, err
	}
	input, release := openKeyboard(o.Input)
	defer release()
	program := tea.NewProgram(a, tea.WithAltScreen(), input, tea.WithOutput(o.Output), tea.WithoutSignalHandler())
	defer context.AfterFunc(ctx, program.Quit)()
	go func() {
		_, err := program.Run()
		a.ended <- err
	}()
	err := <-a.ended
	if a.running() > 0 {
		// The terminal may be gone, and then nobody needs telling.
		_, _ = io.WriteString(o.Output, "Waiting for the calls in flight, so that the journal has their outcomes.\n")
	}
	end()
	var result Result
	for _, s := range a.sessions {
		result.Warning = errors.Join(result.Warning, s.Close())
		for _, op := range s.Operations() {
			result.Reports = append(result.Reports, op.Report())
		}
	}
	return result, err
}

// app is the root model. It owns the sessions, the stack of screens and the status line.
type app struct {
	ctx     context.Context
	options Options
	keymap  keymap.Map
	palette *theme.Palette
	window  size
	// ended takes the end of the program, or of a suspension that it will not come back from.
	ended chan error

	// session is the current one. Earlier ones stay open, for their operations.
	session    *session.Session
	sessions   []*session.Session
	operations []*operation
	watches    []*watching
	// unfinished counts the deployment's operations that wait to be resumed.
	unfinished int
	stack      []screen

	prompt   *prompt
	history  []string
	message  []text.Line
	question *question
	spinner  spinner.Model
	spinning bool
	// commands are those that the current Update has asked for.
	commands []tea.Cmd
}

// applyMsg carries the result of background work into Update. It is dropped if
// its owner has ended, so a late answer never reaches a closed screen.
type applyMsg struct {
	owner context.Context
	apply func()
}

func newApp(ctx context.Context, o Options) *app {
	return &app{
		ctx: ctx, options: o, keymap: o.Keys, palette: o.Colours.ForScreen(o.Output), ended: make(chan error),
		spinner: spinner.New(spinner.WithSpinner(spinner.MiniDot)),
	}
}

func (a *app) start() error {
	err := a.reach(a.options.Target, func() {})
	if model.IsFault(err, model.NoDeployment) {
		a.push(newDeployments(a, true))
		return nil
	}
	return err
}

// restrict keeps --read-only and --as in force, whichever deployment or identity is chosen.
func (a *app) restrict(target session.Target) session.Target {
	target.ReadOnly, target.As, target.ReadOn = a.options.Target.ReadOnly, a.options.Target.As, true
	return target
}

// connect opens a deployment in place of the current one.
func (a *app) connect(target session.Target) error {
	opened, err := a.options.Connect(a.restrict(target))
	if err == nil {
		a.adopt(opened, nil)
	}
	return err
}

// adopt makes a session the current one, at the place that earlier screens had, if any are given.
func (a *app) adopt(opened *session.Session, place []screen) {
	first := a.session == nil
	a.session, a.sessions = opened, append(a.sessions, opened)
	a.watch(opened, 0)
	a.readHoldings()
	a.unfinished = 0
	a.countUnfinished()
	for _, s := range a.stack {
		s.close()
	}
	// What the command line asked for applies to the first deployment only.
	var start Options
	if first {
		start = a.options
	}
	groups := newGroups(a, opened, start.Projects)
	a.stack = []screen{groups}
	switch {
	case len(place) > 0:
		a.reopen(groups, place)
	case len(start.Refs) > 0:
		groups.open(start.Refs, start.Filter, false)
	default:
		groups.setFilter(start.Filter)
		groups.show()
	}
	for _, notice := range opened.Notices() {
		a.message = append(a.message, text.Styled(theme.Warning, "! "+notice))
	}
}

// watch redraws when a session changes. Changes during the pause become one redraw.
func (a *app) watch(s *session.Session, pause time.Duration) {
	a.background(a.ctx, func(ctx context.Context) func() {
		time.Sleep(pause)
		select {
		case <-s.Changes():
		case <-ctx.Done():
		}
		return func() {
			a.top().refresh()
			a.watch(s, redrawEvery)
		}
	})
}

func (a *app) readHoldings() {
	current := a.session
	a.background(a.ctx, func(ctx context.Context) func() {
		// Refused credentials show in the banner, and other failures as unknown access.
		_, _ = current.ReadHoldings(ctx)
		// Asking git who the user is takes a moment, which Update must not spend.
		current.Settings()
		return nil
	})
}

func (a *app) Init() tea.Cmd { return a.flush() }

func (a *app) Update(msg tea.Msg) (tea.Model, tea.Cmd) {
	switch msg := msg.(type) {
	case tea.WindowSizeMsg:
		// A serial line, or a container just started, has no size.
		a.window = size{cmp.Or(msg.Width, 80), cmp.Or(msg.Height, 24)}
		a.top().refresh()
	case tea.KeyMsg:
		a.replay(msg)
	case applyMsg:
		if msg.owner.Err() == nil && msg.apply != nil {
			msg.apply()
		}
	case spinner.TickMsg:
		var tick tea.Cmd
		if a.spinner, tick = a.spinner.Update(msg); a.top().busy() {
			a.commands = append(a.commands, tick)
		} else {
			a.spinning = false
		}
	}
	return a, a.flush()
}

// flush hands over the commands asked for. The spinner ticks only while there is work.
func (a *app) flush() tea.Cmd {
	if !a.spinning && a.top().busy() {
		a.spinning, a.commands = true, append(a.commands, a.spinner.Tick)
	}
	commands := a.commands
	a.commands = nil
	return tea.Batch(commands...)
}

func (a *app) background(owner context.Context, work func(context.Context) (apply func())) {
	a.commands = append(a.commands, func() tea.Msg { return applyMsg{owner, work(owner)} })
}

func (a *app) top() screen { return a.stack[len(a.stack)-1] }

func (a *app) push(s screen) {
	if len(a.stack) > 0 {
		a.top().hide()
	}
	a.stack = append(a.stack, s)
	s.show()
	s.refresh()
}

func (a *app) pop() {
	if len(a.stack) > 1 {
		a.top().close()
		a.stack = a.stack[:len(a.stack)-1]
		a.top().show()
		a.top().refresh()
	}
}

func (a *app) replace(s screen) {
	below := len(a.stack) - 1
	a.push(s)
	a.stack[below].close()
	a.stack = slices.Delete(a.stack, below, below+1)
}
