package sim

import (
	"cmp"
	"slices"
	"strings"
	"time"
)

// artifactAPI has the queue's methods for artifacts. It also simulates the hosts that serve their content.
type artifactAPI struct{ *queue }

type storageType string

const (
	storedInS3      storageType = "s3"
	storedObject    storageType = "object"
	storedReference storageType = "reference"
	storedLink      storageType = "link"
	storedError     storageType = "error"

	// uploadGrace is how long a run that ended in an exception may still add artifacts.
	uploadGrace = 25 * time.Minute
)

func decodeArtifact(req *request) (Artifact, error) {
	var in struct {
		StorageType storageType `json:"storageType"`
		Expires     time.Time   `json:"expires"`
		ContentType string      `json:"contentType"`
		URL         string      `json:"url"`
		Artifact    string      `json:"artifact"`
		Reason      string      `json:"reason"`
		Message     string      `json:"message"`
	}
	a := Artifact{Name: req.params["name"]}
	err := req.decode(&in, func(v *violations) {
		v.require(!in.Expires.IsZero(), "expires")
		switch in.StorageType {
		case storedReference:
			v.require(in.URL != "", "url")
			v.require(in.ContentType != "", "contentType")
			a.URL = in.URL
		case storedLink:
			v.require(in.Artifact != "", "artifact")
			a.Link = in.Artifact
		case storedError:
			v.require(in.Reason != "", "reason")
			a.Error, a.message = in.Reason, in.Message
		default:
			v.check(false, "storageType must be reference, link or error: the simulator takes no uploads")
		}
	})
	a.ContentType = in.ContentType
	a.Expires = in.Expires
	return a, err
}

func (a Artifact) storage() storageType {
	switch {
	case a.URL != "" || a.live:
		return storedReference
	case a.Link != "":
		return storedLink
	case a.Error != "":
		return storedError
	case a.Object:
		return storedObject
	default:
		return storedInS3
	}
}

// hasContent is false for a reference, a link and an error artifact.
func (a Artifact) hasContent() bool { return a.storage() == storedInS3 || a.storage() == storedObject }

func (a Artifact) contentType() string { return cmp.Or(a.ContentType, "application/binary") }

func (a Artifact) expiry(t *storedTask) time.Time { return cmp.Or(a.Expires, t.Expires) }

func (r *Run) artifact(name string) *Artifact {
	if i := slices.IndexFunc(r.Artifacts, func(a Artifact) bool { return a.Name == name }); i >= 0 {
		return &r.Artifacts[i]
	}
	return nil
}

// put adds an artifact, in place of any of the same name.
func (r *Run) put(a Artifact) {
	if old := r.artifact(a.Name); old != nil {
		*old = a
		return
	}
	r.Artifacts = append(r.Artifacts, a)
}

func (api artifactAPI) createArtifact(req *request) (reply, error) {
	a, err := decodeArtifact(req)
	if err != nil {
		return nil, err
	}
	ref, err := api.findRun(req)
	if err != nil {
		return nil, failure(inputError, "%v", err)
	}
	run := ref.run()
	switch {
	case a.Expires.Before(api.now.Add(-maxCreatedDrift)) || a.Expires.After(ref.task.Expires):
		return nil, failure(inputError, "An artifact must expire after now, and no later than its task.")
	case run.WorkerID == "":
		return nil, failure(inputError, "No worker has claimed run %d, so it can have no artifacts.", ref.runID)
	case run.State != Running && (run.State != Exception || api.now.Sub(run.Resolved) > uploadGrace):
		return nil, failure(requestConflict, "Run %d is resolved and takes no more artifacts.", ref.runID)
	}

	if old := run.artifact(a.Name); old != nil && !a.mayReplace(*old) {
		return nil, failure(requestConflict, "Run %d already has a different artifact `%s`.", ref.runID, a.Name)
	}
	run.put(a)
	return object{"storageType": a.storage()}, nil
}

// mayReplace reports whether createArtifact may overwrite old. Only the expiry (to a later one) and the URL may change.
// A reference may also become a link, which is how a live log comes to point at the backing log.
func (a Artifact) mayReplace(old Artifact) bool {
	if old.storage() == storedReference && a.storage() == storedLink {
		return true
	}
	return a.storage() == old.storage() && a.ContentType == old.ContentType && !a.Expires.Before(old.Expires) &&
		a.Link == old.Link && a.Error == old.Error && a.message == old.message
}

func (api artifactAPI) listArtifacts(req *request, ref runRef) (reply, error) {
	byName := slices.SortedFunc(slices.Values(ref.run().Artifacts), func(a, b Artifact) int { return strings.Compare(a.Name, b.Name) })
	page, next := pageByOffset(req.paging, byName)
	return listReply("artifacts", mapSlice(page, func(a Artifact) object {
		listed := object{"storageType": a.storage(), "name": a.Name, "expires": timestamp{a.expiry(ref.task)}, "contentType": a.contentType()}
		if api.opts.Version != V44 && a.hasContent() && a.Content != nil {
			listed["contentLength"] = len(a.Content) // the size that the worker reported, before any gzip
		}
		return listed
	}), next), nil
}
