package intree

import (
	"bytes"
	"cmp"
	"errors"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/santhosh-tekuri/jsonschema/v6/kind"
	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"taskdeck/model"
)

const (
	// maxSchema is in bytes. A real schema is under 10 KiB, unless it lists the tasks of a graph.
	maxSchema = 2 << 20
	// maxSubschemas bounds the work of compiling a schema and of checking an input.
	maxSubschemas = 5000
)

var errHugeSchema = errors.New("is too large, or nested too deep")

// rules is a JSON schema, decoded for the validator.
type rules = map[string]any

// checker judges the inputs of one action.
type checker struct {
	// rules are the action's schema, as repaired. They are nil if it has none.
	rules    rules
	compiled *jsonschema.Schema
	// partial is true if some of the schema cannot be applied.
	partial    bool
	subschemas int
}

// newChecker reads a schema. Real schemas have faults, so it repairs what has one meaning, and leaves out what it cannot apply.
func newChecker(raw []byte) (*checker, error) {
	c := &checker{}
	if len(raw) > maxSchema {
		return c, errHugeSchema
	}
	if len(raw) == 0 || bytes.Equal(raw, null) {
		return c, nil
	}
	// The schema was part of a file that has been read as JSON.
	decoded, _ := jsonschema.UnmarshalJSON(bytes.NewReader(raw))
	var isObject bool
	if c.rules, isObject = decoded.(rules); !isObject {
		return c, errNotObject
	}
	return c, c.repair(c.rules, 0)
}

// The keywords that hold other schemas: one or a list of them, and schemas by name.
var (
	nestingKeywords = []string{
		"items", "additionalItems", "additionalProperties", "contains", "propertyNames", "allOf", "anyOf", "oneOf", "not", "if", "then", "else",
	}
	namingKeywords = []string{"properties", "patternProperties", "dependencies"}
)

func (c *checker) repair(schema any, depth int) error {
	c.subschemas++
	if depth > maxDepth || c.subschemas > maxSubschemas {
		return errHugeSchema
	}
	var inner []any
	switch schema := schema.(type) {
	case []any:
		inner = schema
	case rules:
		c.repairKeywords(schema)
		for _, keyword := range nestingKeywords {
			if schema[keyword] != nil {
				inner = append(inner, schema[keyword])
			}
		}
		for _, keyword := range namingKeywords {
			inner = slices.AppendSeq(inner, maps.Values(child(schema, keyword)))
		}
	}
	for _, one := range inner {
		if err := c.repair(one, depth+1); err != nil {
			return err
		}
	}
	return nil
}

func (c *checker) repairKeywords(schema rules) {
	// No reference is followed: a remote one would make a request, and a few local ones can take exponential time.
	if schema["$ref"] != nil {
		c.partial = true
	}
	for _, keyword := range []string{"$ref", "$schema", "$id", "definitions"} {
		delete(schema, keyword)
	}
	if pattern, ok := schema["pattern"].(string); ok && !isPattern(pattern) {
		c.partial = true
		delete(schema, "pattern")
	}
	// Taskgraph's retrigger-multiple has additionalProperties among its properties, and in older files has properties without that keyword.
	if properties := child(schema, "properties"); properties != nil {
		if allowed, misplaced := properties["additionalProperties"].(bool); misplaced {
			delete(properties, "additionalProperties")
			schema["additionalProperties"] = allowed
		}
		return
	}
	properties := rules{}
	for key := range schema {
		isKeyword := slices.Contains(nestingKeywords, key) || slices.Contains(namingKeywords, key) || key == "default" || key == "const"
		if !isKeyword && child(schema, key)["type"] != nil {
			properties[key] = schema[key]
			delete(schema, key)
		}
	}
	if len(properties) > 0 {
		schema["properties"] = properties
	}
}

func isPattern(pattern string) bool {
	_, err := regexp.Compile(pattern)
	return err == nil
}

// child returns the schema under a keyword, or nil.
func child(schema rules, keyword string) rules {
	inner, _ := schema[keyword].(rules)
	return inner
}

// compile prepares the validator, and returns c. A schema that no draft of JSON Schema accepts is not applied.
func (c *checker) compile() *checker {
	const address = "urn:action"
	if c.rules == nil {
		return c
	}
	for _, draft := range []*jsonschema.Draft{jsonschema.Draft7, jsonschema.Draft4} {
		compiler := jsonschema.NewCompiler()
		compiler.DefaultDraft(draft)
		// A loader that knows no scheme loads nothing. The default one would read files.
		compiler.UseLoader(jsonschema.SchemeURLLoader{})
		if compiler.AddResource(address, c.rules) != nil {
			continue
		}
		if compiled, err := compiler.Compile(address); err == nil {
			c.compiled = compiled
			return c
		}
	}
	c.partial = true
	return c
}

// check returns the first mistake in an input.
func (c *checker) check(input []byte) error {
	decoded, err := jsonschema.UnmarshalJSON(bytes.NewReader(input))
	values, isObject := decoded.(map[string]any)
	if err != nil || !isObject {
		return model.Faultf(model.BadUsage, "the input is not a JSON object")
	}
	if err := c.checkNames(values); err != nil || c.compiled == nil {
		return err
	}
	invalid, found := errors.AsType[*jsonschema.ValidationError](c.compiled.Validate(values))
	if !found {
		return nil
	}
	// The causes come in no fixed order, so the one that is first in the alphabet is reported.
	for len(invalid.Causes) > 0 {
		invalid = slices.MinFunc(invalid.Causes, func(a, b *jsonschema.ValidationError) int {
			return slices.Compare(a.InstanceLocation, b.InstanceLocation)
		})
	}
	return model.Faultf(model.BadUsage, "%s", model.Abridge(describe(invalid)))
}

// checkNames refuses an input that the schema does not name, even if it allows others. The action would ignore a misspelt one in silence.
func (c *checker) checkNames(values map[string]any) error {
	if c.partial || c.rules["patternProperties"] != nil || c.rules["additionalProperties"] != nil && c.rules["additionalProperties"] != false {
		return nil
	}
	known := slices.Sorted(maps.Keys(child(c.rules, "properties")))
	for _, name := range slices.Sorted(maps.Keys(values)) {
		switch fault := model.Faultf(model.BadUsage, "there is no input %q", model.Abridge(name)); {
		case slices.Contains(known, name):
		case len(known) == 0:
			return fault.Advise("This action takes none.")
		default:
			return fault.Advise("Did you mean %s?", model.Abridge(model.Closest(name, known)))
		}
	}
	return nil
}

// describe words the most common mistakes itself, as the validator's own words are terse.
func describe(invalid *jsonschema.ValidationError) string {
	field := cmp.Or(strings.Join(invalid.InstanceLocation, "."), "the input")
	switch mistake := invalid.ErrorKind.(type) {
	case *kind.Minimum:
		return field + " must be at least " + mistake.Want.RatString()
	case *kind.Maximum:
		return field + " must be at most " + mistake.Want.RatString()
	case *kind.Enum:
		return field + " must be one of: " + strings.Join(texts(mistake.Want), ", ")
	case *kind.Required:
		return field + " needs a value for " + strings.Join(mistake.Missing, " and ")
	case *kind.Type:
		return field + " must be of type " + strings.Join(mistake.Want, " or ") + ", not " + mistake.Got
	default:
		return field + ": " + mistake.LocalizedString(message.NewPrinter(language.English))
	}
}
