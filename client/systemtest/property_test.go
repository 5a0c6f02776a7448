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

// faultFreeProcess is the number, from 0, of the process that meets no fault or crash, and so has to finish the operation.
const faultFreeProcess = 4

// TestSchedules runs one schedule for each seed. A schedule is a random operation with random network faults, other people's
// actions and crashes. The operation is resumed until it ends, and then checked against what the deployment saw.
func TestSchedules(t *testing.T) {
	// Seed 8929 always runs: taskdeck corrects its clock after ordering a cancel's calls and before its last check of them.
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
						t.Logf("repeat with: go test ./client/systemtest -run Schedules -seed %d -schedules 1\n%s", seed, tr.describe())
					}
				}()
				tr.run()
				tr.judge()
			})
		})
	}
}

// trial is one run of a scenario. One simulated taskdeck process starts the operation, and later ones resume it from the journal.
type trial struct {
	*testing.T
	*scenario
	dice dice
	tc   *sim.Deployment
	dir  string
	// home is the current process's state directory, inside dir. A crash moves it to a new copy.
	home string

	// confirmed has the steps of the first preview, by task id.
	confirmed                map[string]*action.Step
	previewedAt, confirmedAt time.Time
	// announced are the tasks that a preview said its cancel would start.
	announced  []*model.Task
	departures []departure
	// reports has the final report of each process that did not crash.
	reports []timedReport
	// recorded is the operation as the journal had it when the latest process ended.
	recorded *journal.Operation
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
	if !tr.scopesHidden {
		tr.tc.SetRole("anonymous", "web:read-pulse", "auth:current-scopes")
	}
	for _, task := range tr.tasks {
		tr.tc.AddTask(task)
	}
	tr.tc.SetWorkers(&tr.workers)
	tr.tc.SetFaults(tr.faults)
	for process := 0; tr.recorded == nil || !tr.recorded.Ended(); process++ {
		switch {
		case process == faultFreeProcess:
			tr.tc.SetFaults(sim.Faults{})
		case process > faultFreeProcess:
			tr.Fatalf("ends: still %s with nothing in its way", tr.recorded.State)
		}
		tr.runProcess(process)
		operations, problems := journal.List(client.NewJournal(client.Options{Getenv: tr.getenv}), journal.Query{}, time.Now())
		if len(operations) != 1 || len(problems) > 0 {
			tr.Fatalf("on record: %d operations, and %v", len(operations), problems)
		}
		tr.recorded = operations[0]
		time.Sleep(tr.dice.upTo(oneOf(tr.dice, time.Second, time.Second, 20*time.Second, 2*time.Minute)))
	}
	// Let delayed requests reach the deployment.
	time.Sleep(2 * settlingTime)
}

func (tr *trial) getenv(name string) string {
	who := tr.client()
	return map[string]string{
		"TASKCLUSTER_ROOT_URL": "http://127.0.0.1:1", "XDG_STATE_HOME": tr.home,
		"TASKCLUSTER_CLIENT_ID": who.ID, "TASKCLUSTER_ACCESS_TOKEN": who.AccessToken,
	}[name]
}

// runProcess plays one taskdeck process. It previews and confirms, and runs until the operation ends
// or a mishap (a crash, a stop by the user, or expired credentials) cuts it short.
func (tr *trial) runProcess(process int) {
	d, w := tr.dice, &wire{trial: tr, home: tr.home, timesSent: map[string]int{}}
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
	if process == 0 {
		tr.previewedAt = began
		tr.confirm(preview)
	}
	time.Sleep(time.Millisecond + d.upTo(oneOf(d, time.Second, time.Second, time.Minute)))

	faultFree, nextHome := process == faultFreeProcess, filepath.Join(tr.dir, strconv.Itoa(process+1))
	options := session.StartOptions{Concurrency: oneOf(d, 1, 2, 4, 32), Wait: faultFree || d.chance(0.7)}
	mishap, powerCut, lostLines := oneOf(d, "", "", "crash", "crash", "crash", "stop", "expiry"), d.chance(0.5), d.IntN(4)
	w.knewScopes, w.changesOnly, w.countdown = preview.Holdings.Known, d.chance(0.6), 1+d.IntN(oneOf(d, 4, 12))
	w.mu.Lock()
	op, err := preview.Start(tr.Context(), options)
	w.mishap = func() {
		switch {
		case faultFree:
		case mishap == "crash":
			if err := w.crash(nextHome, powerCut, lostLines); err != nil {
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
	if w.crashed {
		tr.home = nextHome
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

// preview previews the operation, or its resumption. It tries again after a network fault, as a person would.
func (tr *trial) preview(s *session.Session) (preview *session.Preview) {
	var err error
	for range 10 {
		if tr.recorded != nil {
			preview, err = s.Resume(tr.Context(), tr.recorded)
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

// confirm records what the user agreed to, and starts the timers that create the scenario's late tasks.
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

// describe lists the scenario, the tasks, the changing calls and the journal, for whoever looks into a failure.
func (tr *trial) describe() string {
	var b strings.Builder
	const clock = "15:04:05.000"
	fmt.Fprintf(&b, "%s %+v of groups %v and tasks %v, project %q, filter %q, allowed in %v\n",
		tr.verb, tr.settings, tr.groups, tr.byID, tr.project, tr.filter, tr.allowedProjects)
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
