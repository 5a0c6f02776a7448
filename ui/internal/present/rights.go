package present

import (
	"strings"

	"taskdeck/model"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// Access is said in words alone, since a tick or a cross beside a task reads as its result.
var accessStyles = map[model.Access]theme.Style{model.AccessAllowed: theme.Good, model.AccessDenied: theme.Bad, model.AccessUnknown: theme.Warning}

// Access is an access's name, in its colour.
func Access(access model.Access) text.Line { return text.Styled(accessStyles[access], string(access)) }

var reachWords = map[model.Reach]text.Line{
	model.ReachAll: text.Styled(theme.Good, "yes"), model.ReachSome: text.Styled(theme.Warning, "some"),
	model.ReachNone: text.Faint("no"), model.ReachUnknown: text.Faint("unknown"),
}

// Reach says in a word on how much of a project an action is allowed.
func Reach(reach model.Reach) text.Line { return reachWords[reach] }

// Rights are the verbs of model.Verbs, sorted by whether the held scopes allow them on some tasks.
type Rights struct {
	allowed, partly, denied, unknown []model.Verb
}

// RightsBy asks how far each verb is allowed.
func RightsBy(reach func(model.Verb) model.Reach) (r Rights) {
	for _, verb := range model.Verbs() {
		switch reach(verb) {
		case model.ReachAll:
			r.allowed = append(r.allowed, verb)
		case model.ReachSome:
			r.partly = append(r.partly, verb)
		case model.ReachNone:
			r.denied = append(r.denied, verb)
		case model.ReachUnknown:
			r.unknown = append(r.unknown, verb)
		}
	}
	return r
}

// GroupRights are the rights on all the tasks of some groups.
func GroupRights(holdings model.Holdings, groups ...model.Summary) Rights {
	return RightsBy(func(verb model.Verb) (overall model.Reach) {
		for i, group := range groups {
			switch reach := holdings.Reach(verb, group); {
			case reach == model.ReachUnknown:
				return reach
			case i == 0:
				overall = reach
			case reach != overall:
				overall = model.ReachSome
			}
		}
		return overall
	})
}

// TaskRights are the rights on one task.
func TaskRights(holdings model.Holdings, task *model.Task) Rights {
	reaches := map[model.Access]model.Reach{model.AccessAllowed: model.ReachAll, model.AccessDenied: model.ReachNone, model.AccessUnknown: model.ReachUnknown}
	return RightsBy(func(verb model.Verb) model.Reach { return reaches[holdings.Access(verb, &task.Status)] })
}

// Brief fits a column, as in "read-only" and "rerun only".
func (r Rights) Brief() text.Line {
	switch {
	case len(r.unknown) > 0:
		return text.Faint("unknown")
	case len(r.partly) > 0:
		return text.Plain("some tasks")
	case len(r.denied) == 0:
		return text.Plain("full")
	case len(r.allowed) == 0:
		return text.Faint("read-only")
	case len(r.allowed) == 1:
		return text.Plain(string(r.allowed[0]) + " only")
	default:
		return text.Plain("can't " + verbList(r.denied, "or"))
	}
}

// Sentence spells Brief out.
func (r Rights) Sentence() string {
	var clauses []string
	if len(r.allowed) > 0 {
		clauses = append(clauses, "you may "+verbList(r.allowed, "and"))
	}
	if len(r.partly) > 0 {
		clauses = append(clauses, "you may "+verbList(r.partly, "and")+" only some tasks")
	}
	if len(r.denied) > 0 {
		clauses = append(clauses, "you may not "+verbList(r.denied, "or"))
	}
	if len(r.unknown) > 0 {
		clauses = append(clauses, "it is not known whether you may "+verbList(r.unknown, "or"))
	}
	return strings.Join(clauses, "; ")
}

// verbList joins verbs as in "rerun, cancel or schedule".
func verbList(verbs []model.Verb, conjunction string) string {
	last := len(verbs) - 1
	if last == 0 {
		return string(verbs[0])
	}
	return model.Join(verbs[:last], ", ") + " " + conjunction + " " + string(verbs[last])
}
