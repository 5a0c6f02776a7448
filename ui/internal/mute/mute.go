// Package mute stops Bubble Tea's package init from asking the terminal for its background colour. A terminal that never answers would
// stall every command for 5 s, and taskdeck's colours need no answer.
//
// Its own init sets TERM to dumb until Restore is called, since Bubble Tea never queries a dumb terminal. That init must run before Bubble Tea's.
// Go initialises a package after its imports, and otherwise in order of import path. Bubble Tea imports package time. Package mute imports
// only syscall, and "taskdeck/..." sorts before "time". So the order is mute, time, Bubble Tea. A test on a silent terminal checks this.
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
