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

// recentBuilds is how many builds one search takes.
const recentBuilds = 40

const olderBuilds = "there are older builds"

// maxPagesOfBuilds bounds the pages of one repository's builds in one search. The next search goes on from there.
const maxPagesOfBuilds = 100

// searchBuilds asks the GitHub service about the repositories that are named or can be guessed. Once the other sources have ended, it also
// asks about the repositories of the groups that they found.
func searchBuilds(ctx context.Context, r *sourceRun) {
	// The service compares names case-sensitively, so each spelling of a repository is asked about separately.
	asked := map[model.Repository]bool{}
	var deferred []candidate
	ask := func(repository model.Repository, hint model.Origin) {
		if asked[repository] {
			return
		}
		asked[repository] = true
		builds := buildsOf(ctx, r, repository, hint)
		if !r.Mine {
			builds = r.addEarly(builds, earlyGroups)
		}
		deferred = append(deferred, builds...)
	}
	for _, project := range slices.Sorted(maps.Keys(r.terms.configured)) {
		for _, repository := range r.terms.configured[project].Repositories {
			ask(repository, model.Named(model.SignalSettings, project))
		}
	}
	for _, repository := range slices.Concat(r.terms.repositories, r.terms.guesses) {
		ask(repository, model.Origin{})
	}
	addDeferred := func(limit int) {
		if r.addNewestAndOwn(ctx, deferred, limit) > 0 {
			r.markPartial(olderBuilds)
		}
	}
	if r.Mine {
		addDeferred(recentBuilds * r.scale)
		deferred = nil
	}
	deferred = r.addEarly(deferred, math.MaxInt)
	if r.terms.hasNames() || len(r.Projects) > 0 {
		r.waitForEarlySources(ctx)
		for _, repository := range repositoriesOfKnownGroups(r) {
			ask(repository, model.Origin{})
		}
	}
	addDeferred(recentBuilds * r.scale)
	if len(asked) == 0 {
		r.skipReason = "it needs a repository: choose the project ORG/REPO, or start in its checkout"
	}
}

// repositoriesOfKnownGroups returns the repositories of the projects' known groups. It then guesses a few more: each project's name in the
// organisation of any known group.
func repositoriesOfKnownGroups(r *sourceRun) (repositories []model.Repository) {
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

// buildsOf returns a repository's newest builds. The service lists the oldest first, so it reads on to the last page,
// from a bookmark near the end if an earlier search left one.
func buildsOf(ctx context.Context, r *sourceRun, repository model.Repository, hint model.Origin) []candidate {
	if r.spendLookups(1, 0) == 0 {
		return nil
	}
	key := "builds of " + repository.String()
	query, pages := BuildQuery{Repository: repository}, maxPagesOfBuilds*r.scale
	bookmark := r.bookmarks.get(key)
	list, err := r.readBuilds(ctx, query, bookmark, pages)
	// A page token stands for a position in the list, so it points past the end once enough old builds have expired.
	tooFew := list.ended && len(list.builds) < recentBuilds*r.scale
	if bookmark != "" && (tooFew || model.IsFault(err, model.OtherFault)) {
		if all, allErr := r.readBuilds(ctx, query, "", pages); all.ended || len(list.builds) == 0 {
			list, err = all, allErr
		}
	}
	r.keepFirstError(err)
	r.bookmarks.set(key, list.bookmark())
	switch {
	case !list.ended && len(list.builds) > 0:
		r.markPartial("the newest builds of " + repository.String() + " have not been reached yet")
		return nil
	case list.pages[0].token != "":
		r.markPartial(olderBuilds)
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
	token        string
	buildsBefore int
}

func (l buildList) candidates(hint model.Origin) []candidate {
	return lists.Map(l.builds, func(build model.Build) candidate {
		return candidate{group: build.Group, hint: build.Origin.Or(hint), date: build.Created}
	})
}

// bookmark returns the page token to begin with next time. If the last page was reached, it is an earlier page, with enough builds after it
// to look for the user's own.
func (l buildList) bookmark() string {
	if !l.ended {
		return l.pages[len(l.pages)-1].token
	}
	for _, page := range slices.Backward(l.pages) {
		if len(l.builds)-page.buildsBefore >= pushesSearchedForOwner {
			return page.token
		}
	}
	return l.pages[0].token
}

// readBuilds reads the builds that match, from the page with this token on.
func (s *search) readBuilds(ctx context.Context, q BuildQuery, token string, maxPages int) (list buildList, err error) {
	for !list.ended && err == nil && len(list.pages) < maxPages {
		list.pages = append(list.pages, buildPage{token, len(list.builds)})
		var page []model.Build
		page, token, err = s.Directory.Builds(ctx, q, token)
		list.builds = append(list.builds, slices.DeleteFunc(page, func(b model.Build) bool {
			return !strings.EqualFold(b.Origin.Repository, q.Repository.Origin().Repository) ||
				!strings.HasPrefix(b.Origin.Revision, q.Revision) || q.PullRequest > 0 && b.Origin.PullRequest != q.PullRequest
		})...)
		list.ended = token == "" && err == nil
	}
	slices.SortStableFunc(list.builds, func(a, b model.Build) int { return b.Created.Compare(a.Created) })
	return list, err
}
