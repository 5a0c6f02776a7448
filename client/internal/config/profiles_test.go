package config

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/sync/errgroup"

	"taskdeck/model"
	"taskdeck/model/session"
)

// memoryKeyring is a keyring in memory. A nil one is locked.
type memoryKeyring map[string]string

var errLocked = errors.New("locked")

func (r memoryKeyring) Get(key string) (string, error) {
	if r[key] == "" {
		return "", errLocked
	}
	return r[key], nil
}

func (r memoryKeyring) Set(key, token string) error {
	if r == nil {
		return errLocked
	}
	r[key] = token
	return nil
}

func (r memoryKeyring) Delete(key string) error { delete(r, key); return nil }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func contentOf(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	return string(data)
}

func writeProfiles(t *testing.T, getenv Getenv, content string) Profiles {
	p := NewProfiles(getenv, nil)
	must(t, errors.Join(os.MkdirAll(filepath.Dir(p.Path), 0o700), os.WriteFile(p.Path, []byte(content), 0o600)))
	return p
}

const profilesFixture = "testdata/profiles-v1.json"

func TestChooseAmongProfiles(t *testing.T) {
	const work, other = "a.example profile me work-secret", "b.example profile guest other-secret"
	keyring := memoryKeyring{"admin https://a.example root": "admin-secret"}
	for name, c := range map[string]struct {
		env, file string
		target    session.Target
		want      string
	}{
		"the default":                 {want: work},
		"the default before the file": {file: fileB, want: work},
		"a profile before the file":   {file: fileB, target: session.Target{RootURL: siteB}, want: other},
		"the environment first":       {env: envRoot + envCreds, want: "a.example environment env env-secret"},
		"the environment's root":      {env: "TASKCLUSTER_ROOT_URL=" + siteB, want: other},
		"credentials with no root":    {env: envCreds, want: work},
		"a link":                      {env: envRoot + envCreds, target: session.Target{RootURL: siteB, Linked: true}, want: other},
		"a link to a stranger":        {target: session.Target{RootURL: "https://c.example", Linked: true}, want: "c.example none"},
		"another scheme":              {target: session.Target{RootURL: "http://a.example"}, want: "a.example none"},
		"named":                       {env: envRoot + envCreds, target: session.Target{Profile: "admin"}, want: "a.example profile root admin-secret"},
		"named before a link":         {target: session.Target{Profile: "other", RootURL: siteA, Linked: true}, want: other},
		"named against a root URL":    {target: session.Target{Profile: "other", RootURL: siteA}, want: "error: profile other is for b.example, not a.example"},
		"unknown":                     {target: session.Target{Profile: "home"}, want: `error: there is no profile "home"`},
	} {
		getenv := envWithHome(t, c.env, c.file)
		writeProfiles(t, getenv, contentOf(t, profilesFixture))
		if d, err := Choose(getenv, keyring, c.target); describe(t, d, err) != c.want {
			t.Errorf("%s: got %q, want %q", name, describe(t, d, err), c.want)
		}
	}
}

func TestSavingWritesTheFixture(t *testing.T) {
	getenv, keyring := envWithHome(t, "", ""), memoryKeyring{}
	save := func(keyring Keyring, name string, root model.RootURL, client string) {
		_, err := NewProfiles(getenv, keyring).Save(session.Profile{
			Name: name, RootURL: root, ClientID: client, Default: name == "work", Expires: time.Date(2030, 1, 2, 3, 4, 5, 0, time.UTC),
		}, Secret{AccessToken: name + "-secret"})
		must(t, err)
	}
	save(nil, "other", siteB, "guest")
	save(memoryKeyring(nil), "work", siteA, "me")
	save(keyring, "admin", siteA, "earlier")
	save(keyring, "admin", siteA, "root")
	p := NewProfiles(getenv, keyring)
	if diff := cmp.Diff(contentOf(t, profilesFixture), contentOf(t, p.Path)) + cmp.Diff(memoryKeyring{"admin https://a.example root": "admin-secret"}, keyring); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
	if info, err := os.Stat(p.Path); err != nil || runtime.GOOS != "windows" && info.Mode() != 0o600 {
		t.Errorf("got %v, %v; want mode 0600", info, err)
	}
	for _, target := range []session.Target{{Profile: "admin"}, {RootURL: siteB}, {}} {
		_, _, err := p.Forget(target)
		must(t, err)
	}
	if left := contentOf(t, p.Path); len(keyring) > 0 || strings.Contains(left, "secret") || strings.Contains(left, "work") {
		t.Errorf("left %v and %s", keyring, left)
	}
}

func TestLockedKeyring(t *testing.T) {
	getenv := envWithHome(t, "", fileA)
	writeProfiles(t, getenv, strings.Replace(contentOf(t, profilesFixture), `"default": "work"`, `"default": "admin"`, 1))
	for _, keyring := range []Keyring{nil, memoryKeyring(nil)} {
		if _, err := Choose(getenv, keyring, session.Target{Profile: "admin"}); !model.IsFault(err, model.BadCredentials) {
			t.Errorf("named: got %v", err)
		}
		d, err := Choose(getenv, keyring, session.Target{})
		if describe(t, d, err) != "a.example none" || !strings.Contains(fmt.Sprint(d.Notices), "keyring") {
			t.Errorf("by default: got %+v, %v", d, err)
		}
	}
}

