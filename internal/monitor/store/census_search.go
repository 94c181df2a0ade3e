package store

import (
	"database/sql"
	"net/netip"
	"slices"
	"strings"

	"github.com/horizond/horizond/internal/census"
	"github.com/horizond/horizond/internal/netutil/scope"
)

// nodeSearch finds the nodes of one network that match a filter. It first collects
// them through the indexes, up to a limit. If they are fewer, a page is cut from
// those. If not, matches are common, and a page comes from reading the nodes in order.
type nodeSearch struct {
	*statements
	args         []any
	states       string
	alternatives []conditions
	matches      []int64
}

// conditions select nodes by their profile, their place and their own columns.
// Each is SQL that starts with AND, or is empty, and holds no text of the user's.
type conditions struct{ profile, place, own string }

func newNodeSearch(s *statements, network int64, f census.Filter) *nodeSearch {
	search := &nodeSearch{statements: s, args: argsOf(network, f), states: "0, 1, 2"}
	if states, ok := stateValues[f.State]; ok {
		search.states = states
	}
	search.alternatives = []conditions{conditionsOf(f)}
	if f.Search != "" {
		search.alternatives = search.readingsOf(f.Search, conditionsOf(f))
	}
	for _, c := range search.alternatives {
		search.matches = append(search.matches, search.collect(c)...)
	}
	slices.Sort(search.matches)
	search.matches = slices.Compact(search.matches)
	return search
}

var stateValues = map[census.State]string{census.Down: "0", census.Unconfirmed: "1", census.Confirmed: "2", census.Up: "1, 2"}

func conditionsOf(f census.Filter) (c conditions) {
	add := func(to *string, value, condition string) {
		if value != "" {
			*to += ` AND ` + condition
		}
	}
	add(&c.profile, f.Agent, `lower(:agent) IN (lower(agent), lower(client), lower(version))`)
	add(&c.profile, f.Chain, `chain = :chain COLLATE NOCASE`)
	add(&c.profile, f.Transport, `transport = :transport COLLATE NOCASE`)
	add(&c.profile, f.Protocol, `instr(char(10) || lower(protocols) || char(10), char(10) || lower(:protocol) || char(10))`)
	add(&c.place, f.Country, `country = upper(:country)`)
	add(&c.place, f.ASN, `asn = CAST(:asn AS INTEGER)`)
	return c
}

var likeEscapes = strings.NewReplacer(`\`, `\\`, `%`, `\%`, `_`, `\_`)

func argsOf(network int64, f census.Filter) (args []any) {
	known := func(value string) string {
		if strings.EqualFold(value, census.Unknown) {
			return ""
		}
		return value
	}
	for name, value := range map[string]any{
		"network": network, "agent": f.Agent, "chain": known(f.Chain), "transport": known(f.Transport), "protocol": known(f.Protocol),
		"country": known(f.Country), "asn": known(f.ASN), "search": f.Search, "pattern": "%" + likeEscapes.Replace(f.Search) + "%",
		"countries": jsonList(census.CountriesNamed(f.Search)),
	} {
		args = append(args, sql.Named(name, value))
	}
	return args
}

// readingsOf returns base with each of the things that the text of a search may mean.
func (s *nodeSearch) readingsOf(text string, base conditions) []conditions {
	with := func(profile, place, own string) conditions {
		return conditions{base.profile + profile, base.place + place, own}
	}
	if census.IsCountryCode(text) {
		return []conditions{with(``, ` AND country = upper(:search)`, ``), with(` AND client = :search COLLATE NOCASE`, ``, ``)}
	}
	first, end := s.rangeOf(text)
	s.args = append(s.args, sql.Named("first", first), sql.Named("end", end))
	return []conditions{
		with(` AND (agent LIKE :pattern ESCAPE '\' OR version LIKE :pattern ESCAPE '\' OR chain LIKE :pattern ESCAPE '\')`, ``, ``),
		with(``, ` AND (country IN (SELECT value FROM json_each(:countries)) OR asn != 0 AND (
			upper(:search) IN (CAST(asn AS TEXT), 'AS' || asn) OR as_name LIKE :pattern ESCAPE '\'
			OR :search LIKE 'AS% %' AND 'AS' || asn || ' ' || as_name LIKE :pattern ESCAPE '\'))`, ``),
		with(``, ``, ` AND key >= :first AND key < :end`),
		with(``, ``, ` AND addr >= :first AND addr < :end`),
	}
}

// rangeOf returns the keys and addresses that text names: a whole address if some
// node has it, and otherwise all that start with text.
func (s *nodeSearch) rangeOf(text string) (first, end string) {
	const least, most = "\x01", "\x7f" // of the characters that can follow
	if addr, err := netip.ParseAddrPort(text); err == nil {
		first = scope.Canonical(addr).String()
		end = first + least
	} else if ip, err := netip.ParseAddr(strings.Trim(text, "[]")); err == nil {
		first = strings.TrimSuffix(netip.AddrPortFrom(ip.Unmap(), 0).String(), "0")
		end = first + most
	}
	if s.find(`SELECT 1 FROM nodes WHERE network = :network AND key >= :from AND key < :to
		UNION ALL SELECT 1 FROM nodes WHERE network = :network AND addr >= :from AND addr < :to`,
		append(s.args, sql.Named("from", first), sql.Named("to", end))...) != 0 {
		return first, end
	}
	if strings.ContainsAny(text, ":.") { // only IDs have capitals
		text = strings.ToLower(text)
	}
	if strings.Contains(text, ":") && !strings.ContainsAny(text, ".[") {
		text = "[" + text // the start of an IPv6 address
	}
	return text, text + most
}

// where returns c as SQL. A plus sign keeps SQLite from using the index of a column.
func (s *nodeSearch) where(c conditions, useIndex bool) string {
	profiles := `profile_id IN (SELECT id FROM profiles WHERE network = :network` + c.profile + `)`
	places := `place_id IN (SELECT id FROM places WHERE network = :network` + c.place + `)`
	states := ` AND state IN (` + s.states + `)`
	switch {
	case useIndex && c.own == "" && c.place != "":
		return places + ` AND +` + profiles + states
	case useIndex && c.own == "":
		return profiles + states
	}
	where := `network = :network` + c.own + states
	if c.profile != "" {
		where += ` AND +` + profiles
	}
	if c.place != "" {
		where += ` AND +` + places
	}
	return where
}

func (s *nodeSearch) collect(c conditions) []int64 {
	return list[int64](s.statements, `SELECT id FROM nodes WHERE `+s.where(c, true)+` LIMIT :limit`,
		append(s.args, sql.Named("limit", census.MaxMatches+1))...)
}

// page returns the IDs of some matches, in the order of their keys.
func (s *nodeSearch) page(after string, skip, limit int) []int64 {
	const page = ` AND key > :after ORDER BY key LIMIT :limit OFFSET :skip`
	args := append(slices.Clip(s.args), sql.Named("after", after), sql.Named("limit", limit), sql.Named("skip", skip))
	if len(s.matches) <= census.MaxMatches {
		return list[int64](s.statements, `SELECT id FROM nodes NOT INDEXED WHERE id IN (SELECT value FROM json_each(:matches))`+page,
			append(args, sql.Named("matches", jsonList(s.matches)))...)
	}
	var anyOf []string
	for _, c := range s.alternatives {
		anyOf = append(anyOf, s.where(c, false))
	}
	return list[int64](s.statements, `SELECT id FROM nodes INDEXED BY nodes_by_addr
		WHERE network = :network AND (`+strings.Join(anyOf, ` OR `)+`)`+page, args...)
}
