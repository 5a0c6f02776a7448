package cli

import (
	"time"

	"taskdeck/model"
	"taskdeck/model/feed"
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
	out := make([]jsonSource, len(sources))
	for i, source := range sources {
		out[i] = jsonSource{source.Name, source.Status, source.Detail, source.More}
	}
	return out
}

func groupsJSON(groups []model.Summary, search *feed.Search, suggestions []feed.Suggestion) jsonGroups {
	out := jsonGroups{Groups: []jsonGroup{}, Sources: sourcesJSON(search.Sources()), Suggestions: []jsonSuggestion{}}
	for _, g := range groups {
		within, _ := g.Within(search.Projects)
		group := jsonGroup{
			ID: g.ID, Name: g.Name, Owner: g.Owner, Created: g.Created.UTC(), Projects: []jsonProject{}, Counts: countsJSON(within.Counts()),
			Repository: g.Origin.Repository, Revision: g.Origin.Revision, Branch: g.Origin.Branch, PullRequest: g.Origin.PullRequest,
			WorkerSeconds: seconds(within.WorkerTime()), Hidden: g.Counts().Total() - within.Counts().Total(), Complete: g.Complete,
			Failures: within.Failures(), Live: g.Live(), Pinned: g.Mark == model.Pinned, Superseded: g.Superseded, ReadAt: g.ReadAt.UTC().Truncate(time.Second),
		}
		for _, counts := range g.Projects {
			group.Projects = append(group.Projects, jsonProject{g.Project(counts).Name, g.Project(counts).Inferred, counts.Counts.Total()})
		}
		out.Groups = append(out.Groups, group)
	}
	for _, suggestion := range suggestions {
		out.Suggestions = append(out.Suggestions, jsonSuggestion(suggestion))
	}
	return out
}
