//go:build linux

package e2e

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"strconv"
	"testing"
	"time"

	tcclient "github.com/taskcluster/taskcluster/v44/clients/client-go"
	"github.com/taskcluster/taskcluster/v44/clients/client-go/tcqueue"
	"golang.org/x/sync/errgroup"

	"taskdeck/client/sim"
	"taskdeck/client/sim/bulk"
)

const (
	benchName = "taskdeck-benchmark"
	seeders   = 16
	day       = 24 * time.Hour
)

// seeder creates and checks the benchmarks' groups through the queue's API, without going through the proxy.
type seeder struct {
	*tcqueue.Queue
	// simulated is nil on a real deployment.
	simulated *sim.Deployment
}

func newSeeder(rootURL string, credentials *tcclient.Credentials, simulated *sim.Deployment) seeder {
	queue := tcqueue.New(credentials, rootURL)
	queue.HTTPClient = &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: seeders}}
	return seeder{queue, simulated}
}

// seededGroup is a group: its decision task, which has completed, and the tasks that depend on it.
type seededGroup struct {
	id    string
	tasks []string
}

// newGroup makes a new group with count tasks in one state.
func (s seeder) newGroup(b *testing.B, count int, state sim.State) seededGroup {
	return s.ensureGroup(b, sim.ID(rand.Text()), count, func(int) sim.State { return state })
}

// ensureGroup creates whatever is missing of a group, so that a group left by an earlier benchmark is reused.
func (s seeder) ensureGroup(b *testing.B, id string, count int, stateOf func(i int) sim.State) seededGroup {
	if s.simulated != nil {
		s.simulated.SetFaults(sim.Faults{})
		defer s.simulated.SetFaults(sim.Faults{Delay: roundTrip})
	}
	tasks := slices.Collect(bulk.RealSize(id, count+1))
	var existing map[string]tcqueue.TaskStatusStructure
	if _, err := s.Status(id); err == nil {
		existing = s.statuses(b, id)
	}
	if existing[id].State != string(sim.Completed) {
		s.runDecision(b, tasks)
	}
	g, work := seededGroup{id: id}, errgroup.Group{}
	work.SetLimit(seeders)
	for i, task := range tasks[1:] {
		g.tasks = append(g.tasks, task.ID)
		work.Go(func() error { return s.moveToState(task, sim.State(existing[task.ID].State), stateOf(i)) })
	}
	must(b, work.Wait())
	if len(existing) < len(tasks) {
		s.awaitDependencyResolver(b)
	}
	return g
}

// runDecision completes a group's decision task, which publishes a label map as taskgraph's does.
func (s seeder) runDecision(b *testing.B, tasks []sim.Task) {
	const name, contentType = "public/label-to-taskid.json", "application/json"
	labels := map[string]string{}
	for _, task := range tasks[1:] {
		labels[task.Name] = task.ID
	}
	content, err := json.Marshal(labels)
	must(b, err)
	id := tasks[0].ID
	must(b, s.moveToState(tasks[0], "", sim.Pending))
	if s.simulated != nil {
		must(b, s.simulated.Finish(id, sim.Completed, sim.Artifact{Name: name, ContentType: contentType, Content: content}))
		return
	}
	_, err = s.ClaimTask(id, "0", &tcqueue.TaskClaimRequest{WorkerGroup: benchName, WorkerID: benchName})
	must(b, err)
	description, err := json.Marshal(tcqueue.S3ArtifactRequest{StorageType: "s3", ContentType: contentType, Expires: tcclient.Time(time.Now().Add(2 * day))})
	must(b, err)
	created, err := s.CreateArtifact(id, "0", name, new(tcqueue.PostArtifactRequest(description)))
	must(b, err)
	var where tcqueue.S3ArtifactResponse
	must(b, json.Unmarshal(*created, &where))
	upload, err := http.NewRequestWithContext(b.Context(), http.MethodPut, where.PutURL, bytes.NewReader(content))
	must(b, err)
	upload.Header.Set("Content-Type", contentType)
	reply, err := s.HTTPClient.Do(upload)
	must(b, err)
	must(b, reply.Body.Close())
	if reply.StatusCode != http.StatusOK {
		b.Fatalf("the label map's upload: %s", reply.Status)
	}
	_, err = s.ReportCompleted(id, "0")
	must(b, err)
}

