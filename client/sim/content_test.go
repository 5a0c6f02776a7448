package sim_test

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"taskdeck/client/sim"
)

// openArtifact follows redirects to an artifact of a task's first run.
func (f *fixture) openArtifact(ctx context.Context, id, name string) (int, io.ReadCloser) {
	f.t.Helper()
	r, err := http.NewRequestWithContext(ctx, http.MethodGet, f.rootURL+"/api/queue/v1/task/"+id+"/runs/0/artifacts/"+name, nil)
	f.check(err)
	reply, err := f.transport.Do(r)
	f.check(err)
	f.t.Cleanup(func() { _ = reply.Body.Close() })
	return reply.StatusCode, reply.Body
}

func (f *fixture) download(id, name string) answer {
	f.t.Helper()
	status, body := f.openArtifact(f.t.Context(), id, name)
	text, err := io.ReadAll(body)
	f.check(err)
	return newAnswer(status, string(text))
}

func (f *fixture) expectNext(r io.Reader, want string) {
	f.t.Helper()
	got := make([]byte, len(want))
	if _, err := io.ReadFull(r, got); err != nil || string(got) != want {
		f.t.Fatalf("read %q, %v; want %q", got, err, want)
	}
}

func (f *fixture) expectEnd(r io.Reader, want error) {
	f.t.Helper()
	if rest, err := io.ReadAll(r); len(rest) > 0 || !errors.Is(err, want) {
		f.t.Fatalf("the stream ended with %q, %v; want %v", rest, err, want)
	}
}

func (f *fixture) addWithArtifacts(artifacts ...sim.Artifact) string {
	return f.AddTask(sim.Task{Runs: []sim.Run{{State: sim.Completed, Artifacts: artifacts}}})
}

func (f *fixture) addWithLiveLog(name string) string {
	return f.AddTask(sim.Task{Name: name, Runs: []sim.Run{{State: sim.Running, Log: []byte("one\n")}}})
}

func onBothTransports(t *testing.T, test func(*fixture)) {
	t.Run("memory", func(t *testing.T) { test(newFixture(t, sim.Options{})) })
	t.Run("loopback", func(t *testing.T) { test(newLoopbackFixture(t)) })
}

func TestArtifactRoutes(t *testing.T) {
	f := newFixture(t, sim.Options{})
	id := f.addWithArtifacts(
		sim.Artifact{Name: "public/file"},
		sim.Artifact{Name: "private/file"},
		sim.Artifact{Name: "public/reference", URL: "https://elsewhere.invalid/x"},
		sim.Artifact{Name: "public/link", Link: "public/file"},
		sim.Artifact{Name: "public/secret", Link: "private/file"},
		sim.Artifact{Name: "public/loop", Link: "public/loop"},
		sim.Artifact{Name: "public/error", Error: "file-missing-on-worker"},
		sim.Artifact{Name: "public/old", Expires: time.Now().Add(-time.Hour)},
	)
	stored := f.rootURL + "/storage/" + id + "/0/public%2Ffile"
	for _, run := range []string{"", "/runs/0"} {
		for _, c := range []struct {
			name          string
			describe, get int
			word          string
		}{
			{"public/file", 200, 303, stored},
			{"public%2Flink", 200, 303, stored},
			{"public/reference", 200, 303, "https://elsewhere.invalid/x"},
			{"public/error", 200, 424, "file-missing-on-worker"},
			{"private/file", 403, 403, "queue:get-artifact:private/file"},
			{"public/secret", 403, 403, "queue:get-artifact:private/file"},
			{"public/loop", 400, 400, "cycle"},
			{"public/old", 410, 410, "ResourceExpired"},
			{"public/none", 404, 404, "ResourceNotFound"},
		} {
			f.expect(f.send(nil, "GET queue/v1/task/"+id+run+"/artifact-content/"+c.name, ""), c.describe, c.word)
			f.expect(f.send(nil, "GET queue/v1/task/"+id+run+"/artifacts/"+c.name, ""), c.get, c.word)
		}
	}
	reader := f.credentials("reader", "queue:get-artifact:private/*")
	f.expect(f.send(reader, "GET queue/v1/task/"+id+"/artifact-content/public/secret", ""), 200, `"s3"`, "private%2Ffile")
}

