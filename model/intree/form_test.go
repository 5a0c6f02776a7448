package intree

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"taskdeck/model/scope"
)

func actionWith(t *testing.T, name, hook, schema string) *Action {
	t.Helper()
	offer, err := Parse(fmt.Appendf(nil, `{"version": 1, "actions": [{"name": %q, "kind": "hook", "context": [], "hookGroupId": "g", "hookId": %q,
		"hookPayload": {"input": {"$eval": "input"}, "task": {"$eval": "taskId"}}, "schema": %s}]}`, name, hook, schema), scope.NewSet("*"))
	if err != nil {
		t.Fatal(err)
	}
	return offer.GroupAction(name)
}

const customSchema = `{"type": "object", "required": ["version"], "properties": {
	"version": {"type": "string"}, "depth": {"type": "integer", "minimum": 1, "maximum": 25, "default": 9, "description": "How far\nback."},
	"level": {"enum": ["a", "b"], "type": "string"}, "kinds": {"type": "array", "items": {"type": "string"}},
	"prefs": {"type": "object", "additionalProperties": {"type": "string"}}}}`

func TestAFormComesFromTheSchema(t *testing.T) {
	form := actionWith(t, "custom", "generic", customSchema).Form()
	var got []string
	for _, field := range form.Fields() {
		got = append(got, fmt.Sprint(field.Name, "|", field.Kind, "|", field.Limits, "|", field.Help, "|", field.Required))
	}
	want := "version|0|text||true depth|0|a whole number from 1 to 25|How far back.|false kinds|0|a list||false level|1|one of: a, b||false prefs|3|keys with values||false"
	if strings.Join(got, " ") != want || form.Defaults() != `{"depth":9,"kinds":[]}` {
		t.Errorf("the fields are %q, and the defaults %s", got, form.Defaults())
	}
}

func TestAnInputIsTypedAndChecked(t *testing.T) {
	form := actionWith(t, "custom", "generic", customSchema).Form()
	for typed, want := range map[string]string{
		"version: 1.10\nkinds: [1]\nprefs: {a.b: true}": `{"depth":9,"kinds":["1"],"prefs":{"a.b":"true"},"version":"1.10"}`,
		"depth: 3":                                  "the input needs a value for version",
		"version: x\ndepth: 26":                     "depth must be at most 25",
		"version: x\ndepth: 0":                      "depth must be at least 1",
		"version: x\ndepth: deep":                   "depth must be of type integer, not string",
		"version: x\nlevel: c":                      "level must be one of: a, b",
		"version: x\ndeph: 3":                       `there is no input "deph"`,
		"version: " + strings.Repeat("x", MaxInput): "the input is over 120 KiB, which is more than an action task can be given",
	} {
		values, err := form.Parse("file", typed)
		if err == nil {
			err = form.Check(values)
		}
		got := string(values)
		if err != nil {
			got = err.Error()
		}
		if got != want {
			t.Errorf("%.40q gave %.200s; want %s", typed, got, want)
		}
	}
}

func TestFaultySchemasAreRepaired(t *testing.T) {
	form := actionWith(t, RetriggerMultiple, "generic", `{"type": "object", "properties": {"additionalProperties": false, "requests": {"type": "array",
		"items": {"additionalProperties": false, "tasks": {"type": "array"}, "times": {"type": "integer", "maximum": 100}}}}}`).Form()
	if err := form.Check(`{"requests": [{"tasks": ["a"], "times": 2}]}`); err != nil || len(form.Fields()) != 1 || form.ChecksOnlyPart() {
		t.Errorf("a good input gave %v, with the fields %v", err, form.Fields())
	}
	if form.Check(`{"requests": [{"times": 101}]}`) == nil {
		t.Error("the misplaced limit is not applied")
	}
}

