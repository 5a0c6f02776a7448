package ui

import (
	"fmt"
	"strings"

	"taskdeck/model"
	"taskdeck/model/filter"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// filterPrompt applies a filter while it is typed. A half-typed one leaves the last good result.
func filterPrompt(current filter.Filter, parse func(string) (filter.Filter, error), apply func(filter.Filter)) *prompt {
	try := func(typed string) error {
		next, err := parse(typed)
		if err == nil {
			apply(next)
		}
		return err
	}
	return &prompt{
		field: newField(current.String()), label: "/", placeholder: " a name, state:failed, can:rerun, !word …",
		edited: try, accept: try, dismissed: func() { apply(current) }, complete: completeFilter,
	}
}

// completeFilter completes the key or the value of the last term.
func completeFilter(typed string) (choices []string) {
	start := strings.LastIndexAny(typed, " !") + 1
	var words []string
	if key, _, keyed := strings.Cut(typed[start:], ":"); keyed {
		start = strings.LastIndexAny(typed, ":,") + 1
		words = filter.Values(key)
	} else if key != "" {
		for _, known := range filter.Keys() {
			words = append(words, known.Name+":")
		}
	}
	for _, word := range words {
		if strings.HasPrefix(word, typed[start:]) && word != typed[start:] {
			choices = append(choices, typed[:start]+word)
		}
	}
	return choices
}

// listFacts is what a list's filter and marks come to.
type listFacts struct {
	filter       filter.Filter
	shown, total int
	// marked counts all marks, and markedShown those that the filter lets through.
	marked, markedShown int
}

func (f listFacts) line(noun string) text.Line {
	count := text.Plain(model.Count(f.total, noun))
	if f.shown < f.total {
		count = text.Plain(fmt.Sprintf("%d of %s", f.shown, model.Count(f.total, noun)))
	}
	if !f.filter.Empty() {
		count = text.Plain(fmt.Sprintf("%d of %s match ", f.shown, model.Count(f.total, noun))).
			Add(theme.Accent, model.Abridge(f.filter.String()))
	}
	var marks text.Line
	if f.marked > 0 {
		marks = text.Styled(theme.Marked, fmt.Sprintf("◆ %d marked", f.marked))
	}
	if hidden := f.marked - f.markedShown; hidden > 0 {
		marks = marks.Add(theme.Marked, fmt.Sprintf(" (%d hidden)", hidden))
	}
	return text.Join(" · ", marks, count)
}

// order is one way to sort a list.
type order[R any] struct {
	name    string
	compare func(a, b R) int
}

// position says where the cursor is, and in which order.
func position(at, of int, order string) text.Line {
	if of == 0 {
		return text.Line{}
	}
	return text.Faint(fmt.Sprintf("%s · %d/%d ", order, at, of))
}
