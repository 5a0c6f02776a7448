//go:build unix

package e2e

import (
	"encoding/base64"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"taskdeck/client/sim"
)

const loginToken = "the-token-of-the-newcomer"

// signedOut makes a user with no credentials, browser or keyring. Signing in makes them the client "newcomer".
func signedOut(t *testing.T) (*user, *deployment) {
	u, simulated := newUser(t), sim.New(sim.Options{})
	simulated.SetClient(sim.Client{ID: "newcomer", AccessToken: loginToken, Scopes: []string{"queue:*"}})
	return u.setenv("TASKDECK_KEYRING=off", "BROWSER="+t.TempDir()+"/none"), u.serve(simulated, "", "")
}

// callbackFor returns the address to which Taskcluster's web UI would send the browser after the user follows a sign-in link.
func (s *terminal) callbackFor(link string) string {
	page, err := url.Parse(link)
	s.check(err)
	return page.Query().Get("callback_url") + "?clientId=newcomer&accessToken=" + loginToken
}

var clipboardWrite = regexp.MustCompile("\x1b]52;c;([^\a]+)\a")

// signIn signs in from the UI by pasting the callback address, after one wrong paste. It checks that the token is never shown.
func (s *terminal) signIn() *terminal {
	s.press("L").see("through the browser").press(enter).see("copy the link").press(tab).see("Copied")
	copies := clipboardWrite.FindAllStringSubmatch(s.written(), -1)
	link, err := base64.StdEncoding.DecodeString(copies[len(copies)-1][1])
	s.check(err)
	s.paste("nonsense").press(enter).see("not the address of this sign-in")
	s.paste(s.callbackFor(string(link))).see("characters").press(enter).see("Signed in as newcomer")
	if strings.Contains(s.written(), loginToken) {
		s.t.Error("the token was shown")
	}
	return s
}

func TestSigningInKeepsTheCursorAndTheMarks(t *testing.T) {
	u, d := signedOut(t)
	reruns := d.addFailed(4)
	s := u.start(group).see("chunk-003").press(space, space).see("2 marked").signIn().see("2 marked")
	s.seeLine(cursor, "chunk-002")
	s.press("r").see("Rerun 2").press("y").see("2 rerun", "finished")
	d.checkSent(reruns[:2]...)
}

func TestSigningInKeepsTheCursorAmongGroups(t *testing.T) {
	u, d := signedOut(t)
	var groups []string
	for _, name := range []string{"push-a", "push-b", "push-c"} {
		groups = append(groups, sim.ID(name))
		d.AddTask(sim.Task{Name: name, GroupID: sim.ID(name), Runs: []sim.Run{{State: sim.Failed}}})
	}
	s := u.start(groups...).see("push-a", "push-b", "push-c").press(space, down).see("1 marked", "3/3")
	name := regexp.MustCompile(`push-.`).FindString(s.seeLine(cursor, "push-"))
	s.signIn().see("1 marked").seeLine(cursor, name)
}

func TestSwitchingKeepsTheSessionUnableToAct(t *testing.T) {
	for flag, shown := range map[string]string{"--read-only": "read-only", "--as=anonymous": "as role anonymous"} {
		t.Run(flag, func(t *testing.T) {
			u, d := signedOut(t)
			d.addFailed(1)
			s := u.start(group, flag).see("chunk-000").signIn().see(shown)
			s.press("L").see("Profile 127.0.0.1").press(down, enter).see("chunk-000", shown)
		})
	}
}

func TestLoginHidesWhatIsPasted(t *testing.T) {
	u, _ := signedOut(t)
	s := u.start("login").see("set BROWSER")
	link := regexp.MustCompile(`http\S+callback_url\S+`).FindString(s.written())
	s.press("nonsense", enter).see("not the address").press(s.callbackFor(link), enter).see("Signed in").exits(0)
	if strings.Contains(s.written(), loginToken) {
		t.Error("the token was shown")
	}
}

func TestSigningInKeepsTheTaskItsCauseAndItsLog(t *testing.T) {
	u, d := signedOut(t)
	s, _ := openTaskWith(u, d, sim.Run{State: sim.Failed, Log: logOfTwoErrors()})
	s.press(tab, tab, tab).see("[Artifacts]").press("w").see("1 failed").press("l").see("error 1 of 2").press("e").see("error 2 of 2")
	s.signIn().see("error 2 of 2").seeLine(cursor, "test_2000.js")
	s.press("E").seeLine(cursor, "test_1000.js")
	s.press("r").see("as newcomer", "1 will be rerun").press(esc).see("error 1 of 2")
	s.press(esc).see("1 failed").press("f").see("1 will be rerun").press(esc).see("1 failed")
	s.press(esc).see("[Artifacts]").press("r").see("1 will be rerun")
}

func TestSigningInKeepsAccessUsageAndTheJournal(t *testing.T) {
	u, d := signedOut(t)
	d.addFailed(1)
	s := u.start(group).see("chunk-000").press("a").see("You are not signed in").press("/", "queue", enter).see("[Held scopes]")
	s.signIn().see("[Held scopes]", "queue:*").seeNo("auth:current-scopes").press(esc).see("auth:current-scopes").press(esc).see("chunk-000")
	s.press("u").see("[Projects]").press(tab, "T").see("[Pools]", "the last hour").signIn().see("[Pools]", "the last hour").press(esc)
	s.see("chunk-000").press("r").see("1 will be rerun").press("y").see("finished").press("J").seeLine(cursor, "rerun")
	s.signIn().seeLine(cursor, "rerun", "finished")
	s.press(esc).see("Progress", "1 rerun")
}

func TestADeniedPreviewSuggestsWideningTheSignIn(t *testing.T) {
	u, d := signedOut(t)
	d.SetClient(sim.Client{ID: "newcomer", AccessToken: loginToken})
	d.addFailed(1)
	u.start(group).see("chunk-000").signIn().press("r").see("1 denied", "press L to sign in again").
		press("A").see("Once it is granted", `roleId: "login-identity:newcomer"`).
		press(esc).see("1 denied").press("L").see("Which deployment?")
}

func TestADenialOffersAWiderSignInAndKeepsTheEdit(t *testing.T) {
	u, d := signedOut(t)
	d.AddTask(sim.Task{Name: "unit", GroupID: group, Runs: []sim.Run{{State: sim.Failed}}})
	s := u.withEditor(t, `echo 'retries: 1' >"$1.new"; grep -v ^retries "$1" >>"$1.new"; mv "$1.new" "$1"`).start(group).see("unit")
	s.press(ctrlE).see("Denied", "press L").press("L").see("also gets the missing scopes").press(tab).see("Copied")
	link, err := base64.StdEncoding.DecodeString(clipboardWrite.FindStringSubmatch(s.written())[1])
	s.check(err)
	if !containsAll(string(link), []string{"scope=queue:scheduler-id:taskcluster-ui", "scope=queue:create-task:", "scope=queue:rerun-task*"}) {
		t.Errorf("the link is %s", link)
	}
	s.paste(s.callbackFor(string(link))).see("characters").press(enter).see("Signed in as newcomer", "retries: 1")
	s.press(tab).see("+ retries: 1", "Allowed")
}
