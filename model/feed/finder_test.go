package feed_test

import (
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/internal/simtest"
	"taskdeck/model/session"
)

// plant adds a group of one task, with the task's name and id.
func plant(w *simtest.World, name, project string, state sim.State) model.GroupID {
	task := simtest.In(project, simtest.Task(name, state))
	task.GroupID = sim.ID(name)
	w.Add(task)
	return model.GroupID(task.GroupID)
}

func plantOneForEachSource(t *testing.T, w *simtest.World) (given model.GroupID) {
	t.Helper()
	earlier := w.Open()
	_, err := earlier.Store.List(t.Context(), plant(w, "catalogue", "app", sim.Failed), feed.ListOptions{})
	must(t, err)
	must(t, earlier.Store.Save())
	w.Index("project.app.pr.1.decision", string(plant(w, "index", "app/test", sim.Completed)))
	plant(w, "pending", "app", sim.Pending)
	plant(w, "claimed", "app", sim.Running)
	plant(w, "lookalike", "app2", sim.Running)
	return plant(w, "given", "app", sim.Failed)
}

func search(t *testing.T, s *session.Session, given ...model.GroupID) (*feed.Search, error) {
	found := s.Finder.Search(feed.Query{Projects: model.ProjectFilter{"app"}, Given: given})
	return found, found.Run(t.Context())
}

func sourceOf(s *feed.Search, name feed.SourceName) feed.Source {
	sources := s.Sources()
	return sources[slices.IndexFunc(sources, func(source feed.Source) bool { return source.Name == name })]
}

func expect(t *testing.T, s *feed.Search, wantGroups, wantSources string) {
	t.Helper()
	var groups, sources []string
	for _, group := range s.Groups() {
		groups = append(groups, group.Name)
	}
	slices.Sort(groups)
	for _, source := range s.Sources() {
		sources = append(sources, string(source.Status))
	}
	if strings.Join(groups, " ") != wantGroups || strings.Join(sources, " ") != wantSources {
		t.Errorf("got %q from %+v\nwant %q from %q", groups, s.Sources(), wantGroups, wantSources)
	}
}

func TestEachSourceFindsItsOwnGroup(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		given := plantOneForEachSource(t, w)
		found, err := search(t, w.Open(), given)
		must(t, err)
		expect(t, found, "catalogue claimed given index pending", "ok ok ok ok ok ok ok ok skipped")
	})
}

func TestOneFailingSourceHidesNoOther(t *testing.T) {
	t.Run("refused", func(t *testing.T) {
		simulate(t, func(t *testing.T, w *simtest.World) {
			plantOneForEachSource(t, w)
			w.SetRole("anonymous")
			found, err := search(t, w.Open("queue:list*", "queue:claimed-list:*"))
			must(t, err)
			expect(t, found, "catalogue claimed", "ok denied denied denied denied denied ok skipped")
		})
	})
	t.Run("too old", func(t *testing.T) {
		simtest.Run(t, sim.Options{Version: sim.V44}, func(t *testing.T, w *simtest.World) {
			plantOneForEachSource(t, w)
			found, err := search(t, w.Open())
			must(t, err)
			expect(t, found, "catalogue claimed given index", "ok ok ok ok ok unsupported unsupported ok")
		})
	})
	t.Run("a given group is unknown", func(t *testing.T) {
		simulate(t, func(t *testing.T, w *simtest.World) {
			given := plantOneForEachSource(t, w)
			found, err := search(t, w.Open(), simtest.ID("nothing").AsGroup(), given)
			if !model.IsFault(err, model.NotFound) {
				t.Errorf("got %v", err)
			}
			expect(t, found, "catalogue claimed given index pending", "partial ok ok ok ok ok ok ok skipped")
		})
	})
}

func TestAnOutageLeavesTheCatalogue(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		plantOneForEachSource(t, w)
		w.Intercept(func(simtest.Request) simtest.Reply { return simtest.Reply{Status: http.StatusBadGateway} })
		found, err := search(t, w.Open())
		if !model.IsFault(err, model.Unavailable) {
			t.Errorf("got %v", err)
		}
		expect(t, found, "catalogue", "partial failed failed failed failed failed failed failed")

		w.Intercept(nil)
		go found.Follow(t.Context())
		time.Sleep(time.Second)
		expect(t, found, "catalogue claimed index pending", "ok ok ok ok ok ok ok skipped")
	})
}

