package grant

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"taskdeck/model"
	"taskdeck/model/internal/document"
	"taskdeck/model/scope"
)

// MaxFile is the size of the largest diff, in bytes.
const MaxFile = 1 << 20

var (
	clientID   = regexp.MustCompile(`^[A-Za-z0-9!@/:.+|_-]+$`)
	jsonEscape = regexp.MustCompile(`\\[\\/]|\\u[dD][89a-fA-F]..`) // matches \\ too, so that its second backslash begins no escape
)

const shapeAdvice = "A grant is {roles: [{roleId, add, remove}], clients: [{clientId, add, remove}]}."

func errorAt(source, format string, args ...any) *model.Fault {
	return model.Faultf(model.BadUsage, "%s: %s", source, fmt.Sprintf(format, args...))
}

// unquoted is the style of a YAML string without quotes.
const unquoted yaml.Style = 0

// parser reads one file. It goes on after a mistake, to spare its methods from checking for errors, and then discards the result.
type parser struct {
	fileName string
	lines    []string
	// err is the first mistake.
	err error
}

func (p *parser) fail(mistake error) { p.err = cmp.Or(p.err, mistake) }

func (p *parser) position(line int) string {
	if line == 0 {
		return p.fileName
	}
	return fmt.Sprintf("%s, line %d", p.fileName, line)
}

// Parse reads a diff in JSON or YAML, and refuses all of it for any mistake. name is the file's name, for errors.
func Parse(name string, data []byte) (Diff, error) {
	text, err := model.ReadSaved(name, bytes.NewReader(data), MaxFile)
	if err != nil {
		return Diff{}, err
	}
	return model.ParseIndented(text, func(text string) (Diff, error) {
		// YAML would end a line at these characters, where no editor shows a line break, so they are replaced.
		text = strings.NewReplacer("\u0085", "\ufffd", "\u2028", "\ufffd", "\u2029", "\ufffd").Replace(text)
		p := &parser{fileName: name, lines: strings.Split(text, "\n")}
		return p.diff(text)
	})
}

func (p *parser) diff(text string) (Diff, error) {
	root, err := p.root(text)
	if err != nil {
		return Diff{}, err
	}
	fields := p.fields(root, "roles", "clients", "message")
	if message := fields["message"]; message != nil && message.Kind != yaml.ScalarNode {
		p.fail(errorAt(p.position(message.Line), "message must be text"))
	}
	var diff Diff
	seen := map[Target]int{}
	for _, kind := range []Kind{Role, Client} {
		for _, item := range p.list(fields, string(kind)+"s") {
			change := p.change(kind, item)
			if line, twice := seen[change.Target]; twice {
				p.fail(errorAt(change.Source, "%s has an entry on line %d already", model.Abridge(change.String()), line).Advise("Merge the two."))
			}
			seen[change.Target] = item.Line
			diff.Changes = append(diff.Changes, change)
		}
	}
	if p.err != nil {
		return Diff{}, p.err
	}
	return diff, nil
}

// root returns the root of the file's only YAML document.
func (p *parser) root(text string) (*yaml.Node, error) {
	if json.Valid([]byte(text)) {
		text = asYAML(text)
	}
	documents, invalid := document.FirstTwo(text)
	switch {
	case invalid != nil:
		return nil, errorAt(p.position(invalid.Line), "not JSON or YAML: %s", invalid.Problem).
			Advise("Indent the items of a list alike, leave out // comments, and quote a scope that begins with a star.")
	case len(documents) == 0:
		return nil, errorAt(p.fileName, "it is empty").Advise(shapeAdvice)
	case len(documents) > 1:
		return nil, errorAt(p.position(documents[1].Line), "a second document begins").Advise("Give one grant at a time.")
	}
	return documents[0].Content[0], nil
}

// asYAML replaces the tabs and escapes that are valid in JSON, but that the YAML library refuses. Line numbers stay.
func asYAML(text string) string {
	return jsonEscape.ReplaceAllStringFunc(strings.ReplaceAll(text, "\t", " "), func(escape string) string {
		switch escape[1] {
		case '/':
			return "/"
		case 'u':
			// This is half of a surrogate pair. Scopes and ids are ASCII, so it is valid only in the "message" field, which is ignored.
			return `\ufffd`
		default:
			return escape
		}
	})
}

