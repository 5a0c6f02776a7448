package systemtest

import (
	"cmp"
	"encoding/json"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/taskcluster/slugid-go/slugid"
	tcclient "github.com/taskcluster/taskcluster/v44/clients/client-go"
	"github.com/taskcluster/taskcluster/v44/clients/client-go/tcauth"
	"github.com/taskcluster/taskcluster/v44/clients/client-go/tcqueue"

	"taskdeck/client"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/session"
)

const (
	schedulerID = "taskdeck-contract"
	// lifetime is how long anything that a case creates is kept.
	lifetime = 30 * time.Minute
)

// readScopes are given to every client, so that no case depends on the anonymous role.
var readScopes = []string{
	"auth:current-scopes", "github:list-builds", "hooks:list-hooks:*", "hooks:list-last-fires:*",
	"queue:list-workers:*", "worker-manager:list-worker-pools", "index:find-task:*", "index:list-namespaces:*", "index:list-tasks:*",
	"queue:claimed-list:*", "queue:get-task:*", "queue:list-artifacts:*", "queue:list-dependent-tasks:*",
	"queue:list-task-group:*", "queue:list-task-queues", "queue:pending-list:*", "queue:status:*",
}

func fromNow(d time.Duration) tcclient.Time { return tcclient.Time(time.Now().Add(d)) }
func newID() model.TaskID                   { return model.TaskID(slugid.Nice()) }
func (w *world) pool() string               { return schedulerID + "/" + w.name }

// spec describes a task. The zero value is unscheduled, in the case's group and its project "test".
type spec struct {
	name  string
	state model.State
	// project is appended to the case's name to make the projectId, unless it is model.NoProject.
	project  model.ProjectID
	group    model.GroupID
	needs    []model.TaskID
	requires model.Requires
	deadline time.Duration
	// edit may change the definition after the other fields have been applied.
	edit func(*tcqueue.TaskDefinitionRequest)
}

// task creates a task and brings it to its state. An unscheduled one with no
// dependency waits on itself.
func (w *world) task(s spec) model.TaskID {
	w.Helper()
	id := newID()
	w.checkCall(w.queue().CreateTask(string(id), w.taskRequest(s, id)))
	w.advanceRun(id, 0, s.state)
	return id
}

func (w *world) taskRequest(s spec, id model.TaskID) *tcqueue.TaskDefinitionRequest {
	definition := &tcqueue.TaskDefinitionRequest{
		TaskGroupID: string(cmp.Or(s.group, w.group)), SchedulerID: schedulerID, TaskQueueID: w.pool(),
		Created: fromNow(0), Deadline: fromNow(cmp.Or(s.deadline, lifetime/2)), Expires: fromNow(lifetime),
		Requires: s.requires.String(), Payload: json.RawMessage(`{"command":["true"]}`), Tags: map[string]string{"kind": "test"},
		Metadata: tcqueue.TaskMetadata{
			Name: cmp.Or(s.name, string(id)), Description: "taskdeck's contract suite",
			Owner: "contract@example.com", Source: "https://example.com/taskdeck",
		},
	}
	if s.project != model.NoProject {
		definition.ProjectID = w.name + "/" + cmp.Or(string(s.project), "test")
	}
	if s.state == model.Unscheduled && len(s.needs) == 0 {
		s.needs = []model.TaskID{id}
	}
	for _, need := range s.needs {
		definition.Dependencies = append(definition.Dependencies, string(need))
	}
	if s.edit != nil {
		s.edit(definition)
	}
	return definition
}

// advanceRun acts as a worker: it claims a pending run and, unless state is Running, resolves it in that state.
func (w *world) advanceRun(id model.TaskID, run int, state model.State) {
	w.Helper()
	if state < model.Running {
		return
	}
	queue, task, runID := w.queue(), string(id), strconv.Itoa(run)
	w.checkCall(queue.ClaimTask(task, runID, &tcqueue.TaskClaimRequest{WorkerGroup: schedulerID, WorkerID: w.name}))
	switch state {
	case model.Completed:
		w.checkCall(queue.ReportCompleted(task, runID))
	case model.Failed:
		w.checkCall(queue.ReportFailed(task, runID))
	case model.Exception:
		w.checkCall(queue.ReportException(task, runID, &tcqueue.TaskExceptionRequest{Reason: "internal-error"}))
	default:
	}
}

// runs asks the queue why each run of a task was created and how it stands, as in "scheduled:failed rerun:pending".
func (w *world) runs(id model.TaskID) string {
	w.Helper()
	reply, err := w.queue().Status(string(id))
	w.check(err)
	var runs []string
	for _, run := range reply.Status.Runs {
		runs = append(runs, run.ReasonCreated+":"+cmp.Or(run.ReasonResolved, run.State))
	}
	return strings.Join(runs, " ")
}

