package session_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"taskdeck/model/internal/simtest"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/session"
)

func TestTheFirstRuleThatFitsGivesTheVerdict(t *testing.T) {
	const none, rerun, retrigger = "", model.Rerun, model.Retrigger
	cases := []struct {
		name, history     string
		verdict           model.Verdict
		action            model.Verb
		because           string
		since, lastPassed int
	}{
		{"a lost worker", "L P", model.VerdictInfrastructure, rerun, "claim-expired", 0, 0},
		{"two lost workers", "LL a", model.VerdictInfrastructure, rerun, "claim-expired", 0, 0},
		{"six lost workers", "LLLLLL P", model.VerdictNew, retrigger, "Passed on main", 0, 1},
		{"retries that it asked for", "RRR P", model.VerdictNew, none, "Passed on main", 0, 1},
		{"a pass beside it", "P+a a a", model.VerdictIntermittent, rerun, "also passed on this push, where 1 of 2 runs failed", 0, 0},
		{"a rerun that passed on main", "a P aP", model.VerdictIntermittent, rerun, "gave this error and also passed on main", 0, 0},
		{"a copy that passed on main", "a P a+P", model.VerdictIntermittent, rerun, "gave this error and also passed on main", 0, 0},
		{"another error that a rerun mended", "a P bP", model.VerdictNew, retrigger, "Passed on main", 0, 1},
		{"broken on main", "a a a a P", model.VerdictExisting, none, "Also failed on main, starting at " + revisionOf(3)[:7], 3, 4},
		{"broken since a gap", "a a - - P", model.VerdictExisting, none, "or earlier", 1, 4},
		{"broken on main, which did not run it lately", "a - - a P", model.VerdictExisting, none, "Also failed on main", 3, 4},
		{"broken for as long as is known", "a a a", model.VerdictExisting, none, "or earlier", 2, 0},
		{"broken on main behind a lost worker", "a L a P", model.VerdictExisting, none, "Also failed on main", 2, 3},
		{"an error that came and went twice", "a P a P a", model.VerdictIntermittent, rerun, "came and went", 0, 0},
		{"an error that came and went once", "a P a a P", model.VerdictNew, retrigger, "Passed on main", 0, 1},
		{"an old flake that is steady here", "aaa P a P a", model.VerdictNew, none, "Passed on main", 0, 1},
		{"a regression", "a P P", model.VerdictNew, retrigger, "Passed on main at " + revisionOf(1)[:7], 0, 1},
		{"a regression after a gap", "a - - P", model.VerdictNew, retrigger, "no result on the 2 pushes since", 0, 3},
		{"a regression on a broken task", "a b b P", model.VerdictNew, retrigger, "another error", 0, 0},
		{"only exit statuses", "x x P", model.VerdictUnknown, none, "cannot be compared", 0, 0},
		{"exit statuses that came and went", "x P x P x", model.VerdictNew, retrigger, "Passed on main", 0, 1},
		{"a new task", "a - -", model.VerdictUnknown, rerun, "no result on main", 0, 0},
		{"a malformed payload", "M P", model.VerdictNew, none, "Passed on main", 0, 1},
	}
	tasks := histories{}
	for _, c := range cases {
		tasks[c.name] = c.history
	}
	revisionOrNothing := func(push int) string { return map[bool]string{true: revisionOf(push)}[push > 0] }
	for _, p := range []project{{}, {withoutTaskgraph: true}} {
		simulate(t, func(t *testing.T, w *simtest.World) {
			p.plant(w, tasks)
			verdicts := judge(t, w.Open())
			for _, c := range cases {
				got := verdicts[c.name]
				if got.Verdict != c.verdict || got.Action != c.action || !strings.Contains(got.Because, c.because) ||
					got.Since != revisionOrNothing(c.since) || got.LastPassed != revisionOrNothing(c.lastPassed) {
					t.Errorf("%+v, %s: got %s, %q, %q, since %q, last passed %q", p, c.name, got.Verdict, got.Action, got.Because, got.Since, got.LastPassed)
				}
			}
		})
	}
}

