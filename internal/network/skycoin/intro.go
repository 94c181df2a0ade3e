package skycoin

import (
	"regexp"
	"strings"
	"time"

	"github.com/horizond/horizond/internal/sys/version"
	"github.com/horizond/horizond/wire"
)

// dialect is a generation of the protocol, named by its version in an INTR.
type dialect int32

// The dialects.
const (
	dialect2014  dialect = 1
	dialectToday dialect = 2
)

// DefaultPort is where today's nodes listen. Those of 2014 used 5798.
const DefaultPort = 6000

// idleLimits returns after how long without sending a node pings, and after how
// long without receiving it hangs up.
func (d dialect) idleLimits() (ping, drop time.Duration) {
	if d == dialect2014 {
		return 30 * time.Minute, 90 * time.Minute
	}
	return 5 * time.Second, 30 * time.Second
}

const (
	introSize = 10
	// minPort is the lowest port that today's nodes may announce.
	minPort = 1024
	// crawlerRemark ends the user agent of a visitor that does not listen.
	crawlerRemark = "(crawler)"
)

// chain is the start of an INTR's extra data: the public key, the burn factor,
// the largest transaction and the precision.
type chain [publicKeySize + 4 + 4 + 1]byte

// publicKeySize is the length of the key that names a chain.
const publicKeySize = 33

var mainChain = chain([]byte("\x03\x28\xc5\x76\xd3\xf4\x20\xe7\x68\x20\x58\xa9\x81\x17\x3a\x4b\x37" +
	"\x4c\x7c\xc5\xff\x55\xbf\x39\x4d\x3c\xf5\x70\x59\xbb\xe6\x45\x6a" +
	"\x0a\x00\x00\x00" + "\x00\x80\x00\x00" + "\x03"))

func (c chain) isMain() bool { return [publicKeySize]byte(c[:]) == [publicKeySize]byte(mainChain[:]) }

// intro is an INTR. The genesis hash that may end one is of no use here.
type intro struct {
	mirror  uint32
	port    uint16
	version int32

	hasExtra bool
	chain    chain
	agent    string
}

// newIntro returns how a node of the main chain presents itself.
func newIntro(d dialect, mirror uint32, port uint16, agent string) intro {
	in := intro{mirror: mirror, port: port, version: int32(d)}
	if d == dialectToday {
		in.hasExtra, in.chain, in.agent = true, mainChain, agent
	}
	return in
}

func (in intro) dialect() dialect {
	if dialect(in.version) == dialect2014 {
		return dialect2014
	}
	return dialectToday
}

func parseIntro(body []byte) (intro, error) {
	if len(body) < introSize {
		return intro{}, wire.ErrShort
	}
	in := intro{mirror: le.Uint32(body), port: le.Uint16(body[4:]), version: int32(le.Uint32(body[6:]))}
	if len(body) == introSize {
		return in, nil
	}
	extra, ok := prefixed(body[introSize:])
	if ok && len(extra) == 0 {
		return in, nil
	}
	if !ok || len(extra) < len(in.chain) {
		return intro{}, wire.ErrShort
	}
	agent, ok := prefixed(extra[len(in.chain):])
	if !ok {
		return intro{}, wire.ErrShort
	}
	in.hasExtra, in.chain, in.agent = true, chain(extra), string(agent)
	return in, nil
}

func introMessage(in intro) []byte {
	body := le.AppendUint32(le.AppendUint16(le.AppendUint32(nil, in.mirror), in.port), uint32(in.version))
	if in.hasExtra {
		body = appendPrefixed(body, appendPrefixed(in.chain[:], []byte(in.agent)))
	}
	return appendMessage(nil, idIntro, body)
}

// prefixed returns the bytes that the length at the start of b counts.
func prefixed(b []byte) (data []byte, ok bool) {
	if len(b) < 4 || uint64(le.Uint32(b)) > uint64(len(b)-4) {
		return nil, false
	}
	return b[4:][:le.Uint32(b)], true
}

func appendPrefixed(dst, data []byte) []byte {
	return append(le.AppendUint32(dst, uint32(len(data))), data...)
}

// check returns why a node that sent ours hangs up on in, or nil.
func (in intro) check(ours intro) error {
	switch {
	case in.mirror == ours.mirror:
		return errSelf
	case in.version < int32(dialect2014), in.dialect() != ours.dialect():
		return errVersion
	case in.dialect() == dialect2014:
		return nil
	case !in.hasExtra: // to a node of 2014, this is just another version
		return errVersion
	case !in.chain.isMain():
		return errOtherChain
	case !agentPattern.MatchString(in.agent):
		return errUserAgent
	case in.port < minPort:
		return errLowPort
	}
	return nil
}

var agentPattern = regexp.MustCompile(`^[\w+-]+:\d+\.\d+\.\d[\w.+-]*(\(.+\))?$`)

// ownAgent returns horizond's name and release as today's nodes demand them.
func ownAgent() string {
	release, _, _ := strings.Cut(version.String(), "-")
	if agent := "horizond:" + release; agentPattern.MatchString(agent) {
		return agent
	}
	return "horizond:0.0.0"
}
