// Package store keeps taskdeck's files. Each carries a format version, and
// several processes may use them at once.
package store

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"regexp"

	"taskdeck/model"
)

var errNoHome = errors.New("neither XDG_STATE_HOME nor HOME is set")

var unsafeInName = regexp.MustCompile(`[^a-z0-9.-]+`)

// fileName is readable, and differs for root URLs that differ only in scheme or path.
func fileName(root model.RootURL) string {
	host := unsafeInName.ReplaceAllString(root.Host(), "_")
	sum := sha256.Sum256([]byte(root))
	return fmt.Sprintf("%.80s-%x", host, sum[:4])
}
