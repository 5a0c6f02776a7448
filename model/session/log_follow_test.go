package session_test

import (
	"context"
	"errors"
	"io"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"taskdeck/client"
	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/internal/simtest"
	"taskdeck/model/session"
)

// worker plays the worker of one task, a step each ten seconds.
type worker struct {
	*simtest.World
	t       *testing.T
	session *session.Session
	task    *model.Task
	// cutNextStream breaks the next connection to the live log halfway through what has been written.
	cutNextStream bool
}

// newWorker plants a task that has just been claimed, and so has no log yet.
func newWorker(t *testing.T, w *simtest.World, payload string) *worker {
	t.Helper()
	task := simtest.Task("followed", sim.Running)
	task.Payload = []byte(payload)
	w.Add(task)
	// World's transport reads each reply to its end, which would block on a live log. So worker is the transport.
	env := map[string]string{"TASKCLUSTER_ROOT_URL": "http://127.0.0.1:1", "XDG_STATE_HOME": w.StateDir, "XDG_CACHE_HOME": w.CacheDir}
	played := &worker{World: w, t: t}
	s, err := client.NewConnector(client.Options{Getenv: func(name string) string { return env[name] }, Transport: played})(session.Target{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := s.Close(); err != nil {
			t.Error(err)
		}
	})
	found, err := s.Finder.Resolve(t.Context(), []model.Ref{{Kind: model.RefTask, ID: sim.ID("followed")}})
	if err != nil {
		t.Fatal(err)
	}
	played.session, played.task = s, found[0].Task
	return played
}

func (w *worker) RoundTrip(r *http.Request) (*http.Response, error) {
	if !strings.HasPrefix(r.URL.Path, "/live/") {
		return w.World.RoundTrip(r)
	}
	if w.cutNextStream {
		w.cutNextStream = false
		w.SetFaults(sim.Faults{Reads: sim.Rates{sim.CutBody: 1}, Limit: 1})
	}
	return w.Transport().RoundTrip(r)
}

// Any step other than these is text for the log.
const (
	stopLive    = "<stop the live log>"
	finish      = "<finish>"
	loseWorker  = "<lose the worker>"
	cancelRun   = "<cancel>"
	beginOutage = "<begin an outage>"
	endOutage   = "<end the outage>"
)

func (w *worker) do(step string) {
	id := string(w.task.ID)
	var err error
	switch step {
	case stopLive:
		err = w.StopLiveLog(id)
	case finish:
		err = w.Finish(id, sim.Failed)
	case loseWorker:
		err = w.ExpireClaim(id)
	case cancelRun:
		err = w.Cancel(id)
	case beginOutage:
		w.SetFaults(sim.Faults{Reads: sim.Rates{sim.ErrorBefore: 1}})
	case endOutage:
		w.SetFaults(sim.Faults{})
	default:
		err = w.AppendLog(id, []byte(step))
	}
	if err != nil {
		w.t.Error(err)
	}
}

func (w *worker) play(steps ...string) {
	for i, step := range steps {
		time.AfterFunc(time.Duration(i+1)*10*time.Second, func() { w.do(step) })
	}
}

func (w *worker) read(ctx context.Context, o session.LogOptions) (string, error) {
	log, err := w.session.OpenLogWith(ctx, w.task, 0, o)
	if err != nil {
		return "", err
	}
	defer log.Close()
	all, err := io.ReadAll(log)
	return string(all), err
}