func TestVerdictsOnLargePushesTakeFewRequests(t *testing.T) {
	const failures, pushes, tasksInAPush = 50, 20, 10_000
	tasks := histories{}
	for i := range failures {
		tasks[fmt.Sprint("test ", i)] = "a " + strings.Repeat("a ", i%4) + strings.Repeat("P ", pushes-i%4)
	}
	simulate(t, func(t *testing.T, w *simtest.World) {
		project{otherTasks: tasksInAPush - failures}.plant(w, tasks)
		if verdicts := judge(t, w.Open()); len(verdicts) != failures || verdicts["test 3"].Since != revisionOf(3) {
			t.Fatalf("%d verdicts, such as %+v", len(verdicts), verdicts["test 3"])
		}
		requests := 0
		for _, call := range w.Calls() {
			task, _ := w.Task(call.ID)
			isLog := strings.HasPrefix(task.Name, "test")
			switch {
			case isLog && task.State() != sim.Failed:
				t.Errorf("%s was called for a task that passed", call.Method)
			case call.Method == "listTaskGroup" && call.ID != string(groupOf(0)):
				t.Error("an earlier group was listed")
			case !isLog:
				requests++
			}
		}
		t.Log(requests, "requests besides logs")
		if requests >= 400 {
			t.Errorf("%d requests besides logs", requests)
		}
	})
}

func TestVerdictsDoNotDependOnWhatWasReadBefore(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		project{}.plant(w, histories{"regression": "a P P", "breakage": "a a P", "flake": "a P a P a"})
		// An earlier commit of the same pull request is not its base, however it fared.
		earlier := project{}.decision(w, 0)
		earlier.ID, earlier.GroupID = sim.ID("earlier"), sim.ID("earlier")
		w.Add(earlier, sim.Task{ID: sim.ID("earlier run"), GroupID: earlier.ID, Name: "regression", Runs: runsOf("aP")})
		first := w.Open()
		fresh := judge(t, first)
		for _, id := range []model.GroupID{model.GroupID(earlier.ID), groupOf(2)} {
			_, err := first.Store.List(t.Context(), id, feed.ListOptions{})
			must(t, err)
		}
		must(t, first.Close())
		warm := w.Open()
		must(t, warm.Store.Recall())
		for name, got := range judge(t, warm) {
			if want := fresh[name]; got.Verdict != want.Verdict || got.Because != want.Because || got.Evidence != want.Evidence {
				t.Errorf("%s: got %+v, and from a fresh home %+v", name, got, want)
			}
		}
		if fresh["regression"].Verdict != model.VerdictNew || len(fresh) != 3 {
			t.Errorf("got %+v", fresh)
		}
	})
}

func TestAChosenBaseReplacesTheGroupsOwn(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		project{}.plant(w, histories{"test": "a P a P"})
		s, groups := w.Open(), []model.GroupID{groupOf(0)}
		for _, c := range []struct {
			base *model.Ref
			want model.Verdict
		}{{&model.Ref{ID: string(groupOf(2))}, model.VerdictExisting}, {nil, model.VerdictNew}} {
			must(t, s.ChooseBase(t.Context(), groups, c.base))
			if got := judge(t, s)["test"]; got.Verdict != c.want {
				t.Errorf("with the base %v: got %+v", c.base, got)
			}
		}
		if err := s.ChooseBase(t.Context(), groups, &model.Ref{ID: string(groupOf(0))}); !model.IsFault(err, model.BadUsage) {
			t.Errorf("as its own base: %v", err)
		}
	})
}

func TestABaseThatCannotBeReadGivesNoVerdictButUnknown(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		project{}.plant(w, histories{"test": "a a P"})
		w.Intercept(func(r simtest.Request) simtest.Reply {
			if r.Has("label-to-taskid") && r.Has(string(groupOf(1))) {
				return simtest.Reply{Status: http.StatusInternalServerError}
			}
			return r.Deliver()
		})
		// The push that could not be read is the only one that shows the failure to be older.
		if got := judge(t, w.Open())["test"]; got.Verdict != model.VerdictUnknown || !strings.Contains(got.Because, "could not be read") {
			t.Errorf("got %+v", got)
		}
	})
}

func TestAChunkIsComparedWithTheChunkThatRanItsTests(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		p := project{chunkTests: func(push int, name string) string {
			// The two chunks swap their tests after main's newest push.
			return map[bool]string{true: "cart", false: "search"}[strings.HasSuffix(name, "1") == (push == 0)]
		}}
		p.plant(w, histories{"suite-1": "a P P", "suite-2": "b a P"})
		verdicts := judge(t, w.Open())
		if got := verdicts["suite-1"]; got.Verdict != model.VerdictExisting {
			t.Errorf("the error that moved to another chunk: %+v", got)
		}
		if got := verdicts["suite-2"]; got.Verdict != model.VerdictUnknown {
			t.Errorf("the chunk whose name ran other tests: %+v", got)
		}
	})
}

