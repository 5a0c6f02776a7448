package model

import (
	"cmp"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// The public deployments.
const (
	FirefoxCI   RootURL = "https://firefox-ci-tc.services.mozilla.com"
	CommunityTC RootURL = "https://community-tc.services.mozilla.com"
)

// indexLinkPattern matches an index path in a link. The path needs no dot, since the rest of the link shows that it is an index path.
var indexLinkPattern = regexp.MustCompile(`^` + indexLevel + `(\.` + indexLevel + `)*$`)

func namesNoTask(why string) *Fault {
	return Faultf(BadUsage, "that link names no task or group: %s", why)
}

// secondLink matches a link that follows another. Parsing ignores whatever comes after an id, so the second link would be lost silently.
var secondLink = regexp.MustCompile(`[\s,;]["'<]?https?://`)

func parseLink(text string) (Ref, error) {
	words := listWords(text)
	if secondLink.MatchString(text) || len(words) > 1 && slices.ContainsFunc(words[1:], IsID) {
		// The error does not quote the text, since people paste addresses that hold passwords.
		return Ref{}, Faultf(BadUsage, "that is more than one reference").Advise("Give each by itself, or as a list on standard input.").
			AdviseOnScreen("Give one at a time, or paste a list with one on each line.")
	}
	// Add the missing scheme to a link such as example.com/tasks/ID.
	if host, path, _ := strings.Cut(strings.TrimPrefix(text, "//"), "/"); !strings.HasSuffix(host, ":") {
		if root, err := ParseRootURL(host); err == nil && (strings.ContainsAny(host, ".:") || isLoopback(host)) {
			text = string(root) + "/" + path
		}
	}
	// Mail and chat write a query's & as &amp;. The fragment is cut off because it may hold a bare percent sign, which url.Parse refuses.
	address, fragment, _ := strings.Cut(strings.ReplaceAll(text, "&amp;", "&"), "#")
	link, err := url.Parse(address)
	if err != nil || link.Scheme != "" && !isWebAddress(link) {
		return Ref{}, namesNoTask("it is not a web address").Advise("Use a link that begins with https://.")
	}
	if decoded, err := url.PathUnescape(fragment); err == nil {
		fragment = decoded
	}
	switch host := strings.TrimPrefix(strings.ToLower(link.Hostname()), "www."); {
	case host == gitHubHost:
		return gitHubRef(segments(link.Path), link.Query())
	case strings.HasPrefix(host, "treeherder."):
		return treeherderRef(link.Query(), fragment)
	case strings.HasSuffix(host, ".taskcluster.net"):
		// The taskcluster.net deployment is retired, so no root URL is taken from the link.
		return taskclusterRef(segments(link.Path), fragment)
	}
	ref, err := taskclusterRef(segments(link.Path), fragment)
	if err == nil && link.Scheme != "" {
		ref.RootURL = rootOf(link)
	}
	return ref, err
}

func isWebAddress(u *url.URL) bool {
	return (u.Scheme == "http" || u.Scheme == "https") && validHost(u)
}

// urlPath is the segments of a URL's path.
type urlPath []string

func segments(path string) urlPath {
	return strings.FieldsFunc(path, func(r rune) bool { return r == '/' })
}

// after returns the rest of the path after the first matching prefix, or nil. A prefix matches only if more of the path follows.
func (p urlPath) after(prefixes ...string) urlPath {
	for _, text := range prefixes {
		if prefix := segments(text); len(p) > len(prefix) && slices.Equal(p[:len(prefix)], prefix) {
			return p[len(prefix):]
		}
	}
	return nil
}

// taskRef reads a path that begins with a task's id.
func (p urlPath) taskRef() Ref {
	ref := Ref{Kind: RefTask, ID: p[0]}
	run := p[1:].after("runs")
	if run == nil {
		ref.LogName = p[1:].artifactLogName()
		return ref
	}
	ref.LogName = run[1:].runLogName()
	ref.Run = linkedRun(run[0])
	ref.Run.Log = ref.Run.Given && (slices.Contains(run, "logs") || ref.LogName != "")
	return ref
}

// runLogName reads a log's name from the part of a path after a run's number. The path is that of the web UI's log page, or of an artifact.
func (p urlPath) runLogName() string {
	page := p.after("logs/live", "logs")
	switch {
	// Older log pages had the artifact's whole address in place of its name.
	case page != nil && strings.HasSuffix(page[0], ":"):
		return page[max(0, slices.Index(page, "artifacts")):].artifactLogName()
	case slices.Equal(p, urlPath{"logs"}) || slices.Equal(p, urlPath{"logs", "live"}):
		return ""
	case page != nil:
		return page.asLogName()
	case p.after("artifacts", "artifact-content") != nil:
		return p.artifactLogName()
	case p.looksLikeLog():
		return p.asLogName()
	}
	return ""
}

// artifactLogName reads a log's name from the queue's or the index's path to an artifact. It returns "" if the artifact is not a log.
func (p urlPath) artifactLogName() string {
	if name := p.after("artifacts", "artifact-content"); name.looksLikeLog() {
		return name.asLogName()
	}
	return ""
}

func (p urlPath) looksLikeLog() bool {
	return slices.Contains(p, "logs") || strings.HasSuffix(strings.TrimSuffix(strings.Join(p, "/"), ".gz"), ".log")
}

// asLogName joins the path into a log's name. It returns "" for the usual live log, which stands for the task's main log.
func (p urlPath) asLogName() string {
	if name := strings.Join(p, "/"); name != "public/logs/live.log" {
		return name
	}
	return ""
}

func taskclusterRef(path urlPath, fragment string) (Ref, error) {
	// The oldest tools kept their ids after the #.
	if len(path) == 1 && strings.HasSuffix(path[0], "-inspector") {
		path = append(path, segments(fragment)...)
		fragment = ""
	}
	ref, ok := pathRef(path, fragment)
	switch {
	case !ok || ref.IndexPath != "" && !indexLinkPattern.MatchString(ref.IndexPath):
		return Ref{}, namesNoTask("it has no id").Advise("Use a Taskcluster link with /tasks/ID, /tasks/groups/ID or /tasks/index/PATH.")
	case ref.Single() && ref.IndexPath == "" && !IsID(ref.ID):
		return Ref{}, badID(ref.ID)
	}
	return ref, nil
}

// pathRef reads the path of a link to the web UI, to an API or to the tools that came before the web UI.
func pathRef(path urlPath, fragment string) (Ref, bool) {
	if rest := path.after("tasks/index"); len(rest) > 1 && rest[len(rest)-1] == "task-group" {
		return Ref{Kind: RefGroup, IndexPath: strings.Join(rest[:len(rest)-1], ".")}, true
	} else if rest != nil {
		return Ref{Kind: RefTask, IndexPath: strings.Join(rest, ".")}, true
	}
	if rest := path.after("api/index/v1/task"); rest != nil {
		return Ref{Kind: RefTask, IndexPath: rest[0], LogName: rest[1:].artifactLogName()}, true
	}
	// The older tools show a task inside its group's page.
	if rest := path.after("tasks/groups", "groups", "api/queue/v1/task-group", "v1/task-group"); len(rest) >= 3 && rest[1] == "tasks" {
		return rest[2:].taskRef(), true
	} else if rest != nil {
		return Ref{Kind: RefGroup, ID: rest[0], Search: strings.TrimSpace(fragment)}, true
	}
	if rest := path.after("task-group-inspector", "push-inspector"); len(rest) > 1 && IsID(rest[1]) {
		return Ref{Kind: RefTask, ID: rest[1]}, true
	} else if rest != nil {
		return Ref{Kind: RefGroup, ID: rest[0]}, true
	}
	if rest := path.after("tasks", "api/queue/v1/task", "v1/task", "task-inspector"); rest != nil && rest[0] != "groups" && rest[0] != "index" && rest[0] != "create" {
		return rest.taskRef(), true
	}
	if rest := path.after("provisioners"); len(rest) >= 3 && rest[1] == "worker-types" {
		return Ref{Kind: RefPool, Name: rest[0] + "/" + rest[2], Worker: rest[3:].workerName()}, true
	}
	if rest := path.after("worker-manager"); len(rest) >= 2 {
		return Ref{Kind: RefPool, Name: rest[0] + "/" + rest[1], Worker: rest[2:].workerName()}, true
	}
	if rest := path.after("hooks"); rest != nil {
		return Ref{Kind: RefHook, Name: strings.Join(rest, "/")}, true
	}
	return Ref{}, false
}

// workerName reads GROUP/ID from the end of a link to a pool. It returns "" if the link shows no single worker.
func (p urlPath) workerName() string {
	if len(p) >= 3 && p[0] == "workers" {
		return p[1] + "/" + p[2]
	}
	return ""
}

var commitHashPattern = regexp.MustCompile(`^[0-9a-f]{7,40}$`)

func gitHubRef(path urlPath, query url.Values) (Ref, error) {
	if len(path) < 2 || !projectNamePattern.MatchString(path[0]) || !projectNamePattern.MatchString(path[1]) {
		return Ref{}, namesNoTask("it has no repository").Advise("Use the link of a pull request or a commit.")
	}
	ref := Ref{Repository: Repository{path[0], path[1]}}
	rest := path[2:]
	// A commit within a pull request means that commit.
	if len(rest) >= 4 && rest[0] == "pull" && (rest[2] == "commits" || rest[2] == "changes") {
		rest = urlPath{"commit", rest[3]}
	}
	// Only GitHub knows which task a check's number stands for. So such a link names only its repository and, with ?pr=, a pull request.
	if rest.after("runs", "actions/runs") != nil {
		number, _ := strconv.Atoi(query.Get("pr"))
		ref.Kind, ref.PullRequest = RefProject, max(0, number)
		return ref, nil
	}
	if commit := rest.after("commit"); commit != nil && commitHashPattern.MatchString(strings.ToLower(commit[0])) {
		ref.Kind, ref.Revision = RefCommit, strings.ToLower(commit[0])
		return ref, nil
	}
	if pull := rest.after("pull"); pull != nil {
		if number, err := strconv.Atoi(pull[0]); err == nil && number > 0 {
			ref.Kind, ref.PullRequest = RefPullRequest, number
			return ref, nil
		}
	}
	return Ref{}, namesNoTask("it has no pull request or commit").
		Advise("Use a link with /pull/N or /commit/SHA, or list the repository with --project %s.", Abridge(ref.Repository.String())).
		AdviseOnScreen("Use a link with /pull/N or /commit/SHA, or pick the repository as a project, by typing ORG/REPO.")
}

func treeherderRef(query url.Values, fragment string) (Ref, error) {
	// Older links put the query after the #.
	if _, older, ok := strings.Cut(fragment, "?"); ok && len(query) == 0 {
		// What can be read of a damaged query is still of use.
		query, _ = url.ParseQuery(older)
	}
	task := cmp.Or(query.Get("selectedTaskRun"), query.Get("task"))
	// Without a repo, Treeherder shows autoland.
	tree := cmp.Or(query.Get("repo"), "autoland")
	revision := strings.ToLower(query.Get("revision"))
	const advice = "Select the job and copy the link again, so that it has selectedTaskRun; or use the push's link, with repo and revision."
	switch {
	case IsID(task):
		return Ref{Kind: RefTask, ID: task, RootURL: FirefoxCI}, nil
	case isTaskAndRun(task):
		return Ref{Kind: RefTask, ID: task[:idLength], Run: linkedRun(task[idLength+1:]), RootURL: FirefoxCI}, nil
	case task != "":
		return Ref{}, badID(task)
	case query.Has("job_id"):
		return Ref{}, namesNoTask("it has only a job_id, which Treeherder alone can look up").Advise(advice)
	case !projectNamePattern.MatchString(tree):
		return Ref{}, namesNoTask("its repo is not the name of a tree").Advise(advice)
	case revision != "" && !commitHashPattern.MatchString(revision):
		return Ref{}, namesNoTask("its revision is not a hash of 7 to 40 digits").Advise("Copy the push's own link, or select a job first.")
	case revision != "":
		return Ref{Kind: RefPush, Name: tree, Revision: revision, Search: jobNameWords(query.Get("searchStr")), RootURL: FirefoxCI}, nil
	case query.Has("landoCommitID"):
		return Ref{}, namesNoTask("it has only a landoCommitID, which Lando alone can look up").Advise(advice)
	case query.Get("author") != "":
		// Decoding a query turns a plus sign into a space. No email address has a space, so the plus sign is put back.
		author := strings.ReplaceAll(strings.TrimSpace(query.Get("author")), " ", "+")
		return Ref{Kind: RefProject, Name: tree, Author: author, RootURL: FirefoxCI}, nil
	}
	return Ref{}, namesNoTask("it has no selected task and no revision").Advise(advice)
}

// jobNameWords returns the words of Treeherder's search that a task's name must have.
func jobNameWords(search string) string {
	words := strings.FieldsFunc(search, func(r rune) bool { return r == ',' || r == ' ' })
	// Treeherder's "filter by this job" searches for the platform, the job's group, the task's name and its symbol, in that order. Taskcluster
	// knows only the name. A name with a slash already includes the platform, so it selects the same tasks as the whole search.
	const leastWordsOfAJob = 4
	if len(words) >= leastWordsOfAJob && strings.Contains(words[len(words)-2], "/") {
		return words[len(words)-2]
	}
	return strings.Join(words, " ")
}
