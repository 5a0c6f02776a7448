package config

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// wordList is a list of words, which people also write as one string. Every string is split at commas, semicolons and spaces.
type wordList []string

func (w *wordList) UnmarshalTOML(value any) error {
	for _, item := range listOf(value) {
		text, _ := item.(string)
		fields := strings.Fields(strings.NewReplacer(",", " ", ";", " ").Replace(text))
		if len(fields) == 0 {
			return errNotText
		}
		*w = append(*w, fields...)
	}
	return nil
}

// rate is the cost of one worker for an hour, which people also write in quotes.
type rate float64

func (r *rate) UnmarshalTOML(value any) error {
	cost, err := strconv.ParseFloat(strings.TrimSpace(fmt.Sprint(value)), 64)
	if err != nil || cost < 0 || math.IsNaN(cost) || math.IsInf(cost, 0) {
		return errors.New(`a rate is a number such as 0.12, and a pool's name goes in quotes`)
	}
	*r = rate(cost)
	return nil
}

// version is the version of the settings file's format. It is a number, which people also write in quotes.
type version int

func (v *version) UnmarshalTOML(value any) error {
	number, err := strconv.Atoi(fmt.Sprint(value))
	if err != nil || number < 1 {
		return fmt.Errorf("the version is a whole number, such as %d", settingsVersion)
	}
	*v = version(number)
	return nil
}

// toggle is true or false, which people also write in quotes, as on or off, as yes or no, or as 1 or 0.
type toggle bool

func (t *toggle) UnmarshalTOML(value any) error {
	switch strings.ToLower(strings.TrimSpace(fmt.Sprint(value))) {
	case "true", "on", "yes", "1":
		*t = true
	case "false", "off", "no", "0":
		*t = false
	default:
		return errors.New("it takes true or false")
	}
	return nil
}

// scalars is a string or a whole number, or a list of them. Unlike wordList, it keeps each string whole.
type scalars []string

func (s *scalars) UnmarshalTOML(value any) error {
	for _, item := range listOf(value) {
		switch item.(type) {
		case string, int64:
			*s = append(*s, fmt.Sprint(item))
		default:
			return errNotText
		}
	}
	return nil
}

var errNotText = errors.New("it takes text in quotes, or a list of such")

func listOf(value any) []any {
	if items, isList := value.([]any); isList {
		return items
	}
	return []any{value}
}
