package logs

import (
	"regexp"
	"strings"
)

var numbers = regexp.MustCompile(`0x[0-9a-fA-F]+|\d+`)

// Signature is equal for error texts that differ only in times, ids, addresses, and numbers and paths that vary.
func Signature(text string) string {
	return strings.Join(strings.Fields(numbers.ReplaceAllString(text, "#")), " ")
}
