//go:build unix

package e2e

import (
	"strings"
	"testing"

	"taskdeck/client/sim"
)

func TestAPastedTableSelectsOnlyItsRows(t *testing.T) {
	u, d := onEmpty(t)
	first, second, third := d.add("first", sim.Running), d.add("second", sim.Running), d.add("third", sim.Running)
	d.add("unlisted", sim.Running)
	s := u.start(group).see("4 tasks")
	s.paste("Failed task\tTask group\r"+first+"\t"+group).see("line 2", `"Task group"`, `"Failed task"`)
	s.paste("ticket,taskId,taskGroupId\r1,"+first+","+group+"\r#ci,"+second+","+group+"\r2,"+third+","+group).see("pasted list of 2 tasks", "#: line 3")
	s.press(enter).see("2 marked", "#: line 3")
	s.press("c").see("2 will be cancelled").press("y").see("finished").quit()
	d.checkSent("cancelTask first", "cancelTask third")
}

func TestPastedTasksOfSeveralGroupsAreMarkedInEach(t *testing.T) {
	u, d := onEmpty(t)
	var listed []string
	for _, id := range []string{group, sim.ID("other")} {
		for _, name := range []string{"a", "b", "unlisted"} {
			task := d.AddTask(sim.Task{Name: name, GroupID: id, Runs: []sim.Run{{State: sim.Running}}})
			if name != "unlisted" {
				listed = append(listed, task)
			}
		}
	}
	s := u.start(group).see("3 tasks").paste(strings.Join(listed, "\n")).press(enter).see("2 groups", "not only the 4 tasks given")
	s.press(enter).see("3 tasks", "2 marked").quit()
}

func TestAHugePasteIsRefusedAndNoneOfItIsTakenForKeys(t *testing.T) {
	u, d := onEmpty(t)
	d.addFailed(2)
	s := u.start(group).see("2 tasks")
	s.paste(strings.Repeat("ry\rq", 1<<19)).see("longer than 65536 characters")
	s.press(down).seeLine(cursor, "chunk-001")
	s.quit()
	d.checkSent()
}