func TestAnUntrustedSchemaIsBoundedAndFollowsNoReference(t *testing.T) {
	secret := filepath.Join(t.TempDir(), "schema.json")
	if err := os.WriteFile(secret, []byte("false"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, property := range []string{`{"$ref": "file://` + secret + `"}`, `{"$ref": "#/properties/a"}`, `{"pattern": "(?=x)"}`, `{"type": 7}`} {
		form := actionWith(t, "custom", "generic", `{"properties": {"a": `+property+`}}`).Form()
		if err := form.Check(`{"a": "text"}`); err != nil || !form.ChecksOnlyPart() {
			t.Errorf("%s gave %v, and partial is %t", property, err, form.ChecksOnlyPart())
		}
	}
	for _, schema := range []string{
		strings.Repeat(`{"not":`, 40) + "{}" + strings.Repeat("}", 40), `{"allOf": [` + strings.Repeat("{},", maxSubschemas) + `{}]}`,
		`{"title": "` + strings.Repeat("x", maxSchema) + `"}`, `[]`,
	} {
		if actionWith(t, "custom", "generic", schema).Refusal == nil {
			t.Errorf("%.40s is accepted", schema)
		}
	}
}

func TestAnActionIsPrivilegedIfItIsAReleaseOrHasASpecialHook(t *testing.T) {
	for nameAndHook, want := range map[string]bool{
		"add-new-jobs in-tree-action-3-generic/ab": false, "backfill in-tree-action-3-backfill/ab": false, "x in-tree-pr-action-1-generic/ab": false,
		"release-promotion in-tree-action-3-generic/ab": true, "merge-automation in-tree-action-3-merge-automation/ab": true, "x in-tree-action-3-generic-admin/ab": true,
	} {
		name, hook, _ := strings.Cut(nameAndHook, " ")
		if actionWith(t, name, hook, "null").IsPrivileged() != want {
			t.Errorf("%s: powerful is not %t", nameAndHook, want)
		}
	}
}

func TestEveryRecordedActionOpens(t *testing.T) {
	folder := os.Getenv("TASKDECK_TEST_DATA")
	if folder == "" {
		t.Skip("TASKDECK_TEST_DATA is not set")
	}
	var all []*Action
	for _, name := range []string{"fenix.json", "firefox-autoland.json"} {
		data, err := os.ReadFile(filepath.Join(folder, "data", "actions", name))
		if err != nil {
			t.Fatal(err)
		}
		offer, err := Parse(data, scope.NewSet("*"))
		if err != nil {
			t.Fatal(err)
		}
		all = append(all, offer.All()...)
	}
	fields := 0
	for _, a := range all {
		form := a.Form()
		fields += len(form.Fields())
		written, errWrite := form.YAML(form.Defaults())
		back, errRead := form.Parse("file", written)
		if a.Refusal != nil || form.ChecksOnlyPart() || errWrite != nil || errRead != nil || back != form.Defaults() {
			t.Errorf("%s: %v, partial %t, %v, %v, %s", a.Name, a.Refusal, form.ChecksOnlyPart(), errWrite, errRead, back)
		}
		// Fenix's default flavour is not among its own choices, and add-new-jobs needs a name.
		if err := form.Check(back); (err != nil) != (a.Name == "release-promotion" || a.Name == AddJobs) {
			t.Errorf("the defaults of %s gave %v", a.Name, err)
		}
	}
	if len(all) != 26 || fields != 37 {
		t.Errorf("there are %d actions with %d fields", len(all), fields)
	}
}

func TestACommentHasOnlyWhatIsKnownOfItsField(t *testing.T) {
	form := actionWith(t, "custom", "generic", `{"type": "object", "properties": {
		"bare": {}, "both": {"description": "Help.", "type": "string"}, "help": {"description": "Help."}, "limits": {"type": "string"}}}`).Form()
	got, err := form.YAML("{}")
	if want := "{}\n# bare:\n# Help. (text)\n# both:\n# Help.\n# help:\n# (text)\n# limits:\n"; got != want || err != nil {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
}
