package intree

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"taskdeck/model"
)

// schema is the part of an action's JSON schema that decides what input is sent. Only an action with its own verb, such as retrigger, has one.
type schema struct {
	Properties struct {
		Times *struct {
			Maximum *float64 `json:"maximum"`
		} `json:"times"`
		Force *struct{} `json:"force"`
	} `json:"properties"`
	Required []string `json:"required"`
}

// Input is the user's input for an action.
type Input struct {
	// Times is how many copies to make, where that applies.
	Times int
	// Force retriggers a task that taskgraph does not allow to be retriggered.
	Force bool
	// Values, if set, are the whole input, and are sent as they are.
	Values Values
}

// CopiesOf returns the input with which add-new-jobs or retrigger-multiple makes copies of the named tasks.
func (a *Action) CopiesOf(names []string, times int) Input {
	type request struct {
		Tasks []string `json:"tasks"`
		Times int      `json:"times"`
	}
	encoded := encode(request{names, times})
	if a.Name == RetriggerMultiple {
		encoded = fmt.Appendf(nil, `{"requests":[%s]}`, encoded)
	}
	return Input{Values: Values(encoded)}
}

// NeedsForce reports whether this is a retrigger action with a force input. Taskgraph offers it for tasks that are not meant to be retriggered.
func (a *Action) NeedsForce() bool {
	return a.Name == string(model.Retrigger) && a.schema != nil && a.schema.Properties.Force != nil
}

// Takes returns an error if the action cannot make that many copies of a task.
func (a *Action) Takes(times int) error {
	switch {
	case times <= 1:
	case a.schema == nil || a.schema.Properties.Times == nil:
		return fmt.Errorf("its %s action makes only one copy", a.Name)
	case a.schema.Properties.Times.Maximum != nil && float64(times) > *a.schema.Properties.Times.Maximum:
		return fmt.Errorf("its %s action makes at most %g copies", a.Name, *a.schema.Properties.Times.Maximum)
	}
	return nil
}

// encodeInput builds the action's input. It leaves out the schema's defaults, which could turn on options that the user did not ask for.
func (a *Action) encodeInput(in Input) (json.RawMessage, error) {
	if in.Values != "" {
		return json.RawMessage(in.Values), nil
	}
	if a.schema == nil {
		return null, a.Takes(in.Times)
	}
	var sent struct {
		Times int  `json:"times,omitempty"`
		Force bool `json:"force,omitempty"`
	}
	if a.Name == string(model.Retrigger) && a.schema.Properties.Times != nil {
		sent.Times = max(1, in.Times)
	}
	sent.Force = in.Force && a.NeedsForce()
	for _, name := range a.schema.Required {
		given := name == "times" && sent.Times > 0 || name == "force" && a.NeedsForce()
		if !given {
			return nil, fmt.Errorf("the %s action requires the input %q, which taskdeck does not give", a.Name, model.Abridge(name))
		}
	}
	if err := a.Takes(in.Times); err != nil {
		return nil, err
	}
	return json.Marshal(sent)
}

// Payload is the body of the request that triggers the action's hook for a task. An action on a group ignores the task.
func (a *Action) Payload(group model.GroupID, task model.TaskID, in Input) ([]byte, error) {
	input, err := a.encodeInput(in)
	if err != nil {
		return nil, err
	}
	builtins := map[string]json.RawMessage{"taskGroupId": encode(group), "taskId": encode(task), "input": input}
	if a.ForGroup() {
		builtins["taskId"] = null
	}
	// A variable in actions.json must not replace a builtin, as the action could then change tasks that the preview did not show.
	for _, name := range slices.Sorted(maps.Keys(builtins)) {
		if _, shadowed := a.variables[name]; shadowed {
			return nil, fmt.Errorf("%s has a variable that replaces %s", Artifact, name)
		}
	}
	payload, err := render(a.template, func(name string) (json.RawMessage, bool) {
		if value, ok := builtins[name]; ok {
			return value, true
		}
		value, ok := a.variables[name]
		return value, ok
	})
	if err == nil && !bytes.HasPrefix(payload, []byte("{")) {
		err = errNotObject
	}
	if err != nil {
		return nil, fmt.Errorf("the payload of the %s action %w", model.Abridge(a.Name), err)
	}
	return payload, nil
}
