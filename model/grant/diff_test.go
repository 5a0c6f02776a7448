package grant_test

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"golang.org/x/text/encoding/unicode"

	"taskdeck/model"
	"taskdeck/model/grant"
)

func TestFilesAsPeopleSaveThem(t *testing.T) {
	want := []grant.Change{{Target: grant.Target{Kind: grant.Role, ID: "team"}, Add: []string{"a:b/*", "c"}}}
	for _, content := range []string{
		"---\n# why\nroles:\n  - roleId: team\n    add:\n      - c\n      - a:b/*\n      - c\n    remove:\n---\n",
		"\t{\n\t\"message\": \"Please \\ud83d\\ude4f\",\n\t\"roles\": [{\"roleId\": \"team\", \"add\": [\"a:b\\/*\", \"c\"]}], \"clients\": null}\n",
	} {
		windows := strings.ReplaceAll(content, "\n", "\r\n")
		little, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(windows)
		big, _ := unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().String(content)
		for _, saved := range []string{content, windows, "\ufeff" + windows, little, big} {
			got, err := grant.Parse("f", []byte(saved))
			if diff := cmp.Diff(want, got.Changes, cmpopts.IgnoreFields(grant.Change{}, "Source")); err != nil || diff != "" {
				t.Errorf("%q: %v\n%s", saved, err, diff)
			}
		}
	}
}

func TestBadFilesAreRefusedByLine(t *testing.T) {
	const role = "roles:\n- roleId: r*\n"
	for content, want := range map[string]string{
		"# nothing":                          "f: it is empty",
		"[]":                                 "line 1: expected the keys",
		"role: []":                           `line 1: unknown key "role"`,
		"message: [a]":                       "line 1: message must be text",
		"roles:\n- add: [a]":                 "line 2: the entry has no roleId",
		"clients:\n- clientId: static/x":     "line 2: client static/x is static",
		"clients:\n- clientId: a b":          "line 2: invalid clientId",
		role + "  ad: [a]":                   `line 3: unknown key "ad"`,
		role + "  add: a":                    "line 3: add must be a list",
		role + "  add: [a]\n  add: [b]":      "line 4: the key add is given twice",
		role + "  add:\n  - a:":              "line 4: a scope must be a string",
		role + "  add:\n  - *":               "line 4: not JSON or YAML",
		role + "  add: ['a:**']":             "line 3: invalid scope",
		role + "  add: ['a ']":               "line 3: invalid scope",
		role + "  add: ['a\u00a0b']":         `line 3: invalid scope "a\u00a0b"`,
		role + "  add: ['<..>/<..>']":        "line 3: invalid scope",
		role + "  add: [a]\n  remove: [a]":   "both added and removed",
		role + "- roleId: r*":                "line 3: role r* has an entry on line 2",
		role + "---\n" + role:                "line 3: a second document",
		strings.Repeat(" ", grant.MaxFile+1): "larger than 1 MiB",
		"{\"roles\": [\n{\"roleId\": 7}]}":   "line 2: a roleId must be a string",
	} {
		if _, err := grant.Parse("f", []byte(content)); !model.IsFault(err, model.BadUsage) || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q: got %v, want %s", content, err, want)
		}
	}
}
