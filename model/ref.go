package model

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"

	"taskdeck/model/internal/plaintext"
)

// RefKind says what a reference names.
type RefKind uint8

// The kinds of reference.
const (
	// RefEither is a bare id or index path, which a task and a group may share.
	RefEither RefKind = iota
	RefTask
	RefGroup
	// RefPullRequest stands for the groups of a pull request's newest commit, and RefCommit for the groups of one commit.
	RefPullRequest
	RefCommit
	// RefPush is a revision in one of Treeherder's trees. A tree is a repository such as autoland, and its name is in Name.
	RefPush
	// RefPool and RefHook name no tasks, only a place to look for groups.
	RefPool
	RefHook
	// RefProject is also only a place to look for groups: a GitHub Repository, or a Treeherder tree in Name.
	// PullRequest may narrow the repository, and Author the tree.
	RefProject
	// RefGit is the groups of a commit in the user's checkout. Name has HEAD, a branch or a hash.
	RefGit
)

// Ref is a reference to tasks, as a user gave it.
type Ref struct {
	Kind RefKind
	// A task or a group has either an ID or an IndexPath.
	ID        string
	IndexPath string
	// Name is a tree, a pool, a hook as GROUP/HOOK, or a name in git.
	Name        string
	Repository  Repository
	PullRequest int
	Revision    string
	// Worker is the worker of a pool that a link shows, as GROUP/ID.
	Worker string
	// Author is the email address that Treeherder's list of pushes was filtered by.
	Author string
	// Search is the text that the linked page was filtered by. In a Treeherder link it is a list of words that a name must all contain.
	Search string
	// Run is the run of a task that a link shows.
	Run LinkedRun
	// LogName is the artifact that a link to a log shows. It is empty for a link to the usual live log, which is taken to mean the task's main log.
	LogName string
	// RootURL is the deployment that a link names.
	RootURL RootURL
}

// LinkedRun is the run that a link shows. It matters only for reading, since a change always applies to the task's latest run.
type LinkedRun struct {
	// Given is false if the link shows no particular run.
	Given bool
	ID    int
	// Log is true if the link shows the run's log.
	Log bool
}

// linkedRun parses a run's number. A bad number gives the zero LinkedRun.
func linkedRun(number string) LinkedRun {
	id, err := strconv.Atoi(number)
	if err != nil || id < 0 {
		return LinkedRun{}
	}
	return LinkedRun{Given: true, ID: id}
}

// Single reports whether the reference is one id or index path, of a task or a group.
func (r Ref) Single() bool { return r.Kind <= RefGroup }

// IsPlace reports whether the reference names a pool, a hook, a repository or a tree, in which groups can be looked for.
func (r Ref) IsPlace() bool { return r.Kind == RefPool || r.Kind == RefHook || r.Kind == RefProject }

func (r Ref) String() string {
	short := shortHash(r.Revision, mercurialHashLength)
	switch r.Kind {
	case RefProject:
		if r.PullRequest > 0 {
			return Ref{Kind: RefPullRequest, Repository: r.Repository, PullRequest: r.PullRequest}.String()
		}
		return cmp.Or(r.Name, r.Repository.String())
	case RefPullRequest:
		return r.Repository.String() + "#" + strconv.Itoa(r.PullRequest)
	case RefCommit:
		return r.Repository.String() + "@" + short
	case RefPush:
		return r.Name + " " + short
	default:
		return r.ID + r.IndexPath + r.Name
	}
}

// maxRefLength is the length of the longest link that web servers usually accept.
const maxRefLength = 8 << 10

// indexLevel matches the text between two dots of an index path.
const indexLevel = `[a-zA-Z0-9_!~*'()%-]+`

var (
	indexPathPattern = regexp.MustCompile(`^` + indexLevel + `(\.` + indexLevel + `)+$`)
	idLikePattern    = regexp.MustCompile(`^[A-Za-z0-9_-]{16,28}$`)
	// markedUpLink is Markdown's [words](link), or a chat's <link|words>.
	markedUpLink = regexp.MustCompile(`\[[^\]]*\]\(\s*<?([^\s)>]+)>?(?:\s+"[^"]*")?\s*\)|<([a-z]+://[^\s|>]+)\|[^>]*>`)
	// pullRequestPattern matches ORG/REPO#NUMBER.
	pullRequestPattern = regexp.MustCompile(`^([\w.-]+)/([\w.-]+)#([1-9]\d{0,8})$`)
)

// trimMarkup removes the quotes, brackets and punctuation that chat and mail put around a reference. No id or link ends in these.
func trimMarkup(text string) string {
	const around = plaintext.BlanksAndQuotes + "*"
	text = markedUpLink.ReplaceAllString(text, "$1$2")
	return strings.TrimRight(strings.TrimLeft(text, around+"<([{"), around+">)]}.,;:!?…")
}

// ParseRef reads a task or group id, ID.RUN, an index path, ORG/REPO#NUMBER, or a link to Taskcluster, Treeherder or GitHub.
func ParseRef(text string) (Ref, error) {
	if len(text) > maxRefLength {
		return Ref{}, Faultf(BadUsage, "%q is longer than %s, so it is not an id or link", Abridge(text), binarySize(maxRefLength))
	}
	text = trimMarkup(text)
	pull := pullRequestPattern.FindStringSubmatch(text)
	switch {
	case IsID(text):
		return Ref{ID: text}, nil
	case pull != nil:
		number, err := strconv.Atoi(pull[3])
		return Ref{Kind: RefPullRequest, Repository: Repository{pull[1], pull[2]}, PullRequest: number}, err
	case strings.Contains(text, "/"):
		return parseLink(text)
	case isTaskAndRun(text):
		return Ref{Kind: RefTask, ID: text[:idLength], Run: linkedRun(text[idLength+1:])}, nil
	case indexPathPattern.MatchString(text):
		return Ref{IndexPath: strings.TrimPrefix(text, "index.")}, nil
	case idLikePattern.MatchString(text):
		return Ref{}, badID(text)
	}
	return Ref{}, Faultf(BadUsage, "%q is not a task id, group id, link or index path", Abridge(text)).
		Advise("Give a 22-character id, or a link such as https://HOST/tasks/groups/ID.")
}

var runSuffix = regexp.MustCompile(`^[.-]\d{1,2}$`)

// isTaskAndRun reports whether text is Treeherder's ID.RUN or ID-RUN. An id can contain a dash, so the text is split by length.
func isTaskAndRun(text string) bool {
	return len(text) > idLength && IsID(text[:idLength]) && runSuffix.MatchString(text[idLength:])
}

func badID(text string) error {
	fault := Faultf(BadUsage, "%q is not a valid task or group id", Abridge(text))
	if len(text) != idLength {
		return fault.Advise("An id has %d characters and this has %d; copy it again.", idLength, len(text))
	}
	return fault.Advise("Ids are case-sensitive; copy it again, or paste its link.")
}

// LinkedRoot returns the deployment that the links among refs name, or "" if none names one. It fails if they name two.
func LinkedRoot(refs []Ref) (RootURL, error) {
	var root RootURL
	for _, ref := range refs {
		if root != "" && ref.RootURL != "" && ref.RootURL != root {
			return "", Faultf(BadUsage, "the links name two deployments, %s and %s", root.Host(), ref.RootURL.Host()).
				Advise("Give those of one deployment at a time.")
		}
		root = cmp.Or(root, ref.RootURL)
	}
	return root, nil
}
