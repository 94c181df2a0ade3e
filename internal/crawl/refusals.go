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

func untriedWarning(count, discovered int) size.Warning {
	return size.Warning{Code: size.Code(Untried), Text: fmt.Sprintf("Of the %s nodes named, %s have only addresses that this run cannot dial, "+
		"such as onions, relays or IPv6, so the count is too low; onions need --proxy, and IPv6 a machine that has it.",
		humanize.Comma(int64(discovered)), humanize.Comma(int64(count)))}
}
