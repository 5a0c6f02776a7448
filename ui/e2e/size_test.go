//go:build linux

package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/client/sim/bulk"
)

// BenchmarkLargeGroup opens a group in the real binary, and reports its peak memory once it has
// been sorted and filtered, and again with a rerun of all of it previewed. Run it with -benchtime 1x.
func BenchmarkLargeGroup(b *testing.B) {
	for _, shape := range []bulk.Shape{bulk.Chain, bulk.Fan} {
		for _, count := range []int{10_000, 100_000} {
			b.Run(fmt.Sprintf("%s/%d", shape, count), func(b *testing.B) {
				u := newUser(b).sized(200, 50)
				id, whole := bulk.Plant(u.serveEmpty(sim.Options{}).Deployment, count, shape), fmt.Sprint(count, " tasks")
				s := u.start(id)
				shows := func(words string) time.Time {
					return await(b, s, words, func(screen string) bool {
						return strings.Contains(screen, words) && !strings.Contains(screen, "partial")
					})
				}
				megabytes := func() float64 { return float64(peakMemory(s.command.Process)) / 1e6 }
				b.ReportMetric(float64(shows(whole).Sub(s.began)), "ns/op")
				s.press("S").see("by name").press("/", "mochitest", enter).see("of " + whole).press(esc).seeNo("of " + whole)
				time.Sleep(2 * time.Second) // for what follows a load, such as saving it
				b.ReportMetric(megabytes(), "MB-browsing")
				s.press(ctrlA, "r")
				shows("will be rerun")
				b.ReportMetric(megabytes(), "MB-previewing")
				s.press(ctrlC).exits(0)
			})
		}
	}
}
