package client

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/session"
)

// loadPages serves listTaskGroup replies by their continuation tokens, and lists the group.
func loadPages(t *testing.T, pages ...[]byte) *feed.Group {
	t.Helper()
	var head struct{ TaskGroupID, ContinuationToken string }
	byToken := map[string][]byte{}
	for _, page := range pages {
		byToken[head.ContinuationToken], head.ContinuationToken = page, ""
		must(t, json.Unmarshal(page, &head))
	}
	s := connect(t, inMemory(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = w.Write(byToken[r.URL.Query().Get("continuationToken")])
	})), session.Target{}, nil)
	group, err := s.Store.List(t.Context(), model.GroupID(head.TaskGroupID), feed.ListOptions{Quick: true})
	must(t, err)
	equal(t, "complete", group.Complete, true)
	for _, task := range group.Tasks {
		equal(t, "project", task.ProjectID, model.NoProject)
	}
	return group
}

func TestRecordedGroups(t *testing.T) {
	data := os.Getenv("TASKDECK_TEST_DATA")
	if data == "" {
		t.Skip("TASKDECK_TEST_DATA is not set")
	}
	for want, names := range map[int][]string{
		217: {"try-2018-build-failed"}, 20: {"try-2018-small"}, 210: {"central-2018-page1", "central-2018-page2"},
	} {
		var pages [][]byte
		for _, name := range names {
			page, err := os.ReadFile(filepath.Join(data, "data", "groups", name+".json"))
			must(t, err)
			pages = append(pages, page)
		}
		equal(t, names[0], len(loadPages(t, pages...).Tasks), want)
	}
}

// Replies of 2018 have no projectId or taskQueueId, and a page can be empty.
func TestGroupOf2018(t *testing.T) {
	page := func(token, tasks string) []byte {
		return fmt.Appendf(nil, `{"taskGroupId":%q,"continuationToken":%q,"tasks":[%s]}`, someTask, token, tasks)
	}
	task := func(name, runs string) string {
		sharedFields := fmt.Sprintf(`"taskGroupId":%q,"provisionerId":"aws","workerType":"linux","schedulerId":"gecko-level-1",
			"deadline":"2018-03-02T10:00:00.000Z","expires":"2019-03-02T10:00:00.000Z"`, someTask)
		return fmt.Sprintf(`{"status":{"taskId":%q,%s,"runs":[%s]},"task":{%[2]s,"metadata":{"name":%[4]q}}}`, sim.ID(name), sharedFields, runs, name)
	}
	group := loadPages(t,
		page("1!32!a~b", task("build", `{"runId":0,"state":"failed","reasonCreated":"scheduled","reasonResolved":"failed"}`)),
		page("1!32!c~d", ""), page("", task("test", "")))
	var got []string
	for _, task := range group.Tasks {
		got = append(got, fmt.Sprint(task.Name, " ", task.Pool, " ", task.State()))
	}
	equal(t, "tasks", got, []string{"build aws/linux failed", "test aws/linux unscheduled"})
}

func TestLongListsAreReadWhole(t *testing.T) {
	for name, o := range map[string]sim.Options{"batches": {}, "cut batches": {PageSize: 300}, "no batches": {Version: sim.V44}} {
		t.Run(name, func(t *testing.T) {
			tc := newSimulator(o)
			ids := []model.TaskID{model.TaskID(sim.ID("unknown"))}
			for i := range maxBatch + 5 {
				ids = append(ids, model.TaskID(tc.AddTask(sim.Task{Name: fmt.Sprint(i), Dependencies: []string{string(someTask)}})))
			}
			d := newTestDeployment(t, testRoot, inMemory(tc))
			statuses, err := d.Statuses(t.Context(), append(ids, ids[1]))
			must(t, err)
			equal(t, "statuses", len(statuses), maxBatch+5)
			equal(t, "batches", d.Batches(), o.Version != sim.V44)
			dependents, err := d.Dependents(t.Context(), someTask)
			must(t, err)
			equal(t, "dependents", len(dependents), maxBatch+5)
		})
	}
}
