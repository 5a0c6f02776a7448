package config

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"golang.org/x/text/encoding/unicode"

	"taskdeck/model"
)

func readSettings(t *testing.T, text string) (model.Settings, error) {
	t.Helper()
	home := t.TempDir()
	dir := filepath.Join(home, "taskdeck")
	if err := errors.Join(os.Mkdir(dir, 0o700), os.WriteFile(filepath.Join(dir, "config.toml"), []byte(text), 0o600)); err != nil {
		t.Fatal(err)
	}
	return ReadSettings(func(name string) string { return map[string]string{"XDG_CONFIG_HOME": home}[name] })
}

func TestSettingsAsPeopleSaveThem(t *testing.T) {
	data, err := os.ReadFile("testdata/config-v1.toml")
	text := string(data)
	little, errLittle := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	big, errBig := unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().String(text)
	if err := errors.Join(err, errLittle, errBig); err != nil {
		t.Fatal(err)
	}
	edited := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(text) }
	want := model.Settings{
		Me: []string{"dev@example.com", "tools@example.com"}, Organizations: []string{"excitement"}, Currency: "€",
		Rates: map[string]float64{"toolbox-3/decision": 0.5, "toolbox-*": 2},
		Projects: map[string]model.ProjectSources{"kit": {
			Repositories: []model.Repository{{Organization: "excitement", Name: "toolbox"}}, Index: []string{"project.kit"},
			TrustDomains: []string{"toolbox"}, Hooks: []string{"project-toolbox/nightly"}, Pools: []string{"toolbox-t/linux"},
		}},
		Keys: []model.Preference{
			{Name: "rerun", Values: []string{"ctrl+e"}, Place: "line 19"}, {Name: "half-page-down", Values: []string{"ctrl+d", ","}, Place: "line 20"},
		},
		Colours: []model.Preference{
			{Name: "accent", Values: []string{"#ff8800"}, Place: "line 23"}, {Name: "faint", Values: []string{"240"}, Place: "line 24"},
		},
	}
	for name, variant := range map[string]string{
		"plain": text, "BOM": "\ufeff" + text, "UTF-16LE": little, "UTF-16BE": big, "CRLF": edited("\n", "\r\n"), "CR": edited("\n", "\r"),
		"no-break spaces": edited(" = ", "\u00a0=\u00a0"),
		"letter case":     edited("me =", "Me =", "[rates]", "[RATES]", "[projects", "[Projects", "hooks", "Hooks", "[keys]", "[Keys]", "rerun", "Rerun"),
		"spelling":        edited("colours", "colors", "half-page-down", "half_page_down"),
		"no version":      edited("version = 1", ""),
		"quoted numbers":  edited("= 1\n", "= \"1\"\n", "0.5", `"0.5"`),
		"no lists":        edited(`["ctrl+d", ","]`, `['ctrl+d', ',']`, `", "`, ", ", `["`, `"`, `"]`, `"`),
		"as copied": edited(`"excitement"`, `"https://github.com/excitement/"`, "excitement/toolbox", "git@github.com:excitement/toolbox.git",
			"projects.kit", `projects."~kit"`, "project.kit", "index.project.kit.*"),
	} {
		got, err := readSettings(t, variant)
		for _, table := range [][]model.Preference{got.Keys, got.Colours} {
			for i := range table {
				_, table[i].Place, _ = strings.Cut(table[i].Place, "config.toml, ")
			}
		}
		if diff := cmp.Diff(want, got); err != nil || diff != "" {
			t.Errorf("%s: %v (-want +got):\n%s", name, err, diff)
		}
	}
}

func TestTheMouseSetting(t *testing.T) {
	for text, want := range map[string]bool{"": false, "mouse = true": true, "Mouse = 'On'": true, "mouse = 1": true, "mouse = false": false, `mouse = "false"`: false} {
		if got, err := readSettings(t, text); err != nil || got.Mouse != want {
			t.Errorf("%q gives %t, %v", text, got.Mouse, err)
		}
	}
}

func TestSettingsNeedNotExist(t *testing.T) {
	for _, getenv := range []Getenv{getenvOf(""), envWithHome(t, "", "")} {
		if got, err := ReadSettings(getenv); err != nil || !cmp.Equal(got, model.Settings{}, cmpopts.EquateEmpty()) {
			t.Errorf("got %+v, %v", got, err)
		}
	}
}

