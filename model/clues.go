package model

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Clues are the parts of a definition that tell where a task comes from.
type Clues struct {
	Tags        map[string]string
	Routes      []string
	Source      string
	Pool        string
	SchedulerID string
	// Env is the payload's environment. It need only be given for a few tasks of a group.
	Env map[string]string
}

var (
	projectName  = regexp.MustCompile(`^[A-Za-z0-9._-]{1,100}$`)
	revisionForm = regexp.MustCompile(`^[0-9a-f]{12,40}$`)
	// Taskgraph's pools are <trust>-<level>/… and <trust>-t/…, and its schedulers <trust>-level-<n>.
	trustPool      = regexp.MustCompile(`^(.+)-(?:\d|t)$`)
	trustScheduler = regexp.MustCompile(`^(.+)-level-\d$`)
	gitHubLink     = regexp.MustCompile(`^(?:(?:https?|ssh|git)://(?:[^@/]+@)?(?:www\.)?|git@)(?:github\.com|raw\.githubusercontent\.com)[:/]([\w.-]+)/([\w.-]+?)(?:\.git)?(?:/(.*))?$`)
	mercurialLink  = regexp.MustCompile(`^https?://(hg[\w.-]*\.[a-z]+/[\w./-]+?)/(?:raw-)?file/([^/]+)`)
)

// Origins reads clues, and remembers what they came to, as a group's tasks have most in common.
type Origins struct {
	routes map[string]Origin
	known  map[commonClues]*Origin
}

// commonClues are the parts of Clues that decide an origin. Most tasks of a group have the same.
type commonClues struct {
	project, trust, source, pool, scheduler string
	env, routes                             Origin
}

// Of reads the clues by Taskcluster's and taskgraph's conventions. The result is shared.
func (s *Origins) Of(c Clues) *Origin {
	if s.known == nil {
		s.routes, s.known = map[string]Origin{}, map[commonClues]*Origin{}
	}
	common := commonClues{c.Tags["project"], c.Tags["trust-domain"], c.Source, c.Pool, c.SchedulerID, envOrigin(c.Env), s.fromRoutes(c.Routes)}
	origin := s.known[common]
	if origin == nil {
		origin = new(common.origin())
		s.known[common] = origin
	}
	return origin
}

func (s *Origins) fromRoutes(routes []string) (o Origin) {
	// A Treeherder route is the surest, since a build is also indexed under trunk.
	for _, route := range routes {
		if strings.HasPrefix(route, "tc-treeherder.") {
			if _, ok := s.routes[route]; !ok {
				s.routes[route] = treeherderOrigin(route)
			}
			o = o.Or(s.routes[route])
		}
	}
	for _, route := range routes {
		if path, ok := strings.CutPrefix(route, "index."); ok {
			o = o.Or(IndexOrigin(path))
		}
	}
	return o
}

func (c commonClues) origin() (o Origin) {
	o.Names[SignalTag], o.Names[SignalTrust] = c.project, c.trust
	o = o.Or(c.env).Or(LinkOrigin(c.source)).Or(c.routes)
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
		if name == string(NoProject) || !projectName.MatchString(name) {
			o.Names[signal] = ""
		}
	}
	return o
}

// LinkOrigin reads the repository and revision from a link or a git remote.
func LinkOrigin(link string) (o Origin) {
	var rest []string
	if match := gitHubLink.FindStringSubmatch(link); match != nil {
		o = Repository{match[1], match[2]}.Origin()
		rest = strings.SplitN(match[3], "/", 3)
	} else if match := mercurialLink.FindStringSubmatch(link); match != nil {
		o = inRepository(match[1])
		rest = match[2:]
	}
	if i := slices.IndexFunc(rest, revisionForm.MatchString); i >= 0 {
		o.Revision = rest[i]
	}
	return o
}

func treeherderOrigin(route string) (o Origin) {
	// tc-treeherder.v2.<project>.<revision>, where the project may be <org>/<repo>.
	if parts := strings.Split(route, "."); len(parts) >= 4 && parts[1] == "v2" {
		project := parts[2]
		// A repository's name may have dots.
		if i := slices.IndexFunc(parts[3:], revisionForm.MatchString); i >= 0 {
			project = strings.Join(parts[2:3+i], ".")
			o.Revision = parts[3+i]
		}
		o.Names[SignalRoute] = strings.TrimSuffix(project[strings.LastIndex(project, "/")+1:], "-pr")
	}
	return o
}

// IndexOrigin reads what an index path says of the tasks below it.
func IndexOrigin(path string) (o Origin) {
	switch parts := strings.SplitN(path, ".", 4); {
	case len(parts) >= 2 && parts[0] == "project":
		return Named(SignalRoute, parts[1])
	case len(parts) >= 3 && parts[0] == "github":
		return Repository{parts[1], parts[2]}.Origin()
	case len(parts) >= 3 && parts[1] == "v2":
		return Named(SignalRoute, strings.TrimSuffix(parts[2], "-pr")).Or(Named(SignalTrust, parts[0]))
	case len(parts) >= 3 && parts[1] == "cache" && strings.HasPrefix(parts[2], "level-"):
		return Named(SignalTrust, parts[0])
	}
	return o
}

// envOrigin reads taskgraph's <NAME>_HEAD_REF and the like, and the GitHub service's GITHUB_ variables.
func envOrigin(env map[string]string) (o Origin) {
	valueBySuffix := func(suffixes ...string) string {
		for _, key := range slices.Sorted(maps.Keys(env)) {
			if env[key] != "" && slices.ContainsFunc(suffixes, func(suffix string) bool { return strings.HasSuffix(key, suffix) }) {
				return env[key]
			}
		}
		return ""
	}
	if len(env) == 0 {
		return o
	}
	o.PullRequest, _ = strconv.Atoi(valueBySuffix("_PULL_REQUEST_NUMBER", "GITHUB_PULL_REQUEST"))
	o.PullRequest = max(0, o.PullRequest)
	if o.PullRequest > 0 {
		o = o.Or(LinkOrigin(valueBySuffix("_BASE_REPOSITORY", "GITHUB_BASE_REPO_URL")))
		// The source may be the base branch's .taskcluster.yml, which says nothing of the commit.
		if head := valueBySuffix("_HEAD_REV", "GITHUB_HEAD_SHA"); revisionForm.MatchString(head) {
			o.Revision = head
		}
	}
	if branch := cmp.Or(valueBySuffix("_HEAD_REF"), valueBySuffix("GITHUB_BRANCH", "GITHUB_HEAD_BRANCH")); !revisionForm.MatchString(branch) {
		o.Branch = strings.TrimPrefix(strings.TrimPrefix(branch, "refs/heads/"), "refs/tags/")
	}
	return o
}
