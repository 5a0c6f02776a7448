//go:build unix

package desktop

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// stopGrace is how long to wait for SIGTSTP to take effect. The kernel ignores that signal if no shell could continue the process.
	stopGrace = 200 * time.Millisecond
	pollPause = 50 * time.Millisecond
)

// Suspend stops the process as Ctrl-Z does, and returns once the process has the terminal again or ctx has ended. If the user continues
// it with bg, other goroutines run while Suspend goes on waiting.
func Suspend(ctx context.Context) error {
	continued := make(chan os.Signal, 1)
	signal.Notify(continued, unix.SIGCONT)
	defer signal.Stop(continued)
	// The id 0 stands for the whole process group.
	if err := unix.Kill(0, unix.SIGTSTP); err != nil {
		return err
	}
	err := errors.New("there is no shell with job control to go back to")
	// Several short timers are used, since a single timer would run out while the process is stopped, and then race with SIGCONT.
	for tries := stopGrace / pollPause; tries > 0 && err != nil; tries-- {
		select {
		case <-continued:
			err = nil
		case <-time.After(pollPause):
		}
	}
	// The terminal is polled, since fg sends no signal to a job that is already running.
	for ctx.Err() == nil && inBackground() {
		time.Sleep(pollPause)
	}
	return err
}

// inBackground reports whether another process group, such as the shell's, has the terminal.
func inBackground() bool {
	terminal, err := os.Open("/dev/tty")
	if err != nil {
		return false
	}
	defer terminal.Close()
	foreground, err := unix.IoctlGetInt(int(terminal.Fd()), unix.TIOCGPGRP)
	own, _ := unix.Getpgid(0)
	return err == nil && foreground != own
}
