//go:build unix

package e2e

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// tourOfScreens visits the UI's screens. Each step presses keys, and waits for words that show that it has arrived.
var tourOfScreens = []struct {
	keys  []string
	shows []string
}{
	{nil, []string{"8 tasks", "faili"}},
	{[]string{"/", "failing", enter}, []string{"1 of 8 tasks", "broke"}},
	{[]string{enter}, []string{"[Runs]", "broke"}},
	{[]string{tab}, []string{"[Dependencies]", "decision"}},
	{[]string{tab}, []string{"[Dependents]", "blocked"}},
	{[]string{tab}, []string{"[Artifacts]", "public/file"}},
	{[]string{"o"}, []string{"Opened"}},
	{[]string{"d"}, []string{"Save as"}},
	{[]string{esc}, []string{"d download"}},
	{[]string{tab}, []string{"[Definition]", "provisionerId"}},
	{[]string{"G"}, []string{"above"}},
	{[]string{"l"}, []string{"Log of", "broke"}},
	{[]string{"/", "first", enter}, []string{"first"}},
	{[]string{esc}, []string{"Log of"}},
	{[]string{esc}, []string{"[Definition]"}},
	{[]string{esc}, []string{"1 of 8 tasks"}},
	{[]string{"t"}, []string{"Retrigger"}},
	{[]string{esc}, []string{"1 of 8 tasks"}},
	{[]string{"r"}, []string{"1 will be rerun"}},
	{[]string{tab, "G", "y"}, []string{"1 rerun", "finished"}},
	{[]string{esc}, []string{"1 of 8 tasks"}},
	{[]string{"J"}, []string{"Journal", "rerun", "finished"}},
	{[]string{enter}, []string{"OUTCOME", "1 rerun", "faili"}},
	{[]string{esc}, []string{"Journal"}},
	{[]string{esc}, []string{"1 of 8 tasks"}},
	{[]string{"/", ctrlU, "denied", enter}, []string{"1 of 8 tasks", "denie"}},
	{[]string{"r"}, []string{"Denied"}},
	{[]string{"Y"}, []string{"Copied"}},
	{[]string{"A"}, []string{"Copied the request"}},
	{[]string{esc}, []string{"Denied"}},
	{[]string{esc}, []string{"1 of 8 tasks"}},
	{[]string{esc}, []string{"8 tasks", "throw"}},
	{[]string{"a"}, []string{"Access", "rerun"}},
	{[]string{"/", "scope", enter}, []string{"for scope"}},
	{[]string{esc}, []string{"assume:"}},
	{[]string{esc}, []string{"8 tasks"}},
	{[]string{"@"}, []string{"› Pools", "proj-app/pool"}},
	{[]string{enter}, []string{"[Workers]"}},
	{[]string{tab}, []string{"[Pending tasks]"}},
	{[]string{esc}, []string{"POOL"}},
	{[]string{esc}, []string{"8 tasks"}},
	{[]string{"~"}, []string{"[Critical path]"}},
	{[]string{tab}, []string{"[Kinds]", "decision"}},
	{[]string{esc}, []string{"8 tasks"}},
	{[]string{"\x07", "broke", enter}, []string{"Found", "LINE", "broke"}},
	{[]string{esc}, []string{"8 tasks"}},
	{[]string{"u"}, []string{"Usage", "app"}},
	{[]string{tab}, []string{"proj-app/pool"}},
	{[]string{esc}, []string{"8 tasks"}},
	{[]string{"p"}, []string{"› Project", "app"}},
	{[]string{esc}, []string{"8 tasks"}},
	{[]string{esc}, []string{"1 group"}},
	{[]string{"i"}, []string{"index"}},
	{[]string{esc}, []string{"1 group"}},
	{[]string{"w"}, []string{"failures", "broke"}},
	{[]string{"Y"}, []string{"this as Markdown"}},
	{[]string{esc}, []string{"failures", "broke"}},
	{[]string{esc}, []string{"1 group"}},
	{[]string{":", "e", tab}, []string{"complete"}},
	{[]string{esc}, []string{"1 group"}},
}

func TestUntrustedTextStaysTextOnScreens(t *testing.T) {
	forEachUntrustedText(t, func(t *testing.T, w *untrustedWorld) {
		browser := filepath.Join(t.TempDir(), "browser")
		if err := os.WriteFile(browser, []byte("#!/bin/sh\nprintf '%s\\n' \"$@\" >\"$0.got\"\n"), 0o700); err != nil {
			t.Fatal(err)
		}
		s := w.setenv("BROWSER="+browser).sized(140, 40).start(group)
		for _, step := range tourOfScreens {
			before := len(s.written())
			s.press(step.keys...).until(fmt.Sprintf("a new frame after %q, with %q", step.keys, step.shows), func() bool { return step.keys == nil || len(s.written()) > before }).see(step.shows...)
			// A row that was wider than it was measured, or had a line break, would push the header off.
			s.until("the header on top", func() bool { return strings.HasPrefix(strings.TrimLeft(s.screen(), " "), "taskdeck") })
		}
		w.refusalStatus.Store(http.StatusBadRequest)
		s.press(":", w.failed, enter).see("refused")
		w.checkHarmless(t, "the screen", s.quit().written())

		copies := clipboardWrite.FindAllStringSubmatch(s.written(), -1)
		if len(copies) != 3 {
			t.Fatalf("%d texts were copied", len(copies))
		}
		for i, sequence := range copies {
			copied, err := base64.StdEncoding.DecodeString(sequence[1])
			s.check(err)
			w.checkHarmless(t, "copied text", string(copied))
			if i == 2 {
				isPlainMarkdown(t, string(copied))
			}
		}
		opened, err := os.ReadFile(browser + ".got")
		s.check(err)
		if link, err := url.Parse(strings.TrimSuffix(string(opened), "\n")); err != nil || link.Hostname() != "127.0.0.1" || strings.ContainsAny(string(opened), " \"'`<>|;()") {
			t.Errorf("the browser got %.500q, %v", opened, err)
		}
	})
}
