//go:build unix

package e2e

import (
	"encoding/csv"
	"encoding/json"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"taskdeck/client/sim"
)

// untrustedTextCommands print fields that hold untrusted text. The output must contain shows, which is the word that
// such a field begins with. They run in order, and each runs again with --json unless noJSON is set.
var untrustedTextCommands = []struct {
	line, shows string
	noJSON      bool
}{
	{line: "tasks GROUP", shows: "failing"},
	{line: "groups GROUP", shows: "app"},
	{line: "groups --more", shows: "app"},
	{line: "pin GROUP"},
	{line: "unpin GROUP"},
	{line: "why GROUP", shows: "broke"},
	{line: "history GROUP", shows: "failing"},
	{line: "tasks GROUP --errors", shows: "broke"},
	{line: "why BLOCKED", shows: "failing"},
	{line: "log FAILED", shows: "first", noJSON: true},
	{line: "log FAILED --errors", shows: "broke"},
	{line: "artifacts FAILED", shows: "type"},
	{line: "artifacts FAILED --download FOLDER", shows: "lost"},
	{line: "usage GROUP", shows: "pool"},
	{line: "grep first GROUP", shows: "first"},
	{line: "timeline GROUP", shows: "running"},
	{line: "pools --project app*", shows: "pool"},
	{line: "whoami", shows: "scope"},
	{line: "scopes expand assume:team", shows: "scope"},
	{line: "scopes explain auth:list-roles", shows: "role"},
	{line: "scopes who rerun DENIED", shows: "other"},
	{line: "scopes request rerun DENIED", shows: "denied"},
	{line: "grant - --dry-run", shows: "team"},
	{line: "rerun GROUP --dry-run", shows: "failing"},
	{line: "rerun HOOKED --dry-run --route hook", shows: "hooks:trigger-hook:project-app/generic"},
	{line: "actions HOOKED", shows: "titled"},
	{line: "action add-new-jobs HOOKS --set tasks=a --dry-run", shows: "hooks:trigger-hook:project-app/generic"},
	{line: "definition FAILED", shows: "failing"},
	{line: "edit FAILED --set retries=1 --dry-run", shows: "route"},
	{line: "retrigger FAILED --dry-run", shows: "failing"},
	{line: "schedule BLOCKED --dry-run", shows: "blocked"},
	{line: "priority high RUNNING --dry-run", shows: "running"},
	{line: "cancel RUNNING --yes", shows: "running"},
	{line: "watch GROUP"},
	{line: "journal", shows: "running"},
	{line: "journal show OPERATION", shows: "running"},
	{line: "forget GROUP"},
}

// exemptCommands are left out of untrustedTextCommands. Create and shell print a task in the
// same way as edit, and the others print nothing from a task, a role or a log.
var exemptCommands = []string{"completion", "create", "demo-server", "help", "login", "logout", "profiles", "shell"}

func TestEveryCommandIsTriedWithUntrustedText(t *testing.T) {
	offered := newUser(t).run("", "__complete", "").stdout
	commands := regexp.MustCompile(`(?m)^([a-z-]+)\t`).FindAllStringSubmatch(offered, -1)
	known := slices.Clone(exemptCommands)
	for _, c := range untrustedTextCommands {
		known = append(known, strings.Fields(c.line)[0])
	}
	for _, command := range commands {
		if !slices.Contains(known, command[1]) {
			t.Errorf("%s is in neither untrustedTextCommands nor exemptCommands", command[1])
		}
	}
	if len(commands) < len(exemptCommands) {
		t.Errorf("the commands are not in %q", offered)
	}
}

