//go:build linux

package e2e

import (
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"taskdeck/client/sim"
)

// shows returns a check that the screen's header counts that many tasks in the state.
func shows(count int, state sim.State) func(screen string) bool {
	return func(screen string) bool { return strings.Contains(screen, fmt.Sprint(" ", count, " ", state)) }
}

// failures measures how long it takes to show every failure of the big group, and to bring a cached copy of the group up to date.
func (r *rig) failures(b *testing.B) {
	g := r.bigGroup(b)
	failed := (bigGroupSize - pendingInBigGroup) / failedEvery
	first := func() measurement { return r.openAndQuit(b, r.user(b), shows(failed, sim.Failed)) }

	// A cached group's completed tasks are read again last, in the queue's order. So a change to the last one is the slowest to show.
	returning, last := r.user(b), r.lastCompleted(b, g.id)
	r.openAndQuit(b, returning, showsWholeGroup)
	again := func() measurement {
		_, err := r.RerunTask(last)
		must(b, err)
		m := r.openAndQuit(b, returning, shows(pendingInBigGroup+1, sim.Pending))
		must(b, r.moveToState(sim.Task{ID: last}, sim.Pending, sim.Completed))
		return m
	}
	m := medians(*rounds, withPeer(r.list(b, *peerPath, "group", "list", "--all")), first, again)
	r.row(b, "Every failure on screen", m[1], m[0], measurement.time)
	r.row(b, "A group opened before, current again", m[2], m[0], measurement.time)
}

// othersChange measures from the sending of someone else's cancel, which does not go through the proxy, until the screen shows it.
func (r *rig) othersChange(b *testing.B) {
	s, _ := r.loaded(b)
	defer s.quit()
	var slowest time.Duration
	next := int(time.Now().Unix()) // each benchmark starts at another task, as one can have only 50 runs
	m := medians(*rounds*briefTrials, func() measurement {
		next++
		target, began := r.big.tasks[next%pendingInBigGroup], time.Now()
		_, err := r.CancelTask(target)
		must(b, err)
		took := await(b, s, "the cancelled task", shows(pendingInBigGroup-1, sim.Pending)).Sub(began)
		slowest = max(slowest, took)
		_, err = r.RerunTask(target)
		must(b, err)
		await(b, s, "the task's new run", shows(pendingInBigGroup, sim.Pending))
		time.Sleep(time.Second)
		return measurement{took: took}
	})
	r.row(b, "Someone else's change on screen", m[0], measurement{}, func(m measurement) string { return m.time() + ", " + seconds(slowest) + " at worst" })
}

// watchPending starts to watch a new group of pending tasks.
func (r *rig) watchPending(b *testing.B) (seededGroup, *exec.Cmd) {
	g := r.newGroup(b, 20, sim.Pending)
	watch := exec.CommandContext(b.Context(), binary, "watch", g.id)
	watch.Env = r.user(b).env
	r.proxy.takeTraffic()
	must(b, watch.Start())
	return g, watch
}

// watchEnd measures from the end of a group's last task until watch has exited.
func (r *rig) watchEnd(b *testing.B) {
	m := medians(*rounds, func() measurement {
		g, watch := r.watchPending(b)
		// A watch waits longer while the decision task has only just ended.
		time.Sleep(12 * time.Second)
		for _, id := range g.tasks {
			must(b, r.moveToState(sim.Task{ID: id}, sim.Pending, sim.Completed))
		}
		ended := time.Now()
		must(b, watch.Wait())
		return measurement{took: time.Since(ended)}
	})
	r.row(b, "`watch` ends after the last task", m[0], measurement{}, measurement.time)
}

func (r *rig) idleWatch(b *testing.B) {
	_, watch := r.watchPending(b)
	began := time.Now()
	time.Sleep(*idleFor)
	calls := r.calls("an idle watch", began)
	must(b, watch.Process.Kill())
	_ = watch.Wait() // it reports the kill
	r.idleLine(b, "`watch`", calls, began, "")
}

func (r *rig) idleLine(b *testing.B, what string, calls traffic, began time.Time, more string) {
	var times []string
	for _, call := range calls {
		times = append(times, fmt.Sprint(int(call.began.Sub(began).Seconds())))
	}
	wire, _ := calls.bytes()
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(len(calls)), "calls/op")
	r.line(fmt.Sprint(what, ", idle for ", *idleFor), fmt.Sprintf("%d calls, %s%s", len(calls), size(wire), more), "",
		"calls at "+strings.Join(slices.Compact(times), ", ")+" s")
}
