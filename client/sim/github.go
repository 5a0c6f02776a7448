package sim

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"slices"
	"strconv"
	"time"
)

// BuildState is what the GitHub service has recorded of a group's result.
type BuildState string

// The states of a build. V44 reports BuildCancelled as BuildFailure.
const (
	BuildPending   BuildState = "pending"
	BuildSuccess   BuildState = "success"
	BuildFailure   BuildState = "failure"
	BuildError     BuildState = "error"
	BuildCancelled BuildState = "cancelled"
)

// Build is the GitHub service's record of a group that an event started. The
// comments give the default that AddBuild puts in an empty field.
type Build struct {
	Organization string
	Repository   string
	SHA          string     // derived from GroupID
	GroupID      string     // a new id; the group need not exist
	EventType    string     // "push", or "pull_request.opened" with a PullRequest
	PullRequest  int        // none
	State        BuildState // BuildPending
	Created      time.Time  // Updated, or now
	Updated      time.Time  // Created
}

// build is a Build as it is stored.
type build struct {
	Build
	key string // the time of the last update, then the group id
}

func (b *build) sortKey() string { return b.key }

type githubService struct {
	*environment
	builds  sortedList[*build] // the least recently updated first
	byGroup map[string]*build
}

func (s *githubService) buildJSON(b *build) object {
	sum := sha256.Sum256([]byte("event/" + b.GroupID))
	out := object{
		"organization": b.Organization,
		"repository":   b.Repository,
		"sha":          b.SHA,
		"state":        b.State,
		"taskGroupId":  b.GroupID,
		"eventType":    b.EventType,
		"eventId":      fmt.Sprintf("%x-%x-%x-%x-%x", sum[:4], sum[4:6], sum[6:8], sum[8:10], sum[10:16]),
		"created":      timestamp{b.Created},
		"updated":      timestamp{b.Updated},
	}
	if s.opts.Version != V44 && b.PullRequest != 0 {
		out["pullRequestNumber"] = b.PullRequest
	}
	if s.opts.Version == V44 && b.State == BuildCancelled {
		out["state"] = BuildFailure
	}
	return out
}

func (s *githubService) listBuilds(req *request) (reply, error) {
	query := req.http.URL.Query()
	org, repo, sha, pull := query.Get("organization"), query.Get("repository"), query.Get("sha"), query.Get("pullRequest")
	if repo != "" && org == "" {
		return nil, failure(inputError, "The filter `repository` needs `organization`.")
	}
	if (sha != "" || pull != "") && repo == "" {
		return nil, failure(inputError, "The filters `sha` and `pullRequest` need `repository`.")
	}
	number, err := strconv.ParseInt(cmp.Or(pull, "0"), 10, 32)
	if err != nil {
		return nil, failure(internalServerError, "The database has no integer as large as %s.", pull)
	}
	matches := func(b *build) bool {
		return (org == "" || b.Organization == org) &&
			(repo == "" || b.Repository == repo) &&
			(sha == "" || b.SHA == sha) &&
			(pull == "" || number != 0 && b.PullRequest == int(number))
	}
	page, next := pageByOffset(req.paging, filterSlice(s.builds.all(), matches))
	// The real service answers 500 if a name on the page has a dot: it stores such names, but its reply schema forbids them.
	if slices.ContainsFunc(page, func(b *build) bool { return !githubNamePattern.MatchString(b.Organization + b.Repository) }) {
		return nil, failure(internalServerError, "The reply does not fit this method's schema.")
	}
	return listReply("builds", mapSlice(page, s.buildJSON), next), nil
}
