package systemtest

import (
	"context"
	"encoding/json"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/taskcluster/taskcluster/v44/clients/client-go/tcqueue"

	"taskdeck/model"
	"taskdeck/model/feed"
)

func ids(tasks []*model.Task) (all []model.TaskID) {
	for _, task := range tasks {
		all = append(all, task.ID)
	}
	return sorted(all...)
}

func sorted[S ~string](all ...S) []S { return slices.Sorted(slices.Values(all)) }

func TestListingPages(t *testing.T) {
	contract(t, func(w *world) {
		var want []model.TaskID
		for range 53 {
			want = append(want, w.task(spec{}))
		}
		u := w.developer()
		first, err := u.Store.List(w.Context(), w.group, feed.ListOptions{Quick: true, Further: func() bool { return false }})
		w.check(err)
		equal(w, "tasks of the first page", len(first.Tasks), 50)
		equal(w, "complete after one page", first.Complete, false)

		u = w.developer()
		whole, err := u.Store.List(w.Context(), w.group, feed.ListOptions{Quick: true})
		w.check(err)
		equal(w, "tasks", ids(whole.Tasks), sorted(want...))
		equal(w, "complete", whole.Complete, true)
		equal(w, "pages", len(u.matching("/list")), 2)
	})
}

func TestListedFields(t *testing.T) {
	contract(t, func(w *world) {
		build := w.task(spec{name: "build", state: model.Failed})
		withoutProject := w.task(spec{project: model.NoProject, needs: []model.TaskID{w.task(spec{})}, requires: model.AllResolved})
		group, err := w.developer().Store.List(w.Context(), w.group, feed.ListOptions{})
		w.check(err)
		equal(w, "project of a task that set none", group.Task(withoutProject).ProjectID, model.NoProject)
		equal(w, "requires", group.Task(withoutProject).Requires, model.AllResolved)

		task := group.Task(build)
		run := task.LastRun()
		equal(w, "fields",
			[]string{task.Name, task.Owner, string(task.ProjectID), task.SchedulerID, task.Pool, task.Tag("kind"), run.State.String(), run.WorkerID},
			[]string{"build", "contract@example.com", w.name + "/test", schedulerID, w.pool(), "test", "failed", w.name})
		equal(w, "times in order", !run.Started.IsZero() && !run.Resolved.Before(run.Started) && task.Deadline.After(task.Created), true)
	})
}

func TestUnknownReferences(t *testing.T) {
	contract(t, func(w *world) {
		u, id, task := w.developer(), string(newID()), string(w.task(spec{}))
		has, path := u.Identity().RootURL.Host()+" has no ", "project."+w.name+".nothing"
		for ref, cause := range map[model.Ref]string{
			{ID: id}:                         has + "task or group " + id,
			{ID: id, Kind: model.RefTask}:    has + "task " + id,
			{ID: id, Kind: model.RefGroup}:   has + "group " + id,
			{ID: task, Kind: model.RefGroup}: task + " is a task, not a group",
			{IndexPath: path}:                has + "task at the index path " + path,
		} {
			_, err := u.Finder.Resolve(w.Context(), []model.Ref{ref})
			w.checkFault(err, model.NotFound, cause)
		}
	})
}

func TestBatchReads(t *testing.T) {
	contract(t, func(w *world) {
		want := []model.TaskID{w.task(spec{}), w.task(spec{state: model.Pending}), w.task(spec{state: model.Pending})}
		u := w.developer()
		equal(w, "tasks", ids(u.tasks(want...).Tasks), sorted(want...))
		w.advanceRun(want[1], 0, model.Failed)
		gone := newID()
		w.checkFault(u.Store.Reread(w.Context(), w.group, append(want, gone), 0), model.NotFound, "task "+string(gone)+" no longer exists")
		equal(w, "state read again", u.Store.Group(w.group).Task(want[1]).State(), model.Failed)

		// A v44 queue refuses the first batch request, and is then read task by task. A single id is never sent as a batch.
		batches, singles := 1, 3+3+3+2
		if w.isAfterV44() {
			batches, singles = 3, 2
		}
		equal(w, "batch requests", len(u.matching("POST /api/queue/v1/tasks")), batches)
		equal(w, "single requests", len(u.matching("GET /api/queue/v1/task/")), singles)
	})
}

func TestNeighboursAndDefinition(t *testing.T) {
	contract(t, func(w *world) {
		toolchain := w.task(spec{group: newID().AsGroup()})
		build := w.task(spec{needs: []model.TaskID{toolchain}})
		here, elsewhere := w.task(spec{needs: []model.TaskID{build}}), w.task(spec{needs: []model.TaskID{build}, group: newID().AsGroup()})
		u := w.developer()
		dependencies, err := u.Dependencies(w.Context(), u.tasks(build).Tasks[0])
		w.check(err)
		dependents, err := u.Dependents(w.Context(), build)
		w.check(err)
		equal(w, "dependencies", ids(dependencies), sorted(toolchain))
		equal(w, "dependents", ids(dependents), sorted(here, elsewhere))

		text, err := u.Definition(w.Context(), build)
		w.check(err)
		var definition struct{ Payload struct{ Command []string } }
		w.check(json.Unmarshal([]byte(text), &definition))
		equal(w, "payload", definition.Payload.Command, []string{"true"})
	})
}

func TestArtifacts(t *testing.T) {
	contract(t, func(w *world) {
		id, u := w.task(spec{state: model.Running}), w.developer()
		create := func(name string, artifact any) {
			data, err := json.Marshal(artifact)
			w.check(err)
			w.checkCall(w.queue().CreateArtifact(string(id), "0", name, (*tcqueue.PostArtifactRequest)(&data)))
		}
		create("public/logs/live.log", &tcqueue.RedirectArtifactRequest{
			StorageType: "reference", ContentType: "text/plain", URL: "https://example.com/log", Expires: fromNow(lifetime / 2),
		})
		create("public/build.zip", &tcqueue.ErrorArtifactRequest{
			StorageType: "error", Reason: "file-missing-on-worker", Message: "not built", Expires: fromNow(lifetime / 2),
		})
		artifacts, err := u.Artifacts(w.Context(), id, 0)
		w.check(err)
		equal(w, "artifacts", artifacts, []model.Artifact{
			{Name: "public/build.zip", ContentType: "application/binary", Missing: true},
			{Name: "public/logs/live.log", ContentType: "text/plain"},
		})
	})
}

// Once a group's event socket has been open for some seconds, the group is polled less
// often than this case waits. So only an event can bring the change.
func TestAChangeArrivesAsAnEvent(t *testing.T) {
	contract(t, func(w *world) {
		id := w.task(spec{state: model.Pending})
		u := w.developer()
		ctx, stop := context.WithCancel(w.Context())
		var following sync.WaitGroup
		following.Go(func() { u.Store.Follow(ctx, w.group) })
		defer following.Wait()
		defer stop()
		time.Sleep(20 * time.Second)
		if _, live := u.Store.CountFollowedGroups(); live == 0 && w.simulator == nil {
			w.Skip("the deployment has no socket, or its anonymous role may not use it")
		}
		w.checkCall(w.queue().CancelTask(string(id)))
		time.Sleep(2 * time.Second)
		equal(w, "state", u.Store.Group(w.group).Task(id).State(), model.Exception)
	})
}
