package sim_test

import (
	"context"
	"errors"
	"io"
	"net/http"
	"slices"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
	tcclient "github.com/taskcluster/taskcluster/v44/clients/client-go"

	"taskdeck/client/sim"
)

// open makes one request of the queue through the fixture's transport.
func (f *fixture) open(ctx context.Context, creds *tcclient.Credentials, method, path string) (*http.Response, error) {
	f.t.Helper()
	r, err := http.NewRequestWithContext(ctx, method, f.rootURL+"/api/queue/v1/"+path, nil)
	f.check(err)
	f.check(creds.SignRequest(r))
	return f.transport.Do(r)
}

// tryRerun sends a rerun and says what the caller saw: "broken" for no reply, "cut" for part of one, or else the status.
func (f *fixture) tryRerun(creds *tcclient.Credentials, id string) string {
	resp, err := f.open(f.t.Context(), creds, http.MethodPost, "task/"+id+"/rerun")
	if err != nil {
		return "broken"
	}
	defer resp.Body.Close()
	if body, err := io.ReadAll(resp.Body); err != nil && len(body) > 0 {
		return "cut"
	}
	if wait := resp.Header.Get("Retry-After"); wait != "" {
		return resp.Status + " for " + wait
	}
	return strconv.Itoa(resp.StatusCode/100) + "xx"
}

func (f *fixture) plantFailed(n int) (ids []string) {
	for i := range n {
		ids = append(ids, f.AddTask(sim.Task{Name: strconv.Itoa(i), GroupID: sim.ID("group"), Runs: runs(sim.Failed)}))
	}
	return ids
}

func TestFaultsOnBothTransports(t *testing.T) {
	for fault, want := range map[sim.Fault]struct {
		seen string
		done bool
	}{
		sim.LostRequest: {"broken", false},
		sim.LateRequest: {"broken", false},
		sim.LostReply:   {"broken", true},
		sim.ErrorBefore: {"5xx", false},
		sim.ErrorAfter:  {"5xx", true},
		sim.Throttled:   {"429 Too Many Requests for 3", false},
		sim.CutBody:     {"cut", true},
	} {
		for name, f := range map[string]*fixture{"memory": newFixture(t, sim.Options{}), "loopback": newLoopbackFixture(t)} {
			id := f.plantFailed(1)[0]
			f.SetFaults(sim.Faults{Changes: sim.Rates{fault: 1}, Limit: 1, MaxLate: 1000 * time.Hour, RetryAfter: 2500 * time.Millisecond})
			f.expect(answerOf(f.queue(nil).Status(id)), http.StatusOK)
			seen, done := f.tryRerun(f.root, id), f.task(id).State() == sim.Pending
			if seen != want.seen || done != want.done {
				t.Errorf("%s in %s: saw %q, done %v", fault, name, seen, done)
			}
			if seen := f.tryRerun(f.root, id); seen != "2xx" {
				t.Errorf("%s in %s: saw %q past the limit", fault, name, seen)
			}
			first, again := f.Calls()[1], f.Calls()[2]
			if first.Fault != fault || first.Changed != done || first.Applied.IsZero() == done || again.Fault != "" || again.Changed == done {
				t.Errorf("%s in %s: recorded %+v, then %+v", fault, name, first, again)
			}
		}
	}
}

func TestLateRequestKeepsTheScopesOfItsArrival(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t, sim.Options{})
		ids := f.plantFailed(2)
		f.SetFaults(sim.Faults{Changes: sim.Rates{sim.LateRequest: 1}, MaxLate: time.Hour})
		f.tryRerun(f.credentials("loses", "*"), ids[0])
		f.tryRerun(f.credentials("gains"), ids[1])
		f.credentials("loses")
		f.credentials("gains", "*")
		f.SetFaults(sim.Faults{})
		f.expectState(ids[0], sim.Failed)

		time.Sleep(2 * time.Hour)
		f.expectState(ids[0], sim.Pending)
		allowed, denied := f.Calls()[0], f.Calls()[1]
		late := allowed.Applied.Sub(allowed.Time)
		if late <= 0 || late > time.Hour || !allowed.Changed || !f.task(ids[0]).Runs[1].Scheduled.Equal(allowed.Applied) {
			t.Errorf("recorded %+v", allowed)
		}
		if denied.Status != http.StatusForbidden || denied.Changed {
			t.Errorf("recorded %+v", denied)
		}
	})
}

