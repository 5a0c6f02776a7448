package model

import "strings"

// Closest returns the choice that a mistyped word most likely meant.
func Closest[S ~string](word string, choices []S) S {
	var closest S
	least := -1
	word = strings.ToLower(Abridge(word))
	for _, choice := range choices {
		lower := strings.ToLower(string(choice))
		distance := editDistance(word, lower)
		if word != "" && strings.HasPrefix(lower, word) {
			distance = min(distance, 1)
		}
		if least < 0 || distance < least {
			closest, least = choice, distance
		}
	}
	return closest
}

// Join lists names of any string type.
func Join[S ~string](names []S, separator string) string {
	plain := make([]string, len(names))
	for i, name := range names {
		plain[i] = string(name)
	}
	return strings.Join(plain, separator)
}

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
