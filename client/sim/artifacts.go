package sim

import (
	"cmp"
	"slices"
	"strings"
	"time"
)

type storageType string

const (
	storedInS3      storageType = "s3"
	storedReference storageType = "reference"
	storedLink      storageType = "link"
	storedError     storageType = "error"

	// uploadGrace is how long a run that ended in an exception may still add artifacts.
	uploadGrace = 25 * time.Minute
)

func decodeArtifact(req *request) (Artifact, error) {
	var in struct {
		StorageType storageType `json:"storageType"`
		Expires     *time.Time  `json:"expires"`
		ContentType string      `json:"contentType"`
		URL         string      `json:"url"`
		Artifact    string      `json:"artifact"`
		Reason      string      `json:"reason"`
		Message     string      `json:"message"`
	}
	if err := req.decode(&in); err != nil {
		return Artifact{}, err
	}
	var v violations
	v.require(in.Expires != nil, "expires")
	switch in.StorageType {
	case storedReference:
		v.require(in.URL != "", "url")
		v.require(in.ContentType != "", "contentType")
	case storedLink:
		v.require(in.Artifact != "", "artifact")
	case storedError:
		v.require(in.Reason != "", "reason")
	default:
		v.check(false, "storageType must be reference, link or error: the simulator stores no content")
	}
	if err := v.err(); err != nil {
		return Artifact{}, err
	}
	return Artifact{
		Name:        req.params["name"],
		ContentType: in.ContentType,
		storage:     in.StorageType,
		target:      in.URL + in.Artifact + in.Reason + in.Message,
		expires:     *in.Expires,
	}, nil
}

func (d *Deployment) createArtifact(req *request) (reply, error) {
	a, err := decodeArtifact(req)
	if err != nil {
		return nil, err
	}
	t, runID, err := d.findRun(req)
	if err != nil {
		return nil, failure(inputError, "%v", err)
	}
	run := &t.Runs[runID]
	switch {
	case a.expires.Before(d.now.Add(-maxCreatedDrift)) || a.expires.After(t.Expires):
		return nil, failure(inputError, "An artifact must expire after now, and no later than its task.")
	case run.WorkerID == "":
		return nil, failure(inputError, "No worker has claimed run %d, so it can have no artifacts.", runID)
	case run.State != Running && (run.State != Exception || d.now.Sub(run.Resolved) > uploadGrace):
		return nil, failure(requestConflict, "Run %d is resolved and takes no more artifacts.", runID)
	}

	switch i := slices.IndexFunc(run.Artifacts, func(old Artifact) bool { return old.Name == a.Name }); {
	case i < 0:
		run.Artifacts = append(run.Artifacts, a)
	case a.mayReplace(run.Artifacts[i]):
		run.Artifacts[i] = a
	default:
		return nil, failure(requestConflict, "Run %d already has a different artifact `%s`.", runID, a.Name)
	}
	return struct {
		StorageType storageType `json:"storageType"`
	}{a.storage}, nil
}

// mayReplace allows a repeated call, and the redirection of a reference, which
// is how a live log comes to point at the stored one.
func (a Artifact) mayReplace(old Artifact) bool {
	if old.storage == storedReference && a.storage == storedLink {
		return true
	}
	return a.storage == old.storage && a.ContentType == old.ContentType && !a.expires.Before(old.expires) &&
		(a.target == old.target || a.storage == storedReference)
}

func (d *Deployment) listArtifacts(req *request) (reply, error) {
	type entry struct {
		StorageType storageType `json:"storageType"`
		Name        string      `json:"name"`
		Expires     timestamp   `json:"expires"`
		ContentType string      `json:"contentType"`
	}
	t, runID, err := d.findRun(req)
	if err != nil {
		return nil, err
	}
	entries := mapSlice(t.Runs[runID].Artifacts, func(a Artifact) entry {
		return entry{
			StorageType: cmp.Or(a.storage, storedInS3),
			Name:        a.Name,
			Expires:     timestamp{timeOr(a.expires, t.Expires)},
			ContentType: cmp.Or(a.ContentType, "application/binary"),
		}
	})
	slices.SortFunc(entries, func(a, b entry) int { return strings.Compare(a.Name, b.Name) })
	page, next := pageByOffset(req.paging, entries)
	return struct {
		Artifacts []entry `json:"artifacts"`
		more
	}{page, next}, nil
}
