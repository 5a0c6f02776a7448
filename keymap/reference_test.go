package keymap

import (
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "rewrite the key reference")

const (
	referencePath = "../docs/keys.md"
	regenerate    = "go test ./keymap -update"
)

func reference(m Map) string {
	var page strings.Builder
	help, _ := m.HintIn(GroupsMode, Help)
	fmt.Fprintf(&page, "# Keys\n\n`%s` opens the help menu, which lists all that can be done on the current screen, and says why if something cannot be done now.\n"+
		"Type to search it, and press `enter` to do what the row's key does. No key changes a task before you have confirmed a preview.\n\n"+
		"[Settings](settings.md#keys) can give an action other keys, by its name in the last column, and can turn on the [mouse](settings.md#mouse).\n"+
		"This page is generated from `keymap` by `%s`.\n", help, regenerate)
	var section Section
	for _, b := range m {
		if b.Section != section {
			section = b.Section
			fmt.Fprintf(&page, "\n## %s\n\n| Keys | Name | What it does | Screens | Action |\n|---|---|---|---|---|\n", section)
		}
		keys := strings.ReplaceAll(strings.Join(b.Keys, "` `"), "|", `\|`)
		fmt.Fprintf(&page, "| `%s` | %s | %s | %s | `%s` |\n", keys, b.Title, b.Meaning, b.modes, b.name())
	}
	return page.String()
}

func TestTheKeyReferenceIsCurrent(t *testing.T) {
	want := reference(Default())
	if *update {
		if err := os.WriteFile(referencePath, []byte(want), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	got, err := os.ReadFile(referencePath)
	if err != nil {
		t.Fatal(err)
	}
	if strings.ReplaceAll(string(got), "\r\n", "\n") != want {
		t.Errorf("%s is stale; run %s", referencePath, regenerate)
	}
}
