package ui

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"taskdeck/keymap"
	"taskdeck/model"
)

// maxPaste is in characters. A longer paste is refused whole, as part of a filter or a list would select other tasks.
const maxPaste = 65536

func (a *app) paste(msg tea.KeyMsg) {
	if a.tooSmall() {
		return
	}
	a.message = nil
	if len(msg.Runes) > maxPaste || slices.Contains(msg.Runes, cutMark) {
		a.complain(model.Faultf(model.BadUsage, "the paste is longer than %d characters, or is no text", maxPaste).Advise("Give a long list on standard input."))
		return
	}
	if a.key(a.kind(), keymap.GoTo) != "" {
		a.askWhere()
	}
	pasted := string(msg.Runes)
	switch {
	case a.kind() != keymap.Field:
	case a.prompt != nil && a.prompt.label == goToLabel && strings.ContainsAny(strings.TrimSpace(pasted), "\r\n"):
		a.pasteList(pasted)
	default:
		a.typed(msg)
	}
}

// goToLabel tells the prompt that takes references from the others.
const goToLabel = ":"

// pasteList reads a paste of several lines as standard input is read. The prompt's one line would
// lose its rows, columns and comments, so it shows only a summary that stands for the list.
func (a *app) pasteList(pasted string) {
	list, err := model.ReadRefList(pasted)
	if err == nil && len(list.Refs) == 0 {
		err = model.Faultf(model.BadUsage, "it names no task or group")
	}
	if err != nil {
		a.prompt = nil
		a.complain(fmt.Errorf("the pasted list: %w", err))
		return
	}
	a.askWhere()
	summary, acceptTyped := "[pasted list of "+countRefs(list.Refs)+"]", a.prompt.accept
	a.prompt.set(summary)
	a.prompt.choices = nil
	a.prompt.accept = func(typed string) error {
		if typed != summary {
			return acceptTyped(typed)
		}
		err := a.open(list.Refs)
		a.warnOfComments(list.Commented)
		return err
	}
	a.warnOfComments(list.Commented)
}

func countRefs(refs []model.Ref) string {
	noun := map[model.RefKind]string{model.RefTask: "task", model.RefGroup: "group"}[refs[0].Kind]
	if noun == "" || slices.ContainsFunc(refs, func(ref model.Ref) bool { return ref.Kind != refs[0].Kind }) {
		noun = "reference"
	}
	return model.Count(len(refs), noun)
}

func (a *app) warnOfComments(numbers []int) {
	if len(numbers) == 0 {
		return
	}
	names := make([]string, len(numbers))
	for i, number := range numbers {
		names[i] = "line " + strconv.Itoa(number)
	}
	a.warn("Left out as comments, since they begin with #: " + strings.Join(names, ", "))
}
