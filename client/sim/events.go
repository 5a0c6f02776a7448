package sim

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"time"
)

// EventFaults makes pushed events unreliable. Lost, Repeated and Cut are shares of the events, from 0 to 1.
type EventFaults struct {
	Lost, Repeated float64
	// Cut is the share of events that break the socket instead of arriving.
	Cut float64
	// MaxLate is the longest random delay that is added before an event arrives, or a subscription takes effect. Events can overtake each other.
	MaxLate time.Duration
}

// exchange is one of the queue's Pulse exchanges.
type exchange string

const (
	exchangePrefix          = "exchange/taskcluster-queue/v1/task-"
	taskDefined    exchange = exchangePrefix + "defined"
)

// exchangeOf returns the exchange that reports a run's change to a state.
func exchangeOf(state State) exchange { return exchange(exchangePrefix + string(state)) }

func (e exchange) exists() bool {
	return e == taskDefined || slices.Contains(mapSlice([]State{Pending, Running, Completed, Failed, Exception}, exchangeOf), e)
}

// binding selects the events of an exchange whose routing keys match a pattern.
type binding struct {
	Exchange exchange
	Pattern  string
}

// subscriber is one socket's subscription. The deployment's lock guards it.
type subscriber struct {
	// id is the client's name for the subscription, which every event sent to it repeats.
	id       string
	bindings []binding
	// outbox has the messages that are due to be sent. cut is true once the socket is to break.
	outbox []object
	cut    bool
}

// broker passes the queue's events on to the subscribers.
type broker struct {
	*environment
	faults      *faultState
	subscribers []*subscriber
}

// bind makes a subscription take effect. As on a real deployment, the subscriber does not learn when that is.
func (b *broker) bind(s *subscriber, id string, bindings []binding) {
	delay := randomDelay(b.faults.nextRandomFor("bind"), b.faults.Events.MaxLate)
	b.runAt(b.now.Add(delay), func() { s.id, s.bindings = id, bindings })
}

// publish reports a task's present status on an exchange.
func (q *queue) publish(on exchange, t *storedTask) {
	b := q.broker
	if len(b.subscribers) == 0 {
		return
	}
	key := routingKey(t)
	event := object{"exchange": on, "routingKey": strings.Join(key, "."), "payload": q.statusReply(t)}
	selects := func(bound binding) bool {
		return bound.Exchange == on && matchesTopic(strings.Split(bound.Pattern, "."), key)
	}
	for _, s := range b.subscribers {
		if slices.ContainsFunc(s.bindings, selects) {
			b.deliver(s, object{"type": "data", "id": s.id, "payload": object{"data": object{"pulseMessages": event}}}, b.faults.nextRandomFor("event "+t.ID))
		}
	}
}

// deliver puts a message in the outbox after a delay, unless one of the EventFaults strikes.
func (b *broker) deliver(s *subscriber, message object, random *rand.Rand) {
	faults := b.faults.Events
	afterDelay := func(fire func()) {
		b.runAt(b.now.Add(b.faults.Delay/2+randomDelay(random, faults.MaxLate)), func() {
			fire()
			b.wakeReaders()
		})
	}
	send := func() { s.outbox = append(s.outbox, message) }
	switch roll := random.Float64(); {
	case roll < faults.Lost:
	case roll < faults.Lost+faults.Cut:
		afterDelay(func() { s.cut = true })
	case roll < faults.Lost+faults.Cut+faults.Repeated:
		afterDelay(send)
		afterDelay(send)
	default:
		afterDelay(send)
	}
}

// routingKey returns the words of the primary routing key. A word that does not apply is an underscore.
func routingKey(t *storedTask) []string {
	var runID, workerGroup, workerID string
	if len(t.Runs) > 0 {
		runID, workerGroup, workerID = strconv.Itoa(t.lastRunID()), t.lastRun().WorkerGroup, t.lastRun().WorkerID
	}
	provisionerID, workerType, _ := strings.Cut(t.Pool, "/")
	words := []string{"primary", t.ID, runID, workerGroup, workerID, provisionerID, workerType, t.SchedulerID, t.GroupID, ""}
	return mapSlice(words, func(word string) string { return cmp.Or(word, "_") })
}

// matchesTopic is AMQP's rule: * stands for one word, and # for any number of words.
func matchesTopic(pattern, key []string) bool {
	switch {
	case len(pattern) == 0:
		return len(key) == 0
	case pattern[0] == "#":
		return matchesTopic(pattern[1:], key) || len(key) > 0 && matchesTopic(pattern, key[1:])
	default:
		return len(key) > 0 && (pattern[0] == "*" || pattern[0] == key[0]) && matchesTopic(pattern[1:], key[1:])
	}
}
