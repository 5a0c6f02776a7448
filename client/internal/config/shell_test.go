package config

import (
	"encoding/binary"
	"fmt"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"
	"unicode/utf8"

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

// aliasBomb would be a billion items if its aliases were expanded.
func aliasBomb() string {
	bomb := "other:\n  n0: &n0 [x]\n"
	for i := 1; i <= 30; i++ {
		bomb += fmt.Sprintf("  n%d: &n%[1]d [*n%d, *n%[2]d]\n", i, i-1)
	}
	return bomb
}

func TestShellConfigAsPeopleSaveIt(t *testing.T) {
	crlf, tabs := strings.ReplaceAll(fileA, "\n", "\r\n"), strings.ReplaceAll(fileA, "  ", "\t")
	for name, file := range map[string]string{
		"BOM":                "\ufeff" + fileA,
		"CRLF":               crlf,
		"UTF-16 LE":          inUTF16(crlf, binary.LittleEndian),
		"UTF-16 BE":          inUTF16(fileA, binary.BigEndian),
		"UTF-16, no mark":    inUTF16(crlf, binary.LittleEndian)[2:],
		"Windows-1252":       "# caf\xe9\n" + crlf,
		"no-break spaces":    strings.ReplaceAll(fileA, " ", "\u00a0"),
		"a code fence":       "```yaml\n" + fileA + "```\n",
		"a tab among spaces": strings.Replace(strings.ReplaceAll(fileA, "  ", "    "), "    ", "\t", 1),
		"curly quotes":       "config:\n  rootUrl: “A.example/”\n  clientId: ‘file’\n  accessToken: “file-secret”",
		"other spellings":    "config:\n  root_url: a.example\n  client-id: file\n  ACCESS_TOKEN: file-secret",
		"an alias bomb":      aliasBomb() + fileA,
		"tabs":               tabs,
		"tabs in UTF-16":     inUTF16(tabs, binary.LittleEndian),
		"tab after colons":   strings.ReplaceAll(fileA, ": ", ":\t"),
		"quotes":             "config:\n  \"rootUrl\": '" + siteA + "/'\n  clientId: \"file\"\n  accessToken: ' file-secret '",
		"case":               "Config:\n  ROOTURL: " + siteA + "\n  clientID: file\n  AccessToken: file-secret\n",
		"comments":           "---\n# mine\n" + fileA + "  colour: red # unknown\nother:\n  clientId: x\n",
		"official client":    fileA + "  authorizedScopes: []\n  certificate: \"\"\n",
		"empty values":       fileA + "  authorizedScopes:\n  certificate:\n",
	} {
		t.Run(name, func(t *testing.T) {
			d, err := Choose(envWithHome(t, "", file), nil, session.Target{})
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
		"accessToken: a-secret\n":                             "line 1, is not YAML with a config: map",
		fileA + "  accessToken: b-secret\n":                   "line 5, is not YAML",
		fileA + "  rooturl: " + siteB + "\n":                  "line 5, sets rooturl twice",
		fileA + "    and-the-rest\n":                          "line 4, has accessToken in the wrong form",
		"config:\n  clientId: a b":                            "line 2, has clientId in the wrong form",
		aliasBomb() + fileA + "  authorizedScopes: *n30":      "has authorizedScopes in the wrong form",
		aliasBomb() + fileA + "  certificate: {scopes: *n30}": "has certificate in the wrong form",
		fileA + "  a: " + strings.Repeat("[", 60_000):         "is not YAML",
		fileA + strings.Repeat("#", maxShellConfigBytes):      "is larger than 64 KiB",
		fileA + "  authorizedScopes: a-secret\n":              "line 5, has authorizedScopes in the wrong form",
		"config:\n  accessToken: [a-secret]\n":                "line 2, has accessToken in the wrong form",
		"config:\n  rootUrl: https://u:a-secret@x":            "line 2: the root URL must have no user name",
	} {
		d, err := Choose(envWithHome(t, "", file), nil, session.Target{})
		if got := describe(t, d, err); !model.IsFault(err, model.BadUsage) || !strings.Contains(got, "taskcluster.yml") || !strings.Contains(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestAuthorizedScopes(t *testing.T) {
	d, err := Choose(envWithHome(t, "", fileA+"  authorizedScopes:\n    - queue:*\n    - 'a:b'\n"), nil, session.Target{})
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

// FuzzShellConfig checks that no message quotes the token, and that line ends change nothing.
func FuzzShellConfig(f *testing.F) {
	for _, seed := range []string{"", "  authorizedScopes: [a]\n", "\tcertificate: {expiry: 1}\n", "x: &a {b: c}\nConfig: {<<: *a}\n"} {
		f.Add("config:\n  rootUrl: a.example\n  clientId: me\n  accessToken: ", "\n"+seed)
	}
	f.Fuzz(func(t *testing.T, before, after string) {
		const token = "Zq7-token"
		read := func(file string) (credentialSource, string) {
			s, err := parseShellConfig("f", strings.NewReader(file))
			if err != nil && !model.IsFault(err, model.BadUsage) {
				t.Fatalf("%v is not a usage fault", err)
			}
			return s, fmt.Sprint(err, s.rootErr)
		}
		file := before + token + after
		s, problems := read(file)
		if strings.Contains(problems, token) || s.clientID != "" && !IsClientID(s.clientID) {
			t.Fatalf("client %q, with the problems %s", s.clientID, problems)
		}
		if strings.ContainsAny(file, "\r\x00") || !utf8.ValidString(file) {
			return
		}
		again, moreProblems := read(inUTF16(strings.ReplaceAll(file, "\n", "\r\n"), binary.BigEndian))
		if again.root != s.root || again.clientID != s.clientID || !reflect.DeepEqual(again.secret, s.secret) || moreProblems != problems {
			t.Fatalf("saved on Windows it gives %s %s %s, not %s %s %s", again.root, again.clientID, moreProblems, s.root, s.clientID, problems)
		}
	})
}