func TestSlowBodyArrivesWhole(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t, sim.Options{})
		id, start := f.plantFailed(1)[0], time.Now()
		f.SetFaults(sim.Faults{Reads: sim.Rates{sim.SlowBody: 1}, Stall: time.Minute})
		f.expect(answerOf(f.queue(nil).Status(id)), http.StatusOK)
		if took := time.Since(start); took != time.Minute {
			t.Errorf("took %v", took)
		}
	})
}

func TestSlowBodyEndsWithTheContext(t *testing.T) {
	for _, f := range []*fixture{newFixture(t, sim.Options{}), newLoopbackFixture(t)} {
		f.SetFaults(sim.Faults{Reads: sim.Rates{sim.SlowBody: 1}, Stall: time.Hour})
		ctx, cancel := context.WithCancel(t.Context())
		resp, err := f.open(ctx, f.root, http.MethodGet, "ping")
		f.check(err)
		_, err = io.ReadFull(resp.Body, make([]byte, resp.ContentLength/2))
		f.check(err)
		cancel()
		if _, err := io.ReadAll(resp.Body); !errors.Is(err, context.Canceled) {
			t.Errorf("the rest ended with %v", err)
		}
		resp.Body.Close()
	}
}

func TestShiftedPagesRepeatAndMissTasks(t *testing.T) {
	f := newFixture(t, sim.Options{PageSize: 10})
	ids := f.plantFailed(40)
	f.SetFaults(sim.Faults{Reads: sim.Rates{sim.ShiftedPage: 1}, Limit: 4})
	f.expect(answerOf(f.queue(nil).Status(ids[0])), http.StatusOK)
	for _, whole := range []bool{false, true} {
		seen, rows := map[string]bool{}, 0
		for token := ""; rows == 0 || token != ""; {
			page, err := f.queue(nil).ListTaskGroup(sim.ID("group"), token, "")
			f.check(err)
			for _, entry := range page.Tasks {
				seen[entry.Status.TaskID] = true
			}
			rows, token = rows+len(page.Tasks), page.ContinuationToken
		}
		if rows != len(ids) || (len(seen) == len(ids)) != whole {
			t.Errorf("%d rows hold %d tasks", rows, len(seen))
		}
	}
	if fault := f.Calls()[0].Fault; fault != "" {
		t.Errorf("a status met %s", fault)
	}
}

func TestFaultsFollowTheSeedAndNotTheOrder(t *testing.T) {
	faultsFor := func(seed uint64, backwards bool) (map[string]sim.Fault, map[sim.Fault]int) {
		f := newFixture(t, sim.Options{})
		ids := f.plantFailed(300)
		if backwards {
			slices.Reverse(ids)
		}
		f.SetFaults(sim.Faults{Seed: seed, Changes: sim.Rates{sim.LostReply: 0.1, sim.Throttled: 0.5}})
		for _, id := range ids {
			f.tryRerun(f.root, id)
		}
		byTask, counts := map[string]sim.Fault{}, map[sim.Fault]int{}
		for _, call := range f.Calls() {
			byTask[call.ID] = call.Fault
			counts[call.Fault]++
		}
		return byTask, counts
	}
	first, counts := faultsFor(1, false)
	if same, _ := faultsFor(1, true); !cmp.Equal(first, same) {
		t.Error("the order of calls changed their faults")
	}
	if other, _ := faultsFor(2, false); cmp.Equal(first, other) {
		t.Error("the seed made no difference")
	}
	if lost, throttled := counts[sim.LostReply], counts[sim.Throttled]; lost < 15 || lost > 45 || throttled < 125 || throttled > 175 {
		t.Errorf("of 300 calls: %v", counts)
	}
}
