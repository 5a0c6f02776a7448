package systemtest

import (
	"encoding/json"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/draft"
	"taskdeck/model/session"
)

// TestCreatingSchedules takes each way of creating tasks, other than a plain retrigger, through faults and
// crashes. No task may be created twice, and the journal must name every task that was created.
func TestCreatingSchedules(t *testing.T) {
	inHookSchedules(t, func(h *hookTrial) {
		way := oneOf(h.dice, groupAction, taskAction, editedCopy, fromFile, sharedTrigger, chainByHook, chainByQueue)
		h.plantGraph()
		h.previewFirst = func(s *session.Session) *session.Preview { return h.previewBy(way, s) }
		h.runToEnd()
		h.judgeCreatedTasks(way)
	})
}

// creation is a way to create tasks. A chain is several tasks that depend on each other and are retriggered together.
type creation string

const (
	groupAction, taskAction, editedCopy, fromFile creation = "group action", "task action", "edit", "create"
	sharedTrigger, chainByHook, chainByQueue      creation = "retrigger-multiple", "chain by hook", "chain by queue"
)

// plantGraph adds four failed tests and a chain of three stages. The first stage failed, and the other two waited until their deadline.
func (h *hookTrial) plantGraph() {
	h.plantDecision(sim.ActionHook{Group: "project-app", ID: "generic", Forms: true}, sim.FullGraph(map[string]sim.GraphNode{
		"test-0": {Retrigger: true}, "test-1": {Retrigger: true}, "test-2": {Retrigger: true}, "test-3": {Retrigger: true},
		"stage-0": {Retrigger: true}, "stage-1": {Retrigger: true}, "stage-2": {Retrigger: true}, "extra": {},
	}))
	failed := []sim.Run{{State: sim.Failed}}
	for i := range 4 {
		h.tc.AddTask(sim.Task{Name: "test-" + strconv.Itoa(i), GroupID: hookGroup, Tags: map[string]string{"kind": "test"}, Runs: failed})
	}
	stage := sim.Task{GroupID: hookGroup, Deadline: time.Now().Add(-time.Hour), Runs: failed}
	for i := range 3 {
		stage.Name = "stage-" + strconv.Itoa(i)
		id := h.tc.AddTask(stage)
		stage.Dependencies, stage.Payload = []string{id}, json.RawMessage(`{"fetch":"`+id+`"}`)
		stage.Runs = []sim.Run{{State: sim.Exception, ReasonResolved: sim.ResolvedDeadlineExceeded}}
	}
	h.startWorkers(sim.Failed, "hooks:trigger-hook:*", "queue:create-task:*", "queue:scheduler-id:*")
}

func (h *hookTrial) previewBy(way creation, s *session.Session) *session.Preview {
	group := session.Choice{Groups: []model.GroupID{model.GroupID(hookGroup)}}
	chosen, err := s.Choose(h.Context(), group)
	h.must(err)
	named := func(prefix string) (c session.Choice) {
		for _, target := range chosen.Targets {
			if strings.HasPrefix(target.Task.Name, prefix) {
				c.Tasks = append(c.Tasks, target.Task)
			}
		}
		return c
	}
	request := session.Request{Verb: model.Retrigger, Choice: named("stage-"), Settings: session.Settings{Times: 2}}
	var offered session.Offered
	var copied draft.Draft
	switch way {
	case groupAction:
		offered, err = s.FindAction(h.Context(), group, "add-new-jobs")
		h.must(err)
		request, err = offered.With(offered.Form().Defaults().WithTaskNames([]string{"extra"}))
	case taskAction:
		offered, err = s.FindAction(h.Context(), named("test-"), "retrigger-custom")
		h.must(err)
		request, err = offered.With(offered.Form().Defaults())
	case editedCopy, fromFile:
		original := named("test-0").Tasks[0]
		copied, err = s.DraftOf(h.Context(), original)
		h.must(err)
		request, err = session.RequestToCreate(copied, map[creation]*model.Task{editedCopy: original}[way])
	case sharedTrigger:
		request.Choice = named("test-")
	case chainByQueue:
		request.Choice.Route = action.ByQueue
	case chainByHook:
	}
	h.must(err)
	preview, err := s.PreviewWith(h.Context(), request.Verb, request.Choice, request.Settings)
	h.must(err)
	if want := map[creation]int{groupAction: 1, taskAction: 4, sharedTrigger: 1, chainByHook: 1}[way]; preview.Triggers() != want {
		h.Errorf("%s plans %d triggers, want %d", way, preview.Triggers(), want)
	}
	return preview
}

func (h *hookTrial) judgeCreatedTasks(way creation) {
	h.judgeTriggers()
	made := map[string][]model.TaskID{}
	for _, task := range h.tc.Tasks() {
		if task.Tags["kind"] != "action-callback" && !h.existedBefore[task.ID] {
			made[task.Name] = append(made[task.Name], model.TaskID(task.ID))
		}
	}
	for _, step := range h.recorded.Steps {
		name, most := step.Task.Name, max(1, h.recorded.Times)
		if way == groupAction {
			name = "extra"
		}
		exist, recorded := made[name], slices.Sorted(slices.Values(step.Copies[:step.Made]))
		slices.Sort(exist)
		switch {
		case len(exist) > most:
			h.Errorf("%s made %d of %s", way, len(exist), name)
		case step.Outcome == action.Unknown && step.Route == action.ByHook:
			// A trigger that may have been lost is never sent again.
		case step.Outcome != action.Done || len(exist) != most || !slices.Equal(exist, recorded):
			h.Errorf("%s of %s is %s (%s) with %v, and there are %v", way, name, outcome(step), step.Detail, recorded, exist)
		}
		for _, id := range exist {
			h.judgeCopyDependency(way, step, id, made)
		}
	}
}

// judgeCopyDependency checks that a stage's copy depends on a copy of the stage before.
func (h *hookTrial) judgeCopyDependency(way creation, step *action.Step, id model.TaskID, made map[string][]model.TaskID) {
	before := map[string]string{"stage-1": "stage-0", "stage-2": "stage-1"}[step.Task.Name]
	task, _ := h.tc.Task(string(id))
	if before == "" {
		return
	}
	if !slices.Contains(made[before], model.TaskID(task.Dependencies[0])) || way == chainByQueue && !strings.Contains(string(task.Payload), task.Dependencies[0]) {
		h.Errorf("%s: the copy of %s depends on %v, with the payload %s", way, task.Name, task.Dependencies, task.Payload)
	}
}
