//go:build linux

package e2e

import (
	"encoding/json"
	"strings"
	"testing"

	"taskdeck/client/sim"
)

const (
	reruns    = 200
	cancelled = 1000
)

// change is a command on a new group of tasks in one state, whose runs are checked afterwards.
func (r *rig) change(b *testing.B, count int, from sim.State, runs []string, command func(*user, seeded) measured) trial {
	return func() measured {
		g := r.fresh(b, count, from)
		m := command(r.user(b), g)
		r.verify(b, g, runs...)
		return m
	}
}

// journalled is command for taskdeck, whose journal must then have each of the group's tasks as done.
func (r *rig) journalled(b *testing.B, u *user, g seeded, stdin string, args ...string) measured {
	m := r.command(b, u, stdin, binary, append(args, "--yes")...)
	var journal struct {
		Operations []struct{ Counts struct{ Done int } }
	}
	printed := u.run("", "journal", "--json").stdout
	must(b, json.Unmarshal([]byte(printed), &journal))
	if len(journal.Operations) != 1 || journal.Operations[0].Counts.Done != len(g.tasks) {
		b.Fatalf("the journal should have %d tasks done:\n%s", len(g.tasks), printed)
	}
	return m
}

func (r *rig) rerun(b *testing.B) {
	rerun := func(command func(u *user, g seeded, ids string) measured) trial {
		return r.change(b, reruns, sim.Failed, []string{"failed", "pending"}, func(u *user, g seeded) measured {
			return command(u, g, strings.Join(g.tasks, "\n")+"\n")
		})
	}
	theirs := rerun(func(u *user, _ seeded, ids string) measured {
		return r.command(b, u, ids, "sh", "-ec", `while read id; do "$0" task rerun "$id"; done`, *peerPath)
	})
	byGroup := rerun(func(u *user, g seeded, _ string) measured {
		return r.journalled(b, u, g, "", "rerun", g.id, "--filter", "state:failed")
	})
	byID := rerun(func(u *user, g seeded, ids string) measured { return r.journalled(b, u, g, ids, "rerun", "-") })
	m := medians(*rounds, withPeer(theirs), byGroup, byID)
	r.row(b, "Rerun 200, by id", m[2], m[0], measured.timeAndCalls)
	r.row(b, "Rerun 200, by group", m[1], m[0], measured.timeAndCalls)
}

func (r *rig) cancel(b *testing.B) {
	cancel := func(command func(*user, seeded) measured) trial {
		return r.change(b, cancelled, sim.Pending, []string{"canceled"}, command)
	}
	theirs := cancel(func(u *user, g seeded) measured {
		return r.command(b, u, "", *peerPath, "group", "cancel", "--force", g.id)
	})
	sealing := cancel(func(u *user, g seeded) measured {
		m := r.journalled(b, u, g, "", "cancel", g.id, "--seal")
		if !r.sealed(b, g) {
			b.Fatal("the group still takes tasks")
		}
		return m
	})
	singly := cancel(func(u *user, g seeded) measured { return r.journalled(b, u, g, "", "cancel", g.id, "--group") })
	m := medians(*rounds, withPeer(theirs), sealing, singly)
	r.row(b, "Cancel 1,000, with `--seal`", m[1], m[0], measured.timeAndCalls)
	r.row(b, "Cancel 1,000, task by task", m[2], m[0], measured.timeAndCalls)
}
