// Package blame decides whether a worker or a pool fails clearly more often than its peers. One that does is a suspect.
package blame

import (
	"iter"
	"maps"
	"math"
	"slices"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
)

const (
	// chanceLimit is the highest accepted probability that one of several equally good workers is blamed through bad luck.
	chanceLimit = 0.05
	// A suspect fails at least leastRatio times as often as its peers. Over thousands of runs even a small difference is unlikely to be
	// luck, but a small difference is no reason to stop a worker.
	leastRatio = 2
	// One failure never makes a suspect.
	leastFailures = 2
)

// Tally counts the runs whose result could depend on the machine that they ran on.
type Tally struct{ Passed, Failed int }

// Runs is the number of runs that were counted.
func (t Tally) Runs() int { return t.Passed + t.Failed }

// With returns the tally with one more run. It leaves out a run that has not ended, never started, was cancelled, or had a malformed payload.
func (t Tally) With(run model.Run) Tally {
	asStatus := model.Status{Runs: []model.Run{run}}
	switch {
	case run.State == model.Completed:
		t.Passed++
	case asStatus.WentWrong() && asStatus.HasStarted() && !asStatus.MustFailAgain():
		t.Failed++
	}
	return t
}

// Comparison has the tally of one worker or pool, and the sum of the tallies of all its peers.
type Comparison struct {
	Own, Peers Tally
	// Suspect is true if the difference is large, and is unlikely to be luck.
	Suspect bool
}

// Compare compares each tally with the sum of the others.
func Compare[K comparable](tallies map[K]Tally) map[K]Comparison {
	var total Tally
	var runs []int
	for _, tally := range tallies {
		total = Tally{total.Passed + tally.Passed, total.Failed + tally.Failed}
		runs = append(runs, tally.Runs())
	}
	slices.Sort(runs)
	comparisons := make(map[K]Comparison, len(tallies))
	for key, own := range tallies {
		peers := Tally{total.Passed - own.Passed, total.Failed - own.Failed}
		muchWorse := own.Failed >= leastFailures && peers.Runs() > 0 && own.Failed*peers.Runs() >= leastRatio*peers.Failed*own.Runs()
		// Among many workers, some worker will be unlucky. So the probability is multiplied by the number of workers that had enough runs
		// to fail this often.
		withFewerRuns, _ := slices.BinarySearch(runs, own.Failed)
		withEnoughRuns := float64(len(runs) - withFewerRuns)
		comparisons[key] = Comparison{Own: own, Peers: peers, Suspect: muchWorse && chanceOf(own, total)*withEnoughRuns <= chanceLimit}
	}
	return comparisons
}

// chanceOf returns the probability that own would have at least this many of the failures, if failures fell on runs at random. total
// includes own. This is Fisher's exact test.
func chanceOf(own, total Tally) (chance float64) {
	for failed := own.Failed; failed <= min(own.Runs(), total.Failed); failed++ {
		chance += math.Exp(logOfWays(total.Failed, failed) + logOfWays(total.Passed, own.Runs()-failed) - logOfWays(total.Runs(), own.Runs()))
	}
	return chance
}

// logOfWays is the logarithm of the number of ways to pick k things out of n.
func logOfWays(n, k int) float64 {
	logFactorial := func(i int) float64 {
		value, _ := math.Lgamma(float64(i + 1))
		return value
	}
	return logFactorial(n) - logFactorial(k) - logFactorial(n-k)
}

// Worker names a worker. Its id is unique only within its pool and its worker group.
type Worker struct{ Pool, Group, ID string }

// WorkerOf is the worker that took a run of a task.
func WorkerOf(task *model.Task, run model.Run) Worker {
	return Worker{task.Pool, run.WorkerGroup, run.WorkerID}
}

// Workers compares each worker that ran some tasks with the others of its pool.
func Workers(tasks iter.Seq[*model.Task]) map[Worker]Comparison {
	byPool := map[string]map[Worker]Tally{}
	for task := range tasks {
		for _, run := range task.Runs {
			if run.WorkerID == "" {
				continue
			}
			if byPool[task.Pool] == nil {
				byPool[task.Pool] = map[Worker]Tally{}
			}
			tallies, worker := byPool[task.Pool], WorkerOf(task, run)
			tallies[worker] = tallies[worker].With(run)
		}
	}
	all := map[Worker]Comparison{}
	for _, tallies := range byPool {
		maps.Copy(all, Compare(tallies))
	}
	return all
}

// Suspects is like Workers, but returns only the suspect workers. To save time, it skips the pools in which no worker has leastFailures failures.
func Suspects(tasks []*model.Task) map[Worker]Comparison {
	failures, pools := map[Worker]int{}, map[string]bool{}
	for _, task := range tasks {
		for _, run := range task.Runs {
			if !run.WentWrong() {
				continue
			}
			worker := WorkerOf(task, run)
			failures[worker]++
			if run.WorkerID != "" && failures[worker] >= leastFailures {
				pools[task.Pool] = true
			}
		}
	}
	suspects := Workers(slices.Values(lists.Matching(tasks, func(task *model.Task) bool { return pools[task.Pool] })))
	maps.DeleteFunc(suspects, func(_ Worker, c Comparison) bool { return !c.Suspect })
	return suspects
}

// Pools compares each pool that ran some tasks with the other pools. It leaves out the runs of suspect workers, which are not their pool's fault.
func Pools(tasks iter.Seq[*model.Task], workers map[Worker]Comparison) map[string]Comparison {
	tallies := map[string]Tally{}
	for task := range tasks {
		for _, run := range task.Runs {
			if run.State.Resolved() && !workers[WorkerOf(task, run)].Suspect {
				tallies[task.Pool] = tallies[task.Pool].With(run)
			}
		}
	}
	return Compare(tallies)
}
