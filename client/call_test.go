package client

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"testing"
	"testing/synctest"
	"time"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/action"
)

func hangUp(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }

func TestChangeIsSentOnce(t *testing.T) {
	for name, c := range map[string]struct {
		reply    http.HandlerFunc
		kind     model.FaultKind
		words    string
		delivery model.Delivery
	}{
		"500":          {replying(500, `{"code":"InternalServerError"}`), model.Unavailable, "HTTP 500", model.MaybeDelivered},
		"502":          {replying(502, "<html>"), model.Unavailable, "HTTP 502", model.MaybeDelivered},
		"408":          {replying(408, ""), model.Unavailable, "HTTP 408", model.MaybeDelivered},
		"429":          {replying(429, "", "Retry-After", "1"), model.Unavailable, "limiting requests", model.Refused},
		"403":          {replying(403, `{"code":"InsufficientScopes"}`), model.MissingScopes, "not allowed to rerun", model.Refused},
		"307":          {replying(307, "", "Location", "/again"), model.Unreachable, "redirects", model.Refused},
		"gateway 404":  {replying(404, "<html>"), model.Unavailable, "something in front of", model.MaybeDelivered},
		"gateway 403":  {replying(403, `{"message":"Forbidden"}`), model.Unavailable, "something in front of", model.MaybeDelivered},
		"no route":     {replying(404, `{"error":"Not found"}`), model.Unsupported, "has no route", model.Refused},
		"lost reply":   {hangUp, model.Unavailable, "lost the connection", model.MaybeDelivered},
		"cut-off body": {replying(200, `{"status":`, "Content-Length", "500"), model.Unavailable, "before the reply was whole", model.MaybeDelivered},
		"damaged body": {replying(200, `{"status":`), model.Unavailable, "damaged reply", model.MaybeDelivered},
		"empty object": {replying(200, `{}`), model.OtherFault, "invalid id", model.MaybeDelivered},
	} {
		t.Run(name, func(t *testing.T) {
			changes, mux := &countingHandler{Handler: c.reply}, http.NewServeMux()
			mux.Handle("GET /", newSimulator(sim.Options{}))
			mux.Handle("POST /", changes)
			d := newTestDeployment(t, startServer(t, mux), nil)
			// net/http repeats some requests that fail on a connection it has used before.
			must(t, readSomeTask(t, d))
			_, err := sender{d.connection}.Send(t.Context(), action.Call{Verb: model.Rerun, Task: someTask})
			equal(t, "delivery", checkFault(t, err, c.kind, c.words).Delivery, c.delivery)
			equal(t, "requests", changes.count(), 1)
		})
	}
}

func TestChangeIsSentOnceWhileTheClockStandsStill(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := &countingHandler{Handler: replying(503, "")}
		_, err := sender{newTestDeployment(t, testRoot, inMemory(server)).connection}.Send(t.Context(), action.Call{Verb: model.Cancel, Task: someTask})
		checkFault(t, err, model.Unavailable, "HTTP 503")
		equal(t, "requests", server.count(), 1)
	})
}

func TestRefusedConnection(t *testing.T) {
	server := httptest.NewServer(http.NotFoundHandler())
	server.Close()
	d := newTestDeployment(t, server.URL, nil)
	checkFault(t, readSomeTask(t, d), model.Unreachable, "connection refused")
	_, err := sender{d.connection}.Send(t.Context(), action.Call{Verb: model.Rerun, Task: someTask})
	equal(t, "delivery", checkFault(t, err, model.Unreachable, "connection refused").Delivery, model.NotSent)
}

