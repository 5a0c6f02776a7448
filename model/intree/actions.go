// Package intree reads a group's public/actions.json, and works out what to send
// to an action's hook. A task writes that file, so nothing in it is trusted.
package intree

import (
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"

	"taskdeck/model"
	"taskdeck/model/scope"
)

const (
	// Artifact is where a decision task publishes its group's actions.
	Artifact = "public/actions.json"
	// MaxFile is many times the largest real file, whose schemas list every task of a graph.
	MaxFile = 16 << 20

	cancelAll = "cancel-all"
)

var (
	groupPattern = regexp.MustCompile(`^[\w-]+$`)
	hookPattern  = regexp.MustCompile(`^[\w/-]+$`)
)

// Hook names a hook.
type Hook struct{ Group, ID string }

func (h Hook) String() string { return h.Group + "/" + h.ID }

// Valid reports whether the hooks service could have such a hook.
func (h Hook) Valid() bool {
	const longest = 1000
	return max(len(h.Group), len(h.ID)) <= longest && groupPattern.MatchString(h.Group) && hookPattern.MatchString(h.ID)
}

// Required is the scope that triggering the hook requires.
func (h Hook) Required() scope.Expr { return scope.One(model.TriggerStem + h.String()) }

// Action is an action of kind hook.
type Action struct {
	Name string
	Hook Hook
	// Refusal, if it is set, says why the action must not be triggered.
	Refusal error

	isHook    bool
	context   []map[string]string
	schema    *schema
	template  json.RawMessage
	variables map[string]json.RawMessage
}

// Offer is the actions that a group offers. A nil Offer has none.
type Offer struct {
	// Problem, if it is set, says why the group's actions are not known.
	Problem error
	actions []*Action
}

// entry is an action as the file has it. The schema is parsed later, so that a bad schema disables only its own action.
type entry struct {
	Name        string              `json:"name"`
	Kind        string              `json:"kind"`
	Context     []map[string]string `json:"context"`
	HookGroupID string              `json:"hookGroupId"`
	HookID      string              `json:"hookId"`
	HookPayload json.RawMessage     `json:"hookPayload"`
	Schema      json.RawMessage     `json:"schema"`
}

// Parse reads actions.json. decision is the expanded scopes of the decision task that wrote it.
// No server checks that the task has the scope to offer each hook, so every client must.
func Parse(data []byte, decision scope.Set) (*Offer, error) {
	var file struct {
		Version   int                        `json:"version"`
		Variables map[string]json.RawMessage `json:"variables"`
		Actions   []entry                    `json:"actions"`
	}
	if len(data) > MaxFile {
		return nil, fmt.Errorf("%s is over %d MiB", Artifact, MaxFile>>20)
	}
	if err := json.Unmarshal(data, &file); err != nil {
		if mistyped, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && mistyped.Field != "" {
			return nil, fmt.Errorf("%s has the wrong type of value in %s", Artifact, model.Abridge(mistyped.Field))
		}
		return nil, fmt.Errorf("%s is not a JSON object", Artifact)
	}
	if file.Version != 1 {
		return nil, fmt.Errorf("%s has version %d, and only 1 is known", Artifact, file.Version)
	}
	offer, wanted := &Offer{}, []string{string(model.Rerun), string(model.Cancel), string(model.Retrigger), cancelAll}
	for _, e := range file.Actions {
		if !slices.Contains(wanted, e.Name) {
			continue
		}
		if len(offer.actions) == maxActions {
			return nil, fmt.Errorf("%s has over %d actions that rerun, cancel or retrigger", Artifact, maxActions)
		}
		a := &Action{
			Name: e.Name, Hook: Hook{e.HookGroupID, e.HookID},
			isHook: e.Kind == "hook", context: e.Context, template: e.HookPayload, variables: file.Variables,
		}
		if a.isHook {
			a.Refusal = a.check(e.Schema, decision)
		}
		offer.actions = append(offer.actions, a)
	}
	return offer, nil
}

// maxActions bounds the work of matching a task. Real files have six.
const maxActions = 100

// check parses the action's schema, and returns an error if the action must not be triggered.
func (a *Action) check(rawSchema json.RawMessage, decision scope.Set) error {
	if !a.Hook.Valid() {
		return fmt.Errorf("the %s action names no valid hook", a.Name)
	}
	permission := "in-tree:hook-action:" + a.Hook.String()
	if _, held := decision.Holder(permission); !held {
		return fmt.Errorf("the decision task lacks %s, so it may not offer that hook", model.Abridge(permission))
	}
	if len(rawSchema) > 0 {
		if err := json.Unmarshal(rawSchema, &a.schema); err != nil {
			return fmt.Errorf("the schema of the %s action cannot be read", a.Name)
		}
	}
	// Payloads differ only in their ids, which all have the same length, so rendering one payload checks the template.
	const anyID = "AAAAAAAAQACAAAAAAAAAAA"
	_, err := a.Payload(anyID, anyID, Input{Times: 1})
	return err
}

// ForTask returns the hook action that does the verb to a task with those tags, or nil.
func (o *Offer) ForTask(verb model.Verb, tags []model.Tag) *Action {
	return o.first(string(verb), func(context []map[string]string) bool {
		return slices.ContainsFunc(context, func(set map[string]string) bool {
			for key, value := range set {
				if !slices.Contains(tags, model.Tag{Key: key, Value: value}) {
					return false
				}
			}
			return true
		})
	})
}

// CancelAll returns the hook action that cancels the whole group, or nil.
func (o *Offer) CancelAll() *Action {
	return o.first(cancelAll, func(context []map[string]string) bool { return len(context) == 0 })
}

// first finds the first action with that name and a fitting context, as the web UI does. It returns nil unless that action is a hook.
func (o *Offer) first(name string, fits func([]map[string]string) bool) *Action {
	if o == nil {
		return nil
	}
	i := slices.IndexFunc(o.actions, func(a *Action) bool { return a.Name == name && fits(a.context) })
	if i < 0 || !o.actions[i].isHook {
		return nil
	}
	return o.actions[i]
}

// OnGroup reports whether one trigger acts on a whole group.
func (a *Action) OnGroup() bool { return a.Name == cancelAll }
