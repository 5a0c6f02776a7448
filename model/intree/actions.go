// Package intree reads the in-tree actions in a group's public/actions.json, and works out what to send to an action's hook. A task writes
// that file, so nothing in it is trusted. The actions rerun, cancel, cancel-all and retrigger have verbs of their own in taskdeck. The
// general verb RunAction triggers any other action.
package intree

import (
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"sync"

	"taskdeck/model"
	"taskdeck/model/scope"
)

const (
	// Artifact is where a decision task publishes its group's actions.
	Artifact = "public/actions.json"
	// MaxFile is the most bytes of Artifact that are read. It is many times the largest real file, whose schemas list every task of a graph.
	MaxFile = 16 << 20

	cancelAll = "cancel-all"
)

// These are taskgraph's actions that taskdeck treats specially.
const (
	AddJobs           = "add-new-jobs"
	RetriggerMultiple = "retrigger-multiple"
	CreateInteractive = "create-interactive"
)

var (
	hookGroupPattern = regexp.MustCompile(`^[\w-]+$`)
	hookIDPattern    = regexp.MustCompile(`^[\w/-]+$`)
	// genericHook matches the hook that taskgraph's ordinary actions share, such as in-tree-action-1-generic/93267a5f84.
	genericHook = regexp.MustCompile(`(^|-)generic(/|$)`)
)

// Hook names a hook.
type Hook struct{ Group, ID string }

func (h Hook) String() string { return h.Group + "/" + h.ID }

// Valid reports whether the hooks service could have such a hook.
func (h Hook) Valid() bool {
	const longest = 1000
	return max(len(h.Group), len(h.ID)) <= longest && hookGroupPattern.MatchString(h.Group) && hookIDPattern.MatchString(h.ID)
}

// Required is the scope that triggering the hook requires.
func (h Hook) Required() scope.Expr { return scope.One(model.TriggerStem + h.String()) }

// Action is one entry of actions.json. Only those of kind "hook" can be triggered.
type Action struct {
	Name               string
	Title, Description string
	Hook               Hook
	// Refusal, if set, says why the action must not be triggered.
	Refusal error

	isHook    bool
	context   []map[string]string // the action applies to a task that has all the tags of any one map
	schema    *schema             // set only for an action that has a verb
	template  json.RawMessage     // the hook's payload, in JSON-e
	variables map[string]json.RawMessage
	// checker compiles the schema when it is first needed. It is nil if the hook is not allowed, or the schema is unreadable.
	checker func() *checker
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
	Title       any                 `json:"title"`
	Description any                 `json:"description"`
	Kind        string              `json:"kind"`
	Context     []map[string]string `json:"context"`
	HookGroupID string              `json:"hookGroupId"`
	HookID      string              `json:"hookId"`
	HookPayload json.RawMessage     `json:"hookPayload"`
	Schema      json.RawMessage     `json:"schema"`
}

// Parse reads actions.json. decisionScopes are the expanded scopes of the decision task that wrote the file. That task needs a scope
// for each hook that it offers. No server enforces this rule, so every client must.
func Parse(data []byte, decisionScopes scope.Set) (*Offer, error) {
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
	offer, withVerb := &Offer{}, 0
	for _, e := range file.Actions {
		title, _ := e.Title.(string)
		description, _ := e.Description.(string)
		a := &Action{
			Name: e.Name, Title: shortenHelp(title), Description: shortenHelp(description), Hook: Hook{e.HookGroupID, e.HookID},
			isHook: e.Kind == "hook", context: e.Context, template: e.HookPayload, variables: file.Variables,
		}
		switch {
		case a.Verb() != "" && withVerb == maxActions:
			return nil, fmt.Errorf("%s has over %d actions that rerun, cancel or retrigger", Artifact, maxActions)
		case a.Verb() != "":
			withVerb++
		case len(offer.actions)-withVerb == maxActions:
			continue
		}
		a.Refusal = a.check(e.Schema, decisionScopes)
		offer.actions = append(offer.actions, a)
	}
	return offer, nil
}

// maxActions bounds the work of finding a task's action. It applies separately to actions with a verb (six in real files) and to the
// others (up to thirty).
const maxActions = 100