func TestMistakesInSettings(t *testing.T) {
	for text, want := range map[string]string{
		`organisations = "a"`:                           "Did you mean organizations?",
		"[projects.a]\ntrust_domains = 'a'":             "Did you mean trust-domains?",
		"[projects.a]\nme = 'a@x'":                      "wrong [heading]",
		"[projects.pdf.js]\npools = 'a/b'":              "goes in quotes",
		"[projects.'a*']":                               "not a project",
		"[projects.a]\n[projects.'~a']":                 "set twice",
		"[projects.a]\nindex = '*'":                     "not an index namespace",
		"[projects.a]\nrepositories = 'a'":              "ORG/REPO",
		"[projects.a]\nrepositories = 'gitlab.com/a/b'": "ORG/REPO",
		"[projects.a]\nerrors = 'FAIL ('":               "not a regular expression",
		"[projects.a]\nerrors = 'FAIL|'":                "match every line",
		"[projects.a]\nerrors = \"\\bFAIL\"":            "single quotes",
		"mouse = 'wheel'":                               "line 1: it takes true or false",
		"[mouse]\nenabled = true":                       "it takes true or false",
		"[keys]\nmouse = true":                          "wrong [heading]",
		"[rates]\nmouse = true":                         "wrong [heading]",
		"projects = ['a']":                              "not a table",
		"[[rates]]\n'a/b' = 1":                          "not a table",
		"rates = 0.12":                                  "not a table",
		"[rates]\n'a/b' = '0,12'":                       "line 2: a rate is a number",
		"[rates]\n'a/b' = -1":                           "a rate is a number",
		"[rates]\n'a/b' = nan":                          "a rate is a number",
		"[rates]\n'*/gpu' = 1":                          "not a pool",
		"[rates]\nversion = 2":                          "not a pool",
		"\nme = 7":                                      "line 2: it takes text",
		"me = ['a@x', '']":                              "it takes text",
		"me = 'developer'":                              "not an address",
		"me = 'a@x'\nMe = 'b@x'":                        "set twice",
		"me = a@x":                                      "line 1",
		"organizations = 'org/repo'":                    "not a GitHub organization",
		"currency = 1":                                  "currency",
		"version = 'one'":                               "whole number",
		"me = 1\ncurrency = 1\nnew = 1\nversion = 2":    "format version 2",
	} {
		_, err := readSettings(t, text)
		if !model.IsFault(err, model.BadUsage) || !strings.Contains(err.Error(), "config.toml") || !strings.Contains(err.Error()+model.AsFault(err).Advice, want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestAMistakeNamesItsLine(t *testing.T) {
	for text, want := range map[string]string{
		"\norganisations = 'a'":              "line 2: the setting organisations",
		"\n\nME = 'developer'":               `line 3: "developer"`,
		"\norganizations = 'a/b'":            `line 2: "a/b"`,
		"me = 'a@x'\n\nMe = 'b@x'":           "line 3: me is set twice",
		"\ncurrency = 1":                     "line 2",
		"[Projects.a]\n\nIndex = '*'":        `line 3: "*"`,
		"\nprojects.a.repositories = 'a'":    `line 2: "a"`,
		"\nprojects.'a*'.pools = 'a/b'":      `line 2: "a*"`,
		"[projects.a]\n[projects.'~a']":      "line 2: the project a is set twice",
		"[rates]\n'a/b' = 1\n'*/gpu' = 1":    `line 3: "*/gpu"`,
		"\nkeys = 'vim'":                     "line 2: keys is not a table",
		"[keys]\nrerun = true":               "line 2: it takes text",
		"[keys]\n[keys.tasks]\nrerun = 'x'":  "line 2: it takes text",
		"[keys]\nrerun = 'x'\nrerun = 'z'":   "line 3",
		"[colours]\nbad = 1\ncurrency = '$'": "line 3: the setting colours.currency",
		"[colours]\nbad = #ff0000":           "line 2",
	} {
		if _, err := readSettings(t, text); !model.IsFault(err, model.BadUsage) || !strings.Contains(err.Error(), "config.toml, "+want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestTheReferenceShowsEverySetting(t *testing.T) {
	page, err := os.ReadFile("../../../docs/settings.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, key := range settingsKeys {
		if !regexp.MustCompile(`(?m)^` + key + ` = |\[` + key + `[].]`).Match(page) {
			t.Errorf("docs/settings.md lacks %s", key)
		}
	}
}

func FuzzSettings(f *testing.F) {
	sample, err := os.ReadFile("testdata/config-v1.toml")
	if err != nil {
		f.Fatal(err)
	}
	for _, seed := range []string{string(sample), "version = 2", "[projects.a]\nindex = 'b'\n[[keys]]", "rates = {a = nan}\nme = [[1]]", "[colors]\nbad = \"\"\"\nred\"\"\""} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		settings, err := parseSettings("config.toml", strings.NewReader(text))
		if err != nil && (!model.IsFault(err, model.BadUsage) || !strings.Contains(err.Error(), "config.toml")) {
			t.Fatalf("%v is not a usage error that names the file", err)
		}
		for pool, rate := range settings.Rates {
			if err == nil && !(rate >= 0 && rate <= math.MaxFloat64) {
				t.Fatalf("%s costs %v", pool, rate)
			}
		}
	})
}
