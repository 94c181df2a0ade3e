package loadgen

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
)

// Mix weighs the kinds of work.
type Mix struct {
	Horizon int // BEAR/5, answered with 7 rows
	Ultra   int // BEAR/9 for 20 peers, with random masks and hops
	Ingest  int // BEAR/6 of 7 rows, with changing values
	Churn   int // BEAR/8 of 20 random peers, with changing hops and flags
	Ping    int // a ping of TTL 1, answered with the server's own pong
	Pong    int // a pong of 61 bytes about a random peer, with changing hops

	// Real takes the place of all weights. It is what ultrapeers send each other: one to
	// four messages in a write, mostly pongs and searches. Its links are always
	// compressed, and [Config.Pipeline] does not apply.
	Real bool
}

const realName = "real"

// work is a kind of message, and an index of workNames and [Mix.weights].
type work int

const (
	horizonWork work = iota
	ultraWork
	ingestWork
	churnWork
	pingWork
	pongWork
)

var workNames = []string{"horizon", "ultra", "ingest", "churn", "ping", "pong"}

func (m *Mix) weights() []*int {
	return []*int{&m.Horizon, &m.Ultra, &m.Ingest, &m.Churn, &m.Ping, &m.Pong}
}

// UnmarshalText reads a form such as "horizon=3,ultra=1". A name alone weighs 1.
// The real mix is "real".
func (m *Mix) UnmarshalText(text []byte) error {
	*m = Mix{Real: strings.TrimSpace(string(text)) == realName}
	if m.Real {
		return nil
	}
	for part := range strings.SplitSeq(string(text), ",") {
		name, digits, weighed := strings.Cut(strings.TrimSpace(part), "=")
		kind := slices.Index(workNames, name)
		if kind < 0 {
			return fmt.Errorf("%q is none of %s; or give real alone", name, strings.Join(workNames, ", "))
		}
		if !weighed {
			digits = "1"
		}
		weight, err := strconv.ParseUint(digits, 10, 20)
		if err != nil {
			return fmt.Errorf("the weight of %s must be a whole number up to a million, not %q", name, digits)
		}
		*m.weights()[kind] = int(weight)
	}
	return nil
}

// MarshalText writes the form that [Mix.UnmarshalText] reads.
func (m Mix) MarshalText() ([]byte, error) { return []byte(m.String()), nil }

func (m Mix) String() string {
	if m.Real {
		return realName
	}
	var parts []string
	for kind, weight := range m.weights() {
		if *weight != 0 {
			parts = append(parts, workNames[kind]+"="+strconv.Itoa(*weight))
		}
	}
	if parts == nil {
		return workNames[0] + "=0"
	}
	return strings.Join(parts, ",")
}

// NeedsPeers reports whether the server should first be told of peers, by [Fill].
func (m Mix) NeedsPeers() bool { return m.Real || m.Ultra+m.Churn+m.Pong > 0 }

func (m Mix) hasVendorWork() bool { return m.Real || m.Horizon+m.Ultra+m.Ingest+m.Churn > 0 }

func (m Mix) total() (sum int) {
	for _, weight := range m.weights() {
		sum += *weight
	}
	return sum
}

func (m Mix) valid() bool {
	return m.Real != (m.total() > 0) && !slices.ContainsFunc(m.weights(), func(weight *int) bool { return *weight < 0 })
}

func (m Mix) pick(random *rand.Rand) (kind work) {
	weights := m.weights()
	for n := random.IntN(m.total()); n >= *weights[kind]; kind++ {
		n -= *weights[kind]
	}
	return kind
}
