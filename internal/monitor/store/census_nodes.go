package store

import (
	"github.com/horizond/horizond/internal/census"
)

// Node is part of [census.Reader].
func (c *Census) Node(key census.Key) (found *census.Node, err error) {
	windows := c.summaries().windows[key.Network]
	err = c.read(func(s *statements) {
		id := s.find(`SELECT id FROM nodes WHERE network = ? AND key = ?`, networkID(s, key.Network), key.Node.String())
		eachNode(s, key.Network, []int64{id}, windows, func(n census.Node, h *census.History) {
			n.Sessions, n.Agents = h.Sessions(windows), h.EarlierAgents()
			found = &n
		})
	})
	return found, err
}

// Nodes is part of [census.Reader].
func (c *Census) Nodes(q census.Query) (page census.Page, err error) {
	windows := c.summaries().windows
	err = c.read(func(s *statements) {
		page = census.Page{Edition: c.db.disconnects}
		for _, name := range list[string](s, `SELECT name FROM networks WHERE name >= ?1 AND ?2 IN ('', name) ORDER BY name`, q.After.Network, q.Network) {
			search := newNodeSearch(s, networkID(s, name), q.Filter)
			page.Matches = len(search.matches)
			after := ""
			if name == q.After.Network || q.After.Network == "" {
				after = q.After.Node.String()
			}
			for skip := q.Skip; len(page.Nodes) < q.Limit; skip = 0 { // more than once only if nodes are damaged
				ids := search.page(after, skip, q.Limit-len(page.Nodes))
				if len(ids) == 0 {
					break
				}
				eachNode(s, name, ids, windows[name], func(n census.Node, _ *census.History) { page.Nodes = append(page.Nodes, n) })
				s.row([]any{&after}, `SELECT key FROM nodes WHERE id = ?`, ids[len(ids)-1])
			}
			if len(page.Nodes) == q.Limit {
				return
			}
		}
	})
	return page, err
}

// eachNode passes on the nodes with ids, in that order. It leaves out any that is damaged.
func eachNode(s *statements, network string, ids []int64, w census.Windows, fn func(census.Node, *census.History)) {
	var key storedKey
	var n storedNode
	s.rows(append(n.fields(), &key), func() {
		var h census.History
		if key.IsValid() && h.UnmarshalBinary(n.history) == nil {
			fn(h.Node(census.Key{Network: network, Node: key.Key}, n.lastAnswer(), w), &h)
		}
	}, `SELECT `+nodeColumns+`, n.key FROM json_each(?) j CROSS JOIN nodes n ON n.id = j.value`+nodeJoins+` ORDER BY j.key`, jsonList(ids))
}
