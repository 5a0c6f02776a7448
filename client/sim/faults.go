package sim

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"slices"
	"time"
)

// Fault is a way in which a call goes wrong. The zero value is none.
type Fault string

// The faults that a call can meet.
const (
	LostRequest Fault = "lost-request" // the connection breaks, and nothing is done
	LateRequest Fault = "late-request" // the connection breaks, and the call is carried out later
	LostReply   Fault = "lost-reply"   // the call is carried out, then the connection breaks
	ErrorBefore Fault = "error-before" // a 5xx, and nothing is done
	ErrorAfter  Fault = "error-after"  // the call is carried out, yet the reply is a 5xx
	Throttled   Fault = "throttled"    // a 429 with Retry-After, and nothing is done
	SlowBody    Fault = "slow-body"    // the reply stalls halfway
	CutBody     Fault = "cut-body"     // the connection breaks halfway through the reply
	ShiftedPage Fault = "shifted-page" // listTaskGroup shuffles the group before it takes this page
	GatewayPage Fault = "gateway-page" // a 403 or 404 from a gateway in front of the services; the call may have been carried out
)

// Rates gives the share of calls, from 0 to 1, that meet each fault. A call meets at most one fault, so the shares should add up to 1 or less.
type Rates map[Fault]float64

// Faults makes a deployment unreliable. The zero value causes no faults.
type Faults struct {
	Seed uint64
	// Changes applies to the API methods that change the deployment, and Reads to all others.
	Reads, Changes Rates
	// Limit is the most calls that meet a Fault. Zero sets no limit.
	Limit int
	// Others is the chance that, just before a request, someone else cancels, reruns or schedules a task. That does not count towards Limit.
	Others float64
	// MaxLate is the longest that a LateRequest waits to be carried out, 20 s by default.
	MaxLate time.Duration
	// RetryAfter is what a Throttled call is told, rounded up to seconds; 1 s by default.
	RetryAfter time.Duration
	// Stall is how long a SlowBody pauses, 5 s by default. It is measured by the time package, not by Options.Now.
	Stall time.Duration
	// MaxSkew is the most that a reply's Date header is off by, either way. Each reply is off by a different amount.
	MaxSkew time.Duration
	// Delay is the round trip of every call: half on the way there, and half on the way back. Like Stall, it ignores Options.Now.
	Delay time.Duration
	// Events applies to pushed events.
	Events EventFaults
}

// SetFaults replaces the faults. Late requests still on their way will arrive.
func (d *Deployment) SetFaults(f Faults) {
	f.Reads, f.Changes = maps.Clone(f.Reads), maps.Clone(f.Changes)
	f.MaxLate = cmp.Or(f.MaxLate, 20*time.Second)
	f.RetryAfter = cmp.Or(f.RetryAfter, time.Second)
	f.Stall = cmp.Or(f.Stall, 5*time.Second)
	d.lockAndCatchUp()
	defer d.mu.Unlock()
	d.faults = faultState{Faults: f, timesAsked: map[string]int{}}
}

// waitHalfRoundTrip waits for half of Faults.Delay. It returns false if the caller gave up meanwhile.
func (d *Deployment) waitHalfRoundTrip(ctx context.Context) bool {
	d.mu.Lock()
	delay := d.faults.Delay
	d.mu.Unlock()
	return sleep(ctx, delay/2) == nil
}

// faultState is the Faults in force, and what they have done so far.
type faultState struct {
	Faults
	timesAsked map[string]int // how often nextRandomFor has been given each key
	injected   int            // how many calls have met a fault
}

// active reports whether requests must go through answerWithFaults. Delay and Events are applied elsewhere.
func (f *faultState) active() bool {
	return len(f.Reads)+len(f.Changes) > 0 || f.Others > 0 || f.MaxSkew > 0
}

// nextRandomFor returns a generator that depends only on the seed, the key, and how often that key has been asked for.
// So the fault that a request meets does not depend on the order in which concurrent callers arrive.
func (f *faultState) nextRandomFor(key string) *rand.Rand {
	f.timesAsked[key]++
	return newRandom(f.Seed, key, f.timesAsked[key])
}

