package client

import (
	"context"
	"net/http"
	"net/url"

	"taskdeck/model"
)

// activePage is how many of a pool's pending or claimed tasks are read. Each
// comes with its whole definition.
const activePage = 200

type wireIndexed struct {
	TaskID model.TaskID `json:"taskId"`
}

func (w wireIndexed) check() error { return checkID(w.TaskID) }

// FindIndexed returns the task at an index path.
func (d *deployment) FindIndexed(ctx context.Context, path string) (model.TaskID, error) {
	reply, err := read[wireIndexed](ctx, d, request{
		service: index, method: http.MethodGet, route: "/task/" + url.PathEscape(path),
		doing: "look up " + model.Abridge(path), missing: "task at the index path " + model.Abridge(path),
	})
	return reply.TaskID, err
}

func indexList(route, namespace string) request {
	return request{service: index, method: http.MethodGet, route: route + url.PathEscape(namespace), doing: "list the index"}
}

type wireNamespaces struct {
	Namespaces list[struct {
		Name string `json:"name"`
	}] `json:"namespaces"`
	ContinuationToken string `json:"continuationToken"`
}

func (w wireNamespaces) check() error { return w.Namespaces.present("namespaces") }

// Namespaces reads the first page of the names below a namespace.
func (d *deployment) Namespaces(ctx context.Context, namespace string) (names []string, more bool, err error) {
	reply, err := read[wireNamespaces](ctx, d, indexList("/namespaces/", namespace))
	for _, entry := range reply.Namespaces {
		names = append(names, entry.Name)
	}
	return names, reply.ContinuationToken != "", err
}

type wireIndexedTasks struct {
	Tasks             list[wireIndexed] `json:"tasks"`
	ContinuationToken string            `json:"continuationToken"`
}

func (w wireIndexedTasks) check() error { return checkAll("tasks", w.Tasks) }

// IndexedTasks reads the first page of the tasks in a namespace.
func (d *deployment) IndexedTasks(ctx context.Context, namespace string) (ids []model.TaskID, more bool, err error) {
	reply, err := read[wireIndexedTasks](ctx, d, indexList("/tasks/", namespace))
	if err != nil {
		return nil, false, err
	}
	for _, entry := range reply.Tasks {
		ids = append(ids, entry.TaskID)
	}
	return ids, reply.ContinuationToken != "", nil
}

type wirePools struct {
	TaskQueues list[struct {
		TaskQueueID string `json:"taskQueueId"`
	}] `json:"taskQueues"`
	ContinuationToken string `json:"continuationToken"`
}

func (w wirePools) check() error { return w.TaskQueues.present("task queues") }

// Pools reads the first page of the deployment's task queues.
func (d *deployment) Pools(ctx context.Context) (pools []string, more bool, err error) {
	reply, err := read[wirePools](ctx, d, request{service: queue, method: http.MethodGet, route: "/task-queues", doing: "list pools"})
	for _, entry := range reply.TaskQueues {
		pools = append(pools, entry.TaskQueueID)
	}
	return pools, reply.ContinuationToken != "", err
}

// ActiveTasks reads the start of a pool's pending or claimed list, which exist from v57.1.
func (d *deployment) ActiveTasks(ctx context.Context, pool string, state model.State) (tasks []*model.Task, more bool, err error) {
	name := "pending"
	if state == model.Running {
		name = "claimed"
	}
	reply, err := read[wireDefinitions](ctx, d, request{
		service: queue, method: http.MethodGet, route: "/task-queues/" + url.PathEscape(pool) + "/" + name,
		query: pageQuery("", activePage), doing: "list " + name + " tasks",
	})
	if err != nil {
		return nil, false, err
	}
	for _, entry := range reply.Tasks {
		tasks = append(tasks, entry.Task.task(entry.Task.status(entry.TaskID)))
	}
	return tasks, reply.ContinuationToken != "", nil
}