func TestUntrustedTextStaysTextInCommands(t *testing.T) {
	forEachUntrustedText(t, func(t *testing.T, w *untrustedWorld) {
		const grant = `{"roles": [{"roleId": "team", "add": ["assume:other*"]}]}`
		run := func(args ...string) result {
			got := w.run(grant, args...)
			w.checkHarmless(t, strings.Join(args, " "), got.stdout+got.stderr)
			return got
		}
		names := map[string]string{"GROUP": group, "FAILED": w.failed, "BLOCKED": w.blocked, "DENIED": w.denied, "RUNNING": w.running, "HOOKED": w.plantActions(), "HOOKS": sim.ID("decision"), "FOLDER": t.TempDir()}
		for _, c := range untrustedTextCommands {
			args := strings.Fields(c.line)
			for i, arg := range args {
				if names[arg] != "" {
					args[i] = names[arg]
				}
			}
			got := run(args...)
			if got.code == 2 || !strings.Contains(got.stdout+got.stderr, c.shows) {
				t.Errorf("%s exits with %d, and shows no %q:\n%.2000s%.2000s", c.line, got.code, c.shows, got.stdout, got.stderr)
			}
			if c.line == "journal" {
				names["OPERATION"] = regexp.MustCompile(`\d{8}-\d{6}-\w+`).FindString(got.stdout)
			}
			if c.noJSON {
				continue
			}
			if got := run(append(args, "--json")...); json.NewDecoder(strings.NewReader(got.stdout)).Decode(new(json.RawMessage)) != nil {
				t.Errorf("%s --json gives no JSON:\n%.2000s%.2000s", c.line, got.stdout, got.stderr)
			}
		}

		t.Run("JSON keeps the value", func(t *testing.T) {
			var listed struct{ Tasks []struct{ Name string } }
			want := strings.NewReplacer(brokenBytes, "\ufffd\ufffd", loneSurrogate, "\ufffd").Replace(w.field("failing"))
			if err := json.Unmarshal([]byte(run("tasks", w.failed, "--json").stdout), &listed); err != nil || listed.Tasks[0].Name != want {
				t.Errorf("got %.200q, %v", listed, err)
			}
		})
		t.Run("CSV has no formula", func(t *testing.T) {
			// Where the decimal mark is a comma, a spreadsheet splits at semicolons.
			output := run("usage", group, "--csv").stdout
			rows, err := csv.NewReader(strings.NewReader(output)).ReadAll()
			if formula := regexp.MustCompile(`(?m)(^|[,;])"?\s*[=+@-]`); err != nil || len(rows) != 3 || formula.MatchString(output) {
				t.Errorf("%v in %.2000q", err, output)
			}
		})
		t.Run("Markdown has no markup", func(t *testing.T) { isPlainMarkdown(t, run("why", group, "--markdown").stdout) })
		t.Run("suggested commands hold only ids", func(t *testing.T) {
			suggested := regexp.MustCompile(`taskdeck (rerun|schedule|cancel|priority|retrigger) .*`).FindAllString(run("why", group).stdout, -1)
			if len(suggested) == 0 || slices.ContainsFunc(suggested, regexp.MustCompile(`[^\w -]`).MatchString) {
				t.Errorf("%.200q", suggested)
			}
		})
		t.Run("completions offer none of it", func(t *testing.T) {
			for _, args := range [][]string{{"tasks", ""}, {"tasks", "--project", ""}, {"tasks", "--filter", ""}, {"--as", ""}, {"journal", "show", ""}} {
				if got := run(append([]string{"__complete"}, args...)...); got.code != 0 || strings.Contains(got.stdout, w.text[:4]) {
					t.Errorf("%q: %+v", args, got)
				}
			}
		})
		t.Run("refusals", func(t *testing.T) {
			for _, status := range []int64{http.StatusBadRequest, http.StatusUnauthorized, http.StatusForbidden} {
				w.refusalStatus.Store(status)
				if got := run("tasks", w.failed); got.code == 0 || strings.Count(got.stderr, "\n") > 3 || len(got.stderr) > 4000 {
					t.Errorf("HTTP %d: exit %d, %.5000q", status, got.code, got.stderr)
				}
			}
		})
	})
}

// isPlainMarkdown checks the output of why --markdown: outside code spans, its only markup is what taskdeck itself writes.
func isPlainMarkdown(t *testing.T, markdown string) {
	t.Helper()
	ours := regexp.MustCompile("\\\\[[:punct:]]|``` .*? ```|` [^`]* `|<http://127[^ >]+>|\\]\\(http://127[^ )]+\\)|^(#+|- \\[|- |  - \\[|  - )")
	for line := range strings.Lines(markdown) {
		if rest := ours.ReplaceAllString(line, ""); strings.ContainsAny(rest, "`<>[]|#@$") || line != "\n" && !regexp.MustCompile(`^(#|-|  -|As of|This machine)`).MatchString(line) {
			t.Errorf("markup in %.500q", line)
		}
	}
	if !strings.Contains(markdown, "- [denied") {
		t.Errorf("no cause in %.500q", markdown)
	}
}