func newRandom(seed uint64, key string, n int) *rand.Rand {
	return rand.New(rand.NewChaCha8(sha256.Sum256(fmt.Appendf(nil, "%d %s %d", seed, key, n))))
}

// randomDelay returns a duration above zero and no longer than limit, or zero if limit is not positive.
func randomDelay(random *rand.Rand, limit time.Duration) time.Duration {
	if limit <= 0 {
		return 0
	}
	return 1 + time.Duration(random.Int64N(int64(limit)))
}

// drawFault picks the fault that a call meets, if any, and counts it towards Limit.
func (f *faultState) drawFault(random *rand.Rand, call *Call) Fault {
	if f.Limit > 0 && f.injected >= f.Limit {
		return ""
	}
	rates := f.Reads
	if call.Changing {
		rates = f.Changes
	}
	roll := random.Float64()
	for _, fault := range slices.Sorted(maps.Keys(rates)) {
		if fault == ShiftedPage && call.Method != "listTaskGroup" {
			continue
		}
		roll -= rates[fault]
		if roll < 0 {
			f.injected++
			return fault
		}
	}
	return ""
}

// answerWithFaults draws a fault for a request, and then carries the request out or not, as the fault requires.
func (d *Deployment) answerWithFaults(rt route, req *request, call *Call) (reply, delivery) {
	random := d.faults.nextRandomFor(req.http.Method + " " + req.http.URL.RequestURI())
	if random.Float64() < d.faults.Others {
		d.actAsOtherAtRandom(random, req.params["taskId"])
	}
	call.Fault = d.faults.drawFault(random, call)
	d.logCall(call)

	sending := delivery{date: d.now}
	if skew := d.faults.MaxSkew; skew > 0 {
		sending.date = d.now.Add(randomDelay(random, 2*skew) - skew)
	}
	var body reply
	switch call.Fault {
	case GatewayPage:
		body = gatewayPage{}
		sending.status = [...]int{http.StatusForbidden, http.StatusNotFound}[random.IntN(2)]
		if random.IntN(4) == 0 { // one such call in four reaches the service all the same
			d.carryOut(rt, req, call)
		}
	case LostRequest:
		sending.lost = true
	case LateRequest:
		// The request is cloned, because the caller may reuse it before the call is carried out. The call keeps the scopes that it has now.
		req.http = req.http.Clone(context.Background())
		d.runAt(d.now.Add(randomDelay(random, d.faults.MaxLate)), func() { d.carryOut(rt, req, call) })
		sending.lost = true
	case Throttled:
		call.Status = http.StatusTooManyRequests
		body = gatewayPage{}
		sending.status = call.Status
		sending.retryAfter = d.faults.RetryAfter
	case ErrorBefore:
		body, call.Status = d.serverError(random, rt, req)
		sending.status = call.Status
	case ErrorAfter:
		d.carryOut(rt, req, call)
		body, sending.status = d.serverError(random, rt, req)
	default:
		if call.Fault == ShiftedPage {
			req.shuffle = random
		}
		if call.Fault == SlowBody {
			sending.stall = d.faults.Stall
		}
		body = d.carryOut(rt, req, call)
		sending.status = call.Status
		sending.lost = call.Fault == LostReply
		sending.cut = call.Fault == CutBody
	}
	return body, sending
}

// serverError is the service's own 500, or a page from a gateway in front of it.
func (d *Deployment) serverError(random *rand.Rand, rt route, req *request) (reply, int) {
	statuses := [...]int{http.StatusInternalServerError, http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout}
	status := statuses[random.IntN(len(statuses))]
	if status != http.StatusInternalServerError {
		return gatewayPage{}, status
	}
	broken := apiError{code: internalServerError, message: "The service failed while handling this call."}
	return broken.reply(rt.name, req, d.now), status
}