func TestAFollowedLogEndsAsTheStoredOne(t *testing.T) {
	usual := []string{"one\n", "tw", stopLive, "o\nclosing\n", finish}
	const whole = "one\ntwo\nclosing\n"
	for name, c := range map[string]struct {
		payload string
		steps   []string
		want    string
		fault   string
	}{
		"a real worker":         {`{}`, usual, whole, ""},
		"no live log":           {`{"features":{"liveLog":false}}`, usual, whole, ""},
		"other names":           {`{"logs":{"live":"public/a","backing":"public/b"}}`, usual, whole, ""},
		"a clean end":           {`{}`, []string{"one\n", finish}, "one\n", ""},
		"an empty live log":     {`{}`, []string{"", stopLive, "closing\n", finish}, "closing\n", ""},
		"binary output later":   {`{}`, []string{"a\n", "\x00\x01\x02\x03", stopLive, finish}, "a\n\x00\x01\x02\x03", ""},
		"an outage at the end":  {`{}`, []string{"one\n", beginOutage, stopLive, "closing\n", finish, endOutage}, "one\nclosing\n", ""},
		"an outage before it":   {`{}`, []string{beginOutage, "one\n", endOutage, stopLive, finish}, "one\n", ""},
		"a cancel":              {`{}`, []string{"one\n", cancelRun, "two\n", stopLive, "closing\n"}, whole, ""},
		"a lost worker":         {`{}`, []string{"one\n", loseWorker}, "one\n", "broke off, and no stored log has the rest"},
		"no stored log":         {`{"features":{"backingLog":false}}`, usual, "one\ntw", "broke off, and no stored log has the rest"},
		"a private stored log":  {`{"logs":{"backing":"private/b"}}`, usual, "one\ntw", "queue:get-artifact:private/b"},
		"a private live log":    {`{"logs":{"live":"private/a","backing":"private/b"}}`, nil, "", "queue:get-artifact:private/a"},
		"no log by the end":     {`{}`, []string{finish}, "", "is missing"},
		"a cancel, no live log": {`{"features":{"liveLog":false}}`, []string{"one\n", cancelRun}, "", "has not stored its log yet"},
	} {
		t.Run(name, func(t *testing.T) {
			simtest.Run(t, sim.Options{CancelDelay: 35 * time.Second}, func(t *testing.T, w *simtest.World) {
				worker := newWorker(t, w, c.payload)
				worker.play(c.steps...)
				got, err := worker.read(t.Context(), session.LogOptions{Follow: true})
				if got != c.want || (err == nil) != (c.fault == "") || err != nil && !strings.Contains(err.Error(), c.fault) {
					t.Errorf("got %q, %v; want %q, %q", got, err, c.want, c.fault)
				}
			})
		})
	}
}

func TestALiveLogIsTakenUpAgainAfterALostConnection(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		worker := newWorker(t, w, `{}`)
		worker.do("one\ntwo\n")
		worker.cutNextStream = true
		log, err := worker.session.OpenLog(t.Context(), worker.task, 0, true)
		if err != nil {
			t.Fatal(err)
		}
		defer log.Close()
		got := make([]byte, len("one\ntwo\n"))
		_, err = io.ReadFull(log, got)
		if string(got) != "one\ntwo\n" || err != nil || w.Count("liveLog") != 2 {
			t.Errorf("got %q, %v from %d streams, while the task runs", got, err, w.Count("liveLog"))
		}
	})
}

func TestAFollowedLogSurvivesFaults(t *testing.T) {
	for seed := range uint64(40) {
		simulate(t, func(t *testing.T, w *simtest.World) {
			worker := newWorker(t, w, `{}`)
			w.SetFaults(sim.Faults{Seed: seed, Reads: sim.Rates{sim.LostReply: 0.1, sim.ErrorBefore: 0.1, sim.CutBody: 0.1, sim.SlowBody: 0.1}})
			line := strings.Repeat("a line of the log\n", 1000)
			worker.play("one\n", line, "three\n", stopLive, "closing\n", finish)
			got, err := worker.read(t.Context(), session.LogOptions{Follow: true})
			if got != "one\n"+line+"three\nclosing\n" || err != nil {
				t.Errorf("seed %d: got %d bytes, %v", seed, len(got), err)
			}
		})
	}
}

func TestWaitingForALogIsSaidOnceAndCanBeStopped(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		ctx, cancel := context.WithTimeout(t.Context(), 10*time.Minute)
		defer cancel()
		told := 0
		_, err := newWorker(t, w, `{}`).read(ctx, session.LogOptions{Follow: true, Waiting: func() { told++ }})
		if looks := w.Count("artifact"); !errors.Is(err, context.DeadlineExceeded) || told != 1 || looks > 300 {
			t.Errorf("got %v, told %d times, after %d looks", err, told, looks)
		}
	})
}

func TestALogThatIsNotFollowedWaitsOnlyBrieflyForTheStoredOne(t *testing.T) {
	for storedAfter, want := range map[time.Duration]string{time.Second: "one\nclosing\n", time.Hour: "one\n"} {
		simulate(t, func(t *testing.T, w *simtest.World) {
			worker := newWorker(t, w, `{}`)
			worker.do("one\n")
			time.AfterFunc(time.Millisecond, func() { worker.do(stopLive); worker.do("closing\n") })
			defer time.AfterFunc(storedAfter, func() { worker.do(finish) }).Stop()
			got, err := worker.read(t.Context(), session.LogOptions{})
			if got != want || (err == nil) != strings.Contains(want, "closing") {
				t.Errorf("stored after %v: got %q, %v", storedAfter, got, err)
			}
		})
	}
}

