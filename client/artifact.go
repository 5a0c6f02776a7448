package client

import (
	"context"
	"io"
	"net/http"
	"net/url"
	"strconv"

	"taskdeck/client/internal/config"
	"taskdeck/model"
	"taskdeck/model/session"
)

// artifactReader reads the content of artifacts, from wherever the queue says that it is.
type artifactReader struct{ *connection }

// wireContent says where an artifact is. The queue has followed any links.
type wireContent struct {
	StorageType string `json:"storageType"`
	URL         string `json:"url"`
	Reason      string `json:"reason"`
	Message     string `json:"message"`
	// Name and Credentials are for the object service.
	Name        string `json:"name"`
	Credentials struct {
		ClientID    string `json:"clientId"`
		AccessToken string `json:"accessToken"`
		Certificate string `json:"certificate"`
	} `json:"credentials"`
}

func (w wireContent) check() error { return required(w.StorageType != "", "storageType") }

// OpenArtifact starts to download an artifact of a run.
func (c artifactReader) OpenArtifact(ctx context.Context, id model.TaskID, run int, name string) (*session.Content, error) {
	return c.openArtifact(ctx, id, "/runs/"+strconv.Itoa(run), "run "+strconv.Itoa(run), name)
}

// OpenLatestArtifact reads an artifact of a task's latest run, which saves the request to learn that run's number.
func (c artifactReader) OpenLatestArtifact(ctx context.Context, id model.TaskID, name string) (io.ReadCloser, error) {
	content, err := c.openArtifact(ctx, id, "", "the latest run", name)
	if err != nil {
		return nil, err
	}
	return content, nil
}

// openArtifact asks the queue where an artifact is, and starts the download. runRoute is the run's part of the URL, and runName its name in errors.
func (c artifactReader) openArtifact(ctx context.Context, id model.TaskID, runRoute, runName, name string) (*session.Content, error) {
	what := model.Abridge(name)
	r := taskRequest(id, http.MethodGet, runRoute+"/artifact-content/"+url.PathEscape(name), "read "+what+" of")
	r.missing = "artifact " + what + " in " + runName + " of task " + string(id)
	location, err := read[wireContent](ctx, c.connection, r)
	if model.IsFault(err, model.Expired) {
		return nil, withSentinel{model.Faultf(model.NotFound, "%s of task %s has expired", what, id), session.ErrExpired}
	} else if err != nil {
		return nil, err
	}
	switch location.StorageType {
	case "s3", "reference":
	case "object":
		location.URL, err = c.objectURL(ctx, location, what)
		if err != nil {
			return nil, err
		}
	case "error":
		return nil, model.Faultf(model.NotFound, "%s was not uploaded (%s): %s", what, c.quote(location.Reason), c.quote(location.Message))
	default:
		return nil, model.Faultf(model.Unsupported, "%s has the storage type %q, which taskdeck cannot read", what, c.quote(location.StorageType))
	}
	// A reference artifact may point to a live log on a worker, which can be silent for long, or gone.
	reference := location.StorageType == "reference"
	content, err := c.fetch(ctx, name, location.URL, reference)
	if err != nil && reference {
		err = withSentinel{err, session.ErrDeadLink}
	}
	return content, err
}

type wireDownload struct {
	URL string `json:"url"`
}

func (w wireDownload) check() error { return required(w.URL != "", "url") }

// objectURL asks the object service for a download URL, with the credentials that the queue made for this one object. what names it in errors.
func (c artifactReader) objectURL(ctx context.Context, object wireContent, what string) (string, error) {
	r := request{
		service: "object", method: http.MethodPut, route: "/start-download/" + url.PathEscape(object.Name),
		body: []byte(`{"acceptDownloadMethods":{"simple":true}}`), doing: "download " + what, missing: "content for " + what,
	}
	// A task's proxy would sign the request with the task's credentials, not the object's, so the request goes to the root URL.
	credentials := object.Credentials
	direct, _ := Options{Transport: c.transport}.newConnection(config.Deployment{
		Identity: model.Identity{RootURL: c.identity.RootURL, ClientID: credentials.ClientID, Source: c.identity.Source},
		Secret:   &config.Secret{AccessToken: credentials.AccessToken, Certificate: credentials.Certificate},
	})
	direct.userAgent = c.userAgent
	sameEndpoint := direct.endpoint == c.endpoint
	// The queue has just answered at c.endpoint, so that address is known to be a deployment.
	direct.reached.Store(sameEndpoint)
	reply, err := read[wireDownload](ctx, direct, r)
	// The root URL is the proxy's own address when no other is set, and then the request could not avoid the proxy.
	wentThroughProxy := c.identity.Source == model.FromProxy && sameEndpoint
	if wentThroughProxy && model.IsFault(err, model.MissingScopes) {
		return "", model.Faultf(model.MissingScopes, "%s is in the object service, and cannot be downloaded through the task's proxy", what).
			Advise("Set TASKCLUSTER_ROOT_URL to the deployment's own address.")
	}
	return reply.URL, err
}
