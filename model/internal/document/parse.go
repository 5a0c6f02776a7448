package document

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
	"go.yaml.in/yaml/v3"

	"taskdeck/model"
)

// maxDepth is far deeper than any task or input is nested. It stops the expansion of an alias that refers to itself.
const maxDepth = 100

var (
	// libraryError splits any error of the YAML library into an optional line number and a message.
	libraryError = regexp.MustCompile(`(?s)^(?:yaml: (?:line (\d+): )?)?(.*)`)
	zeroFraction = regexp.MustCompile(`\.0+$`)
)

// Parse reads an object that a person wrote in YAML or JSON, and returns it as JSON. name is what the user calls the text, and begins every
// error. Where kinds expects text, a value that looks like a number or a boolean stays text, exactly as it was written.
func Parse(name, written string, kinds Kinds) ([]byte, error) {
	parse := func(text string) ([]byte, error) {
		root, err := onlyDocument(name, text)
		if err != nil {
			return nil, err
		}
		if root.Kind != yaml.MappingNode {
			return nil, errorAt(name, root.Line, "expected keys with values, as in name: value")
		}
		return toJSON(name, root, nil, kinds)
	}
	data, err := parse(written)
	if err == nil {
		return data, nil
	}
	// Pasted text may have tabs or Markdown code fences. They are cleaned up only after parsing fails, since a valid string may contain them.
	if repaired, errAgain := model.ParseIndented(written, parse); errAgain == nil {
		return repaired, nil
	}
	return nil, err
}

// errorAt returns an error that begins with the name of the text, and with the line unless that is 0.
func errorAt(name string, line int, format string, args ...any) *model.Fault {
	if line > 0 {
		name += ", line " + strconv.Itoa(line)
	}
	return model.Faultf(model.BadUsage, "%s: %s", name, fmt.Sprintf(format, args...))
}

// SyntaxError says why a text is not YAML. Line is 0 if the YAML library gives none.
type SyntaxError struct {
	Line    int
	Problem string
}

// FirstTwo reads up to two non-empty documents from a YAML text. Two are enough to tell whether the text has exactly one.
func FirstTwo(text string) (documents []*yaml.Node, invalid *SyntaxError) {
	decoder := yaml.NewDecoder(strings.NewReader(text))
	for len(documents) < 2 {
		var next yaml.Node
		switch err := decoder.Decode(&next); {
		case errors.Is(err, io.EOF):
			return documents, nil
		case err != nil:
			match := libraryError.FindStringSubmatch(err.Error())
			line, _ := strconv.Atoi(match[1])
			return nil, &SyntaxError{line, model.Abridge(match[2])}
		case len(next.Content) > 0 && next.Content[0].Tag != nullTag:
			documents = append(documents, &next)
		}
	}
	return documents, nil
}

// onlyDocument returns the root of a text that must have exactly one document.
func onlyDocument(name, text string) (*yaml.Node, error) {
	// JSON is read by a JSON parser, since the YAML library refuses some of JSON's escapes.
	if json.Valid([]byte(text)) {
		root, err := fromJSON([]byte(text))
		if err != nil {
			return nil, model.Faultf(model.BadUsage, "%s: %s", name, model.Abridge(strings.TrimPrefix(err.Error(), "jsontext: ")))
		}
		return root, nil
	}
	documents, invalid := FirstTwo(text)
	switch {
	case invalid != nil:
		return nil, errorAt(name, invalid.Line, "this is not YAML or JSON: %s", invalid.Problem)
	case len(documents) == 0:
		return nil, model.Faultf(model.BadUsage, "%s is empty", name)
	case len(documents) > 1:
		return nil, errorAt(name, documents[1].Line, "a second document begins")
	}
	return documents[0].Content[0], nil
}

// jsonWriter turns a tree of YAML into JSON.
type jsonWriter struct {
	name  string // what the user calls the text, for errors
	kinds Kinds
	out   bytes.Buffer
}

// toJSON returns a node as JSON. path has the keys that lead to the node in its document.
func toJSON(name string, node *yaml.Node, path []string, kinds Kinds) ([]byte, error) {
	w := &jsonWriter{name: name, kinds: kinds}
	err := w.value(node, path)
	return w.out.Bytes(), err
}

func (w *jsonWriter) value(node *yaml.Node, path []string) error {
	switch {
	case len(path) > maxDepth:
		return errorAt(w.name, node.Line, "it is nested over %d deep", maxDepth)
	case w.out.Len() > MaxSize:
		return errorAt(w.name, node.Line, "it is larger than %d MiB", MaxSize>>20)
	case node.Kind == yaml.AliasNode:
		return w.value(node.Alias, path)
	case node.Kind == yaml.MappingNode:
		return w.object(node, path)
	case node.Kind == yaml.SequenceNode:
		return w.list(node, path)
	}
	return w.scalar(node, w.kinds(path))
}

func (w *jsonWriter) scalar(node *yaml.Node, expected Kind) error {
	tag := node.ShortTag()
	switch {
	case !strings.HasPrefix(tag, "!!"):
		return errorAt(w.name, node.Line, "%s is a YAML tag; put a value that begins with ! in quotes", model.Abridge(tag))
	case tag == nullTag && (expected != Text || node.Value == "null"):
		w.out.WriteString("null")
	case expected == Text || node.Tag == textTag:
		w.text(node.Value)
	case tag == booleanTag && !strings.EqualFold(node.Value, "true") && !strings.EqualFold(node.Value, "false"):
		return errorAt(w.name, node.Line, "%s is marked as a boolean; write true or false", model.Abridge(node.Value))
	case tag == booleanTag:
		w.out.WriteString(strings.ToLower(node.Value))
	case isJSONNumber(node.Value) && expected == Number:
		// JSON Schema takes 2.0 for a whole number, but an action in Python would fail on it.
		w.out.WriteString(zeroFraction.ReplaceAllString(node.Value, ""))
	case isJSONNumber(node.Value):
		w.out.WriteString(node.Value)
	default:
		w.text(node.Value)
	}
	return nil
}

func (w *jsonWriter) text(value string) {
	// Invalid UTF-8 is replaced, and is no reason to fail.
	quoted, _ := jsontext.AppendQuote(w.out.AvailableBuffer(), value)
	w.out.Write(quoted)
}

func (w *jsonWriter) list(node *yaml.Node, path []string) error {
	w.out.WriteByte('[')
	for i, item := range node.Content {
		if i > 0 {
			w.out.WriteByte(',')
		}
		if err := w.value(item, appendKey(path, strconv.Itoa(i))); err != nil {
			return err
		}
	}
	return w.out.WriteByte(']')
}

func (w *jsonWriter) object(node *yaml.Node, path []string) error {
	w.out.WriteByte('{')
	seen := map[string]bool{}
	for pair := range slices.Chunk(node.Content, 2) {
		key := pair[0]
		switch {
		case key.Kind != yaml.ScalarNode:
			return errorAt(w.name, key.Line, "a key must be text")
		case key.Tag == "!!merge":
			return errorAt(w.name, key.Line, "merging with << is not supported; write the keys out")
		case seen[key.Value]:
			return errorAt(w.name, key.Line, "the key %s is given twice", model.Abridge(key.Value))
		case len(seen) > 0:
			w.out.WriteByte(',')
		}
		seen[key.Value] = true
		w.text(key.Value)
		w.out.WriteByte(':')
		if err := w.value(pair[1], appendKey(path, key.Value)); err != nil {
			return err
		}
	}
	return w.out.WriteByte('}')
}

func appendKey(path []string, key string) []string { return append(slices.Clip(path), key) }
