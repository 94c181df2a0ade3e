package store

import (
	"database/sql"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/horizond/horizond/internal/census"
)

// A filter that matches up to maxGroupsToMerge groups takes its page from the
// start of each. With more, matches are common, and it reads the nodes in order.
const maxGroupsToMerge = 20_000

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
	}, `SELECT addr, history, `+answerColumns+` FROM json_each(?) j CROSS JOIN nodes n ON n.network = ? AND addr = j.value
		CROSS JOIN groups g ON g.id = group_id `+answerJoins+` ORDER BY j.key`, jsonList(addrs), network)
}

// nodeSearch finds one page of addresses in one network.
type nodeSearch struct {
	db      *sql.DB
	filter  census.Filter
	network int64
	after   string
	limit   int
}

func (s *nodeSearch) run(name string) (addrs []string, err error) {
	s.network, err = networkID(s.db, name)
	if err != nil {
		return nil, err
	}
	conditions := s.groupConditions()
	if s.filter.Search == "" {
		return s.matching(conditions, "")
	}
	addrs, err = s.matching(conditions+` AND (g.country = upper(:search) OR g.asn = :searchASN
		OR g.agent IN (SELECT id FROM agents WHERE instr(lower(agent), lower(:search)))
		OR g.asn IN (SELECT asn FROM systems WHERE instr(lower(name), lower(:search))))`, "")
	if err != nil {
		return nil, err
	}
	byAddr, err := s.matching(conditions, s.addrPrefix())
	addrs = slices.Compact(slices.Sorted(slices.Values(append(addrs, byAddr...))))
	return addrs[:min(len(addrs), s.limit)], err
}

// addrPrefix adds the bracket that the start of an IPv6 address may lack.
func (s *nodeSearch) addrPrefix() string {
	prefix := strings.ToLower(s.filter.Search)
	if strings.Contains(prefix, ":") && !strings.ContainsAny(prefix, ".[") {
		return "[" + prefix
	}
	return prefix
}

// groupConditions returns SQL that starts with AND, or is empty. It has no text of the user's.
func (s *nodeSearch) groupConditions() (sql string) {
	f := s.filter
	for _, c := range []struct {
		applies bool
		sql     string
	}{
		{f.State == census.Up, `g.up > 0`},
		{f.State == census.Down, `g.down > 0`},
		{f.ASN != 0, `g.asn = :asn`},
		{f.Country != "", `g.country = upper(:country)`},
		{f.Agent != "", `g.agent IN (SELECT id FROM agents WHERE lower(:agent) IN (lower(agent), lower(client), lower(version)))`},
	} {
		if c.applies {
			sql += " AND " + c.sql
		}
	}
	return sql
}

// matching returns the first addresses with prefix whose groups meet conditions.
func (s *nodeSearch) matching(conditions, prefix string) ([]string, error) {
	f := s.filter
	searchASN, err := strconv.ParseInt(strings.TrimPrefix(strings.ToUpper(f.Search), "AS"), 10, 64)
	if err != nil || searchASN == 0 {
		searchASN = -1
	}
	args := []any{
		sql.Named("network", s.network), sql.Named("after", s.after), sql.Named("limit", s.limit),
		sql.Named("prefix", prefix), sql.Named("end", prefix+"\x7f"), sql.Named("search", f.Search), sql.Named("searchASN", searchASN),
		sql.Named("asn", f.ASN), sql.Named("country", f.Country), sql.Named("agent", f.Agent),
	}
	states := map[census.State]string{census.Up: "1", census.Down: "0", "": "0, 1"}[f.State]
	page := ` AND n.up IN (` + states + `) AND addr >= max(:after, :prefix) AND addr != :after AND addr < :end ORDER BY addr LIMIT :limit`
	if conditions != "" {
		groups, err := column[int64](s.db, `SELECT id FROM groups g WHERE +g.network = :network`+conditions+` LIMIT `+strconv.Itoa(maxGroupsToMerge+1), args...)
		if err != nil || len(groups) == 0 {
			return nil, err
		}
		if len(groups) <= maxGroupsToMerge {
			return column[string](s.db, `SELECT addr FROM nodes n INDEXED BY nodes_by_group WHERE group_id IN (SELECT value FROM json_each(:groups))`+page,
				append(args, sql.Named("groups", jsonList(groups)))...)
		}
	}
	return column[string](s.db, `SELECT addr FROM nodes n INDEXED BY nodes_by_addr CROSS JOIN groups g ON g.id = group_id
		WHERE n.network = :network`+conditions+page, args...)
}
