package model

import (
	"slices"
	"strings"
	"testing"
)

const thirdID = "KxK_vRu-SuKTb_wpzwzakg"

var (
	// spellOut replaces the placeholders in the lists below with real ids and links. abridged turns the ids back into letters.
	spellOut = strings.NewReplacer("$A", anID, "$B", dashID, "$G", thirdID, "$L", aRoot+"/tasks/", "${L}", aRoot+"/tasks/").Replace
	abridged = strings.NewReplacer(anID, "A", dashID, "B", thirdID, "G").Replace
)

// goodLists gives the references in each list, with the kind of any that has one.
var goodLists = map[string]string{
	"": "", "\n \n": "", "taskId\n": "",
	"\ufeff$A\r\n\r\n$B\r\n": "A B", "$A\r$B": "A B", "$A, $B;$A\t$B\u00a0$A": "A B", `["$A","$B"]`: "A B",
	"- $A\n* $B\n• $A\n2) $B\n- [x] $A": "A B", "```text\n$A\n$B\n```": "A B", "```$A\n$B```": "A B",
	"# $G\n$A # flaky\n#$G\n$B": "A B", "Please cancel:\n$A\n$B": "A B", "Tasks to cancel\n$A $B": "task:A task:B", "ID\n$A\n$B": "A B",
	"$L$A,$L$B": "task:A task:B", "$L$A?x=1,2,$B": "task:A B", "[one]($L$A), <$L$B|two>": "task:A task:B",
	"project.app.latest\n$A": "project.app.latest A",

	"Task ID\n$A, $B":                             "task:A task:B",
	"# task push\n$A $G":                          "task:A task:G",
	"taskGroupId,tasks\n$G,20":                    "group:G",
	`{"taskGroupIds": ["$G"], "taskIds": ["$A"]}`: "task:A",
	`{"groups": [{"taskGroupId": "$G", "tasks": [{"taskId": "$A"}]}]}`: "task:A",
	"taskGroupId\n$G":        "group:G",
	"taskId\n$A\ntaskId\n$B": "task:A task:B",

	"taskGroupId,taskId\n$G,$A\n$G,$B":                                "task:A task:B",
	"taskGroupId taskId\n$G $A\n$G $B":                                "task:A task:B",
	"Task,Task ID\nlint,$A\ntask,$B":                                  "task:A task:B",
	"Task,ID\nlint,$A":                                                "task:A",
	"Group,Link\n$G,$L$A":                                             "task:A",
	"sep=;\nname;taskId\nlint, fast;$A\n\"a;b\";$B\n;;":               "task:A task:B",
	"Report\nSaved 01.02.2026\n\nname,taskId\nlint,$A":                "task:A",
	"#,taskId\n1,$A\n#482,$B":                                         "task:A task:B",
	"note\ttaskId\n-\t$A\n\t$B":                                       "task:A task:B",
	"note,taskId\n\"two\nlines\",$A\n5\" disk,$B":                     "task:A task:B",
	"taskId,note\n$A,\"open\n$B,shut":                                 "task:A task:B",
	"status.taskId,dependencies_resolved\n$A,yes":                     "task:A",
	"| name | Task |\n|---|:-:|\n| lint | `$A` |\n| b | [it]($L$B) |": "task:A task:B",

	"id,taskGroupId\n$G,$G\n$A,$G":                                   "task:G task:A",
	"id,note\n$G,as $A did":                                          "task:G",
	"ID,Link\n$G,${L}groups/$G":                                      "G",
	"name,taskGroupId,task count\nPR 1,$G,50\nPR 1,$G,50\nPR 2,$A,3": "group:G group:A",
	"Task group name,Task group\nPR 1,$G":                            "group:G",
	"# tasks, groups\n$A\n$G":                                        "A G",
	"Failed task groups\n$A $G":                                      "A G",
	"$A,$B\n$A,$B\n$G":                                               "A B G",

	`{"tasks": [{"taskId": "$A", "taskGroupId": "$G", "dependencies": ["$B"], "hook": {"actionTaskId": "$B"}}], "sealed": ["$G"]}`: "task:A",
	`{"taskGroupId": "$G", "tasks": [{"status": {"taskId": "$A", "taskGroupId": "$G"}}]}`:                                          "task:A",
	"// saved\n```json\n" + `{"taskId": "$A"}` + "\n```\n":                                                                         "task:A",
	`{"tasks": [], "hidden": 3}`:                                                                                         "",
	`{"groups": [{"taskGroupId": "$G", "name": "$A"}], "sources": []}`:                                                   "group:G",
	`{"taskGroupIds": ["$G", "$B"]}`:                                                                                     "group:G group:B",
	`{"taskGroupId": "$G", "counts": {}, "projects": []} {"taskGroupId": "$B"}`:                                          "group:G group:B",
	`[{"taskId": "$G", "taskGroupId": "$G"}, {"taskId": "$B"}]`:                                                          "task:G task:B",
	`{"event": "start"}` + "\n" + `{"event": "change", "taskId": "$A", "taskGroupId": "$G"}` + "\n" + `{"event": "end"}`: "task:A",

	"TASK                    STATE   RUNS   TIME  PROJECT  NAME\n$A  failed     1  1m38s  ~app     lint, fast\n$B  pending    1      -  ~app     $G": "task:A task:B",
	"GROUP                   AGE  NAME                   TASKS  WORKER  PROJECTS  OWNER\n$G  29m  app PR #58 superseded  ●1 ✓5  17m12s  a, b":        "group:G",
}

