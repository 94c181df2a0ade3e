package kademlia

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/size"
)

// result is for when all requests and descriptions have ended.
func (s *sample) result(interrupted bool) crawl.Sample {
	result := crawl.Sample{Queries: int(s.sent.Load()), Contacted: s.seen.contacted()}
	if s.seen.answered == 0 {
		return result
	}
	for _, f := range s.families {
		if len(f.unended) > 0 {
			f.discardFrom(f.unended[0])
		}
	}
	evidence := size.LookupSample{
		Contacts: result.Queries, End: time.Now(), Interrupted: interrupted, CutShort: s.outage,
		Misnamed: len(s.seen.misnamed), SeedsOnly: !s.seen.anyNamedAnswered(),
	}
	s.seen.tally(&evidence)
	var missing []size.Warning
	for _, f := range s.families {
		e, ok := f.estimate(f.trials, s.seen.counts)
		if ok {
			evidence.Estimates = append(evidence.Estimates, e)
		}
		switch {
		case len(s.families) == 1:
		case ok:
			result.Figures = append(result.Figures, crawl.Figure{
				Name: strings.ToLower(f.name) + "_nodes", Value: math.Round(e.Nodes), Label: f.name + " DHT", Note: "nodes, estimated",
			})
		default:
			missing = append(missing, familyWarning(f.name))
		}
	}
	result.Size = evidence.Size()
	result.Size.Warnings = append(result.Size.Warnings, missing...)
	result.Chains, result.Trouble = s.chains(), s.trouble()
	return result
}

// trouble returns what went wrong on the path that the sample could not mend. Repeated look-ups correct for loss, but
// not for a heavy one, and less well for one that comes in bursts.
func (s *sample) trouble() crawl.Trouble {
	const mostInBursts, mostInAll = 0.05, 0.4
	if s.outage {
		return crawl.Trouble{Outage: true}
	}
	for _, f := range s.families {
		inBursts, inAll := f.lost/float64(max(f.answers, 1)), f.path.lossUpTo(math.MaxInt)
		if inBursts > mostInBursts || inAll > mostInAll {
			return crawl.Trouble{Overloaded: true, AtOnce: int(f.path.window)}
		}
	}
	return crawl.Trouble{}
}

// chains estimates each chain as the network would be if it had no other nodes.
func (s *sample) chains() map[string]crawl.Estimate {
	seen := map[string]int{}
	for key, n := range s.seen.byKey {
		if n.Err == nil && n.Result.Chain != "" && s.seen.counts(key) {
			seen[n.Result.Chain]++
		}
	}
	chains := map[string]crawl.Estimate{}
	for chain, least := range seen {
		onChain := func(key node.Key) bool { return s.seen.byKey[key].Result.Chain == chain && s.seen.counts(key) }
		evidence := size.LookupSample{Seen: least}
		for _, f := range s.families {
			if e, ok := f.estimate(f.trials, onChain); ok {
				evidence.Estimates = append(evidence.Estimates, e)
			}
		}
		if nodes, low, high, ok := evidence.Interval(); ok {
			chains[chain] = crawl.Estimate{Nodes: nodes, Low: low, High: high}
		}
	}
	return chains
}

func familyWarning(family string) size.Warning {
	return size.Warning{Code: size.OneFamily, Text: fmt.Sprintf(
		"Too few %[1]s nodes answered for an estimate, so the %[1]s DHT is left out; check those seeds, and that this machine has %[1]s.", family)}
}
