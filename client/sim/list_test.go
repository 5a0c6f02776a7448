package sim_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
	tcclient "github.com/taskcluster/taskcluster/v44/clients/client-go"
	"github.com/taskcluster/taskcluster/v44/clients/client-go/tcindex"

	"taskdeck/client/sim"
)

type page struct {
	ContinuationToken string
	Tasks, Statuses   []struct {
		TaskID string
		Status struct{ TaskID string }
	}
	Namespaces  []struct{ Name string }
	LastFires   []struct{ TaskID, Result, TaskState string }
	Builds      []struct{ TaskGroupID string }
	Workers     []struct{ WorkerID string }
	WorkerPools []struct{ WorkerPoolID string }
	Artifacts   []struct{ StorageType, Name string }
}

func taskIDs(p page) (ids []string) {
	for _, t := range p.Tasks {
		ids = append(ids, t.TaskID+t.Status.TaskID) // a listing has one or the other
	}
	return ids
}

// pages follows a listing to its end. The path must end in "?" or a query.
func (f *fixture) pages(path string, items func(page) []string) (all [][]string) {
	f.t.Helper()
	for next := ""; ; {
		var p page
		f.decode(f.send(nil, "GET "+path+next, ""), &p)
		all = append(all, items(p))
		if p.ContinuationToken == "" {
			return all
		}
		next = "&continuationToken=" + p.ContinuationToken
	}
}

func chunks(ids []string, size int) [][]string { return slices.Collect(slices.Chunk(ids, size)) }

func TestGroupsAndDependentsComeInPagesByID(t *testing.T) {
	f := newFixture(t, sim.Options{PageSize: 4})
	group, build := sim.ID("group"), f.AddTask(sim.Task{Name: "in another group"})
	var ids []string
	for i := range 12 {
		ids = append(ids, f.AddTask(sim.Task{Name: strconv.Itoa(i), GroupID: group, Dependencies: []string{build}}))
	}
	slices.Sort(ids)
	for _, path := range []string{"queue/v1/task-group/" + group + "/list?", "queue/v1/task/" + build + "/dependents?"} {
		for query, size := range map[string]int{"": 4, "limit=1": 1, "limit=3": 3, "limit=5000": 4} {
			if diff := cmp.Diff(chunks(ids, size), f.pages(path+query, taskIDs)); diff != "" {
				t.Errorf("%s%s:\n%s", path, query, diff)
			}
		}
		f.expect(f.send(nil, "GET "+path+"continuationToken=meaningless", ""), http.StatusOK, ids[0])
	}
}

func TestBatchesOmitUnknownTasks(t *testing.T) {
	f := newFixture(t, sim.Options{})
	a, b := f.AddTask(sim.Task{Name: "a"}), f.AddTask(sim.Task{Name: "b"})
	body := `{"taskIds": ["` + strings.Join([]string{a, sim.ID("unknown"), b}, `", "`) + `"]}`
	var p page
	f.decode(f.send(nil, "POST queue/v1/tasks", body), &p)
	f.decode(f.send(nil, "POST queue/v1/tasks/status", body), &p)
	if len(p.Tasks) != 2 || len(p.Statuses) != 2 {
		t.Errorf("%+v", p)
	}
	f.SetRole("anonymous", "queue:status:"+a)
	f.expect(f.send(nil, "POST queue/v1/tasks/status", body), http.StatusForbidden, "queue:status:"+b)
}