func TestAHistoryHasFailuresFirstAndCountsCopies(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		project{}.plant(w, histories{"steady": "P P P", "flaky": "P a+P+P P", "broken": "a a -", "regressed": "a P P", "mended": "P a a"})
		history, err := w.Open().PushHistory(t.Context(), session.Choice{Groups: []model.GroupID{groupOf(0)}}, 20)
		must(t, err)
		var got []string
		for _, row := range history.Rows {
			passed, failed := row.Totals()
			got = append(got, fmt.Sprint(row.Name, " ", failed, "/", passed+failed, " ", row.Change()))
		}
		want := []string{"broken 2/2 still-failing", "regressed 1/3 new", "mended 2/3 fixed", "flaky 1/5 ", "Decision Task 0/3 ", "steady 0/3 "}
		if !slices.Equal(got, want) || len(history.Pushes) != 3 || history.Pushes[2].Origin.Revision != revisionOf(2) || len(history.Notes) > 0 {
			t.Errorf("got %q on %d pushes, with the notes %q", got, len(history.Pushes), history.Notes)
		}
	})
}

func TestTheAdviceOnABrokenBaseSaysHowItsBranchHasFaredSince(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		const brokenBase = "a a P"
		project{}.plant(w, histories{"fixed": brokenBase, "broken": brokenBase, "changed": brokenBase, "not run": brokenBase, "shaky": brokenBase})
		s := w.Open()
		if next := judge(t, s)["fixed"].Next; !strings.HasSuffix(next, "Report it, unless a later push to main has fixed it") {
			t.Errorf("with no later push known: %q", next)
		}
		addPush := func(push int, age time.Duration, runs map[string]string) {
			decision := project{withoutTaskgraph: true}.decision(w, push)
			decision.Created = time.Now().Add(-age)
			w.Add(decision)
			for name, word := range runs {
				w.Add(sim.Task{ID: sim.ID(fmt.Sprint(push, name)), GroupID: decision.ID, Name: name, Created: decision.Created, Runs: runsOf(word)})
			}
			_, err := s.Store.List(t.Context(), groupOf(push), feed.ListOptions{})
			must(t, err)
		}
		const beforeTheBase, later, latest = 50, 51, 52
		addPush(beforeTheBase, 9*time.Hour, map[string]string{"not run": "P"})
		addPush(later, 90*time.Minute, map[string]string{"fixed": "P", "broken": "P"})
		addPush(latest, time.Minute, map[string]string{"broken": "a", "changed": "b", "shaky": "aP"})
		// Someone builds main's last green commit again, which says nothing about main today.
		rebuild := project{withoutTaskgraph: true}.decision(w, 2)
		rebuild.ID, rebuild.GroupID, rebuild.Created = sim.ID("rebuild"), sim.ID("rebuild"), time.Now()
		w.Add(rebuild, sim.Task{ID: sim.ID("rebuilt"), GroupID: rebuild.ID, Name: "broken", Runs: runsOf("P")})
		_, err := s.Store.List(t.Context(), model.GroupID(rebuild.ID), feed.ListOptions{})
		must(t, err)
		s.ForgetHistory()
		verdicts := judge(t, s)
		if runs := verdicts["fixed"].Runs; len(runs) != 3 || !runs[2].IsAfterBase || runs[2].Revision != revisionOf(later) {
			t.Errorf("the advice rests on %+v", runs)
		}
		for name, want := range map[string]string{
			"fixed":   "It has since passed on main at " + revisionOf(later)[:7] + ", so rebase",
			"broken":  "It still fails on main at " + revisionOf(latest)[:7],
			"shaky":   "given this error and also passed",
			"changed": "but not with an error known to be this one",
			"not run": "unless a later push to main has fixed it",
		} {
			if got := verdicts[name]; got.Verdict != model.VerdictExisting || !strings.Contains(got.Next, want) {
				t.Errorf("%s: got %s, %q", name, got.Verdict, got.Next)
			}
		}
		// The push to main that broke the tasks has nothing to rebase, and needs no retrigger of the task that has passed since.
		broke, err := s.Store.List(t.Context(), groupOf(1), feed.ListOptions{})
		must(t, err)
		must(t, s.ReadVerdicts(t.Context(), broke.Tasks, len(broke.Tasks)))
		for name, want := range map[string]string{"fixed": "so it has been fixed, or is intermittent", "broken": "To be sure, retrigger it"} {
			got, _ := s.VerdictOf(broke.Task(model.TaskID(sim.ID(fmt.Sprint(1, name, 0)))))
			if got.Verdict != model.VerdictNew || !strings.HasSuffix(got.Next, want) {
				t.Errorf("%s on main: got %s, %q", name, got.Verdict, got.Next)
			}
		}
	})
}
