package model

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
)

// jsonStart matches the start of an object or an array of objects, after any comments and a Markdown code fence.
// An array of ids does not match, because it is read as plain text.
var jsonStart = regexp.MustCompile(`^((?:\s*(?:#|//|` + "```" + `).*\n)*)\s*(?:\[\s*)?\{\s*"[^"]*"\s*:`)

// jsonRows matches the start of a table that is written as an array of arrays, such as [["id", "name"], ...].
var jsonRows = regexp.MustCompile(`^\s*\[\s*\[\s*"[^"]*"\s*,`)

// asJSON reports whether text matches jsonStart. It returns the text without its leading comments, and without the code fence around it.
// Removed lines become empty lines, so that line numbers stay right.
func asJSON(text string) (bare string, ok bool) {
	match := jsonStart.FindStringSubmatch(text)
	if match == nil {
		return "", false
	}
	preamble := match[1]
	bare = strings.Repeat("\n", strings.Count(preamble, "\n")) + text[len(preamble):]
	if strings.Contains(preamble, "```") {
		bare = strings.TrimSuffix(strings.TrimRight(bare, " \t\n"), "```")
	}
	return bare, true
}

type jsonObject map[string]json.RawMessage

// readJSONList reads what taskdeck prints with --json, or any part of it that jq has extracted. Each object selects only its own task or
// group. Other ids in the object, such as a task's group or dependencies, are ignored.
func readJSONList(text string) ([]Ref, error) {
	found := refSet{seen: map[Ref]bool{}}
	decoder := json.NewDecoder(strings.NewReader(text))
	for {
		// An error names the line on which the value starts, or on which its syntax goes wrong.
		offset := len(text) - len(strings.TrimLeft(text[decoder.InputOffset():], " \t\n"))
		var value json.RawMessage
		err := decoder.Decode(&value)
		switch syntax, malformed := errors.AsType[*json.SyntaxError](err); {
		case errors.Is(err, io.EOF):
			return found.refs, nil
		case malformed:
			offset = max(offset, min(int(syntax.Offset), len(text)))
			err = unreadableJSON(err)
		case err != nil:
			offset = len(text)
			err = unreadableJSON(err)
		case value[0] == '[':
			err = eachObject(value, found.addObject)
		default:
			err = withObject(value, found.addObject)
		}
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", strings.Count(text[:offset], "\n")+1, err)
		}
	}
}

func unreadableJSON(err error) error {
	return Faultf(BadUsage, "the JSON cannot be read (%v)", err).Advise("Give it whole, with no other text around it.")
}

func badJSONList(format string, args ...any) *Fault {
	return Faultf(BadUsage, format, args...).Advise("Give the output of a command such as taskdeck tasks --json, or only the ids.").
		AdviseOnScreen("Paste only the ids, one on each line.")
}

func withObject(value json.RawMessage, use func(jsonObject) error) error {
	var object jsonObject
	if json.Unmarshal(value, &object) != nil {
		return badJSONList("%s is not a task or group", Abridge(string(value)))
	}
	return use(object)
}

func eachItem(array json.RawMessage, use func(json.RawMessage) error) error {
	var items []json.RawMessage
	if json.Unmarshal(array, &items) != nil {
		return badJSONList("the JSON names no task or group")
	}
	for _, item := range items {
		if err := use(item); err != nil {
			return err
		}
	}
	return nil
}

func eachObject(array json.RawMessage, use func(jsonObject) error) error {
	return eachItem(array, func(item json.RawMessage) error { return withObject(item, use) })
}

// addObject adds the tasks or groups that an object is about. It looks for tasks first, since their group would select more than was meant.
func (s *refSet) addObject(o jsonObject) error {
	switch {
	case o["taskId"] != nil || o["status"] != nil:
		return s.addTask(o)
	case o["tasks"] != nil:
		return eachObject(o["tasks"], s.addTask)
	case o["taskIds"] != nil:
		return s.addIDs(o, "taskIds", RefTask)
	case o["event"] != nil:
		// An event of taskdeck watch that has no taskId selects nothing.
		return nil
	case o["coverage"] != nil:
		return Faultf(BadUsage, "a usage report may cover only some tasks of the groups that it names").
			Advise("To take those groups whole, pass it through jq -r '.groups[].taskGroupId'.")
	case o["groups"] != nil:
		return eachObject(o["groups"], s.addGroup)
	case o["taskGroupIds"] != nil:
		return s.addIDs(o, "taskGroupIds", RefGroup)
	case o["taskGroupId"] == nil:
		return badJSONList("the JSON names no task or group")
	case len(o) == 1 || o["counts"] != nil:
		return s.addGroup(o)
	default:
		return Faultf(BadUsage, "the JSON has a taskGroupId but no taskId, and may be about one task of that group").
			Advise("Keep each task's taskId, or give only the groups' ids.")
	}
}

func (s *refSet) addTask(o jsonObject) error {
	switch {
	case o["taskId"] != nil:
		return s.addID("taskId", o["taskId"], RefTask)
	case o["status"] != nil:
		// The queue's own listings have the id in status.taskId.
		return withObject(o["status"], func(status jsonObject) error { return s.addID("status.taskId", status["taskId"], RefTask) })
	default:
		return badJSONList("a task has no taskId")
	}
}

// addGroup adds the group that o describes or, if o names any of the group's tasks, only those.
func (s *refSet) addGroup(o jsonObject) error {
	switch {
	case o["taskId"] != nil:
		return s.addTask(o)
	case o["taskIds"] != nil:
		return s.addIDs(o, "taskIds", RefTask)
	case strings.HasPrefix(string(o["tasks"]), "["):
		return eachObject(o["tasks"], s.addTask)
	default:
		return s.addID("taskGroupId", o["taskGroupId"], RefGroup)
	}
}

// addIDs adds each id in the array o[field].
func (s *refSet) addIDs(o jsonObject, field string, kind RefKind) error {
	return eachItem(o[field], func(id json.RawMessage) error { return s.addID(field, id, kind) })
}

func (s *refSet) addID(field string, value json.RawMessage, kind RefKind) error {
	if value == nil {
		return badJSONList("%s is missing", field)
	}
	var id string
	if json.Unmarshal(value, &id) != nil || !IsID(id) {
		return Faultf(BadUsage, "%s is %s, which is not an id", field, Abridge(string(value)))
	}
	s.add(Ref{Kind: kind, ID: id})
	return nil
}
