package taskgraph

import (
	"maps"
	"strings"
	"testing"
)

const graph = `{"a": {"attributes": {"retrigger": true}, "task": {}}, "b": {"attributes": {"retrigger": false}},
	"c": {"attributes": {"retrigger": "true"}}, "d": {"attributes": {}}, "e": {}}`

func TestOnlyATrueAttributeAllowsARetrigger(t *testing.T) {
	names, err := Retriggerable(strings.NewReader(graph))
	if err != nil || !maps.Equal(names, map[string]bool{"a": true}) {
		t.Errorf("got %v, %v", names, err)
	}
}

func TestAGraphThatIsNotWholeAllowsNothing(t *testing.T) {
	for _, text := range []string{"", "[]", "<html>", graph[:len(graph)-1], graph[:60], `{"a": 7}`} {
		if names, err := Retriggerable(strings.NewReader(text)); err == nil || len(names) > 0 {
			t.Errorf("%q gave %v, %v", text, names, err)
		}
	}
}

func FuzzRetriggerable(f *testing.F) {
	f.Add(graph)
	f.Fuzz(func(t *testing.T, text string) {
		if names, _ := Retriggerable(strings.NewReader(text)); len(names) > 0 && !strings.Contains(text, "true") {
			t.Errorf("%q allows %v", text, names)
		}
	})
}
