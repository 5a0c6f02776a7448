package model

import (
	"cmp"
	"maps"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"taskdeck/model/internal/lists"
)

// Clues are the parts of a task's definition that hint at its project, repository and revision. Source is metadata.source.
type Clues struct {
	Tags        map[string]string
	Routes      []string
	Source      string
	Pool        string
	SchedulerID string
	// Env is the payload's environment. It is nil for most tasks: payloads are large, and decoding a few is enough to tell their group's origin.
	Env map[string]string
}

var (
	projectNamePattern = regexp.MustCompile(`^[A-Za-z0-9._-]{1,100}$`)
	revisionPattern    = regexp.MustCompile(`^[0-9a-f]{12,40}$`)
	// These two capture the trust domain (TD). Taskgraph's provisioners are TD-<level> and TD-t, and its schedulers are TD-level-<level>.
	trustPool      = regexp.MustCompile(`^(.+)-(?:\d|t)$`)
	trustScheduler = regexp.MustCompile(`^(.+)-level-\d$`)
	// gitHubLink captures the organization, the repository and the rest of the path. mercurialLink captures the repository and revision.
	gitHubLink    = regexp.MustCompile(`^(?:(?:https?|ssh|git)://(?:[^@/]+@)?(?:www\.)?|git@)(?:github\.com|raw\.githubusercontent\.com)[:/]([\w.-]+)/([\w.-]+?)(?:\.git)?(?:/(.*))?$`)
	mercurialLink = regexp.MustCompile(`^https?://(hg[\w.-]*\.[a-z]+/[\w./-]+?)/(?:raw-)?file/([^/]+)`)
)

// Origins works out the Origin of tasks from their Clues. It caches the results, since most tasks of a group have the same clues.
type Origins struct {
	byTreeherderRoute map[string]Origin
	byClues           map[cluesKey]*Origin
}

// cluesKey is Clues in a form that can be a map key. The environment and the routes are reduced to the origins that they imply.
type cluesKey struct {
	project, trust, source, pool, scheduler string
	env, routes                             Origin
}

// Of returns the origin that the clues imply by Taskcluster's and taskgraph's conventions. The result is shared, and must not be changed.
func (s *Origins) Of(c Clues) *Origin {
	if s.byClues == nil {
		s.byTreeherderRoute, s.byClues = map[string]Origin{}, map[cluesKey]*Origin{}
	}
	key := cluesKey{c.Tags["project"], c.Tags["trust-domain"], c.Source, c.Pool, c.SchedulerID, envOrigin(c.Env, c.Source), s.fromRoutes(c.Routes)}
	origin := s.byClues[key]
	if origin == nil {
		origin = new(key.origin())
		s.byClues[key] = origin
	}
	return origin
}

func (s *Origins) fromRoutes(routes []string) (o Origin) {
	// A Treeherder route comes first, because an index route may name "trunk" in place of the project.
	for _, route := range routes {
		if strings.HasPrefix(route, "tc-treeherder.") {
			if _, ok := s.byTreeherderRoute[route]; !ok {
				s.byTreeherderRoute[route] = treeherderOrigin(route)
			}
			o = o.Or(s.byTreeherderRoute[route])
		}
	}
	for _, route := range routes {
		if indexPath, ok := strings.CutPrefix(route, "index."); ok {
			o = o.Or(IndexOrigin(indexPath))
		}
	}
	return o
}

// origin combines the clues. Each kind of clue gives its own project name in o.Names. For other fields, the first clue with a value wins.
func (c cluesKey) origin() (o Origin) {
	o.Names[SignalTag] = c.project
	o.Names[SignalTrust] = c.trust
	if c.env.PullRequest > 0 {
		// The environment comes first, since the source of a pull request's task may be in the fork, or on the base branch.
		o = o.Or(c.env)
	}
	o = o.Or(LinkOrigin(c.source)).Or(c.routes).Or(c.env)
	// A Mercurial repository has no branches of note, so its name, such as autoland, is used as the branch.
	if mercurialLink.MatchString(c.source) {
		o.Branch = cmp.Or(o.Branch, c.project, o.Names[SignalRoute])
	}
	// A copy that a person edited must not be taken for a build of the original's revision, so only the names and the repository are kept.
	if c.scheduler == UserScheduler {
		o = Origin{Names: o.Names, Repository: o.Repository}
	}
	provisioner, _, _ := strings.Cut(c.pool, "/")
	if name, ok := strings.CutPrefix(provisioner, "proj-"); ok {
		o.Names[SignalPool] = name
	} else if match := trustPool.FindStringSubmatch(provisioner); match != nil {
		o.Names[SignalPool] = match[1]
	}
	if match := trustScheduler.FindStringSubmatch(c.scheduler); match != nil {
		o.Names[SignalScheduler] = match[1]
	} else if c.scheduler != "-" && !strings.HasPrefix(c.scheduler, "taskcluster-") {
		o.Names[SignalScheduler] = c.scheduler
	}
	for signal, name := range o.Names {
		if name == string(NoProject) || !projectNamePattern.MatchString(name) {
			o.Names[signal] = ""
		}
	}
	return o
}

