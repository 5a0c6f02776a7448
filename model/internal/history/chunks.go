package history

import (
	"context"
	"maps"
	"regexp"
	"slices"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
	"taskdeck/model/internal/taskgraph"
	"taskdeck/model/internal/verdict"
)

// chunkNumber ends the name of a task that runs one part of a test suite.
var chunkNumber = regexp.MustCompile(`-\d+$`)

func suiteOf(name string) string { return chunkNumber.ReplaceAllString(name, "") }

// chunks describes the failed tasks that are chunks, which each run a numbered part of a test suite. Firefox divides the tests among the
// chunks anew on each push, so on the earlier pushes of the base the same name may stand for other tests.
type chunks struct {
	// paths has the test paths of each failed chunk, and of the base's tasks with the same names.
	paths map[model.TaskID][]string
	// names has the names of the failed chunks, and suites has those names without their numbers.
	names, suites map[string]bool
}

// readChunks finds the failures that are chunks: their names end in a number, and their definitions list tests. It finds none if the base is empty.
func readChunks(ctx context.Context, b *base, failures []*model.Task) (*chunks, error) {
	c := &chunks{paths: map[model.TaskID][]string{}, names: map[string]bool{}, suites: map[string]bool{}}
	numbered := lists.Matching(failures, func(task *model.Task) bool { return len(b.pushes) > 0 && chunkNumber.MatchString(task.Name) })
	err := c.readPaths(ctx, b, numbered)
	for _, task := range numbered {
		if len(c.paths[task.ID]) > 0 {
			c.names[task.Name] = true
			c.suites[suiteOf(task.Name)] = true
		}
	}
	return c, err
}

func (c *chunks) readPaths(ctx context.Context, b *base, tasks []*model.Task) error {
	definitions, err := b.deployment.Definitions(ctx, lists.Map(tasks, func(task *model.Task) model.TaskID { return task.ID }))
	for id, definition := range definitions {
		c.paths[id] = taskgraph.TestPaths(definition.Document)
	}
	return err
}

func (c *chunks) isInFailedSuite(name string) bool {
	return len(c.suites) > 0 && c.suites[suiteOf(name)]
}

// readPathsOnBase reads the tests of the base's tasks that have the name of a failed chunk.
func (c *chunks) readPathsOnBase(ctx context.Context, b *base, tasks baseTasks) error {
	var namesakes []*model.Task
	for _, byName := range tasks.byName {
		for name := range c.names {
			namesakes = append(namesakes, byName[name]...)
		}
	}
	return c.readPaths(ctx, b, namesakes)
}

// accountForChunks makes a push of the base comparable with a failed chunk. In push.Tasks it keeps only the tasks that ran all of the
// chunk's tests. It puts the whole suite in push.OtherChunks, since the failing test may have run in any chunk.
func (c *chunks) accountForChunks(failure *model.Task, push verdict.Push, byName map[string][]*model.Task) verdict.Push {
	testsOfFailure := c.paths[failure.ID]
	if len(testsOfFailure) == 0 {
		return push
	}
	push.Tasks = lists.Without(push.Tasks, func(task *model.Task) bool {
		return slices.ContainsFunc(testsOfFailure, func(path string) bool { return !slices.Contains(c.paths[task.ID], path) })
	})
	push.OtherChunks = maps.Clone(byName)
	maps.DeleteFunc(push.OtherChunks, func(name string, _ []*model.Task) bool { return suiteOf(name) != suiteOf(failure.Name) })
	return push
}
