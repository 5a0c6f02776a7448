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
	ShiftedPage Fault = "shifted-page" // listTaskGroup cuts this page from another order
	GatewayPage Fault = "gateway-page" // a 403 or 404 from in front of the services, before or after the call is carried out
)

// Rates gives the share of calls, from 0 to 1, that meet each fault. A call
// meets one at most, so they should add up to no more than 1.
type Rates map[Fault]float64

// Faults makes a deployment unreliable. The zero value leaves it sound.
type Faults struct {
	Seed uint64
	// Reads and Changes apply to calls by whether they are Changing.
	Reads, Changes Rates
	// Limit ends the faults after that many. Zero sets no limit.
	Limit int
	// Others is the share of requests just before which someone else cancels,
	// reruns or schedules a task. It does not count towards Limit.
	Others float64
	// MaxLate is the longest that a LateRequest takes, 20 s by default.
	MaxLate time.Duration
	// RetryAfter is what a Throttled call is told, rounded up to seconds; 1 s by default.
	RetryAfter time.Duration
	// Stall is how long a SlowBody pauses, 5 s by default. It passes on the
	// caller's clock, not on Options.Now.
	Stall time.Duration
	// MaxSkew is the most that a reply's Date header is off by, either way. Each reply draws its own.
	MaxSkew time.Duration
	// Delay is the round trip of every call: half passes before it arrives, and
	// half before its reply does. It too passes on the caller's clock.
	Delay time.Duration
}

// SetFaults replaces the faults. Late requests still on their way will arrive.
func (d *Deployment) SetFaults(f Faults) {
	f.Reads, f.Changes = maps.Clone(f.Reads), maps.Clone(f.Changes)
	f.MaxLate = cmp.Or(f.MaxLate, 20*time.Second)
	f.RetryAfter = cmp.Or(f.RetryAfter, time.Second)
	f.Stall = cmp.Or(f.Stall, 5*time.Second)
	d.lock()
	defer d.mu.Unlock()
	d.faults = faultState{Faults: f, asked: map[string]int{}}
}

// travel waits for half a round trip, and reports whether the caller did too.
func (d *Deployment) travel(ctx context.Context) bool {
	d.mu.Lock()
	delay := d.faults.Delay
	d.mu.Unlock()
	if delay <= 0 {
		return true
	}
	select {
	case <-ctx.Done():
		return false
	case <-time.After(delay / 2):
		return true
	}
}

type faultState struct {
	Faults
	asked map[string]int // by method and URL
	met   int
}

func (f *faultState) active() bool {
	return len(f.Reads)+len(f.Changes) > 0 || f.Others > 0 || f.MaxSkew > 0
}

// diceFor gives each request its own dice, so that its fate does not depend
// on the order in which concurrent callers arrive.
func (f *faultState) diceFor(r *http.Request) *rand.Rand {
	key := r.Method + " " + r.URL.RequestURI()
	f.asked[key]++
	return newDice(f.Seed, key, f.asked[key])
}

func newDice(seed uint64, key string, n int) *rand.Rand {
	return rand.New(rand.NewChaCha8(sha256.Sum256(fmt.Appendf(nil, "%d %s %d", seed, key, n))))
}

// upTo returns a duration above zero and no longer than limit, or zero if limit leaves no room.
func upTo(dice *rand.Rand, limit time.Duration) time.Duration {
	if limit <= 0 {
		return 0
	}
	return 1 + time.Duration(dice.Int64N(int64(limit)))
}

func (f *faultState) draw(dice *rand.Rand, call *Call) Fault {
	if f.Limit > 0 && f.met >= f.Limit {
		return ""
	}
	rates := f.Reads
	if call.Changing {
		rates = f.Changes
	}
	roll := dice.Float64()
	for _, fault := range slices.Sorted(maps.Keys(rates)) {
		if fault == ShiftedPage && call.Method != "listTaskGroup" {
			continue
		}
		if roll -= rates[fault]; roll < 0 {
			f.met++
			return fault
		}
	}
	return ""
}

func (d *Deployment) answerWithFaults(rt route, req *request, call *Call) (reply, delivery) {
	dice := d.faults.diceFor(req.http)
	if dice.Float64() < d.faults.Others {
		d.interfere(dice, req.params["taskId"])
	}
	call.Fault = d.faults.draw(dice, call)
	d.logCall(call)

	how := delivery{date: d.now}
	if skew := d.faults.MaxSkew; skew > 0 {
		how.date = d.now.Add(upTo(dice, 2*skew) - skew)
	}
	var body reply
	switch call.Fault {
	case GatewayPage:
		body, how.status = gatewayPage{}, [...]int{http.StatusForbidden, http.StatusNotFound}[dice.IntN(2)]
		if dice.IntN(4) == 0 {
			d.carryOut(rt, req, call)
		}
	case LostRequest:
		how.lost = true
	case LateRequest:
		d.postpone(rt, req, call, upTo(dice, d.faults.MaxLate))
		how.lost = true
	case Throttled:
		call.Status = http.StatusTooManyRequests
		body, how.status, how.retryAfter = gatewayPage{}, call.Status, d.faults.RetryAfter
	case ErrorBefore:
		body, call.Status = d.serverError(dice, rt, req)
		how.status = call.Status
	case ErrorAfter:
		d.carryOut(rt, req, call)
		body, how.status = d.serverError(dice, rt, req)
	default:
		if call.Fault == ShiftedPage {
			req.shuffle = dice
		}
		if call.Fault == SlowBody {
			how.stall = d.faults.Stall
		}
		body = d.carryOut(rt, req, call)
		how.status, how.lost, how.cut = call.Status, call.Fault == LostReply, call.Fault == CutBody
	}
	return body, how
}

// postpone carries the request out after delay, with the scopes that its caller had on arrival.
func (d *Deployment) postpone(rt route, req *request, call *Call, delay time.Duration) {
	// The caller may reuse its request once it has been answered.
	req.http = req.http.Clone(context.Background())
	d.at(d.now.Add(delay), func() { d.carryOut(rt, req, call) })
}

// serverError is the service's own 500, or a page from a gateway in front of it.
func (d *Deployment) serverError(dice *rand.Rand, rt route, req *request) (reply, int) {
	statuses := [...]int{http.StatusInternalServerError, http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout}
	status := statuses[dice.IntN(len(statuses))]
	if status != http.StatusInternalServerError {
		return gatewayPage{}, status
	}
	broken := apiError{code: internalServerError, message: "The service failed while handling this call."}
	return broken.reply(rt.name, req, d.now), status
}
