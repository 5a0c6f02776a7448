package systemtest

import (
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	tcclient "github.com/taskcluster/taskcluster/v44/clients/client-go"
	"github.com/taskcluster/taskcluster/v44/clients/client-go/tcauth"

	"taskdeck/model"
	"taskdeck/model/action"
)

// stateToActOn gives, for each verb, a task state to which the verb applies.
var stateToActOn = map[model.Verb]model.State{model.Rerun: model.Failed, model.Cancel: model.Pending, model.Schedule: model.Unscheduled}

// checkAccess checks that the preview, the operation and the queue all give the same verdict.
func (w *world) checkAccess(as *tcclient.Credentials, verb model.Verb, id model.TaskID, allowed bool) {
	w.Helper()
	access, result, calls, status := model.AccessDenied, "denied missing-scopes", 0, http.StatusForbidden
	if allowed {
		access, result, calls, status = model.AccessAllowed, "done", 1, http.StatusOK
	}
	u := w.open(as)
	preview := u.preview(verb, u.tasks(id))
	equal(w, "access", preview.Steps[0].Access, access)
	equal(w, "outcome", outcome(u.confirm(preview).Steps[0]), result)
	equal(w, "calls", len(u.changedTasks()), calls)
	equal(w, "the queue's own answer", w.rawAct(as, verb, id), status)
}

func TestScopeAlternatives(t *testing.T) {
	for _, c := range []struct {
		name, scopes string
		allowed      bool
	}{
		{"task", "queue:VERB-task:SCHEDULER/GROUP/TASK", true},
		{"group star", "queue:VERB-task:SCHEDULER/GROUP/*", true},
		{"project", "queue:VERB-task-in-project:TOP/test", true},
		{"project star", "queue:VERB-task-in-project:TOP/*", true},
		{"legacy pair", "queue:VERB-task assume:scheduler-id:SCHEDULER/GROUP", true},
		{"legacy pair with a star", "queue:VERB-task assume:scheduler-id:SCHEDULER/*", true},
		{"nothing", "", false},
		{"another task", "queue:VERB-task:SCHEDULER/GROUP/GROUP", false},
		{"another scheduler", "queue:VERB-task:-/GROUP/TASK", false},
		{"group without a star", "queue:VERB-task:SCHEDULER/GROUP", false},
		{"star in the middle", "queue:VERB-task:*/GROUP/TASK", false},
		{"parent project", "queue:VERB-task-in-project:TOP", false},
		{"below the project", "queue:VERB-task-in-project:TOP/test/*", false},
		{"project in another case", "queue:VERB-task-in-project:TOP/Test", false},
		{"another verb", "queue:OTHER-task-in-project:TOP/test", false},
		{"first of the pair", "queue:VERB-task", false},
		{"second of the pair", "assume:scheduler-id:SCHEDULER/GROUP", false},
		{"pair for another group", "queue:VERB-task assume:scheduler-id:SCHEDULER/TASK", false},
	} {
		for i, verb := range model.Verbs() {
			t.Run(string(verb)+" "+c.name, func(t *testing.T) {
				contract(t, func(w *world) {
					id := w.task(spec{state: stateToActOn[verb]})
					fill := strings.NewReplacer("VERB", string(verb), "OTHER", string(model.Verbs()[(i+1)%3]),
						"SCHEDULER", schedulerID, "GROUP", string(w.group), "TASK", string(id), "TOP", w.name)
					w.checkAccess(w.client(strings.Fields(fill.Replace(c.scopes))...), verb, id, c.allowed)
				})
			})
		}
	}
}

func TestProjectNoneHasItsOwnScope(t *testing.T) {
	contract(t, func(w *world) {
		id := w.task(spec{state: model.Failed, project: model.NoProject})
		w.checkAccess(w.client(w.scopesToAct("*")...), model.Rerun, id, false)
		w.checkAccess(w.client("queue:rerun-task-in-project:none"), model.Rerun, id, true)
	})
}

func TestScopesRevokedAfterThePreview(t *testing.T) {
	contract(t, func(w *world) {
		w.task(spec{name: "test", state: model.Failed})
		deploy := w.task(spec{name: "deploy", project: "deploy", state: model.Failed})
		as := w.client(w.scopesToAct("*")...)
		u := w.open(as)
		preview := u.preview(model.Rerun, w.wholeGroup())
		equal(w, "calls planned", preview.Calls(), 2)

		w.checkCall(w.auth().UpdateClient(as.ClientID, clientRequest(lifetime, w.scopesToAct("test"))))
		w.eventually("the scopes are gone", func() bool {
			held, err := (*tcauth.Auth)(w.api("auth", as)).CurrentScopes()
			return err == nil && !slices.Contains(held.Scopes, w.scopesToAct("*")[0])
		})
		report := u.confirm(preview)
		equal(w, "outcomes", outcomes(report.Steps), byName{"test": "done", "deploy": "denied missing-scopes"})
		equal(w, "verdict", report.Verdict(), action.PartlyDone)
		equal(w, "runs", w.runs(deploy), "scheduled:failed")
	})
}

