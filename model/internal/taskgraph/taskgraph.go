// Package taskgraph reads what a taskgraph decision task publishes about its graph.
package taskgraph

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
)

const (
	// FullGraph is the artifact that has every task of the graph by its name.
	FullGraph = "public/full-task-graph.json"
	// maxFullGraph is the most bytes that are read. It is several times the size of Firefox's graph.
	maxFullGraph = 1 << 30
)

// Retriggerable reads a FullGraph, and returns the names of the tasks whose attribute
// retrigger is true. Taskgraph's retrigger action copies any other task only if it is forced.
func Retriggerable(graph io.Reader) (map[string]bool, error) {
	// The file can be hundreds of megabytes, so only one task is in memory at a time.
	decoder := json.NewDecoder(io.LimitReader(graph, maxFullGraph))
	start, err := decoder.Token()
	if err != nil {
		return nil, unreadable(err)
	}
	if start != json.Delim('{') {
		return nil, unreadable(errors.New("it is not a JSON object"))
	}
	names := map[string]bool{}
	for decoder.More() {
		key, err := decoder.Token()
		if err != nil {
			return nil, unreadable(err)
		}
		var task struct {
			Attributes struct {
				Retrigger json.RawMessage `json:"retrigger"`
			} `json:"attributes"`
		}
		if err := decoder.Decode(&task); err != nil {
			return nil, unreadable(err)
		}
		name, _ := key.(string)
		if string(task.Attributes.Retrigger) == "true" {
			names[name] = true
		}
	}
	if _, err := decoder.Token(); err != nil {
		return nil, unreadable(err)
	}
	return names, nil
}

func unreadable(err error) error { return fmt.Errorf("%s cannot be read: %w", FullGraph, err) }
