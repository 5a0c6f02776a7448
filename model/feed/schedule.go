package feed

import (
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/pace"
)

const (
	// Only a listing shows the tasks that others add. The pause between listings is at least relistEvery, and at least relistPauseFactor
	// times as long as the last listing took.
	relistEvery       = 30 * time.Second
	relistPauseFactor = 20
	// While nothing changes, the pause between listings grows to maxQuietRelistFactor times as long.
	maxQuietRelistFactor = 4
	// The pause after reading statuses is pollPauseFactor times as long as the read took, up to a limit, so a slow queue is asked less often.
	pollPauseFactor = 10
	// On a queue that needs a request for each status, one refresh reads at most maxSingleReads of them.
	maxSingleReads = 50
	// To notice between listings that someone has rerun a task, a poll reads up to maxFailureReads of the failures, once every relistEvery.
	maxFailureReads = 500
)

// schedule says when a group may be read next. Its times are by this machine's clock.
type schedule struct {
	listedAt time.Time
	listTook time.Duration
	// quietListings counts the listings since the group last changed.
	quietListings int
	// listingIsDue is true if a decision or action task has ended since the last listing, and may have added tasks. A large group never sets it.
	listingIsDue bool
	// pausedUntil is the time before which Refresh reads nothing.
	pausedUntil time.Time
	pollPosition
	safetyCheck
}

// pollPosition says when a poll last included the failures, and where the next poll begins in a list of tasks that is too long to read at once.
type pollPosition struct {
	failuresReadAt       time.Time
	unresolved, failures roundRobin
}

func (s *schedule) listingAge() time.Duration { return pace.Age(s.listedAt) }

// relistAge is how old a listing may grow before the next is due.
func (s *schedule) relistAge() time.Duration {
	if s.listingIsDue {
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
	s.listingIsDue = false
	s.pausedUntil = time.Time{}
	if wasListedBefore {
		s.quietListings++
	}
}

// pauseAfterRead holds refreshes back in proportion to the time that the last read took, or for the error's RetryAfter if that is longer.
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