// temporary issues credentials that may read and hold the scopes. With no name they are unnamed.
func (w *world) temporary(issuer *tcclient.Credentials, name string, life time.Duration, scopes ...string) *tcclient.Credentials {
	w.Helper()
	credentials, err := issuer.CreateNamedTemporaryCredentials(name, life, slices.Concat(readScopes, scopes)...)
	w.check(err)
	return credentials
}

// issuer creates a client that may act in all the case's projects and issue named temporary credentials.
func (w *world) issuer() *tcclient.Credentials {
	return w.client(append(w.scopesToAct("*"), "auth:create-client:"+schedulerID+"/"+w.name+"/*")...)
}

func TestNarrowedCredentials(t *testing.T) {
	for name, narrow := range map[string]func(*world, *tcclient.Credentials) *tcclient.Credentials{
		"unnamed": func(w *world, c *tcclient.Credentials) *tcclient.Credentials {
			return w.temporary(c, "", lifetime, w.scopesToAct("test")...)
		},
		"named": func(w *world, c *tcclient.Credentials) *tcclient.Credentials {
			return w.temporary(c, w.clientID(), lifetime, w.scopesToAct("test")...)
		},
		"authorizedScopes": func(w *world, c *tcclient.Credentials) *tcclient.Credentials {
			c.AuthorizedScopes = slices.Concat(readScopes, w.scopesToAct("test"))
			return c
		},
	} {
		t.Run(name, func(t *testing.T) {
			contract(t, func(w *world) {
				as := narrow(w, w.issuer())
				w.checkAccess(as, model.Rerun, w.task(spec{state: model.Failed}), true)
				w.checkAccess(as, model.Rerun, w.task(spec{state: model.Failed, project: "deploy"}), false)
			})
		})
	}
}

func TestAnonymous(t *testing.T) {
	contract(t, func(w *world) {
		id := w.task(spec{state: model.Failed})
		if w.rawCall(nil, "queue", http.MethodGet, "/task/"+string(id)) != http.StatusOK {
			w.Skip("the deployment's anonymous role may not read tasks")
		}
		w.checkAccess(nil, model.Rerun, id, false)
	})
}

func TestRefusedCredentials(t *testing.T) {
	type credentials = *tcclient.Credentials
	disable := func(w *world, c credentials) { w.checkCall(w.auth().DisableClient(c.ClientID)) }
	for _, c := range []struct {
		name, cause string
		spoil       func(*world, credentials) credentials
	}{
		{"wrong token", "the access token of WHO is wrong for HOST", func(_ *world, c credentials) credentials {
			c.AccessToken += "x"
			return c
		}},
		{"unknown", "HOST has no client WHO", func(_ *world, c credentials) credentials {
			c.ClientID += "-expired"
			return c
		}},
		{"disabled", "client WHO is disabled on HOST", func(w *world, c credentials) credentials {
			disable(w, c)
			return c
		}},
		{"expired", "the credentials of WHO have expired", func(w *world, c credentials) credentials {
			w.checkCall(w.auth().UpdateClient(c.ClientID, clientRequest(-time.Minute, nil)))
			return c
		}},
		{"expired certificate", "the credentials of WHO have expired", func(w *world, c credentials) credentials {
			return w.temporary(c, w.clientID(), -10*time.Minute)
		}},
		{"disabled issuer", "client ISSUER is disabled on HOST", func(w *world, c credentials) credentials {
			disable(w, c)
			return w.temporary(c, w.clientID(), lifetime)
		}},
		{"certificate beyond its issuer", "the issuer of the credentials of WHO lacks scopes that they need", func(w *world, c credentials) credentials {
			return w.temporary(c, w.clientID(), lifetime, "unheld:expired/disabled")
		}},
		{"name beyond its issuer", "the issuer of the credentials of WHO lacks scopes that they need", func(w *world, c credentials) credentials {
			return w.temporary(c, w.name, lifetime)
		}},
		{"authorizedScopes not held", "WHO does not hold all of its authorizedScopes", func(_ *world, c credentials) credentials {
			c.AuthorizedScopes = []string{"queue:*"}
			return c
		}},
	} {
		t.Run(c.name, func(t *testing.T) {
			contract(t, func(w *world) {
				issuer := w.issuer()
				as := c.spoil(w, issuer)
				w.eventually("the credentials are refused", func() bool { return !w.accepts(as) })
				u := w.open(as)
				want := strings.NewReplacer("WHO", as.ClientID, "ISSUER", issuer.ClientID, "HOST", u.Identity().RootURL.Host()).Replace(c.cause)
				_, fromAuth := u.ReadHoldings(w.Context())
				_, fromQueue := u.Definition(w.Context(), newID())
				w.checkFault(fromAuth, model.BadCredentials, want)
				w.checkFault(fromQueue, model.BadCredentials, want)
			})
		})
	}
}

// checkFault checks an error's kind and cause, and that it tells the user what to do next.
func (w *world) checkFault(err error, kind model.FaultKind, cause string) {
	w.Helper()
	if err == nil {
		w.Fatalf("no error, want %q", cause)
	}
	fault := model.AsFault(err)
	equal(w, "kind", fault.Kind, kind)
	equal(w, "cause", fault.Cause, cause)
	equal(w, "has advice", fault.Advice != "", true)
}
