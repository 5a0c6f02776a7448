package document

import (
	"encoding/json"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func nothingExpected([]string) Kind { return Unknown }

// envIsText expects an object env of texts, and a number retries.
func envIsText(path []string) Kind {
	switch {
	case len(path) == 2 && path[0] == "env":
		return Text
	case len(path) == 1:
		return map[string]Kind{"env": Object, "retries": Number}[path[0]]
	}
	return Unknown
}

func TestYAMLReadsBackAsTheSameJSON(t *testing.T) {
	tricky := []string{"", "1", "1e3", "0755", "true", "no", "null", "~", "<<", "2026-01-01T00:00:00.000Z", "a: b", "- a", "# a", "a\n", "\na", " a\nb", "a \nb\n\n", "a\r\nb", "\ta", "```\nx\n```", "\u2028", "\u202e", "\ufeff", "😀"}
	text := rapid.OneOf(rapid.SampledFrom(tricky), rapid.String(), rapid.StringOf(rapid.SampledFrom([]rune(" \n\t#:-'\"a1|>"))))
	rapid.Check(t, func(t *rapid.T) {
		data, err := json.Marshal(map[string]any{text.Draw(t, "key"): []any{text.Draw(t, "item"), map[string]any{"k": text.Draw(t, "value")}, nil, true, 1.5}})
		if err != nil {
			t.Fatal(err)
		}
		written, err := YAML(data, nil)
		if err != nil {
			t.Fatal(err)
		}
		if back, err := Parse("file", written, nothingExpected); err != nil || Canonical(back) != Canonical(data) {
			t.Fatalf("%s became\n%s\nand then %s, %v", data, written, back, err)
		}
	})
}

func TestParseKeepsOrderDigitsAndText(t *testing.T) {
	for typed, want := range map[string]string{
		"z: 1\na: 123456789012345678901234567890\nf: 1.50":   `{"z":1,"a":123456789012345678901234567890,"f":1.50}`,
		"env: {A: 1, B: true, C: 1.10, D: , E: 0755}":        `{"env":{"A":"1","B":"true","C":"1.10","D":"","E":"0755"}}`,
		"mode: 0755\nday: 2026-01-01\nyes: no\nbig: True":    `{"mode":"0755","day":"2026-01-01","yes":"no","big":true}`,
		"retries: 20.0\nother: 20.0":                         `{"retries":20,"other":20.0}`,
		"a: &x [1]\nb: *x":                                   `{"a":[1],"b":[1]}`,
		"{\n\t\"a\": \"\\/\\ud83d\\ude00\", \"n\": 1e400\n}": `{"a":"/😀","n":1e400}`,
		"```yaml\na:\n\tb: 1\n```":                           `{"a":{"b":1}}`,
		"---\na: 1\n---\n":                                   `{"a":1}`,
	} {
		if got, err := Parse("file", typed, envIsText); string(got) != want {
			t.Errorf("%q gave %s, %v; want %s", typed, got, err, want)
		}
	}
}

func TestParseNamesTheMistake(t *testing.T) {
	bomb := "a: &a [" + strings.Repeat("x", 1000) + "]\n"
	for level := 'b'; level < 'j'; level++ {
		bomb += string(level) + ": &" + string(level) + " [" + strings.Repeat("*"+string(level-1)+",", 9) + "]\n"
	}
	for typed, want := range map[string]string{
		"# nothing\n":           "file is empty",
		"- a":                   "file, line 1: expected keys with values",
		"a: 1\nb: [\n":          "file, line 2: this is not YAML or JSON",
		"a: 1\na: 2":            "file, line 2: the key a is given twice",
		`{"a": 1, "a": 2}`:      "duplicate",
		"a: 1\n---\nb: 2":       "a second document begins",
		"a: !x y":               "file, line 1: !x is a YAML tag",
		"a: !!bool yes":         "file, line 1: yes is marked as a boolean",
		"a: &x {}\nb: {<<: *x}": "merging with << is not supported",
		"a: &x [*x]":            "nested over 100 deep",
		bomb:                    "larger than 10 MiB",
	} {
		if _, err := Parse("file", typed, nothingExpected); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q gave %v; want %s", typed, err, want)
		}
	}
}

func TestSet(t *testing.T) {
	const before = `{"n":1,"s":"x","on":false,"list":["a"],"map":{"a.b":2}}`
	for assignment, want := range map[string]string{
		"n=2": `"n":2,`, "s=2": `"s":"2"`, "s=": `"s":""`, "on=true": `"on":true`, "list=b, c": `"list":["b","c"]`, "list=[]": `"list":[]`,
		"list.0=7": `"list":["7"]`, "map.a.b=3": `{"a.b":3}`, "map={c: 1}": `"map":{"c":1}`, "retries=3": `"retries":3}`,
		"env.A.B=1": `"env":{"A.B":"1"}`, "env={A: 1}": `"env":{"A":"1"}`,
		"n=two": `n takes a number, not "two"`, "on=yes": "on takes true or false", "map=1": "map takes keys with values",
		"m=1": "nothing at m to set", "list.1=b": "nothing at list.1 to set", "s.t=1": "nothing at s.t to set", "env.=1": "nothing at env. to set",
	} {
		path, typed, _ := strings.Cut(assignment, "=")
		data, err := Set([]byte(before), path, typed, envIsText)
		got := string(data)
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, want) {
			t.Errorf("%s gave %s; want %s", assignment, got, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add("a: &x [1, {b: c}]\nenv: {A: *x}")
	f.Fuzz(func(t *testing.T, typed string) {
		if data, err := Parse("file", typed, envIsText); err == nil && !json.Valid(data) {
			t.Errorf("%q gave %s", typed, data)
		}
	})
}
