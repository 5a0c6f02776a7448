package systemtest

import (
	"encoding/json"
	"net/http"
	"slices"
	"testing"

	"github.com/taskcluster/taskcluster/v44/clients/client-go/tcauth"
	"github.com/taskcluster/taskcluster/v44/clients/client-go/tchooks"
	"github.com/taskcluster/taskcluster/v44/clients/client-go/tcindex"
	"github.com/taskcluster/taskcluster/v44/clients/client-go/tcqueue"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/feed"
)

// taskInNewGroup creates a task that is alone in its group and has the projectId "none".
func (w *world) taskInNewGroup(state model.State, pool string) model.TaskID {
	w.Helper()
	return w.task(spec{state: state, project: model.NoProject, edit: func(d *tcqueue.TaskDefinitionRequest) {
		d.TaskGroupID, d.TaskQueueID = "", pool
	}})
}

func (w *world) index(path string, id model.TaskID) {
	w.Helper()
	w.checkCall((*tcindex.Index)(w.api("index", w.admin)).InsertTask(path,
		&tcindex.InsertTaskRequest{TaskID: string(id), Data: json.RawMessage("{}"), Expires: fromNow(lifetime)}))
}

// checkDiscovery searches for the case's project in a new session. It checks the groups found, and the status of one source.
func (w *world) checkDiscovery(by feed.SourceName, status feed.SourceStatus, want ...model.TaskID) {
	w.Helper()
	search := w.developer().Finder.Search(feed.Query{Projects: model.ProjectFilter{model.ProjectPattern(w.name)}})
	w.check(search.Run(w.Context()))
	var groups []model.TaskID
	for _, group := range search.Groups() {
		groups = append(groups, group.ID.AsTask())
	}
	equal(w, "groups", sorted(groups...), sorted(want...))
	sources := search.Sources()
	source := sources[slices.IndexFunc(sources, func(s feed.Source) bool { return s.Name == by })]
	// On a shared deployment, other people's data can use up the requests that a source is allowed.
	if source.Status == feed.Partial && source.Err == nil {
		source.Status = feed.Answered
	}
	equal(w, string(by)+": "+source.Detail, source.Status, status)
}

func TestDiscoveryByIndex(t *testing.T) {
	contract(t, func(w *world) {
		inferred, path := w.taskInNewGroup(model.Unscheduled, w.pool()), "project."+w.name+".pr.7.decision"
		w.index(path, inferred)
		w.index("project."+w.name+".build", w.task(spec{}))
		w.index("project."+w.name+"2.build", w.taskInNewGroup(model.Unscheduled, w.pool()))
		w.checkDiscovery(feed.SourceIndex, feed.Answered, inferred, w.group.AsTask())

		found, err := w.developer().Finder.Resolve(w.Context(), []model.Ref{{IndexPath: path}})
		w.check(err)
		equal(w, "task at the index path", found[0].Task.ID, inferred)
	})
}

func TestDiscoveryByTaskgraph(t *testing.T) {
	contract(t, func(w *world) {
		const revision = "0123456789abcdef0123456789abcdef01234567"
		tree := w.name + ".v2." + w.name
		latest, earlier := w.taskInNewGroup(model.Unscheduled, w.pool()), w.taskInNewGroup(model.Unscheduled, w.pool())
		w.index(tree+".latest.taskgraph.decision", latest)
		w.index(tree+".pushdate.2026.01.05.20260105100000.taskgraph.decision", earlier)
		w.index(tree+".revision."+revision+".taskgraph.decision", earlier)
		w.index(tree+"2.latest.taskgraph.decision", w.taskInNewGroup(model.Unscheduled, w.pool()))
		w.checkDiscovery(feed.SourceTaskgraph, feed.Answered, latest, earlier)

		found, err := w.developer().Finder.Resolve(w.Context(), []model.Ref{{Kind: model.RefPush, Name: w.name, Revision: revision}})
		w.check(err)
		equal(w, "groups of the push", feed.GroupIDs(found), []model.GroupID{earlier.AsGroup()})
	})
}

// fireHook makes a hook in a hook group, triggers it and returns its task. On the simulator it only records a fire.
func (w *world) fireHook(group string) model.TaskID {
	w.Helper()
	if w.simulator != nil {
		id := w.taskInNewGroup(model.Unscheduled, w.pool())
		w.simulator.AddFire(sim.Fire{HookGroup: group, Hook: "nightly/all", TaskID: string(id)})
		return id
	}
	role, hooks := "hook-id:"+group+"/nightly/all", (*tchooks.Hooks)(w.api("hooks", w.admin))
	scopes := []string{"queue:create-task:lowest:" + w.pool(), "queue:create-task:project:none", "queue:scheduler-id:" + schedulerID}
	w.checkCall(w.auth().CreateRole(role, &tcauth.CreateRoleRequest{Description: "taskdeck's contract suite", Scopes: scopes}))
	w.Cleanup(func() { w.check(w.auth().DeleteRole(role)) })
	w.checkCall(hooks.CreateHook(group, "nightly/all", &tchooks.HookCreationRequest{
		Metadata: tchooks.HookMetadata{Name: "nightly", Description: "taskdeck's contract suite", Owner: "contract@example.com"},
		Task: json.RawMessage(w.json(map[string]any{
			"taskQueueId": w.pool(), "schedulerId": schedulerID, "payload": struct{}{},
			"created": fromNow(0), "deadline": fromNow(lifetime / 2), "expires": fromNow(lifetime),
			"metadata": tcqueue.TaskMetadata{Name: "nightly", Description: "-", Owner: "contract@example.com", Source: "https://example.com/taskdeck"},
		})),
	}))
	w.Cleanup(func() { w.check(hooks.RemoveHook(group, "nightly/all")) })
	var fired struct{ Status struct{ TaskID model.TaskID } }
	w.eventually("the hook's role is known", func() bool {
		reply, err := hooks.TriggerHook(group, "nightly/all", new(tchooks.TriggerHookRequest("{}")))
		return err == nil && json.Unmarshal(*reply, &fired) == nil && fired.Status.TaskID != ""
	})
	return fired.Status.TaskID
}

func TestDiscoveryByHooks(t *testing.T) {
	contract(t, func(w *world) {
		if w.rawCall(nil, "hooks", http.MethodGet, "/ping") != http.StatusOK {
			w.checkDiscovery(feed.SourceHooks, feed.Unsupported)
			w.Skip("the deployment has no hooks service")
		}
		fired := w.fireHook("project-" + w.name)
		w.fireHook("project-" + w.name + "2")
		w.checkDiscovery(feed.SourceHooks, feed.Answered, fired)
	})
}

func TestDiscoveryByPools(t *testing.T) {
	contract(t, func(w *world) {
		pool := "proj-" + w.name + "/linux"
		claimed := w.taskInNewGroup(model.Pending, pool)
		// A pool is listed once a worker has asked it for work.
		w.checkCall(w.queue().ClaimWork(pool, &tcqueue.ClaimWorkRequest{Tasks: 1, WorkerGroup: schedulerID, WorkerID: w.name}))
		pending := w.taskInNewGroup(model.Pending, pool)
		w.taskInNewGroup(model.Pending, "proj-"+w.name+"2/ci")
		if w.isAfterV44() {
			w.checkDiscovery(feed.SourcePending, feed.Answered, pending, claimed)
		} else {
			w.checkDiscovery(feed.SourcePending, feed.Unsupported, claimed)
		}
	})
}
