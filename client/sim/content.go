package sim

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strconv"
	"time"
)

const (
	storagePath           = "/storage/"
	objectCredentialsLife = time.Hour
)

// objectNamePattern takes apart the name that locate gives an object: the task id, the run id and the artifact's name.
var objectNamePattern = regexp.MustCompile(`^t/([^/]+)/(\d+)/(.+)$`)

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

// withObjectCredentials replaces the URL of an object artifact with temporary credentials for the object service, as the real queue does.
func (api artifactAPI) withObjectCredentials(location contentJSON) contentJSON {
	if location.StorageType == storedObject {
		scopes := []string{"object:download:" + location.Name}
		location.URL = ""
		location.Credentials = new(api.auth.temporaryCredentials("object-download/"+ID(location.Name), scopes, api.now.Add(objectCredentialsLife)))
	}
	return location
}

// redirectTo is the reply of getArtifact, which sends the caller on to the content.
func redirectTo(location contentJSON) withStatus {
	if location.StorageType == storedError {
		return withStatus{http.StatusFailedDependency, contentJSON{Reason: location.Reason, Message: location.Message}}
	}
	return withStatus{http.StatusSeeOther, redirect{contentJSON{StorageType: location.StorageType, URL: location.URL}}}
}

// locate says where to find the content of the artifact that the URL names.
func (api artifactAPI) locate(req *request) (contentJSON, error) {
	ref, err := api.findRun(req)
	if err != nil {
		return contentJSON{}, err
	}
	a, err := api.followLinks(req, ref)
	if err != nil {
		return contentJSON{}, err
	}
	location := contentJSON{StorageType: a.storage()}
	switch {
	case a.live:
		location.URL = fmt.Sprintf("%s%s%s/%d", rootURL(req.http), livePath, ref.task.ID, ref.runID)
	case location.StorageType == storedReference:
		location.URL = a.URL
	case location.StorageType == storedError:
		location.Reason, location.Message = a.Error, cmp.Or(a.message, "The worker could not upload "+a.Name+".")
	default:
		location.URL = storageURL(req, ref, a.Name)
	}
	if location.StorageType == storedObject {
		location.Name = fmt.Sprintf("t/%s/%d/%s", ref.task.ID, ref.runID, a.Name)
	}
	return location, nil
}

func storageURL(req *request, ref runRef, name string) string {
	return fmt.Sprintf("%s%s%s/%d/%s", rootURL(req.http), storagePath, ref.task.ID, ref.runID, url.PathEscape(name))
}

// followLinks finds the artifact named in the URL, and follows any links to their end. The client needs the
// scope of each link's target, so that a public link cannot expose a private artifact.
func (api artifactAPI) followLinks(req *request, ref runRef) (*Artifact, error) {
	seen := map[string]bool{}
	for name := req.params["name"]; !seen[name]; {
		seen[name] = true
		a := ref.run().artifact(name)
		switch {
		case a == nil:
			return nil, failure(resourceNotFound, "Artifact `%s` was not found in run %d.", name, ref.runID)
		case api.opts.Version != V44 && a.expiry(ref.task).Before(api.now):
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

// startDownload answers as the object service does, with the URL of an object's content.
func (api artifactAPI) startDownload(req *request) (reply, error) {
	var in struct {
		Methods struct{ Simple bool } `json:"acceptDownloadMethods"`
	}
	err := req.decode(&in, func(v *violations) {
		v.check(in.Methods.Simple, "acceptDownloadMethods must have simple: the simulator has no other method")
	})
	if err != nil {
		return nil, err
	}
	missing := failure(resourceNotFound, "Object `%s` was not found.", req.params["name"])
	parts := objectNamePattern.FindStringSubmatch(req.params["name"])
	if parts == nil {
		return nil, missing
	}
	t := api.tasks[parts[1]]
	name := parts[3]
	runID, err := strconv.Atoi(parts[2])
	if err != nil || t == nil || runID >= len(t.Runs) {
		return nil, missing
	}
	a := t.Runs[runID].artifact(name)
	if a == nil || a.storage() != storedObject {
		return nil, missing
	}
	return object{"method": "simple", "url": storageURL(req, runRef{t, runID}, name)}, nil
}

// download simulates the storage service, which checks no scopes.
func (api artifactAPI) download(req *request) (reply, error) {
	var a *Artifact
	ref, err := api.findRun(req)
	if err == nil {
		a = ref.run().artifact(req.params["name"])
	}
	if a == nil || !a.hasContent() || a.expiry(ref.task).Before(api.now) {
		return errorPage(http.StatusNotFound), nil
	}
	served := *a
	if served.Content == nil && api.opts.Content != nil {
		served.Content = api.opts.Content(ref.task.clone(), ref.runID, a.Name)
	}
	return served, nil
}

// streamLog simulates the worker's server of live logs. It answers 502 when no worker is streaming the run's log.
func (api artifactAPI) streamLog(req *request) (reply, error) {
	ref, err := api.findRun(req)
	if err == nil && ref.onWorker() && !ref.workerLog().stopped {
		soFar := ref.run().Log
		return liveStream{soFar, &logTail{env: api.environment, runRef: ref, offset: len(soFar)}}, nil
	}
	return errorPage(http.StatusBadGateway), nil
}

// encode sets the headers for serving the artifact's content, and returns the body to send.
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
