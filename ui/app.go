// Package ui is the root model of the terminal interface: a stack of screens,
// the frame around them, and the dispatch of keys. The screens are below
// internal/screen. The rules about tasks are all in model, and Update does no I/O.
//
// A session is a connection to one deployment as one identity, and its holdings are the scopes that the identity holds. An operation
// is a change to tasks that the user has confirmed. Exported methods of unexported types implement tea.Model or screen.Host.
package ui

import (
	"cmp"
	"context"
	"errors"
	"io"
	"time"

	"github.com/charmbracelet/bubbles/spinner"
	tea "github.com/charmbracelet/bubbletea"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/filter"
	"taskdeck/model/session"
	"taskdeck/ui/internal/keyboard"
	"taskdeck/ui/internal/mute"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/theme"
)

// Importing mute sets TERM to dumb while Bubble Tea initialises, which stops a slow query of the terminal. This puts TERM back.
func init() { mute.Restore() }

// Options say what the UI starts with.
type Options struct {
	Connect  session.Connector
	Accounts session.Accounts
	// Target is the deployment to open. The fallbacks are the settings, then the deployment used last, then asking the user.
	Target         session.Target
	DemoIdentities []session.DemoIdentity
	// Workplace may be the zero value, for no checkout and no memory of earlier runs.
	Workplace session.Workplace
	Refs      []model.Ref
	Projects  model.ProjectFilter
	Filter    filter.Filter
	Keys      keymap.Map
	Colours   theme.Colours
	// Mouse turns on the wheel and clicks. The terminal then no longer selects text with the mouse.
	Mouse bool
	// Input is nil to read keys from the controlling terminal.
	Input  io.Reader
	Output io.Writer
}

// Result is what happened while the UI ran, for the caller to report.
type Result struct {
	// Reports has a report for each operation.
	Reports []action.Report
	// Warning is a failure to save files as the UI ended. It does not mean that an operation failed.
	Warning error
}

// Run shows the UI until the user quits or ctx ends. It waits for the calls in flight before it returns.
func Run(ctx context.Context, o Options) (Result, error) {
	uiCtx, stop := context.WithCancel(ctx)
	defer stop()
	a := newApp(uiCtx, o)
	if err := a.start(); err != nil {
		return Result{}, err
	}
	input, release := keyboard.Open(o.Input)
	defer release()
	program := tea.NewProgram(a, tea.WithAltScreen(), input, tea.WithOutput(o.Output), tea.WithoutSignalHandler())
	defer context.AfterFunc(ctx, program.Quit)()
	go func() {
		_, err := program.Run()
		a.ended <- err
	}()
	err := <-a.ended
	if len(a.operations.running()) > 0 {
		// A failure to write means that the terminal is gone.
		_, _ = io.WriteString(o.Output, "Waiting for the calls in flight, so that the journal has their outcomes.\n")
	}
	stop()
	result := Result{Warning: a.rememberVisit()}
	for _, s := range a.sessions.everCurrent {
		result.Warning = errors.Join(result.Warning, s.Close())
		for _, op := range s.Operations() {
			result.Reports = append(result.Reports, op.Report())
		}
	}
	return result, err
}

// app is the root model. Its parts are the state that outlives a screen.
type app struct {
	ctx     context.Context
	options Options
	palette *theme.Palette
	window  screen.Size
	// ended tells Run that Bubble Tea has finished, or that the process was told to end while suspended.
	ended chan error

	stack      stack
	status     statusLine
	sessions   sessions
	operations operations
	watches    watches
	desktop    userDesktop
	goTo       goTo

	spinner  spinner.Model
	spinning bool
	// commands collects what the current Update will return to Bubble Tea.
	commands []tea.Cmd
}

func newApp(ctx context.Context, o Options) *app {
	a := &app{
		ctx: ctx, options: o, palette: o.Colours.ForScreen(o.Output), ended: make(chan error),
		spinner: spinner.New(spinner.WithSpinner(spinner.MiniDot)),
	}
	a.sessions = sessions{app: a, errorSearches: map[model.RootURL]map[string]string{}}
	a.operations = operations{app: a}
	a.watches = watches{app: a, active: map[watchedGroup]context.CancelFunc{}, onHold: map[watchedGroup]bool{}}
	a.desktop = userDesktop{app: a}
	a.goTo = goTo{app: a}
	return a
}

func (a *app) start() error {
	err := a.sessions.Connect(a.options.Target)
	if last := a.options.Workplace.LastRootURL; last != "" && model.IsFault(err, model.NoDeployment) {
		err = a.sessions.Connect(session.Target{RootURL: last, Linked: true})
	}
	if model.IsFault(err, model.NoDeployment) {
		a.Push(nil, screen.Deployments{})
		return nil
	}
	return err
}

// applyMsg carries the result of background work into Update, which calls apply. If owner has ended, the message is dropped, so that
// a late answer never reaches a closed screen.
type applyMsg struct {
	owner context.Context
	apply func()
}

func (a *app) Init() tea.Cmd {
	a.listenToMouse()
	return a.takeCommands()
}

func (a *app) Update(msg tea.Msg) (tea.Model, tea.Cmd) {
	switch msg := msg.(type) {
	case tea.WindowSizeMsg:
		// A serial line, or a container just started, reports no size, and is taken to be 80x24.
		a.window = screen.Size{Width: cmp.Or(msg.Width, 80), Height: cmp.Or(msg.Height, 24)}
		a.stack.top().Refresh()
	case tea.KeyMsg:
		a.Dispatch(msg)
	case tea.MouseMsg:
		a.handleMouse(msg)
	case applyMsg:
		if msg.owner.Err() == nil && msg.apply != nil {
			msg.apply()
		}
	case spinner.TickMsg:
		var tick tea.Cmd
		a.spinner, tick = a.spinner.Update(msg)
		a.spinning = a.stack.top().Busy()
		if a.spinning {
			a.addCommand(tick)
		}
	}
	return a, a.takeCommands()
}

// takeCommands empties the collected commands into one batch. It also starts the spinner if the top screen has become busy.
func (a *app) takeCommands() tea.Cmd {
	if !a.spinning && a.stack.top().Busy() {
		a.spinning = true
		a.addCommand(a.spinner.Tick)
	}
	commands := a.commands
	a.commands = nil
	return tea.Batch(commands...)
}

func (a *app) addCommand(command tea.Cmd) { a.commands = append(a.commands, command) }

func (a *app) Background(owner context.Context, work func(context.Context) (apply func())) {
	a.addCommand(func() tea.Msg { return applyMsg{owner, work(owner)} })
}

// after runs apply in Update after a pause, unless owner has ended by then.
func (a *app) after(owner context.Context, pause time.Duration, apply func()) {
	a.Background(owner, func(ctx context.Context) func() {
		screen.Sleep(ctx, pause)
		return apply
	})
}
