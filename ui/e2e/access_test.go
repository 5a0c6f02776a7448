//go:build unix

package e2e

import (
	"testing"
	"time"

	tcclient "github.com/taskcluster/taskcluster/v44/clients/client-go"

	"taskdeck/client/sim"
	"taskdeck/client/sim/demo"
)

func TestAccessShowsProjectsAndSearchesScopes(t *testing.T) {
	u, _ := onDemo(t, "contributor")
	s := u.start(demo.MixedGroup).see("23 tasks", "test-unit-2").press("a")
	s.seeLine("exciting-app/repo-a/test", " yes ", " no")
	s.see("needs queue:rerun-task-in-project:exciting-app/repo-a/deploy")
	s.press("j").seeLine("rerun", "allowed by queue:rerun-task-in-project:exciting-app/repo-a/test")
	s.see("from role github-team:excitement/contributors")
	s.press("/", "RERUN test", enter).see("1 scope for RERUN test")
	s.press(esc).see("assume:anonymous")
	s.press("/", "queue:get-artifact:public/x", enter).see("1 scope", "queue:get-artifact:public/*")
	s.quit()
}

func TestAsOutlivesASwitchOfDeployment(t *testing.T) {
	const role = "github-team:excitement/core"
	u, d := onDemo(t, "contributor")
	s := u.start("--as", role, demo.MixedGroup, "--filter", "test-unit-2").see("as role "+role, "read-only", "1 of 23 tasks", "you may rerun, cancel and schedule")
	s.press("r").see("nothing can be sent").press("y").see("nothing was sent").press(esc).seeNo("nothing can be sent")
	s.press("L").see("Demo as developer").press("j").seeLine(cursor, "Demo as developer")
	s.press(enter).see("demo · as role "+role, "read-only")
	s.press(":", demo.MixedGroup, enter).see("23 tasks", "test-unit-2").press("r").see("nothing can be sent")
	s.quit()
	for _, call := range d.Calls() {
		if call.Changing {
			t.Errorf("sent %+v", call)
		}
	}
}

func TestAnUnknownRoleStaysInView(t *testing.T) {
	u, _ := onDemo(t, "core")
	s := u.start("--as", "nobody", demo.MixedGroup).see(`no role "nobody"`, "23 tasks")
	s.press("a").see("RERUN", "unknown").seeNo(" yes").seeNo("allowed by").quit()
}

func TestTheHeaderWarnsBeforeCredentialsExpire(t *testing.T) {
	u, d := onEmpty(t)
	d.add("build", sim.Failed)
	issuer := tcclient.Credentials{ClientID: "tester", AccessToken: "the-token-of-the-tester"}
	brief, err := issuer.CreateTemporaryCredentials(10*time.Minute+30*time.Second, "queue:*")
	if err != nil {
		t.Fatal(err)
	}
	s := u.setenv("TASKCLUSTER_ACCESS_TOKEN="+brief.AccessToken, "TASKCLUSTER_CERTIFICATE="+brief.Certificate).start(group).see("1 task", "you may rerun, cancel and schedule")
	s.seeLine("taskdeck", "expire in 10m (L)")
	s.press("a").see("they expire in 10m").quit()
}

func TestTheHelpMenuNamesTheMissingScopeOrReadOnly(t *testing.T) {
	u, _ := onDemo(t, "contributor")
	s := u.start(demo.MixedGroup, "--filter", "deploy-docs").see("1 of 23 tasks", "? help menu")
	s.press("?", "rerun").see("Not now: needs the scope queue:rerun-task-in-project:exciting-app/repo-a/deploy")
	s.press(enter).see("Preview", "ask for access").quit()

	s = u.start(demo.MixedGroup, "--filter", "test-unit-2", "--read-only").see("1 of 23 tasks")
	s.press("?").seeLine("Rerun ", "not now: read-only")
	s.quit()
}