// badLists gives the beginning of each error.
var badLists = map[string]string{
	"$A\r\n\r\noops\r\n$B":                  `line 3: "oops"`,
	"bjMxYc\n$B":                            `line 1: "bjMxYc"`,
	"bjMxYc KxK_vRu\n$B":                    `line 1: "bjMxYc"`,
	"no such thing":                         "line 1:",
	"project.app.latest failed\n$B":         `line 1: "failed"`,
	"$A failed":                             `line 1: "failed"`,
	anID[:21] + "\ntaskId\n$B":              "line 1 (and 2):",
	"$A\ntaskId\n$B":                        "line 2:",
	"$A\n#NAME?\n$B":                        `line 2: "#NAME?" is a spreadsheet's error`,
	"#NAME?\ntaskId\n$A":                    "line 1 (and 2):",
	"taskId,name\n#NAME?,lint":              `line 2: "#NAME?" is a spreadsheet's error`,
	"name,taskId\nlint,\nunit":              "line 2 (and 3): the row has no id in column 2",
	"note,taskId\n\"a\nb\",$A\nc,oops":      "line 4:",
	"name,group,taskId\nlint, fast,$G,$A":   "line 2: the row has 4 cells",
	"NAME  TASK  GROUP\n      $A  $G":       "line 2: the row has 2 cells",
	"$A\na\nb\nc\nd\ne\nf\ng":               "line 2 (and 3, 4, 5, 6, 2 more):",
	"$A\n" + treeherder + "/jobs?job_id=12": "line 2: that link names no task",

	"Failed task,Task group\n$A,$G":      `line 2: column "Task group" would select whole groups, but column "Failed task"`,
	"job_id,task_group_id\n$A,$G":        `line 2: column "task_group_id" would select whole groups, but column "job_id"`,
	"Aufgabe;Group\n$A.0;$G":             `line 2: column "Group" would select whole groups, but column "Aufgabe"`,
	"Group,Failures\n$G,\"$A, $B\"":      `line 2: column "Group" would select whole groups, but column "Failures"`,
	"what,Link\n$A,${L}groups/$G":        `line 2: column "Link" would select whole groups, but column "what"`,
	"taskName,taskGroupId\nlint,$G":      `line 2: column "taskGroupId" would select whole groups, but column "taskName"`,
	"name,taskGroupId\nlint,$G\nunit,$G": `line 3: column "taskGroupId" would select whole groups, but this group has several rows`,
	"name,id\nlint,$G\nunit,$G":          `line 3: column "id" would select whole groups, but this group has several rows`,
	"taskId,name\n${L}groups/$G,lint":    `line 2: column "taskId" is one of tasks`,
	"ID,Failed task\n$G,$A":              `line 2: columns "ID" and "Failed task" both hold ids`,
	"Failed tasks,Their groups\n$A,$G":   `line 2: none of the columns "Failed tasks", "Their groups"`,
	"#taskId\ttaskGroupId\n$A\t$G":       `line 2: none of the columns "taskId", "taskGroupId"`,
	"Failed tests,Group\nlint,$G":        `line 2: column "Group" would select whole groups, but column "Failed tests"`,
	"Failed,Group\nlint:$A,$G":           `line 2: column "Group" would select whole groups, but column "Failed"`,
	`[["$A", "$G"]]`:                     "line 1: the JSON has rows of several values",
	"tasks groups\n$A $G":                `line 2: none of the columns "tasks", "groups"`,
	"$A,$G\n$B,$G":                       "line 2: " + thirdID + " is on several lines",

	`{"tasks": [{"taskId": "$A"}` + "\n":                               "line 2: the JSON cannot be read",
	`{"taskId": "$A"}` + "\n$B":                                        "line 2: the JSON cannot be read",
	`{"taskId": "$A"}` + "\n" + `{"taskId": "oops"}`:                   `line 2: taskId is "oops", which is not an id`,
	`{"tasks": [{"name": "lint", "taskGroupId": "$G"}]}`:               "line 1: a task has no taskId",
	`{"taskId": null, "taskGroupId": "$G"}`:                            "line 1: taskId is null",
	`{"taskGroupId": "$G", "dependencies": ["$A"]}`:                    "line 1: the JSON has a taskGroupId but no taskId",
	`{"groups": [{"taskGroupId": "$G"}], "coverage": "Covers 1 task"}`: "line 1: a usage report",
	`{"scopes": []}`: "line 1: the JSON names no task or group",
}

