package roster

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"taskdeck/model"
	"taskdeck/ui/internal/lists"
)

// Order is one way to sort tasks.
type Order uint8

// The orders, in the sequence in which the user steps through them.
const (
	FailuresFirst Order = iota
	ByName
	ByProject
	LongestFirst
	MostRuns
	ByDeadline
)

// orders has each Order's name, and the number that it sorts tasks by. Tasks with the same number are sorted by their own names.
// ByProject sorts by the project's id, which is not a number: see sortMoved.
var orders = [...]struct {
	name string
	key  func(t *model.Task, now time.Time) int64
}{
	FailuresFirst: {"failures first", func(t *model.Task, _ time.Time) int64 { return int64(urgency(t)) }},
	ByName:        {"by name", noKey},
	ByProject:     {"by project", noKey},
	LongestFirst:  {"longest first", func(t *model.Task, now time.Time) int64 { return -int64(t.LastRun().Duration(now)) }},
	MostRuns:      {"most runs", func(t *model.Task, _ time.Time) int64 { return -int64(len(t.Runs)) }},
	ByDeadline:    {"by deadline", func(t *model.Task, _ time.Time) int64 { return t.Deadline.UnixMilli() }},
}

// urgency ranks a task for FailuresFirst, lowest first. It doubles Task.Urgency, to make room for cancelled tasks just after the other exceptions.
func urgency(t *model.Task) int {
	if t.Canceled() && !t.Replaced {
		return 2*t.Urgency() + 1
	}
	return 2 * t.Urgency()
}

func noKey(*model.Task, time.Time) int64 { return 0 }

func (o Order) String() string { return orders[o].name }

// Next is the order after this one. It wraps around.
func (o Order) Next() Order { return (o + 1) % Order(len(orders)) }

// SetOrder sorts the rows.
func (r *Roster) SetOrder(order Order, now time.Time) {
	r.order = order
	r.sorted = r.sorted[:0]
	for _, row := range r.rows {
		row.key, row.inOrder = orders[r.order].key(row.Task, now), false
	}
	r.sortMoved()
}

// sortMoved puts the rows that are new or have a new key into r.sorted.
// Sorting them needs no comparison of names: r.byName has them in name order, and a stable sort keeps that order among equal keys.
func (r *Roster) sortMoved() {
	unmoved := slices.DeleteFunc(r.sorted, func(row *Row) bool { return !row.inOrder })
	moved := make([]*Row, 0, len(r.rows)-len(unmoved))
	for _, row := range r.byName {
		if !row.inOrder {
			row.inOrder = true
			moved = append(moved, row)
		}
	}
	compare := func(a, b *Row) int { return cmp.Compare(a.key, b.key) }
	if r.order == ByProject {
		compare = func(a, b *Row) int { return cmp.Compare(a.ProjectID, b.ProjectID) }
		sortStably(moved, func(row *Row) model.ProjectID { return row.ProjectID })
	} else {
		sortStably(moved, func(row *Row) int64 { return row.key })
	}
	r.stale = true
	r.sorted = merge(unmoved, moved, func(a, b *Row) int {
		if order := compare(a, b); order != 0 {
			return order
		}
		return compareNames(a, b)
	})
}

// sortStably is a counting sort. It compares only the distinct keys, and most orders have just a handful.
func sortStably[K cmp.Ordered](rows []*Row, key func(*Row) K) {
	type bucket struct {
		key K
		id  int32
	}
	var buckets []bucket
	// next first counts the rows of each bucket, and then says where its next row goes.
	var next []int32
	ids, bucketOf := map[K]int32{}, make([]int32, len(rows))
	for i, row := range rows {
		k := key(row)
		id, known := ids[k]
		if !known {
			id = int32(len(buckets))
			ids[k] = id
			buckets = append(buckets, bucket{k, id})
			next = append(next, 0)
		}
		bucketOf[i] = id
		next[id]++
	}
	slices.SortFunc(buckets, func(a, b bucket) int { return cmp.Compare(a.key, b.key) })
	var start int32
	for _, b := range buckets {
		size := next[b.id]
		next[b.id] = start
		start += size
	}
	for i, row := range slices.Clone(rows) {
		rows[next[bucketOf[i]]] = row
		next[bucketOf[i]]++
	}
}

func compareNames(a, b *Row) int {
	if order := model.CompareNames(a.Name, b.Name); order != 0 {
		return order
	}
	return strings.Compare(string(a.ID), string(b.ID))
}

// sortedByName returns a sorted copy of rows. While sorting it keeps each name beside its row, which saves two cache misses in each comparison.
func sortedByName(rows []*Row) []*Row {
	type named struct {
		name string
		row  *Row
	}
	all := lists.Map(rows, func(row *Row) named { return named{row.Name, row} })
	slices.SortFunc(all, func(a, b named) int {
		if order := model.CompareNames(a.name, b.name); order != 0 {
			return order
		}
		return compareNames(a.row, b.row)
	})
	return lists.Map(all, func(n named) *Row { return n.row })
}

// merge adds sorted rows to a sorted slice. It works in place, with one binary search for each new row.
func merge(into, rows []*Row, compare func(a, b *Row) int) []*Row {
	end := len(into)
	into = append(into, rows...)
	for i, row := range slices.Backward(rows) {
		at, _ := slices.BinarySearchFunc(into[:end], row, compare)
		copy(into[at+i+1:], into[at:end])
		into[at+i] = row
		end = at
	}
	return into
}
