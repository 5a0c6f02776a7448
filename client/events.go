package client

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/coder/websocket"
	"github.com/coder/websocket/wsjson"
	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"golang.org/x/sync/errgroup"

	"taskdeck/client/internal/lists"
	"taskdeck/model"
)

// eventSource receives the queue's events from the web-server.
type eventSource struct{ *connection }

const (
	// The web-server sends nothing on a quiet socket, so only a ping shows that the connection still works.
	pingEvery   = 30 * time.Second
	pongTimeout = 15 * time.Second
	// maxEventBytes is many times the size of a status with the most runs that a task can have.
	maxEventBytes = 1 << 20

	keepAliveType = "ka"
	eventsQuery   = `subscription($subscriptions: [PulseSubscription]!) { pulseMessages(subscriptions: $subscriptions) { payload } }`
)

// taskExchanges are the exchanges that every version of the queue has. One unknown exchange would fail the whole subscription.
var taskExchanges = []string{"task-defined", "task-pending", "task-running", "task-completed", "task-failed", "task-exception"}

// socketMessage is a message of the protocol graphql-ws. The type of its payload depends on Type.
type socketMessage[Payload any] struct {
	Type    string  `json:"type"`
	ID      string  `json:"id,omitzero"`
	Payload Payload `json:"payload"`
}

type wireBinding struct {
	Exchange string `json:"exchange"`
	Pattern  string `json:"pattern"`
}

type wireSubscription struct {
	Query     string                   `json:"query"`
	Variables map[string][]wireBinding `json:"variables"`
}

type wireTaskEvent struct {
	Data struct {
		Message struct {
			Payload wireStatusReply `json:"payload"`
		} `json:"pulseMessages"`
	} `json:"data"`
}

// ReceiveEvents passes on the statuses that the deployment pushes for a group's tasks, until the socket fails or ctx ends.
// It calls subscribed as soon as it has sent the subscription, since the web-server does not acknowledge a subscription.
//
// It sends no credentials, because the protocol would need the access token itself, and not a signature.
func (c eventSource) ReceiveEvents(ctx context.Context, group model.GroupID, subscribed func(), receive func(model.Status)) error {
	if c.identity.Source == model.FromProxy {
		return errors.New("a task's proxy passes on no socket")
	}
	socket, _, err := c.dialSocket(ctx, c.endpoint+"/subscription", "graphql-ws")
	if err != nil {
		return err
	}
	defer func() { _ = socket.CloseNow() }()
	socket.SetReadLimit(maxEventBytes)
	if err := subscribe(ctx, socket, group); err != nil {
		return err
	}
	subscribed()

	running, ctx := errgroup.WithContext(ctx)
	running.Go(func() error { return keepPinging(ctx, socket) })
	running.Go(func() (err error) {
		defer recoverInto(&err)
		for {
			status, err := readEvent(ctx, socket)
			if err != nil {
				return err
			}
			if status.GroupID == group {
				receive(status)
			}
		}
	})
	return running.Wait()
}

func subscribe(ctx context.Context, socket *websocket.Conn, group model.GroupID) error {
	ctx, cancel := context.WithTimeout(ctx, socketDialTimeout)
	defer cancel()
	if err := wsjson.Write(ctx, socket, socketMessage[struct{}]{Type: "connection_init"}); err != nil {
		return err
	}
	if _, err := readMessage(ctx, socket, "connection_ack"); err != nil {
		return err
	}
	bindings := lists.Map(taskExchanges, func(name string) wireBinding {
		// The group's id is the ninth word of a routing key.
		return wireBinding{"exchange/taskcluster-queue/v1/" + name, "primary.*.*.*.*.*.*.*." + string(group) + ".#"}
	})
	subscription := wireSubscription{eventsQuery, map[string][]wireBinding{"subscriptions": bindings}}
	return wsjson.Write(ctx, socket, socketMessage[wireSubscription]{Type: "start", ID: "1", Payload: subscription})
}

func keepPinging(ctx context.Context, socket *websocket.Conn) error {
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pingEvery):
		}
		pingCtx, cancel := context.WithTimeout(ctx, pongTimeout)
		err := socket.Ping(pingCtx)
		cancel()
		if err != nil {
			return err
		}
	}
}

// readEvent fails for an event that it cannot understand, so that the caller stops relying on the socket.
func readEvent(ctx context.Context, socket *websocket.Conn) (model.Status, error) {
	payload, err := readMessage(ctx, socket, "data")
	if err != nil {
		return model.Status{}, err
	}
	var event wireTaskEvent
	if err := json.Unmarshal(payload, &event); err != nil {
		return model.Status{}, err
	}
	status := event.Data.Message.Payload.Status
	return status.status(internTable{}), status.check()
}

// readMessage returns the payload of the next message that is not a keep-alive. It fails if that message is of another type.
func readMessage(ctx context.Context, socket *websocket.Conn, wantType string) (jsontext.Value, error) {
	for {
		_, data, err := socket.Read(ctx)
		if err != nil {
			return nil, err
		}
		var message socketMessage[jsontext.Value]
		if err := json.Unmarshal(data, &message); err != nil {
			return nil, err
		}
		if message.Type == wantType {
			return message.Payload, nil
		}
		if message.Type != keepAliveType {
			return nil, fmt.Errorf("the socket sent %q instead of %q", model.Abridge(message.Type), wantType)
		}
	}
}
