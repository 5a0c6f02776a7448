// Package form is the screen on which the user fills in the input of an in-tree action.
package form

import (
	"errors"
	"slices"
	"strings"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/intree"
	"taskdeck/ui/internal/editor"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// savedState is the part of the screen that is kept when the user signs in again, which reopens the screen on a new session.
type savedState struct {
	request screen.Form
	form    intree.Form
	values  intree.Values
	// sent are the values that were last confirmed, or else the defaults.
	sent intree.Values
	// invalidYAML is text from the editor that had a mistake. No field can be changed until the text is corrected or discarded.
	invalidYAML string
	fields      *table.List[string, intree.Field]
}

type formScreen struct {
	screen.Base
	*savedState
	// mistake is what is wrong with the values, if anything.
	mistake error
}

// New opens the screen.
func New(base screen.Base, request screen.Form) screen.Screen {
	form := request.Offered.Form()
	state := &savedState{request: request, form: form, values: form.Defaults(), sent: form.Defaults()}
	state.fields = table.NewList(func(f intree.Field) string { return f.Name })
	state.fields.SetRows(form.Fields())
	return state.open(base)
}

func (state *savedState) open(base screen.Base) screen.Screen {
	s := &formScreen{Base: base, savedState: state}
	s.setValues(state.values)
	return s
}

func (s *formScreen) Save() screen.Place  { return screen.Place{Restore: s.open} }
func (s *formScreen) HasUnsentText() bool { return s.values != s.sent || s.invalidYAML != "" }
func (s *formScreen) Crumb() string       { return s.request.Offered.Name }
func (s *formScreen) Mode() keymap.Mode   { return keymap.FormMode }

func (s *formScreen) Hints() screen.Hints {
	return screen.Keys().Labelled(keymap.Open, "change").And(keymap.ShowPreview).Labelled(keymap.Edit, "all as YAML").And(keymap.Back)
}

func (s *formScreen) setValues(values intree.Values) {
	s.values = values
	s.mistake = s.form.Check(values)
}

func (s *formScreen) WhyNot(pressed keymap.Action) string {
	if pressed == keymap.ShowPreview && s.mistake != nil {
		return s.mistake.Error()
	}
	return ""
}

func (s *formScreen) Handle(pressed keymap.Action) bool {
	field, onRow := s.fields.Current()
	switch {
	case pressed == keymap.Edit || s.invalidYAML != "" && (pressed == keymap.ShowPreview || pressed == keymap.Open):
		s.editAsYAML()
	case pressed == keymap.ShowPreview:
		s.OpenAction(s.request.Offered, s.values, s.confirmed)
	case pressed == keymap.Back && s.HasUnsentText():
		s.AskToDiscard()
	case pressed == keymap.Open && onRow:
		s.change(field)
	default:
		return s.fields.Move(pressed, s.pageSize(s.Host.Body()))
	}
	return true
}

// confirmed is called when the user confirms the action's preview.
func (s *formScreen) confirmed() {
	s.sent = s.values
	if s.request.Confirmed != nil {
		s.request.Confirmed()
	}
}

func (s *formScreen) change(field intree.Field) {
	typed, _ := s.values.AsTyped(field.Name)
	switch field.Kind {
	case intree.NestedField:
		s.editAsYAML()
	case intree.ChoiceField:
		next := (slices.Index(field.Choices, typed) + 1) % len(field.Choices)
		if err := s.set(field, field.Choices[next]); err != nil {
			s.Host.Complain(err)
		}
	case intree.TaskNamesField:
		s.Open(screen.Picker{Group: s.request.Offered.Choice.GroupsOf()[0], Marked: s.values.TaskNames(), Picked: func(names []string) {
			s.setValues(s.values.WithTaskNames(names))
		}})
	case intree.TypedField:
		// An empty list is written [], which the user should not have to delete before typing.
		s.Host.Ask(screen.Prompt{
			Label: text.Clean(field.Name), Text: strings.TrimPrefix(typed, "[]"), Placeholder: " " + field.Limits,
			Accept: func(typed string) error { return s.set(field, typed) },
		})
	}
}

// set gives a field the value that the user typed. It refuses to make a valid form invalid.
func (s *formScreen) set(field intree.Field, typed string) error {
	values, err := s.form.Set(s.values, field.Name, typed)
	if typed == "" && err != nil {
		// The field's type has no empty value, so the field gets its default or is left out.
		values, err = s.form.Parse(field.Name, string(s.values.Without(field.Name)))
	}
	if err != nil {
		return err
	}
	// Another field may be wrong already, and must not keep this one from being set.
	if mistake := s.form.Check(values); mistake != nil && s.mistake == nil {
		return mistake
	}
	s.setValues(values)
	return nil
}

func (s *formScreen) editAsYAML() {
	start := s.invalidYAML
	if start == "" {
		var err error
		if start, err = s.form.YAML(s.values); err != nil {
			s.Host.Complain(err)
			return
		}
	}
	var edited intree.Values
	check := func(typed string) (err error) {
		if edited, err = s.form.Parse("the input", typed); err != nil {
			return err
		}
		return s.form.Check(edited)
	}
	s.Host.Edit(start, check, func(typed string, err error) {
		switch {
		case err == nil:
			s.invalidYAML = ""
			s.setValues(edited)
		case errors.Is(err, editor.ErrGivenUp):
			s.invalidYAML = ""
		default:
			s.Host.Complain(err)
			if editor.Differ(start, typed) {
				s.invalidYAML = typed
			}
		}
	})
}

// head is the action's title and the start of its description.
func (s *formScreen) head(width int) []text.Line {
	const mostLines = 3
	offered := s.request.Offered
	description := text.Faint(offered.Description).Wrap(width, 0)
	return screen.Notice(slices.Concat([]text.Line{text.Styled(theme.Bold, offered.Title).Cut(width)}, lists.First(description, mostLines), []text.Line{{}})...)
}

// pageSize leaves seven rows for the field's help and a mistake.
func (s *formScreen) pageSize(room screen.Size) int {
	return max(1, room.Height-len(s.head(room.Inside()))-7)
}

func (s *formScreen) View(room screen.Size) []text.Line {
	width := min(room.Inside(), screen.ReadableWidth)
	type column = table.Column[intree.Field]
	name := column{Cell: func(f intree.Field) text.Line { return text.Styled(theme.Accent, f.Name) }}
	name.Width = min(name.Widest(s.fields.Rows())+1, width/2)
	layout := table.Fit(width, name, column{Width: 10, Flex: 1, Cell: s.valueCell})
	field, _ := s.fields.Current()
	help := text.Plain(field.Help).Wrap(width, 0)
	if field.Limits != "" {
		help = append(text.Styled(theme.Accent, field.Name).Add(theme.Faint, " takes "+field.Limits).Wrap(width, 0), help...)
	}
	var mistake []text.Line
	if s.invalidYAML != "" {
		mistake = text.Styled(theme.Warning, "! Your YAML has a mistake, and is not shown here. "+s.Host.Key(keymap.FormMode, keymap.Edit)+" opens it again. To discard it, save an empty file.").Wrap(width, 2)
	} else if s.mistake != nil {
		mistake = text.Styled(theme.Warning, "! "+s.mistake.Error()).Wrap(width, 2)
	}
	return present.Sections(append(s.head(width), s.fields.View(s.pageSize(room), layout.Lines)...), screen.Indent(mistake...), screen.Indent(help...))
}

func (s *formScreen) valueCell(field intree.Field) text.Line {
	typed, given := s.values.AsTyped(field.Name)
	names := s.values.TaskNames()
	switch {
	case field.Kind == intree.TaskNamesField && len(names) > 0:
		return text.Plain(model.Count(len(names), "task")+": ").Add(theme.Faint, strings.Join(names, ", "))
	case !given && field.Required:
		return text.Styled(theme.Warning, "required")
	case !given:
		return text.Faint("not given")
	case typed == "" || typed == "[]":
		return text.Faint("empty")
	}
	return text.Plain(typed)
}
