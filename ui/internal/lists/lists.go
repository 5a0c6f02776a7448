// Package lists has the operations on slices that the standard library lacks.
package lists

import "slices"

// Map converts each item. It never returns nil, so that an empty result is [] in JSON.
func Map[T, U any](items []T, convert func(T) U) []U {
	out := make([]U, len(items))
	for i, item := range items {
		out[i] = convert(item)
	}
	return out
}

// FlatMap joins the results of convert for each item, in order.
func FlatMap[T, U any](items []T, convert func(T) []U) []U {
	return slices.Concat(Map(items, convert)...)
}

// First returns the first n items, or all of them if there are fewer.
func First[T any](items []T, n int) []T { return items[:min(len(items), n)] }

// Matching returns the items that match, in a new slice, or nil if none does.
func Matching[T any](items []T, matches func(T) bool) (found []T) {
	for _, item := range items {
		if matches(item) {
			found = append(found, item)
		}
	}
	return found
}
