package git

import (
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"taskdeck/model"
)

// scratch is a working directory and a home of the test's own.
type scratch struct {
	Checkout
	t   *testing.T
	env map[string]string
}

func newScratch(t *testing.T) *scratch {
	if _, err := exec.LookPath("git"); err != nil {
		t.Skip("git is not installed")
	}
	// The process's own home must not be read.
	t.Setenv("HOME", t.TempDir())
	t.Setenv("GIT_CONFIG_NOSYSTEM", "1")
	t.Chdir(t.TempDir())
	s := &scratch{t: t, env: map[string]string{"PATH": os.Getenv("PATH"), "HOME": t.TempDir(), "GIT_CONFIG_NOSYSTEM": "1"}}
	s.Getenv = func(name string) string { return s.env[name] }
	return s
}

func (s *scratch) git(args ...string) string {
	s.t.Helper()
	command := exec.CommandContext(s.t.Context(), "git", append([]string{"-c", "user.name=Dev", "-c", "user.email=dev@example.com"}, args...)...)
	command.Env = []string{"HOME=" + s.env["HOME"]}
	output, err := command.CombinedOutput()
	if err != nil {
		s.t.Fatalf("git %s: %v: %s", args, err, output)
	}
	return strings.TrimSpace(string(output))
}

func (s *scratch) commit(subject string) model.Commit {
	s.git("commit", "--allow-empty", "--message", subject, "--message", "A body.")
	return model.Commit{Revision: s.git("rev-parse", "HEAD"), Subject: subject}
}

func (s *scratch) checkRefused(name, words string) {
	s.t.Helper()
	if _, err := s.Commit(s.t.Context(), name); !model.IsFault(err, model.BadUsage) || !strings.Contains(err.Error(), words) {
		s.t.Errorf("%q: got %v, want %q", name, err, words)
	}
}

func TestSettingsGainTheUsersEmailAndTheGitHubRemotes(t *testing.T) {
	s := newScratch(t)
	own := model.Settings{Me: []string{"me@example.com"}}
	expect := func(where string, want model.Settings) {
		got := s.AddTo(own)
		got.Checkout = nil
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("%s (-want +got):\n%s", where, diff)
		}
	}
	s.git("config", "--file", os.Getenv("HOME")+"/.gitconfig", "user.email", "other@example.com")
	s.git("config", "--global", "user.email", "")
	expect("outside a checkout", own)

	s.git("init")
	s.git("config", "user.email", "dev@example.com")
	s.git("config", "url.https://github.com/.insteadOf", "gh:")
	for _, remote := range [][2]string{
		{"origin", "git@github.com:fork/app.js.git"}, {"up.stream", "https://user:token@github.com/org/app.js"},
		{"again", "ssh://git@github.com/org/app.js.git"}, {"mirror", "https://example.com/org/app.git"}, {"short", "gh:friend/app.js"},
	} {
		s.git("remote", "add", remote[0], remote[1])
	}
	expect("in a checkout", model.Settings{
		Me:      []string{"me@example.com", "dev@example.com"},
		Remotes: []model.Repository{{Organization: "fork", Name: "app.js"}, {Organization: "org", Name: "app.js"}, {Organization: "friend", Name: "app.js"}},
	})
	delete(s.env, "PATH")
	expect("without git", own)
}

