package present

import (
	"fmt"
	"strings"
	"time"

	"taskdeck/model"
	"taskdeck/model/journal"
	"taskdeck/model/triage"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/text"
)

// handOffRows bounds each list, so that the text fits a chat message.
const handOffRows = 20

// escapeMarkdown keeps untrusted text, such as a task's name, from being read as Markdown, HTML or a link.
func escapeMarkdown(s string) string {
	var out strings.Builder
	for _, r := range text.Clean(s) {
		if strings.ContainsRune("\\`*_[]<>|~#!&@:$", r) {
			out.WriteByte('\\')
		}
		out.WriteRune(r)
	}
	// GitHub makes a link of a bare "www." too.
	return strings.ReplaceAll(out.String(), "www.", `www\.`)
}

// codeSpan puts text in a Markdown code span, with more backticks around it than it has inside.
func codeSpan(s string) string {
	fence := "`"
	s = text.Clean(s)
	for strings.Contains(s, fence) {
		fence += "`"
	}
	return fence + " " + s + " " + fence
}

// HandOff writes a report as Markdown, for whoever takes over.
func (t Triage) HandOff(title string, root model.RootURL, groups []model.GroupID, operations []*journal.Summary) string {
	var out strings.Builder
	section := func(name string, count int, row func(i int) string) {
		if count > 0 {
			fmt.Fprintf(&out, "\n### %s\n\n", name)
		}
		for i := range min(count, handOffRows) {
			fmt.Fprintf(&out, "- %s\n", row(i))
		}
		if count > handOffRows {
			fmt.Fprintf(&out, "- and %d more\n", count-handOffRows)
		}
	}
	link := func(task *model.Task) string {
		return "[" + escapeMarkdown(task.Name) + "](" + root.TaskLink(task.ID) + ")"
	}
	fmt.Fprintf(&out, "## %s\n\nAs of %s: %s\n", escapeMarkdown(title), t.Now.UTC().Format("2006-01-02 15:04 UTC"), DiagnosisTotals(t.Report))
	section("Groups", len(groups), func(i int) string { return "<" + root.GroupLink(groups[i]) + ">" })
	causes, repeats := t.WithoutRepeats(t.Causes)
	section("Causes", len(causes), func(i int) string {
		f := causes[i]
		row := link(f.Task) + repeats.Of(f.Task)
		if f.Blocks > 0 {
			row += ", which blocks " + model.Count(f.Blocks, "task")
		}
		if why := t.Explain(f); why != "" {
			row += ": " + codeSpan(why)
		}
		if judgment, known := t.VerdictOf(f.Task); known {
			row += "\n  - **" + string(judgment.Verdict) + "**: " + escapeMarkdown(judgment.Because+". "+t.NextStep(f))
			for _, witness := range judgment.Runs {
				row += fmt.Sprintf("\n  - [%s](%s/runs/%d)", escapeMarkdown(Witness(witness, f.Task)), root.TaskLink(witness.Task.ID), len(witness.Task.Runs)-1)
			}
		}
		if caution := t.Caution(f); caution != "" {
			row += "\n  - " + escapeMarkdown(caution)
		}
		return row
	})
	patterns := t.Patterns(t.ErrorOf)
	section("Patterns", len(patterns), func(i int) string {
		p := patterns[i]
		p.Value = codeSpan(p.Value)
		return Pattern(p, len(t.Failures()))
	})
	waiting := lists.Matching(t.Findings, func(f *triage.Finding) bool { return f.Diagnosis == triage.Held || f.Diagnosis == triage.Stuck })
	section("Needs someone", len(waiting), func(i int) string { return link(waiting[i].Task) + ": " + t.Explain(waiting[i]) })
	section("What was done", len(operations), func(i int) string {
		// The newest operation comes first, so that a long list loses its oldest.
		op := operations[len(operations)-1-i]
		row := fmt.Sprintf("%s, by %s: %s (%s)", op.Time.UTC().Format(time.DateTime+" UTC"), escapeMarkdown(actors(op)), operationTally(op), op.State)
		if op.Subject != "" {
			row += ", of " + escapeMarkdown(op.Subject)
		}
		if op.Note != "" {
			row += ". Note: " + escapeMarkdown(op.Note)
		}
		return row
	})
	if len(operations) == 0 {
		out.WriteString("\nThis machine's journal has no action on these tasks.\n")
	}
	return out.String()
}
