package feed

import (
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/pace"
)

const (
	// Only a listing shows what others add. It comes at most every relistEvery,
	// and takes at most one part in relistShare of the time.
	relistEvery = 30 * time.Second
	relistShare = 20
	// While nothing changes, the time between listings grows to quietRelist times as long.
	quietRelist = 4
	// Reading statuses takes at most one part in pollShare of the time, so a slow queue is asked less.
	pollShare = 10
	// On a queue without batches, one refresh reads at most singleReads statuses.
	singleReads = 50
	// A large group is seldom listed, so every relistEvery this many of its failures are read, to see others' reruns.
	failureReads = 500
)

// schedule says when a group may be read next. Its times are this machine's.
type schedule struct {
	listedAt time.Time
	listTook time.Duration
	// quiet counts the listings since the last news.
	quiet     int
	restUntil time.Time
	turns
}

// turns are where the polling of a group goes on.
type turns struct {
	// failuresAt is when the failures last had one.
	failuresAt      time.Time
	alive, failures rota
}

// age is the time since the last whole listing.
func (s *schedule) age() time.Duration { return pace.Age(s.listedAt) }

// due is the age at which the next listing is.
func (s *schedule) due() time.Duration {
	return min(pace.Longest, max(relistEvery, relistShare*s.listTook)*time.Duration(min(quietRelist, 1+s.quiet)))
}

func (s *schedule) listed(took time.Duration, again bool) {
	now := time.Now()
	s.listedAt, s.failuresAt, s.listTook, s.restUntil = now, now, took, time.Time{}
	if again {
		s.quiet++
	}
}

// rest holds refreshes back after replies that took some time, and maybe a failure.
func (s *schedule) rest(took time.Duration, err error) {
	pause := min(pollShare*took, quietRelist*relistEvery)
	if err != nil {
		pause = max(pause, model.AsFault(err).RetryAfter)
	}
	s.restUntil = time.Now().Add(min(pace.Longest, pause))
}

// rota lets tasks take turns where there are too many to read at once.
type rota int

func (r *rota) take(tasks []model.TaskID, limit int) []model.TaskID {
	if len(tasks) <= limit {
		return tasks
	}
	first := int(*r) % len(tasks)
	*r = rota(first + limit)
	return slices.Concat(tasks, tasks[:limit])[first : first+limit]
}