func TestCommitResolvesBranchesTagsAndRevisions(t *testing.T) {
	s := newScratch(t)
	s.checkRefused("HEAD", "not in a git checkout")
	s.git("init", "--initial-branch", "main")
	s.checkRefused("HEAD", "no commit yet")
	first := s.commit("First")
	s.git("tag", "--annotate", "--message", "A tag", "shipped")
	second := s.commit("Second")
	for ref, commit := range map[string]model.Commit{"origin/theirs": first, "upstream/theirs": first, "origin/split": first, "upstream/split": second} {
		s.git("update-ref", "refs/remotes/"+ref, commit.Revision)
	}
	for name, want := range map[string]model.Commit{
		"HEAD": second, "main": second, "HEAD~1": first, first.Revision[:7]: first, "shipped": first, "theirs": first, "upstream/split": second,
	} {
		if got, err := s.Commit(t.Context(), name); got != want || err != nil {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
	s.checkRefused("split", "the remotes differ")
	for _, name := range []string{"nope", "", "--all", "^main", "HEAD~1..HEAD", ":/First", "the*", "HEAD~9", "HEAD^{tree}", "a\x00b", strings.Repeat("1", 40)} {
		s.checkRefused(name, "not a branch or commit")
	}
	delete(s.env, "PATH")
	s.checkRefused("HEAD", "git is not installed")
}

func TestWhatWasPushed(t *testing.T) {
	s := newScratch(t)
	s.git("init")
	expect := func(of, want model.Commit) {
		t.Helper()
		if got, err := s.LastPushed(t.Context(), of.Revision); got != want || err != nil || s.HeadIsPushed(t.Context()) != (of == want) {
			t.Errorf("%s: got %v, %v; want %v", of.Subject, got, err, want)
		}
	}
	first := s.commit("First")
	expect(first, model.Commit{})
	s.git("update-ref", "refs/remotes/origin/main", "HEAD")
	expect(first, first)
	second, third := s.commit("Second"), s.commit("Third")
	expect(third, first)
	for revision, want := range map[string][]string{third.Revision: {second.Revision, first.Revision}, strings.Repeat("1", 40): nil, "--all": nil} {
		if got, err := s.Ancestors(t.Context(), revision, 5); !slices.Equal(got, want) || err != nil {
			t.Errorf("the ancestors of %s: got %v, %v", revision, got, err)
		}
	}
}

func TestSubjectsIgnoresUnknownAndMalformedRevisions(t *testing.T) {
	s := newScratch(t)
	s.git("init")
	first := s.commit("First of two")
	s.commit("Second")
	got, err := s.Subjects(t.Context(), []string{strings.Repeat("1", 40), "--all", "HEAD", first.Revision})
	if diff := cmp.Diff(map[string]string{first.Revision: "First of two"}, got); diff != "" || err != nil {
		t.Errorf("%v (-want +got):\n%s", err, diff)
	}
}

func TestAWorktreeIsACheckoutOfItsOwn(t *testing.T) {
	s := newScratch(t)
	if dir := s.Dir(t.Context()); dir != "" {
		t.Errorf("outside a checkout: %q", dir)
	}
	s.git("init")
	first := s.commit("First")
	s.commit("Second")
	main, other := s.Dir(t.Context()), t.TempDir()
	s.git("worktree", "add", "--detach", other, first.Revision)
	t.Chdir(other)
	if got, err := s.Commit(t.Context(), "HEAD"); got != first || err != nil || s.Dir(t.Context()) == main || main == "" {
		t.Errorf("in %s, beside %s: got %v, %v", s.Dir(t.Context()), main, got, err)
	}
}

func TestAPushIsKnownOnlyOnATrackedBranch(t *testing.T) {
	s := newScratch(t)
	remote := t.TempDir()
	s.git("init", "--bare", remote)
	s.git("init", "--initial-branch", "main")
	s.git("remote", "add", "-t", "main", "origin", remote)
	first := s.commit("First")
	if at := s.PushedAt(t.Context(), first.Revision); !at.IsZero() {
		t.Errorf("before the push: %v", at)
	}
	before := time.Now().Truncate(time.Second)
	s.git("push", "origin", "main")
	if at := s.PushedAt(t.Context(), first.Revision); at.Before(before) || at.After(time.Now()) {
		t.Errorf("after the push: %v", at)
	}
	if got, err := s.LastPushed(t.Context(), s.commit("Second").Revision); got != first {
		t.Errorf("on the tracked branch: got %v, %v", got, err)
	}
	s.git("switch", "--create", "untracked")
	if _, err := s.LastPushed(t.Context(), s.commit("Third").Revision); !model.IsFault(err, model.Unsupported) {
		t.Errorf("on another branch: got %v", err)
	}
	s.git("switch", "--detach")
	detached := s.commit("Fourth")
	s.git("push", "origin", "HEAD:refs/heads/elsewhere")
	if got, err := s.LastPushed(t.Context(), detached.Revision); !model.IsFault(err, model.Unsupported) {
		t.Errorf("on a detached HEAD: got %v, %v", got, err)
	}
}
