package systemtest

import (
	"bytes"
	"io"
	"math/rand/v2"
	"net/http"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"taskdeck/client"
	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/journal"
	"taskdeck/model/session"
)

// TestHookSchedules takes an operation that goes through an action hook through faults and crashes. Each trigger must be in
// the journal before it is sent and must fire at most once, and the journal's outcomes must be true.
func TestHookSchedules(t *testing.T) {
	inHookSchedules(t, func(h *hookTrial) {
		h.action, h.wholeGroup = oneOf(h.dice, model.Rerun, model.Cancel, model.Retrigger), h.dice.chance(0.5)
		h.plantDecision(sim.ActionHook{Group: "project-app", ID: "generic", Idle: h.dice.chance(0.1)})
		state := map[bool]sim.State{true: sim.Running, false: sim.Failed}[h.action == model.Cancel]
		for i := range 1 + h.dice.IntN(5) {
			h.tc.AddTask(sim.Task{Name: "test-" + strconv.Itoa(i), GroupID: hookGroup, Tags: map[string]string{"retrigger": "true"}, Runs: []sim.Run{{State: state}}})
		}
		h.startWorkers(state, "hooks:trigger-hook:*")
		h.previewFirst = h.previewVerb
		h.runToEnd()
		h.judge()
	})
}

// inHookSchedules runs a hookTrial for each seed, using a third as many seeds as TestSchedules.
func inHookSchedules(t *testing.T, run func(*hookTrial)) {
	for seed := *firstSeed; seed < *firstSeed+*schedules/3; seed++ {
		t.Run(strconv.Itoa(seed), func(t *testing.T) {
			t.Parallel()
			synctest.Test(t, func(t *testing.T) {
				d := dice{rand.New(rand.NewPCG(uint64(seed), 1))}
				h := &hookTrial{trial: trial{T: t, scenario: &scenario{}, dice: d, dir: t.TempDir(), tc: sim.New(sim.Options{Events: seed%3 > 0})}, faultSeed: uint64(seed)}
				h.home = filepath.Join(h.dir, "0")
				run(h)
			})
		})
	}
}

// hookTrial is a trial whose group has a decision task that offers in-tree actions. It uses no random scenario.
type hookTrial struct {
	trial
	faultSeed  uint64
	action     model.Verb
	wholeGroup bool
	// previewFirst makes the first process's preview. Later processes resume from the journal.
	previewFirst  func(*session.Session) *session.Preview
	existedBefore map[string]bool
}

var hookGroup = sim.ID("decision")

func (h *hookTrial) plantDecision(hook sim.ActionHook, published ...sim.Artifact) {
	h.tc.AddActionHook(hook)
	h.tc.SetRole("hook-id:project-app/generic", "queue:*")
	h.tc.AddTask(sim.Task{ID: hookGroup, Scopes: []string{"in-tree:*"}, Runs: []sim.Run{{State: sim.Completed, Artifacts: append(published, hook.Actions())}}})
}

// startWorkers notes which tasks exist so far, and sets up the workers, the user and the
// faults. Action tasks pass, and other tasks end in the given state.
func (h *hookTrial) startWorkers(state sim.State, userScopes ...string) {
	h.existedBefore = map[string]bool{}
	for _, task := range h.tc.Tasks() {
		h.existedBefore[task.ID] = true
	}
	h.tc.SetWorkers(&sim.Workers{Seed: h.faultSeed, MaxWait: time.Minute, MaxRun: time.Minute, Result: func(task sim.Task) sim.State {
		if task.Tags["kind"] == "action-callback" {
			return sim.Completed
		}
		return state
	}})
	h.tc.SetClient(sim.Client{ID: "user", AccessToken: "a-token-for-the-simulator", Scopes: userScopes})
	h.tc.SetFaults(sim.Faults{Seed: h.faultSeed, Changes: sim.Rates{
		sim.LostRequest: 0.08, sim.LateRequest: 0.08, sim.LostReply: 0.08, sim.ErrorBefore: 0.08, sim.ErrorAfter: 0.08, sim.Throttled: 0.15, sim.CutBody: 0.08,
		sim.GatewayPage: 0.08,
	}, MaxSkew: oneOf(h.dice, 0, 45*time.Second), Events: drawEventFaults(h.dice)})
}

// runToEnd starts the operation, and resumes it until it has ended or the fault-free process has run. Some
// pauses are so long that the queue would refuse a definition's created time as too old.
func (h *hookTrial) runToEnd() {
	for process := 0; process <= faultFreeProcess && (h.recorded == nil || !h.recorded.Ended()); process++ {
		if process == faultFreeProcess {
			h.tc.SetFaults(sim.Faults{})
		}
		h.runProcess(process)
		time.Sleep(h.dice.upTo(oneOf(h.dice, 2*time.Minute, 2*time.Minute, time.Hour)))
	}
	time.Sleep(10 * time.Minute)
}

