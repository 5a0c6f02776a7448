package feed

import (
	"context"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"taskdeck/model"
)

// recentBuilds is how many of a repository's builds one search takes.
const recentBuilds = 40

// builds asks GitHub's service about the repositories that are named or can be
// guessed and, once the other sources have ended, about those of the groups found.
func (h *hunt) builds(ctx context.Context, othersEnded <-chan struct{}) {
	// The service's filter minds case, so a guess does not stand for another spelling.
	asked := map[model.Repository]bool{}
	ask := func(repository model.Repository, hint model.Origin) (leads []lead) {
		if !asked[repository] {
			asked[repository], leads = true, h.buildsOf(ctx, repository, hint)
		}
		return h.offerEarly(leads, earlyGroups)
	}
	var held []lead
	for _, project := range slices.Sorted(maps.Keys(h.aim.own)) {
		for _, repository := range h.aim.own[project].Repositories {
			held = append(held, ask(repository, model.Named(model.SignalSettings, project))...)
		}
	}
	for _, repository := range slices.Concat(h.aim.repositories, h.aim.guesses) {
		held = append(held, ask(repository, model.Origin{})...)
	}
	held = h.offerEarly(held, math.MaxInt)
	if h.aim.named() || len(h.Projects) > 0 {
		select {
		case <-othersEnded:
		case <-time.After(sourceTime * time.Duration(h.scale())):
		case <-ctx.Done():
		}
		for _, repository := range h.learnedRepositories() {
			held = append(held, ask(repository, model.Origin{})...)
		}
	}
	if h.offerNewest(held, math.MaxInt); len(asked) == 0 {
		h.idle = "it needs a repository: give --project ORG/REPO, or run in its checkout"
	}
}

// learnedRepositories are those of the projects' known groups, and then the
// projects' names in the organisations of any known group.
func (h *hunt) learnedRepositories() (repositories []model.Repository) {
	var guesses []model.Repository
	for _, group := range h.store.Summaries() {
		repository, ok := group.Origin.GitHub()
		if _, matches := group.Within(h.Projects); ok && matches {
			repositories = append(repositories, repository)
		}
		for _, name := range h.aim.names {
			if ok {
				guesses = append(guesses, model.Repository{Organization: repository.Organization, Name: name})
			}
		}
	}
	guesses = distinct(guesses)
	return distinct(append(repositories, guesses[:min(len(guesses), 3)]...))
}

// buildsOf returns a repository's newest builds. They are on the last page, so
// a listing that the budget cuts short has only older ones.
func (h *hunt) buildsOf(ctx context.Context, repository model.Repository, hint model.Origin) (leads []lead) {
	builds, whole, err := h.readBuilds(ctx, BuildQuery{Repository: repository}, func() bool { return h.afford(1, 0) == 1 })
	if h.fail(err); !whole && err == nil && len(builds) > 0 {
		h.cutShort("the newest builds of " + repository.String() + " lie beyond its budget")
	}
	limit := recentBuilds * h.scale()
	if len(builds) > limit && whole {
		h.cutShort("there are older builds")
	}
	for _, build := range builds[:min(len(builds), limit)] {
		leads = append(leads, lead{build.Group, build.Origin.Or(hint), build.Created})
	}
	return leads
}

// readBuilds returns the builds that match, newest first.
func (f *Finder) readBuilds(ctx context.Context, q BuildQuery, mayAsk func() bool) (builds []model.Build, whole bool, err error) {
	for token := ""; !whole && err == nil && mayAsk(); whole = token == "" && err == nil {
		var page []model.Build
		page, token, err = f.directory.Builds(ctx, q, token)
		builds = append(builds, slices.DeleteFunc(page, func(b model.Build) bool {
			return !strings.EqualFold(b.Origin.Repository, q.Repository.Origin().Repository) ||
				!strings.HasPrefix(b.Origin.Revision, q.Revision) || q.PullRequest > 0 && b.Origin.PullRequest != q.PullRequest
		})...)
	}
	slices.SortStableFunc(builds, func(a, b model.Build) int { return b.Created.Compare(a.Created) })
	return builds, whole, err
}
