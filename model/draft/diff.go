package draft

import (
	"encoding/json"
	"strings"

	"github.com/aymanbagabas/go-udiff"
)

// Diff returns the lines of a unified diff from an original to the draft, without its heading. The
// original is first moved to the draft's time, and both have their keys sorted, so that neither shows as a change.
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
	before, err := original.comparableYAML()
	if err != nil {
		return nil, err
	}
	after, err := d.comparableYAML()
	if err != nil {
		return nil, err
	}
	const contextLines, headingLines = 1, 2
	diff, err := udiff.ToUnified("", "", before, udiff.Lines(before, after), contextLines)
	lines := strings.Split(strings.TrimSuffix(diff, "\n"), "\n")
	return lines[min(headingLines, len(lines)):], err
}

// comparableYAML is the definition with its keys sorted, and with its pool named once.
func (d Draft) comparableYAML() (string, error) {
	var decoded map[string]any
	decoder := json.NewDecoder(strings.NewReader(string(d)))
	decoder.UseNumber()
	if err := decoder.Decode(&decoded); err != nil {
		return "", err
	}
	if decoded["taskQueueId"] != nil {
		delete(decoded, "provisionerId")
		delete(decoded, "workerType")
	}
	sorted, err := json.Marshal(decoded)
	if err != nil {
		return "", err
	}
	return Draft(sorted).YAML()
}
