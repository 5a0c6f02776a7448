package ui

import (
	"context"
	"fmt"
	"io"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"taskdeck/client/sim"
	"taskdeck/client/sim/bulk"
	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/session"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/screen/tasks"
)

// stage is the root model on a group's Tasks screen. Nothing runs in the background.
type stage struct {
	*app
	held *heldWork
	// slowest is the longest Update and View, for which a key would have to wait.
	slowest time.Duration
}

// heldWork is a host that keeps the background work of one screen, for the benchmark to run.
type heldWork struct {
	screen.Host
	screenCtx context.Context
	work      []func(context.Context) func()
}

func (h *heldWork) Background(owner context.Context, work func(context.Context) func()) {
	if owner == h.screenCtx {
		h.work = append(h.work, work)
	}
}

func newStage(b *testing.B, current *session.Session, id model.GroupID) *stage {
	s := &stage{app: newApp(b.Context(), Options{Output: io.Discard, Keys: keymap.Default()})}
	s.sessions.current = current
	s.window = screen.Size{Width: 200, Height: 50}
	opened := tasks.New(s.newBase(), screen.Tasks{Groups: []model.GroupID{id}})
	// The group is not followed.
	s.held.work = nil
	s.stack.push(opened)
	s.settle()
	return s
}

func (s *stage) newBase() screen.Base {
	base := s.app.newBase(s.sessions.current)
	s.held = &heldWork{Host: base.Host, screenCtx: base.Ctx}
	base.Host = s.held
	return base
}

func (s *stage) send(msg tea.Msg) {
	began := time.Now()
	s.Update(msg)
	s.View()
	s.slowest = max(s.slowest, time.Since(began))
}

// settle delivers the turns that a slow filter asks for.
func (s *stage) settle() {
	for len(s.held.work) > 0 {
		work := s.held.work[0]
		s.held.work = s.held.work[1:]
		s.send(applyMsg{s.ctx, work(s.ctx)})
	}
}

func (s *stage) keys(typed string) {
	for _, r := range typed {
		s.send(keyOf(r))
		s.settle()
	}
}

// repeat times the keys, and reports the mean of one and the median of each round's longest frame.
func (s *stage) repeat(b *testing.B, keys int, round func()) {
	b.ReportAllocs()
	var slowest []time.Duration
	for b.Loop() {
		s.slowest = 0
		round()
		slowest = append(slowest, s.slowest)
	}
	slices.Sort(slowest)
	b.ReportMetric(b.Elapsed().Seconds()*1000/float64(b.N*keys), "ms/key")
	b.ReportMetric(slowest[len(slowest)/2].Seconds()*1000, "ms/longest-frame")
}

// BenchmarkTasks times Update and View at 200x50, on tasks that the real client has read.
func BenchmarkTasks(b *testing.B) {
	const backspace, escape, markAll, unmark = "\x7f", "\x1b", "\x01", "\x1c"
	for _, shape := range []bulk.Shape{bulk.Chain, bulk.Fan} {
		for _, count := range []int{10_000, 100_000} {
			b.Run(fmt.Sprintf("%s/%d", shape, count), func(b *testing.B) {
				current, group := readBulk(b, count, shape)
				for _, c := range []struct{ name, before, keys string }{
					{"key", "", "jjkk"},
					{"key-marked", markAll, "jjkk"},
					{"mark-all", "", markAll + unmark},
					{"filter", "/mochi", "t" + backspace},
					{"filter-field", "/state:failed,completed pool:mo", "c" + backspace},
					{"filter-regexp", "//linux.*chrome-1/\x02", "2" + backspace},
					{"filter-can", "/can:rerun t", "e" + backspace},
					{"sort", "", "SSSSSS"},
					{"choose-all", markAll, "r" + escape},
				} {
					b.Run(c.name, func(b *testing.B) {
						s := newStage(b, current, group.ID)
						s.keys(c.before)
						s.repeat(b, len(c.keys), func() { s.keys(c.keys) })
						if !strings.Contains(s.View(), fmt.Sprint(count, " tasks")) || !strings.Contains(s.View(), "▌") {
							b.Fatalf("the screen is:\n%s", s.View())
						}
					})
				}
				b.Run("open", func(b *testing.B) {
					for b.Loop() {
						newStage(b, current, group.ID).View()
					}
				})
				b.Run("200-change", func(b *testing.B) {
					s, first := newStage(b, current, group.ID), 0
					s.keys("/mochit\rj")
					s.repeat(b, 1, func() {
						current.Store.Apply(rerun(current.Store.Group(group.ID).Tasks[first : first+200])...)
						first = (first + 200) % count
						s.send(applyMsg{s.ctx, s.stack.top().Refresh})
					})
				})
			})
		}
	}
}

func rerun(tasks []*model.Task) (statuses []model.Status) {
	for _, task := range tasks {
		status := task.Status
		status.Runs = append(slices.Clone(status.Runs), model.Run{State: model.State(1 + len(status.Runs)%4)})
		statuses = append(statuses, status)
	}
	return statuses
}

// readBulk lets go of the simulator afterwards, so that the collector has only taskdeck's own heap to mark.
func readBulk(b *testing.B, count int, shape bulk.Shape) (*session.Session, *feed.Group) {
	simulated := sim.New(sim.Options{})
	id := model.GroupID(bulk.Plant(simulated, count, shape))
	network := &network{simulated}
	current, err := connector(b, network)(session.Target{})
	if err != nil {
		b.Fatal(err)
	}
	group, err := current.Store.List(b.Context(), id, feed.ListOptions{})
	if err == nil {
		_, err = current.ReadHoldings(b.Context())
	}
	if err != nil {
		b.Fatal(err)
	}
	network.Deployment = sim.New(sim.Options{})
	runtime.GC()
	return current, group
}
