// Package words counts, joins, shortens and compares text for people to read.
package words

import (
	"cmp"
	"encoding/binary"
	"strconv"
	"strings"
	"unicode/utf8"

	"taskdeck/model/internal/lists"
)

// Closest returns the choice that a mistyped word most likely meant.
func Closest[S ~string](word string, choices []S) S {
	var closest S
	leastDistance := -1
	word = strings.ToLower(Abridge(word))
	for _, choice := range choices {
		lower := strings.ToLower(string(choice))
		distance := editDistance(word, lower)
		if word != "" && strings.HasPrefix(lower, word) {
			distance = min(distance, 1) // an abbreviation counts as one mistake
		}
		if leastDistance < 0 || distance < leastDistance {
			closest, leastDistance = choice, distance
		}
	}
	return closest
}

// Join is strings.Join for any string type.
func Join[S ~string](names []S, separator string) string {
	return strings.Join(lists.Map(names, func(name S) string { return string(name) }), separator)
}

// editDistance is the Levenshtein distance, worked out one row of its table at a time.
func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			replace := diagonal
			if a[i] != b[j] {
				replace++
			}
			diagonal = row[j+1]
			row[j+1] = min(replace, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}

// Count writes a number with its noun, as in "1 task" and "2 tasks".
func Count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	// A y after a consonant becomes ies: "copies", but "days".
	if stem, ok := strings.CutSuffix(noun, "y"); ok && strings.TrimRight(stem, "aeiou") == stem {
		return strconv.Itoa(n) + " " + stem + "ies"
	}
	if strings.HasSuffix(noun, "sh") {
		return strconv.Itoa(n) + " " + noun + "es"
	}
	return strconv.Itoa(n) + " " + noun + "s"
}

// CompareNames orders names as people do, so that test-2 comes before test-10.
func CompareNames(a, b string) int {
	same := 0 // the length of the common prefix
	// The task names of a group share long prefixes, so a sort spends most of its time here. Eight bytes are compared at once.
	for same+8 <= len(a) && same+8 <= len(b) && firstEightBytes(a[same:]) == firstEightBytes(b[same:]) {
		same += 8
	}
	for same < len(a) && same < len(b) && a[same] == b[same] {
		same++
	}
	// Where the names differ within a number, the number with more digits is the larger.
	digitsA, digitsB := countLeadingDigits(a[same:]), countLeadingDigits(b[same:])
	inNumber := same > 0 && countLeadingDigits(a[same-1:same]) == 1
	if digitsA != digitsB && (inNumber || digitsA > 0 && digitsB > 0) {
		return cmp.Compare(digitsA, digitsB)
	}
	return strings.Compare(a[same:], b[same:])
}

// firstEightBytes returns the start of s as a number. Two numbers are compared in one instruction, while two strings need a function call.
func firstEightBytes(s string) uint64 { return binary.LittleEndian.Uint64([]byte(s[:8])) }

func countLeadingDigits(s string) int {
	n := 0
	for n < len(s) && '0' <= s[n] && s[n] <= '9' {
		n++
	}
	return n
}

// Abridge shortens text from outside the program, so that an error that quotes it stays within a line or two.
func Abridge(text string) string {
	const limit = 160
	if utf8.RuneCountInString(text) <= limit {
		return text
	}
	return string([]rune(text)[:limit]) + "…"
}
