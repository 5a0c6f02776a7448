package config

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	tcclient "github.com/taskcluster/taskcluster/v44/clients/client-go"
	"go.yaml.in/yaml/v3"

	"taskdeck/model"
)

// maxShellConfigBytes is many times the size of a file with a certificate. There is a limit because the YAML library's time
// is quadratic in the number of a map's keys.
const maxShellConfigBytes = 64 << 10

var (
	yamlLine = regexp.MustCompile(`line \d+`)
	// dropSeparators lets root_url and root-url stand for rootUrl.
	dropSeparators = strings.NewReplacer("_", "", "-", "")
)

// shellConfig reads taskcluster.yml, the file of Taskcluster's official shell client, which need not exist.
func shellConfig(getenv Getenv) (credentialSource, error) {
	file, err := readConfigFile(getenv, "taskcluster.yml", "taskcluster.yml", parseShellConfig)
	return file, cmp.Or(err, file.rootErr)
}

func parseShellConfig(path string, input io.Reader) (credentialSource, error) {
	text, err := model.ReadSaved(path, input, maxShellConfigBytes)
	if err != nil {
		return credentialSource{}, err
	}
	// Decoding into yaml.Node leaves aliases unexpanded, so a small file cannot fill the memory.
	file, err := model.ParseIndented(text, func(text string) (file map[string]map[string]yaml.Node, err error) {
		err = yaml.Unmarshal([]byte(text), &file)
		return file, err
	})
	if err != nil {
		// The library's message can quote the access token, so only its line number is kept.
		return credentialSource{}, badShellConfig(path, yamlLine.FindString(err.Error()), "is not YAML with a config: map")
	}
	type entry struct {
		key   string
		value yaml.Node
	}
	var entries []entry
	for section, values := range file {
		for key, value := range values {
			if strings.EqualFold(section, "config") {
				entries = append(entries, entry{key, value})
			}
		}
	}
	slices.SortFunc(entries, func(a, b entry) int { return cmp.Or(a.value.Line-b.value.Line, a.value.Column-b.value.Column) })
	s := credentialSource{
		name: model.FromShellConfig, idKey: "clientId in " + path,
		tokenKey: "accessToken in " + path, certificateKey: "certificate in " + path,
	}
	seen := map[string]bool{}
	for _, e := range entries {
		name := dropSeparators.Replace(strings.ToLower(model.Unquote(e.key)))
		line := fmt.Sprint("line ", e.value.Line)
		// A key in two spellings is refused, since picking either could pair a token with the wrong deployment.
		if seen[name] {
			return credentialSource{}, badShellConfig(path, line, "sets "+model.Abridge(name)+" twice")
		}
		seen[name] = true
		wellFormed := s.set(name, e.value, path+", "+line)
		if !wellFormed {
			return credentialSource{}, badShellConfig(path, line, "has "+e.key+" in the wrong form")
		}
	}
	return s, nil
}

func badShellConfig(path, line, problem string) error {
	if line != "" {
		path += ", " + line + ","
	}
	return model.Faultf(model.BadUsage, "%s %s", path, problem).
		Advise("Under config:, put rootUrl, clientId and accessToken, each indented with spaces.")
}

// set stores the value of one key, and reports whether it had the right form. It ignores an unknown key.
// key is in lower case, without separators. place is the value's file and line.
func (s *credentialSource) set(key string, node yaml.Node, place string) bool {
	decodeText := func(into *string) bool {
		err := node.Decode(into)
		*into = model.Unquote(*into)
		return err == nil
	}
	switch key {
	case "rooturl":
		var root string
		ok := decodeText(&root)
		s.setRoot(root, place)
		return ok
	case "clientid":
		return decodeText(&s.clientID) && (s.clientID == "" || IsClientID(s.clientID))
	case "accesstoken":
		// A space or a line break in a token is damage, as when a mail program has wrapped the line.
		return decodeText(&s.secret.AccessToken) && !strings.ContainsAny(s.secret.AccessToken, " \n")
	case "certificate":
		if node.Kind != yaml.MappingNode {
			return decodeText(&s.secret.Certificate)
		}
		// JSON pasted without quotes is a YAML map.
		var certificate tcclient.Certificate
		decodeErr := node.Decode(&certificate)
		encoded, err := json.Marshal(certificate)
		s.secret.Certificate = string(encoded)
		return decodeErr == nil && err == nil
	case "authorizedscopes":
		// An empty list is ignored, as sending it would take away every scope. The user would not expect that: the official client ignores this key.
		var scopes []string
		err := node.Decode(&scopes)
		if len(scopes) > 0 {
			s.secret.AuthorizedScopes = scopes
		}
		return err == nil
	}
	return true
}
