package keymap

import (
	"cmp"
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
	unnamed       = "an unnamed screen"
)

var screenNames = map[Screen]string{
	Groups: "Groups", Tasks: "Tasks", Task: "Task", Preview: "Preview", Progress: "Progress", Journal: "Journal", Usage: "Usage", Causes: "Why", Log: "Log", Access: "Access",
	Menu: "menus", Page: "text pages", Dialog: "dialogs", Field: "text fields",
}

func screenList(screens Screen) string {
	if screens&notTyping == notTyping {
		return "every screen"
	}
	var names []string
	for screen := Screen(1); screen != 0; screen <<= 1 {
		if screens&screen != 0 {
			names = append(names, cmp.Or(screenNames[screen], unnamed))
		}
	}
	return strings.Join(names, ", ")
}

func reference(m Map) string {
	var page strings.Builder
	fmt.Fprintf(&page, "# Keys\n\n`%s` shows the keys of the current screen. This page is generated from `keymap` by `%s`.\n",
		m.Hint(Groups, Help).Key, regenerate)
	var section Section
	for _, b := range m {
		if b.Section != section {
			section = b.Section
			fmt.Fprintf(&page, "\n## %s\n\n| Keys | Meaning | Screens |\n|---|---|---|\n", section)
		}
		fmt.Fprintf(&page, "| `%s` | %s | %s |\n", strings.Join(b.KeyNames(), "` `"), b.Meaning, screenList(b.Screens))
	}
	return page.String()
}

func TestTheKeyReferenceIsCurrent(t *testing.T) {
	want := reference(Default())
	if strings.Contains(want, unnamed) {
		t.Fatal("a screen is missing from screenNames")
	}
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
