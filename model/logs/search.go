package logs

import (
	"bytes"
	"regexp"
	"unicode/utf8"
)

// Pattern is what a search looks for in each line of a log.
type Pattern struct {
	expression *regexp.Regexp
	// lowerCaseText is set if the pattern is plain ASCII text and ignores case. Searching a lower-case copy of the line for it is many
	// times faster than matching the expression.
	lowerCaseText []byte
}

// NewPattern reads a regular expression in Go's syntax.
func NewPattern(expression string, ignoreCase bool) (Pattern, error) {
	compiled, err := regexp.Compile(expression)
	if err != nil || !ignoreCase {
		return Pattern{expression: compiled}, err
	}
	pattern := Pattern{expression: regexp.MustCompile("(?i)" + expression)}
	text, isLiteral := compiled.LiteralPrefix()
	if isASCII := utf8.RuneCountInString(text) == len(text); isLiteral && isASCII && regexp.QuoteMeta(text) == expression {
		pattern.lowerCaseText = bytes.ToLower([]byte(text))
	}
	return pattern, nil
}

// Matcher returns a function that searches one line. The function returns the line's text without escapes, and the position of the first
// match, which is negative if there is none. It reuses a buffer, so each goroutine needs its own function.
func (p Pattern) Matcher() func(raw []byte) (text []byte, at int) {
	var lowered []byte
	return func(raw []byte) ([]byte, int) {
		text := bytes.TrimSuffix(raw, []byte("\r"))
		if bytes.IndexByte(text, '\x1b') >= 0 || bytes.IndexByte(text, '\r') >= 0 {
			text = []byte(Plain(raw))
		}
		if p.lowerCaseText != nil {
			lowered = append(lowered[:0], text...)
			for i, c := range lowered {
				if 'A' <= c && c <= 'Z' {
					lowered[i] = c + 'a' - 'A'
				}
			}
			return text, bytes.Index(lowered, p.lowerCaseText)
		}
		if !p.expression.Match(text) {
			return text, -1
		}
		return text, p.expression.FindIndex(text)[0]
	}
}
