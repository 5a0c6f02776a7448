package draft

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"taskdeck/model"
)

// shellLifetime is how long an interactive copy waits before it ends by itself.
const shellLifetime = time.Hour

// ForEditing copies d, the definition of task id, for the user to edit. So that the copy cannot affect other tasks, it has a group of its
// own, and no routes or writable caches. Like a copy made in the web UI, it has the lowest priority. Any dependency on task id or on a
// task in dropped is removed.
func (d Draft) ForEditing(id model.TaskID, dropped []model.TaskID, now time.Time) (Draft, error) {
	moved, err := d.WithMove(Move{Now: now, DroppedDependencies: append([]model.TaskID{id}, dropped...)})
	if err != nil {
		return nil, err
	}
	return moved.withChange(func(top, payload object) error {
		delete(top, "taskGroupId")
		top.set("schedulerId", model.UserScheduler)
		top.set("routes", []string{})
		top.set("priority", model.Lowest)
		dropOlderPoolFields(top)
		dropCaches(top, payload)
		return nil
	})
}

// dropOlderPoolFields removes provisionerId and workerType if there is a taskQueueId, since they would contradict an edited taskQueueId.
func dropOlderPoolFields(top object) {
	if top["taskQueueId"] != nil {
		delete(top, "provisionerId")
		delete(top, "workerType")
	}
}

func (d Draft) withChange(change func(top, payload object) error) (Draft, error) {
	var top object
	if err := json.Unmarshal(d, &top); err != nil {
		return nil, err
	}
	payload := top.child("payload")
	if err := change(top, payload); err != nil {
		return nil, err
	}
	top.set("payload", payload)
	return encode(top)
}

// mountsOf returns the mounts of a generic-worker payload. Mounts of any other form belong to an unknown kind of worker, and are ignored.
func mountsOf(payload object) (mounts []object) {
	_ = json.Unmarshal(payload["mounts"], &mounts)
	return mounts
}

// cachesOf names the writable caches of a docker-worker or generic-worker payload.
func cachesOf(payload object) []string {
	names := slices.Sorted(maps.Keys(payload.child("cache")))
	for _, mount := range mountsOf(payload) {
		var name string
		if json.Unmarshal(mount["cacheName"], &name) == nil {
			names = append(names, name)
		}
	}
	return names
}

func dropCaches(top, payload object) {
	delete(payload, "cache")
	if mounts := mountsOf(payload); mounts != nil {
		payload.set("mounts", slices.DeleteFunc(mounts, func(mount object) bool { return mount["cacheName"] != nil }))
	}
	var scopes []string
	if json.Unmarshal(top["scopes"], &scopes) == nil {
		top.set("scopes", slices.DeleteFunc(scopes, func(name string) bool {
			return strings.HasPrefix(name, "docker-worker:cache:") || strings.HasPrefix(name, "generic-worker:cache:")
		}))
	}
}

// WithShell returns the definition of a task that offers a shell, and whose command only waits.
func (d Draft) WithShell() (Draft, error) {
	// timeToStart lets the task fetch its mounts, and still end by itself before the worker's time limit.
	const timeToStart = 30 * time.Minute
	return d.withChange(func(top, payload object) error {
		seconds := int(shellLifetime.Seconds())
		sleep := []string{"sleep", strconv.Itoa(seconds)}
		var posixCommands [][]string
		switch {
		case payload["image"] != nil: // docker-worker's form of payload
			payload.set("command", sleep)
		case payload["command"] == nil || payload["maxRunTime"] == nil:
			return model.Faultf(model.Unsupported, "its payload is not one for generic-worker, so its pool offers no shell")
		case json.Unmarshal(payload["command"], &posixCommands) == nil:
			payload.set("command", [][]string{sleep})
		default:
			// Windows has no command that sleeps without a console. Its ping pauses for a second between tries.
			payload.set("command", []string{fmt.Sprintf("ping -n %d 127.0.0.1 >NUL", seconds)})
		}
		features, env := payload.child("features"), payload.child("env")
		features.set("interactive", true)
		// The worker must not sign, for the chain of trust, anything that is done by hand in a shell.
		delete(features, "chainOfTrust")
		env.set("TASKCLUSTER_INTERACTIVE", "true")
		payload.set("features", features)
		payload.set("env", env)
		payload.set("maxRunTime", int((shellLifetime + timeToStart).Seconds()))
		delete(payload, "artifacts")
		top.set("retries", 0)
		// A near deadline would end the shell early. The deadline is moved later, unless the task would expire first.
		times, err := timesOf(top)
		if deadline := times.created.Add(usualTimeAllowed); times.deadline.Before(deadline) && deadline.Before(times.expires) {
			top.set("deadline", timestamp(deadline))
		}
		return err
	})
}

// IsInteractive reports whether the task asks its worker for a shell.
func (d Draft) IsInteractive() bool {
	return string(d.payload().child("features")["interactive"]) == "true"
}

// OnlyWaits reports whether the task is interactive, and has the command that WithShell gives it.
func (d Draft) OnlyWaits() bool {
	waiting, err := d.WithShell()
	return err == nil && d.IsInteractive() && canonicalJSON(waiting.payload()["command"]) == canonicalJSON(d.payload()["command"])
}

// topFields returns nil if the definition is not an object.
func (d Draft) topFields() (top object) {
	_ = json.Unmarshal(d, &top)
	return top
}

func (d Draft) payload() object { return d.topFields().child("payload") }
