package systemtest

import (
	"math/rand/v2"
	"net/http"
	"slices"
	"strconv"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"taskdeck/client"
	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/session"
)

// TestSchedulesOfTwoInstances lets two processes with one state directory rerun or retrigger the same group, through faults
// and stops. The second may act on a task again only if it could see that the first had already done so.
func TestSchedulesOfTwoInstances(t *testing.T) {
	for seed := *firstSeed; seed < *firstSeed+*schedules/3; seed++ {
		t.Run(strconv.Itoa(seed), func(t *testing.T) {
			t.Parallel()
			synctest.Test(t, func(t *testing.T) {
				d := dice{rand.New(rand.NewPCG(uint64(seed), 2))}
				tc, home, verb := sim.New(sim.Options{}), t.TempDir(), oneOf(d, model.Rerun, model.Rerun, model.Retrigger)
				for i := range 2 + d.IntN(20) {
					tc.AddTask(sim.Task{Name: "t" + strconv.Itoa(i), GroupID: scenarioGroups[0], Runs: []sim.Run{{State: sim.Failed}}})
				}
				// A second call does harm only once the first one's run has ended, so runs fail at once.
				tc.SetWorkers(&sim.Workers{MaxWait: time.Millisecond, MaxRun: time.Millisecond, Result: func(sim.Task) sim.State { return sim.Failed }})
				rate := oneOf(d, 0, 0.03, 0.08)
				tc.SetFaults(sim.Faults{Seed: d.Uint64(), MaxSkew: oneOf(d, 0, 45*time.Second), Changes: sim.Rates{
					sim.LateRequest: 2 * rate, sim.LostRequest: rate, sim.LostReply: rate, sim.GatewayPage: rate, sim.Throttled: rate,
				}})
				instances := []*instance{newInstance(d, "first"), newInstance(d, "second")}
				var running sync.WaitGroup
				for _, one := range instances {
					running.Go(func() { one.run(t, tc, home, verb) })
				}
				running.Wait()
				time.Sleep(2 * settlingTime)
				judgeInstances(t, tc, verb, instances)
			})
		})
	}
}

// instance is one process, with the times at which it previews, confirms and is stopped.
type instance struct {
	name                                  string
	previewAfter, confirmAfter, stopAfter time.Duration
	latency                               time.Duration
	concurrency                           int

	tc          *sim.Deployment
	preview     *session.Preview
	confirmedAt time.Time
}

func newInstance(d dice, name string) *instance {
	return &instance{
		name: name, previewAfter: d.upTo(oneOf(d, time.Millisecond, time.Second)), confirmAfter: d.upTo(oneOf(d, time.Millisecond, time.Second)),
		stopAfter: d.upTo(oneOf(d, time.Second, time.Hour)), latency: d.upTo(maxLatency), concurrency: oneOf(d, 1, 4, 32),
	}
}

func (i *instance) RoundTrip(r *http.Request) (*http.Response, error) {
	time.Sleep(i.latency)
	defer time.Sleep(i.latency)
	return i.tc.Transport().RoundTrip(r)
}

func (i *instance) run(t *testing.T, tc *sim.Deployment, home string, verb model.Verb) {
	i.tc = tc
	tc.SetClient(sim.Client{ID: i.name, AccessToken: "a-token-for-the-simulator", Scopes: []string{"*"}})
	env := map[string]string{
		"TASKCLUSTER_ROOT_URL": "http://127.0.0.1:1", "XDG_STATE_HOME": home,
		"TASKCLUSTER_CLIENT_ID": i.name, "TASKCLUSTER_ACCESS_TOKEN": "a-token-for-the-simulator",
	}
	s, err := client.NewConnector(client.Options{Getenv: func(name string) string { return env[name] }, Transport: i})(session.Target{})
	if err != nil {
		t.Error(err)
		return
	}
	defer s.Close()
	time.Sleep(i.previewAfter)
	if i.preview, err = s.Preview(t.Context(), verb, session.Choice{Groups: []model.GroupID{model.GroupID(scenarioGroups[0])}}); err != nil {
		t.Error(err)
		return
	}
	time.Sleep(i.confirmAfter)
	i.confirmedAt = time.Now()
	op, err := i.preview.Start(t.Context(), session.StartOptions{Concurrency: i.concurrency})
	if err != nil {
		t.Error(err)
		return
	}
	select {
	case <-op.Done():
	case <-time.After(i.stopAfter):
	}
}

func judgeInstances(t *testing.T, tc *sim.Deployment, verb model.Verb, instances []*instance) {
	if t.Failed() {
		return
	}
	slices.SortFunc(instances, func(a, b *instance) int { return a.confirmedAt.Compare(b.confirmedAt) })
	first, second := instances[0], instances[1]
	// effects has the calls that changed or copied a task, by its name.
	effects := map[string][]sim.Call{}
	for _, call := range tc.Calls() {
		if task, _ := tc.Task(call.ID); call.Changed {
			effects[task.Name] = append(effects[task.Name], call)
		}
	}
	for name, calls := range effects {
		byFirst := slices.IndexFunc(calls, func(c sim.Call) bool { return c.ClientID == first.name })
		if byFirst < 0 || !slices.ContainsFunc(calls, func(c sim.Call) bool { return c.ClientID == second.name }) {
			continue
		}
		sawTheRerun := slices.ContainsFunc(second.preview.Steps, func(s *action.Step) bool { return s.Task.Name == name && len(s.Task.Runs) > 1 })
		sawTheCopy := verb == model.Retrigger && !calls[byFirst].Applied.After(second.confirmedAt)
		if !sawTheRerun && !sawTheCopy {
			t.Errorf("both instances did a %s of %s: %+v", verb, name, calls)
		}
	}
}
