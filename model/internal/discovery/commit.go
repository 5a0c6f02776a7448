package discovery

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
)

// notBuiltYet marks a fault that waiting may cure: the commit has no group, but it may have been pushed.
type notBuiltYet struct{ error }

func (e notBuiltYet) Unwrap() error { return e.error }

// MayYetBeBuilt reports whether the error is about a commit that has no group so far, but may get one without another push.
func MayYetBeBuilt(err error) bool { return errors.As(err, new(notBuiltYet)) }

// groupsOfGitName finds the groups that built HEAD, a branch or a commit of the user's checkout.
func groupsOfGitName(ctx context.Context, s *sourceSearch, name string) ([]model.GroupID, error) {
	checkout := s.Settings().Checkout
	if checkout == nil {
		return nil, model.Faultf(model.BadUsage, "the demo has no git checkout, so %q is not a branch or commit here", model.Abridge(name)).Advise("Give an id or a link.")
	}
	commit, err := checkout.Commit(ctx, name)
	if err != nil {
		return nil, err
	}
	// The groups that were found before only suggest more repositories, so it does not matter if they cannot be loaded.
	_ = s.Store.Recall()
	remotes := s.Settings().Remotes
	if len(remotes) == 0 {
		return nil, model.Faultf(model.NotFound, "this checkout has no remote on GitHub, so the groups of %s cannot be looked up", model.Abridge(name)).
			Advise("Add one with git remote add, or give an id or a link.")
	}
	repositories := relatedRepositories(s, remotes)
	addGroupsOfCommit(ctx, s, repositories, commit.Revision)
	if len(s.groups) == 0 && s.err == nil {
		upstream := lists.Without(repositoriesOfTrees(ctx, s, remotes), func(other model.Repository) bool { return slices.Contains(repositories, other) })
		addGroupsOfCommit(ctx, s, upstream, commit.Revision)
	}
	// If the index or the GitHub service is absent or needs scopes, the groups from the other are enough.
	serviceUnusable := model.IsFault(s.err, model.Unsupported) || model.IsFault(s.err, model.MissingScopes)
	switch {
	case len(s.groups) > 0 && (s.err == nil || serviceUnusable):
		s.Store.SetSubjects(map[string]string{commit.Revision: commit.Subject})
		return s.groups, nil
	case s.err != nil && !model.IsFault(s.err, model.Unsupported):
		return nil, s.err
	}
	return nil, whyNoGroup(ctx, s, name, commit)
}

const (
	// newGroupWait is how long after a push to wait for its group, if the commit has older groups. It is short, as the push may start none.
	newGroupWait = time.Minute
	// pushDuration is how long git push may take. A group created up to this long before the push ended is taken to come from the push.
	pushDuration = 10 * time.Second
)

// ExpectsNewerGroup reports whether the named branch or commit has just been pushed, and all the given groups are older than the push.
// This happens when a commit that was built for one branch is pushed to another.
func (f *Finder) ExpectsNewerGroup(ctx context.Context, name string, groups []model.GroupID) bool {
	checkout := f.Settings().Checkout
	commit, err := checkout.Commit(ctx, name)
	if err != nil {
		return false
	}
	// Ages are compared, since this machine's clock may differ from the deployment's.
	pushAge := time.Since(checkout.PushedAt(ctx, commit.Revision))
	return pushAge < newGroupWait && !slices.ContainsFunc(groups, func(id model.GroupID) bool {
		group, _ := f.Store.Summary(id)
		return f.Queue.Now().Sub(group.Created) <= pushAge+pushDuration
	})
}

// relatedRepositories are the remotes, and the repositories of the same name that the settings or the known groups suggest.
// The pull request of a fork is built in the repository that was forked, which may not be a remote.
func relatedRepositories(s *sourceSearch, remotes []model.Repository) []model.Repository {
	repositories := slices.Clone(remotes)
	known := s.Store.Summaries()
	for _, remote := range remotes {
		for _, organization := range s.Settings().Organizations {
			repositories = append(repositories, model.Repository{Organization: organization, Name: remote.Name})
		}
		for _, group := range known {
			if repository, onGitHub := group.Origin.GitHub(); onGitHub && strings.EqualFold(repository.Name, remote.Name) {
				repositories = append(repositories, repository)
			}
		}
	}
	return lists.Distinct(repositories)
}

