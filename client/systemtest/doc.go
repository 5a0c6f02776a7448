// Package systemtest holds the contract suite: cases that must pass alike on the
// simulator and on a real deployment. See docs/testing.md.
package systemtest
