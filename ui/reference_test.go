package ui

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"taskdeck/client"
	"taskdeck/keymap"
	"taskdeck/model/filter"
	"taskdeck/ui/internal/theme"
)

var update = flag.Bool("update", false, "rewrite the generated tables in docs")

func readPage(t *testing.T, name string) string {
	page, err := os.ReadFile("../docs/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(page), "\r\n", "\n")
}

// checkTable compares the rows below the titles of a marked table.
func checkTable(t *testing.T, name, mark string, rows []string) {
	page := readPage(t, name)
	at := regexp.MustCompile(`<!-- generated: ` + mark + ` -->\n(.*)\n((?s).*?)<!-- end -->`).FindStringSubmatchIndex(page)
	if at == nil {
		t.Fatalf("%s has no table of %s", name, mark)
	}
	rule := strings.Repeat("|---", strings.Count(page[at[2]:at[3]], "|")-1)
	want := page[:at[4]] + rule + "|\n| " + strings.Join(rows, " |\n| ") + " |\n" + page[at[5]:]
	if *update {
		if err := os.WriteFile("../docs/"+name, []byte(want), 0o644); err != nil {
			t.Fatal(err)
		}
	} else if page != want {
		t.Errorf("the table of %s in %s is stale; run go test ./ui -update", mark, name)
	}
}

func TestTheSettingsReferenceIsCurrent(t *testing.T) {
	var rows []string
	for _, role := range theme.Roles() {
		rows = append(rows, fmt.Sprintf("`%s` | `%s` | %s", role.Name, role.Standard, role.Meaning))
	}
	checkTable(t, "settings.md", "colours", rows)

	_, example, _ := strings.Cut(readPage(t, "settings.md"), "```toml\n")
	example, _, _ = strings.Cut(example, "```")
	home := t.TempDir()
	if err := os.Mkdir(filepath.Join(home, "taskdeck"), 0o700); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(filepath.Join(home, "taskdeck", "config.toml"), []byte(example), 0o600); err != nil {
		t.Fatal(err)
	}
	settings, err := client.NewSettings(client.Options{Getenv: func(string) string { return home }})()
	_, errKeys := keymap.New(settings.Keys)
	_, errColours := theme.Choose(settings.Colours)
	if err != nil || errKeys != nil || errColours != nil || len(settings.Keys) == 0 || len(settings.Colours) == 0 {
		t.Errorf("the example gives %+v, %v, %v, %v", settings, err, errKeys, errColours)
	}
}

func TestTheFilterReferenceIsCurrent(t *testing.T) {
	var keys, values []string
	for _, key := range filter.Keys() {
		filters := "tasks, groups"
		if _, err := filter.ParseForGroups(key.Example); err != nil {
			filters = "tasks"
		}
		keys = append(keys, fmt.Sprintf("`%s` | %s | %s", key.Example, key.Meaning, filters))
		if known := filter.Values(key.Name); known != nil {
			values = append(values, fmt.Sprintf("`%s:` | `%s`", key.Name, strings.Join(known, "` `")))
		}
	}
	checkTable(t, "finding.md", "keys", keys)
	checkTable(t, "finding.md", "values", values)
	_, section, found := strings.Cut(readPage(t, "finding.md"), "\n## Filters\n")
	if !found {
		t.Fatal("finding.md has no section on filters")
	}
	for _, example := range regexp.MustCompile("(?m)^\\| `(.*[^:])` \\| [a-z]").FindAllStringSubmatch(section, -1) {
		if _, err := filter.ParseForTasks(example[1]); err != nil {
			t.Errorf("%s: %v", example[1], err)
		}
	}
}
