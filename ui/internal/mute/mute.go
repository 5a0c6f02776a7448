// Package mute stops Bubble Tea's package init from asking the terminal for
// its background colour. A terminal that never answers would stall every
// command for 5 s, and taskdeck's colours need no answer.
//
// It sets TERM to dumb until Restore is called, since Bubble Tea never queries a dumb terminal. This init must run before Bubble Tea's.
// Among the packages whose imports are initialised, Go runs the first by import path. This package imports only syscall, and sorts before
// time, which Bubble Tea needs. A test on a silent terminal guards that order.
package mute

import "syscall"

var term, termWasSet = syscall.Getenv("TERM")

func init() { _ = syscall.Setenv("TERM", "dumb") }

// Restore puts TERM back. Call it from the init of a package that imports Bubble Tea.
func Restore() {
	if termWasSet {
		_ = syscall.Setenv("TERM", term)
	} else {
		_ = syscall.Unsetenv("TERM")
	}
}