func clientRequest(life time.Duration, scopes []string) *tcauth.CreateClientRequest {
	return &tcauth.CreateClientRequest{
		Description: "taskdeck's contract suite", Expires: fromNow(life), DeleteOnExpiration: true, Scopes: slices.Concat(readScopes, scopes),
	}
}

func (w *world) clientID() string { return schedulerID + "/" + w.name + "/" + slugid.Nice() }

// client creates a client that may read and holds the scopes, until the case ends.
func (w *world) client(scopes ...string) *tcclient.Credentials {
	w.Helper()
	id := w.clientID()
	created, err := w.auth().CreateClient(id, clientRequest(lifetime, scopes))
	w.check(err)
	w.Cleanup(func() { w.check(w.auth().DeleteClient(id)) })
	credentials := &tcclient.Credentials{ClientID: id, AccessToken: created.AccessToken}
	w.eventually("the new client is known", func() bool { return w.accepts(credentials) })
	return credentials
}

func (w *world) accepts(as *tcclient.Credentials) bool {
	return w.rawCall(as, "auth", http.MethodGet, "/scopes/current") != http.StatusUnauthorized
}

// scopesToAct returns the scopes to rerun, cancel and schedule tasks in one of the case's projects.
func (w *world) scopesToAct(project string) (scopes []string) {
	for _, verb := range model.Verbs() {
		scopes = append(scopes, "queue:"+string(verb)+"-task-in-project:"+w.name+"/"+project)
	}
	return scopes
}

// user is a taskdeck session, driven as the UI and the commands drive one.
type user struct {
	*session.Session
	*requestLog
	w *world
}

// developer opens a session that may rerun, cancel and schedule in all the case's projects.
func (w *world) developer() user { return w.open(w.client(w.scopesToAct("*")...)) }

// open starts a session with the credentials in taskcluster.yml, the one source
// that takes all their forms. Nil credentials are anonymous.
func (w *world) open(as *tcclient.Credentials) user {
	w.Helper()
	home := w.TempDir()
	if as != nil {
		w.check(writeShellConfig(home, w.rootURL, as))
	}
	env := map[string]string{"XDG_CONFIG_HOME": home, "XDG_STATE_HOME": home, "TASKCLUSTER_ROOT_URL": w.rootURL}
	tap := &requestLog{next: w.transport}
	s, err := client.NewConnector(client.Options{Getenv: func(name string) string { return env[name] }, Transport: tap})(session.Target{})
	w.check(err)
	w.Cleanup(func() { w.check(s.Close()) })
	return user{s, tap, w}
}

func writeShellConfig(dir, rootURL string, as *tcclient.Credentials) error {
	// JSON is YAML too.
	data, err := json.Marshal(map[string]any{"config": struct {
		RootURL string `json:"rootUrl"`
		*tcclient.Credentials
	}{rootURL, as}})
	if err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(dir, "taskcluster.yml"), data, 0o600)
}

// tasks chooses tasks by id.
func (u user) tasks(ids ...model.TaskID) session.Choice {
	u.w.Helper()
	var refs []model.Ref
	for _, id := range ids {
		refs = append(refs, model.Ref{Kind: model.RefTask, ID: string(id)})
	}
	found, err := u.Finder.Resolve(u.w.Context(), refs)
	u.w.check(err)
	choice, err := session.Changing(found, false)
	u.w.check(err)
	return choice
}

func (w *world) wholeGroup() session.Choice { return session.Choice{Groups: []model.GroupID{w.group}} }

func (u user) preview(verb model.Verb, choice session.Choice) *session.Preview {
	u.w.Helper()
	preview, err := u.Preview(u.w.Context(), verb, choice)
	u.w.check(err)
	return preview
}

// confirm starts the previewed operation and waits for its report.
func (u user) confirm(preview *session.Preview) action.Report {
	u.w.Helper()
	return finish(u.start(preview, session.StartOptions{}))
}

func (u user) start(preview *session.Preview, o session.StartOptions) *action.Operation {
	u.w.Helper()
	op, err := preview.Start(u.w.Context(), o)
	u.w.check(err)
	return op
}

func finish(op *action.Operation) action.Report {
	<-op.Done()
	return op.Report()
}

// outcome is a step's outcome with its reason, as in "skipped changed".
func outcome(step *action.Step) string {
	return strings.TrimSpace(string(step.Outcome) + " " + string(step.Reason))
}

type byName = map[string]string

// outcomes maps each step's task name to its outcome.
func outcomes(steps []*action.Step) byName {
	all := byName{}
	for _, step := range steps {
		all[step.Task.Name] = outcome(step)
	}
	return all
}
