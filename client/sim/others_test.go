package sim_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"taskdeck/client/sim"
)

func TestOtherPeoplesActionsAreRecordedAsCalls(t *testing.T) {
	now := time.Now()
	f := newFixture(t, sim.Options{Now: func() time.Time { return now }})
	id, late := f.AddTask(sim.Task{Name: "task"}), f.AddTask(sim.Task{Name: "late", Deadline: now.Add(-time.Second)})
	for _, act := range []func(string) error{f.Schedule, f.Rerun, f.Cancel, f.Rerun} {
		f.check(act(id))
	}
	if f.Cancel(late) == nil || f.Rerun("unknown") == nil {
		t.Error("someone did what the queue refuses")
	}
	call := func(method, id string, status int, changed bool) sim.Call {
		return sim.Call{Method: method, ID: id, ClientID: sim.OtherClientID, Status: status, Changing: true, Changed: changed, Time: now, Applied: now}
	}
	if diff := cmp.Diff([]sim.Call{
		call("scheduleTask", id, http.StatusOK, true), call("rerunTask", id, http.StatusOK, false),
		call("cancelTask", id, http.StatusOK, true), call("rerunTask", id, http.StatusOK, true),
		call("cancelTask", late, http.StatusConflict, false), call("rerunTask", "unknown", http.StatusNotFound, false),
	}, f.Calls()); diff != "" {
		t.Error(diff)
	}
}

func TestOthersActJustBeforeRequests(t *testing.T) {
	f := newFixture(t, sim.Options{})
	ids := f.plantFailed(200)
	f.SetFaults(sim.Faults{Others: 0.5})
	for _, id := range ids {
		f.tryRerun(f.root, id)
	}
	acts, races, calls := 0, 0, f.Calls()
	for i, call := range calls {
		if call.ClientID == sim.OtherClientID && call.Changed {
			acts++
			if next := calls[i+1]; next.ID == call.ID && !next.Changed {
				races++
			}
		}
	}
	if acts < 80 || acts > 120 || races < acts/4 || races > acts*3/4 {
		t.Errorf("200 requests met %d acts, of which %d forestalled the request", acts, races)
	}
}