func TestPendingAndClaimedListsFollowTheRuns(t *testing.T) {
	f := newFixture(t, sim.Options{PageSize: 2})
	const lists = "queue/v1/task-queues/proj-test%2Fci/"
	ids := make([]string, 5)
	for _, i := range []int{3, 0, 4, 1, 2} {
		created := time.Now().Add(time.Duration(i-10) * time.Minute)
		ids[i] = f.AddTask(sim.Task{Name: strconv.Itoa(i), Pool: testPool, Created: created, Runs: runs(sim.Pending)})
	}
	f.AddTask(sim.Task{Name: "in another pool", Runs: runs(sim.Pending)})
	expect := func(path string, want ...string) {
		t.Helper()
		if diff := cmp.Diff(chunks(want, 2), f.pages(lists+path, taskIDs)); diff != "" {
			t.Errorf("%s:\n%s", path, diff)
		}
	}
	expect("pending?", ids...)

	var first, second page
	f.decode(f.send(nil, "GET "+lists+"pending", ""), &first)
	f.check(f.Start(ids[0]))
	f.check(f.Finish(ids[2], sim.Failed))
	f.decode(f.send(nil, "GET "+lists+"pending?continuationToken="+first.ContinuationToken, ""), &second)
	if diff := cmp.Diff(ids[3:], taskIDs(second)); diff != "" {
		t.Errorf("a page after two tasks have left:\n%s", diff)
	}
	f.expect(f.act(f.root, "rerun", ids[2]), http.StatusOK)
	expect("pending?", ids[1], ids[3], ids[4], ids[2])
	expect("claimed?", ids[0])
}

func TestIndex(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t, sim.Options{PageSize: 2})
		names := func(p page) (found []string) {
			for _, n := range p.Namespaces {
				found = append(found, n.Name)
			}
			return found
		}
		for _, name := range []string{"c", "a", "b"} {
			f.Index("project."+name+".latest", sim.ID(name))
			f.Index("project.a."+name, sim.ID(name))
		}
		for path, want := range map[string][][]string{
			"namespaces/":        {{"project"}},
			"namespaces/project": {{"a", "b"}, {"c"}},
			"namespaces/nothing": {nil},
			"tasks/project.a":    {{sim.ID("a"), sim.ID("b")}, {sim.ID("c"), sim.ID("a")}},
		} {
			got := f.pages("index/v1/"+path+"?", func(p page) []string { return append(names(p), taskIDs(p)...) })
			if diff := cmp.Diff(want, got); diff != "" {
				t.Errorf("%s:\n%s", path, diff)
			}
		}

		for _, c := range []struct {
			task   string
			rank   float64
			stands string
		}{{"first", 5, "first"}, {"lower", 4, "first"}, {"equal", 5, "equal"}} {
			f.expect(answerOf(f.index(f.root).InsertTask("ranked.entry", &tcindex.InsertTaskRequest{
				TaskID: sim.ID(c.task), Rank: c.rank, Data: json.RawMessage("{}"), Expires: tcclient.Time(time.Now().Add(time.Hour)),
			})), http.StatusOK)
			f.expect(f.send(nil, "GET index/v1/task/ranked.entry", ""), http.StatusOK, sim.ID(c.stands))
		}
		time.Sleep(time.Hour)
		f.expect(answerOf(f.index(nil).FindTask("ranked.entry")), http.StatusNotFound)
		f.expect(f.send(nil, "GET index/v1/tasks/ranked", ""), http.StatusOK, `"tasks":[]`)
	})
}

func TestWideNamespacesKeepOneEntryForEachPath(t *testing.T) {
	f := newFixture(t, sim.Options{})
	var want []string
	for _, id := range []string{"old", "new"} {
		want = nil
		for i := 10; i < 30; i++ {
			f.Index(fmt.Sprint("wide.", i), fmt.Sprint(id, i))
			f.Index(fmt.Sprint("wide.", i, ".", id), id)
			want = append(want, fmt.Sprint(id, i))
		}
	}
	if diff := cmp.Diff([][]string{want}, f.pages("index/v1/tasks/wide?", taskIDs)); diff != "" {
		t.Error(diff)
	}
	for _, name := range []string{"10", "18", "29"} {
		f.expect(f.send(nil, "GET index/v1/tasks/wide."+name, ""), http.StatusOK, `"old"`, `"new"`)
	}
}

