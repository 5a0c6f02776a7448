package bulk_test

import (
	"bytes"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"testing"

	"taskdeck/client/sim"
	"taskdeck/client/sim/bulk"
)

func TestRealSize(t *testing.T) {
	const tasks = 200
	d, group := sim.New(sim.Options{}), sim.ID("group")
	for task := range bulk.RealSize(group, tasks) {
		d.AddTask(task)
	}
	reply := httptest.NewRecorder()
	d.ServeHTTP(reply, httptest.NewRequest(http.MethodGet, "/api/queue/v1/task-group/"+group+"/list", nil))
	var indented bytes.Buffer
	if err := json.Indent(&indented, reply.Body.Bytes(), "", "  "); err != nil {
		t.Fatal(err)
	}
	if size := indented.Len() / tasks; size < 5400 || size > 5800 {
		t.Errorf("a task takes %d bytes of an indented listing, want about 5,600", size)
	}
}
