// Package e2e tests the real binary in a pseudo-terminal, against simulated deployments on loopback. It has only tests and benchmarks.
package e2e
