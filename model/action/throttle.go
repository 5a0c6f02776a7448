package action

import (
	"time"

	"taskdeck/model"
)

// A reply is slow if it takes longer than slowReply, and slowFactor times as long as
// the quickest. Without slowReply, jitter would count on a fast connection; without slowFactor, every reply would on a slow one.
const (
	slowReply  = time.Second
	slowFactor = 4
	// The window never shrinks by more than a factor of maxShrink, as a cancel must still get through to an overloaded queue.
	maxShrink = 8
)

// throttle keeps fewer calls in flight while the queue struggles. A slow or failed
// reply halves their number, and each round of quick replies adds one.
type throttle struct {
	// window is how many calls may be in flight, and most is its upper bound.
	maxWindow, window float64
	quickestReply     time.Duration
	// halvedAt is when the window was last halved. Replies to calls that were sent before then are ignored.
	halvedAt time.Time
}

func newThrottle(most int) throttle { return throttle{maxWindow: float64(most), window: float64(most)} }

func (t *throttle) limit() int { return max(1, int(t.window)) }

func (t *throttle) note(r reply) {
	// A refusal may come from a gateway, sooner than the queue could answer.
	if r.err == nil && (t.quickestReply == 0 || r.took < t.quickestReply) {
		t.quickestReply = max(r.took, time.Nanosecond)
	}
	switch {
	case r.sentAt.Before(t.halvedAt):
	case model.IsOutage(r.err) || r.took > max(slowReply, slowFactor*t.quickestReply):
		t.window, t.halvedAt = max(t.window/2, t.maxWindow/maxShrink), time.Now()
	default:
		t.window = min(t.window+1/t.window, t.maxWindow)
	}
}
