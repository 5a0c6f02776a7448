package client

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"taskdeck/client/sim"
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
		reply := httptest.NewRecorder()
		tc.ServeHTTP(reply, httptest.NewRequestWithContext(b.Context(), http.MethodGet, "/api/queue/v1/task-group/"+group+"/list?"+pageQuery(token, maxBatch).Encode(), nil))
		var page wireTaskPage
		if err := into(&page)(bytes.NewReader(reply.Body.Bytes())); err != nil {
			b.Fatal(err)
		}
		bodies, token = append(bodies, reply.Body.Bytes()), page.ContinuationToken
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
