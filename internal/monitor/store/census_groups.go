package store

import (
	"database/sql"
	"slices"

	"github.com/horizond/horizond/internal/census"
)

// answerColumns selects a [census.Answer] from groups g, with answerJoins.
const (
	answerColumns = `a.agent, g.country, g.asn, coalesce(s.name, '')`
	answerJoins   = `CROSS JOIN agents a ON a.id = g.agent LEFT JOIN systems s ON s.asn = g.asn`
)

// groups caches rows of its table for one transaction, and gathers the changes to their counts.
type groups struct {
	*statements
	network int64
	answers map[int64]census.Answer
	ids     map[census.Answer]int64
	agents  map[string]int64
	asNames map[uint32]string
	changes map[int64]groupCounts
}

type groupCounts struct{ up, down int }

func newGroups(s *statements, network int64) *groups {
	return &groups{
		statements: s, network: network, answers: map[int64]census.Answer{}, ids: map[census.Answer]int64{},
		agents: map[string]int64{}, asNames: map[uint32]string{}, changes: map[int64]groupCounts{},
	}
}

// load fills answers. It reorders ids.
func (g *groups) load(ids []int64) error {
	slices.Sort(ids)
	return each(g.tx, func(rows *sql.Rows) (bool, error) {
		var id int64
		var a census.Answer
		err := rows.Scan(&id, &a.Agent, &a.Country, &a.ASN, &a.ASName)
		g.answers[id], g.ids[a] = a, id
		return true, err
	}, `SELECT g.id, `+answerColumns+` FROM json_each(?) j CROSS JOIN groups g ON g.id = j.value `+answerJoins, jsonList(slices.Compact(ids)))
}

// idOf adds the group if it is new.
func (g *groups) idOf(a census.Answer) int64 {
	if id, ok := g.ids[a]; ok {
		return id
	}
	if a.ASName != "" && g.asNames[a.ASN] != a.ASName {
		g.asNames[a.ASN] = a.ASName
		g.exec(`INSERT INTO systems VALUES (?, ?) ON CONFLICT DO UPDATE SET name = excluded.name WHERE name != excluded.name`, a.ASN, a.ASName)
	}
	agent := g.agentID(a.Agent)
	id := g.find(`SELECT id FROM groups WHERE network = ? AND agent = ? AND country = ? AND asn = ?`, g.network, agent, a.Country, a.ASN)
	if id == 0 {
		id = g.exec(`INSERT INTO groups (network, agent, country, asn) VALUES (?, ?, ?, ?)`, g.network, agent, a.Country, a.ASN)
	}
	g.ids[a] = id
	return id
}

func (g *groups) agentID(agent string) int64 {
	id, ok := g.agents[agent]
	if !ok {
		id = g.find(`SELECT id FROM agents WHERE agent = ?`, agent)
	}
	if id == 0 {
		_, client, version := census.AgentKeys(agent)
		id = g.exec(`INSERT INTO agents (agent, client, version) VALUES (?, ?, ?)`, agent, client, version)
	}
	g.agents[agent] = id
	return id
}

func (g *groups) count(id int64, up bool, nodes int) {
	counts := g.changes[id]
	if up {
		counts.up += nodes
	} else {
		counts.down += nodes
	}
	g.changes[id] = counts
}

func (g *groups) saveCounts() {
	for id, counts := range g.changes {
		g.exec(`UPDATE groups SET up = up + ?, down = down + ? WHERE id = ?`, counts.up, counts.down, id)
	}
}
