package crawl

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/horizond/horizond/internal/size"
)

// maxRefusals bounds the reasons that peers can make a crawl remember.
const maxRefusals = 100

func (g *Graph) countRefusal(reason string) {
	if reason == "" {
		return
	}
	if g.summary.Refusals == nil {
		g.summary.Refusals = map[string]int{}
	}
	if counts := g.summary.Refusals; counts[reason] == 0 && len(counts) >= maxRefusals {
		reason = "other"
	}
	g.summary.Refusals[reason]++
}

// refusedWarning says why nodes listed nobody, if refusals can be the cause.
func (s *Summary) refusedWarning() (w size.Warning, ok bool) {
	if len(s.Refusals) == 0 {
		return w, false
	}
	reason := slices.MinFunc(slices.Collect(maps.Keys(s.Refusals)), func(a, b string) int {
		return cmp.Or(s.Refusals[b]-s.Refusals[a], strings.Compare(a, b))
	})
	who := fmt.Sprintf("Of the %s nodes that answered, %s", humanize.Comma(int64(s.Reachable)), humanize.Comma(int64(s.Busy)))
	if s.Busy == s.Reachable {
		who = "Every node that answered"
	}
	return size.Warning{Code: "refused", Text: fmt.Sprintf("%s refused the visit, most often with %q, so their neighbours may be unseen "+
		"and the count too low; try again in ten minutes, or from other seeds.", who, reason)}, true
}

func silentCloseWarning(count int) size.Warning {
	return size.Warning{Code: size.Code(SilentClose), Text: fmt.Sprintf("Addresses that closed the connection without a word, as full nodes do, "+
		"are not counted (%s), so the count may be too low; crawl again when the network is less busy.", humanize.Comma(int64(count)))}
}
