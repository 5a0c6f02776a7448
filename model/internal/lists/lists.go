// Package lists has the operations on slices that the standard library lacks.
package lists

import (
	"cmp"
	"slices"
)

// Distinct returns a copy without repeats, in the same order.
func Distinct[T comparable](items []T) []T { return DistinctBy(items, func(item T) T { return item }) }

// SortedSet returns a sorted copy without repeats.
func SortedSet[T cmp.Ordered](items []T) []T {
	return slices.Compact(slices.Sorted(slices.Values(items)))
}

// DistinctBy returns a copy that has only the first item with each key.
func DistinctBy[T any, K comparable](items []T, keyOf func(T) K) []T {
	seen := map[K]bool{}
	return Without(items, func(item T) bool {
		key := keyOf(item)
		repeat := seen[key]
		seen[key] = true
		return repeat
	})
}

// Without returns a copy that lacks the unwanted items.
func Without[T any](items []T, unwanted func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(items), unwanted)
}

// Matching returns the items that match, in a new slice, or nil if none does.
func Matching[T any](items []T, matches func(T) bool) (found []T) {
	for _, item := range items {
		if matches(item) {
			found = append(found, item)
		}
	}
	return found
}

// Count returns how many items match.
func Count[T any](items []T, matches func(T) bool) (count int) {
	for _, item := range items {
		if matches(item) {
			count++
		}
	}
	return count
}

// Find returns the first item that matches, and whether there is one.
func Find[T any](items []T, matches func(T) bool) (found T, ok bool) {
	if i := slices.IndexFunc(items, matches); i >= 0 {
		return items[i], true
	}
	return found, false
}

// First returns the first n items, or all if there are fewer. The result is not a copy.
func First[T any](items []T, n int) []T { return items[:min(len(items), n)] }

// MoveToFront moves the preferred items to the front, and otherwise keeps the order.
func MoveToFront[T any](items []T, preferred func(T) bool) {
	if len(items) > 1 {
		copy(items, append(Matching(items, preferred), Without(items, preferred)...))
	}
}

// Map returns the result of convert for each item, in order. It is nil if there are no items.
func Map[T, U any](items []T, convert func(T) U) []U {
	results := slices.Grow([]U(nil), len(items))
	for _, item := range items {
		results = append(results, convert(item))
	}
	return results
}

// FlatMap joins the results of convert for each item, in order.
func FlatMap[T, U any](items []T, convert func(T) []U) []U {
	return slices.Concat(Map(items, convert)...)
}

// Index returns the items by their keys. Of several items with one key, it keeps the last.
func Index[T any, K comparable](items []T, keyOf func(T) K) map[K]T {
	index := make(map[K]T, len(items))
	for _, item := range items {
		index[keyOf(item)] = item
	}
	return index
}

// GroupBy returns the items that have each key, in their order.
func GroupBy[T any, K comparable](items []T, keyOf func(T) K) map[K][]T {
	groups := map[K][]T{}
	for _, item := range items {
		key := keyOf(item)
		groups[key] = append(groups[key], item)
	}
	return groups
}

// InSorted reports whether a sorted slice contains an item.
func InSorted[T cmp.Ordered](sorted []T, item T) bool {
	_, found := slices.BinarySearch(sorted, item)
	return found
}
