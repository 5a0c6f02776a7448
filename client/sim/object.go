package sim

import (
	"fmt"
	"regexp"
	"strconv"
	"time"
)

const objectCredentialsLife = time.Hour

// objectNamePattern takes apart what objectName makes: the task id, the run id and the artifact's name.
var objectNamePattern = regexp.MustCompile(`^t/([^/]+)/(\d+)/(.+)$`)

func objectName(id string, runID int, artifact string) string {
	return fmt.Sprintf("t/%s/%d/%s", id, runID, artifact)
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
	return object{"method": "simple", "url": storageURL(req, t.ID, runID, name)}, nil
}

// objectCredentials makes the credentials that the queue gives to whoever may read the artifact.
func (api artifactAPI) objectCredentials(name string) *credentialsJSON {
	return new(api.auth.temporaryCredentials("object-download/"+ID(name), []string{"object:download:" + name}, api.now.Add(objectCredentialsLife)))
}
