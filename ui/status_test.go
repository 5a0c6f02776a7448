package ui

import (
	"strings"
	"testing"
)

func TestACompletionIsHighlightedOnlyOnceTaken(t *testing.T) {
	for _, choices := range [][]string{{"one"}, {"one", "two"}} {
		for taken := range 2 {
			p := prompt{choices: choices, choicesTaken: taken}
			if line := p.choicesView(80)[0].String(); strings.Contains(line, "▌ one") != (taken == 1) {
				t.Errorf("with %d of %q taken, it shows %q", taken, choices, line)
			}
		}
	}
}
