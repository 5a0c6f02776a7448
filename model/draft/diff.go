package draft

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/aymanbagabas/go-udiff"
	"github.com/go-json-experiment/json/jsontext"
)

// Diff compares the draft with an original. It returns "- path: value" for each removed value, and "+ path: value" for each added value.
// The original's times are first shifted to the draft's creation time, so that they do not show as changes.
func (d Draft) Diff(original Draft) ([]string, error) {
	facts, err := d.Facts()
	if err != nil {
		return nil, err
	}
	if !facts.Task.Created.IsZero() {
		if original, err = original.WithMove(Move{Now: facts.Task.Created}); err != nil {
			return nil, err
		}
	}
	before, after := original.flattened(), d.flattened()
	const contextLines = 0
	diff, err := udiff.ToUnifiedDiff("", "", before, udiff.Lines(before, after), contextLines)
	signs := map[udiff.OpKind]string{udiff.Delete: "- ", udiff.Insert: "+ "}
	var lines []string
	for _, hunk := range diff.Hunks {
		for _, line := range hunk.Lines {
			if sign, changed := signs[line.Kind]; changed {
				lines = append(lines, sign+strings.TrimSuffix(line.Content, "\n"))
			}
		}
	}
	return lines, err
}

// flattened returns a line for each value of the definition, sorted by path.
func (d Draft) flattened() string {
	top := d.topFields()
	dropOlderPoolFields(top)
	// The queue treats an empty list or object like a missing field.
	maps.DeleteFunc(top, func(_ string, value json.RawMessage) bool {
		return slices.Contains([]string{"[]", "{}"}, canonicalJSON(value))
	})
	var out strings.Builder
	flatten(&out, "", top)
	return out.String()
}

// flatten writes a "path: value" line for each leaf of fields. Each item of a list counts as one leaf.
func flatten(out *strings.Builder, prefix string, fields object) {
	for _, key := range slices.Sorted(maps.Keys(fields)) {
		quotedKey, _ := json.Marshal(key) // a string always encodes
		path := prefix + strings.Trim(canonicalJSON(quotedKey), `"`)
		var items []json.RawMessage
		switch child := fields.child(key); {
		case len(child) > 0:
			flatten(out, path+".", child)
		case json.Unmarshal(fields[key], &items) == nil && len(items) > 0:
			// Items are not numbered, or removing the first would show as a change to all the others.
			for _, item := range items {
				writeValue(out, path+"[]", item)
			}
		default:
			writeValue(out, path, fields[key])
		}
	}
}

// breakLines adds a real line break after each escaped one. The first pair stops `\\n`, a backslash and an n, from counting as one.
var breakLines = strings.NewReplacer(`\\`, `\\`, `\n`, `\n`+"\n")

// writeValue splits a string at its line breaks, so that the diff of a script shows only the lines that differ.
func writeValue(out *strings.Builder, path string, value json.RawMessage) {
	for line := range strings.SplitSeq(breakLines.Replace(canonicalJSON(value)), "\n") {
		out.WriteString(path + ": " + line + "\n")
	}
}

// canonicalJSON returns a value without blanks between its parts, and with its keys sorted. It keeps every digit of a number.
func canonicalJSON(value json.RawMessage) string {
	formatted := jsontext.Value(slices.Clone(value))
	// A value that cannot be formatted is left unchanged.
	_ = formatted.Format(jsontext.ReorderRawObjects(true))
	return string(formatted)
}