// moveToState takes a task from one state to another. An empty from means that the task has to be created.
func (s seeder) moveToState(task sim.Task, from, want sim.State) error {
	if from == want {
		return nil
	}
	var reply *tcqueue.TaskStatusResponse
	var err error
	if from == "" {
		reply, err = s.CreateTask(task.ID, definitionOf(task))
	} else {
		reply, err = s.RerunTask(task.ID) // which leaves a pending or running task as it is
	}
	// The dependency resolver may still be at work on the decision task.
	if err == nil && len(reply.Status.Runs) == 0 {
		reply, err = s.ScheduleTask(task.ID)
	}
	if err != nil || want == sim.Pending {
		return err
	}
	run := strconv.Itoa(len(reply.Status.Runs) - 1)
	if _, err = s.ClaimTask(task.ID, run, &tcqueue.TaskClaimRequest{WorkerGroup: benchName, WorkerID: benchName}); err != nil {
		return err
	}
	if want == sim.Failed {
		_, err = s.ReportFailed(task.ID, run)
	} else {
		_, err = s.ReportCompleted(task.ID, run)
	}
	return err
}

func definitionOf(task sim.Task) *tcqueue.TaskDefinitionRequest {
	now := time.Now()
	return &tcqueue.TaskDefinitionRequest{
		TaskGroupID: task.GroupID, SchedulerID: benchName, ProjectID: benchName, TaskQueueID: benchName + "/none",
		Created: tcclient.Time(now), Deadline: tcclient.Time(now.Add(2 * day)), Expires: tcclient.Time(now.Add(3 * day)),
		Dependencies: task.Dependencies, Requires: string(task.Requires), Routes: task.Routes, Scopes: task.Scopes,
		Tags: task.Tags, Payload: task.Payload, Extra: task.Extra,
		Metadata: tcqueue.TaskMetadata{Name: task.Name, Description: task.Description, Owner: task.Owner, Source: task.Source},
	}
}

// awaitDependencyResolver waits until the queue has handled all resolved tasks, since that work would slow the next measurement.
// The queue handles them in order, so it resolves one more task and waits for its dependent to be scheduled.
func (s seeder) awaitDependencyResolver(b *testing.B) {
	pair := slices.Collect(bulk.RealSize(sim.ID(rand.Text()), 2))
	for _, task := range pair {
		task.Requires = sim.AllResolved
		_, err := s.CreateTask(task.ID, definitionOf(task))
		must(b, err)
	}
	_, err := s.CancelTask(pair[0].ID)
	must(b, err)
	for deadline := time.Now().Add(longWait); time.Now().Before(deadline); time.Sleep(roundTrip) {
		reply, err := s.Status(pair[1].ID)
		must(b, err)
		if sim.State(reply.Status.State) == sim.Pending {
			return
		}
	}
	b.Fatal("the queue releases no dependent; is its dependency resolver running?")
}

// list returns a group's statuses, in the queue's order.
func (s seeder) list(b *testing.B, group string) (statuses []tcqueue.TaskStatusStructure) {
	for token := ""; ; {
		page, err := s.ListTaskGroup(group, token, "")
		must(b, err)
		for _, task := range page.Tasks {
			statuses = append(statuses, task.Status)
		}
		token = page.ContinuationToken
		if token == "" {
			return statuses
		}
	}
}

func (s seeder) statuses(b *testing.B, group string) map[string]tcqueue.TaskStatusStructure {
	statuses := map[string]tcqueue.TaskStatusStructure{}
	for _, status := range s.list(b, group) {
		statuses[status.TaskID] = status
	}
	return statuses
}

// lastCompleted returns the last completed task in a group's listing.
func (s seeder) lastCompleted(b *testing.B, group string) string {
	completed := slices.DeleteFunc(s.list(b, group), func(status tcqueue.TaskStatusStructure) bool { return status.State != string(sim.Completed) })
	return completed[len(completed)-1].TaskID
}

// verify checks each task's runs, given as why each ended or else its state.
func (s seeder) verify(b *testing.B, g seededGroup, want ...string) {
	statuses := s.statuses(b, g.id)
	for _, id := range g.tasks {
		var got []string
		for _, run := range statuses[id].Runs {
			got = append(got, cmp.Or(run.ReasonResolved, run.State))
		}
		if !slices.Equal(got, want) {
			b.Fatalf("task %s has the runs %q, want %q", id, got, want)
		}
	}
}

// sealed reports whether the queue refuses the group a new task.
func (s seeder) sealed(b *testing.B, g seededGroup) bool {
	extra := slices.Collect(bulk.RealSize(g.id, 2))[1]
	_, err := s.CreateTask(sim.ID(rand.Text()), definitionOf(extra))
	if refusal, ok := errors.AsType[*tcclient.APICallException](err); ok {
		if reply := refusal.CallSummary.HTTPResponse; reply != nil && reply.StatusCode == http.StatusConflict {
			return true
		}
	}
	must(b, err)
	return false
}

func must(b *testing.B, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}
