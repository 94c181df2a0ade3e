package ethereum

import (
	"encoding/binary"
	"fmt"
	"strings"

	"github.com/horizond/horizond/internal/network/ethereum/enr"
	"github.com/horizond/horizond/internal/network/ethereum/rlp"
)

// noChainTag is the tag of a node that answered but named no chain.
const noChainTag = "no_chain"

// chainOf returns the chain that a record names, such as "eth:07c9462e", or "" if it names none.
func chainOf(r *enr.Record) string {
	if forkID := r.Value("eth2").Bytes(); len(forkID) >= 4 {
		return fmt.Sprintf("eth2:%x", forkID[:4])
	}
	if chainID, size := binary.Uvarint(r.Value("opstack").Bytes()); size > 0 {
		return fmt.Sprint("opstack:", chainID)
	}
	for _, key := range []string{"eth", "opel"} { // reth calls the entry "opel" on OP chains
		if hash := forkHash(r.Value(key)); hash != nil {
			return fmt.Sprintf("eth:%x", hash)
		}
	}
	return ""
}

// forkHash reads [[hash, next], …]. Some clients leave out the outer list.
func forkHash(entry *rlp.Reader) []byte {
	first := entry.List().Item()
	if first.IsList {
		first = rlp.NewReader(first.Content).Item()
	}
	if first.IsList || len(first.Content) != 4 {
		return nil
	}
	return first.Content
}

// speaksLibp2p reports whether the nodes of a chain are consensus clients. The others speak RLPx.
func speaksLibp2p(chain string) bool {
	return strings.HasPrefix(chain, "eth2:") || strings.HasPrefix(chain, "opstack:")
}

// chainNames names the chains for people. Both kinds of fork value change at every fork, so the table ages.
//
// The fork hashes (EIP-2124) are those in the tests of go-ethereum 1.17.12. The fork digests are worked out from the
// genesis roots, fork versions and blob schedules of the three networks. An OP chain goes by its chain ID.
var chainNames = map[string]string{
	"eth:fc64ec04": "Mainnet execution, genesis",
	"eth:f0afd0e3": "Mainnet execution, Gray Glacier",
	"eth:dce96c2d": "Mainnet execution, Shanghai",
	"eth:9f3d2254": "Mainnet execution, Cancun",
	"eth:c376cf8b": "Mainnet execution, Prague",
	"eth:5167e2a6": "Mainnet execution, Osaka",
	"eth:cba2a1c0": "Mainnet execution, BPO1",
	"eth:07c9462e": "Mainnet execution, BPO2",
	"eth:b58019c7": "Mainnet execution, Amsterdam",

	"eth:fe3366e7": "Sepolia execution, genesis",
	"eth:88cf81d9": "Sepolia execution, Cancun",
	"eth:ed88b5fd": "Sepolia execution, Prague",
	"eth:e2ae4999": "Sepolia execution, Osaka",
	"eth:56078a1e": "Sepolia execution, BPO1",
	"eth:268956b6": "Sepolia execution, BPO2",
	"eth:6c1d9423": "Sepolia execution, Amsterdam",

	"eth:bef71d30": "Hoodi execution, genesis",
	"eth:0929e24e": "Hoodi execution, Prague",
	"eth:e7e0e7ff": "Hoodi execution, Osaka",
	"eth:3893353e": "Hoodi execution, BPO1",
	"eth:23aa1351": "Hoodi execution, BPO2",
	"eth:3ae0b2e6": "Hoodi execution, Amsterdam",

	"eth2:b5303f2a": "Mainnet consensus, genesis",
	"eth2:afcaaba0": "Mainnet consensus, Altair",
	"eth2:4a26c58b": "Mainnet consensus, Bellatrix",
	"eth2:bba4da96": "Mainnet consensus, Capella",
	"eth2:6a95a1a9": "Mainnet consensus, Deneb",
	"eth2:ad532ceb": "Mainnet consensus, Electra",
	"eth2:cc2c5cdb": "Mainnet consensus, Fulu",
	"eth2:cb0d1acc": "Mainnet consensus, BPO1",
	"eth2:8c9f62fe": "Mainnet consensus, BPO2",
	"eth2:ce2153ed": "Mainnet consensus, Gloas",

	"eth2:a8fee8ee": "Sepolia consensus, genesis",
	"eth2:d31f6191": "Sepolia consensus, Deneb",
	"eth2:14045b5a": "Sepolia consensus, Electra",
	"eth2:7e0d3447": "Sepolia consensus, Fulu",
	"eth2:fd32b622": "Sepolia consensus, BPO1",
	"eth2:74d01459": "Sepolia consensus, BPO2",
	"eth2:669e6c11": "Sepolia consensus, Gloas",

	"eth2:d2f1997f": "Hoodi consensus, genesis",
	"eth2:82556a32": "Hoodi consensus, Electra",
	"eth2:e2abcca4": "Hoodi consensus, Fulu",
	"eth2:ae9f70a0": "Hoodi consensus, BPO1",
	"eth2:c6ecb76c": "Hoodi consensus, BPO2",
	"eth2:5ad30129": "Hoodi consensus, Gloas",

	"eth2:3237dab6": "Gnosis consensus, Fulu",

	"opstack:10":       "OP Mainnet",
	"opstack:130":      "Unichain",
	"opstack:480":      "World Chain",
	"opstack:8453":     "Base",
	"opstack:84532":    "Base Sepolia",
	"opstack:11155420": "OP Sepolia",
}
