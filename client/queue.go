package client

import (
	"context"
	"net/http"
	"net/url"
	"strconv"
	"sync/atomic"

	"taskdeck/client/internal/lists"
	"taskdeck/model"
)

// queueService reads tasks and their groups.
type queueService struct{ *connection }

// readAll follows a list's continuation tokens to its end. Pages may overlap, so it drops an entry whose key it has seen.
// what names the entries, for the error about a list that does not end.
func readAll[T any, K comparable](what string, key func(T) K, readPage func(token string) (entries []T, next string, err error)) (all []T, err error) {
	listing := model.NewListing[K](what)
	var token string
	for {
		entries, next, err := readPage(token)
		if err != nil {
			return nil, err
		}
		for _, entry := range entries {
			if listing.Add(key(entry)) {
				all = append(all, entry)
			}
		}
		if err := listing.EndPage(next); err != nil {
			return nil, err
		}
		if next == "" {
			return all, nil
		}
		token = next
	}
}

// taskRequest is a call on a task. doing completes "cannot … task ID" in an error.
func taskRequest(id model.TaskID, method, suffix, doing string) request {
	return request{
		service: queue, method: method, route: "/task/" + url.PathEscape(string(id)) + suffix,
		doing: doing + " task " + string(id), missing: "task " + string(id),
	}
}

// groupRequest is a call on a group. verb, such as "list", ends the route and also completes "cannot … group ID" in an error.
func groupRequest(id model.GroupID, method, verb string) request {
	return request{
		service: queue, method: method, route: "/task-group/" + url.PathEscape(string(id)) + "/" + verb,
		doing: verb + " group " + string(id), missing: "group " + string(id),
	}
}

var readOrder atomic.Uint64

// nextReadOrder returns the next number for Status.ReadOrder, which says which of two replies is the newer. A read takes its number
// when it is sent, and a change when it is answered, so a read that overlaps a change counts as the older.
func nextReadOrder() uint64 { return readOrder.Add(1) }

func (c queueService) readTaskPage(ctx context.Context, r request) (wireTaskPage, error) {
	order := nextReadOrder()
	page, err := read[wireTaskPage](ctx, c.connection, r)
	for _, task := range page.Tasks {
		task.ReadOrder = order
	}
	return page, err
}

// GroupPage reads one page of a group's tasks.
func (c queueService) GroupPage(ctx context.Context, id model.GroupID, token string, limit int) (model.Page, error) {
	reply, err := c.readTaskPage(ctx, groupRequest(id, http.MethodGet, "list").page(token, limit))
	return reply.page(), err
}

// Dependents lists the tasks of any group that depend directly on a task.
func (c queueService) Dependents(ctx context.Context, id model.TaskID) ([]*model.Task, error) {
	r := taskRequest(id, http.MethodGet, "/dependents", "list the dependents of")
	return readAll("dependents of task "+string(id), func(t *model.Task) model.TaskID { return t.ID }, func(token string) ([]*model.Task, string, error) {
		reply, err := c.readTaskPage(ctx, r.page(token, maxBatch))
		return reply.Tasks, reply.ContinuationToken, err
	})
}

type wireArtifact struct {
	Name        string `json:"name"`
	ContentType string `json:"contentType"`
	StorageType string `json:"storageType"`
}

// Artifacts lists all the artifacts of a run.
func (c queueService) Artifacts(ctx context.Context, id model.TaskID, run int) ([]model.Artifact, error) {
	r := taskRequest(id, http.MethodGet, "/runs/"+strconv.Itoa(run)+"/artifacts", "list the artifacts of")
	listed, err := readAll("artifacts of task "+string(id), func(a wireArtifact) string { return a.Name }, func(token string) ([]wireArtifact, string, error) {
		return readList[wireArtifact](ctx, c.connection, r.page(token, maxBatch), "artifacts")
	})
	return lists.Map(listed, func(a wireArtifact) model.Artifact {
		return model.Artifact{Name: a.Name, ContentType: a.ContentType, Missing: a.StorageType == "error"}
	}), err
}
