package promises

import (
	"taskdeck/client/sim"
)

// scenario runs commands that write operations to the journal. The journals of releases
// refer to a scenario by name, so its name and tasks must not change.
type scenario struct {
	// play runs the commands. If it leaves an operation unfinished, it must pass note as that operation's --note.
	play func(w *world, note string)
	// meanwhile is what happens on the deployment before that operation is resumed.
	meanwhile func(w *world)
	// resumeCode is the exit code of resuming it, and resumeSends are the changing calls, sorted.
	resumeCode  int
	resumeSends []string
}

// Together the scenarios write every kind of record and every field of the journal and of a grant.
var scenarios = map[string]scenario{
	"a rerun that waits": {
		play: func(w *world, note string) {
			build := w.add("build", sim.Failed)
			sign := w.add("sign", sim.Failed, build, w.add("lint", sim.Failed))
			other := w.AddTask(sim.Task{GroupID: w.group, Name: "deploy", ProjectID: "other", Runs: []sim.Run{{State: sim.Failed}}})
			w.allow("queue:rerun-task-in-project:app")
			w.change(3, "rerun", build, sign, other, "--force=dependency-unmet", "--note", note)
		},
		meanwhile:   func(w *world) { must(w.t, w.Finish(w.id("build"), sim.Completed)) },
		resumeCode:  3,
		resumeSends: []string{"rerunTask sign"},
	},
	"a rerun that someone else finishes": {play: func(w *world, _ string) {
		build := w.add("build", sim.Failed)
		w.add("sign", sim.Failed, build)
		op := w.change(3, "rerun", w.group)
		must(w.t, w.Finish(build, sim.Completed))
		w.user = "bob"
		w.allow("queue:*")
		w.change(0, "journal", "resume", op.ID)
	}},
	"a rerun that is abandoned": {play: func(w *world, _ string) {
		w.add("sign", sim.Failed, w.add("build", sim.Failed))
		w.run(0, "journal", "abandon", w.change(3, "rerun", w.group).ID)
	}},
	"a group cancel with a rule": {
		play: func(w *world, note string) {
			w.add("test-unit", sim.Pending)
			w.add("test-ui", sim.Pending)
			w.add("build", sim.Running)
			w.beforeChange = func() { w.interrupt() }
			w.change(130, "cancel", w.group, "--project", "app", "--filter", "test", "--concurrency", "1", "--note", note)
		},
		meanwhile: func(w *world) {
			w.add("test-late", sim.Pending)
			w.add("build-late", sim.Pending)
		},
		resumeSends: []string{"cancelTask test-late", "cancelTask test-unit"},
	},
	"a group cancel that takes a late arrival": {play: func(w *world, _ string) {
		w.AddTask(sim.Task{ID: w.group, Name: "decision", Scopes: []string{"queue:create-task:*"}, Runs: []sim.Run{{State: sim.Running}}})
		w.add("test", sim.Pending)
		w.beforeChange = func() { w.add("test-late", sim.Pending) }
		w.change(0, "cancel", w.group, "--group")
	}},
	"a group cancel that has sealed": {
		play: func(w *world, note string) {
			w.add("test", sim.Pending)
			w.beforeChange = func() { w.interrupt() }
			w.change(130, "cancel", w.group, "--seal", "--note", note)
		},
		resumeSends: []string{"cancelTaskGroup"},
	},
	"a rerun that a hook was asked for": {
		play: func(w *world, note string) {
			w.offerHook()
			w.change(3, "rerun", w.add("test", sim.Failed), "--route", "hook", "--note", note)
		},
		meanwhile: func(w *world) { w.SetWorkers(&sim.Workers{}) },
	},
	"a retrigger that a hook carries out": {play: func(w *world, _ string) {
		w.offerHook()
		w.SetWorkers(&sim.Workers{})
		w.change(0, "retrigger", w.add("test", sim.Failed), "--route", "hook", "--force", "--wait")
	}},
	"a retrigger with one of two copies made": {
		play: func(w *world, note string) {
			w.beforeChange = func() { w.interrupt() }
			w.change(130, "retrigger", w.add("test", sim.Failed), "--times", "2", "--note", note)
		},
		resumeSends: []string{"createTask test"},
	},
	"a change of priority that is interrupted": {
		play: func(w *world, note string) {
			w.add("test-unit", sim.Pending)
			w.add("test-ui", sim.Pending)
			w.beforeChange = func() { w.interrupt() }
			w.change(130, "priority", "high", w.group, "--concurrency", "1", "--note", note)
		},
		resumeSends: []string{"changeTaskPriority test-unit"},
	},
	"a cancel that crashes with its call in flight": {
		play: func(w *world, note string) { w.crash("cancel", w.add("test", sim.Running), "--note", note) },
	},
	"a schedule whose credentials stop working": {
		play: func(w *world, note string) {
			w.beforeChange = func() { w.SetClient(sim.Client{ID: w.user, AccessToken: token, Disabled: true}) }
			w.change(4, "schedule", w.add("gate", sim.Unscheduled), "--note", note)
		},
		meanwhile:   func(w *world) { w.allow("*") },
		resumeSends: []string{"scheduleTask gate"},
	},
	"a schedule that loses its scopes": {play: func(w *world, _ string) {
		w.beforeChange = func() { w.allow() }
		w.change(4, "schedule", w.add("gate", sim.Unscheduled))
	}},
	"a grant that is reverted": {play: func(w *world, _ string) {
		w.SetClient(sim.Client{ID: "bot", AccessToken: token, Scopes: []string{"old:scope"}})
		w.stdin = "roles: [{roleId: team, add: ['new:scope']}]\nclients: [{clientId: bot, add: ['new:scope'], remove: ['old:scope']}]"
		op := w.change(0, "grant", "-", "--note", "for the new team")
		w.change(0, "grant", "--revert", op.ID)
	}},
	"a grant that crashes": {play: func(w *world, _ string) {
		w.stdin = "roles: [{roleId: first, add: ['a:scope']}, {roleId: second, add: ['a:scope']}]"
		w.crash("grant", "-")
	}},
}

// play runs a scenario in a group of its own, since all scenarios share one home.
func (w *world) play(name string) {
	w.group = sim.ID(name)
	scenarios[name].play(w, name)
}

func (w *world) offerHook() {
	hook := sim.ActionHook{Group: "project-app", ID: "in-tree-action-3-generic/abc"}
	w.AddActionHook(hook)
	w.SetRole("hook-id:project-app/*", "queue:*")
	w.AddTask(sim.Task{
		ID: w.group, Name: "decision", Scopes: []string{"in-tree:*"},
		Runs: []sim.Run{{State: sim.Completed, Artifacts: []sim.Artifact{hook.Actions()}}},
	})
}