func TestStorage(t *testing.T) {
	onBothTransports(t, func(f *fixture) {
		id := f.addWithArtifacts(sim.Artifact{Name: "public/a b?", Content: []byte("plain")}, sim.Artifact{Name: "public/z", Content: []byte("packed"), Gzip: true})
		for name, want := range map[string]string{"public/a%20b%3F": "plain", "public/z": "packed"} {
			if got := f.download(id, name).Body; got != want {
				f.t.Errorf("%s holds %q, want %q", name, got, want)
			}
		}
		for header, want := range map[string]string{"": "", "Bearer x": sim.UnknownClientID} {
			r, err := http.NewRequestWithContext(f.t.Context(), http.MethodGet, f.rootURL+"/storage/"+id+"/0/public/z", nil)
			f.check(err)
			r.Header.Set("Accept-Encoding", "gzip")
			r.Header.Set("Authorization", header)
			reply, err := f.transport.Do(r)
			f.check(err)
			f.expectNext(reply.Body, "\x1f\x8b")
			f.check(reply.Body.Close())
			calls := f.Calls()
			if last := calls[len(calls)-1]; last.Method != "storage" || last.ClientID != want || reply.Header.Get("Content-Encoding") != "gzip" {
				f.t.Errorf("call %+v, reply %v", last, reply.Header)
			}
		}
	})
}

func TestV44LeavesExpiryToStorage(t *testing.T) {
	f := newFixture(t, sim.Options{Version: sim.V44})
	id := f.addWithArtifacts(sim.Artifact{Name: "public/old", Expires: time.Now().Add(-time.Hour)})
	f.expect(f.download(id, "public/old"), http.StatusNotFound, "<html>")
}

func TestLiveLog(t *testing.T) {
	onBothTransports(t, func(f *fixture) {
		id := f.addWithLiveLog("sound")
		_, stream := f.openArtifact(f.t.Context(), id, sim.LiveLog)
		f.expectNext(stream, "one\n")
		f.check(f.AppendLog(id, []byte("two\n")))
		f.expectNext(stream, "two\n")
		f.expect(f.download(id, sim.BackingLog), http.StatusNotFound)
		f.check(f.Finish(id, sim.Failed))
		f.expectEnd(stream, nil)
		f.expect(f.download(id, sim.LiveLog), http.StatusOK, "one\ntwo\n")
		f.expect(f.send(nil, "GET queue/v1/task/"+id+"/artifact-content/"+sim.LiveLog, ""), http.StatusOK, "live_backing.log")
		if f.AppendLog(id, nil) == nil {
			f.t.Error("a resolved task took more log")
		}

		id = f.addWithLiveLog("lost")
		_, stream = f.openArtifact(f.t.Context(), id, sim.LiveLog)
		f.expectNext(stream, "one\n")
		f.check(f.ExpireClaim(id))
		f.expectEnd(stream, io.ErrUnexpectedEOF)
		f.expect(f.download(id, sim.LiveLog), http.StatusBadGateway, "<html>")
		f.expect(f.download(id, sim.BackingLog), http.StatusNotFound)
		f.expectState(id, sim.Pending)
	})
}

func TestWhatEndsAWaitForMoreLog(t *testing.T) {
	for name, c := range map[string]struct {
		act  func(f *fixture, stream io.Closer, cancel func())
		want error
	}{
		"the context": {func(_ *fixture, _ io.Closer, cancel func()) { cancel() }, context.Canceled},
		"closing":     {func(_ *fixture, stream io.Closer, _ func()) { _ = stream.Close() }, context.Canceled},
		"a worker":    {func(f *fixture, _ io.Closer, _ func()) { f.SetWorkers(&sim.Workers{MaxRun: time.Minute}) }, nil},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				f, start := newFixture(t, sim.Options{}), time.Now()
				ctx, cancel := context.WithCancel(t.Context())
				defer cancel()
				_, stream := f.openArtifact(ctx, f.addWithLiveLog(name), sim.LiveLog)
				f.expectNext(stream, "one\n")
				time.AfterFunc(time.Second, func() { c.act(f, stream, cancel) })
				f.expectEnd(stream, c.want)
				if waited := time.Since(start); waited < time.Second || waited > 62*time.Second {
					t.Errorf("waited %v", waited)
				}
			})
		})
	}
}

func TestPendingCount(t *testing.T) {
	f := newFixture(t, sim.Options{})
	var id string
	for _, name := range strings.Fields("a b c") {
		id = f.AddTask(sim.Task{Name: name, Pool: testPool, Runs: runs(sim.Pending)})
	}
	f.check(f.Start(id))
	f.expect(f.send(nil, "GET queue/v1/pending/proj-test%2Fci", ""), http.StatusOK, `"pendingTasks":2`)
	f.expect(f.send(nil, "GET queue/v1/pending/proj-test/other", ""), http.StatusOK, `"pendingTasks":0`)
	f.SetRole("anonymous")
	f.expect(f.send(nil, "GET queue/v1/pending/"+testPool, ""), http.StatusForbidden, "queue:pending-count:"+testPool)
}