func TestFindTasksAtIndex(t *testing.T) {
	const find, body = "POST index/v1/tasks/indexes", `{"indexes": ["app.c", "top", "app.none", "app.a", "app.b"]}`
	f, old := newFixture(t, sim.Options{PageSize: 2}), newFixture(t, sim.Options{Version: sim.V44})
	for _, path := range []string{"app.a", "app.b", "app.c", "app.d", "top"} {
		f.Index(path, path)
		old.Index(path, path)
	}
	var first, last page
	f.decode(f.send(nil, find, body), &first)
	f.decode(f.send(nil, find+"?continuationToken="+first.ContinuationToken, body), &last)
	if diff := cmp.Diff([]string{"app.a", "app.b", "app.c"}, append(taskIDs(first), taskIDs(last)...)); diff != "" || last.ContinuationToken != "" {
		t.Errorf("token %q:\n%s", last.ContinuationToken, diff)
	}
	f.expect(f.send(nil, find, `{"indexes": [1]}`), http.StatusBadRequest, "InputValidationError")
	f.SetRole("anonymous", "index:find-task:app.*")
	f.expect(f.send(nil, find, body), http.StatusForbidden, "index:find-task:top")
	old.expect(old.send(nil, find, body), http.StatusOK, `"tasks":[]`)
}

func TestATaskIsIndexedByItsRoutesOnlyWhenItCompletes(t *testing.T) {
	f := newFixture(t, sim.Options{})
	def := definition("task")
	def.Routes, def.Extra = []string{"checks", "index.project.app.latest"}, json.RawMessage(`{"index": {"rank": 7}}`)
	id := f.create(def)
	f.advanceRun(id, sim.Failed)
	f.expect(answerOf(f.index(nil).FindTask("project.app.latest")), http.StatusNotFound)
	f.expect(f.act(f.root, "rerun", id), http.StatusOK)
	f.advanceRun(id, sim.Completed)
	f.expect(f.send(nil, "GET index/v1/task/project.app.latest", ""), http.StatusOK, id, `"rank":7`)
}

// BenchmarkGroup plants a group and serves all its pages. The time per task
// should not grow with the size.
func BenchmarkGroup(b *testing.B) {
	for _, size := range []int{10_000, 100_000} {
		b.Run(strconv.Itoa(size), func(b *testing.B) {
			for b.Loop() {
				f := newFixture(b, sim.Options{})
				group := f.AddTask(sim.Task{Name: "decision", Runs: runs(sim.Completed)})
				for i := range size - 1 {
					f.AddTask(sim.Task{Name: strconv.Itoa(i), GroupID: group, Dependencies: []string{group}, Runs: runs(sim.Pending)})
				}
				if n := len(f.pages("queue/v1/task-group/"+group+"/list?", taskIDs)); n != size/1000 {
					b.Fatalf("%d pages", n)
				}
			}
			b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(b.N*size), "µs/task")
		})
	}
}

// BenchmarkIndex plants a million entries, shared among pushes as Gecko's are.
func BenchmarkIndex(b *testing.B) {
	const entries = 1_000_000
	for _, perPush := range []int{2, 100} {
		b.Run(strconv.Itoa(perPush), func(b *testing.B) {
			id, first := sim.ID("task"), time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
			for b.Loop() {
				f := newFixture(b, sim.Options{})
				for push := range entries / perPush {
					date := first.Add(time.Duration(push) * time.Minute).Format("2006.01.02.20060102150405")
					f.Index("gecko.v2.autoland.pushdate."+date+".taskgraph.decision", id)
					jobs := fmt.Sprintf("gecko.v2.autoland.revision.%040x.firefox.job-", uint64(push)*0x9e3779b97f4a7c15)
					for job := range perPush - 1 {
						f.Index(jobs+strconv.Itoa(job), id)
					}
				}
				b.StopTimer()
				runtime.GC()
				var memory runtime.MemStats
				runtime.ReadMemStats(&memory)
				b.ReportMetric(float64(memory.HeapAlloc)/1e6, "MB")
				b.StartTimer()
				f.expect(f.send(nil, "GET index/v1/namespaces/gecko.v2.autoland.revision", ""), http.StatusOK, "continuationToken")
			}
		})
	}
}
