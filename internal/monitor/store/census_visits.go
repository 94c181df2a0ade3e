package store

import (
	"github.com/horizond/horizond/internal/census"
	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/node"
)

// The values of the column state.
const (
	down = iota
	unconfirmed
	confirmed
)

// These are the parts of a query that reads a [storedNode] from nodes, named n. A node
// whose profile or place was lost to damage has an empty one.
const (
	nodeColumns = `n.id, n.state, n.history, n.addr, ifnull(n.addrs, ''), ifnull(agent, ''), ifnull(chain, ''), ifnull(transport, ''),
		ifnull(protocols, ''), ifnull(country, ''), ifnull(asn, 0), ifnull(as_name, '')`
	nodeJoins = ` LEFT JOIN profiles ON profiles.id = profile_id LEFT JOIN places ON places.id = place_id`
)

// storedNode has the id 0 if the node is new.
type storedNode struct {
	id      int64
	state   int
	history []byte
	addr    storedKey
	answer  census.Answer // but for its Addr
}

// fields returns where to scan nodeColumns.
func (n *storedNode) fields() []any {
	a := &n.answer
	return []any{
		&n.id, &n.state, &n.history, &n.addr, (*string)(&a.Addrs),
		&a.Agent, &a.Chain, &a.Transport, (*string)(&a.Protocols), &a.Country, &a.ASN, &a.ASName,
	}
}

func (n *storedNode) lastAnswer() census.Answer {
	answer := n.answer
	answer.Addr = n.addr.Key
	return answer
}

// storedKey scans the text of a key. It is the zero key for NULL and for damaged text.
type storedKey struct{ node.Key }

func (k *storedKey) Scan(value any) error {
	k.Key = node.Key{}
	if text, _ := value.(string); text != "" {
		k.Key, _ = node.ParseKey(text)
	}
	return nil
}

func encode(h *census.History) []byte {
	data, _ := h.AppendBinary(nil) // it cannot fail
	return data
}

// batch stores some of a round's visits in one transaction.
type batch struct {
	*statements
	network  int64
	round    census.Round
	changes  *census.Changes
	panel    map[int64]bool
	profiles map[census.Profile]int64
	places   map[record.Place]int64
}

// storeVisits adds those who joined and left to changes.
func storeVisits(s *statements, network int64, round census.Round, visits []census.Visit, changes *census.Changes) {
	b := batch{s, network, round, changes, map[int64]bool{}, map[census.Profile]int64{}, map[record.Place]int64{}}
	changes.Lengths = census.Lengths{}
	for _, id := range list[int64](s, `SELECT node FROM panel`) {
		b.panel[id] = true
	}
	keys, known := make([]string, len(visits)), make([]storedNode, len(visits))
	for i, visit := range visits {
		keys[i] = visit.Key.String()
	}
	var i int
	var n storedNode
	s.rows(append(n.fields(), &i), func() { known[i] = n }, `SELECT `+nodeColumns+`, j.key FROM json_each(?) j
		CROSS JOIN nodes n ON n.network = ? AND n.key = j.value`+nodeJoins, jsonList(keys), network)
	for i, visit := range visits {
		b.store(keys[i], known[i], visit)
	}
	for length, n := range changes.Lengths {
		s.exec(`INSERT INTO lengths VALUES (?, ?, ?, ?4, ?5, ?6, ?7, ?8) ON CONFLICT DO UPDATE SET ended = ended + ?4,
			censored = censored + ?5, untimed = untimed + ?6, back_after_one = back_after_one + ?7, back_after_two = back_after_two + ?8`,
			network, length.Day, length.Millis, n.Ended, n.Censored, n.Untimed, n.BackAfterOne, n.BackAfterTwo)
	}
}

func (b *batch) store(key string, old storedNode, visit census.Visit) {
	var h census.History
	if old.id != 0 && h.UnmarshalBinary(old.history) != nil { // damage costs this node's past, and no more
		b.exec(`DELETE FROM nodes WHERE id = ?`, old.id)
		h, old = census.History{}, storedNode{}
	}
	if old.id == 0 && !visit.Answered {
		return
	}
	h.Visit(b.round, visit.Answered, b.panel[old.id], b.changes)
	state, answer := down, old.lastAnswer()
	switch {
	case visit.Answered:
		state, answer = confirmed, h.Update(b.round, answer, visit.Answer)
	case h.IsUp():
		state = unconfirmed
	}
	if old.id != 0 && state == old.state && answer == old.lastAnswer() { // naming no indexed column spares the indexes
		b.exec(`UPDATE nodes SET last_seen = ?, history = ? WHERE id = ?`, h.LastSeen().UnixMilli(), encode(&h), old.id)
		return
	}
	// OR FAIL spares SQLite a journal for each statement. A failure ends the whole transaction anyway.
	const columns = `(network, key, profile_id, place_id, state, last_seen, history, addr, addrs)`
	const values = `(?, ?, ?, ?, ?, ?, ?, nullif(?, ''), nullif(?, ''))`
	args := []any{
		b.network, key, b.profileID(answer.Profile), b.placeID(answer.Place), state, h.LastSeen().UnixMilli(), encode(&h),
		answer.Addr.String(), string(answer.Addrs),
	}
	if old.id == 0 {
		b.exec(`INSERT OR FAIL INTO nodes `+columns+` VALUES `+values, args...)
	} else {
		b.exec(`UPDATE OR FAIL nodes SET `+columns+` = `+values+` WHERE id = ?`, append(args, old.id)...)
	}
}

func (b *batch) profileID(p census.Profile) int64 {
	if b.profiles[p] == 0 {
		b.profiles[p] = b.find(`SELECT id FROM profiles WHERE (network, agent, chain, transport, protocols) = (?, ?, ?, ?, ?)`,
			b.network, p.Agent, p.Chain, p.Transport, string(p.Protocols))
	}
	if b.profiles[p] == 0 {
		_, client, version := census.AgentKeys(p.Agent)
		b.profiles[p] = b.exec(`INSERT INTO profiles VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)`,
			b.network, p.Agent, p.Chain, p.Transport, string(p.Protocols), client, version)
	}
	return b.profiles[p]
}

func (b *batch) placeID(p record.Place) int64 {
	if b.places[p] == 0 {
		b.places[p] = b.find(`SELECT id FROM places WHERE (network, country, asn, as_name) = (?, ?, ?, ?)`, b.network, p.Country, p.ASN, p.ASName)
	}
	if b.places[p] == 0 {
		b.places[p] = b.exec(`INSERT INTO places VALUES (NULL, ?, ?, ?, ?)`, b.network, p.Country, p.ASN, p.ASName)
	}
	return b.places[p]
}

// deleteUnusedGroups keeps nodes that change their agent on each visit from filling the file.
func deleteUnusedGroups(s *statements) {
	s.exec(`DELETE FROM profiles WHERE NOT EXISTS (SELECT 1 FROM nodes WHERE profile_id = profiles.id)`)
	s.exec(`DELETE FROM places WHERE NOT EXISTS (SELECT 1 FROM nodes WHERE place_id = places.id)`)
	s.exec(`DELETE FROM panel WHERE NOT EXISTS (SELECT 1 FROM nodes WHERE id = node)`)
}
