package store

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"math"
	"os"
	"slices"

	"taskdeck/client/internal/disk"
	"taskdeck/model"
)

// encodedGroups has the JSON of some groups of the catalogue, the file of group summaries. Decoding and encoding are nearly all the cost
// of a large catalogue, so only the groups that a command needs are decoded, and the JSON of the others is copied as it is.
type encodedGroups map[model.GroupID][]byte

// groupWalk calls visit with the id and the JSON of each group in the catalogue. Both are valid only until visit returns.
type groupWalk func(visit func(id, encoded []byte)) error

// The file as taskdeck writes it is its opening, the groups with commas between them, and its closing.
const (
	// groupOpening is found only where a group begins: no other object has that key, and a quote in a string is escaped.
	groupOpening     = `{"taskGroupId":"`
	catalogueClosing = "]}\n"
	// bufferSize makes the system calls few, and still fits the processor's cache.
	bufferSize = 128 << 10
)

// errDamaged is worded to come after the path of a catalogue that cannot be decoded.
var errDamaged = errors.New("is damaged; it is kept beside a new one when that is saved")

var errOtherLayout = errors.New("the catalogue is not laid out as taskdeck writes it")

func (c *Catalogue) opening() []byte {
	// A string can always be encoded.
	root, _ := json.Marshal(c.root)
	return fmt.Appendf(nil, `{"version":%d,"rootUrl":%s,"groups":[`, catalogueVersion, root)
}

// decodeWhole decodes every group, however the file's JSON is laid out. A missing file has no groups.
func (c *Catalogue) decodeWhole() ([]storedGroup, error) {
	if c.path == "" {
		return nil, disk.ErrNoHome
	}
	data, err := os.ReadFile(c.path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	var file struct {
		Version int           `json:"version"`
		Groups  []storedGroup `json:"groups"`
	}
	hasBadID := func(group storedGroup) bool { return !model.IsID(string(group.ID)) }
	if decodeJSON(data, &file) == nil && file.Version == catalogueVersion && !slices.ContainsFunc(file.Groups, hasBadID) {
		return file.Groups, nil
	}
	if err := disk.CheckVersion(c.path, data, catalogueVersion); err != nil {
		return nil, err
	}
	c.damaged.Store(true)
	return nil, fmt.Errorf("%s %w", c.path, errDamaged)
}

// walkFile is a groupWalk that decodes nothing. It fails unless the file is laid out as taskdeck writes it.
func (c *Catalogue) walkFile(visit func(id, encoded []byte)) error {
	file, err := os.Open(c.path)
	if err != nil {
		return err
	}
	defer file.Close()
	opening := make([]byte, len(c.opening()))
	if _, err := io.ReadFull(file, opening); err != nil || !bytes.Equal(opening, c.opening()) {
		return errOtherLayout
	}
	groups := bufio.NewScanner(file)
	groups.Buffer(make([]byte, bufferSize), math.MaxInt)
	groups.Split(splitGroups)
	for groups.Scan() {
		fields, isGroup := bytes.CutPrefix(groups.Bytes(), []byte(groupOpening))
		if !isGroup || !bytes.HasSuffix(fields, []byte("}")) {
			return errOtherLayout
		}
		id, _, _ := bytes.Cut(fields, []byte(`"`))
		visit(id, groups.Bytes())
	}
	return groups.Err()
}

// splitGroups is a bufio.SplitFunc for what follows the file's opening.
func splitGroups(data []byte, atEOF bool) (advance int, group []byte, err error) {
	if end := endOfGroup(data); end >= 0 {
		return end + 1, data[:end], nil
	}
	if !atEOF {
		return 0, nil, nil
	}
	last, hasClosing := bytes.CutSuffix(data, []byte(catalogueClosing))
	if !hasClosing {
		return 0, nil, errOtherLayout
	}
	return len(data), last, bufio.ErrFinalToken
}

// endOfGroup returns the position of the first comma that separates two groups, or -1.
func endOfGroup(data []byte) int {
	// bytes.Index is several times as fast if its pattern begins with a rare letter, so groupOpening is matched from its G, and its start afterwards.
	const rare, before = `GroupId":"`, `,{"task`
	for from := 0; ; {
		at := bytes.Index(data[from:], []byte(rare))
		if at < 0 {
			return -1
		}
		if bytes.HasSuffix(data[:from+at], []byte(before)) {
			return from + at - len(before)
		}
		from += at + len(rare)
	}
}

// walkDecoded is the groupWalk of groups that have been decoded.
func walkDecoded(groups []storedGroup) groupWalk {
	return func(visit func(id, encoded []byte)) error {
		for _, group := range groups {
			encoded, err := json.Marshal(group)
			if err != nil {
				return err
			}
			visit([]byte(group.ID), encoded)
		}
		return nil
	}
}

// pickedGroups are the wanted groups that were found in the catalogue. walkAll goes over every group in it, wanted or not.
type pickedGroups struct {
	encoded   encodedGroups
	summaries map[model.GroupID]model.Summary
	walkAll   groupWalk
}

func pickGroups(walk groupWalk, ids []model.GroupID) (pickedGroups, error) {
	wanted := map[model.GroupID]bool{}
	for _, id := range ids {
		wanted[id] = true
	}
	picked := pickedGroups{encodedGroups{}, map[model.GroupID]model.Summary{}, walk}
	err := walk(func(id, encoded []byte) {
		if wanted[model.GroupID(id)] {
			picked.encoded[model.GroupID(id)] = bytes.Clone(encoded)
		}
	})
	if err != nil {
		return pickedGroups{}, err
	}
	for id, encoded := range picked.encoded {
		var group storedGroup
		if err := decodeJSON(encoded, &group); err != nil {
			return pickedGroups{}, err
		}
		picked.summaries[id] = group.summary()
	}
	return picked, nil
}

// read decodes only the groups with the given ids. If that fails, or the file is known to be damaged, it uses decodeWhole, which accepts any
// layout and gives a better error.
func (c *Catalogue) read(ids []model.GroupID) (pickedGroups, error) {
	if !c.damaged.Load() {
		if picked, err := pickGroups(c.walkFile, ids); err == nil {
			return picked, nil
		}
	}
	groups, err := c.decodeWhole()
	if err != nil {
		return pickedGroups{}, err
	}
	return pickGroups(walkDecoded(groups), ids)
}

// write replaces the file with the groups of a walk and the changed groups, merged by id. A group whose JSON in changed is nil is removed.
func (c *Catalogue) write(walk groupWalk, changed encodedGroups) error {
	return disk.Replace(c.path, func(file io.Writer) error {
		// The writer keeps its first error for Flush.
		out := bufio.NewWriterSize(file, bufferSize)
		_, _ = out.Write(c.opening())
		separator := ""
		put := func(encoded []byte) {
			if encoded != nil {
				_, _ = out.WriteString(separator)
				_, _ = out.Write(encoded)
				separator = ","
			}
		}
		unwritten := slices.Sorted(maps.Keys(changed))
		err := walk(func(id, encoded []byte) {
			for ; len(unwritten) > 0 && unwritten[0] <= model.GroupID(id); unwritten = unwritten[1:] {
				put(changed[unwritten[0]])
			}
			if _, replaced := changed[model.GroupID(id)]; !replaced {
				put(encoded)
			}
		})
		for _, id := range unwritten {
			put(changed[id])
		}
		_, _ = out.WriteString(catalogueClosing)
		return cmp.Or(err, out.Flush())
	})
}
