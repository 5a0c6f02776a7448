//go:build unix

package desktop

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/charmbracelet/x/ansi"
)

// install makes some shell scripts the only programs there are, so that no real clipboard is within reach.
// In them, $KEEP stores standard input, and kept reads that back.
func install(t *testing.T, scripts map[string]string) (kept func(program string) string) {
	dir := t.TempDir()
	for name, value := range map[string]string{"PATH": dir, "DISPLAY": ":nowhere", "TMUX": "nowhere", "WAYLAND_DISPLAY": "", "SSH_TTY": "", "SSH_CONNECTION": ""} {
		t.Setenv(name, value)
	}
	for name, script := range scripts {
		script = "#!/bin/sh\n" + strings.ReplaceAll(script, "$KEEP", `/bin/cat > "$0.kept"`)
		if err := os.WriteFile(filepath.Join(dir, name), []byte(script), 0o700); err != nil {
			t.Fatal(err)
		}
	}
	return func(program string) string {
		content, _ := os.ReadFile(filepath.Join(dir, program+".kept"))
		return string(content)
	}
}

func TestCopyClaimsOnlyWhatAProgramConfirmed(t *testing.T) {
	for name, c := range map[string]struct {
		scripts map[string]string
		want    Copied
	}{
		"no program":         {nil, Copied{}},
		"programs that fail": {map[string]string{"xclip": "exit 1", "tmux": "exit 1"}, Copied{}},
		"the second program": {map[string]string{"xclip": "exit 1", "xsel": "$KEEP"}, Copied{Clipboard: true}},
		"an old tmux":        {map[string]string{"tmux": `[ "$2" = - ] && $KEEP`}, Copied{Tmux: true}},
		"both":               {map[string]string{"xsel": "$KEEP", "tmux": "$KEEP"}, Copied{Clipboard: true, Tmux: true}},
	} {
		t.Run(name, func(t *testing.T) {
			kept := install(t, c.scripts)
			var terminal strings.Builder
			got, err := Copy(t.Context(), &terminal, "a\x1b[201~\rb\nc")
			const clean = `a\x1b[201~\x0db` + "\nc"
			if err != nil || got != c.want || got != (Copied{kept("xsel") == clean, kept("tmux") == clean}) || terminal.String() != ansi.SetSystemClipboard(clean) {
				t.Errorf("got %+v, %v, and wrote %q", got, err, &terminal)
			}
		})
	}
}

func TestOnlyTheTerminalBoundsACopy(t *testing.T) {
	long := strings.Repeat("a", maxTerminalCopy+1)
	var terminal strings.Builder
	install(t, nil)
	if _, err := Copy(t.Context(), &terminal, long); err == nil {
		t.Error("with nowhere to copy to, there was no error")
	}
	kept := install(t, map[string]string{"xclip": "$KEEP"})
	if _, err := Copy(t.Context(), &terminal, long); err != nil || kept("xclip") != long || terminal.Len() > 0 {
		t.Errorf("wrote %d bytes to the terminal, %v", terminal.Len(), err)
	}
}

func TestTheClipboardOfARemoteMachineIsLeftAlone(t *testing.T) {
	for _, c := range []struct {
		system string
		env    map[string]string
		want   []string
	}{
		{"linux", nil, nil},
		{"darwin", nil, []string{"/usr/bin/env"}},
		{"darwin", map[string]string{"SSH_TTY": "x"}, nil},
		{"linux", map[string]string{"WAYLAND_DISPLAY": "w", "DISPLAY": ":0"}, []string{"wl-copy", "xclip", "xsel"}},
		{"linux", map[string]string{"SSH_CONNECTION": "x", "WAYLAND_DISPLAY": "w", "DISPLAY": ":0"}, nil},
		{"linux", map[string]string{"SSH_CONNECTION": "x", "DISPLAY": "localhost:10.0"}, []string{"xclip", "xsel"}},
	} {
		var got []string
		for _, words := range clipboardPrograms(c.system, func(name string) string { return c.env[name] }) {
			got = append(got, words[0])
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s with %v: got %q", c.system, c.env, got)
		}
	}
}
