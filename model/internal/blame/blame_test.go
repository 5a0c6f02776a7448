package blame

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestChanceOfIsFishersExactTest(t *testing.T) {
	// Of the 70 ways to put 4 failures among 8 runs, 17 put three or more on one worker's 4 runs.
	if got := chanceOf(Tally{Passed: 1, Failed: 3}, Tally{Passed: 4, Failed: 4}); math.Abs(got-17.0/70) > 1e-9 {
		t.Errorf("got %v", got)
	}
}

func TestEquallyGoodWorkersAreSeldomBlamed(t *testing.T) {
	random := rand.New(rand.NewPCG(16, 1))
	const pools = 400
	withASuspect := 0
	for range pools {
		tallies := map[int]Tally{}
		for worker := range 2 + random.IntN(100) {
			var tally Tally
			for range 1 + random.IntN(20) {
				if random.IntN(10) == 0 {
					tally.Failed++
				} else {
					tally.Passed++
				}
			}
			tallies[worker] = tally
		}
		for _, compared := range Compare(tallies) {
			if compared.Suspect {
				withASuspect++
				break
			}
		}
	}
	if withASuspect > pools*chanceLimit {
		t.Errorf("%d of %d pools had a suspect", withASuspect, pools)
	}
}
