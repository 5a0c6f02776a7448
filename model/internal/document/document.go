// Package document turns JSON into YAML for a person to read and edit, and turns the edited YAML back into JSON.
// It keeps the order of keys and the digits of numbers.
package document

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/go-json-experiment/json/jsontext"
	"go.yaml.in/yaml/v3"
)

// MaxSize is the size of the largest document in bytes, with its aliases written out. The queue takes no larger request.
const MaxSize = 10 << 20

// Kind is the type that a value should have.
type Kind uint8

// The kinds. Unknown is for a path that nothing is known about, and Any for a known path that takes a value of any type.
const (
	Unknown Kind = iota
	Any
	Text
	Number
	Boolean
	List
	Object
)

// Kinds returns the kind of value that is expected at a path of keys and list positions.
type Kinds func(path []string) Kind

// The tags of YAML that decide a value's type in JSON.
const (
	textTag    = "!!str"
	booleanTag = "!!bool"
	nullTag    = "!!null"
)

// yaml11Booleans are text in YAML 1.2, but booleans to a program that reads YAML 1.1.
var yaml11Booleans = []string{"y", "n", "yes", "no", "on", "off"}

func textNode(value string) *yaml.Node {
	node := &yaml.Node{Kind: yaml.ScalarNode, Tag: textTag, Value: value}
	// Text is quoted if it has characters that are hard to see in an editor, or if a YAML reader could take it for something other than text.
	startsWithBlank := strings.TrimLeft(value, " \n") != value
	if strings.ContainsFunc(value, isInvisible) || startsWithBlank || value == "<<" || slices.Contains(yaml11Booleans, strings.ToLower(value)) {
		node.Style = yaml.DoubleQuotedStyle
	}
	return node
}

// fromJSON reads JSON as a tree of YAML nodes, which keeps the order of keys and the digits of numbers.
func fromJSON(data []byte) (*yaml.Node, error) {
	return readJSON(jsontext.NewDecoder(bytes.NewReader(data), jsontext.AllowInvalidUTF8(true)))
}

func readJSON(in *jsontext.Decoder) (*yaml.Node, error) {
	token, err := in.ReadToken()
	if err != nil {
		return nil, err
	}
	node := &yaml.Node{Kind: yaml.SequenceNode}
	switch token.Kind() {
	case '"':
		return textNode(token.String()), nil
	case '{':
		node.Kind = yaml.MappingNode
	case '[': // the node is a sequence already
	default:
		return &yaml.Node{Kind: yaml.ScalarNode, Value: token.String()}, nil
	}
	for in.PeekKind() != '}' && in.PeekKind() != ']' {
		child, err := readJSON(in)
		if err != nil {
			return nil, err
		}
		node.Content = append(node.Content, child)
	}
	_, err = in.ReadToken()
	return node, err
}

// YAML writes a JSON document as YAML. comments has the text to put above some of its top-level keys.
func YAML(data []byte, comments map[string]string) (string, error) {
	root, err := fromJSON(data)
	if err != nil {
		return "", err
	}
	if root.Kind == yaml.MappingNode {
		for pair := range slices.Chunk(root.Content, 2) {
			pair[0].HeadComment = comments[pair[0].Value]
		}
	}
	var out strings.Builder
	encoder := yaml.NewEncoder(&out)
	encoder.SetIndent(2)
	err = cmp.Or(encoder.Encode(root), encoder.Close())
	return escapeInvisible(out.String()), err
}

func isInvisible(r rune) bool { return r != '\n' && !unicode.IsPrint(r) }

// escapeInvisible escapes the invisible characters that the YAML library does not, such as those that change the direction of text.
// textNode has already put each of them inside quotes.
func escapeInvisible(written string) string {
	var out strings.Builder
	for _, r := range written {
		if isInvisible(r) {
			fmt.Fprintf(&out, `\U%08X`, r)
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}

// Canonical formats JSON so that equal documents give equal text. It rounds numbers to float64. Input that is not JSON is returned unchanged.
func Canonical(data []byte) string {
	value := jsontext.Value(bytes.Clone(data))
	if value.Canonicalize() != nil {
		return string(data)
	}
	return string(value)
}

func isJSONNumber(text string) bool {
	return text != "" && strings.ContainsRune("-0123456789", rune(text[0])) && json.Valid([]byte(text))
}
