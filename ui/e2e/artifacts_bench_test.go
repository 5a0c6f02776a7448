//go:build linux

package e2e

import (
	"bytes"
	"fmt"
	"net/http/httptest"
	"strings"
	"testing"

	"taskdeck/client/sim"
)

// BenchmarkGrep searches many large logs on the simulator, beside a shell loop of Taskcluster's shell client and grep. Run it with -benchtime 1x.
func BenchmarkGrep(b *testing.B) {
	const logs, logBytes, needle = 200, 5_000_000, "ConnectionRefused"
	var log bytes.Buffer
	for line := 0; log.Len() < logBytes; line++ {
		fmt.Fprintf(&log, "[task 2026-03-01T10:%02d:%02d.%03dZ] tests/test_orders.py::test_case_%d PASSED in %d ms\n", line/60%60, line%60, line%1000, line, line*7919%4000)
	}
	log.WriteString("error: " + needle + "\n")
	simulated := sim.New(sim.Options{})
	simulated.SetFaults(sim.Faults{Delay: roundTrip})
	var ids []string
	for i := range logs {
		ids = append(ids, simulated.AddTask(sim.Task{GroupID: group, Name: fmt.Sprint("test-", i), Runs: []sim.Run{{State: sim.Failed, Log: log.Bytes()}}}))
	}
	server := httptest.NewServer(simulated)
	b.Cleanup(server.Close)
	r := &rig{proxy: newProxy(b, server.URL, 0)}
	search := func(stdin, program string, args ...string) trial {
		return func() measurement {
			m := r.command(b, newUser(b).setenv("TASKCLUSTER_ROOT_URL="+r.proxy.url, "PATH=/usr/bin:/bin"), stdin, program, args...)
			if found := strings.Count(m.stdout, needle); found != logs {
				b.Fatalf("%s found %d lines", program, found)
			}
			return m
		}
	}
	const oneByOne = `while read -r id; do "$0" task log -- "$id" | grep ` + needle + `; done`
	results := medians(*rounds, search("", binary, "grep", needle, group), search("", binary, "grep", "-i", strings.ToLower(needle), group),
		withPeer(search(strings.Join(ids, "\n")+"\n", "/bin/sh", "-c", oneByOne, *peerPath)))
	r.row(b, "In any case", results[1], results[2], measurement.timeAndMemory)
	r.row(b, "A plain text", results[0], results[2], measurement.timeAndMemory)
	fmt.Printf("\n%s\n", strings.Join(r.rows, "\n"))
}

// BenchmarkDownload saves many small artifacts of one task from the simulator. Run it with -benchtime 1x.
func BenchmarkDownload(b *testing.B) {
	const files = 150
	var artifacts []sim.Artifact
	for i := range files {
		artifacts = append(artifacts, sim.Artifact{Name: fmt.Sprintf("public/results/%d.json", i), Content: bytes.Repeat([]byte("{}\n"), 1000)})
	}
	simulated := sim.New(sim.Options{})
	simulated.SetFaults(sim.Faults{Delay: roundTrip})
	id := simulated.AddTask(sim.Task{Name: "test", Runs: []sim.Run{{State: sim.Completed, Artifacts: artifacts}}})
	server := httptest.NewServer(simulated)
	b.Cleanup(server.Close)
	r := &rig{proxy: newProxy(b, server.URL, 0)}
	saving := medians(*rounds, func() measurement {
		return r.command(b, newUser(b).setenv("TASKCLUSTER_ROOT_URL="+r.proxy.url), "", binary, "artifacts", "--download", b.TempDir(), "--", id)
	})[0]
	if saved := strings.Count(saving.stdout, ".json\n"); saved != files {
		b.Fatalf("%d files were saved", saved)
	}
	b.ReportMetric(float64(saving.took), "ns/op")
}
