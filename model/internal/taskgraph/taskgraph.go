// Package taskgraph reads what a taskgraph decision task publishes about its graph, and what it puts in the definitions of its tasks.
package taskgraph

import (
	"fmt"
	"io"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

const (
	// FullGraph is the artifact that has every task of the graph by its name.
	FullGraph = "public/full-task-graph.json"
	// maxFullGraph is the most bytes that are read. It is several times the size of Firefox's graph.
	maxFullGraph = 1 << 30
	// LabelMap is the artifact that has the id of each task that a decision task chose, by the task's name.
	LabelMap = "public/label-to-taskid.json"
	// maxLabelMap is the most bytes that are read, and is enough for about 900,000 tasks.
	maxLabelMap = 64 << 20
)

var lenient = json.JoinOptions(jsontext.AllowInvalidUTF8(true), jsontext.AllowDuplicateNames(true))

// Node is what is kept of a task in a FullGraph.
type Node struct {
	Kind string
	// Retrigger is the task's retrigger attribute. If it is false, taskgraph's retrigger action copies the task only when forced.
	Retrigger bool
}

// Nodes reads a FullGraph, and returns its tasks by name.
func Nodes(graph io.Reader) (map[string]Node, error) {
	// The file can be hundreds of megabytes, so it is read as a stream, and only two attributes of each task are kept.
	var tasks map[string]struct {
		Attributes struct {
			Kind      jsontext.Value `json:"kind"`
			Retrigger jsontext.Value `json:"retrigger"`
		} `json:"attributes"`
	}
	if err := json.UnmarshalRead(io.LimitReader(graph, maxFullGraph), &tasks, lenient); err != nil {
		return nil, fmt.Errorf("%s cannot be read: %w", FullGraph, err)
	}
	nodes := make(map[string]Node, len(tasks))
	for name, task := range tasks {
		node := Node{Retrigger: string(task.Attributes.Retrigger) == "true"}
		// A kind that is missing, or is not text, stays empty.
		_ = json.Unmarshal(task.Attributes.Kind, &node.Kind)
		nodes[name] = node
	}
	return nodes, nil
}

// Labels reads a LabelMap, and returns its task ids by name.
func Labels(labelMap io.Reader) (ids map[string]string, err error) {
	if err := json.UnmarshalRead(io.LimitReader(labelMap, maxLabelMap), &ids, lenient); err != nil {
		return nil, fmt.Errorf("%s cannot be read: %w", LabelMap, err)
	}
	return ids, nil
}

// TestPaths returns the tests that a Firefox task's definition lists, if any. Tasks of the same name may run different tests, since each
// push divides a suite among its tasks anew.
func TestPaths(definition []byte) (paths []string) {
	var task struct {
		Payload struct {
			Env struct {
				Paths string `json:"MOZHARNESS_TEST_PATHS"`
			} `json:"env"`
		} `json:"payload"`
	}
	var bySuite map[string][]string
	if json.Unmarshal(definition, &task) != nil || json.Unmarshal([]byte(task.Payload.Env.Paths), &bySuite) != nil {
		return nil
	}
	for _, suite := range bySuite {
		paths = append(paths, suite...)
	}
	return paths
}
