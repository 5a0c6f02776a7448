package client

import (
	"fmt"
	"net/http"
	"testing"
)

func TestWorkersAreCountedOnEveryPage(t *testing.T) {
	for route, list := range map[string]string{"/worker-pools/stats": "workerPoolsStats", "/worker-pools": "workerPools"} {
		mux := http.NewServeMux()
		mux.Handle("/", replying(http.StatusNotFound, `{"error":"Not found"}`))
		mux.HandleFunc("/api/worker-manager/v1"+route, func(w http.ResponseWriter, r *http.Request) {
			page := `{%q:[{"workerPoolId":"p/first","runningCount":1}],"continuationToken":"next"}`
			if r.FormValue("continuationToken") == "next" {
				page = `{%q:[{"workerPoolId":"p/second","runningCount":2,"requestedCount":3}]}`
			}
			replying(http.StatusOK, fmt.Sprintf(page, list))(w, r)
		})
		got, err := newTestDeployment(t, testRoot, inMemory(mux)).WorkerCounts(t.Context())
		must(t, err)
		equal(t, route, got, map[string]int{"p/first": 1, "p/second": 5})
	}
}
