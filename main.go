// Taskdeck is a terminal UI for cancelling, rerunning and scheduling
// Taskcluster tasks, with a preview of what each action needs and will do.
package main

import (
	"cmp"
	"context"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"

	"taskdeck/client"
	"taskdeck/ui/cli"
)

// version is set by the linker in a release build.
var version string

func main() {
	ctx := untilSignalled()
	// By default Go lets the heap double between collections, which wastes much memory with a group of 100,000 tasks.
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(40)
	}
	version = cmp.Or(version, moduleVersion())
	options := client.Options{Version: version, Keyring: client.SystemKeyring()}
	os.Exit(cli.Run(ctx, cli.Options{
		Args: os.Args[1:], Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr, Version: version,
		Connect:           client.NewConnector(options),
		Accounts:          client.NewAccounts(options),
		Settings:          client.NewSettings(options),
		Journal:           client.NewJournal(options),
		Workplace:         client.NewWorkplace(options),
		ServeDemo:         client.ServeDemo,
		DemoIdentities:    client.DemoIdentities(),
		OutliveClosedPipe: outliveClosedPipe,
	}))
}

func moduleVersion() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "(devel)" && info.Main.Version != "" {
		return info.Main.Version
	}
	return "dev"
}

// outliveClosedPipe makes a write to a closed pipe fail, instead of killing the process. It does not use signal.Ignore, which child processes would inherit.
func outliveClosedPipe() { signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE) }

// untilSignalled returns a context that the first signal cancels. The process lives on, so that it can wait for the replies to
// changes already sent. A further SIGINT or SIGTERM kills it.
func untilSignalled() context.Context {
	ctx := context.Background()
	// A closing terminal can send SIGHUP twice, so SIGHUP never kills. Under nohup, which ignores SIGHUP, it does not end the context either.
	if !signal.Ignored(syscall.SIGHUP) {
		ctx, _ = signal.NotifyContext(ctx, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	return ctx
}
