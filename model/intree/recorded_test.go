package intree

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"taskdeck/model"
	"taskdeck/model/scope"
)

func TestRecordedActions(t *testing.T) {
	dir := os.Getenv("TASKDECK_TEST_DATA")
	if dir == "" {
		t.Skip("TASKDECK_TEST_DATA is not set")
	}
	for _, name := range []string{"firefox-autoland.json", "fenix.json"} {
		data, err := os.ReadFile(filepath.Join(dir, "data", "actions", name))
		if err != nil {
			t.Fatal(err)
		}
		offer, err := Parse(data, scope.NewSet("in-tree:hook-action:*"))
		if err != nil {
			t.Fatal(err)
		}
		for callback, action := range map[string]*Action{
			"rerun": offer.ForTask(model.Rerun, nil), "cancel": offer.ForTask(model.Cancel, nil), "cancel-all": offer.CancelAll(),
			"retrigger":          offer.ForTask(model.Retrigger, []model.Tag{{Key: "retrigger", Value: "true"}}),
			"retrigger-disabled": offer.ForTask(model.Retrigger, []model.Tag{{Key: "retrigger", Value: "false"}}),
			"retrigger-decision": offer.ForTask(model.Retrigger, []model.Tag{{Key: "kind", Value: "cron-task"}}),
		} {
			payload, err := action.Payload(group, task, Input{Times: 1})
			if err != nil || !strings.Contains(string(payload), `"cb_name":"`+callback+`"`) || action.NeedsForce() != (callback == "retrigger-disabled") {
				t.Errorf("%s, %s: %s, %v", name, callback, payload, err)
			}
		}
	}
}
