package store

import (
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"taskdeck/model/grant"
)

func TestGrantFixture(t *testing.T) {
	op, err := journalsIn("testdata").ReadGrant("v1")
	if err != nil {
		t.Fatal(err)
	}
	want := grant.Diff{Reverts: "v1", Changes: []grant.Change{
		{Target: grant.Target{Kind: grant.Client, ID: "bot"}, Add: []string{"e:f"}, Remove: []string{"c:d"}, Source: "operation v1"},
		{Target: grant.Target{Kind: grant.Role, ID: "team"}, Remove: []string{"a:b"}, Source: "operation v1", Made: true},
	}}
	if diff := cmp.Diff(want, op.Inverse()); diff != "" {
		t.Error(diff)
	}
	j := journalsIn(t.TempDir())
	if err := j.SaveGrant(op); err != nil {
		t.Fatal(err)
	}
	saved, _ := os.ReadFile(j.path("v1", grantSuffix))
	stored, _ := os.ReadFile("testdata/v1" + grantSuffix)
	if diff := cmp.Diff(string(stored), string(saved)); diff != "" {
		t.Error(diff)
	}
	if ids, err := j.IDs(false); len(ids) > 0 || err != nil {
		t.Errorf("a grant passes for an operation on tasks: %v, %v", ids, err)
	}
	for content, words := range map[string]string{`{"version":2,"entries":7}`: "newer", string(stored[:90]): "damaged"} {
		if err := os.WriteFile(j.path("bad", grantSuffix), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		if all, problems := grant.List(j, ""); len(all) != 1 || len(problems) != 1 || !strings.Contains(problems[0].Error(), words) {
			t.Errorf("beside a %s file: %d grants, %v", words, len(all), problems)
		}
	}
}
