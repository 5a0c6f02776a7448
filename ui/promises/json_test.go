package promises

import (
	"regexp"
	"strings"
	"testing"
	"unicode"
)

var shapeToken = regexp.MustCompile(`<\w+>|\w+|[{}\[\]:?|,]`)

// jsonFacts lists each field of the JSON reference with its type, and each member of its sets of values.
func jsonFacts(t *testing.T) (facts []string) {
	parts := generatedParts(t, "json.md")
	for _, row := range regexp.MustCompile("(?m)^\\| (\\w+) \\| `(.*)` \\|$").FindAllStringSubmatch(parts["values"], -1) {
		for value := range strings.SplitSeq(row[2], "` `") {
			facts = append(facts, "json value of "+row[1]+": "+value)
		}
	}
	delete(parts, "values")
	for name, shape := range parts {
		r := shapeReader{t: t, tokens: shapeToken.FindAllString(shape, -1)}
		r.readType("json " + name)
		facts = append(facts, r.facts...)
	}
	return facts
}

// shapeReader reads the notation of docs/json.md.
type shapeReader struct {
	t             *testing.T
	tokens, facts []string
}

func (r *shapeReader) next() string {
	if len(r.tokens) == 0 {
		r.t.Fatalf("a shape in docs/json.md ends too soon, after %q", r.facts)
	}
	token := r.tokens[0]
	r.tokens = r.tokens[1:]
	return token
}

// skip passes over the next token if it is this one, and reports whether it was.
func (r *shapeReader) skip(token string) bool {
	found := len(r.tokens) > 0 && r.tokens[0] == token
	if found {
		r.next()
	}
	return found
}

func (r *shapeReader) readType(path string) {
	switch token := r.next(); token {
	case "[":
		r.readType(path + "[]")
		r.skip("]")
	case "{":
		for !r.skip("}") {
			r.readField(path)
			r.skip(",")
		}
	default:
		// A capitalised type is a fixed set of strings. It also counts as a string, so a string field may later be given such a type.
		if unicode.IsUpper(rune(token[0])) {
			r.facts = append(r.facts, path+" is a value of "+token)
			token = "string"
		}
		r.facts = append(r.facts, path+" has the type "+token)
	}
}

// readField records that a field is always present, or never null, where that is so. An optional field may then become required, but not the reverse.
func (r *shapeReader) readField(parent string) {
	name := r.next()
	path := parent + "." + name
	isMapKey := strings.HasPrefix(name, "<")
	if !r.skip("?") && !isMapKey {
		r.facts = append(r.facts, path+" is always present")
	}
	if r.skip(":") {
		r.readType(path)
	} else {
		r.facts = append(r.facts, path+" has the type string")
	}
	if r.skip("|") {
		r.skip("null")
	} else {
		r.facts = append(r.facts, path+" is never null")
	}
}
