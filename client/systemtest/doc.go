// Package systemtest holds the contract suite: cases that must pass alike on the simulator and on a real deployment. It also holds the fault
// schedules: tests that change tasks on the simulator amid random network faults and crashes. See docs/testing.md.
package systemtest
