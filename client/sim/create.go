package sim

import (
	"cmp"
	"encoding/json"
	"reflect"
	"slices"
	"time"
)

const (
	maxCreatedDrift    = 15 * time.Minute // how far a task's created may be from now
	maxDeadline        = 5*24*time.Hour + maxCreatedDrift
	maxRoutes          = 64
	maxDependencies    = 10_000
	maxDependenciesV44 = 100

	maxMetadataLength        = 255
	maxTaskDescriptionLength = 32768
)

func (api taskAPI) createTask(req *request) (reply, error) {
	t, err := api.decodeTask(req)
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(req.authorize(creationScopes(t)), api.checkTimes(t), checkNoDoubleStar(t.Scopes), api.checkGroup(t)); err != nil {
		return nil, err
	}
	if old := api.tasks[t.ID]; old != nil {
		if !sameDefinition(old, t) {
			return nil, failure(requestConflict, "The id `%s` already belongs to a task with another definition.", t.ID)
		}
		return api.statusReply(old), nil
	}
	if err := api.checkDependencies(t); err != nil {
		return nil, err
	}
	api.storeAndSchedule(t)
	return api.statusReply(t), nil
}

func (api taskAPI) decodeTask(req *request) (*storedTask, error) {
	id := req.params["taskId"]
	in := definitionJSON{
		commonTaskJSON: commonTaskJSON{SchedulerID: defaultScheduler, ProjectID: defaultProject, TaskGroupID: id, Priority: Lowest},
		Requires:       AllCompleted,
		Retries:        defaultRetries,
	}
	err := req.decode(&in, func(v *violations) {
		if api.opts.Version == V44 && in.Priority == "normal" {
			in.Priority = Lowest // only v44 accepts the old name
		}
		in.validate(v, api.opts.Version)
	})
	if err != nil {
		return nil, err
	}
	pool, err := in.pool()
	if err != nil {
		return nil, err
	}
	return &storedTask{
		Task: Task{
			ID:           id,
			GroupID:      in.TaskGroupID,
			Name:         *in.Metadata.Name,
			ProjectID:    in.ProjectID,
			SchedulerID:  in.SchedulerID,
			Pool:         pool,
			Owner:        *in.Metadata.Owner,
			Source:       in.Metadata.Source,
			Description:  *in.Metadata.Description,
			Dependencies: in.Dependencies,
			Requires:     in.Requires,
			Routes:       in.Routes,
			Tags:         in.Tags,
			Payload:      in.Payload,
			Created:      in.Created.at,
			Deadline:     in.Deadline.at,
			Expires:      cmp.Or(in.Expires.at, in.Deadline.at.AddDate(1, 0, 0)),
			Priority:     in.Priority,
			Retries:      &in.Retries,
			Scopes:       in.Scopes,
			Extra:        in.Extra,
		},
		retriesLeft: in.Retries,
	}, nil
}

func (in *definitionJSON) validate(v *violations, version Version) {
	dependencyLimit := maxDependencies
	if version == V44 {
		dependencyLimit = maxDependenciesV44
	}
	v.match("schedulerId", in.SchedulerID, identifierPattern)
	v.match("projectId", in.ProjectID, projectPattern)
	v.match("taskGroupId", in.TaskGroupID, slugPattern)
	v.matchAll("dependencies", in.Dependencies, slugPattern)
	v.checkSet("dependencies", in.Dependencies, dependencyLimit)
	v.checkSet("routes", in.Routes, maxRoutes)
	v.matchAll("routes", in.Routes, routePattern)
	v.matchAll("scopes", in.Scopes, scopePattern)
	v.check(in.Requires == AllCompleted || in.Requires == AllResolved, "requires must be %s or %s", AllCompleted, AllResolved)
	v.check(in.Priority.rank() >= 0, "priority must be one of %v", priorities)
	v.check(in.Retries >= 0 && in.Retries < maxRuns, "retries must be from 0 to %d", maxRuns-1)
	v.require(!in.Created.IsZero(), "created")
	v.require(!in.Deadline.IsZero(), "deadline")
	v.object("payload", in.Payload)
	v.object("extra", orEmptyObject(in.Extra))
	v.text("metadata.name", in.Metadata.Name, maxMetadataLength)
	v.text("metadata.description", in.Metadata.Description, maxTaskDescriptionLength)
	v.text("metadata.owner", in.Metadata.Owner, maxMetadataLength)
	v.match("metadata.source", in.Metadata.Source, sourcePattern)
}

// pool returns the taskQueueId, which may be given whole, in its two parts, or both ways.
func (in *definitionJSON) pool() (string, error) {
	pool := in.TaskQueueID
	if in.ProvisionerID != "" && in.WorkerType != "" {
		pool = in.ProvisionerID + "/" + in.WorkerType
	}
	if pool == "" || in.TaskQueueID != "" && in.TaskQueueID != pool {
		return "", failure(inputError, "Give a taskQueueId, or a provisionerId and workerType. If both are given they must agree.")
	}
	var v violations
	v.match("taskQueueId", pool, poolPattern)
	return pool, v.err()
}

func creationScopes(t *storedTask) expression {
	// The scope for a higher priority also allows a lower one.
	atPriority := anyOf(mapSlice(priorities[:t.Priority.rank()+1], func(p Priority) expression { return scope("queue:create-task:" + string(p) + ":" + t.Pool) }))
	return slices.Concat(allScopes(t.Scopes), prefixedScopes("queue:route:", t.Routes), allOf{
		scope("queue:create-task:project:" + t.ProjectID),
		scope("queue:scheduler-id:" + t.SchedulerID),
		atPriority,
	})
}

func (api taskAPI) checkTimes(t *storedTask) error {
	switch {
	case t.Created.Sub(api.now).Abs() > maxCreatedDrift:
		return failure(inputError, "`created` is more than 15 minutes from now.")
	case t.Deadline.Before(t.Created) || api.pastDeadline(t):
		return failure(inputError, "`deadline` must come after `created` and after now.")
	case t.Deadline.Sub(api.now) > maxDeadline:
		return failure(inputError, "`deadline` is more than 5 days away.")
	case t.Expires.Before(t.Deadline):
		return failure(inputError, "`expires` comes before `deadline`.")
	}
	return nil
}

func (api taskAPI) checkDependencies(t *storedTask) error {
	for _, id := range t.Dependencies {
		switch dep := api.tasks[id]; {
		case id == t.ID: // a task may depend on itself
		case dep == nil:
			return failure(inputError, "`task.dependencies` names `%s`, which does not exist.", id)
		case dep.Expires.Before(t.Deadline):
			return failure(inputError, "`task.dependencies` names `%s`, which expires before this task's deadline.", id)
		}
	}
	return nil
}

// sameDefinition reports whether two tasks have equal definitions. It compares decoded JSON, so spacing and key order do not count.
func sameDefinition(a, b *storedTask) bool {
	var decoded [2]any
	for i, t := range []*storedTask{a, b} {
		text, err := json.Marshal(t.definition())
		if err != nil || json.Unmarshal(text, &decoded[i]) != nil {
			return false
		}
	}
	return reflect.DeepEqual(decoded[0], decoded[1])
}
