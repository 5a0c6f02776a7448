package sim

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"fmt"
	"net/http"
	"net/url"
)

const storagePath = "/storage/"

// contentJSON says where an artifact's content is, or why there is none.
type contentJSON struct {
	StorageType storageType `json:"storageType,omitempty"`
	URL         string      `json:"url,omitempty"`
	Reason      string      `json:"reason,omitempty"`
	Message     string      `json:"message,omitempty"`
	// Name and Credentials are for the object service.
	Name        string           `json:"name,omitempty"`
	Credentials *credentialsJSON `json:"credentials,omitempty"`
}

// redirect is a reply that also sends its URL in the Location header.
type redirect struct{ contentJSON }

func (api artifactAPI) describeArtifact(req *request) (reply, error) {
	where, err := api.locate(req)
	if where.StorageType == storedObject {
		where.URL = ""
		where.Credentials = api.objectCredentials(where.Name)
	}
	return where, err
}

func (api artifactAPI) redirectToArtifact(req *request) (reply, error) {
	where, err := api.locate(req)
	if err != nil {
		return nil, err
	}
	if where.StorageType == storedError {
		return withStatus{http.StatusFailedDependency, contentJSON{Reason: where.Reason, Message: where.Message}}, nil
	}
	return withStatus{http.StatusSeeOther, redirect{contentJSON{StorageType: where.StorageType, URL: where.URL}}}, nil
}

// locate finds where the content of the artifact that the URL names is.
func (api artifactAPI) locate(req *request) (contentJSON, error) {
	t, runID, err := api.findRun(req)
	if err != nil {
		return contentJSON{}, err
	}
	a, err := api.followLinks(req, t, runID)
	if err != nil {
		return contentJSON{}, err
	}
	where := contentJSON{StorageType: a.storage()}
	switch {
	case a.live:
		where.URL = fmt.Sprintf("%s%s%s/%d", rootURL(req.http), livePath, t.ID, runID)
	case where.StorageType == storedReference:
		where.URL = a.URL
	case where.StorageType == storedError:
		where.Reason, where.Message = a.Error, cmp.Or(a.message, "The worker could not upload "+a.Name+".")
	default:
		where.URL = storageURL(req, t.ID, runID, a.Name)
	}
	if where.StorageType == storedObject {
		where.Name = objectName(t.ID, runID, a.Name)
	}
	return where, nil
}

func storageURL(req *request, id string, runID int, name string) string {
	return fmt.Sprintf("%s%s%s/%d/%s", rootURL(req.http), storagePath, id, runID, url.PathEscape(name))
}

// followLinks returns the artifact that the URL names, or the artifact that its links lead to. The caller needs the
// scope of each link's target, so that a public link cannot expose a private artifact.
func (api artifactAPI) followLinks(req *request, t *storedTask, runID int) (*Artifact, error) {
	seen := map[string]bool{}
	for name := req.params["name"]; !seen[name]; {
		seen[name] = true
		a := t.Runs[runID].artifact(name)
		switch {
		case a == nil:
			return nil, failure(resourceNotFound, "Artifact `%s` was not found in run %d.", name, runID)
		case api.opts.Version != V44 && cmp.Or(a.Expires, t.Expires).Before(api.now):
			return nil, failure(resourceExpired, "Artifact `%s` has expired.", name)
		case a.storage() != storedLink:
			return a, nil
		}
		name = a.Link
		if err := req.authorize(scope("queue:get-artifact:" + name)); err != nil {
			return nil, err
		}
	}
	return nil, failure(inputError, "The links from artifact `%s` form a cycle.", req.params["name"])
}

// rootURL returns the scheme and host that a request was sent to.
func rootURL(r *http.Request) *url.URL {
	scheme := "http"
	if r.TLS != nil || r.URL.Scheme == "https" {
		scheme = "https"
	}
	return &url.URL{Scheme: scheme, Host: cmp.Or(r.Host, r.URL.Host)}
}

// download simulates the storage service, which checks no scopes.
func (api artifactAPI) download(req *request) (reply, error) {
	var a *Artifact
	t, runID, err := api.findRun(req)
	if err == nil {
		a = t.Runs[runID].artifact(req.params["name"])
	}
	if a == nil || !a.hasContent() || cmp.Or(a.Expires, t.Expires).Before(api.now) {
		return errorPage(http.StatusNotFound), nil
	}
	served := *a
	if served.Content == nil && api.opts.Content != nil {
		served.Content = api.opts.Content(t.clone(), runID, a.Name)
	}
	return served, nil
}

// streamLog simulates the worker's server of live logs. It answers 502 once the worker has stopped the log.
func (api artifactAPI) streamLog(req *request) (reply, error) {
	t, runID, err := api.findRun(req)
	if err == nil && t.workerLogs[runID].hasWorker(t.Runs[runID]) && !t.workerLogs[runID].stopped {
		soFar := t.Runs[runID].Log
		return liveStream{soFar, &logTail{env: api.environment, task: t, runID: runID, offset: len(soFar)}}, nil
	}
	return errorPage(http.StatusBadGateway), nil
}

// encode sets the headers of a reply that is the artifact's content, and returns the reply's body.
func (a Artifact) encode(header http.Header) []byte {
	header.Set("Content-Type", a.contentType())
	if a.Encoding != "" {
		header.Set("Content-Encoding", a.Encoding)
	}
	if !a.Gzip {
		return a.Content
	}
	header.Set("Content-Encoding", "gzip")
	// The level is valid and a buffer takes every write, so nothing here fails.
	var packed bytes.Buffer
	w, _ := gzip.NewWriterLevel(&packed, gzip.BestSpeed)
	_, _ = w.Write(a.Content)
	_ = w.Close()
	return packed.Bytes()
}

// errorPage is a refusal in HTML, from a host that is not a Taskcluster service.
func errorPage(status int) reply {
	page := fmt.Appendf(nil, "<html>\n<head><title>%[1]d %[2]s</title></head>\n<body><h1>%[1]d %[2]s</h1></body>\n</html>\n",
		status, http.StatusText(status))
	return withStatus{status, Artifact{ContentType: "text/html; charset=utf-8", Content: page}}
}
