package demo

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"fmt"
	"html"
	"path"

	"taskdeck/client/sim"
)

// withArtifacts adds the artifacts of a planted run, if the run has ended. The artifacts
// have no content: Demo.content makes it when someone downloads one.
func (j job) withArtifacts(run sim.Run) sim.Run {
	const text = "text/plain; charset=utf-8"
	switch {
	case run.Started.IsZero() || run.Resolved.IsZero(): // it never ran, or has not ended
	case run.ReasonResolved == sim.ResolvedClaimExpired:
		run.Log = []byte{} // the log was lost with the worker
	default:
		run.Artifacts = append([]sim.Artifact{
			{Name: sim.LiveLog, ContentType: text, Link: sim.BackingLog},
			{Name: sim.BackingLog, ContentType: text, Gzip: true},
		}, j.outputs(run.State)...)
	}
	return run
}

// content makes up the content of an artifact, by the extension of its name.
func (d *Demo) content(task sim.Task, runID int, name string) []byte {
	run := task.Runs[runID]
	switch path.Ext(name) {
	case ".log":
		return d.job(task).transcribe(task, runID, run).readUpTo(run.Resolved)
	case ".json":
		return fmt.Appendf(nil, "{\"taskGroupId\": %q, \"schedulerId\": %q}\n", task.GroupID, task.SchedulerID)
	case ".xml":
		failures := 0
		if run.State == sim.Failed {
			failures = 1
		}
		return fmt.Appendf(nil, "<testsuite name=\"%s\" failures=\"%d\" time=\"%.1f\"/>\n",
			html.EscapeString(task.Name), failures, run.Resolved.Sub(run.Started).Seconds())
	case ".html":
		return fmt.Appendf(nil, "<!doctype html>\n<h1>%s</h1>\n<p>%d tasks have ended.</p>\n", html.EscapeString(task.Name), len(task.Dependencies))
	case ".gz":
		return archive("target/BUILD", task.Name+" from "+task.Source+"\n")
	default:
		return fmt.Appendf(nil, "%s  %s\n", revisionOf(task.ID), name)
	}
}

// archive returns a .tar.gz that holds one file.
func archive(name, text string) []byte {
	// A buffer takes every write, and the size is right, so nothing here fails.
	var out bytes.Buffer
	packed := gzip.NewWriter(&out)
	files := tar.NewWriter(packed)
	_ = files.WriteHeader(&tar.Header{Name: name, Mode: 0o644, Size: int64(len(text))})
	_, _ = files.Write([]byte(text))
	_ = files.Close()
	_ = packed.Close()
	return out.Bytes()
}
