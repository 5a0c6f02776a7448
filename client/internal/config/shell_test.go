package config

import (
	"encoding/binary"
	"os"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"taskdeck/model"
	"taskdeck/model/session"
)

func inUTF16(text string, order binary.AppendByteOrder) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune("\ufeff" + text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func TestShellConfigAsPeopleSaveIt(t *testing.T) {
	crlf, tabs := strings.ReplaceAll(fileA, "\n", "\r\n"), strings.ReplaceAll(fileA, "  ", "\t")
	for name, file := range map[string]string{
		"BOM":              "\ufeff" + fileA,
		"CRLF":             crlf,
		"UTF-16 LE":        inUTF16(crlf, binary.LittleEndian),
		"UTF-16 BE":        inUTF16(fileA, binary.BigEndian),
		"tabs":             tabs,
		"tabs in UTF-16":   inUTF16(tabs, binary.LittleEndian),
		"tab after colons": strings.ReplaceAll(fileA, ": ", ":\t"),
		"quotes":           "config:\n  \"rootUrl\": '" + siteA + "/'\n  clientId: \"file\"\n  accessToken: ' file-secret '",
		"case":             "Config:\n  ROOTURL: " + siteA + "\n  clientID: file\n  AccessToken: file-secret\n",
		"comments":         "---\n# mine\n" + fileA + "  colour: red # unknown\nother:\n  clientId: x\n",
		"official client":  fileA + "  authorizedScopes: []\n  certificate: \"\"\n",
		"empty values":     fileA + "  authorizedScopes:\n  certificate:\n",
	} {
		t.Run(name, func(t *testing.T) {
			d, err := Choose(setUp(t, "", file), nil, session.Target{})
			if got := describe(t, d, err); got != "a.example taskcluster.yml file file-secret" {
				t.Fatal(got)
			}
			if d.Secret.AuthorizedScopes != nil || d.Secret.Certificate != "" {
				t.Error("the credentials are narrowed")
			}
		})
	}
}

func TestBadShellConfig(t *testing.T) {
	for file, want := range map[string]string{
		"accessToken: a-secret\n":                  "line 1, is not YAML with a config: map",
		fileA + "  accessToken: b-secret\n":        "line 5, is not YAML",
		fileA + "  rooturl: " + siteB + "\n":       "sets rooturl twice",
		fileA + "  authorizedScopes: a-secret\n":   "line 5, has authorizedScopes in the wrong form",
		"config:\n  accessToken: [a-secret]\n":     "line 2, has accessToken in the wrong form",
		"config:\n  rootUrl: https://u:a-secret@x": "line 2: the root URL must have no user name",
	} {
		d, err := Choose(setUp(t, "", file), nil, session.Target{})
		if got := describe(t, d, err); !model.IsFault(err, model.BadUsage) || !strings.Contains(got, "taskcluster.yml") || !strings.Contains(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestAuthorizedScopes(t *testing.T) {
	d, err := Choose(setUp(t, "", fileA+"  authorizedScopes:\n    - queue:*\n    - 'a:b'\n"), nil, session.Target{})
	if err != nil || !slices.Equal(d.Secret.AuthorizedScopes, []string{"queue:*", "a:b"}) {
		t.Errorf("got %+v, %v", d, err)
	}
}

func TestWorkingDirectoryIsNotAHome(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := os.WriteFile("taskcluster.yml", []byte(fileA), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := Choose(getenvOf("XDG_CONFIG_HOME=."), nil, session.Target{}); !model.IsFault(err, model.NoDeployment) {
		t.Errorf("got %v, want no deployment", err)
	}
}
