package config

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/BurntSushi/toml"

	"taskdeck/model"
)

// document is a settings file that is valid TOML. It knows the line of each key.
type document struct {
	path string
	meta toml.MetaData
	top  map[string]toml.Primitive // the top-level values, not yet decoded
}

// reword gives the decoder's error the form of the other errors in settings.
func (d *document) reword(err error) error {
	if parse, ok := errors.AsType[toml.ParseError](err); ok {
		return model.Faultf(model.BadUsage, "%s, line %d: %s", d.path, parse.Position.Line, model.Abridge(parse.Message))
	}
	return model.Faultf(model.BadUsage, "%s, %s", d.path, model.Abridge(strings.TrimPrefix(err.Error(), "toml: ")))
}

// foldCase returns a key as the decoder sees it. The decoder ignores the case of a setting's name, but not of a project's or a pool's name.
// The two kinds of name alternate, as in projects.NAME.hooks, so only the first, third and later odd parts are put in lower case.
func foldCase(key toml.Key) toml.Key {
	key = slices.Clone(key)
	for i := 0; i < len(key); i += 2 {
		key[i] = strings.ToLower(key[i])
	}
	return key
}

// failingValue makes decoding fail on purpose, because the decoder reveals a value's line only in an error.
type failingValue struct{}

func (*failingValue) UnmarshalTOML(any) error { return errors.ErrUnsupported }

// location returns "PATH, line N" for a key, or only the path if the line is not known. The key must be capitalized as in the file.
func (d *document) location(key toml.Key) string {
	value := d.top[key[0]]
	for _, part := range key[1:] {
		var table map[string]toml.Primitive
		if d.meta.PrimitiveDecode(value, &table) != nil || table == nil {
			break
		}
		value = table[part]
	}
	if parse, ok := errors.AsType[toml.ParseError](d.meta.PrimitiveDecode(value, &failingValue{})); ok && parse.Position.Line > 0 {
		return fmt.Sprintf("%s, line %d", d.path, parse.Position.Line)
	}
	return d.path
}

// keysUnder lists the keys that begin with prefix, in the file's order. Spell prefix as foldCase would.
func (d *document) keysUnder(prefix ...string) []toml.Key {
	return slices.DeleteFunc(slices.Clone(d.meta.Keys()), func(key toml.Key) bool {
		return len(key) < len(prefix) || !slices.Equal(foldCase(key)[:len(prefix)], prefix)
	})
}

// locate prefixes a fault with the path and line where a key first appears. The key must be in the file, and be spelled as foldCase returns it.
func (d *document) locate(fault *model.Fault, key ...string) error {
	return fmt.Errorf("%s: %w", d.location(d.keysUnder(key...)[0]), fault)
}

var (
	settingsTables = []string{"projects", "rates", "keys", "colours", "colors"}
	settingsKeys   = append([]string{"version", "me", "organizations", "currency", "default-project", "mouse", "repositories", "index", "trust-domains", "hooks", "pools", "errors"}, settingsTables...)
)

// checkKeys reports the mistakes that the decoder ignores: a plain value where a table belongs, a key repeated in another case, an unknown key.
func (d *document) checkKeys(unknown []toml.Key) error {
	seen := map[string]bool{}
	for _, key := range d.meta.Keys() {
		name := foldCase(key).String()
		if slices.Contains(settingsTables, name) && d.meta.Type(key...) != "Hash" {
			return model.Faultf(model.BadUsage, "%s: %s is not a table", d.location(key), key).Advise("Put its entries under a heading, such as [rates] or [projects.NAME].")
		} else if seen[name] {
			return model.Faultf(model.BadUsage, "%s: %s is set twice", d.location(key), model.Abridge(name)).Advise("Keep one.")
		}
		seen[name] = true
	}
	if len(unknown) == 0 {
		return nil
	}
	key := unknown[0]
	last := key[len(key)-1]
	fault := d.unknownSetting(key)
	switch {
	case slices.Contains(settingsKeys, strings.ToLower(last)):
		return fault.Advise(wrongHeading)
	case len(key) > 2 && d.meta.Type(key...) == "Hash":
		return fault.Advise(`A name with a dot goes in quotes, as in [projects."pdf.js"].`)
	}
	return fault.Advise("Did you mean %s?", model.Closest(last, settingsKeys))
}

func (d *document) unknownSetting(key toml.Key) *model.Fault {
	return model.Faultf(model.BadUsage, "%s: the setting %s is unknown", d.location(key), model.Abridge(key.String()))
}

const wrongHeading = "It is under the wrong [heading]; a general setting goes before the first."

// preferences lists the entries of a table such as [keys] or [colours], in the file's order.
func (d *document) preferences(table string, values map[string]scalars) (all []model.Preference, err error) {
	for _, key := range d.keysUnder(table) {
		if len(key) != 2 {
			continue
		}
		preference := model.Preference{Name: strings.ReplaceAll(strings.ToLower(key[1]), "_", "-"), Values: values[key[1]], Place: d.location(key)}
		if slices.Contains(settingsKeys, preference.Name) {
			return nil, preference.Refuse("the setting %s is unknown", key).Advise(wrongHeading)
		}
		all = append(all, preference)
	}
	return all, nil
}