func TestANamedLogIsAwaitedToo(t *testing.T) {
	for name, want := range map[string]string{"public/digest.log": "digest\n", sim.BackingLog: "one\n", "public/absent.log": ""} {
		simulate(t, func(t *testing.T, w *simtest.World) {
			worker := newWorker(t, w, `{}`)
			worker.do("one\n")
			time.AfterFunc(time.Minute, func() {
				if err := w.Finish(string(worker.task.ID), sim.Failed, sim.Artifact{Name: "public/digest.log", Content: []byte("digest\n")}); err != nil {
					t.Error(err)
				}
			})
			got, err := worker.read(t.Context(), session.LogOptions{Name: name, Follow: true})
			if got != want || model.IsFault(err, model.NotFound) != (want == "") {
				t.Errorf("%s: got %q, %v", name, got, err)
			}
		})
	}
}

func TestADownloadedLiveLogHasTheClosingLines(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		worker := newWorker(t, w, `{}`)
		worker.do("one\n")
		worker.play(stopLive, "closing\n", finish)
		to := session.Destination{Folder: t.TempDir(), Name: "live.log"}
		path, err := worker.session.Download(t.Context(), worker.task.ID, 0, sim.LiveLog, to, &session.Transfer{})
		got, readErr := os.ReadFile(path)
		if string(got) != "one\nclosing\n" || err != nil {
			t.Errorf("got %q, %v, %v", got, err, readErr)
		}
	})
}

func TestTheFirstErrorOfARunWithNoMainLogIsInAnotherLog(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		worker := newWorker(t, w, `{}`)
		chain := sim.Artifact{Name: "public/logs/chain_of_trust.log", Content: []byte(failingLog)}
		if err := w.Finish(string(worker.task.ID), sim.Failed, chain); err != nil {
			t.Fatal(err)
		}
		found, err := worker.session.Finder.Resolve(t.Context(), []model.Ref{{Kind: model.RefTask, ID: string(worker.task.ID)}})
		if err != nil {
			t.Fatal(err)
		}
		w.Intercept(func(r simtest.Request) simtest.Reply {
			if r.Has("/runs/0/artifacts") {
				return simtest.Reply{Status: http.StatusServiceUnavailable}
			}
			return r.Deliver()
		})
		if _, err := worker.session.FirstError(t.Context(), found[0].Task); !model.IsOutage(err) {
			t.Errorf("while the artifacts cannot be listed: %v", err)
		}
		w.Intercept(nil)
		line, err := worker.session.FirstError(t.Context(), found[0].Task)
		if err != nil || line.Line != 2 || !strings.HasSuffix(line.Text, " (in public/logs/chain_of_trust.log)") {
			t.Errorf("got %+v, %v", line, err)
		}
	})
}

func TestFirstErrorTriesAgainForALogThatIsStoredLate(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		s := w.Open()
		task := *withLog(t, w, s, "late", failingLog)
		task.Runs = []model.Run{{State: model.Exception, ReasonResolved: model.RunCanceled, Started: time.Now(), Resolved: time.Now()}}
		w.Intercept(func(r simtest.Request) simtest.Reply {
			if r.Has("/artifact") {
				return simtest.Reply{Status: http.StatusNotFound, Body: `{"code":"ResourceNotFound","message":"Artifact not found"}`}
			}
			return r.Deliver()
		})
		_, err := s.FirstError(t.Context(), &task)
		if _, known := s.KnownError(&task); !known || err == nil || !strings.Contains(err.Error(), "has not stored its log yet") {
			t.Fatalf("before the log is stored: known %t, %v", known, err)
		}
		w.Intercept(nil)
		time.Sleep(time.Minute)
		if _, known := s.KnownError(&task); known {
			t.Error("the fault is still remembered")
		}
		if line, err := s.FirstError(t.Context(), &task); err != nil || line.Line != 2 || s.LogProblem(&task) != nil {
			t.Errorf("once it is stored: %+v, %v", line, err)
		}
	})
}