// hookWire checks that a trigger's payload, or a new task's definition, is in the journal before the request leaves.
type hookWire struct{ *wire }

func (w hookWire) RoundTrip(r *http.Request) (*http.Response, error) {
	var payload []byte
	if strings.HasSuffix(r.URL.Path, "/trigger") || r.Method == http.MethodPut {
		payload, _ = io.ReadAll(r.Body)
		r.Body = io.NopCloser(bytes.NewReader(payload))
	}
	// For an unedited copy, the journal records only the new task's id.
	if r.Method == http.MethodPut && !bytes.Contains(payload, []byte(model.UserScheduler)) {
		payload = []byte(`"newTaskId":"` + path.Base(r.URL.Path))
	}
	if !w.survives(payload != nil, func() {
		if payload == nil {
			return // a read needs no intent
		}
		if _, data, _ := rawJournal(w.home); !bytes.Contains(data, payload) {
			w.Errorf("%s left without an intent", payload)
		}
	}) {
		return nil, io.ErrUnexpectedEOF
	}
	resp, err := w.tc.Transport().RoundTrip(r)
	if !w.survives(payload != nil, func() {}) {
		return nil, dropReply(resp)
	}
	return resp, err
}

func (h *hookTrial) getenv(name string) string {
	return map[string]string{
		"TASKCLUSTER_ROOT_URL": "http://127.0.0.1:1", "XDG_STATE_HOME": h.home,
		"TASKCLUSTER_CLIENT_ID": "user", "TASKCLUSTER_ACCESS_TOKEN": "a-token-for-the-simulator",
	}[name]
}

func (h *hookTrial) runProcess(process int) {
	d, w := h.dice, &wire{trial: &h.trial, home: h.home}
	s, err := client.NewConnector(client.Options{Getenv: h.getenv, Transport: hookWire{w}})(session.Target{})
	h.must(err)
	defer func() { h.must(s.Close()) }()
	preview := h.preview(s)
	faultFree, nextHome, powerCut, lostLines := process == faultFreeProcess, filepath.Join(h.dir, strconv.Itoa(process+1)), d.chance(0.5), d.IntN(4)
	w.changesOnly, w.countdown = d.chance(0.6), 1+d.IntN(8)
	w.mu.Lock()
	op, err := preview.Start(h.Context(), session.StartOptions{Concurrency: oneOf(d, 1, 2, 32), Wait: faultFree || d.chance(0.6)})
	if !faultFree && d.chance(0.6) {
		w.mishap = func() {
			if err := w.crash(nextHome, powerCut, lostLines); err != nil {
				h.Error(err)
			}
			op.Stop()
		}
	}
	w.mu.Unlock()
	h.must(err)
	if <-op.Done(); w.crashed {
		h.home = nextHome
	}
	h.recorded, err = journal.Load(client.NewJournal(client.Options{Getenv: h.getenv}), journal.ID(op.Report().ID), time.Now())
	h.must(err)
}

func (h *hookTrial) preview(s *session.Session) *session.Preview {
	if h.recorded != nil {
		preview, err := s.Resume(h.Context(), h.recorded)
		h.must(err)
		return preview
	}
	return h.previewFirst(s)
}

func (h *hookTrial) previewVerb(s *session.Session) *session.Preview {
	choice := session.Choice{Groups: []model.GroupID{model.GroupID(hookGroup)}}
	if !h.wholeGroup {
		chosen, err := s.Choose(h.Context(), choice)
		h.must(err)
		choice = session.Choice{}
		for _, target := range chosen.Targets {
			choice.Tasks = append(choice.Tasks, target.Task)
		}
	}
	preview, err := s.Preview(h.Context(), h.action, choice)
	h.must(err)
	return preview
}

// judgeTriggers checks that no two action tasks have the same payload.
func (h *hookTrial) judgeTriggers() {
	fired := map[string]bool{}
	for _, task := range h.tc.Tasks() {
		if payload := string(task.Payload); task.Tags["kind"] == "action-callback" {
			if fired[payload] {
				h.Errorf("the hook fired twice with %s", payload)
			}
			fired[payload] = true
		}
	}
}

func (h *hookTrial) judge() {
	h.judgeTriggers()
	tasks := h.tc.Tasks()
	for _, step := range h.recorded.Steps {
		if !strings.HasPrefix(step.Task.Name, "test-") {
			continue
		}
		changed := slices.ContainsFunc(tasks, func(task sim.Task) bool {
			return task.Name == step.Task.Name && (task.ID != string(step.Task.ID) || len(task.Runs) > 1 || task.State() == sim.Exception)
		})
		if step.Route != action.ByHook || step.Outcome != action.Unknown && (step.Open() || changed != (step.Outcome == action.Done)) {
			h.Errorf("%s of %s is %s by %s, and changed is %t", h.action, step.Task.Name, outcome(step), step.Route, changed)
		}
	}
}
