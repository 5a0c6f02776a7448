package client

import (
	"context"
	"strconv"
	"strings"
	"time"

	"taskdeck/model"
	"taskdeck/model/feed"
)

// githubService reads the builds of repositories.
type githubService struct{ *connection }

// fullSHALength is the length of a whole commit hash. The service cannot filter by a shortened hash.
const fullSHALength = 40

type wireBuild struct {
	Organization string        `json:"organization"`
	Repository   string        `json:"repository"`
	SHA          string        `json:"sha"`
	TaskGroupID  model.GroupID `json:"taskGroupId"`
	EventType    string        `json:"eventType"`
	PullRequest  int           `json:"pullRequestNumber"`
	Created      time.Time     `json:"created"`
}

// Builds reads one page of a repository's builds, oldest first.
func (c githubService) Builds(ctx context.Context, q feed.BuildQuery, token string) (builds []model.Build, next string, err error) {
	// The service refuses to filter by a name with a dot. Listing without the filter fails too: any page with such a name gets a 500.
	if strings.Contains(q.Repository.String(), ".") {
		return nil, "", model.Faultf(model.Unsupported, "the GitHub service cannot list the builds of %s, as its name has a dot", q.Repository)
	}
	r := get(github, "/builds", "list GitHub builds").page(token, maxBatch)
	r.query.Set("organization", q.Repository.Organization)
	r.query.Set("repository", q.Repository.Name)
	if len(q.Revision) == fullSHALength {
		r.query.Set("sha", q.Revision)
	}
	if q.PullRequest > 0 {
		r.query.Set("pullRequest", strconv.Itoa(q.PullRequest))
	}
	listed, next, err := readList[wireBuild](ctx, c.connection, r, "builds")
	if r.query.Has("pullRequest") && model.IsFault(err, model.OtherFault) {
		// An older service refuses a parameter that it does not know.
		err = model.Faultf(model.Unsupported, "the GitHub service of %s is from before v50.1, and does not know pull requests", c.host())
	}
	for _, build := range listed {
		origin := model.Repository{Organization: build.Organization, Name: build.Repository}.Origin()
		origin.Revision = build.SHA
		if build.EventType != "push" {
			origin.PullRequest = build.PullRequest
		}
		if model.IsID(string(build.TaskGroupID)) {
			builds = append(builds, model.Build{Group: build.TaskGroupID, Origin: origin, Created: build.Created})
		}
	}
	return builds, next, err
}
