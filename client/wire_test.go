package client

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"taskdeck/client/sim"
	"taskdeck/model"
)

// BenchmarkListGroup decodes the pages of a group of 10,000 tasks that are shaped like taskgraph's.
func BenchmarkListGroup(b *testing.B) {
	const revision = "0123456789abcdef0123456789abcdef01234567"
	tc, group := sim.New(sim.Options{}), sim.ID("group")
	for i := range 10_000 {
		name := fmt.Sprint("test-linux-", i)
		tc.AddTask(sim.Task{
			Name: name, GroupID: group, SchedulerID: "gecko-level-3", Pool: fmt.Sprint("gecko-t/linux-", i%10), Runs: []sim.Run{{State: sim.Completed}},
			Source:  fmt.Sprint("https://hg.mozilla.org/mozilla-central/file/", revision, "/taskcluster/kinds/kind-", i%50),
			Routes:  []string{"tc-treeherder.v2.mozilla-central." + revision, "index.gecko.v2.mozilla-central.latest.firefox." + name},
			Tags:    map[string]string{"kind": "test", "label": name, "project": "mozilla-central", "trust-domain": "gecko"},
			Payload: json.RawMessage(`{"env":{"ARGS":"` + strings.Repeat("x", 3000) + `"}}`),
		})
	}
	var bodies [][]byte
	for token := ""; token != "" || bodies == nil; {
		body := servedPage(b, tc, group, token)
		var page wireTaskPage
		if err := into(&page)(bytes.NewReader(body)); err != nil {
			b.Fatal(err)
		}
		bodies, token = append(bodies, body), page.ContinuationToken
	}
	b.ReportAllocs()
	for b.Loop() {
		for _, body := range bodies {
			var page wireTaskPage
			if err := into(&page)(bytes.NewReader(body)); err != nil {
				b.Fatal(err)
			}
			page.page()
		}
	}
}

// A page that is accepted has only tasks that the rest of the program can rely on.
func FuzzPage(f *testing.F) {
	tc, group := sim.New(sim.Options{}), sim.ID("group")
	first := tc.AddTask(sim.Task{Name: "build", GroupID: group, Routes: []string{"tc-treeherder.v2.try.abc"}, Runs: []sim.Run{{State: sim.Failed}}})
	tc.AddTask(sim.Task{Name: "test", GroupID: group, Dependencies: []string{first}, Tags: map[string]string{"project": "app"}})
	f.Add(servedPage(f, tc, group, ""))
	f.Add([]byte(`{"tasks": [null, {"status": {"runs": [{}]}}], "tasks": []}`))
	f.Fuzz(func(t *testing.T, body []byte) {
		var reply wireTaskPage
		if into(&reply)(bytes.NewReader(body)) != nil {
			return
		}
		for _, task := range reply.page().Tasks {
			if checkID(task.ID) != nil || checkID(task.GroupID) != nil || task.ProjectID == "" || !slices.Contains(model.States(), task.State()) {
				t.Fatalf("accepted %+v", task)
			}
		}
	})
}

func servedPage(t testing.TB, tc *sim.Deployment, group, token string) []byte {
	reply := httptest.NewRecorder()
	tc.ServeHTTP(reply, httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/api/queue/v1/task-group/"+group+"/list?"+request{}.page(token, maxBatch).query.Encode(), nil))
	return reply.Body.Bytes()
}

// structReply is a list reply decoded in the ordinary way, as a reference for readList.
type structReply struct {
	Names list[string] `json:"names"`
	Next  string       `json:"continuationToken"`
}

func (s structReply) check() error { return required(s.Names != nil, "names") }

func TestReadListAgreesWithDecodingAStruct(t *testing.T) {
	const whole = `{"other":{"names":[1]},"names":["a","b"],"continuationToken":"t","last":null}`
	bodies := []string{
		`null`, `[]`, `"names"`, `7`, `{}`, `<html>`, `{"names":null}`, `{"names":[]}`, `{"names":{}}`, `{"names":[1]}`, `{"Names":["a"]}`,
		`{"names":["a"],"names":["b"]}`, `{"names":[],"continuationToken":1}`, `{"names":[],}`, `{"names":[]]`, whole + "{}",
	}
	for end := range len(whole) + 1 {
		bodies = append(bodies, whole[:end])
	}
	for _, body := range bodies {
		synctest.Test(t, func(t *testing.T) {
			c := newTestDeployment(t, testRoot, inMemory(replying(http.StatusOK, body)))
			c.reached.Store(true)
			r := get(queue, "/names", "list names")
			want, wantErr := read[structReply](t.Context(), c.connection, r)
			names, next, err := readList[string](t.Context(), c.connection, r, "names")
			equal(t, "the reply to "+body, structReply{names, next}, want)
			equal(t, "the error for "+body, fmt.Sprint(err), fmt.Sprint(wantErr))
		})
	}
}
