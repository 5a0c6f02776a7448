package pager

import (
	"testing"
)

func TestASizeThatRoundsUpTakesTheNextUnit(t *testing.T) {
	for bytes, want := range map[int64]string{999: "999 B", 999_499: "999 kB", 999_500: "1.0 MB", 999_949_999: "999.9 MB", 999_950_000: "1.0 GB"} {
		if got := Size(bytes); got != want {
			t.Errorf("%d bytes are %q, want %q", bytes, got, want)
		}
	}
}
