package sim_test

import (
	"context"
	"errors"
	"net/http"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"taskdeck/client/sim"
)

const roundTrip = 100 * time.Millisecond

func TestDelayedCallsOverlap(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t, sim.Options{})
		id := f.AddTask(sim.Task{Name: "task"})
		f.SetFaults(sim.Faults{Delay: roundTrip})
		began := time.Now()
		var calls sync.WaitGroup
		for range 3 {
			calls.Go(func() { f.expect(answerOf(f.queue(f.root).Status(id)), http.StatusOK) })
		}
		calls.Wait()
		if took, arrived := time.Since(began), f.Calls()[2].Time.Sub(began); took != roundTrip || arrived != roundTrip/2 {
			t.Errorf("three calls took %v, and the last arrived after %v", took, arrived)
		}
	})
}

func TestHangingUpOnADelayedCall(t *testing.T) {
	for patience, arrivals := range map[time.Duration]int{roundTrip / 4: 0, roundTrip * 3 / 4: 1} {
		synctest.Test(t, func(t *testing.T) {
			f := newFixture(t, sim.Options{})
			f.SetFaults(sim.Faults{Delay: roundTrip})
			ctx, cancel := context.WithTimeout(t.Context(), patience)
			defer cancel()
			request, err := http.NewRequestWithContext(ctx, http.MethodGet, f.rootURL+"/api/queue/v1/ping", nil)
			f.check(err)
			reply, err := f.transport.Do(request)
			if err == nil {
				reply.Body.Close()
			}
			if !errors.Is(err, context.DeadlineExceeded) || len(f.Calls()) != arrivals {
				t.Errorf("after %v: %v, with %d calls arrived, want %d", patience, err, len(f.Calls()), arrivals)
			}
		})
	}
}
