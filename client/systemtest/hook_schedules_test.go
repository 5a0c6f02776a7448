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

// TestHookSchedules takes an operation by hook through faults and crashes. No
// intent may fire its hook twice or unrecorded, and the journal must be true.
func TestHookSchedules(t *testing.T) {
	inHookSchedules(t, func(h *hookTrial) {
		h.action, h.whole = oneOf(h.dice, model.Rerun, model.Cancel, model.Retrigger), h.dice.chance(0.5)
		h.plantDecision(sim.ActionHook{Group: "project-app", ID: "generic", Idle: h.dice.chance(0.1)})
		state := map[bool]sim.State{true: sim.Running, false: sim.Failed}[h.action == model.Cancel]
		for i := range 1 + h.dice.IntN(5) {
			h.tc.AddTask(sim.Task{Name: "test-" + strconv.Itoa(i), GroupID: hookGroup, Tags: map[string]string{"retrigger": "true"}, Runs: []sim.Run{{State: state}}})
		}
		h.startWorkers(state, "hooks:trigger-hook:*")
		h.first = h.previewVerb
		h.liveOut()
		h.judge()
	})
}

// inHookSchedules runs a trial for each of a third of the seeds.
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

type hookTrial struct {
	trial
	faultSeed uint64
	action    model.Verb
	whole     bool
	// first previews the operation. Later lives resume it.
	first     func(*session.Session) *session.Preview
	isPlanted map[string]bool
}

var hookGroup = sim.ID("decision")

func (h *hookTrial) plantDecision(hook sim.ActionHook, published ...sim.Artifact) {
	h.tc.AddActionHook(hook)
	h.tc.SetRole("hook-id:project-app/generic", "queue:*")
	h.tc.AddTask(sim.Task{ID: hookGroup, Scopes: []string{"in-tree:*"}, Runs: []sim.Run{{State: sim.Completed, Artifacts: append(published, hook.Actions())}}})
}

// startWorkers ends the planting. Action tasks pass, and all others end in the state.
func (h *hookTrial) startWorkers(state sim.State, userScopes ...string) {
	h.isPlanted = map[string]bool{}
	for _, task := range h.tc.Tasks() {
		h.isPlanted[task.ID] = true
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

// liveOut starts the operation, and resumes it until it has ended or has had a life without faults. Some pauses outlast a task's creation time.
func (h *hookTrial) liveOut() {
	for life := 0; life <= calmLife && (h.final == nil || !h.final.Ended()); life++ {
		if life == calmLife {
			h.tc.SetFaults(sim.Faults{})
		}
		h.live(life)
		time.Sleep(h.dice.upTo(oneOf(h.dice, 2*time.Minute, 2*time.Minute, time.Hour)))
	}
	time.Sleep(10 * time.Minute)
}

// hookWire checks that a trigger's payload, or a written definition, is on disk before it leaves.
type hookWire struct{ *wire }

func (w hookWire) RoundTrip(r *http.Request) (*http.Response, error) {
	var payload []byte
	if strings.HasSuffix(r.URL.Path, "/trigger") || r.Method == http.MethodPut {
		payload, _ = io.ReadAll(r.Body)
		r.Body = io.NopCloser(bytes.NewReader(payload))
	}
	// The intent of a plain copy has only its id.
	if r.Method == http.MethodPut && !bytes.Contains(payload, []byte(model.UserScheduler)) {
		payload = []byte(`"newTaskId":"` + path.Base(r.URL.Path))
	}
	if !w.event(payload != nil, func() {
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
	if !w.event(payload != nil, func() {}) {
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

func (h *hookTrial) live(life int) {
	d, w := h.dice, &wire{trial: &h.trial, home: h.home}
	s, err := client.NewConnector(client.Options{Getenv: h.getenv, Transport: hookWire{w}})(session.Target{})
	h.must(err)
	defer func() { h.must(s.Close()) }()
	preview := h.preview(s)
	calm, next, powerCut, lost := life == calmLife, filepath.Join(h.dir, strconv.Itoa(life+1)), d.chance(0.5), d.IntN(4)
	w.changesOnly, w.countdown = d.chance(0.6), 1+d.IntN(8)
	w.mu.Lock()
	op, err := preview.Start(h.Context(), session.StartOptions{Concurrency: oneOf(d, 1, 2, 32), Wait: calm || d.chance(0.6)})
	if !calm && d.chance(0.6) {
		w.mishap = func() {
			if err := w.crash(next, powerCut, lost); err != nil {
				h.Error(err)
			}
			op.Stop()
		}
	}
	w.mu.Unlock()
	h.must(err)
	if <-op.Done(); w.dead {
		h.home = next
	}
	h.final, err = journal.Load(client.NewJournal(client.Options{Getenv: h.getenv}), journal.ID(op.Report().ID), time.Now())
	h.must(err)
}

func (h *hookTrial) preview(s *session.Session) *session.Preview {
	if h.final != nil {
		preview, err := s.Resume(h.Context(), h.final)
		h.must(err)
		return preview
	}
	return h.first(s)
}

func (h *hookTrial) previewVerb(s *session.Session) *session.Preview {
	choice := session.Choice{Groups: []model.GroupID{model.GroupID(hookGroup)}}
	if !h.whole {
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
	for _, step := range h.final.Steps {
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
