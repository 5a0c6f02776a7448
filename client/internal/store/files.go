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

// fileName names a deployment's file by its host, and by a hash that tells apart root URLs on the same host.
func fileName(root model.RootURL) string {
	host := unsafeInName.ReplaceAllString(root.Host(), "_")
	sum := sha256.Sum256([]byte(root))
	return fmt.Sprintf("%.80s-%x", host, sum[:4])
}
