package history

import (
	"cmp"
	"context"
	"sync"

	"golang.org/x/sync/semaphore"

	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/internal/diagnosis"
	"taskdeck/model/internal/logerrors"
	"taskdeck/model/internal/pace"
)

const (
	// pushesForVerdicts is how many pushes a failure is compared with. Firefox's autoland runs every task at least once in that many.
	pushesForVerdicts = 20
	// maxCachedBases bounds memory, as the task names and ids of one base of large pushes take 20 MB.
	maxCachedBases = 3
)

// Options are the dependencies of a Reader.
type Options struct {
	Deployment Deployment
	Store      *feed.Store
	Finder     *feed.Finder
	Diagnosis  *diagnosis.Reader
	Errors     *logerrors.Reader
	// Changed is called whenever a verdict is made or changes.
	Changed func()
}

// Reader reads and remembers the bases of groups, and the verdicts on their failures. It is safe for concurrent use.
type Reader struct {
	Options
	// loading lets only one base be read at a time, so that two callers do not both read the same base.
	loading *semaphore.Weighted

	mu sync.Mutex
	// chosenBases has, for a group, the group that the user chose as the newest push of its base.
	chosenBases        map[model.GroupID]model.GroupID
	bases              map[baseKey]*base
	verdicts           map[model.TaskID]cachedVerdict
	blockers           map[model.TaskID]cachedBlocker
	progressWhenJudged map[model.TaskID]taskProgress
	timesForgotten     int
}

type baseKey struct {
	group      model.GroupID
	chosenBase model.GroupID // empty unless the user chose one
	pushCount  int
}

// New makes a Reader that has read nothing.
func New(o Options) *Reader {
	return &Reader{
		Options: o, loading: semaphore.NewWeighted(1),
		chosenBases: map[model.GroupID]model.GroupID{}, bases: map[baseKey]*base{},
		verdicts: map[model.TaskID]cachedVerdict{}, blockers: map[model.TaskID]cachedBlocker{},
		progressWhenJudged: map[model.TaskID]taskProgress{},
	}
}

// SetBase chooses the newest push of a group's base, and forgets every verdict. If newestPush is empty, taskdeck finds the base by itself again.
func (r *Reader) SetBase(group, newestPush model.GroupID) {
	r.mu.Lock()
	r.chosenBases[group] = newestPush
	r.mu.Unlock()
	r.Forget()
}

// Forget drops the verdicts, and what was read for them.
func (r *Reader) Forget() {
	r.mu.Lock()
	defer r.mu.Unlock()
	clear(r.bases)
	clear(r.verdicts)
	clear(r.blockers)
	clear(r.progressWhenJudged)
	r.timesForgotten++
}

// forgetCount counts the calls of Forget. Work that sees the count change is out of date.
func (r *Reader) forgetCount() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.timesForgotten
}

// baseOf returns a group's base, with at most that many pushes. An error in finding the pushes goes in the base's problem field.
func (r *Reader) baseOf(ctx context.Context, group model.GroupID, pushes int) (*base, error) {
	if err := r.loading.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer r.loading.Release(1)
	r.mu.Lock()
	key := baseKey{group, r.chosenBases[group], pushes}
	known := r.bases[key]
	r.mu.Unlock()
	if known != nil && pace.Age(known.readAt) < cacheLifetime {
		return known, nil
	}
	b := newBase(r.Deployment, r.Store)
	var found []model.Push
	found, b.problem = r.Finder.BaseOf(ctx, group, key.chosenBase, pushes)
	if err := b.load(ctx, found); err != nil || ctx.Err() != nil {
		return nil, cmp.Or(ctx.Err(), err)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.bases) >= maxCachedBases {
		clear(r.bases)
	}
	if !model.IsOutage(b.problem) {
		r.bases[key] = b
	}
	return b, nil
}