// fields returns the values of a map by their keys. Only the known keys are allowed, in upper or lower case. The result spells them as known does.
func (p *parser) fields(node *yaml.Node, known ...string) map[string]*yaml.Node {
	if node.Kind != yaml.MappingNode {
		p.fail(errorAt(p.position(node.Line), "expected the keys %s", strings.Join(known, ", ")).Advise(shapeAdvice))
		return nil
	}
	fields := map[string]*yaml.Node{}
	for pair := range slices.Chunk(node.Content, 2) {
		key := pair[0]
		switch i := slices.IndexFunc(known, func(name string) bool { return strings.EqualFold(name, key.Value) }); {
		case key.Kind != yaml.ScalarNode || i < 0:
			p.fail(errorAt(p.position(key.Line), "unknown key %q", model.Abridge(key.Value)).Advise("The keys here are %s.", strings.Join(known, ", ")))
		case fields[known[i]] != nil:
			p.fail(errorAt(p.position(key.Line), "the key %s is given twice", known[i]))
		case pair[1].Kind == yaml.AliasNode:
			p.fail(errorAt(p.position(key.Line), "%s is a YAML alias", known[i]).Advise("Write its value out, so that the file shows what it grants."))
		default:
			fields[known[i]] = pair[1]
		}
	}
	return fields
}

// list returns the items of a field. A field that is missing or null has none.
func (p *parser) list(fields map[string]*yaml.Node, key string) []*yaml.Node {
	switch node := fields[key]; {
	case node == nil || node.Kind == yaml.ScalarNode && node.Tag == "!!null":
		return nil
	case node.Kind != yaml.SequenceNode:
		p.fail(errorAt(p.position(node.Line), "%s must be a list", key))
		return nil
	default:
		return node.Content
	}
}

// text reads a scope or an id. what is the noun for it in an error.
func (p *parser) text(node *yaml.Node, what string) string {
	switch {
	case node.Kind != yaml.ScalarNode || node.Tag != "!!str":
		p.fail(errorAt(p.position(node.Line), "a %s must be a string", what).Advise("Put it in quotes."))
	case !scope.Valid(node.Value):
		p.fail(errorAt(p.position(node.Line), "invalid %s %+q: it must be printable ASCII, and not empty", what, model.Abridge(node.Value)))
	// YAML joins a line that is indented too far to the line before. The result would pass, as a scope may contain spaces.
	case node.Style == unquoted && !strings.Contains(p.lines[node.Line-1], node.Value):
		p.fail(errorAt(p.position(node.Line), "the %s %q runs on into the next line", what, model.Abridge(node.Value)).Advise("Indent the items of a list alike, each on one line."))
	}
	return node.Value
}

func (p *parser) change(kind Kind, node *yaml.Node) Change {
	key := string(kind) + "Id"
	fields := p.fields(node, key, "add", "remove")
	id := fields[key]
	if id == nil {
		p.fail(errorAt(p.position(node.Line), "the entry has no %s", key))
		return Change{}
	}
	c := Change{Target: Target{kind, p.text(id, key)}, Source: p.position(id.Line)}
	switch {
	case kind == Client && strings.HasPrefix(c.ID, "static/"):
		p.fail(errorAt(c.Source, "%s is static", model.Abridge(c.String())).Advise("Only the deployment's configuration can change it."))
	// An id of only dots would vanish from the path of a URL.
	case kind == Client && !clientID.MatchString(c.ID), strings.TrimSpace(c.ID) != c.ID, strings.Trim(c.ID, ".") == "":
		p.fail(errorAt(c.Source, "invalid %s %q", key, model.Abridge(c.ID)))
	}
	// Any scope may be removed, even a malformed one, since the target may have it.
	c.Remove = p.scopes(p.list(fields, "remove"), func(string) string { return "" })
	c.Add = p.scopes(p.list(fields, "add"), c.whyNotAddable)
	return c
}

// scopes reads a list of scopes. It refuses a scope for which whyInvalid gives a reason.
func (p *parser) scopes(items []*yaml.Node, whyInvalid func(string) string) (scopes []string) {
	for _, item := range items {
		name := p.text(item, "scope")
		if why := whyInvalid(name); why != "" {
			p.fail(errorAt(p.position(item.Line), "invalid scope %q: %s", model.Abridge(name), why))
		}
		scopes = append(scopes, name)
	}
	return slices.Compact(slices.Sorted(slices.Values(scopes)))
}

// whyNotAddable says why a scope cannot be added, or is empty.
func (c Change) whyNotAddable(name string) string {
	starRole := c.Kind == Role && strings.HasSuffix(c.ID, "*")
	switch {
	case strings.HasSuffix(name, "**"):
		return "it ends in two stars"
	case strings.TrimSpace(name) != name:
		return "it begins or ends with a space"
	case trailingSeparator(name) != "":
		return fmt.Sprintf("it ends in a %s; did you mean %s?", trailingSeparator(name), model.Abridge(strings.TrimRight(name, ",; ")))
	case starRole && strings.Count(name, "<..>") > 1:
		return "it has <..> twice"
	case starRole && strings.HasSuffix(name, "*<..>"):
		return "it ends in *<..>"
	case slices.Contains(c.Remove, name):
		return "it is both added and removed"
	}
	return ""
}
