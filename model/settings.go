package model

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"taskdeck/model/internal/lists"
)

// Settings come from the user's settings file, and from the git checkout that the user works in.
type Settings struct {
	// Me has the user's email addresses.
	Me []string
	// Organizations are the GitHub organizations in which to look for a project's repository.
	Organizations []string
	// Remotes are the GitHub repositories of the current git checkout.
	Remotes []Repository
	// Checkout is nil in the demo.
	Checkout Checkout `json:"-"`
	// DefaultProjects are the projects that the UI lists when no flag or reference chooses any.
	DefaultProjects ProjectFilter
	// Projects is keyed by a ProjectPattern.
	Projects map[string]ProjectSources
	// Rates are the costs of a worker's hour, by pool. A key that ends in a star covers every pool with that prefix.
	Rates    map[string]float64
	Currency string
	// Keys and Colours are not checked yet, since only the UI knows the valid names and values.
	Keys, Colours []Preference
	// Mouse is true if the UI should respond to the mouse.
	Mouse bool
}

// Preference is one entry of a table in the settings file.
type Preference struct {
	// Name is the entry's key, in lower case and with dashes between its words.
	Name   string
	Values []string
	// Place names the file and the line, for errors.
	Place string
}

// Refuse returns an error about the entry, which begins with the entry's place in the file.
func (p Preference) Refuse(format string, args ...any) *Fault {
	return Faultf(BadUsage, "%s: %s", p.Place, fmt.Sprintf(format, args...))
}

// CheckNames refuses an entry whose name is not in known, or that repeats an earlier name. noun is what an error calls the name.
func CheckNames(entries []Preference, noun string, known []string) error {
	for i, p := range entries {
		if !slices.Contains(known, p.Name) {
			return p.Refuse("the %s %q is unknown", noun, Abridge(p.Name)).Advise("Did you mean %s?", Closest(p.Name, known))
		}
		if slices.ContainsFunc(entries[:i], func(other Preference) bool { return other.Name == p.Name }) {
			return p.Refuse("%s is set twice", p.Name).Advise("Keep one.")
		}
	}
	return nil
}

// ProjectSources are further places to look for one project's groups, and for the errors in its logs.
type ProjectSources struct {
	Repositories []Repository
	// Index has index namespaces. TrustDomains has trust domains, such as gecko: the first part of the namespaces that taskgraph makes.
	Index, TrustDomains []string
	// Hooks are hook groups, or single hooks as GROUP/HOOK.
	Hooks []string
	Pools []string
	// Errors are patterns for the log lines that say what failed, in logs where the built-in rules do not find those lines.
	Errors []*regexp.Regexp
}

// ErrorPatterns returns the patterns of all the projects that a task is in.
func (s Settings) ErrorPatterns(task *Task) (patterns []*regexp.Regexp) {
	for name, project := range s.Projects {
		if ProjectPattern(name).Selects(task.ProjectID, task.Origin) {
			patterns = append(patterns, project.Errors...)
		}
	}
	return patterns
}

// Rate returns the cost of an hour in a pool, from the pool's own entry or else from the longest matching prefix.
func (s Settings) Rate(pool string) (rate float64, known bool) {
	if own, ok := s.Rates[pool]; ok {
		return own, true
	}
	longest := -1
	for pattern, cost := range s.Rates {
		if prefix, star := strings.CutSuffix(pattern, "*"); star && strings.HasPrefix(pool, prefix) && len(prefix) > longest {
			rate, longest = cost, len(prefix)
		}
	}
	return rate, longest >= 0
}

// Person is the email addresses that appear as the owner of one person's tasks.
type Person []string

// Who returns the addresses in Me, plus any that can be derived from the user's client id. The ids that give an address begin with
// github/NUMBER|LOGIN, PROVIDER/github|NUMBER|LOGIN or PROVIDER/ad|Mozilla-LDAP|NAME, or contain the address itself.
func (s Settings) Who(clientID string) Person {
	addresses := slices.Clone(s.Me)
	parts := strings.FieldsFunc(clientID, func(r rune) bool { return r == '/' || r == '|' })
	switch {
	case len(parts) >= 3 && parts[0] == "github", len(parts) >= 4 && parts[1] == "github":
		at := slices.Index(parts, "github")
		// A static client such as project/github/ci/bot is nobody's sign-in.
		if number, login := parts[at+1], parts[at+2]; strings.Trim(number, "0123456789") == "" {
			addresses = append(addresses, login+"@users.noreply.github.com", number+"+"+login+"@users.noreply.github.com")
		}
	case len(parts) >= 4 && parts[2] == "Mozilla-LDAP":
		addresses = append(addresses, parts[3]+"@mozilla.com")
	}
	return append(addresses, lists.Matching(parts, func(part string) bool { return strings.Contains(part, "@") })...)
}

// Is reports whether an address is the person's.
func (p Person) Is(address string) bool {
	return address != "" && slices.ContainsFunc(p, func(own string) bool { return strings.EqualFold(own, address) })
}

// Checkout is the git checkout that the user works in. Outside a checkout, or without git, its methods fail and say why.
type Checkout interface {
	// Commit looks up HEAD, a branch or a hash.
	Commit(ctx context.Context, name string) (Commit, error)
	// LastPushed returns the nearest pushed commit at or before a revision, or the zero Commit if there is none.
	// It fails with a Fault of the kind Unsupported if git cannot tell, as in a clone that does not track the current branch.
	LastPushed(ctx context.Context, revision string) (Commit, error)
	// PushedAt returns when the revision was last pushed from this checkout, or the zero time if that is not known.
	PushedAt(ctx context.Context, revision string) time.Time
	// Ancestors lists the first parent of a revision, its first parent and so on, up to a limit.
	Ancestors(ctx context.Context, revision string, limit int) ([]string, error)
	// Subjects returns the first line of the commit message of each revision that is in the checkout.
	Subjects(ctx context.Context, revisions []string) (map[string]string, error)
}

// Commit is a commit in a git checkout.
type Commit struct {
	Revision string
	// Subject is the first line of its message.
	Subject string
}