func TestReadsRetry(t *testing.T) {
	// A synctest bubble starts at midnight on 1 January 2000.
	const inHalfAMinute = "Sat, 01 Jan 2000 00:00:30 GMT"
	for name, c := range map[string]struct {
		failure            http.HandlerFunc
		failures, requests int
		least, most        time.Duration
		words              string
	}{
		"recovers":            {replying(503, ""), 3, 4, 700 * time.Millisecond, 2200 * time.Millisecond, ""},
		"gives up":            {replying(500, ""), 9, 4, 700 * time.Millisecond, 2200 * time.Millisecond, "HTTP 500"},
		"Retry-After seconds": {replying(429, "", "Retry-After", "7"), 1, 2, 7 * time.Second, 7 * time.Second, ""},
		"Retry-After date":    {replying(503, "", "Retry-After", inHalfAMinute), 1, 2, 30 * time.Second, 30 * time.Second, ""},
		"Retry-After by a clock that is behind": {
			replying(503, "", "Date", "Fri, 31 Dec 1999 23:00:00 GMT", "Retry-After", "Fri, 31 Dec 1999 23:00:30 GMT"), 1, 2, 30 * time.Second, 30 * time.Second, "",
		},
		"Retry-After garbled": {replying(429, "", "Retry-After", "-5"), 1, 2, 100 * time.Millisecond, 301 * time.Millisecond, ""},
		"Retry-After an hour": {replying(429, "", "Retry-After", "3600"), 1, 1, 0, 0, "HTTP 429"},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				tc, server, start := newSimulator(sim.Options{}), &countingHandler{}, time.Now()
				server.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
					if server.count() <= c.failures {
						c.failure(w, r)
					} else {
						tc.ServeHTTP(w, r)
					}
				})
				if err := readSomeTask(t, newTestDeployment(t, testRoot, inMemory(server))); c.words == "" {
					must(t, err)
				} else {
					checkFault(t, err, model.Unavailable, c.words)
				}
				equal(t, "requests", server.count(), c.requests)
				if took := time.Since(start); took < c.least || took > c.most {
					t.Errorf("took %v, want %v to %v", took, c.least, c.most)
				}
			})
		})
	}
}

func TestCancellingEndsTheWaitBeforeARetry(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		start := time.Now()
		_, err := newTestDeployment(t, testRoot, inMemory(replying(429, "", "Retry-After", "50"))).CurrentScopes(ctx)
		equal(t, "the context's error", errors.Is(err, context.DeadlineExceeded), true)
		equal(t, "time taken", time.Since(start), time.Second)
	})
}

func TestSilentServer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newTestDeployment(t, testRoot, transportFunc(func(r *http.Request) (*http.Response, error) {
			<-r.Context().Done()
			return nil, r.Context().Err()
		}))
		start := time.Now()
		checkFault(t, readSomeTask(t, d), model.Unreachable, "no answer in time")
		equal(t, "time to report a wrong address", time.Since(start), 8*time.Second)

		d.reached.Store(true)
		start = time.Now()
		_, err := sender{d.connection}.Send(t.Context(), action.Call{Verb: model.Rerun, Task: someTask})
		equal(t, "delivery", checkFault(t, err, model.Unavailable, "no answer in time").Delivery, model.MaybeDelivered)
		equal(t, "time to give up on a known deployment", time.Since(start), 30*time.Second)
	})
}

func TestRedirectIsNotFollowed(t *testing.T) {
	target := &countingHandler{Handler: newSimulator(sim.Options{})}
	elsewhere := startServer(t, target)
	for _, status := range []int{301, 302, 303, 307, 308} {
		root := startServer(t, replying(status, "", "Location", elsewhere+"/login?token="+testToken))
		checkFault(t, readSomeTask(t, newTestDeployment(t, root, nil)), model.Unreachable, "redirects to "+elsewhere+",")
	}
	equal(t, "requests at the target", target.count(), 0)
}

func TestSkewedClock(t *testing.T) {
	for skew, words := range map[time.Duration]string{
		20 * time.Minute: "20 minutes behind", -time.Hour: "60 minutes ahead of", 10 * time.Minute: "",
	} {
		synctest.Test(t, func(t *testing.T) {
			d := newTestDeployment(t, testRoot, inMemory(newSimulator(sim.Options{Now: func() time.Time { return time.Now().Add(skew) }})))
			if err := readSomeTask(t, d); words == "" {
				must(t, err)
			} else {
				checkFault(t, err, model.BadCredentials, "this machine's clock is "+words)
			}
			equal(t, "the deployment's time", time.Until(d.Now()), skew)
		})
	}
}

func TestAGatewaysErrorPageChangesNeitherTheClockNorBatchSupport(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tc, down := newSimulator(sim.Options{}), false
		d := newTestDeployment(t, testRoot, inMemory(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if down {
				replying(404, "<html>", "Date", "Fri, 31 Dec 1999 23:00:00 GMT")(w, r)
			} else {
				tc.ServeHTTP(w, r)
			}
		})))
		must(t, readSomeTask(t, d))
		down = true
		_, err := d.Statuses(t.Context(), []model.TaskID{someTask, model.TaskID(sim.ID("another"))})
		checkFault(t, err, model.Unavailable, "something in front of")
		equal(t, "batches, after a read", d.Batches(), true)
		equal(t, "batches, after asking", d.LearnBatches(t.Context()), true)
		equal(t, "the deployment's time", time.Until(d.Now()), 0)
	})
}
