package client

import (
	"context"
	"net/url"
	"slices"
	"strings"

	"taskdeck/client/internal/lists"
	"taskdeck/model"
	"taskdeck/model/feed"
)

// indexService reads namespaces and indexed tasks.
type indexService struct{ *connection }

// wireIndexed is an entry of the index. Its Namespace is the entry's whole path.
type wireIndexed struct {
	Namespace string       `json:"namespace"`
	TaskID    model.TaskID `json:"taskId"`
}

func (w wireIndexed) check() error { return checkID(w.TaskID) }

func (c indexService) findIndexed(ctx context.Context, path string) (wireIndexed, error) {
	r := get(index, "/task/"+url.PathEscape(path), "look up "+model.Abridge(path))
	r.missing = "task at the index path " + model.Abridge(path)
	reply, err := read[wireIndexed](ctx, c.connection, r)
	reply.Namespace = path
	return reply, err
}

func (c indexService) FindIndexed(ctx context.Context, path string) (model.TaskID, error) {
	reply, err := c.findIndexed(ctx, path)
	return reply.TaskID, err
}

// FindAllIndexed returns the task at each index path. It leaves out a path that has no task.
func (c indexService) FindAllIndexed(ctx context.Context, paths []string) (map[string]model.TaskID, error) {
	found := map[string]model.TaskID{}
	for chunk := range slices.Chunk(paths, maxBatch) {
		entries, err := c.findIndexedBatch(ctx, chunk)
		if err != nil {
			return nil, err
		}
		for _, entry := range entries {
			found[entry.Namespace] = entry.TaskID
		}
	}
	return found, nil
}

func (c indexService) findIndexedBatch(ctx context.Context, paths []string) ([]wireIndexed, error) {
	if len(paths) > 1 && c.LearnBatches(ctx) {
		entries, _, err := readList[wireIndexed](ctx, c.connection, postList(index, "/tasks/indexes", "indexes", paths, "look up index paths"), "tasks")
		return entries, err
	}
	return readEach(ctx, paths, c.findIndexed)
}

type wireNamespace struct {
	Name string `json:"name"`
}

// Namespaces reads the first page of the names below a namespace.
func (c indexService) Namespaces(ctx context.Context, namespace string) (names []string, more bool, err error) {
	names, next, err := c.NamespacePage(ctx, namespace, "")
	return names, next != "", err
}

// NamespacePage reads one page of the names below a namespace.
func (c indexService) NamespacePage(ctx context.Context, namespace, token string) (names []string, next string, err error) {
	r := get(index, "/namespaces/"+url.PathEscape(namespace), "list the index")
	listed, next, err := readList[wireNamespace](ctx, c.connection, r.page(token, maxBatch), "namespaces")
	return lists.Map(listed, func(entry wireNamespace) string { return entry.Name }), next, err
}

// IndexedTasks reads the first page of the tasks in a namespace.
func (c indexService) IndexedTasks(ctx context.Context, namespace string) (entries []feed.Indexed, more bool, err error) {
	entries, next, err := c.IndexedTasksPage(ctx, namespace, "")
	return entries, next != "", err
}

// IndexedTasksPage reads one page of the tasks in a namespace.
func (c indexService) IndexedTasksPage(ctx context.Context, namespace, token string) (entries []feed.Indexed, next string, err error) {
	r := get(index, "/tasks/"+url.PathEscape(namespace), "list the index")
	listed, next, err := readList[wireIndexed](ctx, c.connection, r.page(token, maxBatch), "tasks")
	for _, entry := range listed {
		entries = append(entries, feed.Indexed{Name: strings.TrimPrefix(entry.Namespace, namespace+"."), Task: entry.TaskID})
	}
	return entries, next, err
}
