package document

import (
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"taskdeck/model"
)

// Set returns a JSON object with the value at a path, such as payload.command.0, changed or added. input is the new value as the user wrote it.
// kinds and the old value decide whether input is read as text, a number, a list and so on. Only a path that kinds knows can be added.
func Set(data []byte, path, input string, kinds Kinds) ([]byte, error) {
	root, err := fromJSON(data)
	if err != nil {
		return nil, err
	}
	target, keys, err := locate(root, nil, strings.Split(path, "."), kinds)
	if err != nil {
		return nil, err
	}
	expected := kinds(keys)
	if oldKind := kindOf(target); expected == Unknown || expected == Any || oldKind == List || oldKind == Object {
		expected = oldKind
	}
	value, err := parseValue(model.Abridge(path), input, keys, expected, kinds)
	if err != nil {
		return nil, err
	}
	*target = *value
	return toJSON(path, root, nil, func([]string) Kind { return Unknown })
}

// locate returns the node at the end of a path, and the path's keys. keys is the path as far as node, and rest is what remains to follow.
// A missing key is added if kinds expects it. A key may contain dots, so the longest key that exists is taken.
func locate(node *yaml.Node, keys, rest []string, kinds Kinds) (*yaml.Node, []string, error) {
	if len(rest) == 0 {
		return node, keys, nil
	}
	for length := len(rest); length > 0; length-- {
		key := strings.Join(rest[:length], ".")
		if child := childOf(node, key); child != nil && (length == len(rest) || child.Kind != yaml.ScalarNode) {
			return locate(child, appendKey(keys, key), rest[length:], kinds)
		}
	}
	// No such key exists. Add an object for the next key if one is expected there, or else the whole rest of the path as one key.
	key, child := strings.Join(rest, "."), &yaml.Node{Kind: yaml.ScalarNode, Value: "null"}
	switch {
	case node.Kind != yaml.MappingNode || slices.Contains(rest, ""):
		return nil, nil, unknownPath(node, keys, rest)
	case len(rest) > 1 && kinds(appendKey(keys, rest[0])) == Object && childOf(node, rest[0]) == nil:
		key, rest = rest[0], rest[1:]
		child = &yaml.Node{Kind: yaml.MappingNode}
	case kinds(appendKey(keys, key)) != Unknown:
		rest = nil
	default:
		return nil, nil, unknownPath(node, keys, rest)
	}
	node.Content = append(node.Content, textNode(key), child)
	return locate(child, appendKey(keys, key), rest, kinds)
}

func childOf(node *yaml.Node, key string) *yaml.Node {
	if node.Kind == yaml.SequenceNode {
		if i, err := strconv.Atoi(key); err == nil && i >= 0 && i < len(node.Content) {
			return node.Content[i]
		}
		return nil
	}
	for pair := range slices.Chunk(node.Content, 2) {
		if pair[0].Value == key {
			return pair[1]
		}
	}
	return nil
}

func unknownPath(node *yaml.Node, keys, rest []string) error {
	fault := model.Faultf(model.BadUsage, "there is nothing at %s to set", model.Abridge(strings.Join(slices.Concat(keys, rest), ".")))
	if node.Kind == yaml.SequenceNode {
		return fault.Advise("That list has %s, numbered from 0.", model.Count(len(node.Content), "item"))
	}
	var known []string
	for pair := range slices.Chunk(node.Content, 2) {
		known = append(known, pair[0].Value)
	}
	if len(known) == 0 {
		return fault
	}
	return fault.Advise("Did you mean %s?", model.Abridge(strings.Join(appendKey(keys, model.Closest(rest[0], known)), ".")))
}

func kindOf(node *yaml.Node) Kind {
	switch {
	case node.Kind == yaml.MappingNode:
		return Object
	case node.Kind == yaml.SequenceNode:
		return List
	case node.Tag == textTag:
		return Text
	case node.Value == "null":
		return Any
	case isJSONNumber(node.Value):
		return Number
	default:
		return Boolean
	}
}

// parseValue reads the user's input as a value of the expected kind. A list needs no brackets. name is what errors call the value.
func parseValue(name, input string, path []string, expected Kind, kinds Kinds) (*yaml.Node, error) {
	trimmed := strings.TrimSpace(input)
	switch {
	case expected == Text || expected == Any && trimmed == "":
		return textNode(input), nil
	case expected == List && !strings.HasPrefix(trimmed, "["):
		trimmed = "[" + trimmed + "]"
	}
	wrongKind := model.Faultf(model.BadUsage, "%s takes %s, not %q", name, kindWords[expected], model.Abridge(input))
	node, err := onlyDocument(name, trimmed)
	if err != nil {
		return nil, wrongKind
	}
	data, err := toJSON(name, node, path, kinds)
	if err != nil {
		return nil, err
	}
	if node, err = fromJSON(data); err == nil && expected != Any && kindOf(node) != expected {
		return nil, wrongKind
	}
	return node, err
}

var kindWords = map[Kind]string{
	Any: "a value in YAML", Number: "a number", Boolean: "true or false",
	List: "a list, such as [a, b]", Object: "keys with values, such as {a: b}",
}
