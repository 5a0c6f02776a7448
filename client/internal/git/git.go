// Package git asks the user's own git about the checkout in the working directory. It only reads, and never uses the network.
package git

import (
	"cmp"
	"context"
	"errors"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"taskdeck/model"
)

// commandTimeout limits one git command, which a slow network disk could hold up.
const commandTimeout = 5 * time.Second

// Checkout implements model.Checkout with the git command.
type Checkout struct {
	// Getenv supplies git's environment. It is asked for each name in os.Environ, and an empty value leaves that variable out.
	Getenv func(name string) string
}

// errNothingFound is git's exit status 1, with which a quiet command says that it found nothing.
var errNothingFound = errors.New("git found nothing")

// run returns the lines that a git command prints, without the empty ones.
func (c Checkout) run(ctx context.Context, args ...string) ([]string, error) {
	return c.runWithInput(ctx, "", args...)
}

func (c Checkout) runWithInput(ctx context.Context, input string, args ...string) ([]string, error) {
	if _, err := exec.LookPath("git"); err != nil || c.Getenv("PATH") == "" {
		return nil, model.Faultf(model.BadUsage, "git is not installed")
	}
	ctx, cancel := context.WithTimeout(ctx, commandTimeout)
	defer cancel()
	command := exec.CommandContext(ctx, "git", args...)
	for _, pair := range os.Environ() {
		if name, _, _ := strings.Cut(pair, "="); c.Getenv(name) != "" {
			command.Env = append(command.Env, name+"="+c.Getenv(name))
		}
	}
	// The first two stop a partial clone from fetching the commits that it lacks. LC_ALL keeps git's messages in English, to be matched below.
	command.Env = append(command.Env, "GIT_NO_LAZY_FETCH=1", "GIT_ALLOW_PROTOCOL=", "LC_ALL=C")
	command.Stdin = strings.NewReader(input)
	output, err := command.Output()
	exit, exited := errors.AsType[*exec.ExitError](err)
	switch {
	case err == nil:
		return strings.FieldsFunc(string(output), func(r rune) bool { return r == '\n' }), nil
	case !exited || ctx.Err() != nil:
		return nil, model.Faultf(model.OtherFault, "git did not answer: %v", cmp.Or(ctx.Err(), err))
	case exit.ExitCode() == 1:
		return nil, errNothingFound
	case strings.Contains(string(exit.Stderr), "not a git repository"):
		return nil, model.Faultf(model.BadUsage, "this directory is not in a git checkout")
	}
	complaint, _, _ := strings.Cut(string(exit.Stderr), "\n")
	return nil, model.Faultf(model.BadUsage, "git says: %s", strings.TrimPrefix(complaint, "fatal: "))
}

// firstLine is empty if there are no lines.
func firstLine(lines []string) string { return cmp.Or(lines...) }

// Dir returns the top directory of the checkout, which differs for each worktree. Outside a checkout it is empty.
func (c Checkout) Dir(ctx context.Context) string {
	lines, _ := c.run(ctx, "rev-parse", "--show-toplevel")
	return firstLine(lines)
}

// AddTo returns the settings with three additions: the checkout, git's user.email, and the remotes that are on GitHub.
func (c Checkout) AddTo(s model.Settings) model.Settings {
	s.Checkout = c
	s.Me, s.Remotes = slices.Clone(s.Me), slices.Clone(s.Remotes)
	addRemote := func(url string) (onGitHub bool) {
		origin := model.LinkOrigin(url)
		repository, onGitHub := origin.GitHub()
		if onGitHub && !slices.Contains(s.Remotes, repository) {
			s.Remotes = append(s.Remotes, repository)
		}
		return onGitHub
	}
	// The error is ignored: without git, or outside a checkout, there is just less to add.
	lines, _ := c.run(context.Background(), "config", "--get-regexp", `^(user\.email|remote\..*\.url)$`)
	mayBeAlias := false
	for _, line := range lines {
		key, value, _ := strings.Cut(line, " ")
		if key != "user.email" {
			onGitHub := addRemote(value)
			mayBeAlias = mayBeAlias || !onGitHub
		} else if value != "" && !model.Person(s.Me).Is(value) {
			s.Me = append(s.Me, value)
		}
	}
	if mayBeAlias {
		// This command applies the setting insteadOf, which can turn gh:org/repo into an address on GitHub.
		lines, _ = c.run(context.Background(), "remote", "--verbose")
		for _, word := range strings.Fields(strings.Join(lines, " ")) {
			addRemote(word)
		}
	}
	return s
}

var fullHashPattern = regexp.MustCompile(`^[0-9a-f]{40,64}$`)

