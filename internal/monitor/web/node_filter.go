package web

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/horizond/horizond/internal/census"
)

// nodeFilter reads the parameters that select nodes of the census.
func (q *query) nodeFilter() census.Filter {
	parseASN := func(text string) (uint32, error) {
		n, err := strconv.ParseUint(strings.TrimPrefix(strings.ToUpper(text), "AS"), 10, 32)
		if n == 0 {
			err = strconv.ErrRange
		}
		return uint32(n), err
	}
	f := census.Filter{
		Network: q.values.Get("network"), State: census.State(q.values.Get("state")),
		Agent: q.values.Get("agent"), Country: q.values.Get("country"), Search: strings.TrimSpace(q.values.Get("search")),
		ASN: param(q, "asn", 0, parseASN, "a number such as 64496"),
	}
	if f.State != "" && f.State != census.Up && f.State != census.Down {
		q.fail(fmt.Sprintf("state: %.64q is neither up nor down", f.State))
	}
	return f
}
