package cli

import (
	"time"

	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/ui/internal/lists"
)

type jsonGroups struct {
	Groups      []jsonGroup      `json:"groups"`
	Sources     []jsonSource     `json:"sources"`
	Suggestions []jsonSuggestion `json:"suggestions"`
}

type jsonGroup struct {
	ID            model.GroupID  `json:"taskGroupId"`
	Name          string         `json:"name"`
	Owner         string         `json:"owner"`
	Created       time.Time      `json:"created,omitzero"`
	Repository    string         `json:"repository,omitempty"`
	Revision      string         `json:"revision,omitempty"`
	Branch        string         `json:"branch,omitempty"`
	PullRequest   int            `json:"pullRequest,omitempty"`
	BaseRevision  string         `json:"baseRevision,omitempty"`
	BaseBranch    string         `json:"baseBranch,omitempty"`
	Subject       string         `json:"subject,omitempty"`
	Projects      []jsonProject  `json:"projects"`
	Counts        map[string]int `json:"counts"`
	Failures      int            `json:"failures"`
	Live          bool           `json:"live"`
	WorkerSeconds int64          `json:"workerSeconds"`
	Hidden        int            `json:"hidden"`
	Complete      bool           `json:"complete"`
	Pinned        bool           `json:"pinned"`
	Superseded    bool           `json:"superseded"`
	ReadAt        time.Time      `json:"readAt"`
}

type jsonProject struct {
	Name     string `json:"name"`
	Inferred bool   `json:"inferred"`
	Tasks    int    `json:"tasks"`
}

type jsonSource struct {
	Name   feed.SourceName   `json:"name"`
	Status feed.SourceStatus `json:"status"`
	Detail string            `json:"detail"`
	More   bool              `json:"more"`
}

type jsonSuggestion struct {
	Name model.ProjectPattern `json:"name"`
	Seen []feed.Evidence      `json:"seenIn"`
}

func countsJSON(counts model.Counts) map[string]int {
	out := map[string]int{}
	for _, state := range model.States() {
		out[state.String()] = counts[state]
	}
	return out
}

func sourcesJSON(sources []feed.Source) []jsonSource {
	return lists.Map(sources, func(s feed.Source) jsonSource { return jsonSource{s.Name, s.Status, s.Detail, s.More} })
}

func groupsJSON(groups []model.Summary, search *feed.Search, suggestions []feed.Suggestion) jsonGroups {
	return jsonGroups{
		Groups:      lists.Map(groups, func(g model.Summary) jsonGroup { return groupJSON(g, search.Projects) }),
		Sources:     sourcesJSON(search.Sources()),
		Suggestions: lists.Map(suggestions, func(s feed.Suggestion) jsonSuggestion { return jsonSuggestion(s) }),
	}
}

func groupJSON(g model.Summary, chosen model.ProjectFilter) jsonGroup {
	within, _ := g.Within(chosen)
	projects := lists.Map(g.Projects, func(p model.ProjectCounts) jsonProject {
		return jsonProject{g.Project(p).Name, g.Project(p).Inferred, p.Counts.Total()}
	})
	return jsonGroup{
		ID: g.ID, Name: g.Name, Owner: g.Owner, Created: g.Created.UTC(), Projects: projects, Counts: countsJSON(within.Counts()),
		Repository: g.Origin.Repository, Revision: g.Origin.Revision, Branch: g.Origin.Branch, PullRequest: g.Origin.PullRequest,
		BaseRevision: g.Origin.BaseRevision, BaseBranch: g.Origin.BaseBranch, Subject: g.Subject,
		WorkerSeconds: seconds(within.WorkerTime()), Hidden: g.Counts().Total() - within.Counts().Total(), Complete: g.Complete,
		Failures: within.Failures(), Live: g.Live(), Pinned: g.Mark == model.Pinned, Superseded: g.Superseded, ReadAt: g.ReadAt.UTC().Truncate(time.Second),
	}
}