// treesOfRepositories returns the index namespaces in which taskgraph may keep the repositories' pushes, such as mobile.v2.fenix.
func treesOfRepositories(ctx context.Context, s *sourceSearch, repositories []model.Repository) []string {
	names := withoutDots(lists.Distinct(lists.Map(repositories, func(repository model.Repository) string { return repository.Name })))
	if len(names) == 0 {
		return nil
	}
	return possibleTrees(ctx, s, names, names)
}

// repositoriesOfTrees finds the trees named after the remotes, and returns the GitHub repository of each tree's latest decision task.
func repositoriesOfTrees(ctx context.Context, s *sourceSearch, remotes []model.Repository) (repositories []model.Repository) {
	latest := latestDecisions(ctx, s, treesOfRepositories(ctx, s, remotes))
	for _, task := range s.readDefinitions(ctx, decisionIDsOf(latest)) {
		if repository, onGitHub := task.Own.GitHub(); onGitHub {
			repositories = append(repositories, repository)
		}
	}
	return lists.Distinct(repositories)
}

// addGroupsOfCommit adds the groups that built a revision. It asks the GitHub service, which knows a group from its start, and the index,
// which also has the groups that the GitHub service did not start.
func addGroupsOfCommit(ctx context.Context, s *sourceSearch, repositories []model.Repository, revision string) {
	var built, indexed []candidate
	askGitHub := func() {
		for _, repository := range repositories {
			list, err := s.readBuilds(ctx, BuildQuery{Repository: repository, Revision: revision}, "", maxPagesForLink)
			s.keepFirstError(err)
			built = append(built, list.candidates(model.Origin{})...)
		}
	}
	askIndex := func() {
		indexed = decisionTasksAt(ctx, s, revisionPaths(treesOfRepositories(ctx, s, repositories), revision))
	}
	s.keepFirstError(fan.All(ctx, askGitHub, askIndex))
	s.addExistingGroups(ctx, slices.Concat(built, indexed))
}

// whyNoGroup returns the error for a commit without a group. It says whether the commit was never pushed, or has not been built.
func whyNoGroup(ctx context.Context, s *sourceSearch, name string, commit model.Commit) error {
	pushed, err := s.Settings().Checkout.LastPushed(ctx, commit.Revision)
	described := describeCommit(commit)
	if !strings.HasPrefix(commit.Revision, name) {
		described = model.Abridge(name) + ", which is " + described + ","
	}
	switch {
	case model.IsFault(err, model.Unsupported):
		return notBuiltYet{model.Faultf(model.NotFound, "%s has no group on %s", described, s.RootURL.Host()).Advise("Push it if you have not: %v.", err)}
	case err != nil:
		return err
	case pushed.Revision == "":
		return model.Faultf(model.NotFound, "%s has not been pushed, and nor has any commit before it", described).Advise("Push it first.")
	case pushed.Revision != commit.Revision:
		return model.Faultf(model.NotFound, "%s has not been pushed", described).
			Advise("Push it, or give the nearest commit that was pushed: %s.", describeCommit(pushed))
	}
	fault := model.Faultf(model.NotFound, "%s was pushed, but %s shows no group for it", described, s.RootURL.Host())
	if s.err != nil {
		return notBuiltYet{fault.Advise("Only the index could be asked: %v.", s.err)}
	}
	return notBuiltYet{fault.Advise("If you have just pushed it, taskdeck watch waits for the group. Of a push, only the last commit is built, and some branches need a pull request.").
		AdviseOnScreen("If you have just pushed it, try again in a minute. Of a push, only the last commit is built, and some branches need a pull request.")}
}

func describeCommit(commit model.Commit) string {
	return fmt.Sprintf(`%.7s "%s"`, commit.Revision, model.Abridge(commit.Subject))
}

// readSubjects asks the checkout for the first line of each known group's commit message, once for each commit.
func (f *Finder) readSubjects(ctx context.Context) {
	settings := f.Settings()
	if settings.Checkout == nil || len(settings.Remotes) == 0 {
		return
	}
	var revisions []string
	for _, group := range f.Store.Summaries() {
		if _, asked := f.askedRevisions.LoadOrStore(group.Origin.Revision, true); !asked && len(group.Origin.Revision) == fullHashLength {
			revisions = append(revisions, group.Origin.Revision)
		}
	}
	if len(revisions) > 0 {
		// After a failure the groups keep their usual titles.
		subjects, _ := settings.Checkout.Subjects(ctx, revisions)
		f.Store.SetSubjects(subjects)
	}
}
