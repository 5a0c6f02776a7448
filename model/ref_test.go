package model

import (
	"strings"
	"testing"
)

const (
	anID   = "bjMxYcAPRaSzzMh1uizz-A"
	dashID = "-jMxYcAPRaSzzMh1uizz-A"
	aRoot  = "https://tc.example.com"
)

var refs = map[string]Ref{
	anID:                      {ID: anID},
	dashID:                    {ID: dashID},
	" <" + anID + ">\r\n":     {ID: anID},
	"/tasks/" + dashID:        {Kind: RefTask, ID: dashID},
	"tasks/groups/" + anID:    {Kind: RefGroup, ID: anID},
	"project.app.latest":      {IndexPath: "project.app.latest"},
	"index.project.app.build": {IndexPath: "project.app.build"},

	aRoot + "/tasks/" + anID: {Kind: RefTask, ID: anID, RootURL: aRoot},
	aRoot + "/tasks/" + anID + "/runs/0/logs/public/logs/live.log":  {Kind: RefTask, ID: anID, Run: LinkedRun{true, 0, true}, RootURL: aRoot},
	aRoot + "/tasks/" + anID + "/runs/0/logs/https%3A%2F%2Fx%2Flog": {Kind: RefTask, ID: anID, Run: LinkedRun{true, 0, true}, RootURL: aRoot},
	aRoot + "/tasks/groups/" + anID + "#lint":                       {Kind: RefGroup, ID: anID, Search: "lint", RootURL: aRoot},
	aRoot + "/groups/" + anID:                                       {Kind: RefGroup, ID: anID, RootURL: aRoot},
	aRoot + "/groups/" + anID + "/tasks/" + dashID + "/details":     {Kind: RefTask, ID: dashID, RootURL: aRoot},
	aRoot + "/api/queue/v1/task/" + anID + "/status":                {Kind: RefTask, ID: anID, RootURL: aRoot},
	aRoot + "/api/queue/v1/task-group/" + anID + "/list?limit=5":    {Kind: RefGroup, ID: anID, RootURL: aRoot},
	aRoot + "/api/index/v1/task/a.b/artifacts/x":                    {Kind: RefTask, IndexPath: "a.b", RootURL: aRoot},
	aRoot + "/tasks/index/a.b/c":                                    {Kind: RefTask, IndexPath: "a.b.c", RootURL: aRoot},
	aRoot + "/tasks/index/a.b/c/task-group":                         {Kind: RefGroup, IndexPath: "a.b.c", RootURL: aRoot},
	"HTTPS://me:secret@TC.example.com:443/tasks/" + anID:            {Kind: RefTask, ID: anID, RootURL: aRoot},
	"tc.example.com/tasks/" + anID:                                  {Kind: RefTask, ID: anID, RootURL: aRoot},
	"tc.example.com/tasks/" + anID + "?from=https://x":              {Kind: RefTask, ID: anID, RootURL: aRoot},
	"//tc.example.com/tasks/" + anID:                                {Kind: RefTask, ID: anID, RootURL: aRoot},
	"localhost:8080/tasks/" + anID:                                  {Kind: RefTask, ID: anID, RootURL: "http://localhost:8080"},
}

var badRefs = map[string]string{
	"":                            "not a task id",
	"lint":                        "not a task id",
	anID[1:]:                      "this has 21",
	strings.ToLower(anID):         "case-sensitive",
	aRoot + "/tasks/" + anID[:20]: "this has 20",
	aRoot + "/tasks/groups":       "names no task",
	aRoot + "/tasks/index/..":     "names no task",
	aRoot + "/tasks/index/a%1Bb":  "names no task",
	"ftp://host/tasks/" + anID:    "names no task",
	"https://:80/tasks/" + anID:   "names no task",
}

func TestParseRef(t *testing.T) {
	for text, want := range refs {
		if got, err := ParseRef(text); got != want || err != nil {
			t.Errorf("%q: got %#v, %v; want %#v", text, got, err, want)
		}
	}
	for text, want := range badRefs {
		_, err := ParseRef(text)
		if !IsFault(err, BadUsage) || !strings.Contains(err.Error()+AsFault(err).Advice, want) {
			t.Errorf("%q: got %#v, want a usage fault with %q", text, err, want)
		}
	}
}

func FuzzParseRef(f *testing.F) {
	for text := range refs {
		f.Add(text)
	}
	for text := range badRefs {
		f.Add(text)
	}
	for text := range links(dashID) {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		ref, err := ParseRef(text)
		if err != nil {
			if !IsFault(err, BadUsage) {
				t.Fatalf("%v is not a usage fault", err)
			}
			return
		}
		if ref.Single() && IsID(ref.ID) == (ref.IndexPath != "") {
			t.Fatalf("%#v must have an id or an index path", ref)
		}
		if root, _ := ParseRootURL(string(ref.RootURL)); root != ref.RootURL {
			t.Fatalf("the root URL %q reads back as %q", ref.RootURL, root)
		}
	})
}

// An empty value means that the text is refused.
var rootURLs = map[string]RootURL{
	"tc.example.com":                    aRoot,
	"\"HTTPS://TC.Example.com:443/\"\n": aRoot,
	aRoot + ":":                         aRoot,
	aRoot + ":80":                       aRoot + ":80",
	aRoot + "/tc//":                     aRoot + "/tc",
	"http://tc.example.com:80":          "http://tc.example.com",
	"localhost:8080":                    "http://localhost:8080",
	"[::1]:8080":                        "http://[::1]:8080",
	"https://[::1]":                     "https://[::1]",
	"":                                  "",
	"\ufeff“tc.example.com/ ”\r":        aRoot,
	"<" + aRoot + ">":                   aRoot,
	"https//tc.example.com":             "",
	"https:/tc.example.com":             "",
	aRoot + "/ and more":                "",
	aRoot + "/$(id)":                    "",
	"ftp://host":                        "",
	"https://me:secret@host":            "",
	"host?secret":                       "",
	"host:99999":                        "",
	"one,two":                           "",
	"$ROOT_URL":                         "",
	"host\u009b":                        "",
}

func TestParseRootURL(t *testing.T) {
	for text, want := range rootURLs {
		got, err := ParseRootURL(text)
		if got != want || IsFault(err, BadUsage) != (want == "") || err != nil && strings.Contains(err.Error(), "secret") {
			t.Errorf("%q: got %q, %v; want %q", text, got, err, want)
		}
	}
}

func FuzzParseRootURL(f *testing.F) {
	for text := range rootURLs {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		root, _ := ParseRootURL(text)
		if again, _ := ParseRootURL(string(root)); again != root {
			t.Fatalf("%q reads back as %q", root, again)
		}
	})
}
