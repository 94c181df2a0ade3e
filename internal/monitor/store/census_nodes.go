package store

import (
	"database/sql"
	"fmt"
	"strings"

	"github.com/horizond/horizond/internal/census"
)

// Node is part of [census.Reader].
func (c *Census) Node(key census.Key) (node *census.Node, err error) {
	err = c.db.use(func(db *sql.DB) error {
		network, err := networkID(db, key.Network)
		if err != nil {
			return err
		}
		return c.eachNode(db, network, key.Network, []string{key.Addr.String()}, func(n census.Node, h *census.History) {
			n.Sessions, n.Agents = h.Sessions(), h.EarlierAgents()
			node = &n
		})
	})
	return node, err
}

// Nodes is part of [census.Reader].
func (c *Census) Nodes(filter census.Filter, after census.Key, limit int) (nodes []census.Node, err error) {
	err = c.db.use(func(db *sql.DB) error {
		nodes = nil
		names, err := column[string](db, `SELECT name FROM networks WHERE name >= ?1 AND ?2 IN ('', name) ORDER BY name`,
			after.Network, strings.ToLower(filter.Network))
		if err != nil {
			return err
		}
		for _, name := range names {
			search := nodeSearch{db: db, filter: filter, limit: limit - len(nodes)}
			if after.Addr.IsValid() && (name == after.Network || after.Network == "") {
				search.after = after.Addr.String()
			}
			addrs, err := search.run(name)
			if err == nil {
				err = c.eachNode(db, search.network, name, addrs, func(n census.Node, _ *census.History) { nodes = append(nodes, n) })
			}
			if err != nil || len(nodes) == limit {
				return err
			}
		}
		return nil
	})
	return nodes, err
}

// eachNode passes on the nodes at addrs, in that order.
func (c *Census) eachNode(db *sql.DB, network int64, name string, addrs []string, fn func(census.Node, *census.History)) error {
	windows, err := windowsAt(db, network, c.now())
	if err != nil {
		return err
	}
	var history census.History
	return each(db, func(rows *sql.Rows) (bool, error) {
		var addr storedAddr
		var data []byte
		var a census.Answer
		if err := rows.Scan(&addr, &data, &a.Agent, &a.Country, &a.ASN, &a.ASName); err != nil {
			return false, err
		}
		if err := history.UnmarshalBinary(data); err != nil {
			return false, fmt.Errorf("%w: %w", errDamaged, err)
		}
		fn(history.Node(census.Key{Addr: addr.AddrPort, Network: name}, a, windows), &history)
		return true, nil
	}, `SELECT addr, history, agent, country, asn, as_name FROM json_each(?) j CROSS JOIN nodes n ON n.network = ? AND addr = j.value
		CROSS JOIN agents a ON a.id = agent_id CROSS JOIN places p ON p.id = place_id ORDER BY j.key`, jsonList(addrs), network)
}
