// Package simtest runs the real client against the simulated deployment, in memory and on a fake clock. It is for tests only.
package simtest

import (
	"cmp"
	"slices"
	"strconv"
	"sync"
	"testing"
	"testing/synctest"

	"taskdeck/client"
	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/session"
)

// Group is the default group of the tasks that Add plants. The task named "decision" has the same id as this group.
var Group = ID("decision").AsGroup()

// ID is the id of the task with that name.
func ID(name string) model.TaskID { return model.TaskID(sim.ID(name)) }

// Task describes a task that depends on the tasks named in after. It has one run in that state, or none if it is Unscheduled.
func Task(name string, state sim.State, after ...string) sim.Task {
	task := sim.Task{Name: name}
	if state != sim.Unscheduled {
		task.Runs = []sim.Run{{State: state}}
	}
	for _, dependency := range after {
		task.Dependencies = append(task.Dependencies, sim.ID(dependency))
	}
	return task
}

// In puts a task in a project.
func In(project string, task sim.Task) sim.Task {
	task.ProjectID = project
	return task
}

// World is a deployment, the network to it, and one machine's stored files.
type World struct {
	*sim.Deployment
	// StateDir and CacheDir are the XDG homes of the sessions opened from now on.
	StateDir, CacheDir string
	t                  *testing.T

	mu        sync.Mutex
	intercept Interceptor
}

// Run calls test in a synctest bubble, which also fails it if a goroutine is left behind.
func Run(t *testing.T, o sim.Options, test func(*testing.T, *World)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		test(t, &World{Deployment: sim.New(o), t: t, StateDir: t.TempDir(), CacheDir: t.TempDir()})
	})
}

// Add plants tasks, which skips the checks of createTask. Unless set, the id is ID(Name), the group is Group and the project is "app".
func (w *World) Add(tasks ...sim.Task) {
	for _, task := range tasks {
		task.ID = cmp.Or(task.ID, sim.ID(task.Name))
		task.GroupID = cmp.Or(task.GroupID, string(Group))
		task.ProjectID = cmp.Or(task.ProjectID, "app")
		w.AddTask(task)
	}
}

// AddMany plants n tasks named t0, t1 and so on.
func (w *World) AddMany(n int, state sim.State) {
	for i := range n {
		w.Add(Task("t"+strconv.Itoa(i), state))
	}
}

// Client is the client that sessions sign as, holding these scopes.
func Client(scopes ...string) sim.Client {
	return sim.Client{ID: "tester", AccessToken: "a-token-for-the-simulator", Scopes: scopes}
}

// Open starts a session that holds these scopes, and closes it when the test ends.
func (w *World) Open(scopes ...string) *session.Session {
	w.t.Helper()
	return w.OpenTarget(session.Target{}, scopes...)
}

// OpenTarget is Open with the target's options.
func (w *World) OpenTarget(target session.Target, scopes ...string) *session.Session {
	w.t.Helper()
	who := Client(scopes...)
	w.SetClient(who)
	env := map[string]string{
		"TASKCLUSTER_ROOT_URL": "http://127.0.0.1:1", "XDG_STATE_HOME": w.StateDir, "XDG_CACHE_HOME": w.CacheDir,
		"TASKCLUSTER_CLIENT_ID": who.ID, "TASKCLUSTER_ACCESS_TOKEN": who.AccessToken,
	}
	s, err := client.NewConnector(client.Options{Getenv: func(name string) string { return env[name] }, Transport: w})(target)
	if err != nil {
		w.t.Fatal(err)
	}
	w.t.Cleanup(func() {
		if err := s.Close(); err != nil {
			w.t.Error(err)
		}
	})
	return s
}

// sessionCalls returns the calls that reached the deployment, except those of the simulated other user.
func (w *World) sessionCalls() []sim.Call {
	return slices.DeleteFunc(w.Calls(), func(c sim.Call) bool { return c.ClientID == sim.OtherClientID })
}

// Count is how many of the sessions' calls of an API method have reached the deployment.
func (w *World) Count(method string) int {
	return len(slices.DeleteFunc(w.sessionCalls(), func(c sim.Call) bool { return c.Method != method }))
}

// Sent returns the task's name for each change, such as a rerun, that the sessions sent, in order of arrival.
func (w *World) Sent() (names []string) {
	for _, call := range w.sessionCalls() {
		if call.Changing {
			task, _ := w.Task(call.ID)
			names = append(names, task.Name)
		}
	}
	return names
}
