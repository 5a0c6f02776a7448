package present

import (
	"strings"

	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/ast"
	markdowntext "github.com/yuin/goldmark/text"
	"github.com/yuin/goldmark/util"

	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// escapeMarkdown keeps untrusted text, such as a task's name, from being read as Markdown, HTML or a link.
func escapeMarkdown(s string) string {
	var out strings.Builder
	for _, r := range text.Clean(s) {
		if strings.ContainsRune("\\`*_[]<>|~#!&@:$", r) {
			out.WriteByte('\\')
		}
		out.WriteRune(r)
	}
	// GitHub makes a link of a bare "www." too. A colon before a blank is harmless, and common in titles.
	return strings.NewReplacer("www.", `www\.`, `\: `, ": ").Replace(out.String())
}

// codeSpan puts text in a Markdown code span, between runs of backticks that are longer than any run in the text.
func codeSpan(s string) string {
	fence := "`"
	s = text.Clean(s)
	for strings.Contains(s, fence) {
		fence += "`"
	}
	return fence + " " + s + " " + fence
}

// Markdown draws the headings, paragraphs and lists of a hand-off. A link shows only its words, since the addresses would fill the screen.
func Markdown(source string, width int) []text.Line {
	m := markdown{[]byte(source)}
	var sections [][]text.Line
	for block := goldmark.DefaultParser().Parse(markdowntext.NewReader(m.source)).FirstChild(); block != nil; block = block.NextSibling() {
		switch block.Kind() {
		case ast.KindHeading:
			sections = append(sections, m.words(block, theme.Bold).Wrap(width, 0))
		case ast.KindList:
			sections = append(sections, m.list(block, 0, width))
		default:
			sections = append(sections, m.words(block, theme.Plain).Wrap(width, 0))
		}
	}
	return Sections(sections...)
}

// markdown has the text that the parser's nodes point into.
type markdown struct{ source []byte }

// list draws a list that is inside depth other lists.
func (m markdown) list(list ast.Node, depth, width int) (lines []text.Line) {
	bullet := text.Faint(strings.Repeat("  ", depth) + "- ")
	for item := list.FirstChild(); item != nil; item = item.NextSibling() {
		for part := item.FirstChild(); part != nil; part = part.NextSibling() {
			if part.Kind() == ast.KindList {
				lines = append(lines, m.list(part, depth+1, width)...)
			} else {
				lines = append(lines, text.Concat(bullet, m.words(part, theme.Plain)).Wrap(width, bullet.Width())...)
			}
		}
	}
	return lines
}

// words joins the text inside a node.
func (m markdown) words(node ast.Node, style theme.Style) (line text.Line) {
	for child := node.FirstChild(); child != nil; child = child.NextSibling() {
		switch child := child.(type) {
		case *ast.Text:
			words := child.Value(m.source)
			if !child.IsRaw() {
				words = util.UnescapePunctuations(words)
			}
			line = line.Add(style, string(words))
		case *ast.CodeSpan:
			line = text.Concat(line, m.words(child, theme.Warning))
		case *ast.Link:
			line = text.Concat(line, m.words(child, theme.Accent))
		case *ast.Emphasis:
			line = text.Concat(line, m.words(child, theme.Bold))
		}
	}
	return line
}
