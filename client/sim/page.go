package sim

import (
	"encoding/base64"
	"maps"
	"slices"
	"sort"
	"strconv"
	"strings"
)

// keyed is an item that is sorted and paged by a key.
type keyed interface{ sortKey() string }

// sortedList holds items in key order. Sorting is put off until the next read, so that neither filling it nor paging through it is quadratic.
type sortedList[T keyed] struct {
	items    []T
	unsorted bool
}

func (l *sortedList[T]) add(item T) {
	if n := len(l.items); n > 0 && item.sortKey() < l.items[n-1].sortKey() {
		l.unsorted = true
	}
	l.items = append(l.items, item)
}

// all returns the items in order. A nil list is empty.
func (l *sortedList[T]) all() []T {
	if l == nil {
		return nil
	}
	if l.unsorted {
		slices.SortFunc(l.items, func(a, b T) int { return strings.Compare(a.sortKey(), b.sortKey()) })
		l.unsorted = false
	}
	return l.items
}

// continuation is the token that leads to the next page.
type continuation string

const lastPage continuation = ""

// listReply makes a reply that has items in the field name, and the token of the next page if there is one.
func listReply[T any](name string, items []T, next continuation) object {
	page := object{name: items}
	if next != lastPage {
		page["continuationToken"] = next
	}
	return page
}

// tokenPrefix marks the tokens that the simulator issued, so that any other text can be told from them.
const tokenPrefix = "@"

func tokenFor(position string) continuation {
	return continuation(base64.RawURLEncoding.EncodeToString([]byte(tokenPrefix + position)))
}

// paging is the page that a request asks for.
type paging struct {
	size     int
	position string // empty for the first page
}

func parsePaging(limit, token string, maxSize int) paging {
	p := paging{size: maxSize}
	if n, err := strconv.Atoi(limit); err == nil {
		// A limit of 0 is accepted, as on a real deployment, though its pages are empty and never advance.
		p.size = min(n, maxSize)
	}
	// As on a real deployment, an invalid token gives the first page.
	if raw, err := base64.RawURLEncoding.DecodeString(token); err == nil {
		if position, ok := strings.CutPrefix(string(raw), tokenPrefix); ok {
			p.position = position
		}
	}
	return p
}

// pageByOffset returns a page by its offset, as most routes do. Items that are added meanwhile shift the pages.
func pageByOffset[T any](p paging, items []T) ([]T, continuation) {
	start, err := strconv.Atoi(p.position)
	if err != nil || start < 0 {
		start = 0
	}
	start = min(start, len(items))
	end := start + p.size
	if end >= len(items) {
		return items[start:], lastPage
	}
	return items[start:end], tokenFor(strconv.Itoa(end))
}

// pageByKey returns the page that follows the last key of the previous page. It leaves out the items that keep rejects.
func pageByKey[T keyed](p paging, items []T, keep func(T) bool) ([]T, continuation) {
	start := sort.Search(len(items), func(i int) bool { return items[i].sortKey() > p.position })
	var page []T
	last := p.position
	for _, item := range items[start:] {
		if !keep(item) {
			continue
		}
		if len(page) == p.size {
			return page, tokenFor(last)
		}
		page = append(page, item)
		last = item.sortKey()
	}
	return page, lastPage
}

// mapSlice applies f to each item. It never returns nil, so an empty result is [] in JSON.
func mapSlice[T, U any](items []T, f func(T) U) []U {
	out := make([]U, len(items))
	for i, item := range items {
		out[i] = f(item)
	}
	return out
}

// filterSlice returns a new slice of the items that keep accepts.
func filterSlice[T any](items []T, keep func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(items), func(item T) bool { return !keep(item) })
}

// sortedValues returns the values of m in the order of their keys.
func sortedValues[T any](m map[string]T) []T {
	return mapSlice(slices.Sorted(maps.Keys(m)), func(key string) T { return m[key] })
}
