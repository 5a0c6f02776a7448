//go:build unix

package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"unicode/utf8"

	"taskdeck/client/sim"
)

// untrustedText is text that a task's author could write to make a terminal, a spreadsheet or a Markdown viewer misbehave.
type untrustedText struct {
	// text is put in every field.
	text string
	// forbidden are the parts of text that must not reach a terminal or a clipboard unescaped.
	forbidden []string
}

// brokenBytes and loneSurrogate are placeholders for text that Go's JSON encoder cannot write. The test's server replaces them in its replies.
const brokenBytes, loneSurrogate = "BROKEN", "SURROGATE"

var untrustedTexts = map[string]untrustedText{
	"escapes": {
		"\x1b[31337m\x1b]0;T\a\x1bPq\x1b\\\u009b7m\u009d0;\u009c\x7f\x00a\b\x0e",
		[]string{"\x1b[31337", "\x1b]0;T", "\x1bPq", "\u009b", "\u009d", "\u009c", "\x7f", "\x00", "a\b", "\x0e"},
	},
	"lines and directions": {
		"Q\nZ\rZ\vZ\u202e\u2067\u200f\u2028\u0085" + brokenBytes + loneSurrogate,
		[]string{"Q\nZ", "Q\r\nZ", "Z\rZ", "\v", "\u202e", "\u2067", "\u200f", "\u2028", "\u0085"},
	},
	// The queue takes 255 characters in a name.
	"wide and long": {text: "e" + strings.Repeat("\u0301", 40) + strings.Repeat("試験", 60) + strings.Repeat("W", 80)},
	"markup":        {text: "=1+1;@A1 `` ](http://x.invalid) <img src=x> $(id) '\" # |"},
}

// checkHarmless checks that the output is valid UTF-8 and has no forbidden part.
func (s untrustedText) checkHarmless(t *testing.T, what, output string) {
	t.Helper()
	if !utf8.ValidString(output) {
		t.Errorf("%s is not UTF-8", what)
	}
	for _, part := range s.forbidden {
		if at := strings.Index(output, part); at >= 0 {
			t.Errorf("%s has %.20q, in %q", what, part, output[max(0, at-60):min(len(output), at+60)])
		}
	}
}

// untrustedWorld is a user on a deployment where every field but ids, states and times holds the untrusted text.
type untrustedWorld struct {
	*user
	*sim.Deployment
	untrustedText
	// These are task ids. failed has a log and artifacts, and blocked depends on it. The user may not act on denied.
	failed, blocked, denied, running string
	// refusalStatus, unless zero, makes every call fail with that HTTP status and the untrusted text as its message.
	refusalStatus atomic.Int64
}

// field returns the untrusted text after a word by which a test can find it.
func (w *untrustedWorld) field(name string) string { return name + w.text }

func forEachUntrustedText(t *testing.T, walk func(*testing.T, *untrustedWorld)) {
	t.Parallel()
	for name, s := range untrustedTexts {
		t.Run(name, func(t *testing.T) {
			w := &untrustedWorld{user: newUser(t), Deployment: sim.New(sim.Options{}), untrustedText: s}
			w.plant()
			server := httptest.NewServer(http.HandlerFunc(w.answer))
			t.Cleanup(server.Close)
			w.setenv("TASKCLUSTER_ROOT_URL="+server.URL, "TASKCLUSTER_CLIENT_ID=tester", "TASKCLUSTER_ACCESS_TOKEN=the-token", "TASKDECK_KEYRING=off")
			walk(t, w)
		})
	}
}

