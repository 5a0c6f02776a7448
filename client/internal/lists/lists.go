// Package lists has the operations on slices that the standard library lacks.
package lists

import "slices"

// Map returns the result of convert for each item, in order. It is nil if there are no items.
func Map[T, U any](items []T, convert func(T) U) []U {
	results := slices.Grow([]U(nil), len(items))
	for _, item := range items {
		results = append(results, convert(item))
	}
	return results
}
