package taskgraph

import (
	"maps"
	"strings"
	"testing"
)

const graph = `{"a": {"attributes": {"retrigger": true, "kind": "test"}, "task": {}}, "b": {"attributes": {"retrigger": false}},
	"c": {"attributes": {"retrigger": "true"}}, "d": {"attributes": {}}, "e": {}}`

func TestOnlyATrueAttributeAllowsARetrigger(t *testing.T) {
	names, err := Nodes(strings.NewReader(graph))
	if err != nil || !maps.Equal(names, map[string]Node{"a": {Kind: "test", Retrigger: true}, "b": {}, "c": {}, "d": {}, "e": {}}) {
		t.Errorf("got %v, %v", names, err)
	}
}

func TestAGraphThatIsNotWholeAllowsNothing(t *testing.T) {
	for _, text := range []string{"", "[]", "<html>", graph[:len(graph)-1], graph[:60], `{"a": 7}`} {
		if names, err := Nodes(strings.NewReader(text)); err == nil || len(names) > 0 {
			t.Errorf("%q gave %v, %v", text, names, err)
		}
	}
}

func FuzzNodes(f *testing.F) {
	f.Add(graph)
	f.Fuzz(func(t *testing.T, text string) {
		if names, _ := Nodes(strings.NewReader(text)); names["a"].Retrigger && !strings.Contains(text, "true") {
			t.Errorf("%q allows %v", text, names)
		}
	})
}