func TestAWorkerStopsTheLiveLogBeforeItStoresTheLog(t *testing.T) {
	onBothTransports(t, func(f *fixture) {
		id := f.addWithLiveLog("generic")
		_, stream := f.openArtifact(f.t.Context(), id, sim.LiveLog)
		f.check(f.StopLiveLog(id))
		f.check(f.AppendLog(id, []byte("closing\n")))
		f.expectNext(stream, "one\n")
		f.expectEnd(stream, io.ErrUnexpectedEOF)
		f.expect(f.download(id, sim.LiveLog), http.StatusNotFound)
		f.expect(f.download(id, sim.BackingLog), http.StatusNotFound)
		f.check(f.Finish(id, sim.Failed))
		f.expect(f.download(id, sim.LiveLog), http.StatusOK, "one\nclosing\n")
	})
}

func TestAPayloadRenamesOrTurnsOffTheLogs(t *testing.T) {
	f := newFixture(t, sim.Options{})
	for payload, want := range map[string]string{
		`{}`:                                  sim.LiveLog + " then " + sim.LiveLog + " " + sim.BackingLog,
		`{"features":{"liveLog":false}}`:      "then " + sim.BackingLog,
		`{"features":{"backingLog":false}}`:   sim.LiveLog + " then " + sim.LiveLog,
		`{"logs":{"live":"a","backing":"b"}}`: "a then a b",
	} {
		id := f.AddTask(sim.Task{Name: payload, Payload: []byte(payload), Runs: []sim.Run{{State: sim.Running, Log: []byte("one\n")}}})
		names := func() (all []string) {
			task, _ := f.Task(id)
			for _, artifact := range task.Runs[0].Artifacts {
				all = append(all, artifact.Name)
			}
			return all
		}
		running := names()
		f.check(f.Finish(id, sim.Completed))
		if got := strings.Join(slices.Concat(running, []string{"then"}, names()), " "); got != want {
			t.Errorf("%s gives %q, want %q", payload, got, want)
		}
	}
}

func TestTheWorkerOfACancelledRunGoesOnUntilItNotices(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t, sim.Options{CancelDelay: time.Minute})
		id := f.addWithLiveLog("cancelled")
		f.check(f.Cancel(id))
		f.check(f.AppendLog(id, []byte("two\n")))
		_, stream := f.openArtifact(t.Context(), id, sim.LiveLog)
		f.expectNext(stream, "one\ntwo\n")
		f.expectEnd(stream, io.ErrUnexpectedEOF)
		f.expect(f.download(id, sim.BackingLog), http.StatusNotFound)
		time.Sleep(time.Second)
		f.expect(f.download(id, sim.BackingLog), http.StatusOK, "one\ntwo\n")
	})
}

func TestOnlyANewQueueListsTheLengthOfContent(t *testing.T) {
	for version, want := range map[sim.Version]int{sim.Current: 1, sim.V44: 0} {
		f := newFixture(t, sim.Options{Version: version})
		id := f.addWithArtifacts(sim.Artifact{Name: "public/a", Content: []byte("packed"), Gzip: true}, sim.Artifact{Name: "public/b", Link: "public/a"})
		listing := f.send(nil, "GET queue/v1/task/"+id+"/runs/0/artifacts", "").Body
		if strings.Count(listing, "contentLength") != want || strings.Count(listing, `"contentLength":6`) != want {
			t.Errorf("version %d lists %s", version, listing)
		}
	}
}

func TestATasksProxyReplacesTheCredentialsOfARequest(t *testing.T) {
	f := newFixture(t, sim.Options{})
	id := f.AddTask(sim.Task{Scopes: []string{"secrets:get:mine"}, Runs: runs(sim.Running)})
	r := httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/api/auth/v1/scopes/current", nil)
	r.Header.Set("Authorization", `Hawk id="someone-else"`)
	reply := httptest.NewRecorder()
	f.TaskProxy(id, &url.URL{Scheme: "http", Host: "127.0.0.1"}).ServeHTTP(reply, r)
	f.expect(newAnswer(reply.Code, reply.Body.String()), http.StatusOK, "secrets:get:mine")
}

func TestAnObjectTakesTheCredentialsThatTheQueueLends(t *testing.T) {
	f := newFixture(t, sim.Options{})
	id := f.addWithArtifacts(sim.Artifact{Name: "public/a", Content: []byte("an object"), Object: true})
	name := "t/" + id + "/0/public/a"
	f.expect(f.send(nil, "GET queue/v1/task/"+id+"/artifact-content/public/a", ""), http.StatusOK, `"object"`, "object:download:"+name)
	start, simple := "PUT object/v1/start-download/"+url.PathEscape(name), `{"acceptDownloadMethods":{"simple":true}}`
	f.expect(f.send(nil, start, simple), http.StatusForbidden, "object:download:"+name)
	f.expect(f.send(f.credentials("reader", "object:download:*"), start, simple), http.StatusOK, "/storage/"+id)
	f.expect(f.download(id, "public/a"), http.StatusOK, "an object")
}
