package sim

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"time"
)

type hooksService struct {
	queue       *queue
	fires       map[string]map[string][]Fire // by group and hook, newest first
	actionHooks map[string]ActionHook        // by group/id
}

// Fire is one firing of a hook. The comments on TaskID and Time give the default that AddFire puts in an empty field.
type Fire struct {
	HookGroup string
	Hook      string
	TaskID    string    // derived from the other fields; the task need not exist
	Time      time.Time // now
	Failed    bool      // the hook could not create its task
}

func (s *hooksService) listHookGroups(*request) (reply, error) {
	return listReply("groups", orEmptyList(slices.Sorted(maps.Keys(s.fires))), lastPage), nil
}

// hookTemplate is the task template that listHooks reports for every hook. The simulator never renders it.
const hookTemplate = `{"taskQueueId": "proj-sim/ci", "created": {"$fromNow": ""}, "deadline": {"$fromNow": "1 day"}, "payload": {},
	"metadata": {"name": "hook task", "description": "", "owner": "dev@example.com", "source": "https://example.com/repo"}}`

func (s *hooksService) listHooks(req *request) (reply, error) {
	group := req.params["hookGroupId"]
	if s.fires[group] == nil {
		return nil, failure(resourceNotFound, "Hook group `%s` was not found.", group)
	}
	return listReply("hooks", mapSlice(slices.Sorted(maps.Keys(s.fires[group])), func(id string) object {
		return object{
			"hookGroupId":   group,
			"hookId":        id,
			"bindings":      []object{},
			"metadata":      object{"name": id, "owner": "dev@example.com", "description": "", "emailOnError": true},
			"task":          json.RawMessage(hookTemplate),
			"schedule":      []string{"0 0 0 * * *"},
			"triggerSchema": object{"type": "object", "additionalProperties": false},
		}
	}), lastPage), nil
}

func (s *hooksService) fireJSON(f Fire) object {
	out := object{
		"hookGroupId":    f.HookGroup,
		"hookId":         f.Hook,
		"firedBy":        "schedule",
		"taskId":         f.TaskID,
		"taskCreateTime": timestamp{f.Time},
		"result":         "success",
		"error":          "",
	}
	if f.Failed {
		out["result"], out["error"] = "error", "The queue refused the hook's task."
	}
	if s.queue.opts.Version != V44 {
		// The real service reports the state of the last run, so an unscheduled task is "unknown".
		out["taskState"] = "unknown"
		if t := s.queue.tasks[f.TaskID]; t != nil && len(t.Runs) > 0 {
			out["taskState"] = t.State()
		}
	}
	return out
}

func (s *hooksService) listLastFires(req *request) (reply, error) {
	group, hook := req.params["hookGroupId"], req.params["hookId"]
	fires := s.fires[group][hook]
	next := lastPage
	if s.queue.opts.Version == V44 {
		// v44 sends all the fires at once, in order of task id.
		fires = slices.SortedFunc(slices.Values(fires), func(a, b Fire) int { return strings.Compare(a.TaskID, b.TaskID) })
	} else {
		fires, next = pageByOffset(req.paging, fires)
	}
	if len(fires) == 0 {
		return nil, failure(resourceNotFound, "No fires of hook `%s/%s` were found.", group, hook)
	}
	return listReply("lastFires", mapSlice(fires, s.fireJSON), next), nil
}
