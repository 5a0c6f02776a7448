package intree

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"taskdeck/model"
)

const (
	// maxPayload is the most bytes of a hook's payload, and of its template. A real payload is under 1 KiB, or about 30 KiB with a graph's parameters.
	maxPayload = 256 << 10
	maxDepth   = 32
	// maxBytesParsed bounds the bytes of variables that one rendering parses. A template can use large variables often, and still give little output.
	maxBytesParsed = 4 * maxPayload
)

var (
	null = json.RawMessage("null")

	errNotObject = errors.New("is not an object")
	errTooLarge  = fmt.Errorf("is over %d KiB", maxPayload>>10)
	errTooDeep   = fmt.Errorf("is nested over %d deep", maxDepth)

	pathPattern = regexp.MustCompile(`^[A-Za-z_]\w*(\.[A-Za-z_]\w*)*$`)
	// operatorPattern matches the keys that JSON-e reserves.
	operatorPattern = regexp.MustCompile(`^\$[A-Za-z][A-Za-z0-9]*$`)
)

// renderer evaluates the part of JSON-e that action hooks use: $eval and ${…} of a variable or its property. It refuses any other template,
// rather than make a payload that may be wrong. Its errors are sentence endings, such as "is not an object", for the caller to complete.
type renderer struct {
	lookUp      func(name string) (json.RawMessage, bool)
	out         bytes.Buffer
	bytesParsed int // of variables
}

func render(template json.RawMessage, lookUp func(string) (json.RawMessage, bool)) ([]byte, error) {
	switch {
	case len(template) > maxPayload:
		return nil, errTooLarge
	case len(template) == 0:
		return nil, errNotObject
	}
	r := &renderer{lookUp: lookUp}
	if err := r.writeValue(template, 0); err != nil {
		return nil, err
	}
	if r.out.Len() > maxPayload {
		return nil, errTooLarge
	}
	return r.out.Bytes(), nil
}

func (r *renderer) writeValue(raw json.RawMessage, depth int) error {
	switch {
	case depth > maxDepth:
		return errTooDeep
	case r.out.Len() > maxPayload:
		return errTooLarge
	case raw[0] == '{':
		return r.writeObject(raw, depth)
	case raw[0] == '[':
		return r.writeArray(raw, depth)
	case raw[0] != '"':
		// Numbers, booleans and null are copied as they are, so that a long number loses no digits.
		r.out.Write(raw)
		return nil
	}
	var text string
	if err := json.Unmarshal(raw, &text); err != nil {
		return err
	}
	return r.writeString(text)
}

func (r *renderer) writeArray(raw json.RawMessage, depth int) error {
	var items []json.RawMessage
	if err := json.Unmarshal(raw, &items); err != nil {
		return err
	}
	r.out.WriteByte('[')
	for i, item := range items {
		if i > 0 {
			r.out.WriteByte(',')
		}
		if err := r.writeValue(item, depth+1); err != nil {
			return err
		}
	}
	return r.out.WriteByte(']')
}

func (r *renderer) writeObject(raw json.RawMessage, depth int) error {
	var fields map[string]json.RawMessage
	if err := json.Unmarshal(raw, &fields); err != nil {
		return err
	}
	keys := slices.Sorted(maps.Keys(fields))
	for _, key := range keys {
		if key != "$eval" && operatorPattern.MatchString(key) {
			return fmt.Errorf("uses the operator %s, which taskdeck does not evaluate", model.Abridge(key))
		}
	}
	if expression, ok := fields["$eval"]; ok {
		var path string
		if len(fields) > 1 || json.Unmarshal(expression, &path) != nil {
			return errors.New("has an $eval that is not one string alone")
		}
		value, err := r.evaluate(path)
		if err != nil {
			return err
		}
		return json.Compact(&r.out, value)
	}
	r.out.WriteByte('{')
	for i, key := range keys {
		if i > 0 {
			r.out.WriteByte(',')
		}
		// In JSON-e, $$ at the start of a key stands for a literal $.
		name := key
		if strings.HasPrefix(key, "$$") && !strings.HasPrefix(key, "$${") {
			name = key[1:]
		}
		if err := r.writeString(name); err != nil {
			return err
		}
		r.out.WriteByte(':')
		if err := r.writeValue(fields[key], depth+1); err != nil {
			return err
		}
	}
	return r.out.WriteByte('}')
}

func (r *renderer) writeString(template string) error {
	var text strings.Builder
	for {
		before, rest, found := strings.Cut(template, "${")
		if !found {
			r.out.Write(encode(text.String() + template))
			return nil
		}
		text.WriteString(before)
		// In JSON-e, $${ stands for a literal ${.
		if strings.HasSuffix(before, "$") {
			text.WriteByte('{')
			template = rest
			continue
		}
		path, after, closed := strings.Cut(rest, "}")
		if !closed {
			return errors.New("has a ${ that is not closed")
		}
		piece, err := r.interpolate(path)
		if err != nil {
			return err
		}
		text.WriteString(piece)
		if text.Len() > maxPayload {
			return errTooLarge
		}
		template = after
	}
}

// interpolate returns the value at a path as text. A null gives the empty string.
func (r *renderer) interpolate(path string) (text string, err error) {
	value, err := r.evaluate(path)
	switch {
	case err != nil:
		return "", err
	case value[0] == '{' || value[0] == '[':
		return "", fmt.Errorf("puts %s in a text, and it is a list or an object", model.Abridge(path))
	case value[0] == '"' || bytes.Equal(value, null):
		err = json.Unmarshal(value, &text)
		return text, err
	default:
		return string(value), nil
	}
}

func (r *renderer) evaluate(expression string) (json.RawMessage, error) {
	path := strings.TrimSpace(expression)
	if !pathPattern.MatchString(path) {
		return nil, fmt.Errorf("has the expression %q, and taskdeck evaluates only names", model.Abridge(expression))
	}
	names := strings.Split(path, ".")
	value, ok := r.lookUp(names[0])
	r.bytesParsed += len(value) * len(names)
	if r.bytesParsed > maxBytesParsed {
		return nil, errTooLarge
	}
	for _, name := range names[1:] {
		var fields map[string]json.RawMessage
		// A value that is not an object leaves the fields empty.
		_ = json.Unmarshal(value, &fields)
		value, ok = fields[name]
	}
	if !ok {
		return nil, fmt.Errorf("uses %s, which has no value", model.Abridge(path))
	}
	return value, nil
}

// encode is json.Marshal for values that cannot fail to encode: strings, numbers, and decoded JSON.
func encode(value any) json.RawMessage {
	encoded, _ := json.Marshal(value)
	return encoded
}
