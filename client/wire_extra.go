package client

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"fmt"
	"maps"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"taskdeck/model"
)

// This file reads what a task's extra and its payload's variables say about why the task was created.

// wireAction is the extra.action of an action task. The whole struct is hashed into ActionRequest.Digest, so it leaves out
// clientId: the digest must be the same whoever asked for the action.
type wireAction struct {
	Name    string `json:"name"`
	Context struct {
		TaskGroupID string         `json:"taskGroupId"`
		TaskID      model.TaskID   `json:"taskId"`
		Input       jsontext.Value `json:"input"`
	} `json:"context"`
}

// payloadEnv reads a payload's environment variables. A payload may have any form, so errors are ignored, and a value that is not
// a string is read as empty.
func payloadEnv(payload jsontext.Value) map[string]string {
	var parts struct {
		Env map[string]any `json:"env"`
	}
	_ = json.Unmarshal(payload, &parts, lenient)
	env := map[string]string{}
	for name, value := range parts.Env {
		env[name], _ = value.(string)
	}
	return env
}

// action says what an in-tree action task was asked to do, and is nil for any other task.
func (w *wireDefinition) action() *model.ActionRequest {
	if w.Extra.Action.Kind() != '{' && !bytes.Contains(w.Payload, []byte(`"ACTION_TASK_`)) {
		return nil
	}
	var extra wireAction
	readable := len(w.Extra.Action) == 0 || json.Unmarshal(w.Extra.Action, &extra, lenient) == nil
	variables := payloadEnv(w.Payload)
	maps.DeleteFunc(variables, func(name, _ string) bool { return !strings.HasPrefix(name, "ACTION_") })
	request := &model.ActionRequest{
		Name: cmp.Or(extra.Name, variables["ACTION_CALLBACK"]),
		// The variable holds JSON: a quoted id, or null.
		Target: cmp.Or(extra.Context.TaskID, model.TaskID(strings.Trim(variables["ACTION_TASK_ID"], `"`))),
	}
	if !model.IsID(string(request.Target)) {
		request.Target = ""
	}
	var requester struct {
		Context struct {
			ClientID string `json:"clientId"`
		} `json:"context"`
	}
	if json.Unmarshal(w.Extra.Action, &requester, lenient) == nil {
		request.ClientID = requester.Context.ClientID
	}
	hasTarget := request.Target != "" || extra.Context.TaskGroupID != "" || variables["ACTION_TASK_GROUP_ID"] != ""
	if readable && hasTarget {
		// An input that cannot be made canonical stays as it is, and then equals only an input that is spelled the same.
		_ = extra.Context.Input.Canonicalize()
		request.Values = string(extra.Context.Input)
		request.Digest = fmt.Sprintf("%x", sha256.Sum256(fmt.Appendf(nil, "%q %q", extra, variables)))
	}
	return request
}

// wireEvent is the part of GitHub's event for a push or a pull request that says what is built.
type wireEvent struct {
	Ref        string `json:"ref"`
	Before     string `json:"before"`
	After      string `json:"after"`
	Repository struct {
		URL string `json:"html_url"`
	} `json:"repository"`
	PullRequest *struct {
		Number int             `json:"number"`
		Head   wireEventCommit `json:"head"`
		Base   wireEventCommit `json:"base"`
	} `json:"pull_request"`
}

type wireEventCommit struct {
	Ref string `json:"ref"`
	SHA string `json:"sha"`
}

// eventVariables reads extra.github_event, where web-platform-tests keeps the event as a string of JSON. It returns
// the facts under the names of taskgraph's variables, so that model.Origins needs only one rule for both. What cannot be read is left out.
func eventVariables(quoted jsontext.Value) map[string]string {
	var text string
	var event wireEvent
	if json.Unmarshal(quoted, &text, lenient) != nil || json.Unmarshal([]byte(text), &event, lenient) != nil {
		return nil
	}
	if pull := event.PullRequest; pull != nil {
		return map[string]string{
			"EVENT_BASE_REPOSITORY": event.Repository.URL, "EVENT_PULL_REQUEST_NUMBER": strconv.Itoa(pull.Number),
			"EVENT_HEAD_REF": pull.Head.Ref, "EVENT_HEAD_REV": pull.Head.SHA, "EVENT_BASE_REF": pull.Base.Ref, "EVENT_BASE_REV": pull.Base.SHA,
		}
	}
	return map[string]string{
		"EVENT_HEAD_REPOSITORY": event.Repository.URL, "EVENT_HEAD_REF": event.Ref, "EVENT_HEAD_REV": event.After, "EVENT_BASE_REV": event.Before,
	}
}
