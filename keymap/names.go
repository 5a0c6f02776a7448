package keymap

import (
	"cmp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	tea "github.com/charmbracelet/bubbletea"

	"taskdeck/model"
)

// renamedKeys maps Bubble Tea's name for a key to taskdeck's, where the two differ.
var renamedKeys = map[string]string{" ": "space", "ctrl+@": "ctrl+space"}

// nameOf turns Bubble Tea's name for a key into the name that help and the settings use.
func nameOf(pressed string) string { return cmp.Or(renamedKeys[pressed], pressed) }

// namedKeys are the keys that a terminal can send, other than characters.
func namedKeys() (names []string) {
	for kind := tea.KeyF20; kind <= tea.KeyBackspace; kind++ {
		if kind != tea.KeyRunes && kind.String() != "" {
			names = append(names, nameOf(kind.String()))
		}
	}
	return names
}

// otherNames are aliases: other programs' spellings, and keys that a terminal cannot tell apart, such as ctrl+i and tab.
var otherNames = map[string]string{
	"escape": "esc", "ctrl+[": "esc", "return": "enter", "cr": "enter", "ctrl+m": "enter", "ctrl+i": "tab", "backtab": "shift+tab",
	"pageup": "pgup", "page+up": "pgup", "pagedown": "pgdown", "page+down": "pgdown", "pgdn": "pgdown", "del": "delete", "ins": "insert",
	"ctrl+@": "ctrl+space",
}

func isCharacter(name string) bool {
	r, size := utf8.DecodeRuneInString(name)
	return size > 0 && size == len(name) && unicode.IsPrint(r) && !unicode.IsMark(r)
}

// readKey parses a key as people write it: ctrl+r, Ctrl-R, <c-r> or ^R. Case matters only for a single character.
func readKey(written string) (name string, ok bool) {
	if isCharacter(written) {
		return nameOf(written), true
	}
	name = strings.ReplaceAll(strings.ToLower(strings.Trim(written, "<>")), "-", "+")
	for _, prefix := range []string{"control+", "c+", "^"} {
		if rest, cut := strings.CutPrefix(name, prefix); cut {
			name = "ctrl+" + rest
		}
	}
	if letter, cut := strings.CutPrefix(name, "shift+"); cut && isCharacter(letter) && strings.ToUpper(letter) != letter {
		return strings.ToUpper(letter), true
	}
	name = cmp.Or(otherNames[name], name)
	return name, slices.Contains(namedKeys(), name)
}

// readKeys parses a setting that is a list of keys, or one string with blanks or commas between the keys.
func readKeys(p model.Preference) (keys []string, err error) {
	var words []string
	for _, value := range p.Values {
		if value == " " {
			value = "space"
		}
		for word := range strings.FieldsSeq(value) {
			// A word of only commas is the comma key. In any other word, commas separate keys.
			if strings.Trim(word, ",") == "" {
				words = append(words, ",")
			} else {
				words = append(words, strings.FieldsFunc(word, func(r rune) bool { return r == ',' })...)
			}
		}
		if strings.Contains(value, " + ") {
			return nil, p.Refuse("%q is not a key", model.Abridge(value)).Advise("Write it without blanks, as in ctrl+r.")
		}
	}
	for _, word := range words {
		name, ok := readKey(word)
		switch {
		case strings.HasPrefix(name, "alt+"):
			return nil, p.Refuse("%q cannot be bound", model.Abridge(word)).Advise("A terminal sends alt as esc before the key.")
		case !ok:
			return nil, p.Refuse("%q is not a key", model.Abridge(word)).Advise("Did you mean %s? A key is one character, or a name such as ctrl+r or f5.", model.Closest(name, namedKeys()))
		case !slices.Contains(keys, name):
			keys = append(keys, name)
		}
	}
	if len(keys) == 0 {
		return nil, p.Refuse("%s has no key", p.Name).Advise("Every action keeps one. To free a key, give its action another.")
	}
	return keys, nil
}
