package bitcoin

import (
	"encoding/hex"
	"errors"
	"strings"
)

// magic starts every message, and tells the chains apart.
type magic [4]byte

// chain is a network that speaks Bitcoin's protocol.
type chain struct {
	name     string
	magic    magic
	port     uint16
	dnsSeeds []string
}

// chains starts with the main one. The DNS seeds are those in Bitcoin Core's src/kernel/chainparams.cpp at commit
// 284c42a3, whose chain data is of September 2025.
var chains = []chain{
	{"mainnet", magic{0xf9, 0xbe, 0xb4, 0xd9}, 8333, []string{
		"seed.bitcoin.sipa.be.", "dnsseed.bluematt.me.", "seed.bitcoin.jonasschnelli.ch.", "seed.btc.petertodd.net.",
		"seed.bitcoin.sprovoost.nl.", "dnsseed.emzy.de.", "seed.bitcoin.wiz.biz.", "seed.mainnet.achownodes.xyz.",
	}},
	{"testnet3", magic{0x0b, 0x11, 0x09, 0x07}, 18333, []string{
		"testnet-seed.bitcoin.jonasschnelli.ch.", "seed.tbtc.petertodd.net.", "seed.testnet.bitcoin.sprovoost.nl.",
		"testnet-seed.bluematt.me.", "seed.testnet.achownodes.xyz.",
	}},
	{"testnet4", magic{0x1c, 0x16, 0x3f, 0x28}, 48333, []string{
		"seed.testnet4.bitcoin.sprovoost.nl.", "seed.testnet4.wiz.biz.",
	}},
	{"signet", magic{0x0a, 0x03, 0xcf, 0x40}, 38333, []string{
		"seed.signet.bitcoin.sprovoost.nl.", "seed.signet.achownodes.xyz.",
	}},
	{"regtest", magic{0xfa, 0xbf, 0xb5, 0xda}, 18444, nil},
}

// parseChain takes a chain's name, or its magic in hex.
func parseChain(text string) (chain, error) {
	text = strings.ToLower(text)
	for _, c := range chains {
		if c.name == text {
			return c, nil
		}
	}
	b, err := hex.DecodeString(strings.TrimPrefix(text, "0x"))
	if err != nil || len(b) != len(magic{}) {
		return chain{}, errors.New("the chain is not mainnet, testnet3, testnet4, signet, regtest, " +
			"or a magic as eight hex digits in the order of the wire, such as f9beb4d9")
	}
	c, _ := chainOf(magic(b))
	return c, nil
}

// chainOf names an unknown chain after its magic.
func chainOf(m magic) (c chain, known bool) {
	for _, c := range chains {
		if c.magic == m {
			return c, true
		}
	}
	return chain{name: hex.EncodeToString(m[:]), magic: m, port: chains[0].port}, false
}