func (w *untrustedWorld) plant() {
	f := w.field
	w.SetRole(f("role"), f("scope"), "auth:*", "queue:get-artifact:*", "queue:create-task:*", "queue:scheduler-id:*", "queue:route:*",
		"queue:rerun-task-in-project:app*", "queue:cancel-task-in-project:app*", "queue:schedule-task-in-project:app*", "queue:change-task-priority:*",
		"hooks:trigger-hook:*")
	w.SetRole(f("other"), "queue:rerun-task-in-project:*")
	w.SetRole("team", "assume:"+f("role"))
	w.SetClient(sim.Client{ID: "tester", AccessToken: "the-token", Scopes: []string{"assume:team"}})
	payload, _ := json.Marshal(map[string]any{f("key"): f("value"), "env": map[string]string{"X_HEAD_REF": f("branch")}})
	// Line ends are normal in a log, so they are left out of the text there.
	inLog := strings.NewReplacer(brokenBytes, "\xff\xc0", "\n", "", "\r", "")
	run := func(state sim.State) []sim.Run {
		log := inLog.Replace(f("first")) + "\nTEST-UNEXPECTED-FAIL | " + inLog.Replace(f("broke")) + "\n"
		r := sim.Run{State: state, ReasonCreated: sim.ReasonCreated(f("made")), WorkerGroup: f("region"), WorkerID: f("worker")}
		if state == sim.Exception {
			r.ReasonResolved = sim.ReasonResolved(f("reason"))
		}
		if state != sim.Running {
			r.Log, r.Artifacts = []byte(log), []sim.Artifact{
				{Name: "public/" + f("file"), ContentType: f("type"), Content: []byte("x")}, {Name: "public/" + f("lost"), Error: f("missing")},
			}
		}
		return []sim.Run{r}
	}
	add := func(id, name, project string, runs []sim.Run, dependencies ...string) string {
		return w.AddTask(sim.Task{
			ID: id, GroupID: group, Name: f(name), ProjectID: f(project), SchedulerID: f("scheduler"), Pool: "proj-app/" + f("pool"),
			Owner: f("owner"), Source: f("source"), Description: f("description"), Routes: []string{f("route")}, Scopes: []string{f("scope")},
			Tags: map[string]string{f("tag"): f("value"), "kind": f("kind"), "project": f("tagged")}, Payload: payload, Extra: payload,
			Runs: runs, Dependencies: dependencies, Created: anHourAgo,
		})
	}
	add(group, "decision", "app", run(sim.Completed))
	w.failed, w.running = add("", "failing", "app", run(sim.Failed), group), add("", "running", "app", run(sim.Running))
	w.blocked, w.denied = add("", "blocked", "app", nil, w.failed), add("", "denied", "", run(sim.Failed))
	// Three similar failures are enough for why to report a pattern.
	for i := range 3 {
		add("", fmt.Sprint("thrown", i), "app", run(sim.Exception))
	}
	// The index allows only a few punctuation marks in a name.
	w.Index("project.app.entry!~*'()%-", group)
	w.AddBuild(sim.Build{Organization: f("org"), Repository: f("repo"), SHA: f("sha"), EventType: f("event"), GroupID: group})
	w.AddFire(sim.Fire{HookGroup: f("hooks"), Hook: f("hook"), TaskID: group})
}

// plantActions returns a failed task in a second group, which offers in-tree actions.
func (w *untrustedWorld) plantActions() string {
	hook, decision := sim.ActionHook{Group: "project-app", ID: "generic", Forms: true}, sim.ID("decision")
	words, _ := json.Marshal(w.field("titled"))
	actions := hook.Actions()
	for _, key := range []string{`"title": `, `"description": `, `"cb_name": `} {
		actions.Content = regexp.MustCompile(key+`"[^"]*"`).ReplaceAllLiteral(actions.Content, append([]byte(key), words...))
	}
	w.AddActionHook(hook)
	w.AddTask(sim.Task{ID: decision, Scopes: []string{"in-tree:*"}, Runs: []sim.Run{{State: sim.Completed, Artifacts: []sim.Artifact{actions}}}})
	return w.AddTask(sim.Task{GroupID: decision, Name: w.field("hooked"), Runs: []sim.Run{{State: sim.Failed}}})
}

func (w *untrustedWorld) answer(out http.ResponseWriter, r *http.Request) {
	reply := httptest.NewRecorder()
	if status := int(w.refusalStatus.Load()); status == 0 {
		w.ServeHTTP(reply, r)
	} else {
		reply.Header().Set("Content-Type", "application/json")
		reply.WriteHeader(status)
		_ = json.NewEncoder(reply).Encode(map[string]string{"code": "InputError", "message": w.field("refused")})
	}
	body := reply.Body.Bytes()
	if strings.Contains(reply.Header().Get("Content-Type"), "json") {
		body = bytes.ReplaceAll(bytes.ReplaceAll(body, []byte(brokenBytes), []byte("\xff\xc0")), []byte(loneSurrogate), []byte(`\ud800`))
		reply.Header().Del("Content-Length")
	}
	maps.Copy(out.Header(), reply.Header())
	out.WriteHeader(reply.Code)
	_, _ = out.Write(body)
}
