package pools

import (
	"slices"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/pool"
	"taskdeck/ui/internal/lists"
)

// failuresElsewhere finds the failed runs of a pool's suspects in other pools, since one machine can serve several. The map's key is the
// worker's name. A name is unique only within a pool, so a match may be another machine, and workers that are not suspects are left out.
func failuresElsewhere(p *pool.Pool, tasks []*model.Task) map[string][]pool.Claim {
	suspects := lists.Map(p.Suspects(), pool.Worker.Name)
	claims := map[string][]pool.Claim{}
	for _, task := range tasks {
		for runID, run := range task.Runs {
			if task.Pool == p.ID || !run.WentWrong() || run.ReasonResolved == model.RunCanceled {
				continue
			}
			if name := (pool.Worker{Group: run.WorkerGroup, ID: run.WorkerID}).Name(); slices.Contains(suspects, name) {
				claims[name] = append(claims[name], pool.Claim{Task: task, RunID: runID})
			}
		}
	}
	return claims
}

// chosenWorkers are the marked workers, or else the current one. Their Claims, the runs that they took, include their failures in other pools.
func (s *poolScreen) chosenWorkers() []pool.Worker {
	return lists.Map(s.workers.Chosen(s.workers.Rows()), func(w pool.Worker) pool.Worker {
		w.Claims = slices.Concat(w.Claims, s.elsewhere[w.Name()])
		return w
	})
}

// elsewhereRemark counts a worker's failures in other pools. It is empty if there are none.
func (s *poolScreen) elsewhereRemark(w pool.Worker) string {
	claims := s.elsewhere[w.Name()]
	if len(claims) == 0 {
		return ""
	}
	pools := map[string]bool{}
	for _, claim := range claims {
		pools[claim.Task.Pool] = true
	}
	return "A worker of this name also failed " + model.Count(len(claims), "run") + " in " + model.Count(len(pools), "other pool") + "; " +
		s.Host.Key(keymap.PoolMode, keymap.Open) + " and " + s.Host.Key(keymap.PoolMode, keymap.Rerun) + " include those."
}
