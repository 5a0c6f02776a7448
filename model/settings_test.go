package model

import "testing"

func TestWho(t *testing.T) {
	const gitHub = " dev@users.noreply.github.com 7+dev@users.noreply.github.com"
	for clientID, more := range map[string]string{
		"": "", "static/taskcluster/root": "", "project/github/ci/bot": "", "github/7": "",
		"github/7|dev": gitHub, "github/7|dev/cli": gitHub, "mozilla-auth0/github|7|dev/cli": gitHub,
		"mozilla-auth0/ad|Mozilla-LDAP|dev/cli":   " dev@mozilla.com",
		"mozilla-auth0/email|a1|dev@example.org/": " dev@example.org",
	} {
		if got := Join(Settings{Me: []string{"me@example.com"}}.Who(clientID), " "); got != "me@example.com"+more {
			t.Errorf("%q: got %s", clientID, got)
		}
	}
	if me := (Person{"me@example.com", ""}); !me.Is("Me@Example.com") || me.Is("some@example.com") || me.Is("") {
		t.Error("only a whole address is someone's, in any case")
	}
}

func TestRate(t *testing.T) {
	s := Settings{Rates: map[string]float64{"app*": 1, "app/*": 2, "app/gpu*": 3, "app/gpu": 0, "other/ci": 4}}
	for pool, want := range map[string]float64{"app2/ci": 1, "app/ci": 2, "app/gpu-large": 3, "app/gpu": 0, "other/ci": 4} {
		if got, known := s.Rate(pool); got != want || !known {
			t.Errorf("%s: got %v, %v; want %v", pool, got, known, want)
		}
	}
	if _, known := s.Rate("other/ci2"); known {
		t.Error("a name without a star matched as a prefix")
	}
}
