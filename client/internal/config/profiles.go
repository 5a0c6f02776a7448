package config

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"taskdeck/client/internal/disk"
	"taskdeck/client/internal/lists"
	"taskdeck/model"
	"taskdeck/model/session"
)

const profilesVersion = 1

// Keyring keeps tokens outside taskdeck's files. Deleting a key that it does not have is not an error.
type Keyring interface {
	Get(key string) (string, error)
	Set(key, token string) error
	Delete(key string) error
}

type profilesFile struct {
	Version int    `json:"version"`
	Default string `json:"default,omitempty"`
	// Profiles has the latest sign-in first.
	Profiles []storedProfile `json:"profiles"`
}

type storedProfile struct {
	Name     string        `json:"name"`
	RootURL  model.RootURL `json:"rootUrl"`
	ClientID string        `json:"clientId"`
	Expires  time.Time     `json:"expires,omitzero"`
	// AccessToken is empty when the keyring has it.
	AccessToken string `json:"accessToken,omitempty"`
}

// key names the token in the keyring. It includes the root URL, so that editing the file cannot send the token to another deployment.
func (p storedProfile) key() string { return p.Name + " " + string(p.RootURL) + " " + p.ClientID }

func (f profilesFile) find(name string) (storedProfile, bool) {
	return f.first(func(p storedProfile) bool { return p.Name == name })
}

func (f profilesFile) first(matches func(storedProfile) bool) (storedProfile, bool) {
	if i := slices.IndexFunc(f.Profiles, matches); i >= 0 {
		return f.Profiles[i], true
	}
	return storedProfile{}, false
}

// forRoot finds a deployment's profile: the default profile if it is for that deployment, or else the latest sign-in there.
// With an empty root, it finds only the default profile.
func (f profilesFile) forRoot(root model.RootURL) (storedProfile, bool) {
	if p, ok := f.find(f.Default); root == "" || p.RootURL == root {
		return p, ok
	}
	return f.first(func(p storedProfile) bool { return p.RootURL == root })
}

func (f *profilesFile) remove(name string) {
	f.Profiles = slices.DeleteFunc(f.Profiles, func(p storedProfile) bool { return p.Name == name })
}

func (f profilesFile) withoutSecret(p storedProfile) session.Profile {
	return session.Profile{
		Name: p.Name, RootURL: p.RootURL, ClientID: p.ClientID, Expires: p.Expires, Default: p.Name == f.Default, InKeyring: p.AccessToken == "",
	}
}

// Profiles are the stored sign-ins. Several processes may use them at once.
type Profiles struct {
	getenv  Getenv
	keyring Keyring
	// Path is empty if the environment names no home.
	Path string
}

// NewProfiles works out the path of the profiles from the environment, and touches no file. The keyring may be nil.
func NewProfiles(getenv Getenv, keyring Keyring) Profiles {
	p := Profiles{getenv: getenv, keyring: keyring}
	if dir := StateDir(getenv); dir != "" {
		p.Path = filepath.Join(dir, "profiles.json")
	}
	return p
}

