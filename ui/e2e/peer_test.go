//go:build linux

package e2e

import (
	"fmt"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"taskdeck/client/sim"
)

const (
	bigGroupSize      = 10_000
	pendingInBigGroup = 200
	// One in failedEvery of the other tasks has failed.
	failedEvery = 50
	// briefTrials is how often a round repeats a measurement of under a second.
	briefTrials = 5
)

// BenchmarkPeer measures the real binary beside Taskcluster's shell client, and prints
// the table of docs/performance.md. Run it with -benchtime 1x.
func BenchmarkPeer(b *testing.B) {
	r := newRig(b)
	b.Run("FirstFrame", r.firstFrame)
	b.Run("FirstRows", r.firstRows)
	b.Run("Failures", r.failures)
	b.Run("Whole", r.whole)
	b.Run("Reopen", r.reopen)
	b.Run("Refresh", r.refresh)
	b.Run("OthersChange", r.othersChange)
	b.Run("Idle", r.idle)
	b.Run("IdleWatch", r.idleWatch)
	b.Run("WatchEnd", r.watchEnd)
	b.Run("Rerun", r.rerun)
	b.Run("Cancel", r.cancel)
	fmt.Printf("\n| Work | taskdeck | Compared with | Result |\n|---|---|---|---|\n%s\n\n", strings.Join(r.rows, "\n"))
}

// bigGroup takes minutes to create on a real queue, so all benchmarks of one day share it. Its first tasks are pending.
func (r *rig) bigGroup(b *testing.B) seededGroup {
	if r.big.id == "" {
		r.big = r.ensureGroup(b, sim.ID(benchName+time.Now().UTC().Format(time.DateOnly)), bigGroupSize-1, func(i int) sim.State {
			switch {
			case i < pendingInBigGroup:
				return sim.Pending
			case i%failedEvery == 0:
				return sim.Failed
			default:
				return sim.Completed
			}
		})
	}
	return r.big
}

// list makes a trial of a command that must print every task of the big group.
func (r *rig) list(b *testing.B, program string, args ...string) trial {
	g := r.bigGroup(b)
	return func() measurement {
		m := r.command(b, r.user(b), "", program, append(args, g.id)...)
		printed := map[string]bool{}
		for word := range strings.FieldsSeq(m.stdout) {
			printed[word] = true
		}
		for _, id := range g.tasks {
			if !printed[id] {
				b.Fatalf("%s did not list task %s", program, id)
			}
		}
		return m
	}
}

var taskRow = regexp.MustCompile(`(completed|failed|pending) .* test-\S+-\d+\b`)

func showsWholeGroup(screen string) bool {
	return taskRow.MatchString(screen) && strings.Contains(screen, fmt.Sprint(" ", bigGroupSize, " tasks")) && !strings.Contains(screen, "partial")
}

// open measures the UI from its start until the screen passes, and leaves it running.
func (r *rig) open(b *testing.B, u *user, passes func(screen string) bool) (*terminal, measurement) {
	g := r.bigGroup(b)
	r.proxy.takeTraffic()
	began := time.Now()
	s := u.start(g.id)
	return s, measurement{took: await(b, s, "the group", passes).Sub(began), began: began}
}

// openAndQuit measures as open does, and then quits the UI.
func (r *rig) openAndQuit(b *testing.B, u *user, passes func(screen string) bool) measurement {
	s, m := r.open(b, u, passes)
	s.quit()
	r.calls("until the rows, at "+m.time(), m.began)
	r.drain(b)
	return m
}

// drain waits for the queue to finish any page that taskdeck asked for before it quit, by listing a page itself.
func (r *rig) drain(b *testing.B) {
	_, err := r.ListTaskGroup(r.big.id, "", "")
	must(b, err)
}

// firstFrame opens a group on a deployment that never replies.
func (r *rig) firstFrame(b *testing.B) {
	frame := medians(*rounds*briefTrials, func() measurement {
		u := onSilent(b)
		s := u.start(group)
		defer s.quit()
		return measurement{took: await(b, s, "a header and a footer", func(screen string) bool {
			lines := strings.Split(screen, "\n")
			return strings.Contains(lines[0], "taskdeck") && len(lines) == u.height && lines[u.height-1] != ""
		}).Sub(s.began)}
	})
	r.row(b, "First frame, where no query is answered", frame[0], measurement{}, measurement.time)
}

func (r *rig) firstRows(b *testing.B) {
	address := r.proxy.url + "/api/queue/v1/task-group/" + r.bigGroup(b).id + "/list"
	page := func() measurement {
		began := time.Now()
		reply, err := http.Get(address)
		must(b, err)
		defer reply.Body.Close()
		_, err = io.Copy(io.Discard, reply.Body)
		if err != nil || reply.StatusCode != http.StatusOK {
			b.Fatalf("an anonymous listing: %s, %v", reply.Status, err)
		}
		return measurement{took: time.Since(began)}
	}
	m := medians(*rounds*briefTrials, page, func() measurement { return r.openAndQuit(b, r.user(b), taskRow.MatchString) })
	r.row(b, "First rows, against a full first page", m[1], m[0], measurement.time)
}

