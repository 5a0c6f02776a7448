package demo

import (
	"cmp"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"strings"
	"time"

	"taskdeck/client/sim"
)

// author is who wrote a line of a log, which decides its prefix.
type author string

const (
	byTask        author = "task"
	byWorker      author = "taskcluster"
	byWorkerError author = "taskcluster:error"
)

type line struct {
	by   author
	text string
}

// transcript is the whole log of a run, whose lines after the opening are spread evenly over the run's time.
type transcript struct {
	task          sim.Task
	run           sim.Run
	genericWorker bool // the worker is generic-worker, not docker-worker
	random        *rand.Rand
	lines         []line
	openingLines  int // how many lines the worker writes at the very start
	linesRead     int // how many lines are in the simulator's log already, and so are skipped by readUpTo
}

// beginTranscript writes the opening of a log, which is the same however the run ends.
func beginTranscript(task sim.Task, runID int, run sim.Run) *transcript {
	t := &transcript{
		task: task, run: run,
		genericWorker: strings.HasSuffix(task.Pool, "/macos") || strings.HasSuffix(task.Pool, "/windows"),
		random:        rand.New(rand.NewPCG(uint64(crc32.ChecksumIEEE([]byte(task.ID))), uint64(runID))),
	}
	t.writeOpening()
	t.openingLines = len(t.lines)
	return t
}

// exceptionMessages gives the last line of the log of a run that ends in an exception.
var exceptionMessages = map[sim.ReasonResolved]string{
	sim.ResolvedCanceled:            "Task was canceled by another entity",
	sim.ResolvedWorkerShutdown:      "Task has been aborted prematurely. Reason: worker-shutdown",
	sim.ResolvedResourceUnavailable: "Could not write to the task's volume: no space left on device",
}

const otherExceptionMessage = "The worker lost contact with the container runtime: unexpected EOF"

// transcribe writes the log of a run, given how and when it ends.
func (j job) transcribe(task sim.Task, runID int, run sim.Run) *transcript {
	t := beginTranscript(task, runID, run)
	t.writeCheckout()
	j.tool(t)
	if run.State == sim.Exception {
		t.lines = t.lines[:len(t.lines)*2/3] // the run stops partway
		t.printAs(byWorkerError, "%s", cmp.Or(exceptionMessages[run.ReasonResolved], otherExceptionMessage))
		return t
	}
	t.writeCleanup()
	t.writeClosing(j.outputs(run.State))
	return t
}

// readUpTo returns the unread lines whose time is not after now, each with its prefix, and marks them as read.
func (t *transcript) readUpTo(now time.Time) []byte {
	// An error's prefix has no time.
	timeFormats := map[author]string{byTask: " 2006-01-02T15:04:05.000Z", byWorker: " 2006-01-02 15:04:05.000Z"}
	if t.genericWorker {
		timeFormats[byWorker] = timeFormats[byTask]
	}
	var text []byte
	timePerLine := t.duration() / time.Duration(len(t.lines))
	for ; t.linesRead < len(t.lines); t.linesRead++ {
		l := t.lines[t.linesRead]
		at := t.run.Started.Add(timePerLine * time.Duration(max(0, t.linesRead-t.openingLines))).UTC()
		if at.After(now) {
			break
		}
		text = fmt.Appendf(text, "[%s%s] %s\n", l.by, at.Format(timeFormats[l.by]), l.text)
	}
	return text
}

func (t *transcript) duration() time.Duration { return t.run.Resolved.Sub(t.run.Started) }

func (t *transcript) failed() bool { return t.run.State == sim.Failed }

func (t *transcript) printAs(by author, format string, args ...any) {
	t.lines = append(t.lines, line{by, fmt.Sprintf(format, args...)})
}

// printf and print write lines of the task's own output.
func (t *transcript) printf(format string, args ...any) { t.printAs(byTask, format, args...) }

func (t *transcript) print(lines ...string) {
	for _, text := range lines {
		t.lines = append(t.lines, line{byTask, text})
	}
}

func (t *transcript) writeOpening() {
	t.printAs(byWorker, "Task ID: %s", t.task.ID)
	t.printAs(byWorker, "Worker ID: %s", t.run.WorkerID)
	t.printAs(byWorker, "Worker Group: %s", t.run.WorkerGroup)
	t.printAs(byWorker, "Worker Pool: %s", t.task.Pool)
	if t.genericWorker {
		t.printAs(byWorker, "[mounts] Mounting cache checkouts at ./checkouts")
	} else {
		t.printAs(byWorker, "using cache \"checkouts\" -> /builds/worker/checkouts")
	}
	t.printAs(byWorker, "=== Task Starting ===")
}

func (t *transcript) writeCheckout() {
	repository, _, _ := strings.Cut(t.task.Source, "/blob/")
	repository, _, _ = strings.Cut(repository, "/raw/")
	objects := 900 + t.random.IntN(4000)
	t.print("+ git clone --depth=1 "+repository+" src", "Cloning into 'src'...")
	t.printf("Receiving objects:  50%% (%[1]d/%[2]d)\rReceiving objects: 100%% (%[2]d/%[2]d), done.", objects/2, objects)
	t.print("+ cd src")
}

// writeCleanup writes about a hundred routine lines, so that an error is far from the end of the log, as in real logs.
func (t *transcript) writeCleanup() {
	t.print(bold + "Saving caches and reports" + plain)
	for range 90 + t.random.IntN(40) {
		key := t.random.Uint64()
		t.printf("upload: .cache/%02x/%016x %s(%d kB)%s", key>>56, key, faint, 4+key%900, plain)
	}
	t.print("cache saved, 0 errors")
}

func (t *transcript) writeClosing(outputs []sim.Artifact) {
	code, result, verdict := 0, "SUCCEEDED", "Successful"
	if t.failed() {
		code, result, verdict = 1, "FAILED", "Unsuccessful"
	}
	if !t.genericWorker {
		t.printAs(byWorker, "=== Task Finished ===")
		t.printAs(byWorker, "%s task run with exit code: %d completed in %.3f seconds", verdict, code, t.duration().Seconds())
		return
	}
	t.printAs(byWorker, "   Exit Code: %d", code)
	t.printAs(byWorker, "   Wall Time: %v", t.duration())
	t.printAs(byWorker, "      Result: %s", result)
	t.printAs(byWorker, "=== Task Finished ===")
	for _, a := range outputs {
		t.printAs(byWorker, "Uploading artifact %s with mime type %q", a.Name, a.ContentType)
	}
	t.printAs(byWorker, "[mounts] Preserving cache: Moving ./checkouts to the cache directory")
	if t.failed() {
		t.printAs(byWorkerError, "exit status %d", code)
	}
}
