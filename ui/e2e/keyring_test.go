//go:build linux

package e2e

import (
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"taskdeck/client/sim"
)

const withoutToken = "The keyring has not given the token of profile work"

// onBus makes a signed-out user whose D-Bus session bus is a socket that belongs to the test.
func onBus(t *testing.T) (u *user, d *deployment, socket string) {
	u, d = signedOut(t)
	// The path of a socket must be short.
	dir, err := os.MkdirTemp("", "bus")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { os.RemoveAll(dir) })
	socket = filepath.Join(dir, "bus")
	return u.setenv("TASKDECK_KEYRING=", "DBUS_SESSION_BUS_ADDRESS=unix:path="+socket, "XDG_RUNTIME_DIR="+dir, "XDG_STATE_HOME="+dir), d, socket
}

func TestReadingDoesNotWaitForAKeyringThatNeverAnswers(t *testing.T) {
	u, d, socket := onBus(t)
	silent, err := net.Listen("unix", socket)
	if err != nil {
		t.Fatal(err)
	}
	defer silent.Close()
	state := filepath.Join(filepath.Dir(socket), "taskdeck")
	profiles := fmt.Appendf(nil, `{"version": 1, "profiles": [{"name": "work", "rootUrl": %q, "clientId": "newcomer"}]}`, d.url)
	if err := errors.Join(os.Mkdir(state, 0o700), os.WriteFile(filepath.Join(state, "profiles.json"), profiles, 0o600)); err != nil {
		t.Fatal(err)
	}
	d.addFailed(1)

	u.start(group).see(withoutToken, "as anonymous", "chunk-000").quit()
	u.start(group, "--profile", "work").see(withoutToken, "chunk-000").press("r").see("1 denied", "keyring").quit()
	if r := u.run("", "tasks", group); r.code != 0 || !strings.Contains(r.stdout, "chunk-000") || !strings.Contains(r.stderr, "the keyring is locked or slow") {
		t.Errorf("reading: got %+v", r)
	}
	for _, args := range [][]string{{"rerun", group, "--yes"}, {"tasks", group, "--profile", "work"}} {
		u.start(args...).see("waiting for the keyring to give the token of profile work").press(ctrlC).exits(130)
	}
	d.checkSent()
}

// daemon runs a program until the test ends, and skips the test where it is not installed.
func (u *user) daemon(stdin string, ready func() bool, name string, args ...string) *os.Process {
	if _, err := exec.LookPath(name); err != nil {
		u.t.Skip("needs " + name)
	}
	command := exec.Command(name, args...)
	command.Env, command.Stdin = u.env, strings.NewReader(stdin)
	if err := command.Start(); err != nil {
		u.t.Fatal(err)
	}
	u.t.Cleanup(func() { _ = command.Process.Kill(); _ = command.Wait() })
	for deadline := time.Now().Add(waitLimit); !ready(); time.Sleep(pollEvery) {
		if time.Now().After(deadline) {
			u.t.Fatalf("%s did not start", name)
		}
	}
	return command.Process
}

// callKeyring sends a D-Bus message to the user's keyring, and reports whether it was answered.
func (u *user) callKeyring(args ...string) bool {
	command := exec.Command("dbus-send", append([]string{"--session", "--print-reply", "--dest=org.freedesktop.secrets"}, args...)...)
	command.Env = u.env
	return command.Run() == nil
}

func TestGnomeKeyring(t *testing.T) {
	const collection = "/org/freedesktop/secrets/collection/login"
	u, d, socket := onBus(t)
	d.AddTask(sim.Task{Name: "unit-tests", GroupID: group, Runs: []sim.Run{{State: sim.Failed}}})
	// This bus starts no service by itself, so no password is ever asked for.
	if err := os.WriteFile(socket+".conf", []byte(`<busconfig><listen>unix:path=`+socket+`</listen><policy context="default">
		<allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>`), 0o600); err != nil {
		t.Fatal(err)
	}
	u.daemon("", func() bool { _, err := os.Stat(socket); return err == nil }, "dbus-daemon", "--config-file="+socket+".conf")
	keyring := u.daemon("password", func() bool {
		return u.callKeyring(collection, "org.freedesktop.DBus.Properties.Get", "string:org.freedesktop.Secret.Collection", "string:Locked")
	}, "gnome-keyring-daemon", "--foreground", "--unlock", "--components=secrets")
	expect := func(code int, phrase string, args ...string) {
		t.Helper()
		if r := u.run("", args...); r.code != code || !strings.Contains(r.stdout+r.stderr, phrase) {
			t.Fatalf("%v: got %+v, want %d and %q", args, r, code, phrase)
		}
	}
	login := func() *terminal {
		s := u.start("login", "--profile", "work").see("set BROWSER")
		return s.press(s.callbackFor(regexp.MustCompile(`http\S+callback_url\S+`).FindString(s.written())), enter)
	}
	// Stopping the keyring's process imitates a keyring that is waiting for its password.
	whileSilent := func(begin func() *terminal) *terminal {
		_ = keyring.Signal(syscall.SIGSTOP)
		defer func() { _ = keyring.Signal(syscall.SIGCONT) }()
		return begin()
	}

	whileSilent(func() *terminal { return login().see("waiting for the keyring to take") }).see("Signed in").exits(0)
	expect(0, `"keyring": true`, "profiles", "--json")
	expect(0, "newcomer", "whoami")
	u.start(group).see("as newcomer", "unit-tests").quit()

	s := whileSilent(func() *terminal { return u.start(group).see(withoutToken, "unit-tests").press(space).see("1 marked") })
	s.see("Signed in as newcomer", "1 marked").seeNo(withoutToken).press("r").see("Rerun 1").press("y").see("finished").quit()
	d.checkSent("rerunTask unit-tests")

	whileSilent(func() *terminal { return u.start("logout").see("waiting for the keyring to remove") }).see("Forgot").seeNo("cannot remove").exits(0)
	login().see("Signed in").exits(0)

	if !u.callKeyring("/org/freedesktop/secrets", "org.freedesktop.Secret.Service.Lock", "array:objpath:"+collection) {
		t.Fatal("cannot lock the keyring")
	}
	expect(0, "reading anonymously", "tasks", group)
	expect(4, "Unlock the keyring", "whoami", "--profile", "work")
	u.start(group).see(withoutToken, "unit-tests").quit()
	expect(0, "cannot remove its token", "logout")
	login().see("no keyring took the token", "Signed in").exits(0)
}
