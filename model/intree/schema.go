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

// rawSchema is a JSON schema, decoded as the validator takes it.
type rawSchema = map[string]any

// checker checks inputs against the schema of one action.
type checker struct {
	// rules is the action's schema after repair. It is nil if the action has no schema.
	rules    rawSchema
	compiled *jsonschema.Schema
	// partial is true if some of the schema cannot be applied.
	partial    bool
	subschemas int // how many schemas and lists of schemas the repair method has visited
}

// newChecker reads a schema. Real schemas have mistakes, so obvious ones are repaired, and parts that cannot be applied are left out.
func newChecker(raw []byte) (*checker, error) {
	c := &checker{}
	if len(raw) > maxSchema {
		return c, errHugeSchema
	}
	if len(raw) == 0 || bytes.Equal(raw, null) {
		return c, nil
	}
	// Decoding cannot fail, as raw is part of a file that has already been read as JSON.
	decoded, _ := jsonschema.UnmarshalJSON(bytes.NewReader(raw))
	rules, isObject := decoded.(rawSchema)
	if !isObject {
		return c, errNotObject
	}
	c.rules = rules
	return c, c.repair(c.rules, 0)
}

// These keywords hold other schemas. The first kind holds a schema or a list of schemas, and the second a map from names to schemas.
var (
	keywordsWithSchemas = []string{
		"items", "additionalItems", "additionalProperties", "contains", "propertyNames", "allOf", "anyOf", "oneOf", "not", "if", "then", "else",
	}
	keywordsWithNamedSchemas = []string{"properties", "patternProperties", "dependencies"}
)

// repair applies repairKeywords to a schema, or a list of schemas, and to every schema inside. It fails only if they are too many or too deep.
func (c *checker) repair(schema any, depth int) error {
	c.subschemas++
	if depth > maxDepth || c.subschemas > maxSubschemas {
		return errHugeSchema
	}
	var inner []any
	switch schema := schema.(type) {
	case []any:
		inner = schema
	case rawSchema:
		c.repairKeywords(schema)
		for _, keyword := range keywordsWithSchemas {
			if schema[keyword] != nil {
				inner = append(inner, schema[keyword])
			}
		}
		for _, keyword := range keywordsWithNamedSchemas {
			inner = slices.AppendSeq(inner, maps.Values(objectAt(schema, keyword)))
		}
	}
	for _, one := range inner {
		if err := c.repair(one, depth+1); err != nil {
			return err
		}
	}
	return nil
}

func (c *checker) repairKeywords(schema rawSchema) {
	// No reference is followed: a remote one would make a request, and a few local ones can take exponential time.
	if schema["$ref"] != nil {
		c.partial = true
	}
	for _, keyword := range []string{"$ref", "$schema", "$id", "definitions"} {
		delete(schema, keyword)
	}
	if pattern, ok := schema["pattern"].(string); ok && !isGoRegexp(pattern) {
		c.partial = true
		delete(schema, "pattern")
	}
	// In taskgraph's retrigger-multiple, additionalProperties is misplaced among the properties.
	if properties := objectAt(schema, "properties"); properties != nil {
		if allowed, misplaced := properties["additionalProperties"].(bool); misplaced {
			delete(properties, "additionalProperties")
			schema["additionalProperties"] = allowed
		}
		return
	}
	// In older actions.json files, the properties stand directly in the schema, without the keyword "properties".
	properties := rawSchema{}
	for key := range schema {
		isKeyword := slices.Contains(keywordsWithSchemas, key) || slices.Contains(keywordsWithNamedSchemas, key) || key == "default" || key == "const"
		if !isKeyword && objectAt(schema, key)["type"] != nil {
			properties[key] = schema[key]
			delete(schema, key)
		}
	}
	if len(properties) > 0 {
		schema["properties"] = properties
	}
}

func isGoRegexp(pattern string) bool {
	_, err := regexp.Compile(pattern)
	return err == nil
}

// objectAt returns the JSON object under a key of the schema, or nil if that key holds no object.
func objectAt(schema rawSchema, keyword string) rawSchema {
	inner, _ := schema[keyword].(rawSchema)
	return inner
}

// compile prepares the validator, and returns c. A schema that neither draft 7 nor draft 4 of JSON Schema accepts is not applied.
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

// check returns one mistake in an input, or nil if it finds none.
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
	// The causes come in no fixed order, so the one whose field's path sorts first is reported.
	for len(invalid.Causes) > 0 {
		invalid = slices.MinFunc(invalid.Causes, func(a, b *jsonschema.ValidationError) int {
			return cmp.Or(slices.Compare(a.InstanceLocation, b.InstanceLocation), cmp.Compare(a.Error(), b.Error()))
		})
	}
	return model.Faultf(model.BadUsage, "%s", model.Abridge(describeMistake(invalid)))
}

// checkNames refuses a field that the schema does not name, since the action would silently ignore a misspelt field. It refuses
// nothing if the schema explicitly allows other names, or can be applied only in part.
func (c *checker) checkNames(values map[string]any) error {
	additional := c.rules["additionalProperties"]
	takesOtherNames := c.rules["patternProperties"] != nil || additional != nil && additional != false
	if c.partial || takesOtherNames {
		return nil
	}
	known := slices.Sorted(maps.Keys(objectAt(c.rules, "properties")))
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

// describeMistake has its own wording for the most common mistakes, since the validator's messages are terse.
func describeMistake(invalid *jsonschema.ValidationError) string {
	field := cmp.Or(strings.Join(invalid.InstanceLocation, "."), "the input")
	switch mistake := invalid.ErrorKind.(type) {
	case *kind.Minimum:
		return field + " must be at least " + mistake.Want.RatString()
	case *kind.Maximum:
		return field + " must be at most " + mistake.Want.RatString()
	case *kind.Enum:
		return field + " must be one of: " + strings.Join(asUserText(mistake.Want), ", ")
	case *kind.Required:
		return field + " needs a value for " + strings.Join(mistake.Missing, " and ")
	case *kind.Type:
		return field + " must be of type " + strings.Join(mistake.Want, " or ") + ", not " + mistake.Got
	default:
		return field + ": " + mistake.LocalizedString(message.NewPrinter(language.English))
	}
}
