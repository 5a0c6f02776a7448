package model

import (
	"taskdeck/model/internal/plaintext"
	"taskdeck/model/internal/words"
)

// Abridge shortens text from outside the program, so that an error that quotes it stays within a line or two.
func Abridge(text string) string { return words.Abridge(text) }

// Closest returns the choice that a mistyped word most likely meant.
func Closest[S ~string](word string, choices []S) S { return words.Closest(word, choices) }

// CompareNames orders names as people do, so that test-2 comes before test-10.
func CompareNames(a, b string) int { return words.CompareNames(a, b) }

// Count writes a number with its noun, as in "1 task" and "2 tasks".
func Count(n int, noun string) string { return words.Count(n, noun) }

// Join lists names of any string type.
func Join[S ~string](names []S, separator string) string { return words.Join(names, separator) }

// ParseIndented calls parse with the text cleaned up for YAML: without the code fences, no-break spaces or tabs that a chat adds.
func ParseIndented[T any](text string, parse func(string) (T, error)) (T, error) {
	return plaintext.ParseIndented(text, parse)
}

// Unquote takes off the blanks and quotes that an env file, cmd.exe or a word processor leaves around a value.
func Unquote(value string) string { return plaintext.Unquote(value) }

// HangsOnHooks is an older name for DependsOnHooks.
func (h Holdings) HangsOnHooks(s *Status) bool { return h.DependsOnHooks(s) }

// JudgesAlike is an older name for SameForGroupAndProject.
func (h Holdings) JudgesAlike(v Verb, s *Status) bool { return h.SameForGroupAndProject(v, s) }

// AllVerbs lists rerun, cancel, schedule, retrigger and priority. Despite its name, it lacks the verbs that were added after it.
func AllVerbs() []Verb { return append(Verbs(), Retrigger, Prioritize) }
