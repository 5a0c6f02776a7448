package promises

import (
	"regexp"
	"slices"
	"strings"
	"testing"
)

// offeredInterface lists what a script may rely on today, one fact a line, such as "exit code 3". The facts
// are worded so that adding a command, flag or field never changes an existing line.
func offeredInterface(t *testing.T) []string {
	var facts []string
	inWorld(t, t.TempDir(), func(w *world) { facts = w.commandFacts(nil) })
	facts = append(facts, jsonFacts(t)...)
	facts = append(facts, tableFacts(t, "exit code", generatedParts(t, "commands.md")["codes"], `(?m)^\| (\d+) \|`)...)
	facts = append(facts, tableFacts(t, "colour role", generatedParts(t, "settings.md")["colours"], "(?m)^\\| `(.+?)` \\|")...)
	facts = append(facts, tableFacts(t, "filter key", generatedParts(t, "finding.md")["keys"], "(?m)^\\| `([\\w-]+):")...)
	facts = append(facts, tableFacts(t, "key binding", manualPage(t, "keys.md"), "(?m)`([\\w-]+)` \\|$")...)
	slices.Sort(facts)
	return slices.Compact(facts)
}

// manualPage reads a page of the manual. Other tests fail while its generated parts differ from the code.
func manualPage(t *testing.T, name string) string { return readFile(t, "../../docs/"+name) }

var generatedPart = regexp.MustCompile(`(?s)<!-- generated: (\w+) -->\n(.*?)<!-- end -->`)

func generatedParts(t *testing.T, page string) map[string]string {
	parts := map[string]string{}
	for _, match := range generatedPart.FindAllStringSubmatch(manualPage(t, page), -1) {
		parts[match[1]] = match[2]
	}
	return parts
}

// tableFacts makes a fact of the noun and the pattern's first group, for each row that matches.
func tableFacts(t *testing.T, noun, table, pattern string) (facts []string) {
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(table, -1) {
		facts = append(facts, noun+" "+match[1])
	}
	if len(facts) == 0 {
		t.Errorf("the reference names no %s", noun)
	}
	return facts
}

var (
	commandInHelp = regexp.MustCompile(`(?m)^  ([a-z][a-z-]*)  +[A-Z]`)
	flagInHelp    = regexp.MustCompile(`(?m)^  (?:(-\w), )?(--[\w-]+)( \S+|\[=\S+\])?  `)
)

// commandFacts lists a command, its flags and its subcommands, as their --help shows them.
func (w *world) commandFacts(words []string) []string {
	_, usage, _ := strings.Cut(w.run(0, slices.Concat(words, []string{"--help"})...), "\nUsage:\n")
	command := strings.Join(slices.Concat([]string{"command taskdeck"}, words), " ")
	facts := []string{command}
	for _, match := range flagInHelp.FindAllStringSubmatch(usage, -1) {
		shorthand, name, value := match[1], match[2], match[3]
		takes := "a value"
		if value == "" {
			takes = "no value"
		} else if strings.HasPrefix(value, "[") {
			takes = "an optional value"
		}
		facts = append(facts, command+" "+name+" takes "+takes)
		if shorthand != "" {
			facts = append(facts, command+" "+name+" is also "+shorthand)
		}
	}
	for _, match := range commandInHelp.FindAllStringSubmatch(usage, -1) {
		facts = append(facts, w.commandFacts(slices.Concat(words, match[1:]))...)
	}
	return facts
}
