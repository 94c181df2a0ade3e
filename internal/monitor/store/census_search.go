package store

import (
	"database/sql"
	"slices"
	"strconv"
	"strings"

	"github.com/horizond/horizond/internal/census"
)

// A filter that matches up to this many agents or places takes its page from
// the first nodes of each. With more, matches are common, and it reads all nodes in order.
const maxGroupsToMerge = 5000

// nodeSearch finds one page of addresses in one network.
type nodeSearch struct {
	db      *sql.DB
	filter  census.Filter
	network int64
	after   string
	limit   int
}

// conditions select nodes. The first two are SQL that starts with AND, or is
// empty; they hold no text of the user's.
type conditions struct{ agent, place, addrPrefix string }

func (s *nodeSearch) run(name string) (addrs []string, err error) {
	s.network, err = networkID(s.db, name)
	if err != nil {
		return nil, err
	}
	for _, c := range s.alternatives() {
		found, err := s.matching(c)
		if err != nil {
			return nil, err
		}
		addrs = append(addrs, found...)
	}
	slices.Sort(addrs)
	addrs = slices.Compact(addrs)
	return addrs[:min(len(addrs), s.limit)], nil
}

// alternatives returns the conditions of which a node must meet one.
func (s *nodeSearch) alternatives() []conditions {
	var c conditions
	if s.filter.Agent != "" {
		c.agent = ` AND lower(:agent) IN (lower(agent), lower(client), lower(version))`
	}
	if s.filter.Country != "" {
		c.place += ` AND country = upper(:country)`
	}
	if s.filter.ASN != 0 {
		c.place += ` AND asn = :asn`
	}
	if s.filter.Search == "" {
		return []conditions{c}
	}
	byAgent, byPlace, byAddr := c, c, c
	byAgent.agent += ` AND agent LIKE :pattern ESCAPE '\'`
	byPlace.place += ` AND (country = :upperSearch OR asn = :searchASN OR as_name LIKE :pattern ESCAPE '\')`
	byAddr.addrPrefix = strings.ToLower(s.filter.Search)
	if strings.Contains(byAddr.addrPrefix, ":") && !strings.ContainsAny(byAddr.addrPrefix, ".[") {
		byAddr.addrPrefix = "[" + byAddr.addrPrefix // the start of an IPv6 address
	}
	return []conditions{byAgent, byPlace, byAddr}
}

var likeEscapes = strings.NewReplacer(`\`, `\\`, `%`, `\%`, `_`, `\_`)

func (s *nodeSearch) args(c conditions) []any {
	f := s.filter
	searchASN, err := strconv.ParseInt(strings.TrimPrefix(strings.ToUpper(f.Search), "AS"), 10, 64)
	if err != nil || searchASN == 0 {
		searchASN = -1
	}
	return []any{
		sql.Named("network", s.network), sql.Named("after", s.after), sql.Named("limit", s.limit),
		sql.Named("first", max(s.after, c.addrPrefix)), sql.Named("end", c.addrPrefix+"\x7f"),
		sql.Named("agent", f.Agent), sql.Named("country", f.Country), sql.Named("asn", f.ASN),
		sql.Named("pattern", "%"+likeEscapes.Replace(f.Search)+"%"), sql.Named("upperSearch", strings.ToUpper(f.Search)), sql.Named("searchASN", searchASN),
	}
}

// matching returns the first addresses that meet c.
func (s *nodeSearch) matching(c conditions) ([]string, error) {
	states, inState := "0, 1", ""
	switch s.filter.State {
	case census.Up:
		states, inState = "1", " AND up > 0"
	case census.Down:
		states, inState = "0", " AND down > 0"
	}
	args := s.args(c)
	index, where := "nodes_by_addr", "network = :network"
	page := ` AND up IN (` + states + `) AND addr >= :first AND addr != :after AND addr < :end ORDER BY addr LIMIT :limit`
	var checks []string // for each node that the index yields
	// Places come first, since their index also has the agent.
	for _, g := range []struct {
		name, condition string
		applies         bool
	}{{"place", c.place, c.place != ""}, {"agent", c.agent, c.agent != "" || inState != "" && c.place == ""}} {
		if !g.applies {
			continue
		}
		groups := `SELECT id FROM ` + g.name + `s WHERE network = :network` + inState + g.condition
		ids, err := column[int64](s.db, groups+` LIMIT `+strconv.Itoa(maxGroupsToMerge+1), args...)
		switch {
		case err != nil || len(ids) == 0:
			return nil, err
		case len(ids) <= maxGroupsToMerge && index == "nodes_by_addr":
			index, where = "nodes_by_"+g.name, g.name+`_id IN (SELECT value FROM json_each(:groups))`
			args = append(args, sql.Named("groups", jsonList(ids)))
		default:
			checks = append(checks, ` AND +`+g.name+`_id IN (`+groups+`)`)
		}
	}
	return column[string](s.db, `SELECT addr FROM nodes INDEXED BY `+index+` WHERE `+where+strings.Join(checks, "")+page, args...)
}
