package model

import (
	"cmp"
	"path"
	"strconv"
	"strings"
	"time"
)

// Signal is a kind of clue from which a project is inferred for a task whose projectId is "none".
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
	// SignalSettings is the project under which the user's settings list the place where the group was found, such as a repository.
	SignalSettings
	signalCount
)

var signalNames = [signalCount]string{"tag", "route", "trust", "repository", "pool", "scheduler", "hook", "settings"}

// Signals lists every signal, the best first.
func Signals() (all []Signal) {
	for signal := range signalCount {
		all = append(all, signal)
	}
	return all
}

func (s Signal) String() string { return signalNames[s] }

// Origin is where a task or a group comes from, as far as that can be told.
type Origin struct {
	// Names has the project that each Signal suggests.
	Names [signalCount]string
	// Repository is a host and path, as in github.com/org/repo.
	Repository string
	Revision   string
	// For a Mercurial repository, Branch holds the repository's name, such as autoland.
	Branch      string
	PullRequest int
	// BaseRevision is the revision that the change started from. BaseBranch is the branch that a pull request asks to join.
	BaseRevision, BaseBranch string
	// PushNumber is the push's number in the pushlog of a Mercurial tree.
	PushNumber int
	// Action names the in-tree action that made the group, such as release-promotion.
	Action string

	// HasTasksNamedByRepository is true if the group's GitHub repository, used as the project filter ORG/REPO, selects some task: one whose
	// projectId matches, or one with no projectId. If false, that filter selects the whole group, so that a user can still find it that way.
	HasTasksNamedByRepository bool
}

// Named returns an origin in which one signal suggests a project, and nothing else is known.
func Named(signal Signal, name string) (o Origin) {
	o.Names[signal] = name
	return o
}

// Or returns o with its empty fields filled in from other, except HasTasksNamedByRepository.
func (o Origin) Or(other Origin) Origin {
	for signal := range signalCount {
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
// Projects share pools and schedulers, so SignalPool and SignalScheduler are ignored if a tag or route names a project.
func (o *Origin) matches(pattern ProjectPattern) bool {
	if o == nil {
		return false
	}
	isNamedOutright := o.Names[SignalTag] != "" || o.Names[SignalRoute] != ""
	for signal := range signalCount {
		isShared := signal == SignalPool || signal == SignalScheduler
		if name := o.Names[signal]; name != "" && (!isShared || !isNamedOutright) && pattern.Matches(ProjectID(name)) {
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

// notingTaskProject updates HasTasksNamedByRepository, given the projectId of one of the group's tasks.
func (o Origin) notingTaskProject(id ProjectID) Origin {
	name, onGitHub := strings.CutPrefix(strings.ToLower(o.Repository), gitHubHost+"/")
	if onGitHub && (id == NoProject || ProjectPattern(name).Matches(ProjectID(strings.ToLower(string(id))))) {
		o.HasTasksNamedByRepository = true
	}
	return o
}

// Ballot works out a group's origin by a vote among the origins of its tasks, which may disagree. Tasks can be added at any time.
type Ballot struct {
	group          GroupID
	decisionOrigin *Origin
	votes          map[Origin]int
	projects       map[ProjectID]bool
}

// NewBallot returns a Ballot with no tasks.
func NewBallot(group GroupID) *Ballot {
	return &Ballot{group: group, votes: map[Origin]int{}, projects: map[ProjectID]bool{}}
}

// Add counts a task of the group. The caller must add each task only once.
func (b *Ballot) Add(task *Task) {
	b.projects[task.ProjectID] = true
	switch {
	case task.ID == b.group.AsTask():
		b.decisionOrigin = task.Own
	case task.Own != nil:
		b.votes[*task.Own]++
	}
}

// Origin returns the group's origin. For each field it prefers the decision task, then the vote of the other tasks, then hint. Action is not
// voted on. The hint is what was known of the group before its tasks were read, such as the GitHub service's record.
func (b *Ballot) Origin(hint Origin) (o Origin) {
	if hint.PullRequest > 0 {
		// The hint comes first here, since the tasks of a pull request may name the fork.
		o = Origin{Repository: hint.Repository, Revision: hint.Revision, PullRequest: hint.PullRequest}
		o.Names[SignalRepository] = hint.Names[SignalRepository]
	}
	if b.decisionOrigin != nil {
		o = o.Or(*b.decisionOrigin)
	}
	// Each field is counted separately, since tasks that agree on the project may differ in their pools.
	var voted Origin
	for signal := range signalCount {
		voted.Names[signal] = mostCommon(b.votes, func(own Origin) string { return own.Names[signal] })
	}
	voted.Repository = mostCommon(b.votes, func(own Origin) string { return own.Repository })
	voted.Revision = mostCommon(b.votes, func(own Origin) string { return own.Revision })
	voted.Branch = mostCommon(b.votes, func(own Origin) string { return own.Branch })
	voted.PullRequest = mostCommon(b.votes, func(own Origin) int { return own.PullRequest })
	voted.BaseRevision = mostCommon(b.votes, func(own Origin) string { return own.BaseRevision })
	voted.BaseBranch = mostCommon(b.votes, func(own Origin) string { return own.BaseBranch })
	voted.PushNumber = mostCommon(b.votes, func(own Origin) int { return own.PushNumber })
	o = o.Or(voted).Or(hint)
	for project := range b.projects {
		o = o.notingTaskProject(project)
	}
	return o
}

// mostCommon returns the commonest non-empty value of one field of the origins. In a tie, the smallest value wins.
func mostCommon[T cmp.Ordered](votes map[Origin]int, part func(Origin) T) (winner T) {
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
	name := cmp.Or(o.Names[SignalRepository], o.Project())
	revision := shortHash(o.Revision, mercurialHashLength)
	if _, onGitHub := o.GitHub(); onGitHub {
		revision = shortHash(o.Revision, gitHashLength)
	}
	switch {
	case name == "":
		return ""
	case o.PullRequest > 0:
		return strings.TrimSpace(name + " PR #" + strconv.Itoa(o.PullRequest) + " " + revision)
	case o.Branch != "" && o.Branch != name:
		return strings.TrimSpace(name + " " + o.Branch + " " + revision)
	case revision != "" || o.Branch != "":
		return strings.TrimSpace(name + " " + revision)
	}
	return ""
}

// These are the lengths to which each tool shortens a hash.
const gitHashLength, mercurialHashLength = 7, 12

func shortHash(revision string, length int) string { return revision[:min(len(revision), length)] }

const gitHubHost = "github.com"

// Repository is a repository on GitHub.
type Repository struct{ Organization, Name string }

func (r Repository) String() string { return r.Organization + "/" + r.Name }

// Origin returns the origin of a task that was started for the repository.
func (r Repository) Origin() Origin { return repositoryOrigin(gitHubHost + "/" + r.String()) }

// repositoryOrigin returns an origin of which only the repository, a host and path, is known.
func repositoryOrigin(repository string) Origin {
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