func TestAGroupCountsForEverySourceThatFindsIt(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(simtest.Task("a", sim.Pending), simtest.Task("b", sim.Running))
		w.Index("project.app.a", sim.ID("a"))
		w.Intercept(func(r simtest.Request) simtest.Reply { time.Sleep(time.Second); return r.Deliver() })
		found, err := search(t, w.Open())
		must(t, err)
		for _, name := range []feed.SourceName{feed.SourceIndex, feed.SourcePending, feed.SourceClaimed} {
			if source := sourceOf(found, name); source.Detail != "1 group" {
				t.Errorf("%+v", source)
			}
		}
		if n := w.Count("listTaskGroup"); n != 1 {
			t.Errorf("the group was listed %d times", n)
		}
	})
}

func TestBudgets(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		for i := range 300 {
			w.Index("project.app.pr."+strconv.Itoa(i)+".decision", string(plant(w, strconv.Itoa(i), "app", sim.Completed)))
		}
		s := w.Open()
		found, err := search(t, s)
		must(t, err)
		_, newest := s.Store.Summary(simtest.ID("299").AsGroup())
		if len(found.Groups()) < 20 || found.Sources()[1].Status != feed.Partial || len(w.Calls()) > 250 || !newest {
			t.Errorf("%d groups in %d calls, the newest among them: %v; %+v", len(found.Groups()), len(w.Calls()), newest, found.Sources())
		}
	})
	simtest.Run(t, sim.Options{PageSize: 2}, func(t *testing.T, w *simtest.World) {
		w.AddMany(30, sim.Pending)
		found, err := search(t, w.Open())
		must(t, err)
		if group := found.Groups()[0]; group.Complete || group.Counts().Total() != 10 {
			t.Errorf("a large group: %+v", group)
		}
	})
}

func TestTheCatalogueSkipsRereadingEndedGroupsAndDropsExpiredOnes(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.AddMany(1, sim.Failed)
		time.Sleep(48 * time.Hour)
		first := w.Open()
		list(t, first.Store, feed.ListOptions{})
		must(t, first.Store.Save())

		found, err := search(t, w.Open())
		must(t, err)
		expect(t, found, "t0", "ok ok ok ok ok ok ok ok")
		if n := w.Count("listTaskGroup"); n != 1 {
			t.Errorf("a settled group was listed %d times", n)
		}

		time.Sleep(400 * 24 * time.Hour)
		found, err = search(t, w.Open())
		must(t, err)
		expect(t, found, "", "ok ok ok ok ok ok ok ok")
	})
}

func TestResolve(t *testing.T) {
	simulate(t, func(t *testing.T, w *simtest.World) {
		w.Add(simtest.Task("decision", sim.Completed), simtest.Task("plain", sim.Failed), sim.Task{Name: "orphan", GroupID: sim.ID("headless")})
		w.Index("a.plain", sim.ID("plain"))
		lone, headless := plant(w, "lone", "app", sim.Failed), simtest.ID("headless").AsGroup()
		finder := w.Open().Finder
		resolve := func(texts string) ([]feed.Found, error) {
			var refs []model.Ref
			for text := range strings.FieldsSeq(texts) {
				ref, err := model.ParseRef(text)
				must(t, err)
				refs = append(refs, ref)
			}
			return finder.Resolve(t.Context(), refs)
		}
		type named struct {
			task  string
			group model.GroupID
			alone bool
		}
		for text, want := range map[string]named{
			sim.ID("plain"):                       {task: "plain"},
			sim.ID("decision"):                    {"decision", simtest.Group, false},
			string(lone):                          {"lone", lone, true},
			string(headless):                      {group: headless},
			"/tasks/" + sim.ID("decision"):        {task: "decision"},
			"/tasks/groups/" + sim.ID("decision"): {group: simtest.Group},
			"a.plain":                             {task: "plain"},
			"/tasks/index/a/plain/task-group":     {group: simtest.Group},
		} {
			found, err := resolve(text)
			must(t, err)
			got := named{group: found[0].Group, alone: found[0].Alone}
			if found[0].Task != nil {
				got.task = found[0].Task.Name
			}
			if got != want {
				t.Errorf("%s: got %+v, want %+v", text, got, want)
			}
		}
		for texts, want := range map[string]string{
			sim.ID("plain") + " " + sim.ID("nothing"):             "has no task or group",
			"/tasks/" + string(headless):                          "has no task",
			"/tasks/groups/" + sim.ID("nothing"):                  "has no group",
			"/tasks/groups/" + sim.ID("plain"):                    "is a task, not a group",
			sim.ID("plain") + " /tasks/groups/" + sim.ID("plain"): "is a task, not a group",
			"a.nothing": "index path",
		} {
			if _, err := resolve(texts); !model.IsFault(err, model.NotFound) || !strings.Contains(err.Error(), want) {
				t.Errorf("%s: got %v, want %q", texts, err, want)
			}
		}
	})
}
