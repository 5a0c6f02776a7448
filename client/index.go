package client

import (
	"context"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"taskdeck/model"
	"taskdeck/model/feed"
)

type indexAPI struct {
	conn  *connection
	queue *queueAPI
}

type wireIndexed struct {
	Namespace string       `json:"namespace"`
	TaskID    model.TaskID `json:"taskId"`
}

func (w wireIndexed) check() error { return checkID(w.TaskID) }

func (x indexAPI) findIndexed(ctx context.Context, path string) (wireIndexed, error) {
	reply, err := read[wireIndexed](ctx, x.conn, request{
		service: index, method: http.MethodGet, route: "/task/" + url.PathEscape(path),
		doing: "look up " + model.Abridge(path), missing: "task at the index path " + model.Abridge(path),
	})
	reply.Namespace = path
	return reply, err
}

func (x indexAPI) FindIndexed(ctx context.Context, path string) (model.TaskID, error) {
	reply, err := x.findIndexed(ctx, path)
	return reply.TaskID, err
}

// FindAllIndexed returns the tasks at those index paths that have one.
func (x indexAPI) FindAllIndexed(ctx context.Context, paths []string) (map[string]model.TaskID, error) {
	found := map[string]model.TaskID{}
	for chunk := range slices.Chunk(paths, maxBatch) {
		entries, err := x.findChunk(ctx, chunk)
		if err != nil {
			return nil, err
		}
		for _, entry := range entries {
			found[entry.Namespace] = entry.TaskID
		}
	}
	return found, nil
}

func (x indexAPI) findChunk(ctx context.Context, paths []string) ([]wireIndexed, error) {
	if len(paths) > 1 && x.queue.LearnBatches(ctx) {
		reply, err := read[wireIndexedTasks](ctx, x.conn, postList(index, "/tasks/indexes", "indexes", paths, "look up index paths"))
		return reply.Tasks, err
	}
	return readEach(ctx, paths, x.findIndexed)
}

type wireNamespaces struct {
	Namespaces list[struct {
		Name string `json:"name"`
	}] `json:"namespaces"`
	ContinuationToken string `json:"continuationToken"`
}

func (w wireNamespaces) check() error { return w.Namespaces.present("namespaces") }

// Namespaces reads the first page of the names below a namespace.
func (x indexAPI) Namespaces(ctx context.Context, namespace string) (names []string, more bool, err error) {
	names, next, err := x.NamespacePage(ctx, namespace, "")
	return names, next != "", err
}

// NamespacePage reads one page of the names below a namespace.
func (x indexAPI) NamespacePage(ctx context.Context, namespace, token string) (names []string, next string, err error) {
	r := get(index, "/namespaces/"+url.PathEscape(namespace), "list the index")
	r.query = pageQuery(token, maxBatch)
	reply, err := read[wireNamespaces](ctx, x.conn, r)
	if err != nil {
		return nil, "", err
	}
	for _, entry := range reply.Namespaces {
		names = append(names, entry.Name)
	}
	return names, reply.ContinuationToken, nil
}

type wireIndexedTasks struct {
	Tasks             list[wireIndexed] `json:"tasks"`
	ContinuationToken string            `json:"continuationToken"`
}

func (w wireIndexedTasks) check() error { return checkAll("tasks", w.Tasks) }

// IndexedTasks reads the first page of the tasks in a namespace.
func (x indexAPI) IndexedTasks(ctx context.Context, namespace string) (entries []feed.Indexed, more bool, err error) {
	reply, err := read[wireIndexedTasks](ctx, x.conn, get(index, "/tasks/"+url.PathEscape(namespace), "list the index"))
	if err != nil {
		return nil, false, err
	}
	for _, entry := range reply.Tasks {
		entries = append(entries, feed.Indexed{Name: strings.TrimPrefix(entry.Namespace, namespace+"."), Task: entry.TaskID})
	}
	return entries, reply.ContinuationToken != "", nil
}