// LinkOrigin reads the repository and revision from a link or a git remote.
func LinkOrigin(link string) (o Origin) {
	var afterRepository []string
	if match := gitHubLink.FindStringSubmatch(link); match != nil {
		o = Repository{match[1], match[2]}.Origin()
		afterRepository = strings.SplitN(match[3], "/", 3)
	} else if match := mercurialLink.FindStringSubmatch(link); match != nil {
		o = repositoryOrigin(match[1])
		afterRepository = match[2:]
	}
	o.Revision, _ = lists.Find(afterRepository, revisionPattern.MatchString)
	return o
}

func treeherderOrigin(route string) (o Origin) {
	// tc-treeherder.v2.<project>.<revision>, where the project may be <org>/<repo>.
	if parts := strings.Split(route, "."); len(parts) >= 4 && parts[1] == "v2" {
		project := parts[2]
		// A repository's name may have dots.
		if i := slices.IndexFunc(parts[3:], revisionPattern.MatchString); i >= 0 {
			project = strings.Join(parts[2:3+i], ".")
			o.Revision = parts[3+i]
		}
		o.Names[SignalRoute] = strings.TrimSuffix(project[strings.LastIndex(project, "/")+1:], "-pr")
	}
	return o
}

// IndexOrigin reads the project, repository, trust domain or push number from an index path. It knows project.NAME, github.ORG.REPO, and
// taskgraph's TRUST-DOMAIN.v2.NAME and TRUST-DOMAIN.cache.level-N.
func IndexOrigin(path string) (o Origin) {
	switch parts := strings.SplitN(path, ".", 6); {
	case len(parts) >= 2 && parts[0] == "project":
		return Named(SignalRoute, parts[1])
	case len(parts) >= 3 && parts[0] == "github":
		return Repository{parts[1], parts[2]}.Origin()
	case len(parts) >= 3 && parts[1] == "v2":
		o.Names[SignalTrust] = parts[0]
		o.Names[SignalRoute] = strings.TrimSuffix(parts[2], "-pr")
		if len(parts) >= 5 && parts[3] == "pushlog-id" {
			o.PushNumber, _ = strconv.Atoi(parts[4])
		}
	case len(parts) >= 3 && parts[1] == "cache" && strings.HasPrefix(parts[2], "level-"):
		return Named(SignalTrust, parts[0])
	}
	return o
}

// envOrigin reads taskgraph's <NAME>_HEAD_REF and the like, and the GITHUB_ variables of a version 0 .taskcluster.yml.
func envOrigin(env map[string]string, source string) (o Origin) {
	if len(env) == 0 {
		return o
	}
	names := variablesOfMainRepository(env, source)
	// valueOf returns the value of the first variable whose name has one of the endings. It tries the endings in order.
	valueOf := func(endings ...string) string {
		for _, ending := range endings {
			if i := slices.IndexFunc(names, func(name string) bool { return strings.HasSuffix(name, ending) }); i >= 0 {
				return env[names[i]]
			}
		}
		return ""
	}
	pull, _ := strconv.Atoi(path.Base(valueOf("_PULL_REQUEST_NUMBER", "GITHUB_PULL_REQUEST", "_PULL_REQUEST_URL")))
	if pull > 0 {
		// The head repository of a pull request may be a fork.
		o = LinkOrigin(valueOf("_BASE_REPOSITORY", "GITHUB_BASE_REPO_URL"))
		o.PullRequest = pull
		o.BaseBranch = branchName(valueOf("GITHUB_BASE_BRANCH", "_BASE_REF"))
	} else {
		o = LinkOrigin(valueOf("_HEAD_REPOSITORY", "GITHUB_HEAD_REPO_URL"))
	}
	o.Revision = revisionOrNothing(valueOf("_HEAD_REV", "GITHUB_HEAD_SHA"))
	o.Branch = branchName(valueOf("GITHUB_HEAD_BRANCH", "_HEAD_REF", "GITHUB_BRANCH"))
	// Cron and action tasks have no base, and give their own revision in its place.
	if base := revisionOrNothing(valueOf("_BASE_REV", "GITHUB_BASE_SHA")); base != o.Revision {
		o.BaseRevision = base
	}
	return o
}

// variablesOfMainRepository lists the names of the main repository's non-empty variables. A task may check out several repositories, each
// with its own prefix, as in GECKO_HEAD_REPOSITORY. The main one contains the task's source. If none does, any prefix is accepted.
func variablesOfMainRepository(env map[string]string, source string) []string {
	names := slices.DeleteFunc(slices.Sorted(maps.Keys(env)), func(name string) bool { return env[name] == "" })
	for _, name := range names {
		prefix, ok := strings.CutSuffix(name, "HEAD_REPOSITORY")
		if ok && strings.HasPrefix(source, env[name]+"/") {
			return slices.DeleteFunc(names, func(other string) bool { return !strings.HasPrefix(other, prefix) })
		}
	}
	return names
}

// revisionOrNothing drops what is not a hash, and the hash of zeros that GitHub gives as the base of a new branch.
func revisionOrNothing(text string) string {
	if !revisionPattern.MatchString(text) || strings.Trim(text, "0") == "" {
		return ""
	}
	return text
}

// branchName shortens a git ref. It drops a hash, which Mercurial projects give in place of a branch.
func branchName(ref string) string {
	if revisionPattern.MatchString(ref) {
		return ""
	}
	return strings.TrimPrefix(strings.TrimPrefix(ref, "refs/heads/"), "refs/tags/")
}
