package web

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/horizond/horizond/internal/census"
)

// nodeFilter reads the parameters that select nodes of the census, but for the network.
func (q *query) nodeFilter() census.Filter {
	get := q.values.Get
	f := census.Filter{
		State: census.State(get("state")), Agent: get("agent"), Country: get("country"), Search: strings.TrimSpace(get("search")),
		ASN:   param(q, "asn", "", parseASN, "a number such as 64496, or unknown"),
		Chain: get("chain"), Protocol: get("protocol"), Transport: get("transport"),
	}
	if !slices.Contains([]census.State{"", census.Up, census.Down, census.Confirmed, census.Unconfirmed}, f.State) {
		q.fail(fmt.Sprintf("state: %.64q is not up, down, confirmed or unconfirmed", f.State))
	}
	return f
}

func parseASN(text string) (string, error) {
	if strings.EqualFold(text, census.Unknown) {
		return census.Unknown, nil
	}
	n, err := strconv.ParseUint(strings.TrimPrefix(strings.ToUpper(text), "AS"), 10, 32)
	if n == 0 {
		err = strconv.ErrRange
	}
	return asnText(uint32(n)), err
}

// asnText is empty for an AS that is not known.
func asnText(asn uint32) string {
	if asn == 0 {
		return ""
	}
	return strconv.FormatUint(uint64(asn), 10)
}
