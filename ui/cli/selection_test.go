package cli_test

import (
	"encoding/binary"
	"strings"
	"testing"
	"unicode/utf16"

	"taskdeck/client/sim"
)

func TestEachFormOfReference(t *testing.T) {
	s := newShell(t)
	id := s.add("one", "app/test", sim.Failed)
	s.add("two", "app/test", sim.Failed)
	s.Index("project.app.latest", id)
	for _, ref := range []string{id, s.url + "/tasks/" + id, s.url + "/tasks/" + id + "/runs/0", "project.app.latest"} {
		s.run(0, "tasks", "--json", ref).listsTasks("one")
	}
	for _, ref := range []string{group, s.url + "/tasks/groups/" + group} {
		s.run(0, "tasks", "--json", ref, id).listsTasks("one", "two")
	}
}

func TestCredentialsDoNotFollowALink(t *testing.T) {
	s := newShell(t)
	linked, link := s.Deployment, s.url+"/tasks/"+s.add("elsewhere", "app/test", sim.Failed)
	s.simulate(sim.Options{})
	s.run(0, "tasks", "--json", link).listsTasks("elsewhere")
	for _, call := range linked.Calls() {
		if call.ClientID != "" {
			t.Errorf("%s was signed by %s", call.Method, call.ClientID)
		}
	}
}

func TestIDsThatBeginWithADash(t *testing.T) {
	s := newShell(t)
	for _, prefix := range []string{"-y", "--", "-h"} {
		id := prefix + sim.ID(prefix)[2:]
		s.AddTask(sim.Task{ID: id, Name: id, GroupID: group, ProjectID: "app/test", Runs: runs(sim.Failed)})
		s.run(0, "tasks", id, "--json").listsTasks(id)
		s.run(0, "rerun", "--dry-run", "--json", "--", id).listsTasks(id)
		s.run(2, "rerun", id).complains("--yes")
		for _, form := range []string{id + ".0", id + "-0", id + ",", id + "," + id + ".0"} {
			s.run(0, "tasks", form, "--json").listsTasks(id)
		}
	}
	s.run(2, "rerun", "-y"+sim.ID("short")[3:]).complains("22 characters")
	s.checkSent()
}

func inUTF16(order binary.AppendByteOrder, text string) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune("\ufeff" + text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func TestListsOnStandardInput(t *testing.T) {
	s := newShell(t)
	a, b := s.add("a", "app/test", sim.Failed), s.add("b", "app/test", sim.Failed)
	s.add("unlisted", "app/test", sim.Failed)
	for _, s.stdin = range []string{
		a + "\n" + b,
		a + "\r\n" + b + "\r\n",
		"\ufeff" + a + "\n" + b + "\n",
		inUTF16(binary.LittleEndian, a+"\r\n"+b+"\r\n"),
		inUTF16(binary.BigEndian, a+"\n"+b),
		a + ", " + b + ",\n",
		`"` + a + `"` + "\n\n# a comment\n\t" + s.url + "/tasks/" + b + "\n" + a,
	} {
		s.run(0, "rerun", "-", "--dry-run", "--json").listsTasks("a", "b")
	}
	s.stdin = a + "\r\noops\r\n" + b
	s.run(2, "rerun", "-", "--yes").complains("line 2", "oops")
	s.stdin = strings.Join([]string{a, sim.ID("unknown"), b}, "\n")
	s.run(1, "rerun", "-", "--yes").complains(sim.ID("unknown"))
	s.stdin = ""
	s.run(0, "rerun", "-", "--yes", "--json").hasJSON(`{"tasks": []}`)
	s.checkSent()
}

func TestAnIDThatATaskAndAGroupShare(t *testing.T) {
	s := newShell(t)
	s.AddTask(sim.Task{ID: group, Name: "decision", ProjectID: "app/test", Runs: runs(sim.Running)})
	cancel := func(args ...string) result { return s.run(0, append(args, "--dry-run", "--json")...) }
	cancel("cancel", group).listsTasks("decision")

	s.add("unit", "app/test", sim.Running)
	s.run(0, "tasks", group, "--json").listsTasks("decision", "unit")
	s.run(2, "cancel", group, "--yes").complains("--task", "--group")
	s.run(2, "cancel", group, "--yes", "--task", "--group").complains("exclude")
	cancel("cancel", "--task", group).listsTasks("decision")
	cancel("cancel", s.url+"/tasks/"+group).listsTasks("decision")
	cancel("cancel", "--group", group).listsTasks("decision", "unit")
	cancel("cancel", s.url+"/tasks/groups/"+group).listsTasks("decision", "unit")
	cancel("cancel", group, "--project", "app").listsTasks("decision", "unit")
	cancel("cancel", group, "--filter", "unit").listsTasks("unit")

	if err := s.Finish(group, sim.Completed); err != nil {
		t.Fatal(err)
	}
	s.run(0, "cancel", group, "--yes")
	s.checkSent("cancelTask unit")
}

func TestAPipedTableWithAmbiguousColumnsIsRefused(t *testing.T) {
	s := newShell(t)
	listed := s.add("listed", "app/test", sim.Running)
	s.add("unlisted", "app/test", sim.Running)
	for _, header := range []string{"Failed task,Task group", "job_id,task_group_id", "x,group", "Failed tasks,Their groups"} {
		s.stdin = header + "\n" + listed + "," + group + "\n"
		s.run(2, "cancel", "--yes", "-").complains(strings.Split(header, ",")...)
	}
	s.checkSent()
}

func TestRowsThatLookLikeCommentsAreNamed(t *testing.T) {
	s := newShell(t)
	a, b, c := s.add("a", "app/test", sim.Running), s.add("b", "app/test", sim.Running), s.add("c", "app/test", sim.Running)
	s.stdin = "ticket,taskId\n#ci-alerts," + a + "\n482," + b + "\n#483: flaky," + c + "\n"
	contains(t, s.run(0, "cancel", "--yes", "-").stderr, "line 2: left out", "line 4: left out")
	s.checkSent("cancelTask b")
}

func TestOurOwnJSONCanBePipedBackIn(t *testing.T) {
	s := newShell(t)
	s.AddTask(sim.Task{ID: group, Name: "decision", ProjectID: "app/test", Created: anHourAgo, Runs: runs(sim.Completed)})
	unit := s.AddTask(sim.Task{Name: "unit", GroupID: group, ProjectID: "app/test", Created: anHourAgo, Dependencies: []string{group}, Runs: runs(sim.Failed)})
	s.AddTask(sim.Task{Name: "lint", GroupID: group, ProjectID: "app/test", Created: anHourAgo, Runs: runs(sim.Completed)})
	for _, c := range []struct {
		code    int
		command string
		want    []string
	}{
		{0, "tasks " + unit, []string{"unit"}},
		{0, "tasks --task " + group, []string{"decision"}},
		{0, "rerun --dry-run " + unit, []string{"unit"}},
		{0, "why " + group, []string{"unit"}},
		{0, "artifacts " + unit, []string{"unit"}},
		{0, "groups " + group, []string{"unit", "decision", "lint"}},
		{0, "pin " + group, []string{"unit", "decision", "lint"}},
		{1, "watch " + group, nil},
	} {
		s.stdin = s.run(c.code, strings.Fields(c.command+" --json")...).stdout
		s.run(0, "tasks", "-", "--json").listsTasks(c.want...)
	}
	s.stdin = s.run(0, "usage", unit, "--json").stdout
	s.run(2, "tasks", "-").complains("usage report")
}
