package client

import (
	"net/http"
	"testing"
)

func TestAPoolForbidsInteractiveTasksOnlyIfItsConfigurationSaysSo(t *testing.T) {
	const off, on = `{"workerConfig": {"genericWorker": {"config": {"enableInteractive": false}}}}`, `{"enableInteractive": true}`
	for configs, want := range map[string]bool{off: true, off + "," + on: false, on: false, "{}": false} {
		conn := newTestDeployment(t, "http://127.0.0.1:1", inMemory(replying(http.StatusOK, `{"config": {"launchConfigs": [`+configs+`]}}`)))
		equal(t, configs, conn.ForbidsInteractive(t.Context(), "proj-app/ci"), want)
	}
}