var (
	profileName  = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,79}$`)
	unsafeInName = regexp.MustCompile(`[^A-Za-z0-9.]+`)
)

func (p Profiles) read() (profilesFile, error) {
	data, err := os.ReadFile(p.Path)
	if p.Path == "" || isAbsent(err) {
		return profilesFile{}, nil
	} else if err != nil {
		return profilesFile{}, fmt.Errorf("cannot read the profiles: %w", err)
	}
	if err := disk.CheckVersion(p.Path, data, profilesVersion); err != nil {
		return profilesFile{}, err
	}
	var file profilesFile
	// The decoder's error is not shown, because it can quote a token.
	if json.Unmarshal(data, &file) != nil || file.Version != profilesVersion || slices.ContainsFunc(file.Profiles, storedProfile.damaged) {
		return profilesFile{}, model.Faultf(model.OtherFault, "%s is damaged", p.Path).Advise("Delete it, and sign in again with taskdeck login.").
			AdviseOnScreen("Delete it, and sign in again.")
	}
	return file, nil
}

func (p storedProfile) damaged() bool {
	root, err := model.ParseRootURL(string(p.RootURL))
	return err != nil || root != p.RootURL || !profileName.MatchString(p.Name) || !IsClientID(p.ClientID)
}

// change edits the file under a lock, and rewrites it whole or not at all.
func (p Profiles) change(edit func(*profilesFile)) error {
	return disk.WithLock(p.Path, func() error {
		file, err := p.read()
		if err != nil {
			return err
		}
		file.Version = profilesVersion
		edit(&file)
		return disk.ReplaceJSON(p.Path, file, "  ")
	})
}

// List returns the profiles, the latest sign-in first.
func (p Profiles) List() (all []session.Profile, err error) {
	file, err := p.read()
	return lists.Map(file.Profiles, file.withoutSecret), err
}

func (f profilesFile) noSuchProfile(name string) error {
	fault := model.Faultf(model.BadUsage, "there is no profile %q", model.Abridge(name))
	if len(f.Profiles) == 0 {
		return fault.Advise("Make it with taskdeck login --profile NAME --root-url URL.").
			AdviseOnScreen("Open its deployment, and sign in again.")
	}
	names := lists.Map(f.Profiles, func(p storedProfile) string { return p.Name })
	return fault.Advise("The profiles are: %s.", strings.Join(names, ", "))
}

// namedDeployment returns the deployment of the profile that the target names.
func (p Profiles) namedDeployment(target session.Target) (Deployment, error) {
	file, err := p.read()
	if err != nil {
		return Deployment{}, err
	}
	stored, ok := file.find(target.Profile)
	if !ok {
		return Deployment{}, file.noSuchProfile(target.Profile)
	}
	// The profile overrides the deployment of a link, but must agree with --root-url.
	elsewhere := target.RootURL != "" && target.RootURL != stored.RootURL
	if elsewhere && !target.Linked {
		return Deployment{}, model.Faultf(model.BadUsage, "profile %s is for %s, not %s", stored.Name, stored.RootURL.Host(), target.RootURL.Host()).
			Advise("Give --profile or --root-url.").
			AdviseOnScreen("Choose one of them in the list of deployments.")
	}
	d, err := p.deployment(file, stored)
	if elsewhere {
		d.Notices = []string{"looking on " + stored.RootURL.Host() + " as --profile says, not on " + target.RootURL.Host()}
	}
	return d, err
}

// errNoKeyring is worded to follow "… from the keyring: ".
var errNoKeyring = errors.New("there is none here")

// deployment returns a profile's deployment. If the token cannot be read, it returns an anonymous deployment with the error.
func (p Profiles) deployment(file profilesFile, stored storedProfile) (Deployment, error) {
	token := stored.AccessToken
	err := errNoKeyring
	if token == "" && p.keyring != nil {
		token, err = p.keyring.Get(stored.key())
	}
	if token == "" {
		fault := model.Faultf(model.BadCredentials, "cannot read the token of profile %s from the keyring: %v", stored.Name, err).
			Advise("Unlock the keyring, or sign in again with: taskdeck login --profile %s", stored.Name).
			AdviseOnScreen("Unlock the keyring, or sign in again.")
		d := anonymous(stored.RootURL, fault)
		d.ProfileWithoutToken = file.withoutSecret(stored)
		return d, fault
	}
	return Deployment{
		Identity: model.Identity{RootURL: stored.RootURL, ClientID: stored.ClientID, Source: session.FromProfile, Expires: stored.Expires},
		Secret:   &Secret{AccessToken: token},
	}, nil
}

// chooseRoot picks the root URL to sign in to or out of. It keeps Choose's order of preference, but skips a task's proxy and reads no token.
func (p Profiles) chooseRoot(file profilesFile, target session.Target) (model.RootURL, error) {
	named, ok := file.find(target.Profile)
	if ok && target.RootURL != "" && target.RootURL != named.RootURL {
		return "", model.Faultf(model.BadUsage, "the profile %s belongs to %s", named.Name, named.RootURL).Advise("Give another name, or leave out --root-url.")
	}
	if ok || target.RootURL != "" {
		return cmp.Or(named.RootURL, target.RootURL), nil
	}
	if env := environment(p.getenv); env.root != "" || env.rootErr != nil {
		return env.root, env.rootErr
	}
	if stored, ok := file.forRoot(""); ok {
		return stored.RootURL, nil
	}
	if shell, err := shellConfig(p.getenv); shell.root != "" || err != nil {
		return shell.root, err
	}
	return "", noDeployment()
}

// ChooseNameAndRoot says under which name, and for which deployment, a sign-in would be stored.
func (p Profiles) ChooseNameAndRoot(target session.Target) (session.Profile, error) {
	if p.Path == "" {
		return session.Profile{}, model.Faultf(model.BadUsage, "there is nowhere to store a profile").Advise("Set HOME or XDG_STATE_HOME.")
	}
	if target.Profile != "" && !profileName.MatchString(target.Profile) {
		return session.Profile{}, model.Faultf(model.BadUsage, "%q cannot name a profile", model.Abridge(target.Profile)).
			Advise("Use up to 80 letters, digits and . _ -, beginning with a letter or digit.")
	}
	file, err := p.read()
	if err != nil {
		return session.Profile{}, err
	}
	root, err := p.chooseRoot(file, target)
	if err != nil {
		return session.Profile{}, err
	}
	existing, _ := file.forRoot(root)
	return session.Profile{Name: cmp.Or(target.Profile, existing.Name, file.freeName(root)), RootURL: root}, nil
}

// freeName makes an unused profile name from a deployment's host.
func (f profilesFile) freeName(root model.RootURL) string {
	host := strings.Trim(unsafeInName.ReplaceAllString(root.Host(), "-"), "-.")
	stem := fmt.Sprintf("%.70s", cmp.Or(host, "profile")) // a name may have 80 characters, so this leaves room for a number
	name := stem
	for n := 2; ; n++ {
		if _, taken := f.find(name); !taken {
			return name
		}
		name = fmt.Sprint(stem, "-", n)
	}
}

// Save stores a sign-in in place of any profile of the same name. The token goes in the file if no keyring takes it.
// The profile becomes the default if profile.Default is set, or if no profile was stored before.
func (p Profiles) Save(profile session.Profile, secret Secret) (session.Profile, error) {
	stored := storedProfile{Name: profile.Name, RootURL: profile.RootURL, ClientID: profile.ClientID, Expires: profile.Expires.UTC()}
	if p.keyring == nil || p.keyring.Set(stored.key(), secret.AccessToken) != nil {
		stored.AccessToken = secret.AccessToken
	}
	var old storedProfile
	err := p.change(func(file *profilesFile) {
		if profile.Default || len(file.Profiles) == 0 {
			file.Default = stored.Name
		}
		old, _ = file.find(stored.Name)
		file.remove(stored.Name)
		file.Profiles = slices.Insert(file.Profiles, 0, stored)
		profile = file.withoutSecret(stored)
	})
	// A failure to delete a token is ignored: the token is never read again, and expires.
	if err != nil {
		// Take the new token out of the keyring again, unless the profile that is still in the file uses the same key.
		file, _ := p.read()
		if kept, _ := file.find(stored.Name); kept.key() != stored.key() {
			_ = p.deleteFromKeyring(stored)
		}
		return session.Profile{}, fmt.Errorf("cannot store the profile: %w", err)
	}
	if old.Name != "" && old.key() != stored.key() {
		_ = p.deleteFromKeyring(old)
	}
	return profile, nil
}

func (p Profiles) deleteFromKeyring(stored storedProfile) error {
	switch {
	case stored.AccessToken != "":
		return nil
	case p.keyring == nil:
		return errNoKeyring
	}
	return p.keyring.Delete(stored.key())
}

// Forget removes the profile that the target names, or else the profile of the target's deployment.
func (p Profiles) Forget(target session.Target) (forgotten session.Profile, notices []string, err error) {
	file, err := p.read()
	if err != nil {
		return forgotten, nil, err
	}
	stored, ok := file.find(target.Profile)
	if !ok && target.Profile != "" {
		return forgotten, nil, file.noSuchProfile(target.Profile)
	}
	root, err := p.chooseRoot(file, target)
	if err != nil {
		return forgotten, nil, err
	}
	if !ok {
		stored, ok = file.forRoot(root)
	}
	if !ok {
		return forgotten, nil, model.Faultf(model.NotFound, "no sign-in to %s is stored", root.Host()).Advise("See taskdeck profiles.")
	}
	err = p.change(func(file *profilesFile) {
		file.remove(stored.Name)
		if file.Default == stored.Name {
			file.Default = ""
		}
	})
	if err != nil {
		return forgotten, nil, fmt.Errorf("cannot remove the profile: %w", err)
	}
	if err := p.deleteFromKeyring(stored); err != nil {
		notices = []string{"cannot remove its token from the keyring: " + err.Error()}
	}
	return file.withoutSecret(stored), notices, nil
}
