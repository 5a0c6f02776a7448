package action

import (
	"time"

	"taskdeck/model"
)

// A reply is slow if it takes longer than slowReply, and slowFactor times as long as
// the quickest. The first spares a near queue, and the second a distant one.
const (
	slowReply  = time.Second
	slowFactor = 4
	// narrowest divides the bound. A cancel must still get through to an overloaded queue.
	narrowest = 8
)

// throttle keeps fewer calls in flight while the queue struggles. A slow or failed
// reply halves their number, and each round of quick replies adds one.
type throttle struct {
	most, window float64
	quickest     time.Duration
	// cutAt is the last halving. Calls that left before it say nothing of its effect.
	cutAt time.Time
}

func newThrottle(most int) throttle { return throttle{most: float64(most), window: float64(most)} }

func (t *throttle) limit() int { return max(1, int(t.window)) }

func (t *throttle) note(r reply) {
	// A refusal may come from a gateway, sooner than the queue could answer.
	if r.err == nil && (t.quickest == 0 || r.took < t.quickest) {
		t.quickest = max(r.took, time.Nanosecond)
	}
	switch {
	case r.sentAt.Before(t.cutAt):
	case model.IsOutage(r.err) || r.took > max(slowReply, slowFactor*t.quickest):
		t.window, t.cutAt = max(t.window/2, t.most/narrowest), time.Now()
	default:
		t.window = min(t.window+1/t.window, t.most)
	}
}
