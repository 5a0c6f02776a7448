package intree

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"taskdeck/model"
	"taskdeck/model/internal/document"
)

const (
	// MaxInput is the size of the largest input, in bytes. The action task gets it in one environment variable, which Linux limits to 128 KiB.
	MaxInput = 120 << 10
	// maxHelp is the most characters that are kept of a title or a description.
	maxHelp = 2000
)

// Values are the input of an action, as a JSON object.
type Values string

// FieldKind says how a form edits a field.
type FieldKind uint8

// The kinds of field.
const (
	// TypedField is entered at the keyboard: text, a number, or a list of those.
	TypedField FieldKind = iota
	// ChoiceField is one of the field's Choices.
	ChoiceField
	// TaskNamesField is a list of task names from the decision task's full task graph.
	TaskNamesField
	// NestedField can only be written as YAML.
	NestedField
)

// Field is one property of an action's input.
type Field struct {
	Name, Help string
	// Limits says in words what the schema allows, as in "a whole number from 1 to 25".
	Limits   string
	Kind     FieldKind
	Choices  []string
	Required bool
}

// Form describes, changes and checks the input of one action.
type Form struct {
	action string
	*checker
}

// Form returns the form for the action's input. The form is empty if the action was restored from a journal, which keeps no schema.
func (a *Action) Form() Form {
	if a.checker == nil {
		return Form{a.Name, &checker{}}
	}
	return Form{a.Name, a.checker()}
}

// ChecksOnlyPart reports whether Check leaves out some of the schema, such as a reference to another schema.
func (f Form) ChecksOnlyPart() bool { return f.partial }

// Fields lists the properties of the input: the required ones first, and otherwise by name.
func (f Form) Fields() []Field {
	properties := objectAt(f.rules, "properties")
	requiredNames, _ := f.rules["required"].([]any)
	var required, optional []Field
	for _, name := range slices.Sorted(maps.Keys(properties)) {
		field := f.field(name, objectAt(properties, name))
		field.Required = slices.Contains(asUserText(requiredNames), name)
		if field.Required {
			required = append(required, field)
		} else {
			optional = append(optional, field)
		}
	}
	return append(required, optional...)
}

func (f Form) field(name string, schema rawSchema) Field {
	title, _ := schema["title"].(string)
	description, _ := schema["description"].(string)
	choices, _ := schema["enum"].([]any)
	field := Field{Name: name, Help: shortenHelp(cmp.Or(description, title)), Limits: limitsOf(schema), Choices: asUserText(choices)}
	switch kind, itemKind := kindOf(schema), kindOf(objectAt(schema, "items")); {
	case f.action == AddJobs && name == "tasks":
		field.Kind = TaskNamesField
	case kind == document.Object || kind == document.List && (itemKind == document.Object || itemKind == document.List):
		field.Kind = NestedField
	case len(choices) > 0:
		field.Kind = ChoiceField
	case kind == document.Boolean:
		field.Kind, field.Choices = ChoiceField, []string{"true", "false"}
	}
	return field
}

func shortenHelp(help string) string {
	if runes := []rune(help); len(runes) > maxHelp {
		help = string(runes[:maxHelp]) + "…"
	}
	return strings.Join(strings.Fields(help), " ")
}

// asUserText writes decoded values as a person would type them.
func asUserText(values []any) []string {
	typed := make([]string, len(values))
	for i, value := range values {
		text, isText := value.(string)
		if !isText {
			text = string(encode(value))
		}
		typed[i] = text
	}
	return typed
}

var (
	kindsByType = map[string]document.Kind{
		"string": document.Text, "integer": document.Number, "number": document.Number, "boolean": document.Boolean,
		"array": document.List, "object": document.Object,
	}
	typeWords = map[string]string{
		"string": "text", "integer": "a whole number", "number": "a number", "boolean": "true or false", "array": "a list", "object": "keys with values",
	}
)

func kindOf(schema rawSchema) document.Kind {
	name, _ := schema["type"].(string)
	if name == "" && schema["properties"] != nil {
		return document.Object
	}
	return cmp.Or(kindsByType[name], document.Any)
}

// limitsOf says in words what a schema allows.
func limitsOf(schema rawSchema) string {
	name, _ := schema["type"].(string)
	words := typeWords[name]
	choices, _ := schema["enum"].([]any)
	switch least, most := schema["minimum"], schema["maximum"]; {
	case len(choices) > 0:
		words = "one of: " + strings.Join(asUserText(choices), ", ")
	case least != nil && most != nil:
		words += fmt.Sprintf(" from %v to %v", least, most)
	case least != nil:
		words += fmt.Sprintf(", at least %v", least)
	case most != nil:
		words += fmt.Sprintf(", at most %v", most)
	case schema["maxLength"] != nil:
		words += fmt.Sprintf(" of up to %v characters", schema["maxLength"])
	case schema["format"] != nil:
		words += fmt.Sprintf(" in the format %v", schema["format"])
	}
	return shortenHelp(strings.TrimPrefix(words, ","))
}

