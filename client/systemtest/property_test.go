package systemtest

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"taskdeck/client"
	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/filter"
	"taskdeck/model/journal"
	"taskdeck/model/session"
)

var (
	schedules = flag.Int("schedules", 300, "how many schedules TestSchedules tries")
	firstSeed = flag.Int("seed", 1, "the seed of the first schedule")
)

// From calmLife on, nothing goes wrong, so the operation has to finish.
const calmLife = 4

// TestSchedules takes one operation for each seed through faults, other
// people's acts and crashes, and judges it by what the deployment saw.
func TestSchedules(t *testing.T) {
	// In this schedule the clock is corrected between the choice of a cancel's order and its last check.
	seeds := []int{8929}
	for seed := *firstSeed; seed < *firstSeed+*schedules; seed++ {
		seeds = append(seeds, seed)
	}
	for _, seed := range slices.Compact(slices.Sorted(slices.Values(seeds))) {
		t.Run(strconv.Itoa(seed), func(t *testing.T) {
			t.Parallel()
			synctest.Test(t, func(t *testing.T) {
				d := dice{rand.New(rand.NewPCG(uint64(seed), 0))}
				tr := &trial{T: t, scenario: newScenario(d), dice: d, dir: t.TempDir()}
				tr.tc = sim.New(tr.options)
				defer func() {
					if t.Failed() {
						t.Logf("repeat with: go test ./client/systemtest -run Schedules -seed %d -schedules 1\n%s", seed, tr.story())
					}
				}()
				tr.run()
				tr.judge()
			})
		})
	}
}

// trial is one scenario being played, by one process after another.
type trial struct {
	*testing.T
	*scenario
	dice dice
	tc   *sim.Deployment
	dir  string
	home string

	// confirmed is the first preview, by task id.
	confirmed                map[string]*action.Step
	previewedAt, confirmedAt time.Time
	// announced are the tasks that a preview said its cancel would start.
	announced  []*model.Task
	departures []departure
	// reports are those of the processes that lived to give one.
	reports []timedReport
	final   *journal.Operation
}

type timedReport struct {
	action.Report
	at time.Time
}

func (tr *trial) must(err error) {
	tr.Helper()
	if err != nil {
		tr.Fatal(err)
	}
}

func (tr *trial) run() {
	tr.home = filepath.Join(tr.dir, "0")
	tr.tc.SetRole("anonymous")
	if !tr.blind {
		tr.tc.SetRole("anonymous", "web:read-pulse", "auth:current-scopes")
	}
	for _, task := range tr.tasks {
		tr.tc.AddTask(task)
	}
	tr.tc.SetWorkers(&tr.workers)
	tr.tc.SetFaults(tr.faults)
	for life := 0; tr.final == nil || !tr.final.Ended(); life++ {
		switch {
		case life == calmLife:
			tr.tc.SetFaults(sim.Faults{})
		case life > calmLife:
			tr.Fatalf("ends: still %s with nothing in its way", tr.final.State)
		}
		tr.live(life)
		operations, problems := journal.List(client.NewJournal(client.Options{Getenv: tr.getenv}), journal.Query{}, time.Now())
		if len(operations) != 1 || len(problems) > 0 {
			tr.Fatalf("on record: %d operations, and %v", len(operations), problems)
		}
		tr.final = operations[0]
		time.Sleep(tr.dice.upTo(oneOf(tr.dice, time.Second, time.Second, 20*time.Second, 2*time.Minute)))
	}
	// Whatever is still on its way arrives.
	time.Sleep(2 * settlingTime)
}

func (tr *trial) getenv(name string) string {
	who := tr.client()
	return map[string]string{
		"TASKCLUSTER_ROOT_URL": "http://127.0.0.1:1", "XDG_STATE_HOME": tr.home,
		"TASKCLUSTER_CLIENT_ID": who.ID, "TASKCLUSTER_ACCESS_TOKEN": who.AccessToken,
	}[name]
}

// live is one process: it previews, confirms, and runs until it ends or meets its mishap.
func (tr *trial) live(life int) {
	d, w := tr.dice, &wire{trial: tr, home: tr.home, asked: map[string]int{}}
	tr.tc.SetClient(tr.client())
	s, err := client.NewConnector(client.Options{Getenv: tr.getenv, Transport: w})(session.Target{ReadOn: d.chance(0.3)})
	tr.must(err)
	defer func() { tr.must(s.Close()) }()
	if tr.groupsOpen {
		defer tr.followGroups(s)()
	}
	began := time.Now()
	preview := tr.preview(s)
	tr.announced = append(tr.announced, preview.Consequences().Starts...)
	if life == 0 {
		tr.previewedAt = began
		tr.confirm(preview)
	}
	time.Sleep(time.Millisecond + d.upTo(oneOf(d, time.Second, time.Second, time.Minute)))

	calm, next := life == calmLife, filepath.Join(tr.dir, strconv.Itoa(life+1))
	options := session.StartOptions{Concurrency: oneOf(d, 1, 2, 4, 32), Wait: calm || d.chance(0.7)}
	mishap, powerCut, lost := oneOf(d, "", "", "crash", "crash", "crash", "stop", "expiry"), d.chance(0.5), d.IntN(4)
	w.informed, w.changesOnly, w.countdown = preview.Holdings.Known, d.chance(0.6), 1+d.IntN(oneOf(d, 4, 12))
	w.mu.Lock()
	op, err := preview.Start(tr.Context(), options)
	w.mishap = func() {
		switch {
		case calm:
		case mishap == "crash":
			if err := w.crash(next, powerCut, lost); err != nil {
				tr.Error(err)
			}
			op.Stop()
		case mishap == "stop":
			op.Stop()
		case mishap == "expiry":
			expired := tr.client()
			expired.Expires = time.Now().Add(-time.Second)
			tr.tc.SetClient(expired)
		}
	}
	w.mu.Unlock()
	tr.must(err)
	select {
	case <-op.Done():
	case <-time.After(3 * time.Hour):
		tr.Fatal("ends: still running, long after every deadline")
	}
	if w.dead {
		tr.home = next
	} else {
		tr.reports = append(tr.reports, timedReport{op.Report(), time.Now()})
	}
}

