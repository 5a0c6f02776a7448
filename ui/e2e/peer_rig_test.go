//go:build linux

package e2e

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"net/http/httptest"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	tcclient "github.com/taskcluster/taskcluster/v44/clients/client-go"

	"taskdeck/client/sim"
)

var (
	peerPath    = flag.String("peer", "", "the absolute `path` of the taskcluster shell client, for BenchmarkPeer")
	peerRootURL = flag.String("root-url", "", "a scratch deployment's root `URL`, for BenchmarkPeer; the simulator by default")
	rounds      = flag.Int("rounds", 1, "how often BenchmarkPeer repeats each measurement, of which it gives the median")
	idleFor     = flag.Duration("idle", 45*time.Second, "how long BenchmarkPeer counts the calls of an idle group")
	timelines   = flag.Bool("timelines", false, "print the calls behind each figure of BenchmarkPeer")
)

// longWait bounds one step of a benchmark.
const longWait = 5 * time.Minute

// rig is the setup of a benchmark: a deployment behind a proxy, and the table of results. The
// peer is Taskcluster's shell client, with which taskdeck is compared.
type rig struct {
	seeder
	proxy *proxy
	rows  []string

	// big is made by the first row that needs it.
	big seededGroup
	// peerListing is the peer's listing of the big group. It is set by the row "Whole".
	peerListing measurement
}

func newRig(b *testing.B) *rig {
	// Use the contract suite's variables, since TASKCLUSTER_* may hold credentials for production.
	rootURL, credentials := *peerRootURL, &tcclient.Credentials{
		ClientID: os.Getenv("TASKDECK_CONTRACT_CLIENT_ID"), AccessToken: os.Getenv("TASKDECK_CONTRACT_ACCESS_TOKEN"),
	}
	var simulated *sim.Deployment
	delay := roundTrip
	switch {
	case rootURL == "":
		simulated, delay = sim.New(sim.Options{Events: true}), 0
		simulated.SetFaults(sim.Faults{Delay: roundTrip})
		credentials = &tcclient.Credentials{ClientID: benchName, AccessToken: "the-token-of-the-benchmark"}
		simulated.SetClient(sim.Client{ID: credentials.ClientID, AccessToken: credentials.AccessToken, Scopes: []string{"*"}})
		server := httptest.NewServer(simulated)
		b.Cleanup(server.Close)
		rootURL = server.URL
	case credentials.ClientID == "" || credentials.AccessToken == "":
		b.Fatal("-root-url needs TASKDECK_CONTRACT_CLIENT_ID and TASKDECK_CONTRACT_ACCESS_TOKEN")
	}
	if *peerPath != "" {
		_, err := exec.LookPath(*peerPath)
		must(b, err)
	}
	return &rig{seeder: newSeeder(rootURL, credentials, simulated), proxy: newProxy(b, rootURL, delay)}
}

// user has never run taskdeck, and reaches the deployment through the proxy.
func (r *rig) user(b *testing.B) *user {
	return newUser(b).sized(120, 40).setenv("TASKCLUSTER_ROOT_URL="+r.proxy.url,
		"TASKCLUSTER_CLIENT_ID="+r.Credentials.ClientID, "TASKCLUSTER_ACCESS_TOKEN="+r.Credentials.AccessToken)
}

// measurement is what one piece of work cost, as seen from outside the process. The zero value means not measured.
type measurement struct {
	began  time.Time
	took   time.Duration
	memory int // the peak resident size
	calls  traffic
	stdout string
}

// command measures a process from its start to its exit, which must be a success.
func (r *rig) command(b *testing.B, u *user, stdin, program string, args ...string) measurement {
	b.Helper()
	ctx, cancel := context.WithTimeout(b.Context(), longWait)
	defer cancel()
	var stdout, stderr strings.Builder
	command := exec.CommandContext(ctx, program, args...)
	command.Env, command.Stdin, command.Stdout, command.Stderr = u.env, strings.NewReader(stdin), &stdout, &stderr
	command.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	r.proxy.takeTraffic()
	began, exited := time.Now(), make(chan error)
	must(b, command.Start())
	go func() { exited <- command.Wait() }()
	for memory := 0; ; {
		select {
		case <-time.After(pollEvery):
			memory = max(memory, peakMemory(command.Process))
		case err := <-exited:
			took := time.Since(began)
			if err != nil {
				b.Fatalf("%v: %v\n%s", command, err, &stderr)
			}
			return measurement{began, took, memory, r.calls(command.String(), began), stdout.String()}
		}
	}
}

