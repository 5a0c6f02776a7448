package poll_test

import (
	"context"
	"errors"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/poll"
)

var doubling = poll.Pace{Shortest: 2 * time.Second, Longest: 16 * time.Second, Growth: 2}

// secondsOfReads runs a subscription for 50 s, and returns when it read.
func secondsOfReads(t *testing.T, sub *poll.Subscription) (seconds []int) {
	ctx, stop := context.WithTimeout(t.Context(), 50*time.Second)
	defer stop()
	start := time.Now()
	sub.Run(ctx, func() bool {
		seconds = append(seconds, int(time.Since(start).Seconds()))
		return false
	})
	return seconds
}

func TestOnlyAChangeToItsGroupOrTasksSpeedsUpASubscription(t *testing.T) {
	quiet, quickened := []int{0, 2, 6, 14, 30, 46}, []int{0, 2, 6, 14, 19, 23, 31, 47}
	for name, c := range map[string]struct {
		group model.GroupID
		task  model.TaskID
		want  []int
	}{
		"its group": {"group", "other", quickened},
		"its task":  {"other", "task", quickened},
		"neither":   {"other", "other", quiet},
	} {
		synctest.Test(t, func(t *testing.T) {
			scheduler := poll.New(nil)
			sub := scheduler.Subscribe(doubling, "group")
			sub.SetTasks("task")
			time.AfterFunc(17*time.Second, func() { scheduler.Announce(c.group, c.task) })
			if got := secondsOfReads(t, sub); !slices.Equal(got, c.want) {
				t.Errorf("news of %s: read at %v, want %v", name, got, c.want)
			}
		})
	}
}

func TestAnnouncementsNeitherDelayAReadNorOverrideNotBefore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		scheduler := poll.New(nil)
		sub := scheduler.Subscribe(doubling, "group")
		for second := range 50 {
			time.AfterFunc(time.Duration(second)*time.Second+time.Millisecond, func() { scheduler.Announce("group") })
		}
		time.AfterFunc(5*time.Second, func() {
			sub.NotBefore(time.Now().Add(42 * time.Second))
			sub.NotBefore(time.Now())
		})
		if got, want := secondsOfReads(t, sub), []int{0, 2, 4, 47, 49}; !slices.Equal(got, want) {
			t.Errorf("read at %v, want %v", got, want)
		}
	})
}

func TestReadTasksReadsOnlyWhileItHasTasks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		reads, failure := 0, errors.New("down")
		sub, results := poll.New(func(_ context.Context, ids []model.TaskID) ([]model.Status, error) {
			reads++
			time.Sleep(time.Second)
			return []model.Status{{ID: ids[0]}}, failure
		}).ReadTasks(t.Context(), doubling)

		time.Sleep(time.Minute)
		asked := time.Now()
		sub.SetTasks("b", "a", "b")
		got := <-results
		if !slices.Equal(got.IDs, []model.TaskID{"a", "b"}) || got.Statuses[0].ID != "a" || !errors.Is(got.Err, failure) || !got.Began.Equal(asked) {
			t.Errorf("got %+v", got)
		}

		sub.SetTasks()
		time.Sleep(time.Minute)
		if reads != 1 {
			t.Errorf("%d reads", reads)
		}

		// Nobody receives this result, and synctest fails if its goroutine outlives the context.
		sub.SetTasks("a")
		time.Sleep(time.Minute)
	})
}
