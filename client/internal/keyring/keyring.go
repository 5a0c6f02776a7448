// Package keyring keeps tokens in the system's keyring, and gives up on a call that the keyring does not answer in time.
package keyring

import (
	"errors"
	"runtime"
	"time"

	system "github.com/zalando/go-keyring"
)

const (
	service = "taskdeck"
	// timeout leaves time to type the password of a locked keyring.
	timeout = 30 * time.Second
)

// Available reports whether to try the keyring. TASKDECK_KEYRING=off turns it off. On Linux it needs a running D-Bus session bus,
// since go-keyring would otherwise start a bus itself.
func Available(getenv func(string) string) bool {
	bus := getenv("DBUS_SESSION_BUS_ADDRESS")
	return getenv("TASKDECK_KEYRING") != "off" && (runtime.GOOS == "darwin" || runtime.GOOS == "windows" || bus != "" && bus != "autolaunch:")
}

// System is the Keychain, the Credential Manager or the Secret Service. It connects when it is first used.
type System struct{}

// Get reads a token.
func (System) Get(key string) (string, error) {
	return withTimeout(func() (string, error) { return system.Get(service, key) })
}

// Set stores a token.
func (System) Set(key, token string) error {
	_, err := withTimeout(func() (string, error) { return "", system.Set(service, key, token) })
	return err
}

// Delete removes a token, if it is there.
func (System) Delete(key string) error {
	_, err := withTimeout(func() (string, error) { return "", system.Delete(service, key) })
	if errors.Is(err, system.ErrNotFound) {
		return nil
	}
	return err
}

// errTimeout is worded to follow "… from the keyring: ".
var errTimeout = errors.New("it does not answer")

// withTimeout abandons a call that takes too long, as the library cannot cancel one.
func withTimeout(call func() (string, error)) (string, error) {
	var token string
	done := make(chan error, 1)
	go func() {
		var err error
		token, err = call()
		done <- err
	}()
	select {
	case err := <-done:
		return token, err
	case <-time.After(timeout):
		return "", errTimeout
	}
}
