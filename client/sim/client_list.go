package sim

import (
	"maps"
	"slices"
	"strings"
)

func (d *Deployment) listClients(req *request) (reply, error) {
	prefix := req.http.URL.Query().Get("prefix")
	matching := slices.DeleteFunc(slices.Sorted(maps.Keys(d.clients)), func(id string) bool { return !strings.HasPrefix(id, prefix) })
	ids, next := pageByOffset(req.paging, matching)
	return struct {
		Clients []clientJSON `json:"clients"`
		more
	}{mapSlice(ids, func(id string) clientJSON { return d.clientJSON(d.clients[id]) }), next}, nil
}
