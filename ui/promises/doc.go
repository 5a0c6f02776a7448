// Package promises holds the tests that keep taskdeck true to its releases. They
// use only the command line, the generated parts of the manual and exported
// names, so private code can change under them. See docs/testing.md.
package promises
