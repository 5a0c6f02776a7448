package journal

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
)

// Query selects operations.
type Query struct {
	// RootURL, if it is set, keeps only the operations on that deployment.
	RootURL model.RootURL
	// Unfinished keeps only the operations that wait to be resumed. With Running, it also keeps running operations.
	Unfinished, Running bool
	// Limit, if it is set, keeps only that many of the newest operations. The limit never leaves out an unfinished operation.
	Limit int
}

func (q Query) keeps(op *Summary) bool {
	inState := !q.Unfinished || op.State == StateUnfinished || q.Running && op.State == StateRunning
	return inState && (q.RootURL == "" || op.RootURL == q.RootURL)
}

// List replays operations, newest first. A journal that cannot be read is reported among
// the problems, and the others are still listed. Summaries is cheaper, if the steps are not needed.
func List(store Store, q Query, now time.Time) (operations []*Operation, problems []error) {
	summaries, problems := list(store, q, func(id ID) (*Summary, error) { return replayAndSummarize(store, id, now) })
	return lists.Map(summaries, func(s *Summary) *Operation { return s.replayed }), problems
}

// Summaries is List without the operations' steps.
func Summaries(store Store, q Query, now time.Time) ([]*Summary, []error) {
	if keeper, ok := store.(summaryKeeper); ok {
		return list(store, q, keeper.ReadSummary)
	}
	return list(store, q, func(id ID) (*Summary, error) { return replayAndSummarize(store, id, now) })
}

func replayAndSummarize(store Store, id ID, now time.Time) (*Summary, error) {
	op, err := Load(store, id, now)
	if err != nil {
		return nil, err
	}
	summary := op.Summary()
	summary.replayed = op
	return summary, nil
}

// list reads the summaries of the operations that a query selects, newest first.
func list(store Store, q Query, read func(ID) (*Summary, error)) (summaries []*Summary, problems []error) {
	ids, err := store.IDs(q.Unfinished)
	var unfinished []ID
	var errUnfinished error
	if q.Limit > 0 {
		unfinished, errUnfinished = store.IDs(true /* unfinished */)
		slices.Sort(unfinished)
	}
	if err = cmp.Or(err, errUnfinished); err != nil {
		return nil, []error{err}
	}
	for _, id := range slices.Backward(ids) {
		if q.Limit > 0 && len(summaries) >= q.Limit && !lists.InSorted(unfinished, id) {
			continue
		}
		switch summary, err := read(id); {
		case model.IsFault(err, model.NotFound):
			// The process ended before the plan was on disk, so nothing was sent.
		case err != nil:
			problems = append(problems, err)
		case q.keeps(summary):
			summaries = append(summaries, summary)
		}
	}
	slices.SortStableFunc(summaries, func(a, b *Summary) int { return b.Time.Compare(a.Time) })
	return summaries, problems
}

// Find loads the operation that the user named, by its whole id or by the end of the id after a dash.
func Find(store Store, typed string, now time.Time) (*Operation, error) {
	ids, err := store.IDs(false /* unfinished */)
	if err != nil {
		return nil, err
	}
	typed = strings.TrimSpace(typed)
	ids = slices.DeleteFunc(ids, func(id ID) bool { return string(id) != typed && !strings.HasSuffix(string(id), "-"+typed) })
	switch len(ids) {
	case 0:
		return nil, model.Faultf(model.NotFound, "the journal has no operation %q", model.Abridge(typed)).Advise("taskdeck journal lists them.")
	case 1:
		return Load(store, ids[0], now)
	default:
		return nil, model.Faultf(model.BadUsage, "%d operations end in %q", len(ids), typed).Advise("Give the whole id.")
	}
}
