package keymap

import (
	"fmt"
	"strings"
	"testing"

	"taskdeck/model"
)

// rebind takes lines of the form NAME=KEYS.
func rebind(lines ...string) (Map, error) {
	var chosen []model.Preference
	for i, line := range lines {
		name, keys, _ := strings.Cut(line, "=")
		chosen = append(chosen, model.Preference{Name: name, Values: []string{keys}, Place: fmt.Sprint("line ", i+1)})
	}
	return New(chosen)
}

func TestChosenKeysReplaceTheStandardOnes(t *testing.T) {
	m, err := rebind("rerun=c", "cancel=r", "quit=Q", "open=f2, ;", "field-next=ctrl+j", "mark=,", "sort= ")
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		screen Screen
		key    string
		want   Action
	}{
		{Tasks, "c", Rerun}, {Tasks, "r", Cancel}, {Log, "c", Rerun}, {Log, "r", None}, {Journal, "r", Resume},
		{Tasks, "Q", Quit}, {Tasks, "q", None}, {Tasks, "ctrl+c", Quit}, {Field, "Q", None},
		{Tasks, "f2", Open}, {Tasks, ";", Open}, {Tasks, "enter", None}, {Field, "enter", Open},
		{Field, "ctrl+j", Down}, {Field, "down", None}, {Tasks, "down", Down}, {Tasks, ",", Mark}, {Tasks, " ", Sort}, {Tasks, "ctrl+@", MarkRange},
	} {
		if got := m.Lookup(c.screen, c.key); got != c.want {
			t.Errorf("%q on %s is %q, want %q", c.key, c.screen, got, c.want)
		}
	}
}

func TestKeysAsPeopleWriteThem(t *testing.T) {
	for want, forms := range map[string]string{
		"ctrl+r": "Ctrl+R Ctrl-R <c-r> C-r ^R control+r", "R": "R shift+r Shift-R", "esc": "Esc Escape <esc> ctrl+[", "enter": "Return ctrl+m",
		"pgdown": "PageDown page-down PgDn", "ctrl+space": "ctrl+@ Ctrl-Space", "shift+tab": "Shift-Tab backtab", "f20": "F20", "é": "é", "<": "<", "-": "-",
	} {
		for form := range strings.FieldsSeq(forms) {
			if got, ok := readKey(form); !ok || got != want {
				t.Errorf("%s is %q (%t), want %s", form, got, ok, want)
			}
		}
	}
}

func TestMistakesInKeys(t *testing.T) {
	for lines, want := range map[string]string{
		"retrun=x":                          `line 1: the action "retrun" is unknown. Did you mean rerun?`,
		"rerun=z|rerun=Z":                   "line 2: rerun is set twice",
		"rerun=entr":                        `line 1: "entr" is not a key. Did you mean enter?`,
		"top=gg":                            `"gg" is not a key`,
		"top=ctrl+1":                        "not a key",
		"top=\x1b":                          "not a key",
		"top=ctrl + t":                      "without blanks",
		"top=shift+1":                       "not a key",
		"rerun=Alt-R":                       "sends alt as esc",
		"rerun=":                            "rerun has no key",
		"rerun=c":                           "line 1: c is the key of both rerun and cancel, on Groups, Tasks, Task, Why",
		"rerun=z|sort=z":                    "line 2: z is the key of both sort and rerun, on Groups, Tasks",
		"rerun=ctrl+m":                      "enter is the key of both rerun and open",
		"quit=Q|rerun=ctrl+c":               "always quits",
		"field-accept=a":                    "needed to type",
		"field-back=left":                   "needed to type",
		"top=0":                             "the count",
		"confirm=r":                         "a key pressed twice",
		"cancel=y":                          "a key pressed twice",
		"back=f1|field-back=f1|confirm=esc": "esc cannot confirm",
	} {
		_, err := rebind(strings.Split(lines, "|")...)
		if !model.IsFault(err, model.BadUsage) || !strings.Contains(err.Error()+". "+model.AsFault(err).Advice, want) {
			t.Errorf("%q: got %v, want %q", lines, err, want)
		}
	}
}

func TestTheConfirmingKeyCanBeSharedWithNoAction(t *testing.T) {
	for _, b := range Default() {
		if _, err := rebind(b.name()+"=f9", "confirm=f9"); err == nil {
			t.Errorf("%s may share a key with confirm", b.name())
		}
	}
}

// A key that is accepted has a name that reads as itself, and is the one that acts.
func FuzzKeys(f *testing.F) {
	for _, seed := range []string{"ctrl+e", "<C-E>", "^E", "é", "F12", "shift+tab", "gg", "alt+x", " ", "y", " 0", "e, f5"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, written string) {
		chosen := model.Preference{Name: "rerun", Values: []string{written}}
		keys, err := New([]model.Preference{chosen})
		if err != nil {
			return
		}
		names, _ := readKeys(chosen)
		for _, name := range names {
			if again, ok := readKey(name); !ok || again != name || keys.Lookup(Tasks, name) != Rerun {
				t.Fatalf("%q is read as %q, and that as %q", written, name, again)
			}
		}
	})
}

func TestAChosenKeyWinsOverOneThatWasAddedLater(t *testing.T) {
	// The first release took each of these settings.
	m, err := rebind("sort=H", "confirm=I", "left=enter", "next-pane=l", "log=ctrl+l")
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		mode Mode
		key  string
		want Action
	}{
		{TasksMode, "H", Sort}, {TasksMode, "I", None}, {LogMode, "enter", Left},
		{HistoryMode, "enter", Open}, {HistoryMode, "right", Right}, {WhyMode, "K", ShowEvidence},
	} {
		if got := m.LookupIn(c.mode, c.key); got != c.want {
			t.Errorf("%q on %s is %q, want %q", c.key, c.mode, got, c.want)
		}
	}
	if _, err := rebind("history=r"); err == nil {
		t.Error("a new action took the key of rerun")
	}
}

func TestAnAddedKeyIsNamedFirstAndGivesWay(t *testing.T) {
	for _, c := range []struct{ settings, sealKeys string }{
		{"sort=S", "Z S"}, {"seal=S", "S"}, {"seal=f9", "f9"}, {"back=Z", "S"}, {"confirm=Z", "S"}, {"number=Z", "S"},
	} {
		m, err := rebind(c.settings)
		if err != nil {
			t.Fatalf("%s: %v", c.settings, err)
		}
		seal := m.find(func(b Binding) bool { return b.Action == Seal })
		if got := strings.Join(seal.Keys, " "); got != c.sealKeys {
			t.Errorf("with %s, seal has the keys %q, want %q", c.settings, got, c.sealKeys)
		}
	}
	m, err := rebind("rerun=f1", "field-accept=f1")
	if err != nil || m.LookupIn(PoolMode, "f1") != Rerun || m.LookupIn(FieldMode, "f1") != Open || m.LookupIn(TasksMode, "?") != Help {
		t.Errorf("the user's f1 does not win over help: %v", err)
	}
}
