package config

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"unicode/utf16"

	"go.yaml.in/yaml/v3"

	"taskdeck/model"
)

var yamlLine = regexp.MustCompile(`line \d+`)

// readShellConfig reads the official client's taskcluster.yml, which need not exist.
func readShellConfig(path string) (source, error) {
	s := source{
		name: model.FromShellConfig, idKey: "clientId in " + path,
		tokenKey: "accessToken in " + path, certificateKey: "certificate in " + path,
	}
	// With no home, the path would be one in the working directory, which is not the user's own.
	if !filepath.IsAbs(path) {
		return s, nil
	}
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return s, nil
	} else if err != nil {
		return s, fmt.Errorf("cannot read taskcluster.yml: %w", err)
	}
	var file map[string]map[string]yaml.Node
	if err := yaml.Unmarshal(plainText(data), &file); err != nil {
		// The library's message can quote the token, so only the place is kept.
		return s, badShellConfig(path, yamlLine.FindString(err.Error()), "is not YAML with a config: map")
	}
	seen := map[string]bool{}
	for section, values := range file {
		if !strings.EqualFold(section, "config") {
			continue
		}
		for key, node := range values {
			// Picking one of two spellings could pair a token with the wrong deployment.
			name := strings.ToLower(key)
			if seen[name] {
				return source{}, badShellConfig(path, "", "sets "+model.Abridge(name)+" twice")
			}
			if seen[name] = true; !s.set(key, node, path) {
				return source{}, badShellConfig(path, fmt.Sprint("line ", node.Line), "has "+key+" in the wrong form")
			}
		}
	}
	return s, nil
}

var indentation = regexp.MustCompile(`(?m)^[ \t]+`)

// plainText undoes what editors do to a file: UTF-16, and tabs, which YAML forbids as indentation.
func plainText(data []byte) []byte {
	for mark, order := range map[string]binary.ByteOrder{"\xff\xfe": binary.LittleEndian, "\xfe\xff": binary.BigEndian} {
		if rest, ok := bytes.CutPrefix(data, []byte(mark)); ok {
			units := make([]uint16, len(rest)/2)
			for i := range units {
				units[i] = order.Uint16(rest[2*i:])
			}
			data = []byte(string(utf16.Decode(units)))
		}
	}
	return indentation.ReplaceAllFunc(data, func(indent []byte) []byte {
		return bytes.ReplaceAll(indent, []byte("\t"), []byte("    "))
	})
}

func badShellConfig(path, line, problem string) error {
	if line != "" {
		path += ", " + line + ","
	}
	return model.Faultf(model.BadUsage, "%s %s", path, problem).
		Advise("Under config:, put rootUrl, clientId and accessToken, each indented with spaces.")
}

// set takes one value, and reports whether it had the right form.
func (s *source) set(key string, node yaml.Node, path string) bool {
	text := func(into *string) bool {
		err := node.Decode(into)
		*into = strings.TrimSpace(*into)
		return err == nil
	}
	switch strings.ToLower(key) {
	case "rooturl":
		var root string
		ok := text(&root)
		s.setRoot(root, fmt.Sprintf("%s, line %d", path, node.Line))
		return ok
	case "clientid":
		return text(&s.clientID)
	case "accesstoken":
		return text(&s.secret.AccessToken)
	case "certificate":
		if node.Kind != yaml.MappingNode {
			return text(&s.secret.Certificate)
		}
		// JSON pasted without quotes is a YAML map.
		var certificate struct {
			Version   int      `json:"version"`
			Scopes    []string `json:"scopes"`
			Start     int64    `json:"start"`
			Expiry    int64    `json:"expiry"`
			Seed      string   `json:"seed"`
			Signature string   `json:"signature"`
			Issuer    string   `json:"issuer,omitempty"`
		}
		decodeErr := node.Decode(&certificate)
		encoded, err := json.Marshal(certificate)
		s.secret.Certificate = string(encoded)
		return decodeErr == nil && err == nil
	case "authorizedscopes":
		// The official client ignores this key, so an empty list is not meant to take every scope away.
		var scopes []string
		err := node.Decode(&scopes)
		if len(scopes) > 0 {
			s.secret.AuthorizedScopes = scopes
		}
		return err == nil
	}
	return true
}
