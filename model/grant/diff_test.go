package grant_test

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"taskdeck/model"
	"taskdeck/model/grant"
)

var savedGrants = []string{
	"---\n# why\nroles:\n  - roleId: team\n    add:\n      - c\n      - a:b/*\n      - c\n    remove:\n---\n",
	"\t{\n\t\"message\": \"Please \\ud83d\\ude4f\",\n\t\"roles\": [{\"roleId\": \"team\", \"add\": [\"a:b\\/*\", \"c\"]}], \"clients\": null}\n",
	"roles:\n\t- roleId: team\n\t\tadd:\n\t\t\t- c\n\t\t\t-\ta:b/*\n",
	"roles:\n  - roleId:\tteam\n\tadd:\n\t  - c\n      - a:b/*\n",
	"```yaml\nroles: [{roleId: team, add: [c, a:b/*]}]\n```\n",
	"roles:\n\u00a0 - roleId:\u00a0team\n\u00a0 \u00a0 add: [c, a:b/*]\n",
	"Roles:\n- \"roleID\": 'team'\n  ADD: [\"c\", 'a:b/*']  \n",
	"# caf\xe9\nroles: [{roleId: team, add: [c, a:b/*]}]",
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	want := []grant.Change{{Target: grant.Target{Kind: grant.Role, ID: "team"}, Add: []string{"a:b/*", "c"}}}
	for _, content := range savedGrants {
		windows := strings.ReplaceAll(content, "\n", "\r\n")
		var wide []byte
		for _, r := range windows {
			wide = append(wide, byte(r), byte(r>>8))
		}
		for _, saved := range []string{content, windows, "\ufeff" + windows, "\xff\xfe" + string(wide), string(wide)} {
			got, err := grant.Parse("f", []byte(saved))
			if diff := cmp.Diff(want, got.Changes, ignoreSource); err != nil || diff != "" {
				t.Errorf("%q: %v\n%s", saved, err, diff)
			}
		}
	}
}

var ignoreSource = cmpopts.IgnoreFields(grant.Change{}, "Source")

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
		role + "  add:\n  - a:b,\n  - c":     `line 4: invalid scope "a:b,": it ends in a comma; did you mean a:b?`,
		role + "  add: ['a ']":               "line 3: invalid scope",
		role + "  add: ['a\u00a0b']":         `line 3: invalid scope "a\u00a0b"`,
		role + "  add: ['<..>/<..>']":        "line 3: invalid scope",
		role + "  add: [a]\n  remove: [a]":   "both added and removed",
		role + "  add:\n  - a\n    - b":      `line 4: the scope "a - b" runs on`,
		role + "  add: &a [x]\n  remove: *a": "line 4: remove is a YAML alias",
		role + "  add: [a]\n  Add: [b]":      "line 4: the key add is given twice",
		role + "  add: [“a”]":                "line 3: invalid scope",
		"message: &a [x, x]\nroles: &b [*a, *a]\nclients: [*b, *b]": "line 1: message must be text",
		"roles: " + strings.Repeat("[", grant.MaxFile-7):            "exceeded max depth",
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

// FuzzParse checks that what is accepted is fit to send, and means the same when it is written out again.
func FuzzParse(f *testing.F) {
	for _, seed := range append(savedGrants, "clients:\n- clientId: a/b\n  remove: ['x**']\n  add: &a\n  - >-\n    y\n") {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		diff, err := grant.Parse("f", data)
		if err != nil {
			if !model.IsFault(err, model.BadUsage) || !strings.HasPrefix(err.Error(), "f") || diff.Changes != nil {
				t.Fatalf("got %v, %v", diff, err)
			}
			return
		}
		file := map[string][]map[string]any{}
		for _, c := range diff.Changes {
			for _, name := range slices.Concat(c.Add, c.Remove, []string{c.ID}) {
				if name == "" || strings.ContainsFunc(name, func(r rune) bool { return r < ' ' || r > '~' }) || slices.Contains(c.Add, name) && slices.Contains(c.Remove, name) {
					t.Fatalf("%q is accepted in %+v", name, c)
				}
			}
			kind := string(c.Kind)
			file[kind+"s"] = append(file[kind+"s"], map[string]any{kind + "Id": c.ID, "add": c.Add, "remove": c.Remove})
		}
		written, _ := json.Marshal(file)
		if again, err := grant.Parse("f", written); err != nil || !cmp.Equal(diff, again, ignoreSource) {
			t.Fatalf("%s reads back as %+v, %v", written, again, err)
		}
	})
}
