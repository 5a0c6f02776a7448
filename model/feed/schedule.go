package feed

import (
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/pace"
)

const (
	// Only a listing shows the tasks that others add. The usual pause between listings is relistEvery, or relistPauseFactor times as long
	// as the last listing took if that is more. There is no pause while mayHaveNewTasks.
	relistEvery       = 30 * time.Second
	relistPauseFactor = 20
	// While nothing changes, the pause between listings grows to maxQuietRelistFactor times as long.
	maxQuietRelistFactor = 4
	// The pause after reading statuses is pollPauseFactor times as long as the read took, up to a limit, so a slow queue is asked less often.
	pollPauseFactor = 10
	// On a queue that needs a request for each status, one refresh reads at most maxSingleReads statuses.
	maxSingleReads = 50
	// To notice between listings that someone has rerun a task, a poll reads up to maxFailureReads failed tasks, once every relistEvery.
	maxFailureReads = 500
)

// schedule says when a group may be read next. Its times are by this machine's clock.
type schedule struct {
	listedAt time.Time
	listTook time.Duration
	// quietListings counts the listings since the group last changed.
	quietListings int
	// mayHaveNewTasks is true if a decision or action task has ended since the last listing, and may have added tasks. It stays false in a group
	// of more than one page, which is too costly to list after each action.
	mayHaveNewTasks bool
	// pausedUntil is the time before which Refresh reads nothing.
	pausedUntil time.Time
	pollPosition
	safetyCheck
}

// pollPosition is where polling left off, for a group with more unresolved or failed tasks than one poll reads.
type pollPosition struct {
	failuresReadAt       time.Time // when the failed tasks were last read
	unresolved, failures roundRobin
}

func (s *schedule) listingAge() time.Duration { return pace.Age(s.listedAt) }

// relistAge is how old a listing may grow before the next is due.
func (s *schedule) relistAge() time.Duration {
	if s.mayHaveNewTasks {
		return 0
	}
	return min(pace.Longest, max(relistEvery, relistPauseFactor*s.listTook)*time.Duration(min(maxQuietRelistFactor, 1+s.quietListings)))
}

// noteListing records a listing that read the whole group.
func (s *schedule) noteListing(took time.Duration, wasListedBefore bool) {
	now := time.Now()
	s.listedAt = now
	s.failuresReadAt = now
	s.listTook = took
	s.mayHaveNewTasks = false
	s.pausedUntil = time.Time{}
	if wasListedBefore {
		s.quietListings++
	}
}

// pauseAfterRead delays the next refresh, to spare a queue that is slow or has asked for a pause.
func (s *schedule) pauseAfterRead(took time.Duration, err error) {
	pause := min(pollPauseFactor*took, maxQuietRelistFactor*relistEvery)
	if err != nil {
		pause = max(pause, model.AsFault(err).RetryAfter)
	}
	s.pausedUntil = time.Now().Add(min(pace.Longest, pause))
}

// roundRobin is a position in a list of tasks, which wraps around at its end.
type roundRobin int

// take returns the next tasks, up to a limit, and moves the position past them.
func (r *roundRobin) take(tasks []model.TaskID, limit int) []model.TaskID {
	if len(tasks) <= limit {
		return tasks
	}
	first := int(*r) % len(tasks)
	*r = roundRobin(first + limit)
	return slices.Concat(tasks, tasks[:limit])[first : first+limit]
}
