// Package interactive waits for an interactive task to offer its shell, and connects to it.
package interactive

import (
	"cmp"
	"context"
	"io"
	"slices"
	"strings"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/internal/poll"
	"taskdeck/model/journal"
)

// oldShellArtifact is what docker-worker publishes. Its shell uses another protocol, which the web UI no longer supports either.
const oldShellArtifact = "private/docker-worker/shell.html"

var pollPace = poll.Pace{Shortest: time.Second, Longest: 5 * time.Second, Growth: 1.125}

// Shell is a connection to a terminal inside a task. Read returns io.EOF once the shell has ended, for whatever reason.
type Shell interface {
	io.ReadWriteCloser
	Resize(rows, columns int) error
}

// Dial connects to one shell. The shell's address is a secret, so only the Dial holds it, and callers never see it.
type Dial = func(context.Context) (Shell, error)

// Finder reads the address of a run's shell.
type Finder interface {
	FindShell(ctx context.Context, id model.TaskID, run int) (Dial, error)
}

// Waiter waits for shells on one deployment.
type Waiter struct {
	Scheduler *poll.Scheduler
	Finder    Finder
	Artifacts func(ctx context.Context, id model.TaskID, run int) ([]model.Artifact, error)
	// ErrorLine returns the line of a task's log that says why it failed, or "".
	ErrorLine func(context.Context, *model.Task) string
	// Observe is given each status that is read.
	Observe func(...model.Status)
}

// Wait returns once a task runs and its worker has published the shell's address. Meanwhile, progress gets messages for the user.
func (w Waiter) Wait(ctx context.Context, task *model.Task, progress func(string)) (*model.Task, Dial, error) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	subscription, results := w.Scheduler.ReadTasks(ctx, pollPace)
	subscription.SetTasks(task.ID)
	subscription.ShortenPause()
	for {
		var result poll.Result
		select {
		case <-ctx.Done():
			return nil, nil, ctx.Err()
		case result = <-results:
		}
		err := result.Err
		if err == nil && len(result.Statuses) == 0 {
			err = model.Faultf(model.NotFound, "task %s no longer exists", task.ID)
		}
		var dial Dial
		if err == nil {
			w.Observe(result.Statuses...)
			task = task.Updated(result.Statuses[0])
			dial, err = w.find(ctx, task, progress)
		}
		if model.IsOutage(err) {
			progress("trying again: " + err.Error())
		} else if err != nil || dial != nil {
			return task, dial, err
		}
	}
}

// find looks once for the task's shell. A result of nil, nil means that the shell may yet appear.
func (w Waiter) find(ctx context.Context, task *model.Task, progress func(string)) (Dial, error) {
	switch task.State() {
	case model.Unscheduled:
		progress("waiting for its dependencies")
		return nil, nil
	case model.Pending:
		progress("waiting for a worker of " + task.Pool)
		return nil, nil
	case model.Running:
	default:
		return nil, w.whyEnded(ctx, task)
	}
	run := len(task.Runs) - 1
	dial, err := w.Finder.FindShell(ctx, task.ID, run)
	if !model.IsFault(err, model.NotFound) {
		return dial, err
	}
	// If the artifacts cannot be listed, the wait goes on.
	artifacts, _ := w.Artifacts(ctx, task.ID, run)
	if slices.ContainsFunc(artifacts, func(a model.Artifact) bool { return a.Name == oldShellArtifact }) {
		return nil, model.Faultf(model.Unsupported, "pool %s runs docker-worker, whose kind of shell taskdeck does not support", task.Pool)
	}
	progress("waiting for worker " + task.LastRun().WorkerID + " to prepare the task")
	return nil, nil
}

func (w Waiter) whyEnded(ctx context.Context, task *model.Task) error {
	var line string
	if task.WentWrong() {
		line = w.ErrorLine(ctx, task)
	}
	if task.MustFailAgain() && strings.Contains(strings.ToLower(line), "interactive") {
		return Unsupported(task.Pool)
	}
	how := cmp.Or(string(task.LastRun().ReasonResolved), task.State().String())
	logLine := strings.TrimSuffix(": "+model.Abridge(line), ": ")
	return model.Faultf(model.OtherFault, "task %s has ended as %s, so it has no shell%s", task.ID, how, logLine)
}

// Unsupported is the error for a pool whose workers refuse interactive tasks.
func Unsupported(pool string) error {
	return model.Faultf(model.Unsupported, "pool %s does not allow interactive tasks", pool).Advise("Its owner can set enableInteractive in its workers' configuration.")
}

// Connect records the attempt in the journal, and then dials the shell. The journal's operation covers only connecting, not the use of the shell.
func Connect(ctx context.Context, store journal.Store, by journal.Author, header journal.Header, step *action.Step, dial Dial) (Shell, error) {
	recorder, err := journal.Begin(store, by, header, []*action.Step{step})
	if err != nil {
		return nil, err
	}
	task := step.Task
	var shell Shell
	err = recorder.Intend([]action.Call{{Verb: header.Verb, Task: task.ID, Group: task.GroupID, Runs: len(task.Runs)}})
	if err == nil {
		shell, err = dial(ctx)
	}
	step.Outcome = action.Done
	if err != nil {
		step.Outcome, step.Reason, step.Detail = action.Failed, action.Unavailable, err.Error()
	}
	// The intent is on disk, so a failure to record the outcome is no reason to drop the connection.
	_ = recorder.Note(step)
	_ = recorder.Close(action.Report{Steps: []*action.Step{step}})
	return shell, err
}
