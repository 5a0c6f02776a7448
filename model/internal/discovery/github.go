package discovery

import (
	"context"
	"maps"
	"math"
	"slices"
	"strings"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
)

const (
	// recentBuilds is how many of the newest builds a search adds at its end, on top of those that addEarly took. limitFactor multiplies it.
	recentBuilds = 40
	// maxPagesOfBuilds bounds the pages of one repository's builds in one search. The next search goes on from there.
	maxPagesOfBuilds = 100
	olderBuilds      = "there are older builds"
)

// searchBuilds finds groups among the GitHub service's builds, one repository at a time. A project's name may not reveal its repository,
// so a search for certain projects also tries the repositories of the groups that other sources find.
func searchBuilds(ctx context.Context, s *sourceSearch) {
	// The service compares names case-sensitively, so each spelling of a repository is asked about separately.
	asked := map[model.Repository]bool{}
	// Most builds are added only at the end, once it is known which are the newest.
	var deferred []candidate
	ask := func(repository model.Repository, hint model.Origin) {
		if asked[repository] {
			return
		}
		asked[repository] = true
		builds := buildsOf(ctx, s, repository, hint)
		if !s.Mine {
			builds = s.addEarly(builds, earlyGroups)
		}
		deferred = append(deferred, builds...)
	}
	for _, project := range slices.Sorted(maps.Keys(s.terms.configured)) {
		for _, repository := range s.terms.configured[project].Repositories {
			ask(repository, model.Named(model.SignalSettings, project))
		}
	}
	for _, repository := range slices.Concat(s.terms.repositories, s.terms.guesses) {
		ask(repository, model.Origin{})
	}
	addDeferred := func(limit int) {
		if s.addNewestAndOwn(ctx, deferred, limit) > 0 {
			s.markPartial(olderBuilds)
		}
	}
	// addEarly would add anyone's builds. A search for only the user's groups picks out theirs here instead, and leaves addEarly nothing.
	if s.Mine {
		addDeferred(recentBuilds * s.limitFactor)
		deferred = nil
	}
	deferred = s.addEarly(deferred, math.MaxInt)
	if s.terms.hasNames() || len(s.Projects) > 0 {
		s.waitForEarlySources(ctx)
		for _, repository := range repositoriesOfKnownGroups(s) {
			ask(repository, model.Origin{})
		}
	}
	addDeferred(recentBuilds * s.limitFactor)
	if len(asked) == 0 {
		s.skipReason = "it needs a repository: choose the project ORG/REPO, or start in its checkout"
	}
}

// repositoriesOfKnownGroups returns the repositories of the store's groups that belong to the wanted projects, and then a few guesses.
// For example, if the project app is wanted and any group is from acme/tools, it guesses acme/app.
func repositoriesOfKnownGroups(s *sourceSearch) (repositories []model.Repository) {
	var guesses []model.Repository
	for _, group := range s.Store.Summaries() {
		repository, ok := group.Origin.GitHub()
		if !ok {
			continue
		}
		if _, matches := group.Within(s.Projects); matches {
			repositories = append(repositories, repository)
		}
		for _, name := range s.terms.names {
			guesses = append(guesses, model.Repository{Organization: repository.Organization, Name: name})
		}
	}
	const maxGuesses = 3
	return lists.Distinct(append(repositories, lists.First(lists.Distinct(guesses), maxGuesses)...))
}

// buildsOf returns a repository's newest builds. The service lists the oldest first, so nothing is returned unless the last page is
// reached. An earlier search may have left a bookmark, the token of the page to begin at. hint has the project that the settings name.
func buildsOf(ctx context.Context, s *sourceSearch, repository model.Repository, hint model.Origin) []candidate {
	if !s.spendLookup() {
		return nil
	}
	key := "builds of " + repository.String()
	query, pages := BuildQuery{Repository: repository}, maxPagesOfBuilds*s.limitFactor
	bookmark := s.bookmarks.get(key)
	list, err := s.readBuilds(ctx, query, bookmark, pages)
	// A page token is a position in the list. As old builds expire, the bookmark gets too near the end or past it, and the list is read anew.
	tooFew := list.ended && len(list.builds) < recentBuilds*s.limitFactor
	if bookmark != "" && (tooFew || model.IsFault(err, model.OtherFault)) {
		if all, allErr := s.readBuilds(ctx, query, "", pages); all.ended || len(list.builds) == 0 {
			list, err = all, allErr
		}
	}
	s.keepFirstError(err)
	s.bookmarks.set(key, list.bookmark())
	switch {
	case !list.ended && len(list.builds) > 0:
		s.markPartial("the newest builds of " + repository.String() + " have not been reached yet")
		return nil
	case list.pages[0].token != "":
		s.markPartial(olderBuilds)
	}
	return list.candidates(hint)
}

// buildList has the builds of some consecutive pages.
type buildList struct {
	// builds are newest first.
	builds []model.Build
	// pages has every page that was requested, even if the last request failed.
	pages []buildPage
	// ended is true if the last page was reached.
	ended bool
}

type buildPage struct {
	token                string
	buildsOnEarlierPages int
}

func (l buildList) candidates(hint model.Origin) []candidate {
	return lists.Map(l.builds, func(build model.Build) candidate {
		return candidate{group: build.Group, hint: build.Origin.Or(hint), date: build.Created}
	})
}

// bookmark returns the page token at which the next search begins. An unfinished list goes on where it stopped. A finished list is read
// again from pushesSearchedForOwner builds before its end, since a search looks that far back for the user's own pushes.
func (l buildList) bookmark() string {
	if !l.ended {
		return l.pages[len(l.pages)-1].token
	}
	for _, page := range slices.Backward(l.pages) {
		if len(l.builds)-page.buildsOnEarlierPages >= pushesSearchedForOwner {
			return page.token
		}
	}
	return l.pages[0].token
}

func (q BuildQuery) matches(build model.Build) bool {
	inRepository := strings.EqualFold(build.Origin.Repository, q.Repository.Origin().Repository)
	inPullRequest := q.PullRequest <= 0 || build.Origin.PullRequest == q.PullRequest
	return inRepository && inPullRequest && strings.HasPrefix(build.Origin.Revision, q.Revision)
}

// readBuilds reads the builds that match, from the page with this token on.
func (shared *search) readBuilds(ctx context.Context, query BuildQuery, token string, maxPages int) (list buildList, err error) {
	for !list.ended && err == nil && len(list.pages) < maxPages {
		list.pages = append(list.pages, buildPage{token, len(list.builds)})
		var page []model.Build
		page, token, err = shared.Directory.Builds(ctx, query, token)
		list.builds = append(list.builds, lists.Matching(page, query.matches)...)
		list.ended = token == "" && err == nil
	}
	slices.SortStableFunc(list.builds, func(a, b model.Build) int { return b.Created.Compare(a.Created) })
	return list, err
}
