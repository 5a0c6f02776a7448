package discovery

import (
	"context"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
)

// recentBuilds is how many of a repository's builds one search takes.
const recentBuilds = 40

// searchBuilds asks GitHub's service about the repositories that are named or can be
// guessed and, once the other sources have ended, about those of the groups found.
func searchBuilds(ctx context.Context, r *sourceRun, othersEnded <-chan struct{}) {
	// The service's filter is case-sensitive, so a guess does not stand for another spelling.
	asked := map[model.Repository]bool{}
	var deferred []candidate
	ask := func(repository model.Repository, hint model.Origin) {
		if !asked[repository] {
			asked[repository] = true
			deferred = append(deferred, r.addEarly(buildsOf(ctx, r, repository, hint), earlyGroups)...)
		}
	}
	for _, project := range slices.Sorted(maps.Keys(r.terms.configured)) {
		for _, repository := range r.terms.configured[project].Repositories {
			ask(repository, model.Named(model.SignalSettings, project))
		}
	}
	for _, repository := range slices.Concat(r.terms.repositories, r.terms.guesses) {
		ask(repository, model.Origin{})
	}
	deferred = r.addEarly(deferred, math.MaxInt)
	if r.terms.hasNames() || len(r.Projects) > 0 {
		select {
		case <-othersEnded:
		case <-time.After(sourceTime * time.Duration(r.scale)):
		case <-ctx.Done():
		}
		for _, repository := range learnedRepositories(r) {
			ask(repository, model.Origin{})
		}
	}
	r.addNewest(deferred, math.MaxInt)
	if len(asked) == 0 {
		r.skipReason = "it needs a repository: give --project ORG/REPO, or run in its checkout"
	}
}

// learnedRepositories are those of the projects' known groups, and then the
// projects' names in the organisations of any known group.
func learnedRepositories(r *sourceRun) (repositories []model.Repository) {
	var guesses []model.Repository
	for _, group := range r.Store.Summaries() {
		repository, ok := group.Origin.GitHub()
		if !ok {
			continue
		}
		if _, matches := group.Within(r.Projects); matches {
			repositories = append(repositories, repository)
		}
		for _, name := range r.terms.names {
			guesses = append(guesses, model.Repository{Organization: repository.Organization, Name: name})
		}
	}
	return lists.Distinct(append(repositories, lists.First(lists.Distinct(guesses), 3)...))
}

// buildsOf returns a repository's newest builds. They are on the last page, so
// a listing that the budget cuts short has only older ones.
func buildsOf(ctx context.Context, r *sourceRun, repository model.Repository, hint model.Origin) (candidates []candidate) {
	builds, whole, err := r.readBuilds(ctx, BuildQuery{Repository: repository}, func() bool { return r.spend(1, 0) == 1 })
	r.keepFirstError(err)
	if !whole && err == nil && len(builds) > 0 {
		r.markPartial("the newest builds of " + repository.String() + " lie beyond its budget")
	}
	limit := recentBuilds * r.scale
	if len(builds) > limit && whole {
		r.markPartial("there are older builds")
	}
	for _, build := range lists.First(builds, limit) {
		candidates = append(candidates, candidate{build.Group, build.Origin.Or(hint), build.Created})
	}
	return candidates
}

// readBuilds returns the builds that match, newest first.
func (f *Finder) readBuilds(ctx context.Context, q BuildQuery, mayAsk func() bool) (builds []model.Build, whole bool, err error) {
	token := ""
	for !whole && err == nil && mayAsk() {
		var page []model.Build
		page, token, err = f.Directory.Builds(ctx, q, token)
		builds = append(builds, slices.DeleteFunc(page, func(b model.Build) bool {
			return !strings.EqualFold(b.Origin.Repository, q.Repository.Origin().Repository) ||
				!strings.HasPrefix(b.Origin.Revision, q.Revision) || q.PullRequest > 0 && b.Origin.PullRequest != q.PullRequest
		})...)
		whole = token == "" && err == nil
	}
	slices.SortStableFunc(builds, func(a, b model.Build) int { return b.Created.Compare(a.Created) })
	return builds, whole, err
}
