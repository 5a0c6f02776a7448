package runlog

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
)

const (
	// substitutesTried is the most other logs that are tried for a run that has no main log.
	substitutesTried = 5
	// claimLength is how long a claim lasts. A worker may not learn that the queue has ended its run until it next renews the claim.
	claimLength = 20 * time.Minute
)

// logNames are the names of a run's main log: the live artifact during the run, and the stored artifact afterwards.
type logNames struct{ live, stored string }

func (n logNames) has(name string) bool { return name == n.live || name == n.stored }

// logNames reads the names of a task's logs from its payload. If the payload gives none, the usual names are used.
func (o *Opener) logNames(ctx context.Context, id model.TaskID) logNames {
	var definition struct {
		Payload struct {
			// Log is docker-worker's setting, and Logs generic-worker's.
			Log  string
			Logs struct{ Live, Backing string }
		}
	}
	if definitions, err := o.Queue.Definitions(ctx, []model.TaskID{id}); err == nil {
		// A payload can have any shape.
		_ = json.Unmarshal(definitions[id].Document, &definition)
	}
	payload := definition.Payload
	defaultLive := cmp.Or(payload.Log, "public/logs/live.log")
	return logNames{
		live:   cmp.Or(payload.Logs.Live, defaultLive),
		stored: cmp.Or(payload.Logs.Backing, strings.TrimSuffix(defaultLive, ".log")+"_backing.log"),
	}
}

// runLog finds and opens one log of one run.
type runLog struct {
	*Opener
	// status is the task's status when last read.
	status  model.Status
	run     int
	names   logNames
	options LogOptions
	// pause is the latest wait between two attempts. It is reset to zero whenever text arrives.
	pause time.Duration
	// retries counts the downloads that were tried again after an outage.
	retries int
}

func (o *Opener) newRunLog(ctx context.Context, status model.Status, run int, options LogOptions) *runLog {
	names := o.logNames(ctx, status.ID)
	// The name of the live or the stored log is taken to mean the main log, so that the caller gets whichever form exists by now.
	if names.has(options.Name) {
		options.Name = ""
	}
	return &runLog{Opener: o, status: status, run: run, names: names, options: options}
}

// runStatus is the run as the latest status has it. It is zero if that status lacks the run.
func (r *runLog) runStatus() model.Run {
	if r.run < len(r.status.Runs) {
		return r.status.Runs[r.run]
	}
	return model.Run{}
}

func (r *runLog) ended() bool { return r.runStatus().State.Resolved() }

// endedAs is the queue's word for how the run ended.
func (r *runLog) endedAs() string {
	return cmp.Or(string(r.runStatus().ReasonResolved), r.runStatus().State.String())
}

// endedByQueue reports whether a cancel or the deadline ended the run. Its worker may still be running it, and then stores the log later.
func endedByQueue(run model.Run) bool {
	return run.ReasonResolved == model.RunCanceled || run.ReasonResolved == model.RunDeadlineExceeded
}

// MayYetBeStored reports whether the worker of a run that has ended may still be running, and so store its log later.
func MayYetBeStored(run model.Run, now time.Time) bool {
	return endedByQueue(run) && !run.Started.IsZero() && now.Sub(run.Resolved) < claimLength
}

// find tries once to open the first part of the log.
func (r *runLog) find(ctx context.Context) (*logPart, error) {
	if r.options.Name != "" {
		return r.openText(ctx, r.options.Name)
	}
	part, err := r.findMain(ctx)
	if r.ended() && model.IsFault(err, model.NotFound) {
		return r.findSubstitute(ctx, err)
	}
	return part, err
}

