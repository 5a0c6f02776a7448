// Package mute stops Bubble Tea's package init from asking the terminal for
// its background colour. A terminal that never answers would stall every
// command for 5 s, and taskdeck's colours need no answer.
//
// It works because Go initialises ready packages in the order of their import
// paths: this one imports only syscall and sorts before time, which Bubble Tea
// needs. A test on a silent terminal guards that.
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
