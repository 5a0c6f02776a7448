package present

import (
	"strings"
	"testing"

	"taskdeck/model/pool"
)

func TestABusyPoolSaysWhetherItCanGrow(t *testing.T) {
	for _, test := range []struct {
		pending int
		maximum *int
		ending  string
	}{
		{0, new(40), "all are busy."},
		{5, new(40), "all are busy. It may grow to 40."},
		{5, new(12), "all are busy. It is at its maximum."},
		{5, nil, "all are busy. No maximum is set."},
	} {
		busy := &pool.Pool{Pending: &test.pending, Running: new(12), Capacity: &pool.Capacity{Current: 12, Ready: 12, Max: test.maximum}}
		if got := CapacityInUse(busy); !strings.HasSuffix(got, test.ending) {
			t.Errorf("got %q, which should end with %q", got, test.ending)
		}
	}
}
