// Package store keeps taskdeck's files. Each carries a format version, and
// several processes may use them at once.
package store

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"regexp"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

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

// likeEncodingJSON accepts what encoding/json, which writes the files, accepts.
var likeEncodingJSON = json.JoinOptions(jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true), json.MatchCaseInsensitiveNames(true))

// decodeJSON is for the files that can be large, which encoding/json takes several times as long to read.
func decodeJSON(data []byte, into any) error { return json.Unmarshal(data, into, likeEncodingJSON) }
