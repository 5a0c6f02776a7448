package triage

import (
	"cmp"
	"maps"
	"slices"

	"taskdeck/model/internal/blame"
)

// Suspect is a worker that fails clearly more often than the other workers of a pool.
type Suspect struct {
	Pool, Group, ID string
	// Failed and Runs count the worker's runs in that pool.
	Failed, Runs int
}

// Suspects compares the workers by the runs of the report's graph, and returns the suspect ones in the order of their names.
func (r *Report) Suspects() (suspects []Suspect) {
	comparisons := blame.Suspects(slices.Collect(r.Graph.All))
	byName := func(a, b blame.Worker) int {
		return cmp.Or(cmp.Compare(a.ID, b.ID), cmp.Compare(a.Group, b.Group), cmp.Compare(a.Pool, b.Pool))
	}
	for _, worker := range slices.SortedFunc(maps.Keys(comparisons), byName) {
		own := comparisons[worker].Own
		suspects = append(suspects, Suspect{worker.Pool, worker.Group, worker.ID, own.Failed, own.Runs()})
	}
	return suspects
}
