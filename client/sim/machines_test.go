package sim_test

import (
	"net/http"
	"strconv"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"taskdeck/client/sim"
)

const workersPath = "/v1/provisioners/proj-test/worker-types/ci/workers"

func (f *fixture) addTaskRunBy(workerID string, age time.Duration) string {
	return f.AddTask(sim.Task{
		Name: workerID + age.String(), Pool: testPool, Created: time.Now().Add(-age),
		Runs: []sim.Run{{State: sim.Completed, WorkerGroup: "g", WorkerID: workerID}},
	})
}

func TestWorkersRememberTheirLast20Runs(t *testing.T) {
	f := newFixture(t, sim.Options{})
	type taskRun struct {
		TaskID string
		RunID  int
	}
	ran := make([]taskRun, 25)
	for i := range ran {
		shuffled := i * 7 % len(ran)
		ran[shuffled].TaskID = f.addTaskRunBy("w", time.Duration(30-shuffled)*time.Minute)
	}
	latest := f.AddTask(sim.Task{Name: "rerun", Pool: testPool, Runs: runs(sim.Failed, sim.Pending)})
	f.expect(f.send(f.root, "POST queue/v1/task/"+latest+"/runs/1/claim", `{"workerGroup": "g", "workerId": "w"}`), http.StatusOK)
	for _, service := range []string{"queue", "worker-manager"} {
		var got struct{ RecentTasks []taskRun }
		f.decode(f.send(nil, "GET "+service+workersPath+"/g/w", ""), &got)
		if diff := cmp.Diff(append(ran[6:], taskRun{latest, 1}), got.RecentTasks); diff != "" {
			t.Errorf("%s:\n%s", service, diff)
		}
		f.expect(f.send(nil, "GET "+service+workersPath, ""), http.StatusOK, `"latestTask":{"taskId":"`+latest+`","runId":1}`)
		f.expect(f.send(nil, "GET "+service+workersPath+"/g/other", ""), http.StatusNotFound, "ResourceNotFound")
		f.expect(f.send(nil, "GET "+service+workersPath+"/g/a.b", ""), http.StatusBadRequest, "workerId")
	}
}

func TestWorkerListsDifferOverExpiredWorkers(t *testing.T) {
	f := newFixture(t, sim.Options{PageSize: 2})
	for id, age := range map[string]time.Duration{"a": 25 * time.Hour, "b": 26 * time.Hour, "c": time.Minute} {
		f.addTaskRunBy(id, age)
	}
	for path, want := range map[string][][]string{
		"queue" + workersPath + "?":                              {nil, {"c"}},
		"queue" + workersPath + "?quarantined=true":              {nil, nil},
		"queue/v1/provisioners/p/worker-types/unknown/workers?":  {nil},
		"worker-manager" + workersPath + "?":                     {{"a", "b"}, {"c"}},
		"worker-manager" + workersPath + "?workerState=running":  {{"c"}},
		"worker-manager" + workersPath + "?quarantined=true":     {nil},
		"worker-manager" + workersPath + "?launchConfigId=small": {nil},
	} {
		got := f.pages(path, func(p page) (ids []string) {
			for _, w := range p.Workers {
				ids = append(ids, w.WorkerID)
			}
			return ids
		})
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("%s:\n%s", path, diff)
		}
	}
	f.expect(f.send(nil, "GET worker-manager"+workersPath+"/g/a", ""), http.StatusNotFound)
	f.expect(f.send(nil, "GET queue"+workersPath+"?workerState=running", ""), http.StatusBadRequest)
}

func TestWorkerPools(t *testing.T) {
	for version, running := range map[sim.Version]int{sim.Current: 0, sim.V44: 1} {
		f := newFixture(t, sim.Options{Version: version, PageSize: 2})
		for _, pool := range []string{"p/c", "p/a", "p/b"} {
			f.AddTask(sim.Task{Name: pool, Pool: pool, Runs: runs(sim.Running)})
		}
		f.send(nil, "GET queue/v1/task-queues/p%2Fasked/pending", "")
		got := f.pages("worker-manager/v1/worker-pools?", func(p page) (ids []string) {
			for _, pool := range p.WorkerPools {
				ids = append(ids, pool.WorkerPoolID)
			}
			return ids
		})
		if diff := cmp.Diff([][]string{{"p/a", "p/b"}, {"p/c"}}, got); diff != "" {
			t.Error(diff)
		}
		f.expect(f.send(nil, "GET worker-manager/v1/worker-pools", ""), http.StatusOK, `"runningCount":`+strconv.Itoa(running))
	}
}

func TestScopesOfDiscoveryRoutes(t *testing.T) {
	f := newFixture(t, sim.Options{})
	f.SetRole("anonymous")
	f.addTaskRunBy("w", time.Hour)
	f.AddFire(sim.Fire{HookGroup: "g", Hook: "h"})
	for path, scope := range map[string]string{
		"hooks/v1/hooks":                        "hooks:list-hooks:",
		"hooks/v1/hooks/g":                      "hooks:list-hooks:g",
		"hooks/v1/hooks/g/h/last-fires":         "hooks:list-last-fires:g/h",
		"github/v1/builds":                      "github:list-builds",
		"queue" + workersPath:                   "queue:list-workers:proj-test/ci",
		"queue" + workersPath + "/g/w":          "queue:get-worker:proj-test/ci/g/w",
		"worker-manager" + workersPath:          "worker-manager:list-workers:proj-test/ci",
		"worker-manager" + workersPath + "/g/w": "worker-manager:get-worker:proj-test/ci/g/w",
		"worker-manager/v1/worker-pools":        "worker-manager:list-worker-pools",
	} {
		f.expect(f.send(nil, "GET "+path, ""), http.StatusForbidden, scope)
		f.expect(f.send(f.credentials("reader", scope), "GET "+path, ""), http.StatusOK)
	}
}