func TestParseRefList(t *testing.T) {
	for text, want := range goodLists {
		refs, err := ParseRefList(spellOut(text))
		var got []string
		for _, ref := range refs {
			got = append(got, map[RefKind]string{RefTask: "task:", RefGroup: "group:"}[ref.Kind]+abridged(ref.String()))
		}
		if strings.Join(got, " ") != want || err != nil {
			t.Errorf("%q: got %q, %v; want %s", text, got, err, want)
		}
	}
}

func TestABadLineFailsTheList(t *testing.T) {
	for text, want := range badLists {
		refs, err := ParseRefList(spellOut(text))
		if refs != nil || !IsFault(err, BadUsage) || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q: got %v, %v; want %s", text, refs, err, want)
		}
	}
}

func TestCommentsThatMayBeRowsAreNamed(t *testing.T) {
	for text, want := range map[string][]int{
		"ticket,taskId\n#ci-alerts,$A\n#483: flaky,$G\n7,$B\n# the end": {2, 3},
		"taskId,note\n#$A,done\n$B,":                                    {2},
		"ticket,taskId\n#ci,oops\n7,$B":                                 {2},
		"#ci-alerts,$A\n$B":                                             {1},
		"# see taskdeck.example.com.notes\n#$A\n$B # not $G":            nil,
	} {
		list, err := ReadRefList(spellOut(text))
		if err != nil || len(list.Refs) != 1 || list.Refs[0].ID != dashID || !slices.Equal(list.CommentedLines, want) {
			t.Errorf("%q: got %+v, %v; want lines %v", text, list, err, want)
		}
	}
}

func TestWhatIsFarTooLongIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		strings.Repeat("\n", maxListLines+1):             "line 500001: the list is too long",
		strings.Repeat("oops\n", maxListLines):           "line 1 (and 2, 3, 4, 5, many more)",
		"a.b/c?q" + strings.Repeat(",x", maxRefLength*4): "is longer than 8 KiB",
	} {
		if _, err := ParseRefList(text); !IsFault(err, BadUsage) || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20q: got %v, want %s", text, err, want)
		}
	}
}

func FuzzParseRefList(f *testing.F) {
	for _, seeds := range []map[string]string{goodLists, badLists} {
		for text := range seeds {
			f.Add(spellOut(text))
		}
	}
	f.Fuzz(func(t *testing.T, text string) {
		refs, err := ParseRefList(text)
		if err != nil {
			if refs != nil || !IsFault(err, BadUsage) || !strings.HasPrefix(err.Error(), "line ") {
				t.Fatalf("got %v, %v", refs, err)
			}
			return
		}
		// Nothing that came before may hide a further line.
		const last = "ZY_7aoIzQKel60Ic2O9Aag"
		if more, err := ParseRefList(text + "\n" + last); err == nil && len(more) <= len(refs) && !strings.Contains(text, last) {
			t.Fatalf("a further id is passed over: %v", more)
		}
	})
}
