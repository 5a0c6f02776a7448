package ui

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"runtime"
	"strings"
	"sync"
	"testing"

	"taskdeck/client/sim"
	"taskdeck/client/sim/bulk"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/feed"
	"taskdeck/model/session"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/screen/preview"
	"taskdeck/ui/internal/screentest"
)

// replay repeats the replies that it has seen, so that a benchmark can let go of the simulator and its heap.
type replay struct {
	live    *network
	replies sync.Map
}

func (p *replay) RoundTrip(r *http.Request) (*http.Response, error) {
	body, seen := p.replies.Load(r.URL.String())
	if !seen {
		resp, err := p.live.RoundTrip(r)
		if err != nil || resp.StatusCode != http.StatusOK {
			return resp, err
		}
		defer resp.Body.Close()
		body, err = io.ReadAll(resp.Body)
		if err != nil {
			return nil, err
		}
		p.replies.Store(r.URL.String(), body)
	}
	return &http.Response{StatusCode: http.StatusOK, Header: http.Header{}, Body: io.NopCloser(bytes.NewReader(body.([]byte)))}, nil
}

// BenchmarkPreview times an action on a whole group that has just been listed, from the key to the preview's first frame.
func BenchmarkPreview(b *testing.B) {
	cases := []struct {
		name   string
		change screen.Change
	}{
		{"rerun", screen.Change{Verb: model.Rerun}},
		{"cancel", screen.Change{Verb: model.Cancel}},
		{"rerun-forced", screen.Change{Verb: model.Rerun, Settings: session.Settings{Lifted: []action.Reason{action.Succeeded}}}},
	}
	for _, shape := range []bulk.Shape{bulk.Chain, bulk.Fan} {
		for _, count := range []int{10_000, 100_000} {
			b.Run(fmt.Sprintf("%s/%d", shape, count), func(b *testing.B) {
				wire := &replay{live: &network{sim.New(sim.Options{})}}
				id := model.GroupID(bulk.Plant(wire.live.Deployment, count, shape))
				current, err := screentest.Connector(b, wire.live.Deployment, wire, "queue:*")(session.Target{})
				if err != nil {
					b.Fatal(err)
				}
				s, choice := newStage(b, current, id), session.Choice{Groups: []model.GroupID{id}}
				plan := func(change screen.Change) string {
					s.stack.push(preview.New(s.newBase(), screen.Preview{Change: change, Choice: choice}))
					defer s.stack.Pop()
					apply := s.held.work[0](b.Context())
					apply()
					return s.View()
				}
				for _, c := range cases {
					plan(c.change)
				}
				wire.live.Deployment = sim.New(sim.Options{})
				for _, c := range cases {
					b.Run(c.name, func(b *testing.B) {
						b.ReportAllocs()
						for b.Loop() {
							b.StopTimer()
							if _, err := current.Store.List(b.Context(), id, feed.ListOptions{}); err != nil {
								b.Fatal(err)
							}
							runtime.GC()
							b.StartTimer()
							if view := plan(c.change); !strings.Contains(view, fmt.Sprint("of ", count, " tasks")) {
								b.Fatalf("the screen is:\n%s", view)
							}
						}
					})
				}
			})
		}
	}
}