// followGroups keeps the groups current, as the list of tasks does, until stop is called.
func (tr *trial) followGroups(s *session.Session) (stop func()) {
	ctx, cancel := context.WithCancel(tr.Context())
	var following sync.WaitGroup
	for _, id := range tr.groups {
		following.Go(func() { s.Store.Follow(ctx, model.GroupID(id)) })
	}
	return func() {
		cancel()
		following.Wait()
	}
}

// preview tries again when faults are in the way, as a person would.
func (tr *trial) preview(s *session.Session) (preview *session.Preview) {
	var err error
	for range 10 {
		if tr.final != nil {
			preview, err = s.Resume(tr.Context(), tr.final)
		} else {
			preview, err = tr.firstPreview(s)
		}
		if !model.IsFault(err, model.Unavailable) && !model.IsFault(err, model.Unreachable) {
			break
		}
	}
	tr.must(err)
	return preview
}

func (tr *trial) firstPreview(s *session.Session) (*session.Preview, error) {
	var refs []model.Ref
	for _, id := range tr.byID {
		refs = append(refs, model.Ref{Kind: model.RefTask, ID: id})
	}
	found, err := s.Finder.Resolve(tr.Context(), refs)
	if err != nil {
		return nil, err
	}
	choice, err := session.Changing(found, false)
	tr.must(err)
	for _, id := range tr.groups {
		choice.Groups = append(choice.Groups, model.GroupID(id))
	}
	if tr.project != "" {
		choice.Projects = model.ProjectFilter{model.ProjectPattern(tr.project)}
	}
	choice.Filter, err = filter.Parse(tr.filter)
	tr.must(err)
	preview, err := s.Preview(tr.Context(), tr.verb, choice)
	if err != nil {
		return nil, err
	}
	return preview.With(tr.settings), nil
}

// confirm notes what the user agreed to, and sets the late arrivals going.
func (tr *trial) confirm(preview *session.Preview) {
	tr.confirmed, tr.confirmedAt = map[string]*action.Step{}, time.Now()
	for _, step := range preview.Steps {
		tr.confirmed[string(step.Task.ID)] = step
	}
	for _, a := range tr.arrivals {
		timer := time.AfterFunc(a.after, func() {
			if a.task.Created = time.Now(); !tr.sealed(a.task.GroupID) && a.task.Deadline.After(a.task.Created) {
				tr.tc.AddTask(a.task)
			}
		})
		tr.Cleanup(func() { timer.Stop() })
	}
}

func (tr *trial) sealed(group string) bool {
	return slices.ContainsFunc(tr.tc.Calls(), func(c sim.Call) bool { return c.Method == "sealTaskGroup" && c.ID == group && c.Changed })
}

// story tells what happened, for whoever looks into a failure.
func (tr *trial) story() string {
	var b strings.Builder
	const clock = "15:04:05.000"
	fmt.Fprintf(&b, "%s %+v of groups %v and tasks %v, project %q, filter %q, allowed in %v\n",
		tr.verb, tr.settings, tr.groups, tr.byID, tr.project, tr.filter, tr.allowed)
	for _, task := range tr.tc.Tasks() {
		fmt.Fprintf(&b, "%s %s in %.4s, %s, %s of %.4s:", task.ID, task.Name, task.GroupID, task.ProjectID, task.Requires, task.Dependencies)
		for _, run := range task.Runs[max(0, len(task.Runs)-6):] {
			fmt.Fprintf(&b, " [%s %s, %s %s]", run.ReasonCreated, run.Scheduled.Format(clock), run.ReasonResolved, run.Resolved.Format(clock))
		}
		b.WriteString("\n")
	}
	for _, c := range tr.tc.Calls() {
		if c.Changing {
			fmt.Fprintf(&b, "%s %s %s %.4s %s: %d at %s, changed %v\n", c.Time.Format(clock), c.ClientID, c.Method, c.ID, c.Fault, c.Status, c.Applied.Format(clock), c.Changed)
		}
	}
	_, data, _ := rawJournal(tr.home)
	return b.String() + string(data)
}