// check sets the action's schema and checker, and returns an error if the action must not be triggered.
func (a *Action) check(schemaJSON json.RawMessage, decisionScopes scope.Set) error {
	name := model.Abridge(a.Name)
	if !a.isHook {
		return fmt.Errorf("the %s action is not a hook, and taskdeck runs no other kind", name)
	}
	if !a.Hook.Valid() {
		return fmt.Errorf("the %s action names no valid hook", name)
	}
	permission := "in-tree:hook-action:" + a.Hook.String()
	if _, held := decisionScopes.Holder(permission); !held {
		return fmt.Errorf("the decision task lacks %s, so it may not offer that hook", model.Abridge(permission))
	}
	c, err := newChecker(schemaJSON)
	if a.Verb() == "" && err != nil {
		return fmt.Errorf("the schema of the %s action %w", name, err)
	}
	if err == nil {
		a.checker = sync.OnceValue(c.compile)
	}
	// A trial payload shows early whether the template is broken or too large. The real input is checked when the action is planned.
	const anyID = "AAAAAAAAQACAAAAAAAAAAA"
	input := Input{Values: c.sampleInput()}
	if a.Verb() != "" {
		input = Input{Times: 1}
		if len(schemaJSON) > 0 && json.Unmarshal(schemaJSON, &a.schema) != nil {
			return fmt.Errorf("the schema of the %s action cannot be read", name)
		}
	}
	_, err = a.Payload(anyID, anyID, input)
	return err
}

// sampleInput returns an input with a null for every field of the schema, since a template may use any of them.
func (c *checker) sampleInput() Values {
	values := map[string]json.RawMessage{}
	for name := range objectAt(c.rules, "properties") {
		values[name] = null
	}
	return valuesOf(values)
}

// Verb returns the action's own verb: rerun, cancel or retrigger. It returns "" for any other action.
func (a *Action) Verb() model.Verb {
	switch verb := model.Verb(a.Name); {
	case verb == model.Rerun || verb == model.Cancel || verb == model.Retrigger:
		return verb
	case a.IsCancelAll():
		return model.Cancel
	default:
		return ""
	}
}

// ForGroup reports whether the action applies to a group, and not to a task.
func (a *Action) ForGroup() bool { return len(a.context) == 0 }

// TakesTaskNames reports whether the action's input lists tasks by name. One unknown name makes the whole action fail.
func (a *Action) TakesTaskNames() bool { return a.Name == AddJobs || a.Name == RetriggerMultiple }

// IsPrivileged reports whether the action may do more than ordinary actions, which share one hook and that hook's scopes.
// Backfill does not count, since it has its own hook only to reach earlier pushes.
func (a *Action) IsPrivileged() bool {
	return a.Name == "release-promotion" || a.Name != "backfill" && !genericHook.MatchString(a.Hook.ID)
}

func (a *Action) appliesTo(tags []model.Tag) bool {
	return slices.ContainsFunc(a.context, func(set map[string]string) bool {
		for key, value := range set {
			if !slices.Contains(tags, model.Tag{Key: key, Value: value}) {
				return false
			}
		}
		return true
	})
}

// All lists the actions in the order of the file. If several have the same name, the first that applies to a task is used for it.
func (o *Offer) All() []*Action {
	if o == nil {
		return nil
	}
	return slices.Clone(o.actions)
}

// ForTask returns the hook action that does the verb to a task with those tags, or nil.
func (o *Offer) ForTask(verb model.Verb, tags []model.Tag) *Action {
	return nilUnlessHook(o.TaskAction(string(verb), tags))
}

// CancelAll returns the hook action that cancels the whole group, or nil.
func (o *Offer) CancelAll() *Action { return nilUnlessHook(o.GroupAction(cancelAll)) }

// TaskAction returns the action of that name for a task with those tags, or nil.
func (o *Offer) TaskAction(name string, tags []model.Tag) *Action {
	return o.first(func(a *Action) bool { return a.Name == name && a.appliesTo(tags) })
}

// GroupAction returns the action of that name for the group, or nil.
func (o *Offer) GroupAction(name string) *Action {
	return o.first(func(a *Action) bool { return a.Name == name && a.ForGroup() })
}

// first returns the first action that is wanted, or nil. The web UI also takes the first of several.
func (o *Offer) first(wanted func(*Action) bool) *Action {
	if o == nil {
		return nil
	}
	if i := slices.IndexFunc(o.actions, wanted); i >= 0 {
		return o.actions[i]
	}
	return nil
}

func nilUnlessHook(a *Action) *Action {
	if a == nil || !a.isHook {
		return nil
	}
	return a
}

// IsCancelAll reports whether this is the cancel-all action, which cancels a whole group with one trigger.
func (a *Action) IsCancelAll() bool { return a.Name == cancelAll }