func (r *rig) whole(b *testing.B) {
	var keys keyProbe
	ui := func() measurement {
		s, m := r.open(b, r.user(b), taskRow.MatchString)
		keys.reset()
		m.took = await(b, s, "the whole group", func(screen string) bool {
			keys.step(s, screen)
			return showsWholeGroup(screen)
		}).Sub(m.began)
		r.calls("the UI", m.began)
		time.Sleep(time.Second) // for what follows a load, such as saving it
		m.memory = peakMemory(s.command.Process)
		s.quit()
		return m
	}
	m := medians(*rounds, withPeer(r.list(b, *peerPath, "group", "list", "--all")), r.list(b, binary, "tasks"), ui)
	r.peerListing = m[0]
	r.row(b, "The whole group, `tasks`", m[1], m[0], measurement.timeAndMemory)
	r.row(b, "The whole group, in the UI", m[2], m[0], measurement.timeAndMemory)
	if keys.answered == 0 {
		b.Fatal("no key was answered while the group loaded")
	}
	r.line("A key while it loads", fmt.Sprintf("%s at worst, of %d", seconds(keys.slowest), keys.answered), "", "")
}

// keyProbe marks a task and clears the mark, over and over, and times the screen's answers.
type keyProbe struct {
	pressed         time.Time
	marked, waiting bool
	answered        int
	slowest         time.Duration
}

func (k *keyProbe) reset() { k.marked, k.waiting = false, false }

func (k *keyProbe) step(s *terminal, screen string) {
	const pause, clearMarks = 500 * time.Millisecond, "\x1c"
	switch since := time.Since(k.pressed); {
	case k.waiting:
		k.slowest = max(k.slowest, since)
		k.waiting = strings.Contains(screen, "1 marked") != k.marked
		if !k.waiting {
			k.answered++
		}
	case since > pause:
		key := space
		if k.marked {
			key = clearMarks
		}
		k.pressed, k.marked, k.waiting = time.Now(), !k.marked, true
		s.press(key)
	}
}

func (r *rig) reopen(b *testing.B) {
	u := r.user(b)
	r.openAndQuit(b, u, showsWholeGroup)
	ours := medians(*rounds*briefTrials, func() measurement { return r.openAndQuit(b, u, showsWholeGroup) })
	r.row(b, "The same group opened again", ours[0], r.peerListing, measurement.time)
}

// loaded opens the big group and waits until taskdeck stops reading. It returns the running UI and the calls so far.
func (r *rig) loaded(b *testing.B) (*terminal, traffic) {
	s, m := r.open(b, r.user(b), showsWholeGroup)
	calls := r.calls("the UI", m.began)
	// The logs of failures that came into view are read for some seconds more.
	for more := calls; slices.ContainsFunc(more, func(e exchange) bool { return strings.HasPrefix(e.route, http.MethodGet) }); {
		time.Sleep(time.Second)
		more = r.proxy.takeTraffic()
		calls = append(calls, more...)
	}
	return s, calls
}

// refresh cancels one task without taskdeck, and counts taskdeck's calls until the screen shows the change.
func (r *rig) refresh(b *testing.B) {
	s, load := r.loaded(b)
	target, began := r.big.tasks[time.Now().Unix()%pendingInBigGroup], time.Now() // vary the task, as one can have only 50 runs
	_, err := r.CancelTask(target)
	must(b, err)
	await(b, s, "the cancelled task", shows(pendingInBigGroup-1, sim.Pending))
	calls := r.calls("a refresh", began)
	s.quit()
	_, err = r.RerunTask(target)
	must(b, err)

	listing := slices.DeleteFunc(load, func(e exchange) bool { return !strings.HasSuffix(e.route, "/list") })
	if r.peerListing.took > 0 {
		listing = r.peerListing.calls
	}
	wire, plain := calls.bytes()
	allWire, allPlain := listing.bytes()
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(wire), "wire-B/op")
	r.line("A refresh, against listing again",
		fmt.Sprintf("%s (%s unpacked)", size(wire), size(plain)), fmt.Sprintf("%s (%s)", size(allWire), size(allPlain)),
		fmt.Sprintf("%.2f%% (%.2f%%)", 100*float64(wire)/float64(allWire), 100*float64(plain)/float64(allPlain)))
}

func (r *rig) idle(b *testing.B) {
	s, _ := r.loaded(b)
	began, drawn, redraws := time.Now(), len(s.written()), 0
	for ; time.Since(began) < *idleFor; time.Sleep(roundTrip) {
		if now := len(s.written()); now > drawn {
			drawn, redraws = now, redraws+1
		}
	}
	calls := r.calls("idle", began)
	s.quit()
	r.idleLine(b, "The UI", calls, began, fmt.Sprintf("; %d redraws", redraws))
}
