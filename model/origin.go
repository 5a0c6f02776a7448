package model

import (
	"cmp"
	"path"
	"strconv"
	"strings"
	"time"
)

// Signal is a kind of evidence for the project of a task whose projectId is none.
type Signal uint8

// The signals, the best first.
const (
	// SignalTag is tags.project.
	SignalTag Signal = iota
	// SignalRoute is a Treeherder route, or an index path, that names a project.
	SignalRoute
	// SignalTrust is taskgraph's trust domain.
	SignalTrust
	SignalRepository
	SignalPool
	SignalScheduler
	// SignalHook is the group of the hook that started the task.
	SignalHook
	// SignalSettings is the project that the user's settings gave a source for.
	SignalSettings
	signals
)

var signalNames = [signals]string{"tag", "route", "trust", "repository", "pool", "scheduler", "hook", "settings"}

// Signals lists every signal, the best first.
func Signals() (all []Signal) {
	for signal := range signals {
		all = append(all, signal)
	}
	return all
}

func (s Signal) String() string { return signalNames[s] }

// Origin is where a task or a group comes from, as far as that can be told.
type Origin struct {
	// Names has the project that each Signal suggests.
	Names [signals]string
	// Repository is a host and path, as in github.com/org/repo.
	Repository string
	Revision   string
	// Branch is the tree, for a Mercurial repository.
	Branch      string
	PullRequest int
	// BaseRevision is the revision that the change started from. BaseBranch is the branch that a pull request asks to join.
	BaseRevision, BaseBranch string
	// PushNumber counts the pushes to a Mercurial tree.
	PushNumber int
	// Action names the in-tree action that made the group, such as release-promotion.
	Action string

	// HasTasksNamedByRepository is true if some task of the group has no projectId, or has the repository's ORG/REPO or one below it.
	HasTasksNamedByRepository bool
}

// Named is an origin of which only one signal is known.
func Named(signal Signal, name string) (o Origin) {
	o.Names[signal] = name
	return o
}

// Or fills what o lacks from other.
func (o Origin) Or(other Origin) Origin {
	for signal := range signals {
		o.Names[signal] = cmp.Or(o.Names[signal], other.Names[signal])
	}
	o.Repository = cmp.Or(o.Repository, other.Repository)
	o.Revision = cmp.Or(o.Revision, other.Revision)
	o.Branch = cmp.Or(o.Branch, other.Branch)
	o.PullRequest = cmp.Or(o.PullRequest, other.PullRequest)
	o.BaseRevision = cmp.Or(o.BaseRevision, other.BaseRevision)
	o.BaseBranch = cmp.Or(o.BaseBranch, other.BaseBranch)
	o.PushNumber = cmp.Or(o.PushNumber, other.PushNumber)
	o.Action = cmp.Or(o.Action, other.Action)
	return o
}

// Project is the name that the best signal suggests, or "".
func (o *Origin) Project() string {
	if o == nil {
		return ""
	}
	return cmp.Or(o.Names[:]...)
}

// GitHub returns the repository, if it is on GitHub.
func (o *Origin) GitHub() (Repository, bool) {
	rest, ok := strings.CutPrefix(o.Repository, gitHubHost+"/")
	org, name, _ := strings.Cut(rest, "/")
	return Repository{org, name}, ok && name != ""
}

// matches reports whether a pattern fits the name that any signal suggests, or the repository.
// Projects share pools and schedulers, so these two count only if no tag or route names a project.
func (o *Origin) matches(pattern ProjectPattern) bool {
	if o == nil {
		return false
	}
	deliberate := o.Names[SignalTag] != "" || o.Names[SignalRoute] != ""
	for signal := range signals {
		shared := signal == SignalPool || signal == SignalScheduler
		if name := o.Names[signal]; name != "" && (!shared || !deliberate) && pattern.Matches(ProjectID(name)) {
			return true
		}
	}
	return o.isRepository(pattern)
}

// isRepository reports whether the pattern is the ORG/REPO of the origin's repository.
func (o *Origin) isRepository(pattern ProjectPattern) bool {
	name, onGitHub := strings.CutPrefix(o.Repository, gitHubHost+"/")
	return onGitHub && strings.EqualFold(name, string(pattern))
}