// Commit looks up a branch, a tag or a hash as git does. It also accepts a branch that only the remotes have, if they agree on its commit.
func (c Checkout) Commit(ctx context.Context, name string) (model.Commit, error) {
	unknown := model.Faultf(model.BadUsage, "%q is not a branch or commit of this checkout", model.Abridge(name))
	if name == "HEAD" {
		unknown.Cause = "this checkout has no commit yet"
	}
	// git would read a leading dash as an option. The other characters would make it search the history, or match several branches.
	if strings.HasPrefix(name, "-") || strings.ContainsAny(name, ":*?[ \x00") {
		return model.Commit{}, unknown
	}
	revisions, err := c.run(ctx, "rev-parse", "--verify", "--quiet", name+"^{commit}")
	if errors.Is(err, errNothingFound) {
		revisions, err = c.run(ctx, "for-each-ref", "--format=%(objectname)", "refs/remotes/*/"+name)
	}
	revisions = slices.Compact(slices.Sorted(slices.Values(revisions)))
	switch {
	case err != nil:
		return model.Commit{}, err
	case len(revisions) > 1:
		return model.Commit{}, model.Faultf(model.BadUsage, "the remotes differ on the branch %s", model.Abridge(name)).Advise("Name one, as in origin/%s.", model.Abridge(name))
	case len(revisions) == 0 || !fullHashPattern.MatchString(revisions[0]):
		return model.Commit{}, unknown
	}
	subjects, err := c.Subjects(ctx, revisions)
	return model.Commit{Revision: revisions[0], Subject: subjects[revisions[0]]}, err
}

// LastPushed returns the newest pushed commit among the revision and its first-parent ancestors, or the zero Commit.
// It judges by the remote-tracking branches, which git push moves.
func (c Checkout) LastPushed(ctx context.Context, revision string) (model.Commit, error) {
	// Each line has a commit that no remote has, and then its parents.
	unpushed, err := c.run(ctx, "rev-list", "--first-parent", "--parents", revision, "--not", "--remotes", "--")
	switch {
	case err != nil:
		return model.Commit{}, err
	case len(unpushed) == 0:
		return c.Commit(ctx, revision)
	case !c.tracksCurrentBranch(ctx):
		return model.Commit{}, model.Faultf(model.Unsupported, "this clone tracks only some branches, so git cannot tell whether it was pushed")
	}
	if oldest := strings.Fields(unpushed[len(unpushed)-1]); len(oldest) > 1 {
		return c.Commit(ctx, oldest[1])
	}
	return model.Commit{}, nil
}

// tracksCurrentBranch reports whether pushing the current branch would move a remote-tracking branch. A single-branch clone tracks
// only one branch, and never a detached HEAD. Shallow clones are single-branch by default.
func (c Checkout) tracksCurrentBranch(ctx context.Context) bool {
	refspecs, _ := c.run(ctx, "config", "--get-regexp", `^remote\..*\.fetch$`)
	branch, _ := c.run(ctx, "symbolic-ref", "--quiet", "HEAD")
	return len(refspecs) == 0 || slices.ContainsFunc(refspecs, func(refspec string) bool {
		return strings.Contains(refspec, "*") || len(branch) > 0 && strings.Contains(refspec, firstLine(branch)+":")
	})
}

// pushInReflog matches a reflog's entry for a push, in the format that PushedAt asks for. It captures the time, in Unix seconds.
var pushInReflog = regexp.MustCompile(`@\{(\d+)\} update by push$`)

// PushedAt returns when the revision was last pushed from this checkout, or the zero time.
// It reads the reflogs of the remote-tracking branches that point at the revision.
func (c Checkout) PushedAt(ctx context.Context, revision string) (latest time.Time) {
	branches, _ := c.run(ctx, "for-each-ref", "--format=%(refname)", "--points-at="+revision, "refs/remotes")
	for _, branch := range branches {
		entries, _ := c.run(ctx, "reflog", "show", "--max-count=1", "--date=unix", "--no-show-signature", "--format=%gd %gs", branch, "--")
		if match := pushInReflog.FindStringSubmatch(firstLine(entries)); match != nil {
			seconds, _ := strconv.ParseInt(match[1], 10, 64)
			latest = time.Unix(max(seconds, latest.Unix()), 0)
		}
	}
	return latest
}

// Ancestors lists a revision's first-parent ancestors, the nearest first.
// It accepts only a full hash, since revisions come from other people's tasks. A revision that the checkout lacks has no ancestors.
func (c Checkout) Ancestors(ctx context.Context, revision string, limit int) ([]string, error) {
	if !fullHashPattern.MatchString(revision) {
		return nil, nil
	}
	return c.runWithInput(ctx, revision, "rev-list", "--first-parent", "--ignore-missing", "--skip=1", "--max-count="+strconv.Itoa(limit), "--stdin")
}

// HeadIsPushed reports whether a remote-tracking branch has HEAD. Unlike LastPushed, it never walks a long history.
func (c Checkout) HeadIsPushed(ctx context.Context) bool {
	unpushed, err := c.run(ctx, "rev-list", "--max-count=1", "HEAD", "--not", "--remotes", "--")
	return err == nil && len(unpushed) == 0
}

// Subjects returns the first line of each commit's message, by hash. It ignores anything but full hashes, since revisions come from other people's tasks.
func (c Checkout) Subjects(ctx context.Context, revisions []string) (map[string]string, error) {
	hashes := slices.DeleteFunc(slices.Clone(revisions), func(revision string) bool { return !fullHashPattern.MatchString(revision) })
	lines, err := c.runWithInput(ctx, strings.Join(hashes, "\n"), "rev-list", "--no-walk", "--ignore-missing", "--pretty=oneline", "--no-abbrev-commit", "--stdin")
	subjects := map[string]string{}
	for _, line := range lines {
		revision, subject, _ := strings.Cut(line, " ")
		subjects[revision] = subject
	}
	return subjects, err
}
