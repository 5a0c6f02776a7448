//go:build unix

package e2e

import (
	"net/http"
	"net/http/httptest"
	"os/exec"
	"reflect"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/charmbracelet/x/term"

	"taskdeck/client/sim"
)

const ctrlZ = "\x1a"

// shell starts a shell with job control, in which $T is taskdeck.
func (u *user) shell() *terminal {
	bash, err := exec.LookPath("bash")
	if err != nil {
		u.t.Skip("bash is not installed")
	}
	return u.setenv("T="+binary, "PS1=ready$ ").launch(exec.Command(bash, "--norc", "--noediting", "-i")).see("ready$")
}

// backAtTheShell checks that the terminal's modes are restored, and that the shell runs a command.
func (s *terminal) backAtTheShell() *terminal {
	s.t.Helper()
	s.until("the terminal as it was found", func() bool {
		modes, err := term.GetState(s.master.Fd())
		return err == nil && reflect.DeepEqual(modes, s.modes) && !s.onAltScreen()
	})
	word := strconv.Itoa(len(s.written()))
	return s.press("echo at-$((" + word + "))-now\r").see("at-" + word + "-now")
}

// stallingDeployment applies each rerun at once, but from the 21st on holds back the reply until release is called.
type stallingDeployment struct {
	*deployment
	want    []string
	reruns  atomic.Int64
	release func()
}

const stalledTasks = 90

func onStalling(t *testing.T) (*user, *stallingDeployment) {
	u, released := newUser(t), make(chan struct{})
	d := &stallingDeployment{deployment: &deployment{Deployment: sim.New(sim.Options{}), t: t}, release: sync.OnceFunc(func() { close(released) })}
	d.SetClient(sim.Client{ID: "tester", AccessToken: "the-token-of-the-tester", Scopes: []string{"queue:*"}})
	d.want = d.addFailed(stalledTasks)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		d.ServeHTTP(w, r)
		if strings.HasSuffix(r.URL.Path, "/rerun") && d.reruns.Add(1) > 20 {
			<-released
		}
	}))
	t.Cleanup(server.Close)
	t.Cleanup(d.release)
	return u.setenv("TASKCLUSTER_ROOT_URL="+server.URL, "TASKCLUSTER_CLIENT_ID=tester", "TASKCLUSTER_ACCESS_TOKEN=the-token-of-the-tester"), d
}

func (d *stallingDeployment) rerunAll(s *terminal) *terminal {
	s.see("90 tasks").press(ctrlA, "r").see("90 will be rerun").press("90y")
	return s.until("calls in flight", func() bool { return d.reruns.Load() > 20 })
}

// checkResumes checks that the journal has the outcome of every call that was sent, and that resuming sends the rest.
func (d *stallingDeployment) checkResumes(u *user) {
	d.t.Helper()
	id, sent := u.unfinishedOperationID(), d.reruns.Load()
	if shown := u.run("", "journal", "show", id); sent >= stalledTasks || !strings.Contains(shown.stdout, strconv.FormatInt(sent, 10)+" rerun") {
		d.t.Errorf("after %d reruns the journal has:\n%s%s", sent, shown.stdout, shown.stderr)
	}
	if resumed := u.run("", "journal", "resume", id, "--yes"); resumed.code != 0 {
		d.t.Errorf("resuming gave %+v", resumed)
	}
	d.checkSent(d.want...)
}

func TestASignalInTheMiddleOfAnActionLosesNoRecord(t *testing.T) {
	for name, signals := range map[string][]syscall.Signal{"SIGTERM": {syscall.SIGTERM}, "SIGHUP twice": {syscall.SIGHUP, syscall.SIGHUP}} {
		t.Run(name, func(t *testing.T) {
			u, d := onStalling(t)
			s := d.rerunAll(u.start(group))
			for _, signal := range signals {
				s.signal(signal)
				s.see("Waiting for the calls in flight")
			}
			d.release()
			s.exits(130).see("journal resume")
			d.checkResumes(u)
		})
	}
}

func TestNohupKeepsACommandGoing(t *testing.T) {
	u, d := onStalling(t)
	s := u.launch(exec.Command("/bin/sh", "-c", `trap "" HUP; exec "$0" "$@"`, binary, "rerun", group, "--yes"))
	s.until("calls in flight", func() bool { return d.reruns.Load() > 20 }).signal(syscall.SIGHUP)
	d.release()
	s.exits(0)
	d.checkSent(d.want...)
}

func TestSuspendingGivesTheTerminalBackAndResumingRedraws(t *testing.T) {
	u, d := onEmpty(t)
	d.addFailed(3)
	s := u.shell().press("$T -- "+group+"\r").see("3 tasks").press("j", space).see("1 marked")
	s.press(ctrlZ).see("Stopped").backAtTheShell()
	s.resize(80, 24).press("fg\r").see("1 marked").seeLine(cursor, "chunk-002")
	s.until("the footer on the new last line", func() bool { return strings.Contains(strings.Split(s.screen(), "\n")[23], "? help") })
	s.press("/", "chunk", ctrlZ).until("the shell", func() bool { return !s.onAltScreen() }).backAtTheShell()
	s.press("fg\r").see("/ chunk").press("-000", enter).see("1 of 3")
	s.press("q").backAtTheShell()
}

func TestASuspendedActionGoesOnInTheBackground(t *testing.T) {
	u, d := onStalling(t)
	s := d.rerunAll(u.shell().press("$T -- " + group + "\r")).press(ctrlZ).see("Stopped").backAtTheShell()
	d.release()
	s.press("bg\r").until("every rerun", func() bool { return d.reruns.Load() == stalledTasks }).backAtTheShell()
	s.press("fg\r").see("90 rerun", "finished").press("q").backAtTheShell()
	d.checkSent(d.want...)
}

func TestASuspendedActionCanBeKilled(t *testing.T) {
	u, d := onStalling(t)
	s := d.rerunAll(u.shell().press("$T -- " + group + "\r")).press(ctrlZ).see("Stopped").backAtTheShell()
	s.press("kill %1\r").see("Waiting for the calls in flight")
	d.release()
	s.see("journal resume").backAtTheShell()
	d.checkResumes(u)
}

func TestSuspendingWithoutAShellSaysSo(t *testing.T) {
	u, d := onEmpty(t)
	d.addFailed(1)
	u.start(group).see("1 task").press(ctrlZ).see("no shell with job control", "chunk-000").quit()
}
