package present

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/text"
)

func TestMarkdownIsDrawnWithoutItsMarkup(t *testing.T) {
	const name, failure = `a_b *c* [d](e) <f> \g`, "expected `x\\*` in www.example.com"
	source := "## Title\n\nAs of now\n\n- [" + escapeMarkdown(name) + "](https://example.com/tasks/1)" +
		subItem + "**new**: " + codeSpan(failure) + "\n- last\n"
	want := []string{"Title", "", "As of now", "", "- " + name, "  - new: expected `x\\*` in", "    www.example.com", "- last"}
	if diff := cmp.Diff(want, lists.Map(Markdown(source, 30), func(line text.Line) string { return strings.TrimRight(line.String(), " ") })); diff != "" {
		t.Error(diff)
	}
}
