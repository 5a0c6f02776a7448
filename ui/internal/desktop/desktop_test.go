package desktop

import (
	"slices"
	"strings"
	"testing"

	"github.com/charmbracelet/x/ansi"
)

const link = "https://tc.example.com/a?b=1&c=$(d)"

func TestALinkIsOneArgumentOfAProgramThatIsNoShell(t *testing.T) {
	for _, c := range []struct {
		system, browser string
		want            []string
	}{
		{"linux", "", []string{"xdg-open", link}},
		{"darwin", "", []string{"open", link}},
		{"windows", "", []string{"rundll32", "url.dll,FileProtocolHandler", link}},
		{"linux", "viewer --new %s --wait", []string{"viewer", "--new", link, "--wait"}},
		{"windows", "viewer.exe", []string{"viewer.exe", link}},
		{"windows", "viewer.CMD --new", nil},
	} {
		if got, err := opener(c.system, c.browser, link); !slices.Equal(got, c.want) || (err == nil) != (c.want != nil) {
			t.Errorf("%s, %q: got %q, %v", c.system, c.browser, got, err)
		}
	}
}

func TestOnlyWebLinksAreOpened(t *testing.T) {
	for _, bad := range []string{
		"", "file:///etc/hosts", "javascript:1", "ms-msdt:/id", "--new-window", `\\host\share`, "http:", "http:calc.exe", "https:///path",
		" " + link, link + " --flag", link + `"`, link + "\n", link + "\x1b", link + "\u202e",
	} {
		if got, err := opener("linux", "", bad); err == nil {
			t.Errorf("%q would run %q", bad, got)
		}
	}
}

func TestCopiedTextIsCleanedAndBounded(t *testing.T) {
	var terminal strings.Builder
	if err := Copy(&terminal, "a\x1b[201~\rb\nc"); err != nil || terminal.String() != ansi.SetSystemClipboard(`a\x1b[201~\x0db`+"\nc") {
		t.Errorf("wrote %q, %v", &terminal, err)
	}
	terminal.Reset()
	if err := Copy(&terminal, strings.Repeat("a", maxCopy+1)); err == nil || terminal.Len() > 0 {
		t.Errorf("wrote %d bytes, %v", terminal.Len(), err)
	}
}