// kindAt says what the schema expects at a path.
func (f Form) kindAt(path []string) document.Kind {
	schema := f.rules
	for _, key := range path {
		switch property, additional := objectAt(objectAt(schema, "properties"), key), objectAt(schema, "additionalProperties"); {
		case kindOf(schema) == document.List:
			schema = objectAt(schema, "items")
		case property != nil:
			schema = property
		case additional != nil:
			schema = additional
		case kindOf(schema) == document.Object && schema["properties"] == nil && schema["additionalProperties"] != false:
			return document.Any
		default:
			return document.Unknown
		}
	}
	return kindOf(schema)
}

// Defaults returns the input that the schema suggests. No server applies a schema's defaults, so taskdeck must send them. As in the web UI,
// a list without a default is empty.
func (f Form) Defaults() Values { return f.withDefaults(map[string]json.RawMessage{}) }

func (f Form) withDefaults(given map[string]json.RawMessage) Values {
	properties := objectAt(f.rules, "properties")
	for name := range properties {
		switch schema := objectAt(properties, name); {
		case given[name] != nil:
		case schema["default"] != nil:
			given[name] = encode(schema["default"])
		case kindOf(schema) == document.List:
			given[name] = json.RawMessage("[]")
		}
	}
	return valuesOf(given)
}

func valuesOf(byName map[string]json.RawMessage) Values { return Values(encode(byName)) }

func (v Values) byName() map[string]json.RawMessage {
	byName := map[string]json.RawMessage{}
	// If the text is not a JSON object, the map stays empty.
	_ = json.Unmarshal([]byte(v), &byName)
	return byName
}

// AsTyped returns a field's value as a user would type it for Set, and whether the field has a value.
func (v Values) AsTyped(name string) (typed string, given bool) {
	raw, given := v.byName()[name]
	if json.Unmarshal(raw, &typed) != nil {
		typed = string(raw)
	}
	return typed, given
}

// Without returns the input with one field left out.
func (v Values) Without(name string) Values {
	byName := v.byName()
	delete(byName, name)
	return valuesOf(byName)
}

// WithTaskNames returns the input of add-new-jobs with these tasks.
func (v Values) WithTaskNames(names []string) Values {
	byName := v.byName()
	byName["tasks"] = encode(append([]string{}, names...))
	return valuesOf(byName)
}

// TaskNames lists the tasks that an input of add-new-jobs or retrigger-multiple names.
func (v Values) TaskNames() []string {
	var input struct {
		Tasks    []string `json:"tasks"`
		Requests []struct {
			Tasks []string `json:"tasks"`
		} `json:"requests"`
	}
	// The schema's check reports values of the wrong type.
	_ = json.Unmarshal([]byte(v), &input)
	for _, request := range input.Requests {
		input.Tasks = append(input.Tasks, request.Tasks...)
	}
	return input.Tasks
}

// YAML formats the input for reading.
func (v Values) YAML() (string, error) { return document.YAML([]byte(v), nil) }

// YAML formats an input for editing. Each field has its help in a comment above it, and a field without a value is commented out.
func (f Form) YAML(v Values) (string, error) {
	comments, given := map[string]string{}, v.byName()
	var unset strings.Builder
	for _, field := range f.Fields() {
		help := field.Help
		if field.Limits != "" {
			help = strings.TrimPrefix(help+" ("+field.Limits+")", " ")
		}
		comments[field.Name] = escapeForComment(help)
		if given[field.Name] == nil {
			if help != "" {
				fmt.Fprintf(&unset, "# %s\n", comments[field.Name])
			}
			fmt.Fprintf(&unset, "# %s:\n", escapeForComment(field.Name))
		}
	}
	written, err := document.YAML([]byte(v), comments)
	return written + unset.String(), err
}

// escapeForComment escapes line breaks and control characters, so that untrusted text cannot leave its YAML comment.
func escapeForComment(text string) string { return strings.Trim(fmt.Sprintf("%q", text), `"`) }

// Parse reads an input in YAML or JSON, and gives missing fields their defaults. Every error begins with source, such as a file's name.
func (f Form) Parse(source, text string) (Values, error) {
	data, err := document.Parse(source, text, f.kindAt)
	if err != nil {
		return "", err
	}
	return f.withDefaults(Values(data).byName()), nil
}

// Set returns the input with one value replaced by what the user typed. The path names the value, such as "times" or "environment.DEBUG".
func (f Form) Set(v Values, path, typed string) (Values, error) {
	data, err := document.Set([]byte(v), path, typed, f.kindAt)
	return Values(data), err
}

// Check returns the first mistake in an input.
func (f Form) Check(v Values) error {
	if len(v) > MaxInput {
		return model.Faultf(model.BadUsage, "the input is over %d KiB, which is more than an action task can be given", MaxInput>>10)
	}
	if err := f.check([]byte(v)); err != nil {
		return err
	}
	if f.action == AddJobs && len(v.TaskNames()) == 0 {
		return model.Faultf(model.BadUsage, "tasks is empty, so there is nothing to add").Advise("Give it the name of at least one task.")
	}
	return nil
}
