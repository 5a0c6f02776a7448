package store

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"slices"

	"taskdeck/client/internal/disk"
	"taskdeck/model"
)

// encodedGroups has the JSON of each group in the catalogue. Decoding and encoding are nearly all
// the cost of a large catalogue, so a command does them only for the groups that it is about.
type encodedGroups map[model.GroupID][]byte

// The file as taskdeck writes it is its opening, the groups with commas between them, and its closing.
const (
	// groupOpening is found only where a group begins: no other object has that key, and a quote in a string is escaped.
	groupOpening     = `{"taskGroupId":"`
	catalogueClosing = "]}\n"
)

// errDamaged follows the path of a catalogue that cannot be decoded.
var errDamaged = errors.New("is damaged; it is kept beside a new one when that is saved")

func (c *Catalogue) opening() []byte {
	// A string can always be encoded.
	root, _ := json.Marshal(c.root)
	return fmt.Appendf(nil, `{"version":%d,"rootUrl":%s,"groups":[`, catalogueVersion, root)
}

// readFile returns nil if there is no catalogue yet.
func (c *Catalogue) readFile() ([]byte, error) {
	if c.path == "" {
		return nil, errNoHome
	}
	data, err := os.ReadFile(c.path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return data, err
}

// decodeWhole decodes every group of a file, however its JSON is laid out.
func (c *Catalogue) decodeWhole(data []byte) ([]storedGroup, error) {
	if data == nil {
		return nil, nil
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

// split cuts a file into its groups without decoding them. It fails unless the file is laid out as taskdeck writes it.
func (c *Catalogue) split(data []byte) (encodedGroups, bool) {
	rest, opens := bytes.CutPrefix(data, c.opening())
	rest, closes := bytes.CutSuffix(rest, []byte(catalogueClosing))
	if !opens || !closes {
		return nil, false
	}
	groups := encodedGroups{}
	for len(rest) > 0 {
		group := rest
		rest = nil
		if end := bytes.Index(group[1:], []byte(groupOpening)); end >= 0 {
			// The group is followed by a comma.
			group, rest = group[:end], group[end+1:]
		}
		fields, isGroup := bytes.CutPrefix(group, []byte(groupOpening))
		id, _, _ := bytes.Cut(fields, []byte(`"`))
		if !isGroup || !bytes.HasSuffix(group, []byte("}")) {
			return nil, false
		}
		groups[model.GroupID(id)] = group
	}
	return groups, true
}

// decode returns those of the groups that are there.
func (groups encodedGroups) decode(ids []model.GroupID) (map[model.GroupID]model.Summary, error) {
	summaries := map[model.GroupID]model.Summary{}
	for _, id := range ids {
		if encoded, ok := groups[id]; ok {
			var group storedGroup
			if err := decodeJSON(encoded, &group); err != nil {
				return nil, err
			}
			summaries[id] = group.summary()
		}
	}
	return summaries, nil
}

// read returns all the groups still encoded, and those with the given ids decoded too.
func (c *Catalogue) read(ids []model.GroupID) (encodedGroups, map[model.GroupID]model.Summary, error) {
	data, err := c.readFile()
	if err != nil {
		return nil, nil, err
	}
	if groups, ok := c.split(data); ok && !c.damaged.Load() {
		if summaries, err := groups.decode(ids); err == nil {
			return groups, summaries, nil
		}
	}
	stored, err := c.decodeWhole(data)
	if err != nil {
		return nil, nil, err
	}
	groups := encodedGroups{}
	for _, group := range stored {
		if groups[group.ID], err = json.Marshal(group); err != nil {
			return nil, nil, err
		}
	}
	summaries, err := groups.decode(ids)
	return groups, summaries, err
}

func (c *Catalogue) write(groups encodedGroups) error {
	return disk.Replace(c.path, func(file io.Writer) error {
		// The writer keeps its first error for Flush.
		out := bufio.NewWriterSize(file, 256<<10)
		_, _ = out.Write(c.opening())
		for i, id := range slices.Sorted(maps.Keys(groups)) {
			if i > 0 {
				_ = out.WriteByte(',')
			}
			_, _ = out.Write(groups[id])
		}
		_, _ = out.WriteString(catalogueClosing)
		return out.Flush()
	})
}
