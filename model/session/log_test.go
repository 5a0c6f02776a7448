package session_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/internal/simtest"
	"taskdeck/model/session"
)

const failingLog = "start\nTEST-UNEXPECTED-FAIL | a.js | broke\nend\n"

func withLog(t *testing.T, w *simtest.World, s *session.Session, name, log string) *model.Task {
	t.Helper()
	task := simtest.Task(name, sim.Failed)
	if log != "" {
		task.Runs[0].Log = []byte(log)
	}
	w.Add(task)
	found, err := s.Finder.Resolve(t.Context(), []model.Ref{{Kind: model.RefTask, ID: sim.ID(name)}})
	if err != nil {
		t.Fatal(err)
	}
	return found[0].Task
}

func TestFirstErrorReadsEachLogOnceAndFewAtATime(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		s := w.Open()
		var tasks []*model.Task
		for i := range 12 {
			tasks = append(tasks, withLog(t, w, s, "t"+strconv.Itoa(i), failingLog))
		}
		w.Intercept(func(r simtest.Request) simtest.Reply {
			if r.Has("artifact-content") {
				time.Sleep(time.Second)
			}
			return r.Deliver()
		})
		began := time.Now()
		var asking sync.WaitGroup
		for _, task := range append(tasks, tasks...) {
			asking.Go(func() {
				if line, err := s.FirstError(t.Context(), task); err != nil || line.Line != 2 {
					t.Errorf("got %+v, %v", line, err)
				}
			})
		}
		synctest.Wait()
		if _, known := s.KnownError(tasks[0]); known {
			t.Error("known before it was read")
		}
		asking.Wait()
		if line, known := s.KnownError(tasks[0]); !known || line.Line != 2 || time.Since(began) != 2*time.Second {
			t.Errorf("got %+v, %t after %v; want two rounds of at most eight", line, known, time.Since(began))
		}
	})
}

func TestFirstErrorRemembersOnlyFaultsThatLast(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		s := w.Open()
		bare, logged := withLog(t, w, s, "bare", ""), withLog(t, w, s, "logged", failingLog)
		_, err := s.FirstError(t.Context(), bare)
		if _, known := s.KnownError(bare); !known || !model.IsFault(err, model.NotFound) {
			t.Errorf("a missing log: known %t, %v", known, err)
		}
		w.Intercept(func(simtest.Request) simtest.Reply { return simtest.Reply{Status: http.StatusServiceUnavailable} })
		hurried, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		defer cancel()
		for _, ctx := range []context.Context{hurried, t.Context()} {
			_, err = s.FirstError(ctx, logged)
			if _, known := s.KnownError(logged); known || err == nil {
				t.Errorf("in an outage: known %t, %v", known, err)
			}
		}
		w.Intercept(nil)
		if line, err := s.FirstError(t.Context(), logged); err != nil || line.Line != 2 {
			t.Errorf("after the outage: %+v, %v", line, err)
		}
	})
}

func TestASpooledLogIsReadAndSearchedAnywhere(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		var whole strings.Builder
		whole.WriteString("x" + strings.Repeat("é", 20_000) + "\n")
		for line := 2; line <= 9000; line++ {
			fmt.Fprintf(&whole, "line %d.\n", line)
		}
		s := w.Open()
		log := s.NewLog()
		log.Load(t.Context(), withLog(t, w, s, "long", whole.String()), session.LastRun)
		if state := log.State(); state.Err != nil || state.Lines != 9000 || state.Rows != 9004 {
			t.Fatalf("got %+v", state)
		}
		row := log.RowOf(5000)
		if rows, err := log.Rows(row, row+1); err != nil || len(rows) != 1 || rows[0].Line != 5000 || string(rows[0].Raw) != "line 5000." {
			t.Errorf("line 5000 is %+v, %v", rows, err)
		}
		if plain, err := io.ReadAll(log.Plain()); err != nil || string(plain) != whole.String() {
			t.Errorf("the rows do not add up to the log: %v", err)
		}
		for _, c := range []struct {
			from      int
			backwards bool
			want      int
		}{{1500, false, 2000}, {2000, false, 2000}, {2000, true, 2000}, {7500, true, 7000}, {500, true, 9000}, {9001, false, 1000}} {
			got, err := log.Find(t.Context(), func(plain string) bool { return strings.HasSuffix(plain, "000.") }, log.RowOf(c.from), c.backwards)
			if err != nil || got != log.RowOf(c.want) {
				t.Errorf("%+v: row %d, %v", c, got, err)
			}
		}
	})
}

func TestBacklogCountsAPoolsPendingTasks(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.AddMany(3, sim.Pending)
		if count, err := w.Open().Backlog(t.Context(), "proj-sim/ci"); count != 3 || err != nil {
			t.Errorf("got %d, %v", count, err)
		}
	})
}
