package action

import "slices"

// jobQueue gives out urgent jobs first, and otherwise keeps their order.
type jobQueue struct{ urgent, others []*job }

func (q *jobQueue) len() int { return len(q.urgent) + len(q.others) }

func (q *jobQueue) push(j *job) {
	if j.urgent {
		q.urgent = append(q.urgent, j)
	} else {
		q.others = append(q.others, j)
	}
}

func (q *jobQueue) pop() (j *job) {
	if len(q.urgent) > 0 {
		j, q.urgent = q.urgent[0], q.urgent[1:]
	} else {
		j, q.others = q.others[0], q.others[1:]
	}
	return j
}

// putBack returns jobs that were taken but not sent to the front.
func (q *jobQueue) putBack(jobs []*job) {
	var front jobQueue
	for _, j := range jobs {
		front.push(j)
	}
	q.urgent = slices.Insert(q.urgent, 0, front.urgent...)
	q.others = slices.Insert(q.others, 0, front.others...)
}
