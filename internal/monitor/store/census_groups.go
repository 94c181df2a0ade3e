package store

import (
	"database/sql"
	"slices"

	"github.com/horizond/horizond/internal/census"
	"github.com/horizond/horizond/internal/crawl/record"
)

// groups is the table of agents or of places, for one transaction. It caches
// their rows, and gathers the changes to their counts of nodes.
type groups[K comparable] struct {
	*statements
	table   string
	columns string
	fields  func(*K) []any // to scan columns into
	// findOrAdd returns the ID of a group that is not cached.
	findOrAdd func(K) int64

	keys    map[int64]K
	ids     map[K]int64
	changes map[int64]groupCounts
}

type groupCounts struct{ up, down int }

func newGroups[K comparable](s *statements, table, columns string, fields func(*K) []any) *groups[K] {
	return &groups[K]{
		statements: s, table: table, columns: columns, fields: fields,
		keys: map[int64]K{}, ids: map[K]int64{}, changes: map[int64]groupCounts{},
	}
}

func newAgents(s *statements, network int64) *groups[string] {
	g := newGroups(s, "agents", "agent", func(agent *string) []any { return []any{agent} })
	g.findOrAdd = func(agent string) int64 {
		if id := s.find(`SELECT id FROM agents WHERE network = ? AND agent = ?`, network, agent); id != 0 {
			return id
		}
		_, client, version := census.AgentKeys(agent)
		return s.exec(`INSERT INTO agents (network, agent, client, version) VALUES (?, ?, ?, ?)`, network, agent, client, version)
	}
	return g
}

func newPlaces(s *statements, network int64) *groups[record.Place] {
	g := newGroups(s, "places", "country, asn, as_name", func(p *record.Place) []any { return []any{&p.Country, &p.ASN, &p.ASName} })
	g.findOrAdd = func(p record.Place) int64 {
		args := []any{network, p.Country, p.ASN, p.ASName}
		if id := s.find(`SELECT id FROM places WHERE network = ? AND country = ? AND asn = ? AND as_name = ?`, args...); id != 0 {
			return id
		}
		return s.exec(`INSERT INTO places (network, country, asn, as_name) VALUES (?, ?, ?, ?)`, args...)
	}
	return g
}

// each passes on the groups that an SQL condition selects, with their up nodes.
func (g *groups[K]) each(fn func(id int64, key K, up int), condition string, args ...any) {
	g.fail(each(g.tx, func(rows *sql.Rows) (bool, error) {
		var id int64
		var key K
		var up int
		err := rows.Scan(append(g.fields(&key), &id, &up)...)
		fn(id, key, up)
		return true, err
	}, `SELECT `+g.columns+`, id, up FROM `+g.table+` WHERE `+condition, args...))
}

// load caches the groups with ids, which it reorders.
func (g *groups[K]) load(ids []int64) {
	slices.Sort(ids)
	g.each(func(id int64, key K, _ int) { g.keys[id], g.ids[key] = key, id },
		`id IN (SELECT value FROM json_each(?))`, jsonList(slices.Compact(ids)))
}

func (g *groups[K]) eachUp(network int64, fn func(key K, nodes int)) {
	g.each(func(_ int64, key K, up int) { fn(key, up) }, `network = ? AND up > 0`, network)
}

func (g *groups[K]) idOf(key K) int64 {
	if g.ids[key] == 0 {
		g.ids[key] = g.findOrAdd(key)
	}
	return g.ids[key]
}

func (g *groups[K]) count(id int64, up bool, nodes int) {
	counts := g.changes[id]
	if up {
		counts.up += nodes
	} else {
		counts.down += nodes
	}
	g.changes[id] = counts
}

func (g *groups[K]) saveCounts() {
	update := `UPDATE ` + g.table + ` SET up = up + ?, down = down + ? WHERE id = ?`
	for id, counts := range g.changes {
		g.exec(update, counts.up, counts.down, id)
	}
}

// nodeClass is the columns of a node that are indexed and counted.
type nodeClass struct {
	agent, place int64
	up           bool
}

// nodeCounts keeps the counts of both kinds of group.
type nodeCounts struct {
	agents *groups[string]
	places *groups[record.Place]
}

func newNodeCounts(s *statements, network int64) nodeCounts {
	return nodeCounts{newAgents(s, network), newPlaces(s, network)}
}

func (c nodeCounts) count(class nodeClass, nodes int) {
	c.agents.count(class.agent, class.up, nodes)
	c.places.count(class.place, class.up, nodes)
}

func (c nodeCounts) saveCounts() {
	c.agents.saveCounts()
	c.places.saveCounts()
}
