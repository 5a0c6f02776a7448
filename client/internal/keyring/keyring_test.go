package keyring

import (
	"errors"
	"runtime"
	"testing"
	"testing/synctest"
)

func TestSilentKeyringIsAbandoned(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		release := make(chan struct{})
		defer close(release)
		if _, err := withTimeout(func() (string, error) { <-release; return "late", nil }); !errors.Is(err, errTimeout) {
			t.Errorf("got %v", err)
		}
	})
}

func TestAvailable(t *testing.T) {
	builtIn := runtime.GOOS == "darwin" || runtime.GOOS == "windows"
	for env, want := range map[[2]string]bool{{"", ""}: builtIn, {"autolaunch:", ""}: builtIn, {"a bus", ""}: true, {"a bus", "off"}: false} {
		values := map[string]string{"DBUS_SESSION_BUS_ADDRESS": env[0], "TASKDECK_KEYRING": env[1]}
		if got := Available(func(name string) string { return values[name] }); got != want {
			t.Errorf("%q: got %v", env, got)
		}
	}
}