// calls returns the proxy's traffic for work that has just ended, and prints it if -timelines is set.
func (r *rig) calls(work string, began time.Time) traffic {
	took, calls := time.Since(began), r.proxy.takeTraffic()
	if *timelines {
		fmt.Printf("\n%s: %s\n%s", work, seconds(took), calls.timeline(began))
	}
	return calls
}

// peakMemory returns a running process's peak resident size, or zero once it has ended. It reads /proc,
// because the figure that comes with an exit status is never below the test process's own size.
func peakMemory(process *os.Process) int {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", process.Pid))
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	var kibibytes int
	_, _ = fmt.Sscan(rest, &kibibytes)
	return kibibytes << 10
}

// await polls the screen, and returns the time at which it first passed.
func await(b *testing.B, s *terminal, what string, passes func(screen string) bool) time.Time {
	b.Helper()
	for deadline := time.Now().Add(longWait); !passes(s.screen()); {
		select {
		case <-s.ended:
			b.Fatalf("taskdeck ended before %s:\n%s", what, s.screen())
		case now := <-time.After(pollEvery):
			if now.After(deadline) {
				b.Fatalf("expected %s; the screen is:\n%s", what, s.screen())
			}
		}
	}
	return time.Now()
}

// trial measures one piece of work once.
type trial func() measurement

// medians runs the trials in turn, so that a change in the machine's speed favours none, and
// returns each one's median by time. A nil trial gives a zero measurement.
func medians(rounds int, contenders ...trial) []measurement {
	results := make([][]measurement, len(contenders))
	for range rounds {
		for i, contender := range contenders {
			if contender != nil {
				results[i] = append(results[i], contender())
			}
		}
	}
	middle := make([]measurement, len(contenders))
	for i, all := range results {
		slices.SortFunc(all, func(a, b measurement) int { return cmp.Compare(a.took, b.took) })
		if len(all) > 0 {
			middle[i] = all[len(all)/2]
		}
	}
	return middle
}

// withPeer returns t, or nil if -peer was not given.
func withPeer(t trial) trial {
	if *peerPath == "" {
		return nil
	}
	return t
}

// row adds a line to the table, and reports taskdeck's time as the benchmark's result. theirs is the zero value if there is nothing to compare with.
func (r *rig) row(b *testing.B, work string, ours, theirs measurement, describe func(measurement) string) {
	b.ReportMetric(float64(ours.took), "ns/op")
	against, ratio := "", ""
	if theirs.took > 0 {
		against, ratio = describe(theirs), fmt.Sprintf("%.1fx as fast", theirs.took.Seconds()/ours.took.Seconds())
		if ours.took > theirs.took {
			ratio = fmt.Sprintf("%.2fx the time", ours.took.Seconds()/theirs.took.Seconds())
		}
	}
	r.line(work, describe(ours), against, ratio)
}

func (r *rig) line(cells ...string) { r.rows = append(r.rows, "| "+strings.Join(cells, " | ")+" |") }

func (m measurement) time() string { return seconds(m.took) }

func (m measurement) timeAndMemory() string { return fmt.Sprintf("%s, %d MiB", m.time(), m.memory>>20) }

func (m measurement) timeAndCalls() string {
	return fmt.Sprintf("%s, %d calls, %d at once", m.time(), len(m.calls), m.calls.peak())
}

func seconds(d time.Duration) string {
	if d < time.Second {
		return fmt.Sprintf("%d ms", d.Milliseconds())
	}
	return fmt.Sprintf("%.2f s", d.Seconds())
}

func size(bytes int) string {
	if bytes < 1e6 {
		return fmt.Sprintf("%.1f KB", float64(bytes)/1e3)
	}
	return fmt.Sprintf("%.1f MB", float64(bytes)/1e6)
}
