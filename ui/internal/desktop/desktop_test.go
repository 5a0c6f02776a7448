package desktop

import (
	"slices"
	"testing"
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
		if got, err := openCommand(c.system, c.browser, link); !slices.Equal(got, c.want) || (err == nil) != (c.want != nil) {
			t.Errorf("%s, %q: got %q, %v", c.system, c.browser, got, err)
		}
	}
}

func TestOnlyWebLinksAreOpened(t *testing.T) {
	for _, bad := range []string{
		"", "file:///etc/hosts", "javascript:1", "ms-msdt:/id", "--new-window", `\\host\share`, "http:", "http:calc.exe", "https:///path",
		" " + link, link + " --flag", link + `"`, link + "\n", link + "\x1b", link + "\u202e",
	} {
		if got, err := openCommand("linux", "", bad); err == nil {
			t.Errorf("%q would run %q", bad, got)
		}
	}
}
