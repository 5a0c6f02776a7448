package client

import (
	"encoding/json"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"strings"
	"testing"

	"taskdeck/model"
	"taskdeck/model/action"
)

func TestNotATaskclusterDeployment(t *testing.T) {
	const foreign = "does not answer as a Taskcluster deployment"
	for name, c := range map[string]struct {
		reply http.HandlerFunc
		kind  model.FaultKind
		words string
	}{
		"a web page":           {replying(200, "<html>", "Content-Type", "text/html; charset=utf-8"), model.Unreachable, foreign + " (HTTP 200, text/html)"},
		"a missing page":       {replying(404, "<html>"), model.Unreachable, foreign},
		"a login page":         {replying(401, "<html>"), model.Unreachable, foreign},
		"nothing":              {replying(204, ""), model.Unreachable, foreign},
		"an object":            {replying(200, `{"ok":true}`), model.Unreachable, foreign},
		"an array":             {replying(200, `[1]`), model.Unreachable, foreign},
		"null":                 {replying(200, `null`), model.Unreachable, foreign},
		"another API's 404":    {replying(404, `{"code":"rest_no_route","message":"No route"}`), model.Unsupported, "has no route"},
		"another API's denial": {replying(403, `{"code":"forbidden","message":"No"}`), model.Unreachable, foreign},
	} {
		t.Run(name, func(t *testing.T) {
			server := &countingHandler{Handler: c.reply}
			fault := checkFault(t, readSomeTask(t, newTestDeployment(t, testRoot, inMemory(server))), c.kind, c.words)
			equal(t, "advice names the root URL", strings.Contains(fault.Advice, "root URL"), true)
			equal(t, "requests", server.count(), 1)
		})
	}
}

func TestTLSFaults(t *testing.T) {
	plain := strings.Replace(startServer(t, http.NotFoundHandler()), "http:", "https:", 1)
	checkFault(t, readSomeTask(t, newTestDeployment(t, plain, nil)), model.Unreachable, "does not speak TLS")

	server := httptest.NewUnstartedServer(http.NotFoundHandler())
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.StartTLS()
	defer server.Close()
	checkFault(t, readSomeTask(t, newTestDeployment(t, server.URL, nil)), model.Unreachable, "certificate is not trusted")
}

func TestErrorsAreFitToShow(t *testing.T) {
	for _, message := range []string{
		"the token " + testToken + " is no good",
		`bad input: {"a":[1]}`,
		"clear \x1b[2J\u009b2J\rthe screen",
		"```\n" + testToken + "\x1b[2J\n```",
		"Client with clientId '" + testToken + "' not found",
		strings.Repeat("long ", 1000),
	} {
		for status, c := range map[int]struct {
			code string
			kind model.FaultKind
		}{
			400: {"InputError", model.OtherFault}, 401: {"AuthenticationFailed", model.BadCredentials},
			403: {"InsufficientScopes", model.MissingScopes}, 409: {"RequestConflict", model.OtherFault},
			500: {"InternalServerError", model.Unavailable},
		} {
			body, err := json.Marshal(map[string]string{"code": c.code, "message": message})
			must(t, err)
			_, err = sender{newTestDeployment(t, testRoot, inMemory(replying(status, string(body)))).connection}.Send(t.Context(), action.Call{Verb: model.Rerun, Task: someTask})
			checkFault(t, err, c.kind, "")
		}
	}
}

func TestUnusableCertificateIsNotQuoted(t *testing.T) {
	server := &countingHandler{Handler: http.NotFoundHandler()}
	d := newTestDeployment(t, testRoot, inMemory(server))
	d.credentials.Certificate = `{"expiry":1,"scopes":"` + testToken + `"}`
	_, err := sender{d.connection}.Send(t.Context(), action.Call{Verb: model.Rerun, Task: someTask})
	equal(t, "delivery", checkFault(t, err, model.BadCredentials, "could not be signed").Delivery, model.NotSent)
	equal(t, "requests", server.count(), 0)
}

// Taskcluster's client reads TASKCLUSTER_DEBUG as the process starts, so this repeats some tests in a child process.
func TestErrorsWithTaskclusterDebug(t *testing.T) {
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^Test(ErrorsAreFitToShow|UnusableCertificate|ChangeIsSentOnce)")
	child.Env = append(os.Environ(), "TASKCLUSTER_DEBUG=1")
	output, err := child.CombinedOutput()
	if err != nil || !strings.HasPrefix(string(output), "PASS\n") {
		t.Errorf("%v:\n%s", err, output)
	}
}
