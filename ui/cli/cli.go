// Package cli is taskdeck's command line. With no command it starts the UI.
package cli

import (
	"context"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/grant"
	"taskdeck/model/session"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/theme"
)

// Options are the process's arguments and streams, and its means to reach deployments.
type Options struct {
	Args           []string
	Stdin          io.Reader
	Stdout, Stderr io.Writer
	Version        string
	Connect        session.Connector
	Accounts       session.Accounts
	Settings       func() (model.Settings, error)
	Journal        session.Records
	// Workplace returns the user's checkout, and what the UI remembers about it. If the field is nil, the UI has no checkout and remembers nothing.
	Workplace func(context.Context) session.Workplace
	ServeDemo func(address, identity string) (session.DemoServer, error)
	// DemoIdentities are the choices of --demo. The first is the default.
	DemoIdentities []session.DemoIdentity
	// OutliveClosedPipe, if set, is called before a change, and keeps a closed pipe from killing the process.
	OutliveClosedPipe func()
}

// exitCode is the code that the process exits with. A command returns an exitCode as its error when nothing is left to print.
type exitCode int

const (
	exitOK          exitCode = 0
	exitFailed      exitCode = 1
	exitUsage       exitCode = 2
	exitPartly      exitCode = 3
	exitNotAllowed  exitCode = 4
	exitInterrupted exitCode = 130
)

func (exitCode) Error() string { return "reported already" }

// exitCodeOf returns the exit code that says how much of a change was done, or nil if all of it was.
func exitCodeOf(verdict action.Verdict) error {
	return map[action.Verdict]error{action.PartlyDone: exitPartly, action.NotAllowed: exitNotAllowed, action.NotDone: exitFailed}[verdict]
}

// program is what every command is given: the streams, the flags that all commands take, and the way to a deployment.
type program struct {
	Options
	*streams
	appearance appearance
	// checkout is the git checkout that holds the working directory. It may be nil.
	checkout model.Checkout
	// argsAccepted is true once cobra has parsed the command line. An error before that is a mistake in usage.
	argsAccepted bool
	// isReadingCommand is true for a command that help lists under "Reading". Such a command can go on without credentials.
	isReadingCommand bool
	// interrupted is closed when the user interrupts the command.
	interrupted <-chan struct{}

	// These are the flags of every command.
	rootURL, profile, demo, as string
	readOnly                   bool
}

// appearance is the keys, colours and mouse from the settings file. A mistake in that file is kept in err, and reported only
// by the commands that need the settings, so that help, signing out and the demo's commands still work.
type appearance struct {
	keys    keymap.Map
	colours theme.Colours
	mouse   bool
	err     error
}

// appearanceOf reads the keys, colours and mouse from the settings. err is the error from reading the settings, if any.
func appearanceOf(settings model.Settings, err error) (a appearance) {
	if err == nil {
		a.keys, err = keymap.New(settings.Keys)
	}
	if err == nil {
		a.colours, err = theme.Choose(settings.Colours)
	}
	a.mouse, a.err = settings.Mouse, err
	return a
}

// Run runs one command line, and returns its exit code.
func Run(ctx context.Context, o Options) int {
	settings, err := o.Settings()
	p := &program{Options: o, appearance: appearanceOf(settings, err), checkout: settings.Checkout, interrupted: ctx.Done()}
	p.streams = &streams{in: o.Stdin, out: newStream(o.Stdout, p.appearance.colours), err: newStream(o.Stderr, p.appearance.colours)}
	root := newRootCommand(p)
	root.SetArgs(lists.Map(o.Args, protectDashedID))
	command, err := root.ExecuteContextC(ctx)
	if err == nil {
		err = p.out.writeErr
	}
	p.mentionLostOutput()
	return int(p.finish(ctx, command, err))
}

// finish prints the error that ended a command, unless the command has done so, and returns the exit code.
func (p *program) finish(ctx context.Context, command *cobra.Command, err error) exitCode {
	if code, reported := errors.AsType[exitCode](err); err == nil || reported {
		return code
	}
	if ctx.Err() != nil {
		return exitInterrupted
	}
	fault := model.AsFault(err)
	if !p.argsAccepted {
		fault.Kind = model.BadUsage
		fault.Advice = "See " + command.CommandPath() + " --help."
	}
	p.report(&fault)
	switch fault.Kind {
	case model.BadUsage, model.NoDeployment:
		return exitUsage
	case model.BadCredentials, model.MissingScopes:
		return exitNotAllowed
	default:
		return exitFailed
	}
}

// changesWithoutAsking are the commands that change something, but have no preview and so no --dry-run flag.
var changesWithoutAsking = []string{"journal abandon", "pin", "unpin", "forget", "login", "logout"}

// makesChanges reports whether a command is run for its effect, and not for what it prints.
func makesChanges(command *cobra.Command) bool {
	flags := command.Flags()
	// A command such as taskdeck grant --rules=rfc99 only previews, even without --dry-run.
	if rules := flags.Lookup("rules"); rules != nil && rules.Value.String() != string(grant.Deployed) {
		return false
	}
	if dryRun := flags.Lookup("dry-run"); dryRun != nil {
		return dryRun.Value.String() == "false"
	}
	_, path, _ := strings.Cut(command.CommandPath(), " ")
	return slices.Contains(changesWithoutAsking, path)
}

// tolerateLostOutput keeps a failure to write the output from stopping a change or altering its exit code.
// A script would take exit code 1 to mean that nothing was done, and repeat the change.
func (p *program) tolerateLostOutput() {
	p.out.optional = true
	if p.OutliveClosedPipe != nil {
		p.OutliveClosedPipe()
	}
}

// mentionLostOutput tells the user that a change's output could not be written. It says nothing about a closed pipe,
// whose reader wanted no more.
func (p *program) mentionLostOutput() {
	if err := p.out.ignoredWriteErr; err != nil && !errors.Is(err, syscall.EPIPE) {
		p.note(err.Error() + "; the exit code still says what was done")
	}
}

// protectDashedID keeps an id that begins with a dash from being read as flags. It puts
// a space before the id, which is dropped again when the reference is parsed.
func protectDashedID(arg string) string {
	if model.IsID(dashedWord.FindString(arg)) || dashedNearID.MatchString(arg) {
		return " " + arg
	}
	return arg
}

var (
	// dashedWord matches a dash and the other 21 characters of an id. More may follow, such as a run's number or a comma.
	dashedWord = regexp.MustCompile(`^-[\w-]{21}`)
	// dashedNearID matches a word that is too long to be a run of short flags. It is likely a badly copied id, and the error should say so.
	dashedNearID = regexp.MustCompile(`^-\w[\w-]{14}`)
)
