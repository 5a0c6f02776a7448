package draft

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/aymanbagabas/go-udiff"
	"github.com/go-json-experiment/json/jsontext"
)

// Diff returns a line for each value that the draft removes from an original, beginning with -, or adds, beginning with +.
// Each line names its value's path. The original is first moved to the draft's time, so that the times show as no change.
func (d Draft) Diff(original Draft) ([]string, error) {
	facts, err := d.Facts()
	if err != nil {
		return nil, err
	}
	if !facts.Task.Created.IsZero() {
		if original, err = original.Moved(Move{Now: facts.Task.Created}); err != nil {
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

// flattened has a line for each value of the definition, in the order of their paths. It names the pool only once.
func (d Draft) flattened() string {
	top := d.fields()
	dropOlderPoolFields(top)
	// The queue takes an empty list or object for one that is left out.
	maps.DeleteFunc(top, func(_ string, value json.RawMessage) bool {
		return slices.Contains([]string{"[]", "{}"}, compact(value))
	})
	var out strings.Builder
	flatten(&out, "", top)
	return out.String()
}

func flatten(out *strings.Builder, prefix string, fields object) {
	for _, key := range slices.Sorted(maps.Keys(fields)) {
		quotedKey, _ := json.Marshal(key) // a string always encodes
		path := prefix + strings.Trim(compact(quotedKey), `"`)
		var items []json.RawMessage
		switch {
		case len(fields.child(key)) > 0:
			flatten(out, path+".", fields.child(key))
		case json.Unmarshal(fields[key], &items) == nil && len(items) > 0:
			// An item is not numbered, or removing the first would show as a change to all.
			for _, item := range items {
				writeValue(out, path+"[]", item)
			}
		default:
			writeValue(out, path, fields[key])
		}
	}
}

// writeValue gives each line of a long text, such as a script, a line of its own.
func writeValue(out *strings.Builder, path string, value json.RawMessage) {
	for line := range strings.SplitAfterSeq(compact(value), `\n`) {
		out.WriteString(path + ": " + line + "\n")
	}
}

// compact spells equal values alike, but keeps every digit of a number.
func compact(value json.RawMessage) string {
	spelt := jsontext.Value(slices.Clone(value))
	// A value that cannot be respelt stays as it is.
	_ = spelt.Format(jsontext.ReorderRawObjects(true))
	return string(spelt)
}