// withProjectID returns the origin of a group that has a task with this projectId.
func (o Origin) withProjectID(id ProjectID) Origin {
	name, onGitHub := strings.CutPrefix(strings.ToLower(o.Repository), gitHubHost+"/")
	if onGitHub && (id == NoProject || ProjectPattern(name).Matches(ProjectID(strings.ToLower(string(id))))) {
		o.HasTasksNamedByRepository = true
	}
	return o
}

// Ballot finds a group's origin from its tasks, as they become known.
type Ballot struct {
	group    GroupID
	decision *Origin
	votes    map[Origin]int
	projects map[ProjectID]bool
}

// NewBallot begins with no task.
func NewBallot(group GroupID) *Ballot {
	return &Ballot{group: group, votes: map[Origin]int{}, projects: map[ProjectID]bool{}}
}

// Add counts a task of the group. Each is to be added once.
func (b *Ballot) Add(task *Task) {
	b.projects[task.ProjectID] = true
	switch {
	case task.ID == b.group.AsTask():
		b.decision = task.Own
	case task.Own != nil:
		b.votes[*task.Own]++
	}
}

// Origin combines what the tasks say with a hint from where the group was
// found. The decision task has precedence, then the majority.
func (b *Ballot) Origin(hint Origin) (o Origin) {
	if hint.PullRequest > 0 {
		// The tasks of a pull request may name the fork.
		o = Origin{Repository: hint.Repository, Revision: hint.Revision, PullRequest: hint.PullRequest}
		o.Names[SignalRepository] = hint.Names[SignalRepository]
	}
	if b.decision != nil {
		o = o.Or(*b.decision)
	}
	// Each part has its own vote, as tasks that agree on a project differ in their pools.
	var voted Origin
	for signal := range signals {
		voted.Names[signal] = majority(b.votes, func(own Origin) string { return own.Names[signal] })
	}
	voted.Repository = majority(b.votes, func(own Origin) string { return own.Repository })
	voted.Revision = majority(b.votes, func(own Origin) string { return own.Revision })
	voted.Branch = majority(b.votes, func(own Origin) string { return own.Branch })
	voted.PullRequest = majority(b.votes, func(own Origin) int { return own.PullRequest })
	voted.BaseRevision = majority(b.votes, func(own Origin) string { return own.BaseRevision })
	voted.BaseBranch = majority(b.votes, func(own Origin) string { return own.BaseBranch })
	voted.PushNumber = majority(b.votes, func(own Origin) int { return own.PushNumber })
	o = o.Or(voted).Or(hint)
	for project := range b.projects {
		o = o.withProjectID(project)
	}
	return o
}

// majority returns the commonest value of one part of the origins, or the least of those that tie. Empty values do not count.
func majority[T cmp.Ordered](votes map[Origin]int, part func(Origin) T) (winner T) {
	var empty T
	tally := map[T]int{}
	for own, n := range votes {
		if value := part(own); value != empty {
			tally[value] += n
		}
	}
	for value, n := range tally {
		if n > tally[winner] || n == tally[winner] && value < winner {
			winner = value
		}
	}
	return winner
}

// Title names a group by where it comes from, or is empty if too little is known.
func (o *Origin) Title() string {
	where := cmp.Or(o.Names[SignalRepository], o.Project())
	revision := o.Revision[:min(len(o.Revision), 12)]
	if _, git := o.GitHub(); git {
		revision = revision[:min(len(revision), 7)]
	}
	switch {
	case where == "":
		return ""
	case o.PullRequest > 0:
		return strings.TrimSpace(where + " PR #" + strconv.Itoa(o.PullRequest) + " " + revision)
	case o.Branch != "" && o.Branch != where:
		return strings.TrimSpace(where + " " + o.Branch + " " + revision)
	case revision != "" || o.Branch != "":
		return strings.TrimSpace(where + " " + revision)
	}
	return ""
}

const gitHubHost = "github.com"

// Repository is a repository on GitHub.
type Repository struct{ Organization, Name string }

func (r Repository) String() string { return r.Organization + "/" + r.Name }

// Origin is that of a task that the repository started.
func (r Repository) Origin() Origin { return inRepository(gitHubHost + "/" + r.String()) }

func inRepository(repository string) Origin {
	o := Named(SignalRepository, path.Base(repository))
	o.Repository = repository
	return o
}

// Build is the GitHub service's record of a group that it started.
type Build struct {
	Group GroupID
	// Origin has the repository, the revision and any pull request.
	Origin  Origin
	Created time.Time
}
