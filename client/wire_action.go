package client

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"fmt"
	"maps"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"taskdeck/model"
)

// wireAction is the extra.action of an action task. It is hashed into the digest of the request, so it leaves out the id of the client that
// asked.
type wireAction struct {
	Name    string `json:"name"`
	Context struct {
		TaskGroupID string         `json:"taskGroupId"`
		TaskID      model.TaskID   `json:"taskId"`
		Input       jsontext.Value `json:"input"`
	} `json:"context"`
}

// payloadEnv reads a payload's environment variables. A payload may have any form, so whatever cannot be read is ignored.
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
	var asker struct {
		Context struct {
			ClientID string `json:"clientId"`
		} `json:"context"`
	}
	if json.Unmarshal(w.Extra.Action, &asker, lenient) == nil {
		request.ClientID = asker.Context.ClientID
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
