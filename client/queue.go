package client

import (
	"context"
	"net/http"
	"net/url"
	"strconv"

	"taskdeck/model"
)

// maxListPages ends a list of dependents or artifacts that would not end by itself.
const maxListPages = 200

func pageQuery(token string, limit int) url.Values {
	query := url.Values{"limit": {strconv.Itoa(limit)}}
	if token != "" {
		query.Set("continuationToken", token)
	}
	return query
}

// eachPage calls readPage with each continuation token in turn.
func eachPage(what string, readPage func(token string) (next string, err error)) error {
	token := ""
	for range maxListPages {
		next, err := readPage(token)
		if err != nil || next == "" {
			return err
		}
		token = next
	}
	return model.Faultf(model.OtherFault, "the list of %s has over %d pages", what, maxListPages)
}

func taskRequest(id model.TaskID, method, suffix, doing string) request {
	return request{
		service: queue, method: method, route: "/task/" + url.PathEscape(string(id)) + suffix,
		doing: doing + " task " + string(id), missing: "task " + string(id),
	}
}

// GroupPage reads one page of a group.
func (d *deployment) GroupPage(ctx context.Context, id model.GroupID, token string, limit int) (model.Page, error) {
	reply, err := read[wireTaskPage](ctx, d, request{
		service: queue, method: http.MethodGet, route: "/task-group/" + url.PathEscape(string(id)) + "/list",
		query: pageQuery(token, limit), doing: "list group " + string(id), missing: "group " + string(id),
	})
	return reply.page(), err
}

// Dependents lists the tasks of any group that depend directly on a task.
func (d *deployment) Dependents(ctx context.Context, id model.TaskID) (tasks []*model.Task, err error) {
	r := taskRequest(id, http.MethodGet, "/dependents", "list the dependents of")
	err = eachPage("dependents", func(token string) (string, error) {
		r.query = pageQuery(token, maxBatch)
		reply, err := read[wireTaskPage](ctx, d, r)
		if err == nil {
			tasks = append(tasks, reply.page().Tasks...)
		}
		return reply.ContinuationToken, err
	})
	return tasks, err
}

type wireArtifacts struct {
	Artifacts list[struct {
		Name        string `json:"name"`
		ContentType string `json:"contentType"`
		StorageType string `json:"storageType"`
	}] `json:"artifacts"`
	ContinuationToken string `json:"continuationToken"`
}

func (w wireArtifacts) check() error { return w.Artifacts.present("artifacts") }

// Artifacts lists the artifacts of one run.
func (d *deployment) Artifacts(ctx context.Context, id model.TaskID, run int) (artifacts []model.Artifact, err error) {
	r := taskRequest(id, http.MethodGet, "/runs/"+strconv.Itoa(run)+"/artifacts", "list the artifacts of")
	err = eachPage("artifacts", func(token string) (string, error) {
		r.query = pageQuery(token, maxBatch)
		reply, err := read[wireArtifacts](ctx, d, r)
		for _, a := range reply.Artifacts {
			artifacts = append(artifacts, model.Artifact{Name: a.Name, ContentType: a.ContentType, Missing: a.StorageType == "error"})
		}
		return reply.ContinuationToken, err
	})
	return artifacts, err
}