func TestBadProfilesAreLeftUntouched(t *testing.T) {
	good := contentOf(t, profilesFixture)
	for content, want := range map[string]string{
		"": "damaged", "null": "damaged", good[:len(good)-20]: "damaged",
		strings.Replace(good, "2030-01-02T03:04:05Z", "a-secret", 1): "damaged",
		strings.Replace(good, siteB, "ftp://b.example", 1):           "damaged",
		`{"version": 2, "profiles": 7}`:                              "format version 2",
	} {
		getenv := envWithHome(t, "", "")
		p := writeProfiles(t, getenv, content)
		if d, err := Choose(getenv, nil, session.Target{}); !strings.Contains(describe(t, d, err), want) {
			t.Errorf("%q: got %v, want %q", content, err, want)
		}
		if d, err := Choose(getenv, nil, session.Target{RootURL: siteA}); err != nil || !strings.Contains(fmt.Sprint(d.Notices), want) {
			t.Errorf("%q with a root URL: got %+v, %v", content, d, err)
		}
		if _, err := p.Save(session.Profile{Name: "new", RootURL: siteA, ClientID: "me"}, Secret{AccessToken: "t"}); err == nil || contentOf(t, p.Path) != content {
			t.Errorf("%q was written over", content)
		}
	}
}

func TestChooseNameAndRoot(t *testing.T) {
	p := writeProfiles(t, envWithHome(t, "", ""), contentOf(t, profilesFixture))
	for target, want := range map[session.Target]string{
		{}: "work " + siteA, {RootURL: siteB}: "other " + siteB, {Profile: "other"}: "other " + siteB, {Profile: "new"}: "new " + siteA,
		{RootURL: "http://[::1]:80/tc"}: "1-80-tc http://[::1]:80/tc", {RootURL: "https://work"}: "work-2 https://work",
		{Profile: "work", RootURL: siteB}: "belongs to " + siteA, {Profile: "../x"}: "cannot name a profile",
	} {
		profile, err := p.ChooseNameAndRoot(target)
		if got := fmt.Sprintln(profile.Name, profile.RootURL, err); !strings.Contains(got, want) {
			t.Errorf("%+v: got %q, want %q", target, got, want)
		}
	}
}

func TestConcurrentSavesLoseNothing(t *testing.T) {
	p := NewProfiles(envWithHome(t, "", ""), nil)
	var savers errgroup.Group
	for i := range 6 {
		savers.Go(func() error {
			_, err := p.Save(session.Profile{Name: fmt.Sprint(i), RootURL: siteA, ClientID: "me"}, Secret{AccessToken: "t"})
			return err
		})
	}
	must(t, savers.Wait())
	if all, err := p.List(); len(all) != 6 {
		t.Errorf("got %v, %v", all, err)
	}
}

func TestChooseReportsTheProfileThatNeedsTheKeyring(t *testing.T) {
	home := t.TempDir()
	getenv := func(name string) string { return map[string]string{"HOME": home}[name] }
	profiles := NewProfiles(getenv, memoryKeyring{})
	inKeyring, err := profiles.Save(session.Profile{Name: "locked", RootURL: "https://a.example", ClientID: "me"}, Secret{AccessToken: "a"})
	must(t, err)
	_, err = NewProfiles(getenv, nil).Save(session.Profile{Name: "plain", RootURL: "https://b.example", ClientID: "me"}, Secret{AccessToken: "b"})
	must(t, err)
	for name, c := range map[string]struct {
		target session.Target
		want   session.Profile
	}{
		"the default":         {want: inKeyring},
		"named":               {session.Target{Profile: "locked"}, inKeyring},
		"a token in the file": {target: session.Target{Profile: "plain"}},
		"another deployment":  {target: session.Target{RootURL: "https://c.example"}},
	} {
		chosen, _ := Choose(getenv, nil, c.target)
		if diff := cmp.Diff(c.want, chosen.ProfileWithoutToken); diff != "" {
			t.Errorf("%s (-want +got):\n%s", name, diff)
		}
	}
}

func TestAFailedSaveKeepsOnlyTheTokenOfAStoredProfile(t *testing.T) {
	keyring := memoryKeyring{}
	p := NewProfiles(envWithHome(t, "", ""), keyring)
	save := func(client, token string) error {
		_, err := p.Save(session.Profile{Name: "work", RootURL: siteA, ClientID: client}, Secret{AccessToken: token})
		return err
	}
	must(t, save("me", "first"))
	// A directory in place of the lock stops every write, even by root.
	must(t, os.RemoveAll(p.Path+".lock"))
	must(t, os.Mkdir(p.Path+".lock", 0o700))
	if save("me", "reset") == nil || save("another", "unused") == nil {
		t.Fatal("saved without the lock")
	}
	if diff := cmp.Diff(memoryKeyring{"work https://a.example me": "reset"}, keyring); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}
