//go:build linux

package e2e

import (
	"encoding/json"
	"strings"
	"testing"

	"taskdeck/client/sim"
)

const (
	tasksToRerun  = 200
	tasksToCancel = 1000
)

// change makes a trial that runs a command on a new group of tasks in one state, and then checks that every task has these runs.
func (r *rig) change(b *testing.B, count int, from sim.State, runs []string, command func(*user, seededGroup) measurement) trial {
	return func() measurement {
		g := r.newGroup(b, count, from)
		m := command(r.user(b), g)
		r.verify(b, g, runs...)
		return m
	}
}

// journalled measures a changing command of taskdeck, and checks that its journal has every task of the group as done.
func (r *rig) journalled(b *testing.B, u *user, g seededGroup, stdin string, args ...string) measurement {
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
	rerun := func(command func(u *user, g seededGroup, ids string) measurement) trial {
		return r.change(b, tasksToRerun, sim.Failed, []string{"failed", "pending"}, func(u *user, g seededGroup) measurement {
			return command(u, g, strings.Join(g.tasks, "\n")+"\n")
		})
	}
	theirs := rerun(func(u *user, _ seededGroup, ids string) measurement {
		return r.command(b, u, ids, "sh", "-ec", `while read id; do "$0" task rerun "$id"; done`, *peerPath)
	})
	byGroup := rerun(func(u *user, g seededGroup, _ string) measurement {
		return r.journalled(b, u, g, "", "rerun", g.id, "--filter", "state:failed")
	})
	byID := rerun(func(u *user, g seededGroup, ids string) measurement { return r.journalled(b, u, g, ids, "rerun", "-") })
	m := medians(*rounds, withPeer(theirs), byGroup, byID)
	r.row(b, "Rerun 200, by id", m[2], m[0], measurement.timeAndCalls)
	r.row(b, "Rerun 200, by group", m[1], m[0], measurement.timeAndCalls)
}

func (r *rig) cancel(b *testing.B) {
	cancel := func(command func(*user, seededGroup) measurement) trial {
		return r.change(b, tasksToCancel, sim.Pending, []string{"canceled"}, command)
	}
	theirs := cancel(func(u *user, g seededGroup) measurement {
		return r.command(b, u, "", *peerPath, "group", "cancel", "--force", g.id)
	})
	sealing := cancel(func(u *user, g seededGroup) measurement {
		m := r.journalled(b, u, g, "", "cancel", g.id, "--seal")
		if !r.sealed(b, g) {
			b.Fatal("the group still takes tasks")
		}
		return m
	})
	singly := cancel(func(u *user, g seededGroup) measurement { return r.journalled(b, u, g, "", "cancel", g.id, "--group") })
	m := medians(*rounds, withPeer(theirs), sealing, singly)
	r.row(b, "Cancel 1,000, with `--seal`", m[1], m[0], measurement.timeAndCalls)
	r.row(b, "Cancel 1,000, task by task", m[2], m[0], measurement.timeAndCalls)
}