func (r *runLog) findMain(ctx context.Context) (*logPart, error) {
	// After the run, the stored log is tried first. By then the live log's artifact is only a link to it, or points at a worker that is gone.
	order := []string{r.names.live, r.names.stored}
	if r.ended() {
		slices.Reverse(order)
	}
	faults := map[string]error{}
	for _, name := range order {
		part, err := r.openText(ctx, name)
		if err == nil {
			return part, nil
		}
		if name == r.names.stored && !model.IsFault(err, model.NotFound) && !model.IsFault(err, model.MissingScopes) {
			return nil, err
		}
		faults[name] = err
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	return nil, r.noLogError(faults[r.names.live], faults[r.names.stored])
}

// noLogError explains why the main log cannot be read, given the errors of its live and its stored form.
func (r *runLog) noLogError(live, stored error) error {
	now := r.Queue.Now()
	id := r.status.ID
	switch {
	case model.IsFault(stored, model.MissingScopes) && r.ended():
		return stored
	case model.IsFault(live, model.MissingScopes) || model.IsFault(live, model.BadCredentials):
		return live
	// Only the stored log's expiry counts. The reference to a live log expires soon after every run.
	case errors.Is(stored, ErrExpired) || r.status.Expired(now):
		return model.Faultf(model.NotFound, "the log of run %d of task %s has expired", r.run, id)
	case !model.IsFault(live, model.NotFound) && !errors.Is(live, ErrDeadLink):
		return live
	case MayYetBeStored(r.runStatus(), now):
		return model.Faultf(model.NotFound, "the worker of run %d has not stored its log yet", r.run).
			Advise("The run ended as %s, which a worker can take %d minutes to notice.", r.endedAs(), claimLength/time.Minute)
	case r.ended() && (errors.Is(live, ErrDeadLink) || errors.Is(live, ErrExpired)):
		return model.Faultf(model.NotFound, "the live log of run %d is dead, and its worker stored no log", r.run).
			Advise("The run ended as %s; the worker may have been lost.", r.endedAs())
	case r.ended():
		return model.Faultf(model.NotFound, "the log of run %d is missing: %v", r.run, stored).Advise("The worker did not upload it, or it has expired.")
	case errors.Is(live, ErrDeadLink):
		return adviseWaitingForTheEnd(model.Faultf(model.Unavailable, "the live log of run %d is dead: %v", r.run, live))
	}
	return adviseWaitingForTheEnd(model.Faultf(model.NotFound, "run %d of task %s has no live log now", r.run, id))
}

func adviseWaitingForTheEnd(fault *model.Fault) *model.Fault {
	return fault.Advise("The worker stores the log when the run ends; taskdeck log --follow waits for it.").
		AdviseOnScreen("The worker stores the log when the run ends, and it can be read here then.")
}

// findSubstitute opens another of the run's logs. A scriptworker task whose chain of trust fails, for example, has only
// public/logs/chain_of_trust.log. If there is no other log, it returns the error noMainLog.
func (r *runLog) findSubstitute(ctx context.Context, noMainLog error) (*logPart, error) {
	artifacts, err := r.Queue.Artifacts(ctx, r.status.ID, r.run)
	if ctx.Err() != nil || model.IsOutage(err) {
		return nil, cmp.Or(ctx.Err(), err)
	}
	others := r.otherLogs(artifacts)
	fault := noMainLog
	// A log that exists but cannot be read makes a better error than noMainLog. Only the first such log is reported.
	foundUnreadable := false
	for _, name := range lists.First(others, substitutesTried) {
		part, err := r.openText(ctx, name)
		if err == nil || ctx.Err() != nil {
			return part, err
		}
		if !foundUnreadable && (model.IsFault(err, model.MissingScopes) || model.IsOutage(err)) {
			fault = fmt.Errorf("run %d has no main log: %w", r.run, err)
			foundUnreadable = true
		}
	}
	return nil, fault
}

// otherLogs names the artifacts that look like logs, the most promising first.
func (r *runLog) otherLogs(artifacts []model.Artifact) (names []string) {
	for _, file := range artifacts {
		if !file.Missing && !r.names.has(file.Name) && path.Ext(strings.TrimSuffix(file.Name, ".gz")) == ".log" {
			names = append(names, file.Name)
		}
	}
	slices.Sort(names)
	// Each move outranks the moves before it. certified.log is generic-worker's copy of the main log.
	lists.MoveToFront(names, func(name string) bool { return strings.HasPrefix(name, "public/") })
	lists.MoveToFront(names, func(name string) bool { return path.Dir(name) == path.Dir(r.names.stored) })
	lists.MoveToFront(names, func(name string) bool { return path.Base(name) == "certified.log" })
	return names
}
