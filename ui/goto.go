package ui

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/session"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/text"
)

// goTo is the ":" prompt. It opens what the user types: ids, links, an index path, a git branch or revision, or part of a group's name.
type goTo struct {
	app     *app
	history []string
}

// goToLabel is shown before the prompt. Other code recognises this prompt by it.
const goToLabel = ":"

func (g *goTo) ask() {
	known := g.app.sessions.current.Store.Summaries()
	index := &indexCompleter{app: g.app, entries: map[string][]feed.Indexed{}}
	g.app.status.Ask(screen.Prompt{
		Label: goToLabel, Placeholder: " an id, a link, a branch, an index path, or part of a group's name", History: g.history,
		Complete: func(typed string) []string {
			choices := lists.Map(groupsLike(known, typed), func(group model.Summary) string {
				return string(group.ID) + " " + text.Clean(cmp.Or(group.Subject, group.Name))
			})
			if typed == "" {
				return choices
			}
			return append(choices, index.complete(typed)...)
		},
		Accept: func(typed string) error {
			if strings.TrimSpace(typed) == "" {
				return nil
			}
			open, err := g.meaningOf(strings.TrimSpace(typed), known, index)
			if err != nil {
				return err
			}
			g.history = append(slices.DeleteFunc(g.history, func(old string) bool { return old == typed }), typed)
			return open()
		},
	})
}

// meaningOf works out what the typed text names, and returns a function that opens it. Ids, links and index paths come first, then a git
// branch or revision, and then part of a group's name. known has the groups that the session has found so far.
func (g *goTo) meaningOf(typed string, known []model.Summary, index *indexCompleter) (open func() error, err error) {
	refs, err := readRefs(typed)
	// Completion fills in a group as "ID name". Only the id is then looked for.
	name := typed
	if first, _, _ := strings.Cut(typed, " "); model.IsID(first) {
		name = first
	}
	var matchingGroup []model.Ref
	if like := groupsLike(known, name); len(like) > 0 {
		matchingGroup = []model.Ref{{Kind: model.RefGroup, ID: string(like[0].ID)}}
	}
	given := screen.References{Refs: refs}
	namespace, isNamespace := index.namespaceMeant(typed)
	// Text that looks like a namespace of the index may really be an id followed by a full stop, or part of a group's name.
	// So it opens the namespace only if it also parses as an index path, or matches no id, link or group.
	isIndexPath := err == nil && refs[0].IndexPath != ""
	namesNothingElse := err != nil && matchingGroup == nil
	switch inGitHubCheckout := g.app.options.Workplace.Head != ""; {
	case isNamespace && (isIndexPath || namesNothingElse):
		return func() error {
			g.app.Push(g.app.sessions.current, screen.Index{Namespace: namespace})
			return nil
		}, nil
	case err == nil:
	case typed == "HEAD":
		given.Refs = []model.Ref{{Kind: model.RefGit, Name: typed}}
	case inGitHubCheckout && !strings.ContainsAny(typed, " :"):
		given = screen.References{Refs: []model.Ref{{Kind: model.RefGit, Name: typed}}, Otherwise: matchingGroup}
	case matchingGroup != nil:
		given.Refs = matchingGroup
	default:
		return nil, err
	}
	return func() error { return g.open(given) }, nil
}

// groupsLike picks the groups that have the text at the start of their id, or anywhere in their name or commit subject.
func groupsLike(known []model.Summary, typed string) []model.Summary {
	lower := strings.ToLower(strings.TrimSpace(typed))
	return lists.Matching(known, func(g model.Summary) bool {
		return strings.HasPrefix(string(g.ID), typed) || strings.Contains(strings.ToLower(g.Name+"\n"+g.Subject), lower)
	})
}

// readRefs returns at least one reference, or an error.
func readRefs(typed string) ([]model.Ref, error) {
	refs, err := model.ParseRefList(typed)
	if len(refs) > 0 {
		return refs, nil
	}
	if err == nil {
		_, err = model.ParseRef(typed)
	}
	// The outer error adds only a line number, and there is just one line.
	return nil, cmp.Or(errors.Unwrap(err), err, error(model.Faultf(model.BadUsage, "that names no task or group")))
}

// open closes all but the bottom screen, and shows what the references name. A link to another deployment opens a new session, which has
// only that deployment's credentials.
func (g *goTo) open(given screen.References) error {
	given.MayDropProjects = true
	root, err := model.LinkedRoot(given.Refs)
	if err != nil {
		return err
	}
	show := func() {
		for len(g.app.stack.screens) > 1 {
			g.app.stack.Pop()
		}
		g.lookUp(g.app.sessions.current, given)
	}
	if root != "" && root != g.app.sessions.current.Identity().RootURL {
		return g.app.sessions.connectThen(session.Target{RootURL: root, Linked: true}, show)
	}
	show()
	return nil
}

// lookUp finds what the references name, and shows it. The bottom screen is picked only after the lookup, since a change of identity
// may replace that screen meanwhile.
func (g *goTo) lookUp(current *session.Session, given screen.References) {
	if first := given.Refs[0]; len(given.Refs) == 1 && first.Kind == model.RefPool {
		g.app.Push(current, screen.Pool{ID: first.Name, Worker: first.Worker})
		return
	}
	g.app.Push(current, screen.Lookup{Refs: given.Refs, Otherwise: given.Otherwise, Then: func(found []feed.Found) []screen.Request {
		return g.app.stack.screens[0].(screen.Home).ShowFound(given, found)
	}})
}

// pasteList parses a paste of several lines in the same way as a list on standard input. The prompt has only one line,
// and shows a summary such as "[pasted list of 3 tasks]". Accepting the summary opens the list.
func (g *goTo) pasteList(pasted string) {
	list, err := model.ReadRefList(pasted)
	if err == nil && len(list.Refs) == 0 {
		err = model.Faultf(model.BadUsage, "it names no task or group")
	}
	if err != nil {
		g.app.status.prompt = nil
		g.app.status.Complain(fmt.Errorf("the pasted list: %w", err))
		return
	}
	g.ask()
	prompt, summary := g.app.status.prompt, "[pasted list of "+countRefs(list.Refs)+"]"
	acceptTyped := prompt.Accept
	prompt.field.Set(summary)
	prompt.choices = nil
	prompt.Accept = func(typed string) error {
		if typed != summary {
			return acceptTyped(typed)
		}
		err := g.open(screen.References{Refs: list.Refs})
		g.warnOfComments(list.CommentedLines)
		return err
	}
	g.warnOfComments(list.CommentedLines)
}

func countRefs(refs []model.Ref) string {
	noun := map[model.RefKind]string{model.RefTask: "task", model.RefGroup: "group"}[refs[0].Kind]
	if noun == "" || slices.ContainsFunc(refs, func(ref model.Ref) bool { return ref.Kind != refs[0].Kind }) {
		noun = "item"
	}
	return model.Count(len(refs), noun)
}

func (g *goTo) warnOfComments(lineNumbers []int) {
	names := lists.Map(lineNumbers, func(number int) string { return "line " + strconv.Itoa(number) })
	if len(names) > 0 {
		g.app.status.Warn("Left out as comments, since they begin with #: " + strings.Join(names, ", "))
	}
}
